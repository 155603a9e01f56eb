//! What the nonlinear terms do to the ends.

use super::iterate::{expected_change, suggested_values};
use super::state::{Points, StateCallback};
use crate::error::{Error, Number, Result, fail};
use crate::mesh::End;
use crate::numerics::Nodal;
use crate::problem::{Condition, EndKind, Equation, Problem, Term, simple_fraction};

/// For each end, the power with which the conductivity vanishes, or blows up, as `u` nears its stated value.
pub fn mobility(problem: &Problem) -> Result<[f64; 2]> {
    let (mut powers, interval) = ([0.0; 2], &problem.interval);
    if interval.inside().0 > interval.inside().1 {
        fail!(Unsupported, "No double lies between a and b, so there can be no callback. Shift the interval toward 0.");
    }
    let Some(k) = StateCallback::new("k", &problem.conductivity) else { return Ok(powers) };
    for end in End::BOTH {
        let Some(value) = problem.conditions[end.index()].and_then(Condition::fixed_value) else { continue };
        let change = expected_change(problem, end);
        let (u, mut found) = ([0.0, 1e-5, 2e-5, 4e-5].map(|share| value + share * change), [f64::NAN; 4]);
        k.call(
            &[interval.inner_position(end, 1e-9); 4],
            &u,
            &[end.sign() * change / (interval.b - interval.a); 4],
            &mut found,
        )?;
        let power = 2.0 * (found[2] / found[1]).log2() - (found[3] / found[2]).log2();
        let is_singular = !found[0].is_finite() || found[0].abs() <= 1e-9 * found[1].abs();
        if is_singular && power > -0.99 && power < 50.0 {
            powers[end.index()] = simple_fraction(power, 1e-7);
        }
    }
    Ok(powers)
}

/// Refuses a reaction or conductivity that is so singular in `x` that an end would admit other conditions than the
/// linear terms say.
pub fn check_classes(equation: &Equation) -> Result<()> {
    let (problem, outline, simd) = (equation.problem, &equation.outline, pulp::Scalar::new());
    let interval = &outline.interval;
    for end in End::BOTH {
        let (behaviour, change) = (&outline.ends[end.index()], expected_change(problem, end));
        let deep = (1e3 * interval.resolution(end, 0.0)).clamp(1e-12, 1e-5);
        let distance = Nodal([1e3 * deep, deep]);
        let (u, du) = (suggested_values(problem)[end.index()] + 0.1 * change, change / (interval.b - interval.a));
        let points = Points {
            x: interval.inner_positions(end, &distance),
            u: Nodal::splat(u),
            du: Nodal::splat(du),
            sizes: [change.abs(), du.abs()],
        };
        let partials = |callback: Option<StateCallback>| match callback.map(|callback| callback.partials(simd, &points))
        {
            Some(Err(Error::NotFinite(_))) => Ok(None),
            other => other.transpose(),
        };
        let power = |values: Nodal<2>| (values[0] / values[1]).abs().ln() / 1e3f64.ln();

        let mut culprit = None;
        if let Some(k) = partials(StateCallback::new("k", &problem.conductivity))? {
            let alpha = behaviour.p.exponent + power(k.value);
            let flips = behaviour.plain
                && (alpha > 0.999) != (behaviour.kind == EndKind::Principal)
                && power(k.value).abs() > 0.01;
            culprit = (flips || behaviour.frame.sigma != 0.0).then_some("conductivity");
        }
        if let (Some(r), Some(w)) = (partials(StateCallback::new("r", &problem.reaction))?, equation.term(end, Term::W))
        {
            let gap = w.exponent + 2.0 - behaviour.p.exponent;
            let is_felt = |partial: Nodal<2>, size: f64| (partial[1] * size).abs() > 1e-6 * r.value[1].abs();
            let as_q = behaviour.plain && is_felt(r.by_u, change) && gap + power(r.by_u) < 0.01;
            let as_c = is_felt(r.by_du, du) && gap - 1.0 + power(r.by_du) < 0.01;
            culprit = culprit.or((as_q || as_c).then_some("reaction"));
        }
        if let Some(culprit) = culprit {
            fail!(
                Unsupported,
                "At x = {}, the {culprit} would change how solutions behave, and with that what the end admits. \
                 Move its singular part into p, c or q, or move the {end} end inward.",
                Number(interval.end(end))
            );
        }
    }
    Ok(())
}
