//! Hands an eigenproblem to its solver, segment by segment if it falls apart at singular points.

use crate::eigen::{self, Eigenpair};
use crate::error::{Error, Number, Outcome, Result, fail};
use crate::limits;
use crate::problem::{Domain, Join, Problem, Purpose};
use crate::solution::Solution;

/// The eigenpairs of a segment's regular problem, in `x`.
fn solve(problem: &Problem, first: usize, count: usize, functions: bool) -> Result<Outcome<Vec<Eigenpair>>> {
    let found = eigen::solve(problem, first, count, functions)?;
    Ok(found.map(|pairs| eigen::with_functions(pairs, |inner| inner.unwarped(&problem.warp, true))))
}

impl Problem<'_> {
    /// The regular problems whose spectra together are this one's. As a rule there is one. A flow from one to the next
    /// makes the operator block triangular, which leaves the eigenvalues to each, but not the functions.
    fn spectral_parts(&self, functions: bool) -> Result<Vec<Self>> {
        let segments = Domain::segments(self, Purpose::Spectral)?;
        if let Some(segment) = segments.iter().find(|segment| functions && segment.joins[0] != Join::Apart) {
            fail!(
                Unsupported,
                "At x = {}, one side takes its value from the other, and eigenfunctions are not carried across. Ask for the \
                 values alone, or solve on each side by itself.",
                Number(segment.problem.interval.a)
            );
        }
        segments.iter().map(Domain::regular).collect()
    }

    /// Finds `count` eigenvalues of `-(p u')' + c u' + q u = lambda w u` from index `first`, with their functions if
    /// asked. Eigenvalue `k` is the one whose function has `k` zeros inside the interval.
    pub fn eigensolve(&self, first: usize, count: usize, functions: bool) -> Result<Outcome<Vec<Eigenpair>>> {
        eigen::check_range(first, count)?;
        self.at_a_sound_scale(|problem| problem.eigensolve_parts(first, count, functions))
    }

    fn eigensolve_parts(&self, first: usize, count: usize, functions: bool) -> Result<Outcome<Vec<Eigenpair>>> {
        let parts = self.spectral_parts(functions)?;
        if let [whole] = &parts[..] {
            return solve(whole, first, count, functions);
        }
        let mut all = Outcome::exact(Vec::new());
        let owners = lowest_owners(&parts, first + count)?;
        for (number, part) in parts.iter().enumerate() {
            let [skipped, wanted] = [&owners[..first], &owners[first..]]
                .map(|owners| owners.iter().filter(|&&owner| owner == number).count());
            if wanted > 0 {
                let found = solve(part, skipped, wanted, functions)?;
                all.best.extend(eigen::with_functions(found.best, |own| Solution::of_parts(self.interval, vec![own])));
                all.shortfall = all.shortfall.or(found.shortfall);
            }
        }
        all.best.sort_by(|a, b| a.value.total_cmp(&b.value));
        Ok(all)
    }

    /// The number of eigenvalues that are less than `below`. It is [`crate::Error::Limit`] if there is no end to them.
    pub fn eigencount(&self, below: f64) -> Result<usize> {
        self.at_a_sound_scale(|problem| {
            problem.spectral_parts(false)?.iter().map(|part| eigen::count(part, below)).sum()
        })
    }

    /// Checks the problem, and runs a task on it. The terms are surveyed outward from one scale, so a refusal may be the
    /// fault of a stated scale. That then gives way to one that is found from the terms.
    fn at_a_sound_scale<T>(&self, task: impl Fn(&Self) -> Result<T>) -> Result<T> {
        self.refuse_obstacle("An eigenproblem")?;
        eigen::check(self)?;
        // Interfaces show where things happen, as breakpoints do. An idle one does no more.
        let mut problem = self.try_clone()?;
        limits::reserve(&mut problem.breakpoints, self.interfaces.len())?;
        problem.breakpoints.extend(self.interfaces.iter().map(|interface| interface.x));
        problem.breakpoints.sort_unstable_by(f64::total_cmp);
        problem.interfaces = self.interfaces.active()?;
        match task(&problem) {
            Err(Error::Unsupported(_) | Error::NotFinite(_) | Error::IllPosed(_) | Error::Limit(_))
                if self.has_scale =>
            {
                task(&Self { has_scale: false, ..problem })
            }
            found => found,
        }
    }
}

/// The part that each of the lowest eigenvalues belongs to. They must lie below the continuous spectrum of every part.
fn lowest_owners(parts: &[Problem], wanted: usize) -> Result<Vec<usize>> {
    let mut values = Vec::new();
    let mut shortages = Vec::new();
    for (number, part) in parts.iter().enumerate() {
        let shortage = eigen::shortage(part, wanted)?;
        let count = shortage.as_ref().map_or(wanted, |shortage| shortage.count);
        shortages.extend(shortage);
        if count > 0 {
            let found = solve(part, 0, count, false)?;
            // An eigenvalue that is not even located leaves the order of all others open.
            let found =
                if found.best.iter().all(|pair| pair.error.is_finite()) { found.best } else { found.converged()? };
            values.extend(found.iter().map(|pair| (pair.value, number)));
        }
    }
    values.sort_by(|a, b| a.0.total_cmp(&b.0));
    if let Some(lowest) = shortages.iter().min_by(|a, b| a.ceiling.total_cmp(&b.ceiling)) {
        let count = values.partition_point(|&(value, _)| value < lowest.ceiling);
        if count < wanted {
            return Err(lowest.exhausted(count));
        }
    }
    Ok(values.into_iter().take(wanted).map(|(_, owner)| owner).collect())
}
