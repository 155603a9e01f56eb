//! The eigenvalues of a pencil with the least real parts.
//!
//! Arnoldi's method finds those nearest its shift. So the shift is first moved beside the wanted values, and all values are
//! found in a disc that holds the waves of the dispersion relation up to their real part. An end, an interface or a scalar
//! may add a few more, anywhere. They stand apart from the rest, so short runs find them, in ever larger rings round the disc.

use super::dispersion::Dispersion;
use super::pencil::Pencil;
use crate::error::{Result, fail};
use crate::numerics::krylov::Krylov;
use crate::numerics::{EPS, ROUNDINGS};
use faer::{Mat, c64};

/// So many values beyond the wanted ones place the shift, and give the last its gap.
const SPARE: usize = 4;
/// The steps of a short run, beyond two for each value that it must find.
const SHORT_RUN: usize = 20;
/// A run that does not suffice is lengthened by half, up to so many steps and five more for each value.
const LONGEST_RUN: usize = 400;
/// The same for a ring.
const LONGEST_RING_RUN: usize = 100;
const MOST_SHIFTS: usize = 12;
/// The shift lies this share of the values' spread to their left. It is no round number, which a value might be.
const CLEARANCE: f64 = std::f64::consts::FRAC_1_PI;
/// A Ritz value has converged once its relative residual is below this.
const CONVERGED: f64 = 1e-14;
/// One that is not wanted need only be known to this share of its distance from those that are.
const ROUGH: f64 = 0.01;
/// The inverse of an infinite eigenvalue is rounded to less than this share of the largest.
const INFINITE: f64 = 1e-7;
/// Values that differ by less than this share of their distance from the shift may be copies of one.
const SAME: f64 = 1e-7;
/// A smaller imaginary part than this share is the rounding of a double real value.
const REAL: f64 = 1e-12;
/// The ratio of a ring's radii.
const RING: f64 = 8.0;
const LARGEST_BLOCK: usize = 128;
/// The searches for a few values end after a few seconds. Beyond the usual count, their work grows as its cube.
const MOST_WORK: f64 = 5e9;
const USUAL_COUNT: f64 = 100.0;

#[derive(Clone)]
pub struct Found {
    pub value: c64,
    /// What the iteration and its rounding leave in it.
    pub error: f64,
    /// The real and imaginary part of its vector. They are empty if it is not wanted.
    pub vector: [Vec<f64>; 2],
}

/// The values of one search, in their order.
pub struct Spectrum {
    pub found: Vec<Found>,
    /// Whether the runs were long enough to show that none is missing.
    pub is_complete: bool,
}

/// What one search leaves for the next.
#[derive(Clone, Copy)]
pub struct Search {
    pub count: usize,
    pub shift: f64,
    block: usize,
    /// About the multiplications of its long runs.
    work: f64,
}

#[derive(Clone, Copy)]
struct Ritz {
    value: c64,
    distance: f64,
    error: f64,
    is_converged: bool,
    column: usize,
}

/// Arnoldi's method at one shift.
struct Run {
    shift: f64,
    krylov: Krylov,
    vectors: Mat<c64>,
    /// The finite values, from the nearest.
    values: Vec<Ritz>,
}

impl Run {
    fn new(pencil: &mut Pencil, shift: f64, block: usize, steps: usize) -> Result<Self> {
        pencil.set_shift(shift)?;
        let krylov = Krylov::new(pencil.len(), block, &mut |vector| pencil.apply(vector))?;
        let mut run = Self { shift, krylov, vectors: Mat::new(), values: Vec::new() };
        run.extend(pencil, steps).map(|()| run)
    }

    fn extend(&mut self, pencil: &mut Pencil, steps: usize) -> Result<()> {
        self.krylov.extend(steps, &mut |vector| pencil.apply(vector))?;
        let (matrix, unit) = self.krylov.projection()?;
        if self.krylov.steps() == 0 {
            return Ok(());
        }
        let Some(found) = matrix.is_all_finite().then(|| matrix.eigen().ok()).flatten() else {
            fail!(Unsupported, "The modes are past the range of doubles. Rescale u, x or t.");
        };
        self.vectors = found.U().to_owned();
        let inverses: Vec<c64> = found.S().column_vector().iter().map(|inverse| inverse * unit).collect();
        let largest = inverses.iter().map(|inverse| inverse.norm()).fold(0.0, f64::max);
        let ritz = |(column, inverse): (usize, &c64)| {
            let vector = self.vectors.col(column);
            let residuals = [self.krylov.residual(|i| vector[i].re), self.krylov.residual(|i| vector[i].im)];
            let (residual, distance) = (residuals[0].hypot(residuals[1]) / vector.norm_l2(), inverse.norm().recip());
            let error = (residual + ROUNDINGS * EPS * largest) * distance * distance + EPS * self.shift.abs();
            let is_converged = residual <= (CONVERGED * inverse.norm()).max(EPS * largest);
            Ritz { value: inverse.finv() + self.shift, distance, error, is_converged, column }
        };
        let finite = inverses.iter().enumerate().filter(|(_, inverse)| inverse.norm() > INFINITE * largest);
        self.values = finite.map(ritz).collect();
        self.values.sort_by(|a, b| a.distance.total_cmp(&b.distance));
        Ok(())
    }

    fn work(&self, pencil: &Pencil) -> f64 {
        let steps = self.krylov.steps() as f64;
        steps * steps * (2.0 * pencil.len() as f64 + 20.0 * steps)
    }

    /// Lengthens the run, unless it has reached a limit.
    fn lengthen(&mut self, pencil: &mut Pencil, limit: usize) -> Result<bool> {
        let steps = self.krylov.steps();
        let goes_on = steps < limit && !self.krylov.is_invariant();
        if goes_on { self.extend(pencil, limit.min(steps + steps / 2)).map(|()| true) } else { Ok(false) }
    }

    /// A value, with its vector if its real part is at most `last`.
    fn found(&self, pencil: &mut Pencil, ritz: &Ritz, last: f64) -> Result<Found> {
        let mut found = Found { value: ritz.value, error: ritz.error, vector: Default::default() };
        if ritz.value.re <= last {
            let vector = self.vectors.col(ritz.column);
            found.vector = [self.krylov.combination(|i| vector[i].re)?, self.krylov.combination(|i| vector[i].im)?];
            found.vector.iter_mut().try_for_each(|part| pencil.respond(part))?;
        }
        if ritz.value.im != 0.0 && ritz.value.im.abs() <= REAL * ritz.distance {
            found.vector.rotate_left(usize::from(ritz.value.im > 0.0));
            found.vector[1].fill(0.0);
            (found.value.im, found.error) = (0.0, ritz.error + ritz.value.im.abs());
        }
        Ok(found)
    }
}

impl Search {
    /// Starts left of all waves.
    pub fn new(count: usize, dispersion: &Dispersion) -> Self {
        let [least, shorter] = dispersion.least;
        let shift = least - CLEARANCE * ((shorter - least).min(f64::MAX) + ROUGH * least.abs());
        Self { count, shift: if shift.is_normal() { shift } else { -CLEARANCE }, block: 3, work: 0.0 }
    }

    /// The real part of the last value that is wanted, among some.
    fn last_wanted(&self, values: impl Iterator<Item = c64>) -> f64 {
        let reals = rising(values);
        reals.get(self.count - 1).or(reals.last()).copied().unwrap_or(f64::INFINITY)
    }

    /// Whether the searches have used up their work.
    pub fn is_spent(&self) -> bool {
        self.work > MOST_WORK * (1.0 + (self.count as f64 / USUAL_COUNT).powi(3))
    }

    /// Moves the shift beside the last wanted ones of some values, unless it is there. `others` lie further off, and
    /// `nearest` is the shift's distance from any value.
    fn recentre(&mut self, values: &[c64], others: &[c64], nearest: f64) -> bool {
        let reals = rising(values.iter().copied());
        let reals = &reals[..reals.len().min(self.count + SPARE)];
        let Some(&top) = reals.last() else { return false };
        let last = reals[self.count.min(reals.len()) - 1];
        // Copies of the last value say nothing of the spacing.
        let gaps = values.iter().chain(others).map(|value| value.re - last);
        let Some(gap) = gaps.filter(|&gap| gap > SAME * nearest).reduce(f64::min) else { return false };
        let spread = (top - last).max(gap).max(ROUGH * nearest);
        // Values far to the left of the others are left to the rings.
        let is_near = |&real: &f64| last - real <= (SPARE * self.count) as f64 * spread;
        let first = reals.iter().copied().find(is_near).unwrap_or(last);
        let clearance = CLEARANCE * (last + spread - first);
        let is_placed = (0.1 * clearance..4.0 * clearance).contains(&(first - self.shift));
        if is_placed || (first - clearance - self.shift).abs() < 0.1 * nearest {
            return false;
        }
        self.shift = first - clearance;
        true
    }

    pub fn run(&mut self, pencil: &mut Pencil, dispersion: &Dispersion) -> Result<Spectrum> {
        pencil.set_shift(self.shift)?;
        pencil.balance()?;
        let mut spectrum = Spectrum { found: Vec::new(), is_complete: false };
        for shifts_left in (0..MOST_SHIFTS).rev() {
            let mut run = Run::new(pencil, self.shift, self.block, 2 * (self.count + self.block) + SHORT_RUN)?;
            let nearest = run.values.first().map_or(0.0, |ritz| ritz.distance);
            let seen: Vec<c64> = run.values.iter().map(|ritz| ritz.value).collect();
            let (near, others) = seen.split_at(seen.len().min(self.count + SPARE));
            if spectrum.found.is_empty() && shifts_left > 2 && self.recentre(near, others, nearest) {
                continue;
            }
            let radius;
            (spectrum, radius) = self.search_disc(pencil, dispersion, &mut run)?;
            self.work += run.work(pencil);
            if spectrum.found.is_empty() {
                break;
            }
            self.search_rings(pencil, dispersion, radius, &mut spectrum)?;
            let key = |found: &Found| [found.value.re, found.value.im.abs(), found.value.im];
            spectrum.found.sort_by(|a, b| key(a).partial_cmp(&key(b)).unwrap_or(std::cmp::Ordering::Equal));
            let values: Vec<c64> = spectrum.found.iter().map(|found| found.value).collect();
            let lacks_copies = self.may_lack_copies(&spectrum.found, dispersion.limit);
            spectrum.is_complete &= !lacks_copies;
            if self.is_spent() || (lacks_copies && self.block >= LARGEST_BLOCK) {
                break;
            } else if lacks_copies {
                self.block *= 2;
            } else if shifts_left <= 2 || values[0].re >= dispersion.limit || !self.recentre(&values, &[], nearest) {
                break;
            }
        }
        Ok(spectrum)
    }

    /// Whether a value has as many copies as the block could find, and more would be wanted.
    fn may_lack_copies(&self, found: &[Found], limit: f64) -> bool {
        found.iter().take(self.count.saturating_sub(self.block)).filter(|one| one.value.re < limit).any(|one| {
            let is_copy = |other: &&Found| (other.value - one.value).norm() <= SAME * (one.value - self.shift).norm();
            found.iter().filter(is_copy).count() >= self.block
        })
    }

    /// The values in a disc about the shift, and its radius.
    fn search_disc(&self, pencil: &mut Pencil, dispersion: &Dispersion, run: &mut Run) -> Result<(Spectrum, f64)> {
        loop {
            let last_of = |values: &[Ritz]| self.last_wanted(values.iter().map(|ritz| ritz.value));
            let least = run.values.len().min(self.count + SPARE);
            let last = last_of(&run.values[..least]);
            // Waves that oscillate may lie to the left of the shift too.
            let frequency = dispersion.frequency_below(last);
            let left = if frequency > 0.0 { self.shift - dispersion.least[0] } else { 0.0 };
            let radius = (last - self.shift).abs().max(left).hypot(frequency);
            // Two values beyond the disc show that the run has reached its rim.
            let reached = run.values.partition_point(|ritz| ritz.distance <= radius) + 2;
            let edge =
                run.values.get(reached.max(least) - 1).map_or(f64::INFINITY, |ritz| ritz.distance * (1.0 + SAME));
            let inside = &run.values[..run.values.partition_point(|ritz| ritz.distance <= edge)];
            let last = last_of(inside);
            let is_settled = |ritz: &Ritz| ritz.is_converged || ritz.error <= ROUGH * (ritz.value.re - last);
            let is_complete = inside.iter().all(is_settled) && (edge.is_finite() || run.krylov.is_invariant());
            let inside = inside.to_vec();
            // Among values that accumulate, no run would settle.
            let is_hopeless = inside.iter().filter(|ritz| ritz.value.re < dispersion.limit).count() < self.count;
            let limit = if is_hopeless { LONGEST_RING_RUN } else { LONGEST_RUN } + 5 * self.count;
            if is_complete || !run.lengthen(pencil, limit)? {
                let found = inside.iter().map(|ritz| run.found(pencil, ritz, last)).collect::<Result<Vec<_>>>()?;
                let radius = inside.last().map_or(0.0, |ritz| ritz.distance * (1.0 + SAME));
                return Ok((Spectrum { found, is_complete }, radius));
            }
        }
    }

    /// Adds the wanted values that lie beyond the disc, as far out as the grid has any.
    fn search_rings(
        &mut self,
        pencil: &mut Pencil,
        dispersion: &Dispersion,
        radius: f64,
        spectrum: &mut Spectrum,
    ) -> Result<()> {
        let (jacobian, space) = (&pencil.level.jacobian, &pencil.level.space);
        let fastest = jacobian.fastest_rate().max(jacobian.fastest_scalar_rate(space)?);
        let fastest = fastest.max(RING * jacobian.fastest_exchange(space));
        let farthest = (RING * RING * fastest).max(self.shift - dispersion.least[0]).min(f64::MAX / RING.powi(3));
        let inner_radii = std::iter::successors(Some(radius), |radius| Some(RING * radius));
        for inner in inner_radii.take_while(|&inner| inner > 0.0 && inner < farthest) {
            let last = self.last_wanted(spectrum.found.iter().map(|found| found.value));
            let last = if spectrum.found.len() < self.count { f64::INFINITY } else { last }.min(dispersion.limit);
            let is_wanted = |ritz: &&Ritz| {
                ritz.value.re <= last && (inner..RING * inner).contains(&(ritz.value - self.shift).norm())
            };
            let mut run = Run::new(pencil, self.shift - CLEARANCE * RING * inner, 1, SHORT_RUN)?;
            // An operator that is not normal has stray Ritz values, whose errors reach back to the others.
            let is_sure = |ritz: &Ritz| ritz.error < last - ritz.value.re;
            if !run.values.iter().filter(is_wanted).any(is_sure) {
                continue;
            }
            run = Run::new(pencil, run.shift, self.block, 2 * (self.count + self.block) + SHORT_RUN)?;
            while run.values.iter().filter(is_wanted).any(|ritz| !ritz.is_converged) {
                if !run.lengthen(pencil, LONGEST_RING_RUN + 5 * self.count)? {
                    spectrum.is_complete &=
                        run.values.iter().filter(is_wanted).all(|ritz| ritz.is_converged || !is_sure(ritz));
                    break;
                }
            }
            self.work += run.work(pencil);
            spectrum.is_complete &= !self.is_spent();
            if self.is_spent() {
                break;
            }
            for ritz in run.values.iter().filter(is_wanted).filter(|ritz| ritz.is_converged || is_sure(ritz)) {
                spectrum.found.push(run.found(pencil, ritz, last)?);
            }
        }
        Ok(())
    }
}

/// The real parts of some values, rising.
fn rising(values: impl Iterator<Item = c64>) -> Vec<f64> {
    let mut reals: Vec<f64> = values.map(|value| value.re).collect();
    reals.sort_unstable_by(f64::total_cmp);
    reals
}
