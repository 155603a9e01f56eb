//! The linear problem whose solution is Newton's next iterate.

use super::iterate::{Iterate, expected_change};
use super::power_law::slopes_for;
use super::state::{Partials, Points, StateCallback};
use crate::collocation::{AddedFlux, Cache, Operator, Sampled, System};
use crate::error::{Number, Result, fail};
use crate::failure::{Attempt, Failure};
use crate::grid::{End, Span};
use crate::numerics::elementary::Gain;
use crate::numerics::simd::{Simd, with_simd};
use crate::numerics::{Nodal, Rule};
use crate::problem::{Boundary, Condition, Equation, Term};

/// Keeps quotients finite at nodes that a steep map has pressed against the end.
const TINY: f64 = 1e-100;
/// The share of `a` at a panel's inner edge below which a node hardly affects `u`.
const FAINT: f64 = 1e-4;
/// The linearised flux keeps growing with the slope: its dependence on it cancels at most this share of `k`. About the slope
/// that carries the flux, no step can overshoot, and the share is all that the differences resolve.
const LEAST_GIVE: [f64; 2] = [0.99, 1.0 - 1e-6];
/// A relative change of `r`, and one of `u`, that rounding cannot explain.
const CLEAR_RISE: f64 = 1e-4;
/// See `CLEAR_RISE`.
const CLEAR_STEP: f64 = 1e-6;
/// A step that makes the reaction this much stiffer has overshot, and would take many more to come back from.
const STIFFENING: f64 = 8.0;
/// A step of more than this share of the iterate is checked for poles.
const LONG_STEP: f64 = 0.02;

pub struct Linearised<'a, const K: usize> {
    pub equation: &'a Equation<'a>,
    pub iterate: Iterate<'a>,
    /// The iterate before a long step, against which the reaction is checked for a pole on the way.
    before: Option<Iterate<'a>>,
    /// Whether the mesh may cut its panels.
    pub allows_cuts: bool,
    /// See [`super::power_law`].
    pub is_power_law: bool,
    /// The largest flux of the last target, or infinity.
    pub flux: f64,
    /// The size of `u`, for the steps of differences.
    pub size: f64,
    /// The phase that the reaction's derivative adds, summed over the panels made since it was last reset.
    pub stiffness: f64,
    /// The number of panels made, each counted once for each part of its iterate.
    pub work: usize,
    cache: Cache<K>,
}

impl<'a, const K: usize> Linearised<'a, K> {
    #[inline(always)]
    pub fn new(equation: &'a Equation<'a>, iterate: Iterate<'a>) -> Self {
        Self {
            equation,
            iterate,
            before: None,
            allows_cuts: true,
            is_power_law: false,
            flux: f64::INFINITY,
            size: expected_change(equation.problem, End::Left).abs(),
            stiffness: 0.0,
            work: 0,
            cache: Cache::new(),
        }
    }

    /// Notes that the iterate has come from another, by a step of this relative length.
    pub fn step_from(&mut self, before: Iterate<'a>, step: f64) {
        self.before = (step > LONG_STEP).then_some(before);
    }

    /// Refuses a step that has made the reaction far stiffer than it was.
    pub fn check_stiffness(&self, before: f64) -> Attempt<()> {
        if self.stiffness > STIFFENING * (before + 1.0) { Err(Failure::Diverged) } else { Ok(()) }
    }

    fn sizes(&self) -> [f64; 2] {
        [self.size, self.size / self.equation.outline.interval.unit]
    }

    /// The end conditions. A stated slope fixes a flux that depends on `u` through the conductivity.
    pub fn boundaries(&self) -> Result<[Boundary; 2]> {
        let problem = self.equation.problem;
        let outline = &self.equation.outline;
        let mut boundaries = outline.boundaries;
        let Some(k) = StateCallback::new("k", &problem.conductivity) else { return Ok(boundaries) };
        for (end, boundary) in End::BOTH.into_iter().zip(&mut boundaries) {
            if let (Some(Condition::Neumann(slope)), None) = (problem.conditions[end.index()], boundary.unimposed)
                && slope != 0.0
            {
                let x = outline.interval.inner_position(end, 0.0);
                let u = self.iterate.at_end(self.equation, end)?;
                let points = Points::<8> {
                    x: Nodal::splat(x),
                    u: Nodal::splat(u),
                    du: Nodal::splat(slope),
                    sizes: self.sizes(),
                };
                let k = k.partials(pulp::Scalar::new(), &points)?;
                let flux = boundary.gain.apply(slope);
                *boundary = Boundary {
                    g: -flux * k.by_u[0],
                    gain: Gain(1.0, 1.0),
                    value: flux * (k.value[0] - k.by_u[0] * u),
                    ..*boundary
                };
            }
        }
        Ok(boundaries)
    }

    #[inline(always)]
    fn linearise<S: Simd>(&mut self, simd: S, slot: usize, span: &Span, system: &mut System<K>) -> Result<()> {
        let equation = self.equation;
        let sizes = self.sizes();
        let problem = equation.problem;
        let interval = &equation.outline.interval;
        let sigma = equation.outline.frame(span.end).sigma;
        self.cache.refresh(slot, equation, span)?;
        let Sampled { system: stated, weight, nodes } = &self.cache.slots()[slot];
        system.copy(stated);
        let (u, mut slope) = self.iterate.at_nodes(equation, nodes)?;
        // `u` per unit of `v`, and `u'` per unit of the derivative of `u` by `t`.
        let scale = nodes.power(simd, sigma);
        let per_slope = Nodal::splat(span.end.sign() / interval.unit) / (nodes.measure(simd, 0.0) + TINY);
        let mut points =
            Points { x: interval.inner_positions(span.end, &nodes.distance()), u, du: slope * per_slope, sizes };

        let has_jumps = !equation.outline.located.is_empty();
        // With k, the flux is k times what it was, and `a` maps its change to that of the slope.
        let mut added_flux = None;
        if let Some(k) = StateCallback::new("k", &problem.conductivity) {
            let mut is_frozen = false;
            if self.is_power_law {
                let carried = self.iterate.flux_at_nodes(simd, nodes).map(|flux| flux * system.a * per_slope);
                let found = carried.map(|carried| slopes_for(simd, &k, &points, &carried)).transpose()?.flatten();
                is_frozen = found.is_none();
                points.du = found.unwrap_or_else(|| points.du.map(|du| if du == 0.0 { sizes[1] } else { du }));
                slope = points.du / per_slope;
            }
            let relative_steps = Points { sizes: [sizes[0], 0.0], ..points };
            let mut k = k.partials(simd, if self.is_power_law { &relative_steps } else { &points })?;
            if is_frozen {
                k.by_du = Nodal::ZERO;
            }
            if k.value.min(simd) <= 0.0 {
                let i = k.value.iter().position(|&k| k <= 0.0).unwrap_or(0);
                let [k, x, u] = [k.value[i], points.x[i], u[i]].map(Number);
                fail!(Unsupported, "The conductivity k must be positive, but is {k:.6} at x = {x:.6}, u = {u:.6}.");
            }
            // Where `a` is tiny, the iterate's slope says nothing of its flux, and k is held fixed instead.
            let plain_flux = slope / (scale * system.a + TINY * TINY);
            let relative = system.a / k.value;
            let share = |ratio: f64| 1.0 / (1.0 + ratio * ratio);
            let mut trust = (Nodal::splat(FAINT * relative[K - 1]) / (relative + TINY * TINY)).map(share);
            if equation.outline.frame(span.end).rise > 1.0 {
                trust = trust * (k.value * plain_flux * (FAINT / (self.flux + TINY))).map(share);
            }
            let by_u = k.by_u * trust;
            let most = LEAST_GIVE[usize::from(self.is_power_law)];
            let through_slope = (k.by_du * points.du * trust).zip(k.value, |change, k| change.max(-most * k));
            let give = Nodal::ONE / (k.value + through_slope);
            added_flux = Some(Box::new(AddedFlux {
                e: -(by_u * scale * plain_flux),
                g: (by_u * u + through_slope) * plain_flux,
            }));
            system.a = system.a * give;
            system.b = system.b * give;
            if has_jumps {
                system.charge_jumps(equation, span, Term::P, &{ system.a });
            }
        }
        if let Some(r) = StateCallback::new("r", &problem.reaction) {
            let callback = &r;
            let r = r.partials(simd, &points)?;
            let weight = *weight;
            if let Some(before) = &self.before {
                let earlier = Points { u: before.at_nodes(equation, nodes)?.0, ..points };
                check_no_pole(callback, &earlier, (&points, &r))?;
            }
            let reaction = weight * r.by_u;
            let quadrature = &Rule::<K>::get().weight;
            system.b = system.b + weight * r.by_du * per_slope * system.a;
            system.cancelled = system.q.abs().zip(reaction.abs(), f64::min) * 2.0;
            system.q = system.q + reaction;
            let rest = r.value - r.by_u * u - r.by_du * points.du;
            system.f = system.f - if sigma == 0.0 { weight * rest } else { weight * rest / scale };
            if let Some(sampling) = &mut system.sampling {
                sampling.spend_weight(Term::Rhs, r.value.peak(simd));
            }
            if has_jumps {
                system.charge_jumps(equation, span, Term::Rhs, &(weight * r.value / scale));
            }
            self.stiffness += (system.a.dot(simd, quadrature) * reaction.abs().dot(simd, quadrature)).sqrt();
        }
        if let Some(added_flux) = &added_flux {
            system.q = system.q + system.b * added_flux.e;
            system.f = system.f - system.b * added_flux.g;
        }
        self.work += self.iterate.parts();
        system.added_flux = added_flux;
        Ok(())
    }
}

/// Refuses a step over which the reaction moved against its slope at both ends. It has crossed a pole, as saturating
/// uptake has just below 0, and what lies beyond is not the solution that was meant.
#[inline(never)]
fn check_no_pole<const K: usize>(
    callback: &StateCallback,
    earlier: &Points<K>,
    (points, after): (&Points<K>, &Partials<K>),
) -> Result<()> {
    let simd = pulp::Scalar::new();
    let mut rise = Nodal::<K>::splat(f64::NAN);
    let step = points.u - earlier.u;
    callback.call(&*earlier.x, &*earlier.u, &*earlier.du, &mut *rise)?;
    rise = after.value - rise;
    let change = rise * step;
    if (change * after.by_u).min(simd) >= 0.0 {
        return Ok(());
    }
    let before = callback.partials(simd, earlier)?;
    let is_clear =
        |i: usize| rise[i].abs() > CLEAR_RISE * after.value[i].abs() && step[i].abs() > CLEAR_STEP * points.sizes[0];
    if let Some(i) =
        (0..K).find(|&i| change[i] * before.by_u[i] < 0.0 && change[i] * after.by_u[i] < 0.0 && is_clear(i))
    {
        fail!(
            NotConverged,
            "Its steps kept crossing a pole of r, near x = {:.6} and u = {:.6}.",
            Number(points.x[i]),
            Number(points.u[i])
        );
    }
    Ok(())
}

impl<const K: usize> Operator<K> for Linearised<'_, K> {
    fn fill(&mut self, slot: usize, span: &Span, system: &mut System<K>) -> Result<()> {
        with_simd!(|simd| self.linearise(simd, slot, span, system))
    }

    fn allows_cuts(&self) -> bool {
        self.allows_cuts
    }
}
