//! Hands each problem to its solver, in parts if it falls apart at singular points.

use crate::eigen::{self, Eigenpair};
use crate::ends::Weight;
use crate::error::{Outcome, Result, fail};
use crate::grid::Warp;
use crate::problem::{InnerPoint, Problem, Source, Term, infinite};
use crate::solution::Solution;
use crate::{collocation, galerkin, nonlinear, steady};
use std::borrow::Cow;
use std::sync::Arc;

const SPECTRAL: (Source, Weight) = (Source::None, Weight::Spectral);

impl<'a> Problem<'a> {
    /// Solves the problem to its tolerance, or says why not.
    pub fn solve(&self) -> Result<Solution> {
        self.solve_best()?.converged()
    }

    /// As [`Self::solve`], but a solution that misses the tolerance is returned too.
    pub fn solve_best(&self) -> Result<Outcome<Solution>> {
        match self.scheme {
            Some(scheme) if !self.is_coupled() => galerkin::solve(self, scheme),
            _ if self.may_have_inner_points() && !self.is_periodic && self.scheme.is_none() => self.solve_in_parts(),
            _ => self.solve_whole(),
        }
    }

    /// Solves a problem that has no inner singular point, or leaves those to the weak form.
    fn solve_whole(&self) -> Result<Outcome<Solution>> {
        match () {
            () if self.is_coupled() || self.has_range() => steady::solve(self),
            () if self.interval.is_finite() && self.is_nonlinear() => nonlinear::solve(self),
            () if self.interval.is_finite() => collocation::solve(self),
            () if self.is_nonlinear() => steady::solve(self),
            () => {
                let prepared = &infinite::prepare_all(&[self.try_clone()?].into())?[0];
                let found = collocation::solve(prepared)?;
                found.best.pieces().map_or(Ok(()), |pieces| prepared.check_settled(pieces)).map(|()| found)
            }
        }
    }

    #[inline(never)]
    fn solve_in_parts(&self) -> Result<Outcome<Solution>> {
        let of = (Source::Stated, self.weight(false));
        let points = self.inner_points(of)?;
        if points.is_empty() {
            return self.solve_whole();
        } else if points.iter().all(|point| point.is_joined) {
            if self.is_coupled() || self.has_range() || (self.is_nonlinear() && !self.interval.is_finite()) {
                return steady::solve(self);
            }
            let (mut warped, warp) = self.smoothed(&points, of)?;
            warp.iter().for_each(|warp| warped.to_mut().warp_state_functions(warp));
            return Ok(warped.solve_whole()?.map(|inner| inner.unwarped(&warp, true)));
        }
        let mut whole = Outcome::exact(Vec::new());
        for part in self.fallen_apart(&points)? {
            let found =
                if part.term(Term::P).constant() == Some(0.0) { steady::solve(&part)? } else { part.solve_best()? };
            whole.best.push(found.best);
            whole.shortfall = whole.shortfall.or(found.shortfall);
        }
        Ok(whole.map(|parts| Solution::of_parts(self.interval, parts)))
    }

    /// The problem with a scale, and in the variable that is smooth beside these joined points.
    fn smoothed(&self, points: &[InnerPoint], of: (Source, Weight)) -> Result<(Cow<'_, Self>, Option<Arc<Warp>>)> {
        let scaled = if self.interval.is_finite() { Cow::Borrowed(self) } else { Cow::Owned(self.with_scale()?) };
        let maps: Vec<_> = points.iter().map(|point| (point.x, point.maps.map(|maps| maps[0]))).collect();
        Ok(match scaled.warp(&maps) {
            Some(warp) => (Cow::Owned(scaled.warped(&warp, of)?), Some(warp)),
            None => (scaled, None),
        })
    }

    /// The inner points that an eigenproblem must be warped at, or else the parts that it falls into.
    fn spectral_parts(&self) -> Result<(Vec<InnerPoint>, Vec<Self>)> {
        eigen::check(self)?;
        let points = self.inner_points(SPECTRAL)?;
        if points.iter().any(|point| point.is_still != [false; 2]) {
            fail!(
                Unsupported,
                "Where p is 0, every value of q/w is in the spectrum. Leave that stretch out of the interval."
            );
        }
        Ok(match () {
            () if self.is_coupled() => (Vec::new(), Vec::new()),
            () if points.iter().all(|point| point.is_joined) => (points, Vec::new()),
            () => (Vec::new(), self.fallen_apart(&points)?),
        })
    }

    /// Finds `count` eigenvalues of `-(p u')' + c u' + q u = lambda w u` from index `first`, with their functions if
    /// asked. Eigenvalue `k` is the one whose function has `k` zeros inside the interval.
    pub fn eigensolve(&self, first: usize, count: usize, functions: bool) -> Result<Outcome<Vec<Eigenpair>>> {
        eigen::check_range(first, count)?;
        let (points, parts) = self.spectral_parts()?;
        let with_function = |pair: Eigenpair, change: &dyn Fn(Solution) -> Solution| Eigenpair {
            function: pair.function.map(change),
            ..pair
        };
        if parts.is_empty() {
            let (warped, warp) = self.smoothed(&points, SPECTRAL)?;
            let unwarp = |pair| with_function(pair, &|inner| inner.unwarped(&warp, true));
            return Ok(
                eigen::solve(&warped, first, count, functions)?.map(|pairs| pairs.into_iter().map(unwarp).collect())
            );
        }
        let mut all = Outcome::exact(Vec::new());
        for part in parts {
            let found = part.eigensolve(0, first + count, functions)?;
            all.best.extend(
                found
                    .best
                    .into_iter()
                    .map(|pair| with_function(pair, &|own| Solution::of_parts(self.interval, vec![own]))),
            );
            all.shortfall = all.shortfall.or(found.shortfall);
        }
        all.best.sort_by(|a, b| a.value.total_cmp(&b.value));
        Ok(all.map(|pairs| pairs.into_iter().skip(first).take(count).collect()))
    }

    /// The number of eigenvalues that are less than `below`. It is [`crate::Error::Limit`] if there is no end to them.
    pub fn eigencount(&self, below: f64) -> Result<usize> {
        match self.spectral_parts()? {
            (points, parts) if parts.is_empty() => eigen::count(&self.smoothed(&points, SPECTRAL)?.0, below),
            (_, parts) => parts.iter().map(|part| part.eigencount(below)).sum(),
        }
    }
}
