//! Says when, where and why a run ended early.

use super::mesh_control::MeshControl;
use crate::elements::{Geometry, Model, Space};
use crate::error::{Error, Number};

/// A panel that cannot be split, and whose tail is this share of the solution, holds a shock.
const SHOCK: f64 = 0.01;

/// The middle of the narrowest panel.
fn finest_x(space: &Space) -> Number {
    let width = |panel: &usize| space.grid.span(*panel).width();
    Number(space.x_of((0..space.panels()).min_by(|i, j| width(i).total_cmp(&width(j))).unwrap_or(0)))
}

/// Looks for a shock once no panel can be cut. `sizes` are those of the components.
pub fn shock(mesh: &MeshControl, sizes: &[f64], t: f64) -> Option<Error> {
    let is_shock = |&panel: &usize| {
        let is_steep = |component: usize| mesh.space.tail(mesh.y, component, panel) > SHOCK * sizes[component];
        (0..mesh.space.components).any(is_steep) && mesh.excess(panel) * mesh.weight > 1.0
    };
    let [x, t] = [mesh.space.x_of((0..mesh.space.panels()).find(is_shock)?), t].map(Number);
    Some(Error::NotConverged(format!(
        "The solution forms a shock, or is too fine to resolve, near x = {x:.6} after t = {t:.6}. Add diffusion, or stop earlier."
    )))
}

pub fn out_of_work(space: &Space, t: f64, limit: f64) -> Error {
    let [t, x, limit] = [Number(t), finest_x(space), Number(limit)];
    Error::NotConverged(format!(
        "The work limit of {limit:.2} points ran out at t = {t:.6}, with the finest panel near x = {x:.6}. Raise it with \
         System::set_work_limit, or look there for a shock or for noisy data."
    ))
}

/// Names the peak of the component that has grown most.
pub fn collapse(model: &Model, space: &Space, y: &[f64], component: usize, t: f64) -> Error {
    let mut values = vec![0.0; space.field_len()];
    space.synthesise(y, &mut values, None);
    let values = &values[space.column(component)];
    let node = (0..values.len()).max_by(|&i, &j| values[i].abs().total_cmp(&values[j].abs())).unwrap_or(0);
    let [t, u, x] = [t, values[node], space.geometry(Geometry::X)[node]].map(Number);
    Error::NotConverged(format!(
        "The steps shrank to nothing at t = {t:.9}, where {} = {u:.3} at x = {x:.6} and the finest panel is near x = {:.6}. \
         The solution blows up or forms a shock there, or the equations stop having one. Stop earlier.",
        model.name(component),
        finest_x(space)
    ))
}
