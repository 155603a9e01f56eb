//! What the equations say of waves that are too short for a grid.
//!
//! With its coefficients frozen at a node, a system has the solutions `exp(i k t - lambda time)` in the panel's coordinate
//! `t`, for the roots `lambda` of its *dispersion relation*. A grid holds every mode up to some real part only if the waves
//! that it cannot resolve all decay faster than that. If even the shortest do not, the values accumulate.

use crate::elements::{Level, Partials};
use crate::error::Result;
use crate::interrupt;
use faer::linalg::solvers::Solve;
use faer::{Mat, c64};

/// The wave numbers that are always sampled. A panel resolves those below `FIRST_UNRESOLVED`.
const WAVE_NUMBERS: [f64; 14] = [0.0, 0.75, 1.5, 3.0, 6.0, 10.0, 17.0, 30.0, 60.0, 150.0, 500.0, 2e3, 1e4, 1e5];
const FIRST_UNRESOLVED: f64 = 6.0;
/// Two waves whose frequencies cross may resonate in a narrow band. The samples there are halved so often.
const HALVINGS: usize = 5;
/// A travelling wave may resonate with the scalars, up to this multiple of their own frequency.
const RESONANCE: f64 = 2.0;
/// The nodes that are sampled, of 16. Those nearest an edge would mistake a singular end for a short wave.
const NODES: [usize; 4] = [2, 6, 9, 13];
/// A band of slow waves between two samples is located in so many golden sections.
const SECTIONS: usize = 12;
/// The rounding of a real part, relative to the root.
const NOISE: f64 = 1e-9;
/// A root that is this many times further off than the nearest belongs to a component without a time derivative.
const INFINITE: f64 = 1e11;

/// The roots of all panels.
#[derive(Default)]
pub struct Dispersion {
    /// For each panel, the least real part of a wave that it does not resolve.
    pub unresolved: Vec<f64>,
    /// The least real part of the shortest waves, less its rounding.
    pub limit: f64,
    /// The same as it is, or 0 if it is only rounding.
    pub limit_to_show: f64,
    /// The least real part of any wave, and the least sum of the two parts for one of about a panel's length.
    pub least: [f64; 2],
    /// For each complex root, the least real part at it or the sample before, and its imaginary part.
    oscillations: Vec<[f64; 2]>,
}

impl Dispersion {
    /// `drifts` are the rates of the exponential that each panel's waves ride on.
    pub fn new(level: &Level, drifts: &[f64]) -> Result<Self> {
        let space = &*level.space;
        let mut found = Self { limit: f64::INFINITY, least: [f64::INFINITY; 2], ..Self::default() };
        let of_scalars = pencil_roots(space.scalars, |row, column| {
            level.jacobian.between_scalars(space, row, column).map(c64::from)
        });
        let frequency = RESONANCE * of_scalars.iter().map(|root| root.im.abs()).fold(0.0, f64::max);
        for (panel, &drift) in drifts.iter().enumerate() {
            interrupt::poll()?;
            let mut unresolved = f64::INFINITY;
            for node in NODES.map(|node| panel * space.order.nodes + node) {
                unresolved = unresolved.min(found.add(&Frozen::new(level, node, drift), frequency));
            }
            found.unresolved.push(unresolved);
        }
        Ok(found)
    }

    /// Takes in a node, and returns the least real part of its unresolved waves. Those that travel below some `frequency`
    /// count as the slowest of all.
    fn add(&mut self, frozen: &Frozen, frequency: f64) -> f64 {
        let (numbers, roots) = frozen.samples();
        let travelling =
            |roots: &[c64]| roots.iter().filter(|root| root.re < root.im.abs() && root.im.abs() <= frequency).count();
        let may_resonate =
            |roots: &[c64]| travelling(roots) > travelling(&frozen.roots(WAVE_NUMBERS[WAVE_NUMBERS.len() - 1]));
        let mut least: Vec<f64> = roots.iter().map(|roots| slowest(roots)).collect();
        for place in (1..least.len() - 1).filter(|&i| least[i] < least[i - 1].min(least[i + 1])).collect::<Vec<_>>() {
            least[place] =
                least[place].min(frozen.bottom([numbers[place - 1].max(0.5 * numbers[1]), numbers[place + 1]]));
        }
        let mut unresolved = f64::INFINITY;
        for (place, roots) in roots.iter().enumerate() {
            let oscillating = roots.iter().filter(|root| root.im.abs() > NOISE * root.norm());
            let earlier = least[place.saturating_sub(1)].min(least[place]);
            self.oscillations.extend(oscillating.map(|root| [root.re.min(earlier), root.im.abs()]));
            let resonates = frequency > 0.0 && may_resonate(roots);
            self.oscillations.extend(resonates.then_some([f64::NEG_INFINITY, frequency]));
            if numbers[place] >= FIRST_UNRESOLVED {
                unresolved = unresolved.min(if resonates { f64::NEG_INFINITY } else { least[place] });
            }
        }
        self.least = [
            least.into_iter().fold(self.least[0], f64::min),
            frozen.roots(WAVE_NUMBERS[2]).iter().map(|root| root.re + root.im.abs()).fold(self.least[1], f64::min),
        ];
        for root in &roots[roots.len() - 1] {
            let noise = NOISE * root.norm();
            if root.re - noise < self.limit {
                (self.limit, self.limit_to_show) = (root.re - noise, if root.re.abs() > noise { root.re } else { 0.0 });
            }
        }
        unresolved
    }

    /// A bound on the imaginary parts of the waves up to a real part.
    pub fn frequency_below(&self, real: f64) -> f64 {
        self.oscillations.iter().filter(|root| root[0] <= real.min(self.limit)).map(|root| root[1]).fold(0.0, f64::max)
    }
}

fn slowest(roots: &[c64]) -> f64 {
    roots.iter().map(|root| root.re).fold(f64::INFINITY, f64::min)
}

/// Whether two roots may have met between two samples, at which they are in the order of their imaginary parts.
fn may_cross(before: &[c64], after: &[c64]) -> bool {
    let pairs = before.windows(2).zip(after.windows(2));
    before.len() == after.len()
        && pairs.into_iter().any(|(before, after)| {
            let moved = (after[0].im - before[0].im).abs() + (after[1].im - before[1].im).abs();
            let gaps = [before, after].map(|pair| (pair[1] - pair[0]).norm());
            gaps[0] + gaps[1] > NOISE * after[0].norm() && 2.0 * moved > gaps[0] + gaps[1]
        })
}

/// The equations at one node, for unknowns of their usual sizes.
struct Frozen {
    count: usize,
    partials: Vec<Partials>,
    drift: f64,
}

impl Frozen {
    fn new(level: &Level, node: usize, drift: f64) -> Self {
        let count = level.space.components;
        let scaled = |index: usize| {
            let Partials { balance, flux, mass } =
                level.jacobian.partials(&level.space, [index / count, index % count], node);
            let [balance, flux, mass] =
                [balance, flux, mass].map(|pair| pair.map(|entry| entry * level.jacobian.sizes[index % count]));
            Partials { balance, flux, mass }
        };
        Self { count, partials: (0..count * count).map(scaled).collect(), drift }
    }

    /// The finite roots for a wave number.
    fn roots(&self, k: f64) -> Vec<c64> {
        let rate = c64::new(self.drift, k);
        let of = |row: usize, column: usize| {
            let Partials { balance, flux, mass } = self.partials[row * self.count + column];
            [balance[0] + rate * (balance[1] + flux[0] + rate * flux[1]), mass[0] + rate * mass[1]]
        };
        let mut roots = match self.count {
            1 => vec![of(0, 0)[0].fdiv(of(0, 0)[1])],
            count => pencil_roots(count, of),
        };
        roots.retain(|root| root.is_finite());
        roots
    }

    /// Rising wave numbers, and the roots at each.
    fn samples(&self) -> (Vec<f64>, Vec<Vec<c64>>) {
        let sample = |k: f64| {
            let mut roots = self.roots(k);
            roots.sort_by(|a, b| a.im.total_cmp(&b.im));
            (k, roots)
        };
        let mut samples = WAVE_NUMBERS.map(sample).to_vec();
        for _ in 0..HALVINGS {
            for next in (1..samples.len()).rev() {
                if may_cross(&samples[next - 1].1, &samples[next].1) {
                    samples.insert(next, sample(samples[next - 1].0.midpoint(samples[next].0)));
                }
            }
        }
        samples.into_iter().unzip()
    }

    /// The least real part between two wave numbers.
    fn bottom(&self, [low, high]: [f64; 2]) -> f64 {
        let at = |logarithm: f64| slowest(&self.roots(logarithm.exp()));
        at(super::golden_minimum([low.ln(), high.ln()], SECTIONS, at))
    }
}

/// The finite eigenvalues of a small pencil, whose entries are those of the stiffness and the mass.
fn pencil_roots(count: usize, entry: impl Fn(usize, usize) -> [c64; 2]) -> Vec<c64> {
    let sizes = |row: usize| [0, 1].map(|part| (0..count).map(|j| entry(row, j)[part].norm()).fold(0.0, f64::max));
    let sizes: Vec<[f64; 2]> = (0..count).map(sizes).collect();
    let rates = sizes.iter().map(|[stiffness, mass]| stiffness / mass).filter(|rate| rate.is_normal());
    // An irrational multiple of the slowest rate is no root.
    let shift = -std::f64::consts::FRAC_1_PI * rates.reduce(f64::min).unwrap_or(1.0);
    let scale = |row: usize| (sizes[row][0] - shift * sizes[row][1]).max(f64::MIN_POSITIVE).recip();
    let shifted = Mat::from_fn(count, count, |i, j| (entry(i, j)[0] - entry(i, j)[1] * shift) * scale(i));
    // Rows without a mass would only add roots of rounding.
    let rows: Vec<usize> = (0..count).filter(|&row| sizes[row][1] > 0.0).collect();
    if rows.is_empty() {
        return Vec::new();
    }
    let mass = Mat::from_fn(rows.len(), count, |i, j| entry(rows[i], j)[1] * (-shift * scale(rows[i])));
    let units = Mat::from_fn(count, rows.len(), |i, j| c64::from(f64::from(i == rows[j])));
    let inverse = mass * shifted.partial_piv_lu().solve(units);
    let gains = super::balancing(rows.len(), |i, j| inverse[(i, j)].l1_norm());
    let inverse = Mat::from_fn(rows.len(), rows.len(), |i, j| inverse[(i, j)] * (gains[i] / gains[j]));
    let inverses = if inverse.is_all_finite() { inverse.eigenvalues().unwrap_or_default() } else { Vec::new() };
    let largest = inverses.iter().map(|value| value.norm()).fold(0.0, f64::max);
    inverses
        .iter()
        .filter(|value| INFINITE * value.norm() > largest)
        .map(|value| shift - shift * value.finv())
        .collect()
}
