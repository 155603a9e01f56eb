//! Turns the states at the edges into a series on each panel, and finds the errors that each panel makes.

use super::mesh::Mesh;
use super::panel::{Panel, State};
use super::sampling_error::SamplingError;
use super::sweep::Sweep;
use crate::ends::Frame;
use crate::error::Result;
use crate::grid::{EdgeReading, End, Grid, Joint, blind_width};
use crate::limits;
use crate::numerics::simd::{Simd, larger, smaller, with_simd};
use crate::numerics::{EPS, LOW, Nodal, Rule, Tail};
use crate::solution::{Accuracy, END_ARRAYS, EndState, Piece, Piecewise};
use std::sync::OnceLock;

/// The dense solve errs by several roundings. That counts where `q < 0`, as a resonance may then magnify it.
const OSCILLATORY_ROUNDING: f64 = 6.5;
/// Noise of a given integral leaves about this share of it in each coefficient.
const NOISE_PER_COEFFICIENT: f64 = 0.02;
/// And it leaves about this share in the result.
const NOISE_IN_RESULT: f64 = 0.3;
/// The share of the rounding of `w` that reaches each coefficient of `v`, per unit of impedance.
const FLUX_ROUNDING_IN_VALUE: f64 = 0.05;
/// A slope at an edge carries the rounding of about this many coefficients.
const SLOPE_NOISE: f64 = 4.0;

/// The errors that a panel makes in one unknown.
#[derive(Clone, Copy, Debug, Default)]
pub struct LocalError {
    /// The largest truncation error on the panel. Splitting lowers it.
    pub truncation: f64,
    /// The part of it that reaches other panels.
    pub propagated: f64,
    /// Rounding that may have the same sign on every panel.
    pub bias: f64,
    /// Rounding that differs from panel to panel.
    pub scatter: f64,
}

impl LocalError {
    #[inline(always)]
    fn new<const K: usize>(
        series: &Nodal<K>,
        analytic: bool,
        bias: f64,
        floor: f64,
        [unseen, unreachable, jitter]: [f64; 3],
    ) -> Self {
        let tail = if analytic {
            Tail::of_analytic(series, floor)
        } else {
            Tail::of_trend(series, floor + NOISE_PER_COEFFICIENT * jitter)
        };
        Self {
            truncation: tail.error + unseen,
            propagated: tail.error * tail.propagated + unseen,
            bias: bias + unreachable,
            scatter: NOISE_IN_RESULT * jitter,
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
    pub value: LocalError,
    pub flux: LocalError,
    /// The largest `v` and `w`.
    pub peaks: [f64; 2],
    /// `v` and `w` at the nodes. They are absent when a panel is reported again, for an error found at its edge.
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
    errors: [LocalError; 2],
    /// The rounding in each coefficient.
    floors: [f64; 2],
}

impl<const K: usize> Expansion<K> {
    #[inline(always)]
    fn new<S: Simd>(simd: S, mesh: &Mesh<K>, panel: &Panel<K>, states: [State; 2]) -> Self {
        // Between knots, tables are polynomials. A short series could not show that they decay.
        let calls_back = mesh.outline.calls_back;
        let is_between_knots = K == LOW && !calls_back && !panel.span.touches_end() && panel.norms.transmission == 1.0;
        let analytic = mesh.is_analytic || is_between_knots;
        let rule = Rule::<K>::get();
        let norms = &panel.norms;
        let (w_edge, v_edge) = panel.input_edges();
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
        let v = rule.from[v_edge].integrate.times(simd, &slope) + v_in;
        let w = step + w_in;
        let series = [rule.antiseries.times(simd, &slope), rule.from[w_edge].lift.times(simd, &step)];
        let at_edge = [&rule.alternating, &Nodal::ONE];
        let constants = [v_in - series[0].dot(simd, at_edge[v_edge]), w_in - series[1].dot(simd, at_edge[w_edge])];

        let v_peak = v.peak(simd);
        let w_peak = w.peak(simd);
        let w_parts = step_parts.max(simd) + if panel.relative { 0.0 } else { w_in.abs() };
        let w_bias = EPS * (w_parts + norms.reaction * v_peak + norms.source);
        let v_bias = EPS * slope_parts.dot(simd, &rule.weight);
        let floors = [0.5 * v_bias + FLUX_ROUNDING_IN_VALUE * w_bias * norms.impedance, w_bias + EPS * w_parts];
        let effects = panel.sampling.as_ref().map_or([(0.0, 0.0); 3], |sampling| {
            [&sampling.unseen, &sampling.unreachable, &sampling.jitter]
                .map(|kind| SamplingError::effect(kind, v_peak, w_peak))
        });
        // Where the terms absorb noise in `w'` on the spot, it shows in `v` and `w` at its full height.
        let noise = effects[2].1 * norms.transmission;
        let absorbed = 1.0 - norms.transmission;
        let in_value = if noise > 0.0 {
            noise * smaller(norms.impedance / norms.transmission * NOISE_PER_COEFFICIENT, 1.0 / norms.reaction)
        } else {
            0.0
        };
        let floors = [floors[0] + in_value, floors[1] + absorbed * noise];
        let mut value = LocalError::new(&series[0], analytic, v_bias, floors[0], effects.map(|sampling| sampling.0));
        let mut flux = LocalError::new(
            &series[1],
            analytic,
            w_bias * if panel.can_oscillate { OSCILLATORY_ROUNDING } else { 1.0 },
            floors[1],
            effects.map(|sampling| sampling.1 * norms.transmission),
        );
        value.scatter += absorbed * in_value;
        flux.truncation *= norms.transmission;
        flux.propagated *= norms.transmission;
        Self { v, w, peaks: [v_peak, w_peak], slope, series, constants, errors: [value, flux], floors }
    }

    /// Keeps what the derivative and the flux at an end need of its panel.
    #[inline(always)]
    fn keep_end(&self, mesh: &Mesh<K>, end: End, solution: &mut Piecewise) {
        let state = &mut solution.end_states[end.index()];
        let system = &mesh.ends[end.index()];
        state.offset = solution.end_data.len();
        state.flux_is_faint = state.flux.abs() <= EndState::FAINT * self.peaks[1];
        state.flux_is_zero = state.flux == 0.0 || mesh.outline.frame(end).rise == 0.0;
        state.forced = state.flux_is_faint && system.known;
        solution.end_data.extend_from_slice(&*self.slope);
        if state.forced {
            for array in [&system.a, &system.b, &(system.q * self.v - system.f)] {
                solution.end_data.extend_from_slice(&**array);
            }
        }
    }

    /// What the panel says of the derivatives of `u` and `F` at one edge.
    #[inline(always)]
    fn slopes_at<S: Simd>(
        &self,
        simd: S,
        number: usize,
        panel: &Panel<K>,
        frame: &Frame,
        (edge, state): (usize, State),
    ) -> EdgeSlopes {
        let rule = Rule::<K>::get();
        let span = &panel.span;
        let distance = [span.outer, span.inner][edge];
        let rate = span.edge_rates()[edge];
        let slopes = if edge == 0 { -rule.alternating * rule.degree_squared } else { rule.degree_squared };
        let [dv, dw] = [self.series[0].dot(simd, &slopes) / rate, self.series[1].dot(simd, &slopes) / rate];
        let scales = [frame.value_scale(distance), frame.flux_scale(distance)];
        let du = dv + frame.sigma * state.v / distance;
        let df = dw + frame.shift * dv + (frame.kappa + frame.sigma) * (state.w + frame.shift * state.v) / distance;
        let values = [span.end.sign() * du * scales[0], df * scales[1]];
        let mut readings = [EdgeReading::default(); 2];
        let mut truncation = [0.0; 2];
        for i in 0..2 {
            let steepness = (K * K) as f64 / rate * scales[i];
            truncation[i] = steepness * (self.series[i][K - 1].abs() + self.series[i][K - 2].abs());
            readings[i] = EdgeReading { value: values[i], uncertainty: steepness * SLOPE_NOISE * self.floors[i] };
        }
        let gap = blind_width::<K>() * rate;
        let effect = [gap / scales[0], gap / scales[1] * panel.norms.transmission];
        EdgeSlopes { number, readings, truncation, is_steep: span.touches_end() && frame.is_steep(), effect }
    }
}

/// The derivatives of `u` and `F` at an edge, in which a hidden jump of a term or a high power of `s` shows.
#[derive(Clone, Copy, Default)]
struct EdgeSlopes {
    number: usize,
    /// Their uncertainty is rounding alone.
    readings: [EdgeReading; 2],
    truncation: [f64; 2],
    /// A steep map may hide far more than its neighbour's truncation would excuse.
    is_steep: bool,
    /// The panel's error per unit of jump.
    effect: [f64; 2],
}

impl EdgeSlopes {
    /// Reports what may hide between two neighbours, and returns the jump in the derivative of `u`.
    fn compare<const K: usize>(&self, other: &Self, report: Report<K>) -> f64 {
        let excused = f64::from(!self.is_steep && !other.is_steep);
        let reading = |side: &Self, i: usize| EdgeReading {
            uncertainty: side.readings[i].uncertainty + excused * side.truncation[i],
            ..side.readings[i]
        };
        let jumps = [0, 1].map(|i| reading(self, i).jump_to(&reading(other, i)));
        if jumps[0] + jumps[1] > 0.0 {
            for side in [self, other] {
                let hidden = |error: f64| LocalError { truncation: error, propagated: error, ..LocalError::default() };
                let [value, flux] = [0, 1].map(|i| hidden(jumps[i] * side.effect[i]));
                report(side.number, &Local { value, flux, peaks: [0.0; 2], nodal: None });
            }
        }
        jumps[0]
    }
}

/// Receives what is found on the panel with a given number.
pub type Report<'a, const K: usize> = &'a mut dyn FnMut(usize, &Local<K>);

/// Builds the solution, and reports each panel's errors. The caller fills in the accuracy and the grid, once it has
/// freed its own arrays: a large solve needs the most memory here.
#[inline(never)]
pub fn expand<const K: usize>(mesh: &Mesh<K>, sweep: &Sweep, report: Report<K>) -> Result<Box<Piecewise>> {
    let (outline, grid) = (mesh.outline, &mesh.grid);
    let mut solution = Box::write(
        Box::new_uninit(),
        Piecewise {
            interval: outline.interval,
            frames: [*outline.frame(End::Left), *outline.frame(End::Right)],
            flux_gain: outline.flux_gain,
            order: K,
            grid: Grid::default(),
            pieces: limits::with_capacity(mesh.len())?,
            data: limits::with_capacity(2 * (K + 1) * mesh.len())?,
            // Room for one forced end keeps this within the allocator's quick sizes.
            end_data: Vec::with_capacity((END_ARRAYS + 1) * K),
            end_states: End::BOTH.map(|end| {
                let State { v, w } = sweep.states[grid.end_edge(end)];
                EndState { value: v, flux: w, term_error: outline.term_errors[end.index()], ..EndState::default() }
            }),
            hidden_kink: 0.0,
            accuracy: Accuracy::default(),
            unknown: [0.0; 2],
            has_unplaced_fronts: false,
            tolerance: 0.0,
            expansions: OnceLock::new(),
        },
    );
    with_simd!(|simd| expand_panels(simd, mesh, sweep, &mut solution, report));
    Ok(solution)
}

#[inline(always)]
fn expand_panels<S: Simd, const K: usize>(
    simd: S,
    mesh: &Mesh<K>,
    sweep: &Sweep,
    solution: &mut Piecewise,
    report: Report<K>,
) {
    let outline = mesh.outline;
    let mut before: Option<EdgeSlopes> = None;
    for number in 0..mesh.len() {
        let panel = mesh.panel(number);
        let states = sweep.states_of(mesh, number);
        let found = Expansion::new(simd, mesh, panel, states);
        let [value, flux] = found.errors;
        for i in 0..2 {
            solution.data.push(found.constants[i]);
            solution.data.extend_from_slice(&*found.series[i]);
        }
        let compliance = panel.norms.compliance;
        solution.pieces.push(Piece { value_error: value.total(), flux_error: flux.total(), compliance });
        report(number, &Local { value, flux, peaks: found.peaks, nodal: Some([&found.v, &found.w]) });
        if panel.span.touches_end() {
            found.keep_end(mesh, panel.span.end, solution);
        }
        if panel.turns > 0 {
            // Its slopes are not the equation's.
            before = None;
            continue;
        }
        let is_watched = outline.may_hide() && mesh.grid.joint_after(number) == Joint::Smooth;
        for (side, is_needed) in [(End::Left, before.is_some()), (End::Right, is_watched)] {
            if !is_needed {
                continue;
            }
            let edge = panel.span.edge_facing(side);
            let slopes = found.slopes_at(simd, number, panel, outline.frame(panel.span.end), (edge, states[edge]));
            match before.take() {
                Some(before) => solution.hidden_kink = larger(solution.hidden_kink, slopes.compare(&before, report)),
                None => before = Some(slopes),
            }
        }
    }
}
