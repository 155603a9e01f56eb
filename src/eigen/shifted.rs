//! The operator with `q - lambda w` in place of `q`, and the phase of its oscillation.

use super::ladder::cancels;
use super::wave::Wave;
use crate::collocation::{Cache, Operator, PHASE_PER_NODE, Sampled, System};
use crate::error::{Number, Result, fail};
use crate::grid::{End, Nodes, Span};
use crate::limits;
use crate::numerics::simd::{SCALAR, Simd, larger, smaller, with_simd};
use crate::numerics::{EPS, HIGH, Nodal, Rule};
use crate::problem::{Equation, Outline, Term};

/// The decay, in powers of e per node, that a panel with a turning point may hold. Its zeros are counted at its
/// nodes, so its free solutions must be resolved.
const DECAY_PER_NODE: f64 = 0.5;
/// And the decay on a panel that holds a whole well. Free solutions are joined at edges, and deeper in a barrier their
/// mismatch says little of the distance to an eigenvalue.
const DECAY_AROUND_WELL: f64 = 2.0;
/// How closely a guess matches the phase that was asked for.
const PHASE_SLACK: f64 = 1e-6;
/// A trial is raised by this factor at a time, which doubles the phase.
const EXPANSION: f64 = 4.0;
/// A trial lies at least this share above the floor, so that rounding does not swallow the rise.
const LEAST_RISE: f64 = 1e-9;
/// Steps of the secant method, of which every third is a bisection.
const MOST_SECANT_STEPS: usize = 30;
/// A source vanishes at a wall with this power.
const TAPER_POWER: i32 = 8;
/// The powers of e by which convection may change the symmetrising weight on a panel. The estimate takes its largest
/// value.
const LARGEST_DRIFT: f64 = 6.0;
/// The factor by which `1/p` may vary on a panel toward a wall. More could spoil the count where no function shows it.
const STEEPEST_COMPLIANCE: f64 = 1e5;
/// The share of the tolerance by which taking turns out of a panel may change `q - lambda w`.
const SLACK_SHARE: f64 = 0.01;
/// The least and greatest such change. Rounding makes the first, and the count of zeros needs the second.
const SLACK: [f64; 2] = [32.0 * EPS, 1e-9];
/// An irregular oscillation with more than this phase per node may have a regular part with enough waves.
const HALVED_PHASE_PER_NODE: f64 = 2.5;
/// Beyond this phase, rounding would blur the count of zeros.
const MOST_PHASE: f64 = 1e6;
/// At the threshold, wells are made shallower by this share, so that rounding does not turn a resonance into an eigenvalue.
const RESONANCE_MARGIN: f64 = 1e-12;
/// The factor by which the radius may grow on a panel. Beyond, the nodes may miss the solution that is singular at the
/// centre.
const WIDEST_RADII: f64 = 16.0;

pub struct Shifted<'a, const K: usize> {
    pub equation: &'a Equation<'a>,
    pub lambda: f64,
    /// Whether `lambda` is the threshold of a continuous spectrum. Far out, the rounding of `q - lambda w` would then
    /// outweigh diffusion, so it is taken to be 0.
    pub is_threshold: bool,
    /// Whether to take `w` for a right-hand side.
    pub loaded: bool,
    /// Whether the solution is wanted at the edges of panels only, so that turns may be taken out.
    pub may_unwind: bool,
    pub cache: Cache<K>,
    /// On each slot whose panel has turns taken out.
    pub waves: Vec<Wave>,
    /// The [`potential`] on each slot.
    potentials: Vec<Nodal<K>>,
}

/// What `lambda w` must exceed for solutions to oscillate. Convection raises it. By Hardy's inequality, a well that is
/// no deeper than `p / (4 d^2)` at a distance `d` from an end holds no oscillation.
fn potential<const K: usize>(system: &System<K>, nodes: &Nodes<K>) -> Nodal<K> {
    let hardy = nodes.measure(SCALAR, -1.0).map(|rate| 0.25 * rate * rate) / system.a;
    let well = system.q.zip(hardy, |q, hardy| if q < 0.0 { smaller(q + hardy, 0.0) } else { q });
    well + system.b.zip(system.a, |b, a| if b == 0.0 { 0.0 } else { 0.25 * b * b / a })
}

impl<const K: usize> Operator<K> for Shifted<'_, K> {
    fn fill(&mut self, slot: usize, span: &Span, system: &mut System<K>) -> Result<()> {
        let is_fresh = self.cache.refresh(slot, self.equation, span)?;
        let Sampled { system: stated, weight, nodes } = &self.cache.slots()[slot];
        if is_fresh && let Some(node) = weight.iter().position(|&w| w < 0.0) {
            let x = Number(self.equation.outline.interval.position(span.end, nodes.distance()[node]));
            fail!(Unsupported, "The weight w must be positive or 0, and is negative near x = {x:.6}.");
        }
        if is_fresh {
            limits::reserve(&mut self.potentials, 1)?;
            self.potentials.resize(self.potentials.len().max(slot + 1), Nodal::ZERO);
            self.potentials[slot] = potential(stated, nodes);
            limits::reserve(&mut self.waves, 1)?;
            self.waves.resize(self.potentials.len(), Wave::default());
        }
        with_simd!(|_simd| {
            let shift = *weight * self.lambda;
            system.copy(stated);
            system.cancelled = system.q.abs().zip(shift.abs(), smaller) * 2.0;
            system.q = match self.is_threshold {
                false => system.q - shift,
                true => system.q.zip(shift, |q, shift| match cancels(q, shift) {
                    true => 0.0,
                    false => q - shift + RESONANCE_MARGIN * (q - shift).abs().min(q.abs()),
                }),
            };
            system.f = Nodal::ZERO;
        });
        if self.loaded {
            system.f = *weight * taper(&self.equation.outline, nodes);
        }
        system.sampling.iter_mut().for_each(|sampling| sampling.spend_weight(Term::Q, self.lambda.abs()));
        Ok(())
    }

    fn unwind(&mut self, slot: usize, system: &mut System<K>) -> bool {
        if K != HIGH || !self.may_unwind || system.rough {
            return false;
        }
        let slack = (SLACK_SHARE * self.equation.problem.tolerance.relative).clamp(SLACK[0], SLACK[1]);
        with_simd!(|simd| {
            let phase = root_integral(simd, -(system.a * system.q) - system.b * system.b * 0.25);
            if !(PHASE_PER_NODE * K as f64..MOST_PHASE).contains(&phase) {
                return false;
            }
            let wave = Wave::unwind(simd, system, &self.cache.slots()[slot].weight, slack);
            self.waves[slot] = wave.unwrap_or_default();
            wave.is_none() && phase > HALVED_PHASE_PER_NODE * K as f64
        })
    }

    fn objects(&self, span: &Span, system: &System<K>) -> bool {
        with_simd!(|simd| {
            let squared = system.a * system.q + system.b * system.b * 0.25;
            let encloses_well = squared[0] > 0.0 && squared[K - 1] > 0.0;
            let most_decay = if encloses_well { DECAY_AROUND_WELL } else { DECAY_PER_NODE * K as f64 };
            let turns = squared.min(simd) < 0.0 && root_integral(simd, squared) > most_decay;
            let outline = &self.equation.outline;
            let end = &outline.ends[span.end.index()];
            // No cut would resolve a singular flow on the panel at the end.
            let drifts = end.drift == 0.0 && !end.is_irregular() && 2.0 * system.b.abs().min(simd) > LARGEST_DRIFT;
            let is_steep =
                outline.walls[span.end.index()] > 0.0 && system.a.max(simd) > STEEPEST_COMPLIANCE * system.a.min(simd);
            let radius = outline.interval.a / outline.interval.unit;
            let nears_centre = outline.interval.geometry > 0.0
                && span.end == End::Left
                && radius > 0.0
                && span.inner + radius > WIDEST_RADII * (span.outer + radius);
            !self.loaded && (turns || drifts || is_steep || nears_centre)
        })
    }
}

/// A factor on a source that lets it fade toward the walls, so that it makes no layer at them.
fn taper<const K: usize>(outline: &Outline, nodes: &Nodes<K>) -> Nodal<K> {
    let [own, other] = [nodes.span.end, nodes.span.end.other()].map(|end| outline.walls[end.index()]);
    nodes
        .distance()
        .map(|d| ((1.0 - own / d).max(0.0) * (1.0 - other / (outline.interval.length - d))).powi(TAPER_POWER))
}

/// The integral of the square root of the positive part.
#[inline(always)]
fn root_integral<S: Simd, const K: usize>(simd: S, squared: Nodal<K>) -> f64 {
    squared.map(|z| larger(0.0, z).sqrt()).dot(simd, &Rule::<K>::get().weight)
}

impl<'a, const K: usize> Shifted<'a, K> {
    pub fn new(equation: &'a Equation<'a>, lambda: f64) -> Self {
        Self {
            equation,
            lambda,
            is_threshold: false,
            loaded: false,
            may_unwind: false,
            cache: Cache::new(),
            waves: Vec::new(),
            potentials: Vec::new(),
        }
    }

    /// Forgets the samples, for a mesh that starts afresh.
    pub fn clear(&mut self) {
        self.cache.clear();
        self.potentials.clear();
    }

    /// The WKB phase over the whole interval. It grows by about pi from one eigenvalue to the next.
    pub fn phase(&self, lambda: f64) -> f64 {
        with_simd!(|simd| {
            let mut phase = 0.0;
            for (Sampled { system, weight, .. }, potential) in self.cache.slots().iter().zip(&self.potentials) {
                phase += root_integral(simd, system.a * (*weight * lambda - *potential));
            }
            phase
        })
    }

    /// The least potential over `w`, at which the phase is 0, and the rise of `lambda` that would give a phase of 1 if
    /// that ratio were constant.
    pub fn floor_and_unit(&self) -> (f64, f64) {
        let mut floor = f64::INFINITY;
        let mut length = 0.0;
        for (Sampled { system, weight, .. }, potential) in self.cache.slots().iter().zip(&self.potentials) {
            floor = (*potential / *weight)
                .iter()
                .filter(|ratio| ratio.is_finite())
                .fold(floor, |floor, &ratio| ratio.min(floor));
            length += root_integral(SCALAR, system.a * *weight);
        }
        (floor, 1.0 / (length * length))
    }

    /// The `lambda` at which the phase is about this.
    pub fn with_phase(&self, phase: f64, (floor, unit): (f64, f64)) -> f64 {
        let mut low = (floor, 0.0);
        let mut high = (floor + unit * phase * phase, 0.0);
        for _ in 0..f64::MAX_EXP {
            high.1 = self.phase(high.0);
            if high.1 >= phase - PHASE_SLACK || high.1.is_nan() {
                break;
            }
            low = high;
            high.0 = floor + (EXPANSION * (high.0 - floor)).max(floor.abs() * LEAST_RISE);
        }
        for step in 0..MOST_SECANT_STEPS {
            if (high.1 - phase).abs() <= PHASE_SLACK {
                break;
            }
            let share =
                if step % 3 == 2 { 0.5 } else { (phase * phase - low.1 * low.1) / (high.1 * high.1 - low.1 * low.1) };
            let lambda = low.0 + share * (high.0 - low.0);
            let found = (lambda, self.phase(lambda));
            (low, high) = if found.1 < phase - PHASE_SLACK { (found, high) } else { (low, found) };
        }
        high.0
    }
}
