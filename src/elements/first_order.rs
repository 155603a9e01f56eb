//! Steady first-order equations whose conditions stand at either end and on any component.
//!
//! Galerkin's method suits such an equation only if its condition is where the flow enters. Here its balance is tested
//! against the modes' derivatives instead. Those span the polynomials of one degree less on each panel, which makes the
//! method Gauss collocation, as in COLNEW. It has no direction, and serves solutions that grow and decay alike (Ascher,
//! Mattheij and Russell, chapter 5).
//!
//! The derivatives of the hat functions sum to 0, so each component has one equation to spare, at either end. Each condition
//! displaces one of those: its "flux" is added to that equation, and comes out as 0.

use super::equations::Equations;
use super::model::{Model, Role};
use super::roles::{Outset, Transport, is_no_flux};
use super::space::Space;
use crate::error::{Number, Result, fail};
use crate::grid::End;
use crate::numerics::Nodal;
use crate::problem::{Callbacks, Condition, Part, Problem, Term};

/// Exchanges the fields of the balance and the flux for each collocated component.
#[inline]
pub fn exchange(model: &Model, space: &Space, balance: &mut [f64], flux: &mut [f64]) {
    for component in (0..model.count()).filter(|&component| model.components[component].is_collocated) {
        balance[space.column(component)].swap_with_slice(&mut flux[space.column(component)]);
    }
}

/// What kind of equation a component has.
#[derive(Clone, Copy, PartialEq)]
enum Kind {
    /// It has `u'` throughout and no flux. The flow enters at this end.
    FirstOrder(End),
    /// It has neither.
    Algebraic,
    Diffusive,
    /// It has `p = 0` with an added flux, or a speed that vanishes or turns.
    Other,
}

fn kind(equations: &Equations, component: usize, outset: Outset) -> Result<Kind> {
    let problem: &Problem = &equations.model.problems[component];
    let c = problem.term(Term::C);
    let inlet = |speed: f64| Kind::FirstOrder(if speed > 0.0 { End::Left } else { End::Right });
    let is_plain = c.exponents == [0.0; 2] && !equations.callbacks.has(Part::AddedFlux);
    if equations.model.components[component].outline.is_some() {
        return Ok(Kind::Diffusive);
    } else if problem.interfaces.iter().any(|interface| interface.source != 0.0) {
        return Ok(Kind::Other);
    } else if let Some(speed) = c.constant().filter(|&speed| is_plain && speed != 0.0) {
        return Ok(inlet(speed));
    }
    let [left, right] = End::BOTH.map(|end| Transport::near(equations, component, end, outset));
    Ok(match left?.zip(right?).filter(|(left, right)| !left.has_flux && !right.has_flux) {
        Some((left, right)) if left.inflow == 0.0 && right.inflow == 0.0 => Kind::Algebraic,
        Some((left, right)) if left.inflow * right.inflow.signum() < 0.0 && right.inflow != 0.0 => inlet(left.inflow),
        _ => Kind::Other,
    })
}

/// The entries of an end function that depend on an unknown. The flux of a component that has none is not one.
fn live_entries(equations: &Equations, kinds: &[Kind], end: End, outset: Outset) -> Result<Vec<usize>> {
    let count = kinds.len();
    let value = |component| Ok(equations.model.start_at(outset.start, component, end, &Nodal::ZERO)?[0]);
    let mut state = (0..count).map(value).collect::<Result<Vec<f64>>>()?;
    // A product of unknowns has no slope where they are 0.
    state.iter_mut().zip(1..).filter(|(u, _)| **u == 0.0).for_each(|(u, place)| *u = 0.1 / f64::from(place));
    state.resize(2 * count, 0.0);
    state.extend_from_slice(outset.z);
    let columns = equations.end_derivatives(end, outset.t, &mut state)?;
    let counts = |input: usize| {
        let of_flux = input.checked_sub(count).and_then(|component| kinds.get(component));
        of_flux.is_none_or(|kind| matches!(kind, Kind::Diffusive | Kind::Other))
    };
    let is_live = |&entry: &usize| (0..state.len()).any(|input| counts(input) && columns[input * count + entry] != 0.0);
    Ok((0..count).filter(is_live).collect())
}

/// Collocates the first-order components, unless each has its one condition where its flow enters. Refuses a wrong total.
pub(super) fn share_conditions(model: &mut Model, callbacks: &Callbacks, outset: Outset) -> Result<()> {
    if !model.interval.is_finite() || model.is_periodic() || model.components.iter().all(|own| own.outline.is_some()) {
        return Ok(());
    }
    let equations = Equations::new(model, callbacks);
    let kinds = (0..model.count()).map(|component| kind(&equations, component, outset)).collect::<Result<Vec<_>>>()?;
    let members: Vec<usize> = (0..kinds.len()).filter(|&own| matches!(kinds[own], Kind::FirstOrder(_))).collect();
    let has_function = |end: End| callbacks.ends[end.index()].is_some();
    let stated = |own: usize, end: End| {
        model.problems[own].conditions[end.index()].filter(|&stated| has_function(end) || !is_no_flux(stated))
    };
    let is_at_inlet = |&own: &usize| {
        let takes = |end: End| stated(own, end).is_some() && model.role(own, end) != Role::NoFlux;
        End::BOTH.into_iter().all(|end| takes(end) == (kinds[own] == Kind::FirstOrder(end)))
    };
    if members.iter().all(is_at_inlet) {
        return Ok(());
    }

    // The members that hold a condition at each end. An end function's residuals go to any of them.
    let mut holders: [Vec<usize>; 2] =
        End::BOTH.map(|end| members.iter().copied().filter(|&own| stated(own, end).is_some()).collect());
    let mut entries: [Vec<usize>; 2] = Default::default();
    let takes_entry = |own: usize, end: End| {
        matches!(kinds[own], Kind::Diffusive | Kind::Other) && matches!(model.role(own, end), Role::Function(_))
    };
    let mut given = holders.each_ref().map(Vec::len);
    let is_stated_in_full = given[0] + given[1] == members.len();
    for end in End::BOTH.into_iter().filter(|&end| has_function(end)) {
        let of_others = (0..kinds.len()).filter(|&own| takes_entry(own, end)).count();
        let live = live_entries(&equations, &kinds, end, outset)?;
        if !is_stated_in_full || live.len() < of_others + given[end.index()] {
            given[end.index()] = live.len().saturating_sub(of_others);
            holders[end.index()] = members.iter().copied().take(given[end.index()]).collect();
        }
        entries[end.index()] = live;
    }
    if given[0] + given[1] != members.len() {
        if kinds.contains(&Kind::Other) {
            return Ok(());
        }
        let ([left, right], needed) = (given, members.len());
        fail!(
            IllPosed,
            "The first-order equations, those with p = 0, need one condition each, at either end and on any of them. That \
             makes {needed}, and there are {}: {left} at the left end and {right} at the right.",
            left + right
        );
    }

    let mut roles: Vec<[Role; 2]> = model.components.iter().map(|own| own.roles).collect();
    for end in End::BOTH {
        let mut entries = entries[end.index()].iter().copied().chain(std::iter::repeat(0));
        for (own, roles) in roles.iter_mut().enumerate() {
            let holds = holders[end.index()].contains(&own);
            roles[end.index()] = match (kinds[own], stated(own, end)) {
                _ if has_function(end) && (holds || takes_entry(own, end)) => {
                    Role::Function(entries.next().unwrap_or(0))
                }
                (_, Some(stated)) if holds => Role::Stated(on_value(model, own, end, stated)?),
                (Kind::FirstOrder(_), _) => Role::NoFlux,
                (Kind::Algebraic, _) if has_function(end) => Role::Open,
                _ => roles[end.index()],
            };
        }
    }
    let mut spare = members.iter().copied().filter(|own| !holders.iter().any(|holders| holders.contains(own)));
    model.components.iter_mut().zip(roles).for_each(|(own, roles)| own.roles = roles);
    for &own in &members {
        let holds_both = holders.iter().all(|holders| holders.contains(&own));
        model.components[own].is_collocated = true;
        model.components[own].displaces[End::Right.index()] = holds_both.then(|| spare.next()).flatten();
    }
    Ok(())
}

/// Refuses a condition on a first-order component that does not involve its value.
fn on_value(model: &Model, component: usize, end: End, stated: Condition) -> Result<Condition> {
    if stated.weights().0 == 0.0 {
        fail!(
            IllPosed,
            "{} has p = 0 and no flux, so at x = {} only its value can be given. State a slope through the component that \
             holds it, or in an end function.",
            model.name(component),
            Number(model.interval.end(end))
        );
    }
    Ok(stated)
}
