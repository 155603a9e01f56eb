//! Hands each problem to its solver, segment by segment if it falls apart at singular points.

mod eigenvalues;
mod flux;

use crate::error::{Error, Number, Outcome, Result};
use crate::evolve::Snapshot;
use crate::failure::recover;
use crate::grid::End;
use crate::numerics::peak;
use crate::problem::{Domain, Join, Problem, Purpose, System, Term};
use crate::solution::{Quantity, Solution};
use crate::{collocation, galerkin, nonlinear, steady};
use steady::{serves, solve_short_of_poles, tolerance_for_features};

impl Problem<'_> {
    /// Solves the problem to its tolerance, or says why not.
    pub fn solve(&self) -> Result<Solution> {
        self.solve_best()?.converged()
    }

    /// As [`Self::solve`], but a solution that misses the tolerance is returned too.
    pub fn solve_best(&self) -> Result<Outcome<Solution>> {
        let found = self.solve_to_tolerance()?;
        let is_in_doubt = self.is_nonlinear() && found.shortfall.is_none() && !self.has_obstacle();
        let Some(tolerance) = is_in_doubt.then(|| tolerance_for_features(self, &found.best)).flatten() else {
            return Ok(found);
        };
        let mut tighter = self.try_clone()?;
        tighter.tolerance = tolerance;
        Ok(match recover(tighter.solve_to_tolerance())? {
            Ok(better) if better.shortfall.is_none() => better,
            Ok(Outcome { best, .. })
                if serves(&best, self)
                    && best.error_estimate(Quantity::Flux) <= found.best.error_estimate(Quantity::Flux) =>
            {
                Outcome::exact(best)
            }
            _ => found,
        })
    }

    #[inline]
    fn solve_to_tolerance(&self) -> Result<Outcome<Solution>> {
        let is_regular = self.interval.is_finite() && !self.may_have_inner_points();
        let found = match self.scheme {
            _ if self.has_obstacle() => return Ok(System::new(&[self])?.solve_best()?.map(only_solution)),
            Some(scheme) if !self.is_coupled() => return galerkin::solve(self, scheme),
            None if !is_regular && !self.is_periodic => self.solve_segments(),
            _ => self.solve_whole(),
        };
        let mut found = found?;
        let suffices = found.shortfall.is_none();
        let wants_edges = self.is_nonlinear()
            && self.interval.is_finite()
            && (!suffices || (self.reaction.is_some() && self.may_have_dead_core(&found.best)));
        if !wants_edges {
            return Ok(found);
        }
        let with_edges = System::new(&[self])?.with_fronts(std::slice::from_mut(&mut found.best), suffices)?;
        Ok(with_edges.map_or(found, |found| found.map(only_solution)))
    }

    /// Whether a solution is within its tolerance of 0 on a stretch. Only an edge can say where a dead core ends.
    pub(crate) fn may_have_dead_core(&self, solution: &Solution) -> bool {
        if self.interval.narrowest.is_smooth() || !self.interval.is_finite() {
            return false;
        }
        let values = solution.sampled(Quantity::Value, &self.interval);
        let allowed = self.tolerance.allowed(peak(&values));
        peak(&values) > 0.0 && values.windows(2).any(|pair| peak(pair) <= allowed)
    }

    /// Whether only the weak form serves the problem.
    #[inline(always)]
    fn is_weak(&self) -> bool {
        self.is_coupled()
            || (self.is_nonlinear() && !self.interval.is_finite())
            || self.term(Term::P).constant() == Some(0.0) && self.has_range()
    }

    /// Solves a problem that has no inner singular point, or leaves those to the weak form.
    fn solve_whole(&self) -> Result<Outcome<Solution>> {
        match () {
            () if self.is_weak() => {
                solve_short_of_poles(self, &|own| flux::solve_for_flux(own, nonlinear::solve_weakly))
            }
            () if self.is_nonlinear() => solve_short_of_poles(self, &|own| flux::solve_for_flux(own, nonlinear::solve)),
            () if self.interval.is_finite() && !self.has_range() => collocation::solve(self),
            () => {
                let Outcome { best, shortfall } = collocation::solve(self)?;
                best.pieces().map_or(Ok(()), |pieces| self.check_settled(pieces))?;
                Ok(Outcome { shortfall: shortfall.or_else(|| self.range_shortfall(&best)), best })
            }
        }
    }

    /// Solves each segment after those that lie upwind of it.
    #[inline(never)]
    fn solve_segments(&self) -> Result<Outcome<Solution>> {
        let mut segments = Domain::segments(self, Purpose::Steady)?;
        if let [whole] = &segments[..] {
            return solve_segment(whole);
        }
        let is_fed_from_right =
            |place: &usize| matches!(segments[*place].joins[1], Join::Upwind { into: End::Right, .. });
        let (leftward, rightward): (Vec<usize>, Vec<usize>) = (0..segments.len()).partition(is_fed_from_right);
        let mut parts: Vec<Option<Solution>> = vec![None; segments.len()];
        let mut shortfall = None;
        for place in rightward.into_iter().chain(leftward.into_iter().rev()) {
            let upwind = [place.wrapping_sub(1), place + 1].map(|other| parts.get(other).and_then(Option::as_ref));
            let found = solve_downwind(&mut segments[place], upwind)?;
            shortfall = shortfall.or(found.shortfall);
            parts[place] = Some(found.best);
        }
        let best = Solution::of_parts(self.interval, parts.into_iter().flatten().collect());
        let (error, size) = (best.error_estimate(Quantity::Value), best.size(Quantity::Value));
        if shortfall.is_none() && error * size > self.tolerance.allowed(size) {
            shortfall = Some(Error::NotConverged(format!(
                "Each segment meets the tolerance, but with the errors that the flow carries from one to the next, u has a relative \
                 error of about {:.2}. Ask for a tighter tolerance than you need, and take the best result.",
                Number(error)
            )));
        }
        Ok(Outcome { best, shortfall })
    }
}

fn only_solution(mut state: Snapshot) -> Solution {
    state.solutions.swap_remove(0)
}

fn solve_segment(segment: &Domain) -> Result<Outcome<Solution>> {
    if segment.is_first_order {
        return steady::solve(&segment.problem);
    } else if segment.problem.is_weak() {
        return segment.problem.solve_whole();
    }
    let regular = segment.regular()?;
    Ok(regular.solve_whole()?.map(|inner| inner.unwarped(&regular.warp, true)))
}

/// Solves a segment with the values that its neighbours carry into it. It is solved again with each value off by its
/// error, and the change is added to the estimate.
fn solve_downwind(segment: &mut Domain, neighbours: [Option<&Solution>; 2]) -> Result<Outcome<Solution>> {
    let mut inflows = Vec::new();
    for (end, join) in End::BOTH.into_iter().zip(segment.joins) {
        if let Some(upwind) =
            neighbours[end.index()].filter(|_| matches!(join, Join::Upwind { into, .. } if into == end))
        {
            let u = upwind.at(Quantity::Value, segment.problem.interval.end(end))?;
            let error = upwind.error_estimate(Quantity::Value) * upwind.size(Quantity::Value);
            segment.problem.conditions[end.index()] = Some(join.condition(end, u));
            inflows.extend(error.is_finite().then(|| (end, join.condition(end, u + error))));
        }
    }
    let mut found = solve_segment(segment)?;
    for (end, disturbed) in inflows {
        segment.problem.set_guess_solution(&found.best)?;
        let stated = segment.problem.conditions[end.index()].replace(disturbed);
        found.best.add_difference(&solve_segment(segment)?.best);
        segment.problem.conditions[end.index()] = stated;
    }
    Ok(found)
}
