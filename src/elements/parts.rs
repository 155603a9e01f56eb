//! Calls the functions of `x`, time and the unknowns.

use super::equations::{Equations, PointState};
use super::range::Bounds;
use crate::error::{Error, Number, Result, fail};
use crate::limits;
use crate::numerics::simd::with_simd;
use crate::problem::{CallbackResult, Part, Points, SharedStateFunction};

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
    pub fn evaluate(&mut self, equations: &Equations, points: &Points) -> Result<()> {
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
        if !equations.has_reaction && ![Part::Source, Part::Capacity].iter().any(|&part| equations.callbacks.has(part))
        {
            return Ok(());
        }
        let seen =
            &Points { u: shown(equations, points.u, &mut self.seen, |bounds, u, _| bounds.clamp(u))?, ..*points };
        if equations.callbacks.has(Part::Capacity) {
            limits::refill(&mut self.capacity, points.u.len(), f64::NAN)?;
            call_part(equations, Part::Capacity, seen, &mut self.capacity)?;
        }
        sources(equations, seen, [&mut self.source, &mut self.reaction])?;
        // A state at a bound may be unstable. Its errors have no mean, and would gain one if only those inside grew.
        if equations.is_transient
            && !equations.has_conductivity
            && !std::ptr::eq(seen.u, points.u)
            && seen.u != points.u
        {
            let u = shown(equations, points.u, &mut self.seen, |bounds, u, _| bounds.reflect(u))?;
            let mut mirrored = [Vec::new(), Vec::new()];
            sources(equations, &Points { u, ..*points }, mirrored.each_mut())?;
            for (out, mirrored) in [&mut self.source, &mut self.reaction].into_iter().zip(mirrored) {
                out.iter_mut().zip(mirrored).for_each(|(out, mirrored)| *out += *out - mirrored);
            }
        }
        Ok(())
    }

    /// Takes the margins out of the conductivities of components that have no bounds of their own. Those must agree
    /// with the added flux, as a pressure's mobility does.
    fn sharpen(&mut self, equations: &Equations, points: &Points) -> Result<()> {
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

    pub fn storage(&mut self, equations: &Equations, points: &Points, out: &mut [f64]) -> Result<()> {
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
fn continued(equations: &Equations, part: Part, points: &Points, seen: &mut Vec<f64>, out: &mut [f64]) -> Result<()> {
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

/// Writes the source and the reaction, if they are set.
fn sources(equations: &Equations, points: &Points, [source, reaction]: [&mut Vec<f64>; 2]) -> Result<()> {
    if equations.callbacks.has(Part::Source) {
        limits::refill(source, points.u.len(), f64::NAN)?;
        call_part(equations, Part::Source, points, source)?;
    }
    if equations.has_reaction {
        let function = |component: usize| equations.model.problems[component].reaction.as_ref();
        call_problems(equations, ("r", 0.0), &function, points, reaction)?;
    }
    Ok(())
}

fn conductivity(equations: &Equations, points: &Points, out: &mut Vec<f64>) -> Result<()> {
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
            let place = equations.note_failure(points, index, node);
            let message =
                format!("Diffusion runs backward: the conductivity is {:.6} {place}. Check its sign.", Number(k[node]));
            return Err(Error::IllPosed(message));
        }
    }
    Ok(())
}

fn call_part(equations: &Equations, part: Part, points: &Points, out: &mut [f64]) -> Result<()> {
    let status = equations.callbacks.parts[part as usize].as_ref().map_or(Ok(()), |function| function(points, out));
    equations.check(part.name(), points, status, out)
}

/// Calls each problem's own function. One that has none gets `absent`.
fn call_problems<'p, 'a: 'p>(
    equations: &Equations,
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
    fn check(&self, name: &str, points: &Points, status: CallbackResult, out: &[f64]) -> Result<()> {
        if let Err(code) = status {
            fail!(CallbackFailed, "The callback for {name} failed with status {code}, at t = {:.6}.", Number(points.t));
        }
        if with_simd!(|_simd| out.iter().fold(0u64, |any, value| any | u64::from(!value.is_finite()))) == 0 {
            return Ok(());
        }
        let index = out.iter().position(|value| !value.is_finite()).unwrap_or(0);
        let place = self.note_failure(points, index / points.x.len(), index % points.x.len());
        fail!(NotFinite, "The callback for {name} gave {} {place}.", out[index])
    }

    /// Keeps the state at a point, and describes it.
    #[cold]
    fn note_failure(&self, points: &Points, component: usize, node: usize) -> String {
        let at_node = |field: &[f64]| field.iter().skip(node).step_by(points.x.len()).copied().collect::<Vec<_>>();
        let [u, du] = [points.u, points.du].map(at_node);
        let [x, t, value] = [points.x[node], points.t, u[component]].map(Number);
        self.replace_failure(Some(PointState { x: points.x[node], t: points.t, u, du, z: points.z.to_vec() }));
        format!("at x = {x:.6} and t = {t:.6}, where {} = {value:.6}", self.model.name(component))
    }
}
