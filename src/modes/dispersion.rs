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

/// The wave numbers that are sampled. A panel resolves those before `FIRST_UNRESOLVED`.
const WAVE_NUMBERS: [f64; 14] = [0.0, 0.75, 1.5, 3.0, 6.0, 10.0, 17.0, 30.0, 60.0, 150.0, 500.0, 2e3, 1e4, 1e5];
const FIRST_UNRESOLVED: usize = 4;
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
        for (panel, &drift) in drifts.iter().enumerate() {
            interrupt::poll()?;
            let mut unresolved = f64::INFINITY;
            for node in NODES.map(|node| panel * space.order.nodes + node) {
                unresolved = unresolved.min(found.add(&Frozen::new(level, node, drift)));
            }
            found.unresolved.push(unresolved);
        }
        Ok(found)
    }

    /// Takes in a node, and returns the least real part of its unresolved waves.
    fn add(&mut self, frozen: &Frozen) -> f64 {
        let roots = WAVE_NUMBERS.map(|k| frozen.roots(k));
        let least = roots.each_ref().map(|roots| slowest(roots));
        for (place, roots) in roots.iter().enumerate() {
            let before = roots.iter().filter(|root| root.im.abs() > NOISE * root.norm());
            let earlier = if place == 0 { f64::INFINITY } else { least[place - 1] };
            self.oscillations.extend(before.map(|root| [root.re.min(earlier), root.im.abs()]));
        }
        self.least = [
            least.into_iter().fold(self.least[0], f64::min),
            roots[2].iter().map(|root| root.re + root.im.abs()).fold(self.least[1], f64::min),
        ];
        for root in &roots[WAVE_NUMBERS.len() - 1] {
            let noise = NOISE * root.norm();
            if root.re - noise < self.limit {
                (self.limit, self.limit_to_show) = (root.re - noise, if root.re.abs() > noise { root.re } else { 0.0 });
            }
        }
        let dips = (FIRST_UNRESOLVED..least.len() - 1).filter(|&i| least[i] < least[i - 1].min(least[i + 1]));
        let bottoms = dips.map(|i| frozen.bottom([WAVE_NUMBERS[FIRST_UNRESOLVED.max(i - 1)], WAVE_NUMBERS[i + 1]]));
        least[FIRST_UNRESOLVED..].iter().copied().chain(bottoms).fold(f64::INFINITY, f64::min)
    }

    /// A bound on the imaginary parts of the waves up to a real part.
    pub fn frequency_below(&self, real: f64) -> f64 {
        self.oscillations.iter().filter(|root| root[0] <= real.min(self.limit)).map(|root| root[1]).fold(0.0, f64::max)
    }
}

fn slowest(roots: &[c64]) -> f64 {
    roots.iter().map(|root| root.re).fold(f64::INFINITY, f64::min)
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
