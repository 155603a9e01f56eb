//! Learns the range of `u` in which the callbacks are valid. Each method returns the equations with the new range.

use super::equations::{Equations, PointState};
use super::output::Comparison;
use super::parts::Parts;
use super::range::Bounds;
use super::space::Space;
use super::terms::Geometry;
use crate::error::{Error, Number, Result};
use crate::grid::End;
use crate::problem::{Part, Points, left_range};

/// A conductivity vanishes at a value of `u` if it is below this share of what it is further in.
const VANISHING: f64 = 1e-9;

/// The double with as many others on each side, up to two of them. A bound is most often 0, so that is tried first.
fn halfway(first: f64, second: f64) -> f64 {
    let sum = first + second;
    let crosses = first.min(second) < 0.0 && 0.0 < first.max(second);
    if crosses {
        0.0
    } else {
        f64::from_bits(first.abs().to_bits().midpoint(second.abs().to_bits())).copysign(sum) + 0.0
    }
}

impl Equations<'_, '_> {
    /// The equations whose callbacks see every value in the stated ranges as it is.
    fn as_stated(&self) -> Self {
        self.with(|settings| {
            settings.bounds = (0..self.model.count()).map(|i| Self::stated_bounds(self.model, i)).collect();
            settings.margins.fill(0.0);
        })
    }

    /// The callbacks at a state with one component replaced, or `None` if they are not valid there.
    fn try_at(&self, state: &PointState, component: usize, value: f64) -> Result<Option<Parts>> {
        let mut u = state.u.clone();
        u[component] = value;
        let points = Points { x: &[state.x], t: state.t, u: &u, du: &state.du, z: &state.z };
        let mut parts = Parts::default();
        let mut result = parts.evaluate(self, &points);
        if result.is_ok() && self.callbacks.has(Part::Storage) {
            result = parts.storage(self, &points, &mut u.clone());
        }
        self.replace_failure(None);
        match result {
            Err(Error::NotFinite(_) | Error::IllPosed(_)) => Ok(None),
            other => other.map(|()| Some(parts)),
        }
    }

    /// Narrows a range to leave out the last failure, if the callbacks are valid with one component nearer the values
    /// that it has in one of some fields. The solver's own overshoot is then no error.
    pub fn avoiding_failure(&self, space: &Space, fields: &[&[f64]]) -> Result<Option<Self>> {
        let Some(failure) = self.replace_failure(None) else { return Ok(None) };
        let stated = self.as_stated();
        for (component, extent) in fields.iter().flat_map(|field| space.extents(field).into_iter().enumerate()) {
            let is_valid = |u: f64| stated.try_at(&failure, component, u).map(|parts| parts.is_some());
            let mut invalid = failure.u[component];
            let mut valid = extent.middle();
            if !(invalid - valid).is_finite() || !is_valid(valid)? {
                continue;
            }
            let is_below = invalid < valid;
            for _ in 0..u64::BITS {
                let middle = halfway(valid, invalid);
                if is_valid(middle)? { valid = middle } else { invalid = middle }
            }
            let bounds = self.bounds[component];
            let narrowed = if is_below { Bounds { low: valid, ..bounds } } else { Bounds { high: valid, ..bounds } };
            if narrowed != bounds && narrowed.low < narrowed.high {
                return Ok(Some(self.with(|settings| settings.bounds[component] = narrowed)));
            }
        }
        Ok(None)
    }

    /// Bounds each component at the least or greatest of its starting values, where its conductivity vanishes. If one
    /// does, the solution can have fronts.
    pub fn bounded_at_fronts(&self, t: f64, extents: &[Bounds], z: &[f64]) -> Result<Option<Self>> {
        let interval = &self.model.interval;
        let x = interval.inner_position(End::Left, 0.5 * interval.length);
        let u: Vec<f64> = extents.iter().map(Bounds::middle).collect();
        let middle = PointState { x, t, du: vec![0.0; u.len()], u, z: z.to_vec() };
        let stated = self.as_stated();
        let mut all = self.bounds.clone();
        let mut has_fronts = false;
        for (component, (extent, bounds)) in extents.iter().zip(&mut all).enumerate() {
            let reach =
                0.5 * if extent.low < extent.high { extent.high - extent.low } else { extent.low.abs().max(1.0) };
            let k_at = |u: f64| {
                let parts = stated.try_at(&middle, component, u)?;
                Ok::<_, Error>(parts.map_or(f64::NAN, |parts| parts.conductivity[component].abs()))
            };
            for (value, inward) in [(extent.low, reach), (extent.high, -reach)] {
                if k_at(value)? < VANISHING * k_at(value + inward)? && bounds.excess(value + inward) == 0.0 {
                    *if inward > 0.0 { &mut bounds.low } else { &mut bounds.high } = bounds.clamp(value);
                    has_fronts = true;
                }
            }
        }
        Ok(has_fronts.then(|| self.within(&all)))
    }

    /// Deals with a result that is outside its bounds by more than the tolerance and twice its own error. A bound that
    /// was only inferred is dropped, unless the callbacks are indeed not valid there.
    pub fn admitting(&self, space: &Space, t: f64, y: &[f64], result: &Comparison, peaks: &[f64]) -> Result<Self> {
        let mut equations = self.clone();
        for (component, bounds) in self.bounds.iter().enumerate().filter(|(_, bounds)| !bounds.is_unbounded()) {
            let allowed = self.model.tolerances[component].allowed(peaks[component]) + 2.0 * result.errors[component];
            let values = &result.values[space.column(component)];
            let Some(node) = values.iter().position(|&u| bounds.excess(u) > allowed) else { continue };
            let x = space.geometry(Geometry::X)[node];
            let stated = Self::stated_bounds(self.model, component);
            if stated.excess(values[node]) >= bounds.excess(values[node]) {
                let name = self.model.name(component);
                let [value, x, t] = [values[node], x, t].map(Number);
                let place = format!("{name} = {value:.6} at x = {x:.6} and t = {t:.6}");
                return Err(left_range([stated.low, stated.high], &place));
            }
            equations = equations.with(|settings| settings.bounds[component] = stated);
            let u: Vec<f64> = result.values.iter().skip(node).step_by(space.points()).copied().collect();
            let points = Points { x: &[x], t, du: &vec![0.0; u.len()], u: &u, z: &y[space.first_scalar()..] };
            Parts::default().evaluate(&equations, &points)?;
        }
        Ok(equations)
    }
}
