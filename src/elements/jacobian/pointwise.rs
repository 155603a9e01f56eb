//! The derivatives at each node: of the terms in `x` exactly, and of the callbacks by differences.

use super::extrapolation::{extrapolated, is_rounding};
use super::{Derivatives, Input, Jacobian, LEAST_SIZE};
use crate::discretisation::NodalValues;
use crate::elements::equations::Equations;
use crate::elements::parts::Parts;
use crate::elements::residual::Instant;
use crate::elements::space::Space;
use crate::elements::terms::Geometry;
use crate::error::{Number, Result, fail};
use crate::interrupt;
use crate::limits;
use crate::numerics::difference::{self, STEP, one_sided};
use crate::numerics::peak;
use crate::problem::{Part, Points, Term};

/// A difference quotient below this share of the largest beside it may have the wrong sign.
const CLEAR_SIGN: f64 = 1e-5;
/// For a steady state, the step near `u = 0` is that for this many tolerances, but at least for the next share of the
/// size.
const SIZE_PER_TOLERANCE: f64 = 1e5;
/// See `SIZE_PER_TOLERANCE`.
const LEAST_STEADY_SIZE: f64 = 1e-5;

impl Jacobian {
    /// Leaves the derivatives by a slope in `by_slope`, and any others in `by_value`.
    pub(super) fn differentiate(
        &mut self,
        equations: &Equations,
        space: &Space,
        base: &Parts,
        at: &Instant,
        input: Input,
    ) -> Result<()> {
        let mut found =
            std::mem::take(if matches!(input, Input::Slope(_)) { &mut self.by_slope } else { &mut self.by_value });
        for field in [&mut found.balance, &mut found.flux, &mut found.mass] {
            limits::refill(field, space.field_len(), 0.0)?;
        }
        if let Some(first) = equations.extrapolation.filter(|_| equations.has_parts()) {
            let len = space.field_len();
            let limit = extrapolated(3 * len, first, &mut |step, out| {
                [&mut found.balance, &mut found.flux, &mut found.mass].into_iter().for_each(|field| field.fill(0.0));
                self.difference(equations, space, base, at, (input, step), &mut found)?;
                let fields = [&found.balance, &found.flux, &found.mass];
                out.chunks_mut(len).zip(fields).for_each(|(out, field)| out.copy_from_slice(field));
                Ok(())
            })?;
            let fields = [&mut found.balance, &mut found.flux, &mut found.mass];
            fields.into_iter().zip(limit.chunks(len)).for_each(|(field, limit)| field.copy_from_slice(limit));
        } else if equations.has_parts() {
            one_sided(STEP, |step| self.difference(equations, space, base, at, (input, step), &mut found))?;
        }
        let add = |field: &mut [f64], component: usize, sign: f64, term: Term, factor: &[f64]| {
            for i in space.column(component) {
                field[i] += sign * space.term(term)[i] * factor.get(i).unwrap_or(&1.0);
            }
        };
        match input {
            Input::Value(component) => {
                add(&mut found.balance, component, 1.0, Term::Q, &[]);
                if !equations.callbacks.has(Part::Storage) {
                    add(&mut found.mass, component, 1.0, Term::W, &base.capacity);
                }
            }
            Input::Slope(component) => {
                add(&mut found.balance, component, 1.0, Term::C, &[]);
                add(&mut found.flux, component, -1.0, Term::P, &base.conductivity);
            }
            Input::Scalar(_) => {}
        }
        *if matches!(input, Input::Slope(_)) { &mut self.by_slope } else { &mut self.by_value } = found;
        Ok(())
    }

    /// Writes the callbacks' share of the derivatives by one input.
    fn difference(
        &mut self,
        equations: &Equations,
        space: &Space,
        base: &Parts,
        at: &Instant,
        (input, step): (Input, f64),
        found: &mut Derivatives,
    ) -> Result<()> {
        let points = at.points(space);
        let count = space.points();
        // Errors below the step hide behind a kink of a callback, such as a dead core has.
        let least_size = if equations.extrapolation.is_some() {
            1.0
        } else if equations.is_transient {
            LEAST_SIZE
        } else {
            (SIZE_PER_TOLERANCE * equations.model.tightest()).clamp(LEAST_STEADY_SIZE, LEAST_SIZE)
        };
        let (original, moved_inputs, size) = match input {
            Input::Value(component) => (points.u, space.column(component), least_size * self.sizes[component]),
            Input::Slope(component) => {
                (points.du, space.column(component), self.sizes[component] / equations.model.interval.unit)
            }
            Input::Scalar(index) => (points.z, index..index + 1, self.sizes[space.components + index]),
        };
        self.inputs.clear();
        limits::reserve(&mut self.inputs, original.len() + count)?;
        self.inputs.extend_from_slice(original);
        let high = if let Input::Value(component) = input { equations.bounds[component].high } else { f64::INFINITY };
        for value in &mut self.inputs[moved_inputs.clone()] {
            let forward = difference::moved(*value, size, step);
            *value = if *value <= high && forward > high { difference::moved(*value, size, -step) } else { forward };
        }
        // The reciprocals of the steps follow the inputs.
        for node in 0..count {
            let index = moved_inputs.start + node.min(moved_inputs.len() - 1);
            let unit = if let Input::Slope(_) = input { space.geometry(Geometry::PerSlope)[node] } else { 1.0 };
            self.inputs.push(unit / (self.inputs[index] - original[index]));
        }
        let (inputs, per_step) = self.inputs.split_at(original.len());
        let points = match input {
            Input::Value(_) => Points { u: inputs, ..points },
            Input::Slope(_) => Points { du: inputs, ..points },
            Input::Scalar(_) => Points { z: inputs, ..points },
        };
        interrupt::poll()?;
        equations.count_work(count);
        self.moved.evaluate(equations, &points)?;
        if equations.callbacks.has(Part::Storage) {
            self.moved.storage(equations, &points, &mut found.mass)?;
            let changes = found.mass.iter_mut().zip(at.fields.stored()).zip(per_step.iter().cycle());
            changes.for_each(|((moved, base), per_step)| *moved = (*moved - base) * per_step);
            if let Input::Value(_) = input {
                limits::reserve(&mut self.storage_slopes, found.mass.len())?;
                self.storage_slopes.extend_from_slice(&found.mass);
            }
            found.mass.iter_mut().zip(space.term(Term::W)).for_each(|(slope, w)| *slope *= w);
        }
        let moved = &self.moved;
        for component in 0..space.components {
            let own = space.column(component);
            let add = |field: &mut [f64], part: fn(&Parts) -> &Vec<f64>, weight: &dyn Fn(usize) -> f64| {
                if let (Some(moved), Some(base)) = (part(moved).get(own.clone()), part(base).get(own.clone()))
                    && moved != base
                {
                    for (node, sum) in field[own.clone()].iter_mut().enumerate() {
                        *sum += weight(node) * ((moved[node] - base[node]) * per_step[node]);
                    }
                }
            };
            let p = &space.term(Term::P)[own.clone()];
            let w = &space.term(Term::W)[own.clone()];
            let slope = &at.fields.slope[own.clone()];
            let rate = &at.rate[own.clone()];
            let volume = space.geometry(Geometry::Volume);
            let section = space.geometry(Geometry::Section);
            add(&mut found.balance, |parts| &parts.reaction, &|node| w[node]);
            add(&mut found.balance, |parts| &parts.capacity, &|node| w[node] * rate[node]);
            add(&mut found.balance, |parts| &parts.source, &|node| -volume[node]);
            add(&mut found.flux, |parts| &parts.conductivity, &|node| -p[node] * slope[node]);
            add(&mut found.flux, |parts| &parts.added_flux, &|node| section[node]);
        }
        for node in (0..count).filter(|_| equations.extrapolation.is_some()) {
            let index = moved_inputs.start + node.min(moved_inputs.len() - 1);
            if is_rounding(inputs[index] - original[index], original[index]) {
                for field in [&mut found.balance, &mut found.flux, &mut found.mass] {
                    field.iter_mut().skip(node).step_by(count).for_each(|quotient| *quotient = f64::NAN);
                }
            }
        }
        Ok(())
    }

    /// Refuses a component whose flux runs up its own gradient, unless another's flux depends on that gradient too.
    pub(super) fn check_forward(&self, equations: &Equations, space: &Space, t: f64, component: usize) -> Result<()> {
        let own = space.column(component);
        let flux = &self.by_slope.flux[own.clone()];
        let mass = &self.by_value.mass[own.clone()];
        let is_backward = |node: &usize| flux[*node] * mass[*node] > 0.0;
        if !(0..flux.len()).fold(false, |any, node| any | is_backward(&node)) {
            return Ok(());
        }
        let flux_noise = CLEAR_SIGN * peak(flux);
        let mass_noise = CLEAR_SIGN * peak(mass);
        let is_alone = self.by_slope.flux.iter().enumerate().all(|(i, &flux)| flux == 0.0 || own.contains(&i));
        let is_clear = |&node: &usize| is_alone && flux[node].abs() > flux_noise && mass[node].abs() > mass_noise;
        if let Some(node) = (0..flux.len()).filter(is_backward).find(is_clear) {
            let name = equations.model.name(component);
            let x = Number(space.geometry(Geometry::X)[node]);
            let t = Number(t);
            fail!(
                IllPosed,
                "Diffusion runs backward at x = {x:.6} and t = {t:.6}: the flux of {name} runs up its gradient, or its capacity is \
                 negative. Check the signs of p, w and the callbacks."
            );
        }
        Ok(())
    }
}
