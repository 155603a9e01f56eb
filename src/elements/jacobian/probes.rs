//! The callbacks at states that are moved by one input each.
//!
//! The moved states stand side by side, so one call serves them all. In an interpreted host a call costs more than its
//! points do.

use super::extrapolation::is_rounding;
use super::{Input, LEAST_SIZE};
use crate::elements::equations::Equations;
use crate::elements::parts::Parts;
use crate::elements::residual::Instant;
use crate::elements::space::Space;
use crate::elements::terms::Geometry;
use crate::error::{Error, Result};
use crate::interrupt;
use crate::limits;
use crate::numerics::difference::{self, STEP};
use crate::problem::{Part, Points};
use std::ops::Range;

/// For a steady state, the step near `u = 0` is that for this many tolerances, but at least for the next share of the
/// size.
const SIZE_PER_TOLERANCE: f64 = 1e5;
/// See `SIZE_PER_TOLERANCE`.
const LEAST_STEADY_SIZE: f64 = 1e-5;
/// Fields of up to so many values stay in the processor's cache.
const LONGEST_BATCH: usize = 8192;

#[derive(Default)]
pub(super) struct Probes {
    /// What is moved in each copy of the points.
    inputs: Vec<Input>,
    x: Vec<f64>,
    u: Vec<f64>,
    du: Vec<f64>,
    z: Vec<f64>,
    /// The reciprocal of the step at each point. It is NaN where an extrapolated step is lost in rounding.
    pub per_step: Vec<f64>,
    pub parts: Parts,
    pub stored: Vec<f64>,
}

impl Probes {
    /// Moves every value and slope at once. If that is too much, or leaves a callback's domain, none is held.
    pub fn take_all(&mut self, equations: &Equations, space: &Space, at: &Instant, sizes: &[f64]) -> Result<()> {
        self.inputs.clear();
        if 2 * space.components * space.field_len() > LONGEST_BATCH {
            return Ok(());
        }
        self.inputs.extend((0..space.components).flat_map(|own| [Input::Value(own), Input::Slope(own)]));
        match self.evaluate(equations, space, at, sizes, STEP) {
            Err(Error::NotFinite(_) | Error::IllPosed(_)) => self.inputs.clear(),
            other => other?,
        }
        Ok(())
    }

    /// Moves one input by a relative step.
    pub fn take(
        &mut self,
        equations: &Equations,
        space: &Space,
        at: &Instant,
        sizes: &[f64],
        (input, step): (Input, f64),
    ) -> Result<()> {
        self.inputs.clear();
        self.inputs.push(input);
        self.evaluate(equations, space, at, sizes, step)
    }

    pub fn holds(&self, input: Input) -> bool {
        self.inputs.contains(&input)
    }

    /// Where a component lies in the fields, with an input that is held moved.
    pub fn column(&self, space: &Space, component: usize, input: Input) -> Range<usize> {
        let copy = self.inputs.iter().position(|&own| own == input).unwrap_or(0);
        let start = (component * self.inputs.len() + copy) * space.points();
        start..start + space.points()
    }

    fn evaluate(&mut self, equations: &Equations, space: &Space, at: &Instant, sizes: &[f64], step: f64) -> Result<()> {
        let base = at.points(space);
        let copies = self.inputs.len();
        for (repeated, field) in [(&mut self.x, base.x), (&mut self.u, base.u), (&mut self.du, base.du)] {
            repeated.clear();
            limits::reserve(repeated, copies * field.len())?;
            for column in field.chunks(space.points()) {
                (0..copies).for_each(|_| repeated.extend_from_slice(column));
            }
        }
        self.z.clear();
        self.z.extend_from_slice(base.z);
        limits::refill(&mut self.per_step, self.x.len(), 0.0)?;
        for copy in 0..copies {
            self.shift(equations, space, sizes, (self.inputs[copy], step));
        }
        interrupt::poll()?;
        equations.count_work(self.x.len());
        let points = Points { x: &self.x, t: base.t, u: &self.u, du: &self.du, z: &self.z };
        self.parts.evaluate(equations, &points)?;
        if equations.callbacks.has(Part::Storage) {
            limits::refill(&mut self.stored, self.u.len(), 0.0)?;
            self.parts.storage(equations, &points, &mut self.stored)?;
        }
        Ok(())
    }

    /// Moves an input in its copy, and notes the steps.
    fn shift(&mut self, equations: &Equations, space: &Space, sizes: &[f64], (input, step): (Input, f64)) {
        let is_extrapolated = equations.extrapolation.is_some();
        let advance = |value: &mut f64, moved: f64| {
            let before = std::mem::replace(value, moved);
            if is_extrapolated && is_rounding(moved - before, before) { f64::NAN } else { moved - before }
        };
        let steps = self.column(space, 0, input);
        match input {
            Input::Value(component) => {
                let size = least_size(equations) * sizes[component];
                let high = equations.bounds[component].high;
                let own = self.column(space, component, input);
                let minds_kinks = !equations.is_transient && !is_extrapolated;
                let per_steps = self.per_step[steps].as_chunks_mut::<2>().0;
                for (pair, per_steps) in self.u[own].as_chunks_mut::<2>().0.iter_mut().zip(per_steps) {
                    let neighbours = if minds_kinks { [pair[1], pair[0]] } else { [f64::INFINITY; 2] };
                    for ((u, neighbour), per_step) in pair.iter_mut().zip(neighbours).zip(per_steps) {
                        let [forward, backward] =
                            [step, -step].map(|step| difference::moved_beside([*u, neighbour], size, step));
                        *per_step = 1.0 / advance(u, if *u <= high && forward > high { backward } else { forward });
                    }
                }
            }
            Input::Slope(component) => {
                let size = sizes[component] / equations.model.interval.unit;
                let own = self.column(space, component, input);
                let nodes = self.du[own].iter_mut().zip(space.geometry(Geometry::PerSlope));
                for ((du, unit), per_step) in nodes.zip(&mut self.per_step[steps]) {
                    *per_step = unit / advance(du, difference::moved(*du, size, step));
                }
            }
            Input::Scalar(index) => {
                let moved = difference::moved(self.z[index], sizes[space.components + index], step);
                self.per_step[steps].fill(1.0 / advance(&mut self.z[index], moved));
            }
        }
    }
}

/// Near 0, the step in `u` is that for this share of its size. Errors below the step hide behind a kink of a callback,
/// such as a dead core has.
fn least_size(equations: &Equations) -> f64 {
    if equations.extrapolation.is_some() {
        1.0
    } else if equations.is_transient {
        LEAST_SIZE
    } else {
        (SIZE_PER_TOLERANCE * equations.model.tightest()).clamp(LEAST_STEADY_SIZE, LEAST_SIZE)
    }
}
