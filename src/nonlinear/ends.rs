//! What the nonlinear terms do to the ends.

use super::iterate::{expected_change, suggested_values};
use super::state::{Points, StateCallback};
use crate::ends::EndKind;
use crate::error::{Error, Number, Result, fail};
use crate::grid::End;
use crate::numerics::{EPS, Nodal};
use crate::problem::{Condition, Equation, Problem, Term, simple_fraction};

/// The power of `k` is read at this share of the change of `u` from its end value, and at its doubles.
const PROBE_STEP: f64 = 1e-5;
/// It is read at this distance from the end.
const PROBE_DISTANCE: f64 = 1e-9;
/// `k` vanishes if it is below this share of its value one step away.
const VANISHING: f64 = 1e-9;
/// Below these powers `k` is not integrable, and above them it underflows.
const SERVED_POWERS: std::ops::Range<f64> = -0.99..50.0;
/// The error of a power that is read so.
const POWER_ERROR: f64 = 1e-7;
/// A power of the distance is read over this ratio, and no nearer the end than this many roundings.
const BASE: f64 = 1e3;
/// It is read with `u` this share of its change away from the end value, where the terms may be idle.
const OFF_THE_END_VALUE: f64 = 0.1;
/// An exponent this near 1 makes an end principal.
const PRINCIPAL_SLACK: f64 = 1e-3;
/// A smaller power of the distance may be a misreading of 0.
const NOTICEABLE_POWER: f64 = 0.01;
/// A partial derivative that changes `r` by less than this share is the noise of its difference.
const SIGNIFICANT: f64 = 1e-6;
/// The relative error of a value that was typed as a zero of `k`.
const VALUE_ROUNDING: f64 = 8.0 * EPS;
/// The least and greatest distance at which it is read.
const DEPTHS: [f64; 2] = [1e-12, 1e-5];

/// For each end, the power with which the conductivity vanishes, or blows up, as `u` nears its stated value.
pub fn mobility(problem: &Problem) -> Result<[f64; 2]> {
    let mut powers = [0.0; 2];
    let interval = &problem.interval;
    if interval.inside().0 > interval.inside().1 {
        fail!(Unsupported, "No double lies between a and b, so there can be no callback. Shift the interval toward 0.");
    }
    let Some(k) = StateCallback::new("k", &problem.conductivity) else { return Ok(powers) };
    for end in End::BOTH {
        let Some(value) = problem.conditions[end.index()].and_then(Condition::fixed_value) else { continue };
        let change = expected_change(problem, end);
        let u = [0.0, 1.0, 2.0, 4.0].map(|steps| value + steps * PROBE_STEP * change);
        let mut found = [f64::NAN; 4];
        k.call(
            &[interval.inner_position(end, PROBE_DISTANCE); 4],
            &u,
            &[end.sign() * change / (interval.b - interval.a); 4],
            &mut found,
        )?;
        let power = 2.0 * (found[2] / found[1]).log2() - (found[3] / found[2]).log2();
        // All that may be left of a vanishing `k` is the rounding of the value.
        let rounding = (VALUE_ROUNDING * value / (PROBE_STEP * change)).abs().powf(power.min(1.0));
        let is_singular = !found[0].is_finite() || found[0].abs() <= rounding.min(VANISHING) * found[1].abs();
        if is_singular && SERVED_POWERS.contains(&power) {
            powers[end.index()] = simple_fraction(power, POWER_ERROR);
        }
    }
    Ok(powers)
}

/// Refuses a reaction or conductivity that is so singular in `x` that an end would admit other conditions than the
/// linear terms say.
pub fn check_classes(equation: &Equation) -> Result<()> {
    let problem = equation.problem;
    let outline = &equation.outline;
    let simd = pulp::Scalar::new();
    let interval = &outline.interval;
    for end in End::BOTH {
        let behaviour = &outline.ends[end.index()];
        let change = expected_change(problem, end);
        let deep = (BASE * interval.resolution(end, 0.0)).clamp(DEPTHS[0], DEPTHS[1]);
        let distance = Nodal([BASE * deep, deep]);
        let u = suggested_values(problem)[end.index()] + OFF_THE_END_VALUE * change;
        let du = change / (interval.b - interval.a);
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
        let power = |values: Nodal<2>| (values[0] / values[1]).abs().ln() / BASE.ln();

        let mut culprit = None;
        if let Some(k) = partials(StateCallback::new("k", &problem.conductivity))? {
            let alpha = behaviour.p.exponent + power(k.value);
            let flips = behaviour.plain
                && (alpha > 1.0 - PRINCIPAL_SLACK) != (behaviour.kind == EndKind::Principal)
                && power(k.value).abs() > NOTICEABLE_POWER;
            culprit = (flips || behaviour.frame.sigma != 0.0).then_some("conductivity");
        }
        if let (Some(r), Some(w)) = (partials(StateCallback::new("r", &problem.reaction))?, equation.term(end, Term::W))
        {
            let gap = w.exponent + 2.0 - behaviour.p.exponent;
            let is_significant =
                |partial: Nodal<2>, size: f64| (partial[1] * size).abs() > SIGNIFICANT * r.value[1].abs();
            let as_q = behaviour.plain && is_significant(r.by_u, change) && gap + power(r.by_u) < NOTICEABLE_POWER;
            let as_c = is_significant(r.by_du, du) && gap - 1.0 + power(r.by_du) < NOTICEABLE_POWER;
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
