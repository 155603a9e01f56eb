//! What the user states: a separable problem, the terms that do not separate, stretches of sides, and the start.

use super::callbacks::{BoxFunction, BoxPoint, pointwise};
use super::model::tolerance;
use crate::error::{Number, Result, fail, finite};
use crate::grid::End;
use crate::limits;
use crate::problem::Part;
use crate::separable::{self, PointFunction, Separable, check_axis};
use crate::solution::Quantity;
use std::sync::Arc;

/// Is told the time after each step of a run, and says whether to go on.
pub type Progress<'a> = Arc<dyn Fn(f64) -> bool + Send + Sync + 'a>;

/// A condition on a stretch of one side.
#[derive(Clone)]
pub(super) struct Stretch<'a> {
    pub axis: usize,
    pub end: End,
    pub range: [f64; 2],
    pub is_value: bool,
    /// Without one, the separable problem's condition holds again.
    pub function: Option<BoxFunction<'a>>,
}

/// A two-dimensional [`Separable`] problem with time, and with terms that depend on both coordinates and on `u`:
///
/// ```text
/// mu u_t + wy (flux_x' + cx u_x + qx u) + wx (flux_y' + cy u_y + qy u) = f + s,    flux_i = -p_i k_i du/dx_i + g_i
/// ```
#[derive(Clone)]
pub struct BoxProblem<'a> {
    pub(super) separable: Separable<'a>,
    pub(super) parts: [Option<BoxFunction<'a>>; Part::ALL.len()],
    pub(super) stretches: Vec<Stretch<'a>>,
    pub(super) initial: Option<PointFunction<'a>>,
    pub(super) progress: Option<Progress<'a>>,
}

impl<'a> BoxProblem<'a> {
    /// The box with a copy of a separable problem, `k = mu = 1` and `g = s = 0`.
    pub fn new(separable: &Separable<'a>) -> Result<Self> {
        if separable.dimensions() != 2 {
            fail!(Unsupported, "A box has two axes. In three dimensions, only steady separable problems are served.");
        }
        Ok(Self {
            separable: separable.clone(),
            parts: Default::default(),
            stretches: Vec::new(),
            initial: None,
            progress: None,
        })
    }

    /// Gives a part as a function of many points at once, which can fail. `None` removes it.
    pub fn set_callback(&mut self, part: Part, function: Option<BoxFunction<'a>>) -> &mut Self {
        if function.is_some() && matches!(part, Part::Capacity | Part::Storage) {
            self.parts[Part::Capacity as usize] = None;
            self.parts[Part::Storage as usize] = None;
        }
        self.parts[part as usize] = function;
        self
    }

    /// Gives `k` along each axis, which must be positive.
    pub fn set_conductivity(&mut self, k: impl Fn(&BoxPoint) -> [f64; 2] + Send + Sync + 'a) -> &mut Self {
        self.set_callback(Part::Conductivity, Some(pointwise(k)))
    }

    /// Gives `g` along each axis. It may depend on both slopes, which states a tensor.
    pub fn set_added_flux(&mut self, g: impl Fn(&BoxPoint) -> [f64; 2] + Send + Sync + 'a) -> &mut Self {
        self.set_callback(Part::AddedFlux, Some(pointwise(g)))
    }

    /// Gives `s`, which adds to the separable problem's `f`.
    pub fn set_source(&mut self, s: impl Fn(&BoxPoint) -> f64 + Send + Sync + 'a) -> &mut Self {
        self.set_callback(Part::Source, Some(pointwise(move |point| [s(point)])))
    }

    /// Gives `mu`. It replaces a storage.
    pub fn set_capacity(&mut self, mu: impl Fn(&BoxPoint) -> f64 + Send + Sync + 'a) -> &mut Self {
        self.set_callback(Part::Capacity, Some(pointwise(move |point| [mu(point)])))
    }

    /// Gives `theta`, which makes the first term `d(theta)/dt`. It replaces a capacity.
    pub fn set_storage(&mut self, theta: impl Fn(&BoxPoint) -> f64 + Send + Sync + 'a) -> &mut Self {
        self.set_callback(Part::Storage, Some(pointwise(move |point| [theta(point)])))
    }

    /// Replaces the condition at one end of an axis, on a stretch of the other axis. `what` is [`Quantity::Value`], or
    /// [`Quantity::Flux`] for the whole flux toward the larger coordinate. A later stretch overrides an earlier one.
    ///
    /// A flux sees `u` and its derivative along the side. The rest of the state is 0 in a side's function.
    pub fn set_side(
        &mut self,
        axis: usize,
        end: End,
        stretch: [f64; 2],
        what: Quantity,
        value: impl Fn(&BoxPoint) -> f64 + Send + Sync + 'a,
    ) -> Result<&mut Self> {
        self.set_vector_side(axis, end, stretch, what, Some(pointwise(move |point| [value(point)])))
    }

    /// The same for many points at once. `None` returns the stretch to the separable problem's condition.
    pub fn set_vector_side(
        &mut self,
        axis: usize,
        end: End,
        [from, to]: [f64; 2],
        what: Quantity,
        function: Option<BoxFunction<'a>>,
    ) -> Result<&mut Self> {
        check_axis(axis, 2)?;
        if what == Quantity::Derivative {
            fail!(InvalidArgument, "A side takes Quantity::Value or Quantity::Flux, and no derivative.");
        }
        if self.separable.axes[axis].is_periodic {
            fail!(InvalidArgument, "Axis {axis} is periodic, so it has no sides.");
        }
        let along = &self.separable.axes[1 - axis].interval;
        let [a, b, slack] = [along.a, along.b, along.slack()];
        let is_inside = finite("from", from)? >= a - slack && finite("to", to)? <= b + slack;
        if !is_inside || from >= finite("to", to)? {
            let ([from, to, a, b], other) = ([from, to, a, b].map(Number), 1 - axis);
            fail!(
                InvalidArgument,
                "The stretch from {from} to {to} must rise within [{a}, {b}], which is axis {other}."
            );
        }
        let range = [if from <= a + slack { a } else { from }, if to >= b - slack { b } else { to }];
        let is_hidden =
            |old: &Stretch| (old.axis, old.end) == (axis, end) && range[0] <= old.range[0] && old.range[1] <= range[1];
        let kept = self.stretches.iter().filter(|old| !is_hidden(old)).count();
        limits::check("The number of stretches", kept + 1, limits::MAX_STRETCHES)?;
        self.stretches.retain(|old| !is_hidden(old));
        self.stretches.push(Stretch { axis, end, range, is_value: what == Quantity::Value, function });
        Ok(self)
    }

    /// The separable problem that a steady box is if nothing was added to it, with a default tolerance.
    pub(super) fn as_separable(&self, default: f64) -> Result<Option<Separable<'a>>> {
        let has_parts =
            [Part::Conductivity, Part::AddedFlux, Part::Source].map(|part| self.parts[part as usize].is_some());
        if has_parts.contains(&true) || !self.stretches.is_empty() {
            return Ok(None);
        }
        let (mut separable, tolerance) = (self.separable.clone(), tolerance(self, default));
        for axis in separable.axes.iter_mut().filter(|axis| !axis.has_tolerance) {
            axis.set_tolerance(tolerance.relative, tolerance.absolute)?;
        }
        Ok(Some(separable))
    }

    /// Gives the state at the start, which is also the guess for a steady state.
    pub fn set_initial(&mut self, u: impl Fn(&[f64]) -> f64 + Send + Sync + 'a) -> &mut Self {
        self.set_vector_initial(Some(separable::pointwise(u)))
    }

    /// The same for many points at once. With `None`, a run starts from 0.
    pub fn set_vector_initial(&mut self, u: Option<PointFunction<'a>>) -> &mut Self {
        self.initial = u;
        self
    }

    /// Has a run report its time, which goes back if it starts again with tighter steps. If the function returns false, the
    /// run ends with [`crate::Error::CallbackFailed`].
    pub fn set_progress(&mut self, report: Option<Progress<'a>>) -> &mut Self {
        self.progress = report;
        self
    }
}
