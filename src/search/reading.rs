//! Compares functions with their interpolants on one panel.

use super::Functions;
use super::slopes::node_gap;
use crate::error::{Error, Result};
use crate::grid::{Interval, Span};
use crate::limits;
use crate::numerics::elementary::powers;
use crate::numerics::simd::{Simd, larger, smaller, with_simd};
use crate::numerics::{Basis, HIGH, Nodal, chebyshev, peak, product, update_all};

/// A panel's edges are sampled this share of its width inside, and at least this many roundings of `x`.
const EDGE_MARGIN: f64 = 1.0 / (1u64 << 30) as f64;
const EDGE_ROUNDINGS: f64 = 4.0;
/// A singular point nearer an edge than this many margins is that edge.
pub const EDGE_CLEARANCE: f64 = 4.0;
/// A formula and its interpolant differ by up to this many roundings.
pub const ROUNDINGS: f64 = 64.0;

/// What the samples on a panel say of one function. Errors that rounding explains are left out.
#[derive(Clone)]
pub struct Reading {
    /// The Chebyshev coefficients of the interpolant.
    pub series: Nodal<HIGH>,
    /// The least and the largest magnitude.
    pub least: f64,
    pub peak: f64,
    /// The largest difference from the interpolant.
    pub gap: f64,
    /// The mean of that difference over the panel, as the lattice shows it, and what the edges add to that.
    pub mean_gap: f64,
    pub edge_gap: f64,
    /// The distances between which the difference bends most, as it does at a jump or kink.
    pub bend: [f64; 2],
}

/// The distances just inside a span's edges.
pub fn inner_edges(interval: &Interval, span: &Span) -> [f64; 2] {
    let rounding = interval.rounding(span.end, span.inner);
    let margin = (EDGE_MARGIN * span.width()).max(EDGE_ROUNDINGS * rounding).min(span.width() / EDGE_CLEARANCE);
    [span.outer + margin, span.inner - margin]
}

/// Reads each function on a span with so many nodes. The test points are the lattice and the edges. A relative
/// difference below `negligible` is not looked into.
#[inline(never)]
pub fn read(
    functions: &mut dyn Functions,
    interval: &Interval,
    (span, nodes): (&Span, usize),
    lattice: &[f64],
    negligible: f64,
) -> Result<Vec<Reading>> {
    let basis = Basis::get(nodes);
    let (start, range) = span.range();
    let s = Nodal::<HIGH>(std::array::from_fn(|i| start + 0.5 * range * (1.0 + basis.nodes[i.min(nodes - 1)])));
    let [low, high] = inner_edges(interval, span);
    let between = &lattice[lattice.partition_point(|&d| d <= low)..lattice.partition_point(|&d| d < high)];
    let mut distances = limits::with_capacity(nodes + between.len() + 2)?;
    distances.extend_from_slice(&(powers(pulp::Scalar::new(), s, span.map) * span.inner)[..nodes]);
    distances.push(low);
    distances.extend_from_slice(between);
    distances.push(high);

    let mut values = Vec::new();
    match functions.sample(span.end, &distances, &mut values) {
        // A function may overflow beside an edge at which it is singular, nearer than any solver calls it.
        Err(Error::NotFinite(_)) => {
            let last = distances.len() - 1;
            distances[nodes] = distances[0].min(distances[nodes + 1]);
            distances[last] = distances[nodes - 1].max(distances[last - 1]);
            values.clear();
            functions.sample(span.end, &distances, &mut values)?;
        }
        other => other?,
    }
    let tests = &distances[nodes..];
    let mut t = limits::copied(tests)?;
    with_simd!(|simd| update_all(
        &mut t,
        #[inline(always)]
        |distance| span.locate(simd, &distance)
    ));
    let x_rounding = interval.rounding(span.end, span.inner) / span.width();
    let column = |(function, values): (usize, &mut [f64])| {
        let cancellation = functions.cancellation(span.end, function);
        let panel = Panel { basis, tests, t: &t, x_rounding, cancellation, negligible };
        with_simd!(|simd| panel.read(simd, values))
    };
    Ok(values.chunks_mut(distances.len()).enumerate().map(column).collect())
}

struct Panel<'a> {
    basis: &'a Basis,
    /// The distances of the test points, and their coordinates on the panel.
    tests: &'a [f64],
    t: &'a [f64],
    /// The rounding of `x`, as a share of the panel.
    x_rounding: f64,
    /// See [`Functions::cancellation`].
    cancellation: f64,
    negligible: f64,
}

impl Panel<'_> {
    /// `values` holds a function at the nodes and then at the test points, and is overwritten.
    #[inline(always)]
    fn read<S: Simd>(&self, simd: S, values: &mut [f64]) -> Reading {
        let largest = peak(values);
        let (at_nodes, gaps) = values.split_at_mut(self.basis.nodes.len());
        let mut series = Nodal::ZERO;
        product(simd, [(self.basis.series, at_nodes)], &mut series[..at_nodes.len()]);
        let least = least_magnitude(at_nodes).min(least_magnitude(gaps));
        let mut reading =
            Reading { series, least, peak: largest, gap: 0.0, mean_gap: 0.0, edge_gap: 0.0, bend: [0.0; 2] };

        let mut spare = 0.5 * self.negligible * least;
        let is_needed = |coefficient: &f64| {
            spare -= coefficient.abs();
            spare < 0.0
        };
        let needed = &series[..=series.iter().rposition(is_needed).unwrap_or(0)];
        for (gaps, t) in gaps.chunks_mut(HIGH).zip(self.t.chunks(HIGH)) {
            let interpolant = chebyshev::values(simd, needed, &Nodal::<HIGH>::padded(t));
            gaps.iter_mut().zip(interpolant.iter()).for_each(|(gap, taken)| *gap -= taken);
        }
        if peak(gaps) > self.negligible * least {
            self.weigh(gaps, &mut reading);
        }
        reading
    }

    fn weigh(&self, gaps: &[f64], reading: &mut Reading) {
        let variation: f64 = reading.series[1..].iter().map(|coefficient| coefficient.abs()).sum();
        let from_x = ROUNDINGS * self.x_rounding * variation;
        let from_end = ROUNDINGS * self.cancellation * reading.peak;
        let last = gaps.len() - 1;
        let mut sharpest = 0.0;
        for i in 0..=last {
            let [before, after] = [i.saturating_sub(1), last.min(i + 1)];
            let gap = larger(gaps[i].abs() - from_x - from_end / self.tests[i], 0.0);
            // A point stands for the stretch to its neighbours, but for no more than lies between two nodes.
            let between_nodes = node_gap(self.basis.nodes.len(), self.t[i]);
            let mean = if i == 0 || i == last { &mut reading.edge_gap } else { &mut reading.mean_gap };
            *mean += 0.5 * gap * smaller(0.5 * (self.t[after] - self.t[before]), between_nodes);
            reading.gap = larger(gap, reading.gap);
            let bend = (gaps[before] - 2.0 * gaps[i] + gaps[after]).abs();
            if gap > 0.0 && bend > sharpest {
                sharpest = bend;
                reading.bend = [self.tests[before], self.tests[after]];
            }
        }
    }
}

/// The least magnitude. NaN is overlooked.
#[inline(always)]
fn least_magnitude(values: &[f64]) -> f64 {
    let (blocks, rest) = values.as_chunks::<4>();
    let mut least = [f64::INFINITY; 4];
    for block in blocks {
        (0..4).for_each(|lane| least[lane] = smaller(block[lane].abs(), least[lane]));
    }
    least.iter().chain(rest).fold(f64::INFINITY, |least, value| smaller(value.abs(), least))
}
