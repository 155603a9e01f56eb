//! Calls the functions of `x`, time and the unknowns, and learns the range of `u` in which they are valid.

use super::equations::{Equations, Offence};
use super::range::Bounds;
use crate::error::{Error, Number, Result, fail};
use crate::limits;
use crate::numerics::simd::with_simd;
use crate::problem::{Part, Points, SharedStateFunction, left_range};

/// Halvings that find the edge of a callback's domain to rounding.
const BISECTIONS: usize = 60;
/// A conductivity vanishes at a value of `u` if it is below this share of what it is further in.
const VANISHING: f64 = 1e-9;

/// The callbacks' values at some points, as fields. One that is not set is empty.
#[derive(Clone, Default)]
pub struct Parts {
    pub conductivity: Vec<f64>,
    pub added_flux: Vec<f64>,
    pub source: Vec<f64>,
    pub capacity: Vec<f64>,
    pub reaction: Vec<f64>,
    /// What the callbacks are shown of `u`.
    seen: Vec<f64>,
    /// The conductivity without margins.
    sharp: Vec<f64>,
}

/// Writes `u` as `show` changes it, if any component is bounded.
#[inline(always)]
fn shown<'s>(
    equations: &Equations,
    u: &'s [f64],
    seen: &'s mut Vec<f64>,
    show: impl Fn(&Bounds, f64, f64) -> f64,
) -> Result<&'s [f64]> {
    if equations.bounds.iter().all(Bounds::is_unbounded) {
        return Ok(u);
    }
    limits::refill(seen, u.len(), 0.0)?;
    let count = u.len() / equations.bounds.len();
    for (component, (seen, u)) in seen.chunks_mut(count).zip(u.chunks(count)).enumerate() {
        let bounds = equations.bounds[component];
        let margin = equations.margins[component];
        with_simd!(|_simd| for (seen, &u) in seen.iter_mut().zip(u) {
            *seen = show(&bounds, u, margin);
        });
    }
    Ok(seen)
}

impl Parts {
    /// Evaluates all but the storage.
    pub fn evaluate(&mut self, equations: &mut Equations, points: &Points) -> Result<()> {
        if equations.has_conductivity {
            let u = shown(equations, points.u, &mut self.seen, Bounds::soften)?;
            conductivity(equations, &Points { u, ..*points }, &mut self.conductivity)?;
            self.sharpen(equations, points)?;
            for (k, added) in self.conductivity.chunks_mut(points.x.len()).zip(&equations.added_conductivity) {
                k.iter_mut().for_each(|k| *k += added);
            }
        }
        if equations.callbacks.has(Part::AddedFlux) {
            limits::refill(&mut self.added_flux, points.u.len(), 0.0)?;
            continued(equations, Part::AddedFlux, points, &mut self.seen, &mut self.added_flux)?;
        }
        let parts = [(Part::Source, &mut self.source), (Part::Capacity, &mut self.capacity)];
        if !equations.has_reaction && !parts.iter().any(|(part, _)| equations.callbacks.has(*part)) {
            return Ok(());
        }
        let points =
            &Points { u: shown(equations, points.u, &mut self.seen, |bounds, u, _| bounds.clamp(u))?, ..*points };
        for (part, out) in parts {
            if equations.callbacks.has(part) {
                limits::refill(out, points.u.len(), f64::NAN)?;
                call_part(equations, part, points, out)?;
            }
        }
        if equations.has_reaction {
            let model = equations.model;
            call_problems(
                equations,
                ("r", 0.0),
                &|component| model.problems[component].reaction.as_ref(),
                points,
                &mut self.reaction,
            )?;
        }
        Ok(())
    }

    /// Takes the margins out of the conductivities of components that have no bounds of their own. Those must agree
    /// with the added flux, as a pressure's mobility does.
    fn sharpen(&mut self, equations: &mut Equations, points: &Points) -> Result<()> {
        let unbounded = equations.bounds.iter().filter(|bounds| bounds.is_unbounded()).count();
        if !equations.callbacks.has(Part::Conductivity) || unbounded == 0 || unbounded == equations.bounds.len() {
            return Ok(());
        }
        limits::refill(&mut self.sharp, points.u.len(), 0.0)?;
        continued(equations, Part::Conductivity, points, &mut self.seen, &mut self.sharp)?;
        let columns = self.conductivity.chunks_mut(points.x.len()).zip(self.sharp.chunks(points.x.len()));
        for ((soft, sharp), _) in columns.zip(&equations.bounds).filter(|(_, bounds)| bounds.is_unbounded()) {
            soft.iter_mut()
                .zip(sharp)
                .filter(|(soft, sharp)| **soft * **sharp > 0.0)
                .for_each(|(soft, &sharp)| *soft = sharp);
        }
        Ok(())
    }

    pub fn storage(&mut self, equations: &mut Equations, points: &Points, out: &mut [f64]) -> Result<()> {
        continued(equations, Part::Storage, points, &mut self.seen, out)
    }

    /// Each field that is set.
    pub fn fields(&self) -> impl Iterator<Item = &[f64]> {
        let all = [&self.conductivity, &self.added_flux, &self.source, &self.capacity, &self.reaction];
        all.into_iter().map(Vec::as_slice).filter(|field| !field.is_empty())
    }
}

/// Writes a part that is continued outside the range as an odd function about the bound. That keeps its slope, so an
/// overshoot is stored and carried as its neighbours are.
fn continued(
    equations: &mut Equations,
    part: Part,
    points: &Points,
    seen: &mut Vec<f64>,
    out: &mut [f64],
) -> Result<()> {
    let u = shown(equations, points.u, seen, |bounds, u, _| bounds.clamp(u))?;
    out.fill(f64::NAN);
    call_part(equations, part, &Points { u, ..*points }, out)?;
    if !std::ptr::eq(u, points.u) && u != points.u {
        let u = shown(equations, points.u, seen, |bounds, u, _| bounds.reflect(u))?;
        let mut mirrored = limits::filled(f64::NAN, out.len())?;
        call_part(equations, part, &Points { u, ..*points }, &mut mirrored)?;
        out.iter_mut().zip(mirrored).for_each(|(out, mirrored)| *out += *out - mirrored);
    }
    Ok(())
}

fn conductivity(equations: &mut Equations, points: &Points, out: &mut Vec<f64>) -> Result<()> {
    let model = equations.model;
    if equations.callbacks.has(Part::Conductivity) {
        limits::refill(out, points.u.len(), f64::NAN)?;
        call_part(equations, Part::Conductivity, points, out)?;
    } else {
        call_problems(
            equations,
            ("k", 1.0),
            &|component| model.problems[component].conductivity.as_ref(),
            points,
            out,
        )?;
    }
    for (index, (k, component)) in out.chunks(points.x.len()).zip(&model.components).enumerate() {
        let is_backward = |&k: &f64| k * component.orientation < 0.0;
        if component.outline.is_some() && k.iter().fold(false, |any, k| any | is_backward(k)) {
            let node = k.iter().position(is_backward).unwrap_or(0);
            let place = equations.note_offence(points, index, node);
            let message =
                format!("Diffusion runs backward: the conductivity is {:.6} {place}. Check its sign.", Number(k[node]));
            return Err(Error::IllPosed(message));
        }
    }
    Ok(())
}

fn call_part(equations: &mut Equations, part: Part, points: &Points, out: &mut [f64]) -> Result<()> {
    let status = equations.callbacks.parts[part as usize].as_ref().map_or(Ok(()), |function| function(points, out));
    equations.check(part.name(), points, status, out)
}

/// Calls each problem's own function. One that has none gets `absent`.
fn call_problems<'p, 'a: 'p>(
    equations: &mut Equations,
    (name, absent): (&str, f64),
    function: &dyn Fn(usize) -> Option<&'p SharedStateFunction<'a>>,
    points: &Points,
    out: &mut Vec<f64>,
) -> Result<()> {
    limits::refill(out, points.u.len(), f64::NAN)?;
    let count = points.x.len();
    let status = out.chunks_mut(count).enumerate().try_for_each(|(component, out)| {
        let own = component * count..(component + 1) * count;
        match function(component) {
            Some(function) => return function(points.x, &points.u[own.clone()], &points.du[own], out),
            None => out.fill(absent),
        }
        Ok(())
    });
    equations.check(name, points, status, out)
}

impl Equations<'_, '_> {
    fn check(
        &mut self,
        name: &str,
        points: &Points,
        status: crate::problem::CallbackResult,
        out: &[f64],
    ) -> Result<()> {
        if let Err(code) = status {
            fail!(CallbackFailed, "The callback for {name} failed with status {code}, at t = {:.6}.", Number(points.t));
        }
        if with_simd!(|_simd| out.iter().fold(0u64, |any, value| any | u64::from(!value.is_finite()))) == 0 {
            return Ok(());
        }
        let index = out.iter().position(|value| !value.is_finite()).unwrap_or(0);
        let place = self.note_offence(points, index / points.x.len(), index % points.x.len());
        fail!(NotFinite, "The callback for {name} gave {} {place}.", out[index])
    }

    /// Keeps the state at a point, and describes it.
    #[cold]
    fn note_offence(&mut self, points: &Points, component: usize, node: usize) -> String {
        let at_node = |field: &[f64]| field.iter().skip(node).step_by(points.x.len()).copied().collect::<Vec<_>>();
        let offence = Offence {
            x: points.x[node],
            t: points.t,
            u: at_node(points.u),
            du: at_node(points.du),
            z: points.z.to_vec(),
        };
        let [x, t, u] = [offence.x, offence.t, offence.u[component]].map(Number);
        self.offence = Some(offence);
        format!("at x = {x:.6} and t = {t:.6}, where {} = {u:.6}", self.model.name(component))
    }

    /// The callbacks at one state, as it is, or `None` if they are not valid there.
    fn try_at(&mut self, state: &Offence) -> Result<Option<Parts>> {
        let stated = (0..self.model.count()).map(|component| Self::stated_bounds(self.model, component)).collect();
        let bounds = std::mem::replace(&mut self.bounds, stated);
        let margins = std::mem::replace(&mut self.margins, vec![0.0; bounds.len()]);
        let points = Points { x: &[state.x], t: state.t, u: &state.u, du: &state.du, z: &state.z };
        let mut parts = Parts::default();
        let mut result = parts.evaluate(self, &points);
        if result.is_ok() && self.callbacks.has(Part::Storage) {
            result = parts.storage(self, &points, &mut vec![0.0; bounds.len()]);
        }
        self.bounds = bounds;
        self.margins = margins;
        self.offence = None;
        match result {
            Err(Error::NotFinite(_) | Error::IllPosed(_)) => Ok(None),
            other => other.map(|()| Some(parts)),
        }
    }

    /// Narrows a range to leave out the last offence, if the callbacks are valid with one component nearer the values
    /// that it has now, which are `extents`. The solver's own overshoot is then no error. Says whether it did.
    pub fn learn_from_offence(&mut self, extents: &[Bounds]) -> Result<bool> {
        let Some(offence) = self.offence.take() else { return Ok(false) };
        for (component, extent) in extents.iter().enumerate() {
            let mut is_valid = |u: f64| {
                let mut state = offence.clone();
                state.u[component] = u;
                self.try_at(&state).map(|parts| parts.is_some())
            };
            let mut invalid = offence.u[component];
            let mut valid = 0.5 * (extent.low + extent.high);
            if !is_valid(valid)? {
                continue;
            }
            for _ in 0..BISECTIONS {
                // A bound is most often 0, which halving would only approach.
                let middle = if valid * invalid < 0.0 { 0.0 } else { 0.5 * (valid + invalid) };
                if is_valid(middle)? { valid = middle } else { invalid = middle }
            }
            let bounds = &mut self.bounds[component];
            let narrowed =
                if invalid < valid { Bounds { low: valid, ..*bounds } } else { Bounds { high: valid, ..*bounds } };
            if narrowed != *bounds && narrowed.low < narrowed.high {
                *bounds = narrowed;
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// Bounds each component at the least or greatest of its starting values, where its conductivity vanishes. Says
    /// whether one does, for then the solution can have fronts.
    pub fn find_fronts(&mut self, t: f64, extents: &[Bounds], z: &[f64]) -> Result<bool> {
        let interval = &self.model.interval;
        let x = interval.inner_position(crate::grid::End::Left, 0.5 * interval.length);
        let u: Vec<f64> = extents.iter().map(|extent| 0.5 * (extent.low + extent.high)).collect();
        let middle = Offence { x, t, du: vec![0.0; u.len()], u, z: z.to_vec() };
        let mut has_fronts = false;
        for (component, extent) in extents.iter().enumerate().filter(|_| self.has_conductivity).collect::<Vec<_>>() {
            let reach = if extent.low < extent.high {
                0.5 * (extent.high - extent.low)
            } else {
                extent.low.abs().max(1.0) * 0.5
            };
            for (value, inward) in [(extent.low, reach), (extent.high, -reach)] {
                let mut k_at = |u: f64| {
                    let mut state = middle.clone();
                    state.u[component] = u;
                    self.try_at(&state).map(|parts| parts.map_or(f64::NAN, |parts| parts.conductivity[component].abs()))
                };
                let at_value = k_at(value)?;
                let inside = k_at(value + inward)?;
                let bounds = &mut self.bounds[component];
                if at_value < VANISHING * inside && bounds.excess(value + inward) == 0.0 {
                    *if inward > 0.0 { &mut bounds.low } else { &mut bounds.high } = bounds.clamp(value);
                    has_fronts = true;
                }
            }
        }
        Ok(has_fronts)
    }

    /// Deals with a solution that has truly left a component's bounds, at a point with this state. A bound that was
    /// only inferred is dropped, unless the callbacks are indeed not valid there.
    pub fn leave_bounds(&mut self, component: usize, (x, t): (f64, f64), u: Vec<f64>, z: &[f64]) -> Result<()> {
        let stated = Self::stated_bounds(self.model, component);
        if stated.excess(u[component]) >= self.bounds[component].excess(u[component]) {
            let name = self.model.name(component);
            let [value, x, t] = [u[component], x, t].map(Number);
            return Err(left_range(
                [stated.low, stated.high],
                &format!("{name} = {value:.6} at x = {x:.6} and t = {t:.6}"),
            ));
        }
        self.bounds[component] = stated;
        let points = Points { x: &[x], t, du: &vec![0.0; u.len()], u: &u, z };
        Parts::default().evaluate(self, &points)
    }
}
