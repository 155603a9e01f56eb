//! The derivatives at each node: of the terms in `x` exactly, and of the callbacks by differences.

use super::extrapolation::extrapolated;
use super::{Derivatives, Input, Jacobian};
use crate::discretisation::NodalValues;
use crate::elements::equations::Equations;
use crate::elements::parts::Parts;
use crate::elements::residual::Instant;
use crate::elements::space::Space;
use crate::elements::terms::Geometry;
use crate::error::{Number, Result, fail};
use crate::limits;
use crate::numerics::difference::{STEP, one_sided};
use crate::numerics::peak;
use crate::problem::{Part, Term};

/// A difference quotient below this share of the largest beside it may have the wrong sign.
const CLEAR_SIGN: f64 = 1e-5;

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
                self.probes.take(equations, space, at, &self.sizes, (input, step))?;
                self.quotients(equations, space, base, at, input, &mut found)?;
                let fields = [&found.balance, &found.flux, &found.mass];
                out.chunks_mut(len).zip(fields).for_each(|(out, field)| out.copy_from_slice(field));
                Ok(())
            })?;
            let fields = [&mut found.balance, &mut found.flux, &mut found.mass];
            fields.into_iter().zip(limit.chunks(len)).for_each(|(field, limit)| field.copy_from_slice(limit));
        } else if equations.has_parts() {
            if !self.probes.holds(input) {
                one_sided(STEP, |step| self.probes.take(equations, space, at, &self.sizes, (input, step)))?;
            }
            self.quotients(equations, space, base, at, input, &mut found)?;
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

    /// Writes the callbacks' share of the derivatives by an input that the probes hold.
    fn quotients(
        &mut self,
        equations: &Equations,
        space: &Space,
        base: &Parts,
        at: &Instant,
        input: Input,
        found: &mut Derivatives,
    ) -> Result<()> {
        let probes = &self.probes;
        let per_step = &probes.per_step[probes.column(space, 0, input)];
        if equations.callbacks.has(Part::Storage) {
            for component in 0..space.components {
                let own = space.column(component);
                let moved = &probes.stored[probes.column(space, component, input)];
                let changes = moved.iter().zip(&at.fields.stored()[own.clone()]).map(|(moved, base)| moved - base);
                for ((slope, change), per_step) in found.mass[own].iter_mut().zip(changes).zip(per_step) {
                    *slope = change * per_step;
                }
            }
            if let Input::Value(_) = input {
                limits::reserve(&mut self.storage_slopes, found.mass.len())?;
                self.storage_slopes.extend_from_slice(&found.mass);
            }
            found.mass.iter_mut().zip(space.term(Term::W)).for_each(|(slope, w)| *slope *= w);
        }
        for component in 0..space.components {
            let own = space.column(component);
            let probed = probes.column(space, component, input);
            let add = |field: &mut [f64], part: fn(&Parts) -> &Vec<f64>, weight: &dyn Fn(usize) -> f64| {
                if let (Some(moved), Some(base)) =
                    (part(&probes.parts).get(probed.clone()), part(base).get(own.clone()))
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
        if equations.extrapolation.is_some() {
            for node in (0..space.points()).filter(|&node| per_step[node].is_nan()) {
                for field in [&mut found.balance, &mut found.flux, &mut found.mass] {
                    field.iter_mut().skip(node).step_by(space.points()).for_each(|quotient| *quotient = f64::NAN);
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
