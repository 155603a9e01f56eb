//! Finds one eigenvalue by its index: Newton's method inside a bracket of counts, refining the mesh as it goes.

use super::bracket::{Bracket, Guess};
use super::forecast::Forecast;
use super::function;
use super::shifted::Shifted;
use super::shot::Shot;
use crate::adapt::{Marking, UNREMOVABLE_SHARE};
use crate::collocation::{Mesh, Sweep, refine};
use crate::error::{Error, Result, fail};
use crate::grid::Span;
use crate::numerics::simd::outlined;
use crate::numerics::{EPS, ROUNDINGS, add_scaled};
use crate::problem::{Equation, Tolerance};
use crate::solution::Piecewise;
use crate::{interrupt, limits};
use std::f64::consts::PI;
use std::ops::Range;

/// Shifts tried for one eigenvalue. Bisection alone would need about 60, and each hidden jump as many refinements.
const MOST_SHOTS: usize = 400;
/// The search takes no longer than this many shots on a mesh of the full budget.
const SHOTS_AT_BUDGET: usize = 20;
/// Times that a search goes on after it has settled on a neighbour of its eigenvalue.
const MOST_RETRIES: usize = 4;
/// The share of the allowed error that each of its parts aims at.
const AIM: f64 = 0.1;
/// A panel may magnify rounding by this times the tolerance, up to `LARGEST_RESPONSE`.
const RESPONSE_PER_TOLERANCE: f64 = 1e13;
/// Beyond it, the count of zeros becomes unsure.
const LARGEST_RESPONSE: f64 = 100.0;
/// In a regular spectrum, the phase grows by pi to within this share from one eigenvalue to the next.
const REGULAR_GAP: f64 = 0.05;
/// Counts that are tried past an eigenvalue, each `WIDENING` times further out.
const MOST_CONFIRMATIONS: usize = 3;
/// See `MOST_CONFIRMATIONS`.
const WIDENING: f64 = 8.0;
/// An eigenvalue near 0 counts as this share of the unit of the spectrum.
const LEAST_SIZE: f64 = 0.01;
/// A bracket narrower than this share of the correction has closed in the wrong place.
const SUSPECT_BRACKET: f64 = 0.01;
/// One step raises the phase by at most this factor, or to this multiple of what the index suggests.
const PHASE_GROWTH: f64 = 2.0;
/// A correction is trusted up to these multiples of the shift's height above the floor, and of the unit.
const TRUST: [f64; 2] = [3.0, 30.0];
/// The least and greatest tolerance of the solve that resolves the terms.
const SURVEY: [f64; 2] = [1e-12, 1e-6];
/// An eigenvalue is surely within this multiple of its estimated error.
const SURE_ERRORS: f64 = 100.0;
/// Once a mesh has grown by this factor it starts afresh, as its first panels may by now have waves enough to unwind.
const REGROWTH: f64 = 1.5;
/// A shift lies this share of the aim past the value that it tests, so that the side it is on is certain.
const OVERSHOOT: f64 = 0.75;
/// Its correction corroborates that value if it leads back to within this share of its own length.
const CORROBORATION: f64 = 0.25;
/// That angle is at most this multiple of the phase that the correction makes. A pole that passes this test is within
/// about three corrections of an eigenvalue.
const ANGLE_PER_PHASE: f64 = 10.0;
/// Beyond this index, a forecast has so many panels that it takes as long as the shots that it saves.
const LAST_PREDICTED: usize = 200;
/// It pays with up to so many panels for each eigenvalue.
const PANELS_PER_PREDICTED: usize = 3;

#[derive(Clone, Copy, PartialEq)]
pub enum Wanted {
    Value,
    /// A value near 0 whose neighbour is near too, so that the unit of the spectrum excuses no error.
    SmallValue,
    /// The function too. `gap` is the distance to the nearest other eigenvalue, or infinite if that is not yet known.
    Function {
        gap: f64,
    },
}

impl Wanted {
    fn has_function(self) -> bool {
        matches!(self, Self::Function { .. })
    }
}

pub struct Found {
    pub value: f64,
    pub error: f64,
    /// The last correction, which the function lacks.
    pub lag: f64,
    pub function: Option<Box<Piecewise>>,
}

pub struct Search<'a, const K: usize> {
    operator: Shifted<'a, K>,
    /// On the heap, as each move of its panels would take a sixth of a small stack.
    mesh: Box<Mesh<'a, K>>,
    /// The spans that resolve the terms, whatever the shift.
    first_spans: Vec<Span>,
    /// The panels that the first search from those spans ended with.
    settled_panels: Option<usize>,
    sweep: Sweep,
    forecast: Option<Forecast<'a>>,
    /// See [`Shifted::floor_and_unit`].
    scale: (f64, f64),
    /// The index and value last found, and those before.
    last: [Option<(usize, f64)>; 3],
    /// The index last found, or 0, and a shift that is surely below its eigenvalue.
    floor: (usize, f64),
    /// After one search has failed, the others are cut short.
    has_failed: bool,
    ceiling: f64,
}

impl<'a, const K: usize> Search<'a, K> {
    /// A search that takes no shift above a ceiling, which may be the threshold of a continuous spectrum.
    pub fn new(equation: &'a Equation<'a>, ceiling: f64, is_threshold: bool) -> Result<Self> {
        let mut operator = Shifted::new(equation, ceiling.min(0.0));
        operator.is_threshold = is_threshold;
        let mut mesh = outlined(|| Box::new(Mesh::empty(&equation.outline)));
        mesh.lay_out(&mut operator)?;
        let mut scale = operator.floor_and_unit();
        if scale.1.is_infinite() {
            fail!(Unsupported, "The weight w must be positive somewhere, and is 0 wherever it was sampled.");
        }
        if !(scale.0.is_finite() && scale.1.is_normal()) {
            fail!(Unsupported, "The eigenvalues are past the range of doubles. Rescale w, or x.");
        }
        // The count needs the terms resolved even where the eigenfunction in hand is small. A solve below the
        // spectrum, with `w` for its source, depends on them everywhere.
        if equation.outline.may_hide() && !is_threshold {
            operator.lambda = scale.0.min(ceiling) - scale.1;
            operator.loaded = true;
            let tolerance = Tolerance::relative(equation.problem.tolerance.relative.clamp(SURVEY[0], SURVEY[1]));
            mesh.refactor(&mut operator)?;
            match refine(&mut mesh, &mut operator, &equation.outline.boundaries, &tolerance) {
                Ok(_) | Err(Error::IllPosed(_)) => (operator.loaded, scale) = (false, operator.floor_and_unit()),
                Err(error) => return Err(error),
            }
        }
        // Each shift finds some panel near a resonance. Where there are digits to spare, cutting them all is a waste.
        mesh.largest_response = (RESPONSE_PER_TOLERANCE * equation.problem.tolerance.relative)
            .clamp(mesh.largest_response, LARGEST_RESPONSE);
        let mut first_spans = limits::with_capacity(mesh.len())?;
        first_spans.extend((0..mesh.len()).map(|number| mesh.panel(number).span));
        Ok(Self {
            operator,
            mesh,
            first_spans,
            settled_panels: None,
            sweep: Sweep::default(),
            forecast: None,
            scale,
            last: [None; 3],
            floor: (0, f64::NEG_INFINITY),
            has_failed: false,
            ceiling,
        })
    }

    /// Prepares to find all of these indices.
    pub fn predict(&mut self, indices: Range<usize>) -> Result<()> {
        let end = indices.end.min(LAST_PREDICTED);
        let most_panels = PANELS_PER_PREDICTED * end.saturating_sub(indices.start);
        if most_panels > self.first_spans.len() + PANELS_PER_PREDICTED {
            let top = self.operator.with_phase(PI * (end + 1) as f64, self.scale).min(self.ceiling);
            self.forecast = Forecast::new(self.operator.equation, &self.first_spans, [self.scale.0, top], most_panels)?;
        }
        Ok(())
    }

    /// The predicted eigenvalue that is nearer to a guess than any other should be.
    fn predicted(&self, guess: f64) -> Option<f64> {
        let root = self.forecast.as_ref()?.root_near(guess)?;
        ((self.operator.phase(root) - self.operator.phase(guess)).abs() < 0.5 * PI).then_some(root)
    }

    /// The error that each part of an eigenvalue's aims at, and the size that it is relative to.
    fn aim(&self, (index, value): (usize, f64), wanted: Wanted) -> (f64, f64) {
        // The usual gap bounds what is asked for near 0, and is what a function's error is measured against.
        let size = match wanted {
            Wanted::Function { gap } => gap.min(value.abs().max(self.scale.1) / (index + 1) as f64),
            Wanted::Value => value.abs().max(LEAST_SIZE * self.scale.1),
            Wanted::SmallValue => value.abs().max(EPS * self.scale.1),
        };
        let problem = self.operator.equation.problem;
        let magnification = if wanted.has_function() { function::spread_of_gains(problem) } else { 1.0 };
        (AIM * problem.tolerance.allowed(size) / magnification, size)
    }

    /// A guess at the eigenvalue so many indices above a known one.
    fn indices_above(&self, from: f64, indices: f64) -> f64 {
        self.operator.with_phase((self.operator.phase(from) + PI * indices).max(0.0), self.scale)
    }

    fn first_guess(&self, index: usize) -> f64 {
        let Some((known, value)) = self.last[0] else {
            return self.operator.with_phase(PI * (index as f64 + 0.5), self.scale);
        };
        // In a regular spectrum, the last gaps in phase predict the next better than pi does.
        let phase = self.operator.phase(value);
        let earlier = [1, 2].map(|back| {
            let found = self.last[back].filter(|&(earlier, _)| earlier + back == known);
            found.map_or(f64::NAN, |(_, value)| self.operator.phase(value))
        });
        let gaps = [phase - earlier[0], earlier[0] - earlier[1]];
        let gap = match gaps.map(|gap| (gap / PI - 1.0).abs() < REGULAR_GAP) {
            [true, true] => 2.0 * gaps[0] - gaps[1],
            [true, false] => gaps[0],
            [false, _] => PI,
        };
        self.operator.with_phase((phase + gap * (index as f64 - known as f64)).max(0.0), self.scale)
    }

    /// The number of eigenvalues below a shift. The mesh is refined until its error is well below the distance to the
    /// nearest, so only those within rounding of the shift may be counted or not.
    pub fn count(&mut self, lambda: f64) -> Result<usize> {
        self.operator.may_unwind = true;
        let mut refinement = Marking::new(self.mesh.budget);
        loop {
            let shot = self.shoot(lambda)?;
            let (_, mut errors) = shot.expand(&self.mesh, &self.sweep, shot.correction.abs(), false)?;
            let share = self.removable(&mut errors.panels) / shot.correction.abs();
            match (share > AIM * AIM).then(|| refinement.mark(&errors.panels, share)).flatten() {
                Some(marks) => self.mesh.split(&mut self.operator, &marks)?,
                None => return Ok(shot.below),
            }
        }
    }

    /// Drops the errors of the panels that cannot be split, and sums the others.
    fn removable(&self, errors: &mut [f64]) -> f64 {
        errors.iter_mut().enumerate().for_each(|(number, error)| *error *= f64::from(self.mesh.can_split(number)));
        errors.iter().sum()
    }

    fn shoot(&mut self, lambda: f64) -> Result<Shot> {
        interrupt::poll()?;
        self.operator.lambda = lambda;
        self.mesh.refactor(&mut self.operator)?;
        Shot::take(&self.mesh, &self.operator, &mut self.sweep)
    }

    /// Whether eigenvalue `index` lies between the shift of a shot and a little beyond its correction. Returns how far
    /// beyond. Two eigenvalues may be so close that the correction cannot tell which it has found.
    fn confirm(
        &mut self,
        (index, bracket): (usize, &mut Bracket),
        shot: &Shot,
        value: f64,
        mut margin: f64,
    ) -> Result<Option<f64>> {
        let upward = shot.below <= index;
        for _ in 0..MOST_CONFIRMATIONS {
            let shift = if upward { value + margin } else { value - margin };
            let is_below = self.shoot(shift)?.below <= index;
            bracket.record(shift, is_below, 0.0, self.mesh.len());
            if is_below != upward {
                return Ok(Some(margin));
            }
            if shot.nearest() != index as f64 {
                break;
            }
            margin *= WIDENING;
        }
        Ok(None)
    }

    /// Whether a short correction means that an eigenvalue is near. It is also short at a pole of the mismatch, which
    /// lies between any two. Toward an eigenvalue the angle between the solutions closes at about the rate of the phase,
    /// and toward a pole it does not close.
    fn is_near_root(&self, shot: &Shot, index: usize, lambda: f64) -> bool {
        let phase_rate = 0.5 * PI * (index + 1) as f64 / (lambda - self.scale.0).max(self.scale.1);
        shot.sine <= ANGLE_PER_PHASE * phase_rate * shot.correction.abs()
    }

    /// Goes back to the first spans if the mesh has grown much since it last did.
    fn coarsen(&mut self, lambda: f64) -> Result<()> {
        if self.settled_panels.is_some_and(|settled| self.mesh.len() as f64 > REGROWTH * settled as f64) {
            self.settled_panels = None;
            self.operator.lambda = lambda;
            self.operator.clear();
            self.mesh.lay_on(&mut self.operator, &self.first_spans)?;
        }
        Ok(())
    }

    /// Finds an eigenpair again with every panel halved, so that nothing rounds as before. The mesh is then put back.
    pub fn find_on_other_nodes(&mut self, index: usize, wanted: Wanted) -> Result<Found> {
        let spans = limits::copied(self.mesh.grid.spans())?;
        let budget = self.mesh.budget;
        self.mesh.budget += spans.len();
        self.mesh.subdivide(&mut self.operator, |_| 2)?;
        let found = self.find(index, wanted)?;
        self.operator.clear();
        self.mesh.lay_on(&mut self.operator, &spans)?;
        self.mesh.budget = budget;
        Ok(found)
    }

    pub fn find(&mut self, index: usize, wanted: Wanted) -> Result<Found> {
        let with_function = wanted.has_function();
        let mut lambda = self.first_guess(index).min(self.ceiling);
        let mut tested = f64::NAN;
        if let Some(root) = self.predicted(lambda) {
            let overshoot = if with_function { 0.0 } else { OVERSHOOT * self.aim((index, root), wanted).0 };
            tested = root;
            lambda = (root + overshoot).min(self.ceiling);
        }
        self.operator.may_unwind = !with_function;
        if !with_function {
            self.coarsen(lambda)?;
        }
        // Between far walls the unit is tiny, and says nothing of the eigenvalues below a continuous spectrum.
        let depth = if self.ceiling.is_finite() { (self.ceiling - self.scale.0).abs() } else { 0.0 };
        let stride = self.scale.1.max(LEAST_SIZE * depth / ((index + 1) as f64).powi(2));
        let floor = if self.floor.0 <= index { self.floor.1 } else { f64::NEG_INFINITY };
        let mut bracket = Bracket::new(stride, [floor, self.ceiling]);
        let mut refinement = Marking::new(self.mesh.budget);
        let mut retries = 0;
        let most_effort = self.mesh.effort + SHOTS_AT_BUDGET * self.mesh.budget;
        for shots in 1.. {
            let is_last = shots == MOST_SHOTS || self.mesh.effort > most_effort || self.has_failed;
            let shot = self.shoot(lambda)?;
            if shot.correction.is_nan() {
                fail!(
                    Unsupported,
                    "The eigenfunctions span more than the range of doubles, as strong convection makes them. Write \
                    u = v exp(integral of c/2p), which removes c."
                );
            }
            let value = lambda + shot.correction;
            let step = shot.correction.abs();
            // Below the floor, a long correction that points further down leads to no eigenvalue, and its error means
            // nothing. The count of 0 rests on signs alone, and so holds on any mesh.
            let depth = self.scale.0 - lambda;
            if shot.nearest() < 0.0 && self.scale.1 < depth && depth < step && !is_last {
                bracket.raise_floor(lambda);
                let guess = self.indices_above(self.scale.0, index as f64 + 0.5);
                (lambda, tested) = (bracket.choose(lambda, Guess::Far([guess; 2]), false), f64::NAN);
                continue;
            }
            let panels = self.mesh.len();
            let (aim, size) = self.aim((index, value), wanted);
            let (_, mut errors) = shot.expand(&self.mesh, &self.sweep, size, with_function)?;
            errors.rounding += self.mesh.outline.power_error() * ((lambda - self.scale.0).abs() + PI * self.scale.1);

            let error = errors.truncation + errors.rounding + EPS * lambda.abs();

            // A function is measured against its own peak, even where its weight keeps it out of the eigenvalue.
            add_scaled(&mut errors.panels, size, &errors.of_function);
            let removable = self.removable(&mut errors.panels);
            let is_coarse = removable > aim.max(AIM * step).max(UNREMOVABLE_SHARE * (error - removable));
            let marks = is_coarse.then(|| refinement.mark(&errors.panels, error.max(removable) / size)).flatten();
            let refining = marks.is_some();
            // Where two eigenvalues are equal to rounding, the counts may pin the value before the corrections do.
            let is_pinned =
                bracket.width() <= ROUNDINGS * (errors.rounding + EPS * lambda.abs()) && bracket.width() < step;
            let (value, step) = if is_pinned { (lambda, bracket.width()) } else { (value, step) };
            let settled = !refining
                && step
                    <= error.max(if with_function { AIM * aim } else { aim }).max(if is_pinned { step } else { 0.0 });
            if settled || is_last {
                let function = if with_function {
                    Some(function::normalise(&self.mesh, self.operator.equation, &shot, &mut self.sweep)?)
                } else {
                    None
                };
                // If a shot agrees with the last or with the forecast, the count just past that value gives its index.
                let is_corroborated = shot.nearest() == index as f64
                    && self.is_near_root(&shot, index, lambda)
                    && !is_pinned
                    && (value - tested).abs() + error <= CORROBORATION * step;
                let margin = if is_corroborated {
                    Some((1.0 + CORROBORATION) * step)
                } else {
                    self.confirm((index, &mut bracket), &shot, value, step + 0.5 * error)?
                };
                // A count that changes only further out belongs to a close neighbour, which is worth a new search.
                let is_neighbour = margin.is_some_and(|margin| margin + error > (aim / AIM).max(2.0 * (step + error)));
                retries += usize::from(is_neighbour);
                if (margin.is_some() && (!is_neighbour || retries > MOST_RETRIES)) || is_last {
                    self.last = [Some((index, value)), self.last[0], self.last[1]];
                    self.settled_panels.get_or_insert(self.mesh.len());
                    self.has_failed = margin.is_none();
                    let error = margin.map_or(f64::INFINITY, |margin| margin + error);
                    self.floor = (index, value - SURE_ERRORS * error - LEAST_SIZE * stride);
                    return Ok(Found { value, error, lag: step, function });
                }
            } else if let Some(marks) = &marks {
                self.mesh.split(&mut self.operator, marks)?;
            }

            bracket.record(lambda, shot.below <= index, if 2.0 * error < step { 0.0 } else { 2.0 * error }, panels);
            if bracket.width() < (2.0 * error).max(SUSPECT_BRACKET * step) {
                bracket.forget_other_meshes(self.mesh.len());
            }
            // Far from an eigenvalue, the correction may be far too long.
            let reach = TRUST[0] * (lambda - self.scale.0).abs() + TRUST[1] * self.scale.1;
            let value = value.min(lambda + reach).max(lambda - reach);
            let guess = if shot.nearest() == index as f64 {
                Guess::Near(value)
            } else {
                // Where eigenvalues cluster, a step by the phase overshoots and the nearest one is the better guide.
                let by_phase = self.indices_above(value, index as f64 - shot.nearest());
                Guess::Far([by_phase, if settled { by_phase } else { value }])
            };
            let next = bracket.choose(lambda, guess, refining);
            // A shift far up the spectrum would need a fine mesh, however briefly.
            let most_phase = PHASE_GROWTH * self.operator.phase(lambda).max(PI * (index + 2) as f64);
            let is_too_high = next - lambda > step.min(aim) && self.operator.phase(next) > most_phase;
            lambda =
                if is_too_high { self.operator.with_phase(most_phase, self.scale).clamp(lambda, next) } else { next };
            tested = lambda;
            let overshoot = OVERSHOOT * aim;
            let is_visible = errors.rounding + EPS * lambda.abs() < CORROBORATION * overshoot;
            if lambda == value && is_visible && !with_function && !settled && bracket.holds(lambda + overshoot) {
                lambda += overshoot;
            }
        }
        unreachable!("the last shot returns")
    }
}
