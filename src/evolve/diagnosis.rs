//! Says when, where and why a run ended.

use super::mesh_control::MeshControl;
use super::state::State;
use crate::elements::{Geometry, Level, Model, Space};
use crate::error::{Error, Number};

/// A panel that cannot be split, and whose tail is this share of the solution, holds a shock.
const SHOCK: f64 = 0.01;
/// While steps are below this share of the time passed, a state is kept each time they have shrunk by `KEEP_RATIO`. If
/// they collapse, the last one whose relative error was below `GOOD_ERROR` is the result.
const SUSPECT_STEP: f64 = 1e-2;
const KEEP_RATIO: f64 = 4.0;
const GOOD_ERROR: f64 = 1e-3;
/// An unknown that grows by this factor while they collapse blows up. A logarithm does so by little more.
const BLOW_UP: f64 = 1.5;

/// How the way to an output ended.
pub enum Ending {
    Reached,
    Stopped,
    /// It could not go on, for this reason.
    Early(Error),
    /// The same, but only after growth had magnified its errors. Tighter steps may get further.
    Astray(Error),
    /// A narrow feature was found that earlier steps may have missed. The course now holds it.
    Void,
}

impl Ending {
    pub fn is_early(&self) -> bool {
        matches!(self, Self::Early(_) | Self::Astray(_))
    }
}

/// The middle of the narrowest panel.
fn finest_x(space: &Space) -> Number {
    let width = |panel: &usize| space.grid.span(*panel).width();
    Number(space.x_of((0..space.panels()).min_by(|i, j| width(i).total_cmp(&width(j))).unwrap_or(0)))
}

/// Looks for a shock once no panel can be cut. `sizes` are those of the components.
pub fn shock(mesh: &MeshControl, sizes: &[f64], t: f64) -> Option<Error> {
    let is_shock = |&panel: &usize| {
        let is_steep = |component: usize| mesh.space.tail(mesh.y, component, panel) > SHOCK * sizes[component];
        (0..mesh.space.components).any(is_steep) && mesh.excess(panel) > 1.0
    };
    let [x, t] = [mesh.space.x_of((0..mesh.space.panels()).find(is_shock)?), t].map(Number);
    Some(Error::NotConverged(format!(
        "The solution forms a shock, or is too fine to resolve, near x = {x:.6} after t = {t:.6}. Add diffusion, or stop earlier."
    )))
}

pub fn astray(t: f64) -> Error {
    Error::NotConverged(format!(
        "The solver lost the solution before t = {:.6}: growth magnified errors that were far below the tolerance. That happens \
         where a value is tiny, or all but at rest, and then grows. If u must stay in a range, state that, or solve for log u.",
        Number(t)
    ))
}

pub fn out_of_work(space: &Space, t: f64, limit: f64) -> Error {
    let [t, x, limit] = [Number(t), finest_x(space), Number(limit)];
    Error::NotConverged(format!(
        "The work limit of {limit:.2} points ran out at t = {t:.6}, with the finest panel near x = {x:.6}. Raise it with \
         System::set_work_limit, or look there for a shock or for noisy data."
    ))
}

/// What is kept of a run while its steps shrink.
#[derive(Default)]
pub struct Decline {
    /// The last good state, and the step that was then taken.
    pub last_good: Option<(State, f64)>,
    /// The size of each unknown before the steps became suspect.
    sizes: Vec<f64>,
    /// Whether the state was already no good then.
    pub was_bad: bool,
}

impl Decline {
    pub fn is_good(model: &Model, errors: &[f64], peaks: &[f64]) -> bool {
        let mut unknowns = errors.iter().zip(peaks).zip(&model.tolerances);
        unknowns.all(|((&error, &peak), tolerance)| error <= tolerance.allowed(peak).max(GOOD_ERROR * peak))
    }

    /// Records a step, after so much time has passed, and says whether the state after it should be kept.
    pub fn wants_state(&mut self, step: f64, passed: f64, (sizes, is_good): (&[f64], bool)) -> bool {
        self.last_good.take_if(|(_, then)| step > KEEP_RATIO * *then);
        if step >= SUSPECT_STEP.powi(2) * passed {
            self.sizes = sizes.to_vec();
            self.was_bad = !is_good;
        }
        is_good
            && step < SUSPECT_STEP * passed
            && self.last_good.as_ref().is_none_or(|(_, then)| KEEP_RATIO * step < *then)
    }

    /// Why the steps collapsed. A solution blows up only if it was seen to grow as they shrank.
    pub fn reason(&self, level: &Level, y: &[f64], t: f64) -> Error {
        let (model, space) = (level.equations.model, &*level.space);
        let mut sizes = vec![0.0; model.tolerances.len()];
        space.raise_to_coefficients(y, &mut sizes);
        let growth = |unknown: &usize| self.sizes.get(*unknown).map_or(0.0, |then| sizes[*unknown] / then).max(0.0);
        let grown = (0..sizes.len()).max_by(|i, j| growth(i).total_cmp(&growth(j))).filter(|i| growth(i) > BLOW_UP);
        let t = Number(t);
        let Some(unknown) = grown else {
            return Error::NotConverged(format!(
                "The solver failed: its steps shrank to nothing at t = {t:.9}, with the finest panel near x = {:.6}. Check that \
                 the equations have a solution beyond that time, and that no callback switches back and forth there.",
                finest_x(space)
            ));
        };
        let mut values = vec![0.0; space.field_len()];
        space.synthesise(y, &mut values, None);
        let values = values.get(space.column(unknown)).unwrap_or_default();
        let node = (0..values.len()).max_by(|&i, &j| values[i].abs().total_cmp(&values[j].abs()));
        let place =
            node.map_or(String::new(), |node| format!(" at x = {:.6}", Number(space.geometry(Geometry::X)[node])));
        Error::NotConverged(format!(
            "The solution blows up at t = {t:.9}: as the steps shrank to nothing, the size of {} grew to {:.3}{place}. Stop earlier.",
            model.name(unknown),
            Number(sizes[unknown])
        ))
    }
}
