//! The interval cut at its singular points, and the problem as each solver takes it.
//!
//! One order serves all solvers. An infinite interval gets its scale. The inner points are classified. Where the sides are
//! not continuous, the problem is cut into segments, or for the weak form gets an interface. The other points are warped.
//! Last, terms that leave the range of doubles far out are continued.

use super::callback::{Callback, Function};
use super::condition::Condition;
use super::inner::{Join, Point};
use super::interfaces::Interface;
use super::profile::Statement;
use super::restated::Purpose;
use super::scale::Scaled;
use super::stated::Problem;
use super::term::Term;
use super::warped::{warp, warped};
use crate::error::{Result, fail};
use crate::grid::{End, Warp};
use crate::numerics::HIGH;
use std::sync::Arc;

/// Where `p` is 0, the weak form takes this share of its size elsewhere. That is below rounding, and keeps ends regular.
const LEAST_DIFFUSION: f64 = 1e-40;

/// A problem, and the points inside its interval that need more than an edge.
pub struct Domain<'a> {
    pub problem: Problem<'a>,
    /// How each end is joined to a neighbouring segment. The ends of the stated interval are apart.
    pub joins: [Join; 2],
    /// Whether it is a segment on which `p` is 0.
    pub is_first_order: bool,
    points: Vec<Point>,
    purpose: Purpose,
}

/// Problems on one interval, and the warp in whose variable they are stated, if any.
type Mapped<Problems> = (Problems, Option<Arc<Warp>>);

impl<'a> Domain<'a> {
    /// The domain of a problem that has its scale.
    fn new(problem: Problem<'a>, purpose: Purpose) -> Result<Self> {
        let points = problem.inner_points(purpose)?;
        Ok(Self { problem, joins: [Join::Apart; 2], is_first_order: false, points, purpose })
    }

    /// The points at which `u` or the flux may jump.
    fn gaps(&self) -> Vec<Point> {
        self.points.iter().copied().filter(|point| point.join != Join::Continuous).collect()
    }

    /// The segments into which a problem falls apart, in the order of `x`. As a rule there is one. An end that takes its
    /// value from a neighbour has 0 for that. A ring, which only eigenvalues bring here, stays whole.
    pub fn segments(problem: &Problem<'a>, purpose: Purpose) -> Result<Vec<Self>> {
        // Eigenfunctions end at walls, which would have to stand beyond every edge.
        let scaled = match purpose {
            Purpose::Spectral => problem.scaled()?,
            _ => problem.graded(&Scaled::new(std::slice::from_ref(problem)))?,
        };
        let whole = Self::new(scaled, purpose)?;
        let gaps = whole.gaps();
        if purpose == Purpose::Spectral && gaps.iter().any(|gap| gap.p_is_zero != [false; 2]) {
            fail!(
                Unsupported,
                "Where p is 0, every value of q/w is in the spectrum. Leave that stretch out of the interval."
            );
        } else if problem.is_periodic && gaps.iter().any(|gap| gap.join != Join::Apart) {
            fail!(
                Unsupported,
                "A ring's eigenvalues are not served where one side of a point takes its value from the other."
            );
        } else if gaps.is_empty() || problem.is_periodic {
            return Ok(vec![whole]);
        }
        let segment = |place: usize| {
            let ends = [gaps.get(place.wrapping_sub(1)), gaps.get(place)];
            let [low, high] = End::BOTH.map(|end| ends[end.index()].map_or(problem.interval.end(end), |gap| gap.x));
            let joins = ends.map(|gap| gap.map_or(Join::Apart, |gap| gap.join));
            let mut part = problem.between(low, high)?;
            for end in End::BOTH.into_iter().filter(|end| ends[end.index()].is_some()) {
                part.conditions[end.index()] = Some(joins[end.index()].condition(end, 0.0));
            }
            let is_first_order = (0..2).all(|end| ends[end].is_none_or(|gap| gap.p_is_zero[1 - end]));
            if is_first_order {
                part.terms[Term::P as usize] = Statement::of(0.0);
                let says_more_than_no_flux =
                    |stated: &Condition| stated.weights().0 != 0.0 || stated.weights().2 != 0.0;
                part.conditions = part.conditions.map(|stated| stated.filter(says_more_than_no_flux));
            }
            let points = whole.points.iter().copied().filter(|point| low < point.x && point.x < high).collect();
            Ok(Self { problem: part, joins, is_first_order, points, purpose })
        };
        (0..=gaps.len()).map(segment).collect()
    }

    /// A segment's problem with no singular point left inside. [`Problem::warp`] leads back to `x`.
    pub fn regular(&self) -> Result<Problem<'a>> {
        let problem = match self.purpose {
            Purpose::Spectral => self.problem.scaled()?,
            _ if self.problem.has_scale => self.problem.try_clone()?,
            _ => self.problem.graded(&Scaled::new(std::slice::from_ref(&self.problem)))?,
        };
        if problem.is_periodic { Ok(problem) } else { Ok(map(vec![problem], &self.points, self.purpose)?.0.remove(0)) }
    }

    /// A system's problems for the weak form, which keeps the segments together.
    pub fn for_weak_form(problems: &Arc<[Problem<'a>]>, is_transient: bool) -> Result<Mapped<Arc<[Problem<'a>]>>> {
        if problems[0].interval.is_finite() && !problems.iter().any(Problem::may_have_inner_points) {
            return Ok((problems.clone(), None));
        }
        let (scaled, purpose) = (Scaled::new(problems), Purpose::Weak { is_transient });
        let mut points = Vec::new();
        let mut joined = Vec::new();
        for problem in problems.iter() {
            let domain = Self::new(problem.graded(&scaled)?, purpose)?;
            points.extend_from_slice(&domain.points);
            joined.push(domain.with_interfaces()?);
        }
        map(joined, &points, purpose).map(|(problems, warp)| (problems.into(), warp))
    }

    /// The problem with an interface at each gap, and with `p` just above 0 on a stretch that reaches an end.
    fn with_interfaces(self) -> Result<Problem<'a>> {
        let gaps = self.gaps();
        let mut problem = self.problem;
        for gap in &gaps {
            problem.put_interface(match gap.join {
                Join::Upwind { into, resistance } => Interface {
                    resistance,
                    sides: End::BOTH.map(|end| f64::from(end != into)),
                    ..Interface::idle(gap.x)
                },
                _ => Interface { resistance: f64::INFINITY, ..Interface::idle(gap.x) },
            })?;
        }
        let at_ends = [gaps.first().filter(|gap| gap.p_is_zero[0]), gaps.last().filter(|gap| gap.p_is_zero[1])];
        if at_ends.iter().all(Option::is_none) {
            return Ok(problem);
        }
        let (interval, p) = (problem.interval, problem.term(Term::P));
        let function = p.factor.function(interval);
        let x: [f64; HIGH] =
            std::array::from_fn(|i| interval.position(End::Left, interval.length * (i as f64 + 0.5) / HIGH as f64));
        let sizes = Callback { name: "p", function: &function, interval: &interval }.unchecked(&x)?;
        let least = LEAST_DIFFUSION * sizes.into_iter().find(|p| p.is_normal()).unwrap_or(1.0);
        let range = at_ends[0].map_or(f64::NEG_INFINITY, |gap| gap.x)..at_ends[1].map_or(f64::INFINITY, |gap| gap.x);
        let raised: Function<'a> = Arc::new(move |x, out| {
            function(x, out)?;
            out.iter_mut().zip(x).filter(|(_, x)| !range.contains(*x)).for_each(|(p, _)| *p = least);
            Ok(())
        });
        problem.terms[Term::P as usize] = Statement::callback(raised, p.exponents, p.knots(&interval)?);
        for (condition, _) in problem.conditions.iter_mut().zip(at_ends).filter(|(_, gap)| gap.is_some()) {
            condition.get_or_insert(Condition::Bounded);
        }
        Ok(problem)
    }
}

/// Warps problems that have a scale at their points, and continues their terms far out.
fn map<'a>(mut problems: Vec<Problem<'a>>, points: &[Point], purpose: Purpose) -> Result<Mapped<Vec<Problem<'a>>>> {
    let warp = warp(&problems, points, purpose);
    for problem in &mut problems {
        if let Some(warp) = &warp {
            *problem = warped(problem, warp, purpose)?;
        }
        // Eigenfunctions end at walls instead.
        if purpose != Purpose::Spectral {
            problem.continue_terms();
        }
    }
    Ok((problems, warp))
}
