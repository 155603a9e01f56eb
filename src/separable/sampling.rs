//! Where data are sampled along one axis, and the matrices that turn the samples into coefficients.
//!
//! The coarse order has a *probe* just inside each edge as well as the nodes. A jump between an edge and the nearest node
//! is unseen by both orders' nodes, but then shows in their difference.

use super::line::{Line, Place, locate, mode_at, node_at, s_at};
use super::quadrature::Quadrature;
use super::tensor::Operator;
use crate::elements::Geometry;
use crate::error::Result;
use crate::grid::{End, Span};
use crate::limits;
use crate::numerics::elementary::power;
use crate::numerics::{Basis, EPS, HIGH, chebyshev};
use crate::problem::Term;

/// A probe lies this share of a part's width inside an inner edge, and inside an end, where data may blow up.
const PROBE_MARGINS: [f64; 2] = [1e-12, 1e-6];
/// It is at least this many roundings of `x` inside.
const PROBE_ROUNDINGS: f64 = 4.0;
/// A probe's weight, as a share of the nearest node's. It exceeds the stretch that the fine nodes do not see.
const PROBE_WEIGHT: f64 = 0.5;

pub struct Sampling {
    pub x: Vec<f64>,
    /// The nodes' places, the number of samples on one part, and the panel of each part.
    pub places: Vec<Place>,
    pub stride: usize,
    pub owners: Vec<usize>,
    /// For each part's left and right probe, the weights of the samples that give its miss from the nodes' interpolant.
    pub misses: Vec<[[f64; HIGH]; 2]>,
    /// To integrals against each function, over the volume and weighted by `w`.
    pub source_test: Operator,
    pub side_test: Operator,
    /// To values at the edges, and the bubbles of a function near the samples if those values were 0.
    pub fit: Operator,
    /// From there to the coefficients of a function near the samples that has those values at the edges. In between,
    /// sides that meet can agree on them.
    pub finish: Operator,
}

impl Sampling {
    pub fn new(quadrature: &Quadrature, line: &Line, is_periodic: bool, is_probed: bool) -> Result<Self> {
        let stride = line.nodes + 2 * usize::from(is_probed);
        let parts = quadrature.owners.len();
        let blank = Operator::zero(line.len(), stride * parts);
        let mut sampling = Self {
            x: limits::with_capacity(stride * parts)?,
            places: limits::collect(quadrature.nodes.iter().map(|node| node.place))?,
            stride,
            owners: limits::copied(&quadrature.owners)?,
            misses: limits::with_capacity(parts)?,
            source_test: blank.clone(),
            side_test: blank.clone(),
            fit: blank,
            finish: finish(line)?,
        };
        for (part, span) in quadrature.space.grid.spans().iter().enumerate() {
            let probes = End::BOTH.map(|side| is_probed.then(|| probe(line, span, side)));
            sampling.x.extend(probes[0].map(|probe| probe.0));
            sampling.x.extend(quadrature.of_part(part).iter().map(|node| quadrature.x(node)));
            sampling.x.extend(probes[1].map(|probe| probe.0));
            let [of_values, of_densities] =
                [0, 1].map(|kind| probes.map(|probe| probe.map_or([0.0; HIGH], |probe| probe.1[kind])));
            sampling.misses.push(of_densities);
            sampling.add_tests(quadrature, line, part)?;
            sampling.add_fit(quadrature, line, part, &of_values, is_periodic)?;
        }
        Ok(sampling)
    }

    fn add_tests(&mut self, quadrature: &Quadrature, line: &Line, part: usize) -> Result<()> {
        let (nodes, misses) = (quadrature.of_part(part), &self.misses[part]);
        let skipped = (self.stride - line.nodes) / 2;
        let tests = [
            (&mut self.source_test, quadrature.space.geometry(Geometry::Volume)),
            (&mut self.side_test, quadrature.space.term(Term::W)),
        ];
        for (test, weights) in tests {
            // A miss acts at the nearest node, as at the edge itself a fixed side would absorb it.
            let nearest = [&nodes[0], &nodes[line.nodes - 1]];
            let of_probes = nearest.map(|node| PROBE_WEIGHT * weights[node.index]);
            let corner = [line.first(self.owners[part]), self.stride * part];
            test.add(corner, [line.modes, self.stride], |function, sample| {
                let node = nodes.get(sample.wrapping_sub(skipped));
                let missed = |side: usize| of_probes[side] * misses[side][sample] * nearest[side].values[function];
                node.map_or(0.0, |node| weights[node.index] * node.values[function]) + missed(0) + missed(1)
            })?;
        }
        Ok(())
    }

    /// The bubbles are those whose slope is nearest the data's. An edge takes the mean of its two sides.
    fn add_fit(
        &mut self,
        quadrature: &Quadrature,
        line: &Line,
        part: usize,
        misses: &[[f64; HIGH]; 2],
        is_periodic: bool,
    ) -> Result<()> {
        let (nodes, panel, basis) = (quadrature.of_part(part), self.owners[part], quadrature.space.basis);
        let skipped = (self.stride - line.nodes) / 2;
        let column = self.stride * part;
        let shares: Vec<[f64; HIGH]> = nodes.iter().map(|node| legendre_slopes(node.place.t)).collect();
        self.fit.add([line.first(panel) + 1, column + skipped], [line.modes - 2, line.nodes], |bubble, place| {
            -0.5 * basis.weights[place] * nodes[place].rate * shares[place][bubble + 1]
        })?;
        for side in End::BOTH {
            let neighbour = self.owners.get(part.wrapping_add_signed(-side.sign() as isize));
            let mut edges = vec![line.first(panel + side.index())];
            edges.extend((neighbour.is_none() && is_periodic).then(|| line.end_index(side.other())));
            let share = if neighbour.is_none() && !is_periodic { 1.0 } else { 0.5 };
            let extrapolate = basis.extrapolate[side.index()];
            for edge in edges.into_iter().filter(|_| neighbour != Some(&panel)) {
                self.fit.add([edge, column], [1, self.stride], |_, sample| {
                    share
                        * (extrapolate.get(sample.wrapping_sub(skipped)).unwrap_or(&0.0) + misses[side.index()][sample])
                })?;
            }
        }
        Ok(())
    }
}

/// The slopes of Legendre's polynomials.
fn legendre_slopes(t: f64) -> [f64; HIGH] {
    let mut slopes = [0.0; HIGH];
    slopes[1] = 1.0;
    for k in 2..HIGH {
        slopes[k] = ((2 * k - 1) as f64 * t * slopes[k - 1] - k as f64 * slopes[k - 2]) / (k - 1) as f64;
    }
    slopes
}

/// See [`Sampling::finish`]. It takes out what the fit made of the line between the edges, which is
/// `-(P[k-1](t) hat(t)) / 2` between them for bubble `k`.
fn finish(line: &Line) -> Result<Operator> {
    let modes = line.modes;
    let mut finish = Operator::single(line.len(), line.len(), [line.len() - 1; 2], 1.0)?;
    for (panel, span) in line.grid.spans().iter().enumerate() {
        finish.add([line.first(panel); 2], [modes - 1, modes], |place, from| match mode_at(span, modes, from) {
            0 if place > 0 && place % 2 == 0 => -0.5,
            0 | 1 if place > 0 => 0.5,
            _ => f64::from(place == from),
        })?;
    }
    Ok(finish)
}

/// The `x` of the probe on one side of a part, and the weights that give its miss: that of a value, and that of a load,
/// which is smooth only with the rate of `x` as a factor. At an end with a map, where data are singular as a rule and the
/// nodes crowd anyway, they are 0.
fn probe(line: &Line, span: &Span, side: End) -> (f64, [[f64; HIGH]; 2]) {
    let (interval, nodes) = (&line.interval, line.nodes);
    let is_outer = span.edge_facing(side) == 0;
    let is_end = if is_outer { span.touches_end() } else { span.inner == interval.length };
    let rounding = PROBE_ROUNDINGS * interval.resolution(span.end, span.inner).max(EPS * span.inner);
    let margin = (PROBE_MARGINS[usize::from(is_end)] * span.width()).max(rounding).min(0.5 * span.width());
    let x = interval.inner_position(span.end, if is_outer { span.outer + margin } else { span.inner - margin });
    let mut miss = [[0.0; HIGH]; 2];
    if !is_end || span.map == 1.0 {
        let basis = Basis::get(nodes);
        let t = locate(span, interval.distance(span.end, x));
        for (place, node) in (0..nodes).map(|place| (place, node_at(span, nodes, place))) {
            let rates = power(s_at(span, basis.nodes[node]) / s_at(span, t), span.map - 1.0);
            miss[0][place + 1] = -chebyshev::value(&basis.series[node * nodes..][..nodes], t);
            miss[1][place + 1] = rates * miss[0][place + 1];
        }
        miss.iter_mut().for_each(|weights| weights[side.index() * (nodes + 1)] = 1.0);
    }
    (x, miss)
}
