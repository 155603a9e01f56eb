//! Checks the conditions of components whose flux is a callback, which the terms in `x` cannot classify.

use super::equations::Equations;
use super::first_order;
use super::model::{Crossing, Model, Role};
use super::parts::Parts;
use super::terms::Start;
use super::value_only::with_stated_fluxes;
use crate::ends::EndKind;
use crate::error::{Error, Number, Result};
use crate::failure::recover;
use crate::grid::End;
use crate::numerics::Nodal;
use crate::numerics::difference;
use crate::problem::{Callbacks, Condition, Part, Points, System, Term};

/// An end is probed at these distances. What falls by `VANISHING` from the second to the first vanishes there.
const DISTANCES: [f64; 2] = [1e-9, 1e-3];
const VANISHING: f64 = 0.1;
/// The state that is probed lies this share of its size from the start, where the terms may be idle.
const OFF_THE_START: f64 = 0.1;

/// A power of the distance changes by over `LEAST_CHANGE` between so many roundings of `x` from an end.
const AT_ROUNDING: [f64; 2] = [4.0, 64.0];
const LEAST_CHANGE: f64 = 0.01;
/// The nodes of an end panel that is so many roundings wide are still apart in `x`.
const NEAREST_ROUNDINGS: f64 = 4096.0;

/// The sides of an interface are probed this share of its distance from it.
const BESIDE: f64 = 1e-6;

/// The state about which callbacks are probed.
#[derive(Clone, Copy)]
pub(super) struct Outset<'o> {
    pub start: Start,
    pub t: f64,
    pub z: &'o [f64],
}

/// How a component's equation depends on the unknowns near an end.
#[derive(Clone, Copy, Default)]
pub(super) struct Transport {
    /// Whether it has an added flux at all, and whether that depends on any derivative.
    pub has_flux: bool,
    has_gradient_flux: bool,
    /// Whether it has a speed at either distance.
    moves: bool,
    /// Whether the added flux depends on its own derivative, all the way to the end.
    diffuses: bool,
    /// Whether it depends on that anywhere, or on another component.
    is_coupled: bool,
    /// The speed into the interval.
    pub inflow: f64,
    /// The part of it that the added flux makes.
    added_inflow: f64,
}

impl Transport {
    /// That of a component near an end, unless its callbacks have no value there.
    pub fn near(equations: &Equations, component: usize, end: End, outset: Outset) -> Result<Option<Self>> {
        Ok(recover(transport(equations, component, (end, DISTANCES), outset))?.ok())
    }
}

/// Each component's `u` and then each `u'`, a little off the start at a distance from an end.
pub(super) fn probed_state(equations: &Equations, start: Start, end: End, distance: f64) -> Result<Vec<f64>> {
    let (model, count) = (equations.model, equations.model.count());
    let mut state = vec![0.0; 2 * count];
    let (u, du) = state.split_at_mut(count);
    for other in 0..count {
        let values = model.start_at(start, other, end, &Nodal::splat(distance))?;
        let value =
            model.problems[other].conditions[end.index()].and_then(|stated| stated.fixed_value()).unwrap_or(values[0]);
        let size = if value == 0.0 { 1.0 } else { value.abs() };
        let sides = [1.0, -1.0].map(|side| value + side * OFF_THE_START * size);
        u[other] = sides.into_iter().find(|&u| equations.bounds[other].excess(u) == 0.0).unwrap_or(value);
        du[other] = OFF_THE_START * size / model.interval.unit;
    }
    Ok(state)
}

/// Whether a conductivity, an added flux or a first-order source goes as a power of the distance, down to the rounding of `x` at an end.
fn has_power_in_x(equations: &Equations, end: End, Outset { start, t, z }: Outset) -> Result<bool> {
    let interval = &equations.model.interval;
    let x = interval.inner_positions(end, &Nodal(AT_ROUNDING.map(|count| count * interval.resolution(end, 0.0))));
    let twice: Vec<f64> = probed_state(equations, start, end, DISTANCES[1])?.iter().flat_map(|&own| [own; 2]).collect();
    let (u, du) = twice.split_at(twice.len() / 2);
    let mut parts = Parts::default();
    parts.evaluate(equations, &Points { x: &*x, t, u, du, z })?;
    let differ = |pair: &[f64]| (pair[1] - pair[0]).abs() > LEAST_CHANGE * pair[1].abs();
    let sources = parts.source.chunks(2).zip(&equations.model.components);
    let mut first_order = sources.filter(|(_, own)| own.outline.is_none()).map(|(pair, _)| pair);
    let blows_up = first_order.any(|pair| differ(pair) && pair[0].abs() > pair[1].abs());
    Ok(blows_up || parts.conductivity.chunks(2).chain(parts.added_flux.chunks(2)).any(differ))
}

/// Keeps the nodes where `x` still shows such a power. Nearer the end, the callbacks would state another problem.
fn limit_grading(model: &mut Model, callbacks: &Callbacks, outset: Outset) -> Result<()> {
    for end in End::BOTH {
        let (equations, rounding) = (&Equations::new(model, callbacks), model.interval.resolution(end, 0.0));
        let has_first_order = callbacks.has(Part::Source) && model.components.iter().any(|own| own.outline.is_none());
        let may_have_power = equations.has_conductivity || callbacks.has(Part::AddedFlux) || has_first_order;
        let is_probed = may_have_power && rounding > 0.0 && model.interval.is_finite();
        if is_probed
            && !model.interval.narrowest.is_smooth()
            && recover(has_power_in_x(equations, end, outset))?.unwrap_or(false)
        {
            model.nearest_edges[end.index()] = NEAREST_ROUNDINGS * rounding;
        }
    }
    Ok(())
}

fn transport(equations: &Equations, component: usize, place: (End, [f64; 2]), outset: Outset) -> Result<Transport> {
    let ((end, distances), Outset { start, t, z }) = (place, outset);
    let model = equations.model;
    let count = equations.model.count();
    let distance = Nodal(distances);
    let x = model.interval.inner_positions(end, &Nodal(distances));
    let mut state = probed_state(equations, start, end, distances[1])?;
    // The added flux, the source and the reaction, each at both distances.
    let sizes: Vec<f64> = state.iter().map(|value| value.abs()).collect();
    let mut has_flux = false;
    let columns = difference::jacobian(&mut state, &sizes, &[false; 6], &mut |state, out| {
        let mut parts = Parts::default();
        let twice: Vec<f64> = state.iter().flat_map(|&value| [value; 2]).collect();
        let (u, du) = twice.split_at(2 * count);
        parts.evaluate(equations, &Points { x: &*x, t, u, du, z })?;
        for (out, field) in out.chunks_mut(2).zip([&parts.added_flux, &parts.source, &parts.reaction]) {
            out.copy_from_slice(field.get(2 * component..2 * component + 2).unwrap_or(&[0.0; 2]));
        }
        has_flux |= out[..2] != [0.0; 2];
        Ok(())
    })?;
    let derivative = |input: usize| columns[6 * input..][..6].as_chunks::<2>().0;
    let by_value = derivative(component);
    let by_slope = derivative(count + component);
    let mut is_coupled = by_slope[0] != [0.0; 2];
    for other in (0..count).filter(|&other| other != component) {
        is_coupled |= derivative(other)[0] != [0.0; 2] || derivative(count + other) != [[0.0; 2]; 3];
    }
    let lasting = |[near, far]: [f64; 2]| if near.abs() > VANISHING * far.abs() { near } else { 0.0 };
    let c = model.problems[component].term(Term::C);
    let profile = model.profile(component, Term::C, end)?;
    let c = profile.reduced(pulp::Scalar::new(), 0.0, &distance)?
        * distance.map(|d| d.powf(model.interval.exponents(c.exponents, 0.0)[end.index()] + profile.power));
    let speed = [0, 1].map(|i| c[i] + by_value[0][i] - by_slope[1][i] + by_slope[2][i]);
    Ok(Transport {
        has_flux,
        has_gradient_flux: (0..count).any(|other| derivative(count + other)[0] != [0.0; 2]),
        moves: speed != [0.0; 2],
        diffuses: lasting(by_slope[0]) != 0.0,
        is_coupled,
        inflow: end.sign() * lasting(speed),
        added_inflow: end.sign() * lasting(by_value[0]),
    })
}

/// Finds what each component with `p = 0` does at each interface function.
fn find_crossings(model: &mut Model, callbacks: &Callbacks, outset: Outset) -> Result<()> {
    for number in 0..model.interface_functions.len() {
        let distance = model.interval.distance(End::Left, model.interface_functions[number].0);
        let sides = (End::Left, [1.0 - BESIDE, 1.0 + BESIDE].map(|share| share * distance));
        for component in (0..model.count()).filter(|&own| model.components[own].outline.is_none()).collect::<Vec<_>>() {
            let found = recover(transport(&Equations::new(model, callbacks), component, sides, outset))?;
            model.interface_functions[number].1[component] = match found {
                Ok(found) if found.has_gradient_flux => Crossing::Conditions,
                Ok(found) if !found.has_flux && !found.moves => Crossing::Free,
                _ => Crossing::Carried,
            };
        }
    }
    Ok(())
}

/// Whether a condition says only that there is no flux.
pub(super) fn is_no_flux(stated: Condition) -> bool {
    !matches!(stated, Condition::Neumann(_)) && stated.weights().0 == 0.0 && stated.weights().2 == 0.0
}

/// A system's model, with the roles that its callbacks call for at a start.
pub fn fitted_model<'a>(system: &System<'a>, start: Start, t: f64, z: &[f64]) -> Result<Model<'a>> {
    let outset = Outset { start, t, z };
    let mut model = with_stated_fluxes(Model::new(system, start == Start::Initial)?, system, outset)?;
    check_conditions_fit(&mut model, &system.callbacks, outset)?;
    Ok(model)
}

/// Refuses conditions that do not fit an equation with `p = 0`. Opens the principal ends that an added flux leaves by.
fn check_conditions_fit(model: &mut Model, callbacks: &Callbacks, outset: Outset) -> Result<()> {
    find_crossings(model, callbacks, outset)?;
    limit_grading(model, callbacks, outset)?;
    if outset.start == Start::Guess {
        first_order::share_conditions(model, callbacks, outset)?;
    }
    for (component, end) in (0..model.count()).flat_map(|component| End::BOTH.map(|end| (component, end))) {
        if model.components[component].is_collocated {
            continue;
        }
        let role = model.role(component, end);
        let is_principal =
            model.components[component].behaviour(end).map(|behaviour| behaviour.kind == EndKind::Principal);
        let may_open = is_principal == Some(true) && role == Role::NoFlux && callbacks.has(Part::AddedFlux);
        if model.interval.infinite[end.index()] {
            // Nothing that crosses infinity can change the state there.
            model.components[component].roles[end.index()] = if may_open { Role::Open } else { role };
            continue;
        }
        if model.interval.area_exponent(end) > 0.0 || role == Role::Periodic || (is_principal.is_some() && !may_open) {
            continue;
        }
        let Some(found) = Transport::near(&Equations::new(model, callbacks), component, end, outset)? else { continue };
        if may_open {
            // What flows in is free, so the stated flux can be imposed, or else none.
            let stated =
                model.problems[component].conditions[end.index()].filter(|stated| stated.fixed_value().is_none());
            let own = &mut model.components[component];
            own.roles[end.index()] =
                if found.added_inflow > 0.0 { stated.map_or(Role::NoFlux, Role::Stated) } else { Role::Open };
            if let Some(outline) = own.outline.as_mut().filter(|_| found.added_inflow > 0.0 && stated.is_some()) {
                outline.boundaries[end.index()].unimposed = None;
            }
            continue;
        }
        // With no flux, a zero flux is simply true. An end function's entry that cannot be imposed is checked.
        let role = match role {
            _ if found.has_flux => role,
            Role::Stated(stated) if is_no_flux(stated) => Role::Open,
            Role::NoFlux => Role::Open,
            Role::Function(_) if found.inflow <= 0.0 && !(found.is_coupled && found.moves) => Role::Open,
            _ => role,
        };
        model.components[component].roles[end.index()] = role;
        let x = Number(model.interval.end(end));
        let complaint = match role {
            Role::Open if found.diffuses => "its added flux diffuses, so it needs a condition",
            Role::Open if !found.is_coupled && found.inflow > 0.0 => "the flow enters, so it needs a condition",
            Role::Open => continue,
            _ if found.is_coupled || found.inflow > 0.0 => continue,
            _ if found.inflow < 0.0 => "the flow leaves and nothing diffuses, so it can take no condition",
            _ if callbacks.has(Part::AddedFlux) && model.count() == 1 => continue,
            _ => "nothing flows or diffuses, so it can take no condition",
        };
        return Err(model
            .naming(component, Error::IllPosed(format!("p is 0, and at the {end} end, x = {x}, {complaint} there."))));
    }
    Ok(())
}
