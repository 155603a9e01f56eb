//! Turns the states at the edges into a series on each panel, and finds the errors that each panel makes.

use super::blur::Blur;
use super::{Mesh, Panel, State, Sweep};
use crate::error::Result;
use crate::limits;
use crate::mesh::{End, Frame, Joint};
use crate::numerics::simd::{Simd, larger, smaller};
use crate::numerics::{EPS, LOW, MILD, Nodal, Rule, Tail};
use crate::solution::{Accuracy, Piece, Piecewise, TIP_ARRAYS, TipStart};
use std::sync::OnceLock;

/// The dense solve errs by several roundings. That counts where `q < 0`, as a resonance may then magnify it.
const SPRINGY_ROUNDING: f64 = 6.5;

/// The errors that a panel makes in one unknown.
#[derive(Clone, Copy, Debug, Default)]
pub struct Flaw {
    /// The largest truncation error on the panel. Splitting lowers it.
    pub truncation: f64,
    /// The part of it that reaches other panels.
    pub lasting: f64,
    /// Rounding that may have the same sign on every panel.
    pub bias: f64,
    /// Rounding that differs from panel to panel.
    pub scatter: f64,
}

impl Flaw {
    #[inline(always)]
    fn new<const K: usize>(
        series: &Nodal<K>,
        analytic: bool,
        bias: f64,
        floor: f64,
        [unseen, doubt, jitter]: [f64; 3],
    ) -> Self {
        // Noise of a given integral leaves about a fiftieth of it in each coefficient, and a third in the result.
        let tail = if analytic { Tail::of_analytic(series, floor) } else { Tail::of(series, floor + 0.02 * jitter) };
        Self {
            truncation: tail.error + unseen,
            lasting: tail.error * tail.lasting + unseen,
            bias: bias + doubt,
            scatter: 0.3 * jitter,
        }
    }

    /// The largest error on the panel itself.
    #[inline(always)]
    pub fn total(&self) -> f64 {
        self.truncation + self.bias + self.scatter
    }
}

/// What is found on one panel.
pub struct Local<'a, const K: usize> {
    pub value: Flaw,
    pub flux: Flaw,
    /// The largest `v` and `w`.
    pub peaks: [f64; 2],
    /// `v` and `w` at the nodes. They are absent when a panel is reported again, for a flaw found at its edge.
    pub nodal: Option<[&'a Nodal<K>; 2]>,
}

/// The solution on one panel.
struct Expansion<const K: usize> {
    v: Nodal<K>,
    w: Nodal<K>,
    slope: Nodal<K>,
    /// The largest `v` and `w`.
    peaks: [f64; 2],
    /// The coefficients of `T_1 .. T_K` in `v` and in `w`, and those of `T_0`.
    series: [Nodal<K>; 2],
    constants: [f64; 2],
    flaws: [Flaw; 2],
    /// The rounding in each coefficient.
    floors: [f64; 2],
}

impl<const K: usize> Expansion<K> {
    #[inline(always)]
    fn new<S: Simd>(simd: S, panel: &Panel<K>, states: [State; 2], calls_back: bool) -> Self {
        // Between knots, tables are polynomials. A short series could not show that they decay. Only analytic problems
        // get the mild order.
        let is_between_knots = K == LOW && !calls_back && !panel.span.touches_end() && panel.norms.exposure == 1.0;
        let analytic = K == MILD || is_between_knots;
        let (rule, norms, (w_edge, v_edge)) = (Rule::<K>::get(), &panel.norms, panel.input_edges());
        let causes = panel.causes(states, 1.0);
        let [mut step, mut slope, mut step_parts, mut slope_parts] = [Nodal::ZERO; 4];
        for (i, &cause) in causes.iter().enumerate() {
            let (own_step, own_slope) = panel.response(simd, i);
            step.add_scaled(simd, cause, &own_step);
            slope.add_scaled(simd, cause, &own_slope);
            step_parts.add_scaled(simd, cause.abs(), &own_step.abs());
            slope_parts.add_scaled(simd, cause.abs(), &own_slope.abs());
        }
        let [w_in, v_in, _] = causes;
        let (v, w) = (rule.from[v_edge].integrate.times(simd, &slope) + v_in, step + w_in);
        let series = [rule.antiseries.times(simd, &slope), rule.from[w_edge].lift.times(simd, &step)];
        let at_edge = [&rule.alternating, &Nodal::ONE];
        let constants = [v_in - series[0].dot(simd, at_edge[v_edge]), w_in - series[1].dot(simd, at_edge[w_edge])];

        let (v_peak, w_peak) = (v.peak(simd), w.peak(simd));
        let w_parts = step_parts.max(simd) + if panel.relative { 0.0 } else { w_in.abs() };
        let w_bias = EPS * (w_parts + norms.reaction * v_peak + norms.source);
        let v_bias = EPS * slope_parts.dot(simd, &rule.weight);
        let floors = [0.5 * v_bias + 0.05 * w_bias * norms.impedance, w_bias + EPS * w_parts];
        let blurs = panel.blur.as_ref().map_or([(0.0, 0.0); 3], |blur| {
            [&blur.unseen, &blur.doubt, &blur.jitter].map(|kind| Blur::effect(kind, v_peak, w_peak))
        });
        // Where the terms absorb noise in `w'` on the spot, it shows in `v` and `w` at its full height.
        let (noise, absorbed) = (blurs[2].1 * norms.exposure, 1.0 - norms.exposure);
        let in_value = if noise > 0.0 {
            noise * smaller(norms.impedance / norms.exposure * 0.02, 1.0 / norms.reaction)
        } else {
            0.0
        };
        let floors = [floors[0] + in_value, floors[1] + absorbed * noise];
        let mut value = Flaw::new(&series[0], analytic, v_bias, floors[0], blurs.map(|blur| blur.0));
        let mut flux = Flaw::new(
            &series[1],
            analytic,
            w_bias * if panel.springy { SPRINGY_ROUNDING } else { 1.0 },
            floors[1],
            blurs.map(|blur| blur.1 * norms.exposure),
        );
        value.scatter += absorbed * in_value;
        (flux.truncation, flux.lasting) = (flux.truncation * norms.exposure, flux.lasting * norms.exposure);
        Self { v, w, peaks: [v_peak, w_peak], slope, series, constants, flaws: [value, flux], floors }
    }

    /// What the panel says of the derivatives of `u` and `F` at one edge.
    #[inline(always)]
    fn witness<S: Simd>(
        &self,
        simd: S,
        number: usize,
        panel: &Panel<K>,
        frame: &Frame,
        (edge, state): (usize, State),
    ) -> Witness {
        let (rule, span) = (Rule::<K>::get(), &panel.span);
        let (distance, rate) = ([span.outer, span.inner][edge], span.edge_rates()[edge]);
        let slopes = if edge == 0 { -rule.alternating * rule.degree_squared } else { rule.degree_squared };
        let [dv, dw] = [self.series[0].dot(simd, &slopes) / rate, self.series[1].dot(simd, &slopes) / rate];
        let scales = [frame.value_scale(distance), frame.flux_scale(distance)];
        let du = dv + frame.sigma * state.v / distance;
        let df = dw + frame.shift * dv + (frame.kappa + frame.sigma) * (state.w + frame.shift * state.v) / distance;
        let [mut truncation, mut noise] = [[0.0; 2]; 2];
        for i in 0..2 {
            let (series, steepness) = (&self.series[i], (K * K) as f64 / rate * scales[i]);
            truncation[i] = steepness * (series[K - 1].abs() + series[K - 2].abs());
            noise[i] = steepness * 4.0 * self.floors[i];
        }
        let gap = 2.0 * rule.rise[0] * rate;
        let effect = [gap / scales[0], gap / scales[1] * panel.norms.exposure];
        let slopes = [span.end.sign() * du * scales[0], df * scales[1]];
        Witness { number, slopes, truncation, noise, is_steep: span.touches_end() && frame.is_steep(), effect }
    }
}

/// A jump in a term, or a high power of `s`, can hide between a panel's last node and its edge. Then the neighbours disagree at that edge.
#[derive(Clone, Copy, Default)]
struct Witness {
    number: usize,
    slopes: [f64; 2],
    /// The errors of the slopes.
    truncation: [f64; 2],
    noise: [f64; 2],
    /// A steep map may hide far more than its neighbour's truncation would excuse.
    is_steep: bool,
    /// The panel's error per unit of disagreement.
    effect: [f64; 2],
}

impl Witness {
    /// Reports what may hide between two neighbours, and returns their disagreement on the derivative of `u`.
    #[inline(always)]
    fn confront<const K: usize>(&self, other: &Self, report: &mut impl FnMut(usize, Local<K>)) -> f64 {
        let excused = f64::from(!self.is_steep && !other.is_steep);
        let blur = |i: usize| self.noise[i] + other.noise[i] + excused * (self.truncation[i] + other.truncation[i]);
        let excess = [0, 1].map(|i| larger(0.0, (self.slopes[i] - other.slopes[i]).abs() - blur(i)));
        if excess[0] + excess[1] > 0.0 {
            for side in [self, other] {
                let [value, flux] = [0, 1].map(|i| excess[i] * side.effect[i]).map(|error| Flaw {
                    truncation: error,
                    lasting: error,
                    ..Flaw::default()
                });
                report(side.number, Local { value, flux, peaks: [0.0; 2], nodal: None });
            }
        }
        excess[0]
    }
}

/// Builds the solution, and reports each panel's errors by its number. The caller fills in the accuracy.
#[inline(always)]
pub fn expand<S: Simd, const K: usize>(
    simd: S,
    mesh: &Mesh<K>,
    sweep: &Sweep,
    mut report: impl FnMut(usize, Local<K>),
) -> Result<Box<Piecewise>> {
    let outline = mesh.outline;
    let mut pieces = limits::with_capacity(mesh.len())?;
    let mut data = limits::with_capacity(2 * (K + 1) * mesh.len())?;
    // Room for one forced end keeps this within the allocator's quick sizes.
    let mut tip_data = Vec::with_capacity((TIP_ARRAYS + 1) * K);
    let (mut starts, mut at_middle) = ([TipStart::default(); 2], [None; 2]);
    let mut hidden_kink = 0.0;
    for end in End::BOTH {
        let (frame, before) = (outline.frame(end), &mut at_middle[end.index()]);
        for number in mesh.half(end) {
            let (panel, states) = (mesh.panel(number), sweep.states(mesh, number));
            let found = Expansion::new(simd, panel, states, outline.calls_back);
            let [value, flux] = found.flaws;
            for i in 0..2 {
                data.push(found.constants[i]);
                data.extend_from_slice(&*found.series[i]);
            }
            pieces.push(Piece {
                span: panel.span,
                value_error: value.total(),
                flux_error: flux.total(),
                compliance: panel.norms.compliance,
            });
            report(number, Local { value, flux, peaks: found.peaks, nodal: Some([&found.v, &found.w]) });
            if panel.span.touches_end() {
                let (State { v, w }, offset) = (states[0], tip_data.len());
                tip_data.extend_from_slice(&*found.slope);
                let faint = w.abs() <= TipStart::FAINT * found.peaks[1];
                let system = &mesh.ends[end.index()];
                if faint && system.known {
                    for array in [&system.a, &system.b, &(system.q * found.v - system.f)] {
                        tip_data.extend_from_slice(&**array);
                    }
                }
                let (still, forced) = (w == 0.0 || frame.rise == 0.0, tip_data.len() > offset + K);
                starts[end.index()] = TipStart { value: v, flux: w, faint, still, forced, offset };
            }
            if let Some(before) = before.take() {
                let witness = found.witness(simd, number, panel, frame, (0, states[0]));
                hidden_kink = larger(hidden_kink, witness.confront(&before, &mut report));
            }
            if outline.may_hide() && panel.span.joint == Joint::Smooth {
                *before = Some(found.witness(simd, number, panel, frame, (1, states[1])));
            }
        }
    }
    if let [Some(left), Some(right)] = at_middle {
        hidden_kink = larger(hidden_kink, left.confront(&right, &mut report));
    }
    Ok(Box::write(
        Box::new_uninit(),
        Piecewise {
            interval: outline.interval,
            frames: [*outline.frame(End::Left), *outline.frame(End::Right)],
            flux_gain: outline.flux_gain,
            order: K,
            pieces,
            middle: mesh.middle,
            middle_x: mesh.middle_x,
            data,
            tip_data,
            starts,
            hidden_kink,
            accuracy: Accuracy::default(),
            tips: OnceLock::new(),
        },
    ))
}
