//! End conditions as the solver imposes them, and as it checks those that cannot be imposed.

use super::condition::{Condition, Stated};
use super::outline::{Boundary, Outline};
use super::tolerance::Tolerance;
use crate::ends::{EndBehaviour, EndKind};
use crate::error::{Number, Result, fail};
use crate::grid::{End, Interval};
use crate::numerics::elementary::Gain;
use crate::solution::{Piecewise, Quantity};

/// A logarithm in a callback can pass for a power of up to this size.
const LOGARITHM_REACH: f64 = 0.1;
/// It leaves the limit of the callback uncertain by more than this share.
const LOGARITHM_DRIFT: f64 = 1e-3;

impl EndBehaviour {
    /// What makes the end singular, as a clause.
    fn cause(&self, interval: &Interval, end: End) -> String {
        let x = interval.end(end);
        if x.is_infinite() {
            return "the other solutions grow without end there".into();
        }
        let by_area = interval.area_exponent(end) != 0.0;
        let distance = if x == 0.0 {
            if end == End::Left { "x" } else { "|x|" }.into()
        } else {
            format!("|x {} {}|", if x > 0.0 { '-' } else { '+' }, Number(x.abs()))
        };
        match self.p.exponent {
            alpha if alpha > 0.0 && self.plain => {
                format!("{} vanishes like {distance}^{:.6} there", if by_area { "x^m p" } else { "p" }, Number(alpha))
            }
            _ if self.plain => "a source is too singular there for the flux to have a limit".into(),
            _ => "c/p or q/p is singular there".into(),
        }
    }
}

impl Outline {
    pub(super) fn boundary(&self, end: End, stated: Option<Condition>) -> Result<Boundary> {
        let behaviour = &self.ends[end.index()];
        let x = self.interval.end(end);
        let Some(stated) = stated else {
            let calls = match behaviour.kind {
                EndKind::Principal => return Ok(Boundary::NO_FLUX),
                EndKind::ValueOnly => "Condition::Dirichlet",
                EndKind::Regular => {
                    "Condition::Dirichlet, Condition::Neumann, Condition::Flux or Condition::Robin, or Condition::Bounded for zero flux"
                }
            };
            fail!(
                IllPosed,
                "The {end} end, x = {}, needs a condition: every solution is bounded there. Use {calls}.",
                Number(x)
            );
        };
        let (cu, cflux, value) = stated.weights();
        let by_value = || Boundary { gain: Gain::new(cu, true, 0.0), value, ..Boundary::NO_VALUE };
        // With p = 0, a finite slope means no flux, and a zero slope is taken to say no more than that.
        let unimposed = match stated {
            Condition::Bounded => None,
            Condition::Neumann(0.0) if behaviour.p.exponent > self.interval.area_exponent(end) => {
                Some(Condition::Flux(0.0))
            }
            _ => Some(stated),
        };
        let checked = Boundary { unimposed, value, ..Boundary::NO_FLUX };
        // `w` per unit of flux.
        let per_flux = || Gain(-end.sign() * self.interval.area(end, 0.0) / self.flux_gain.0, 1.0 / self.flux_gain.1);
        Ok(match (behaviour.kind, stated) {
            (EndKind::Principal, _) => checked,
            (EndKind::ValueOnly, _) if cflux != 0.0 => fail!(
                Unsupported,
                "{} is not served: {}, so only the value tells solutions apart. Use Condition::Dirichlet at the {end} end.",
                Stated(stated, x),
                behaviour.cause(&self.interval, end)
            ),
            (EndKind::ValueOnly, _) if behaviour.frame.sigma != 0.0 => Boundary::NO_FLUX,
            (_, Condition::Bounded) => Boundary::NO_FLUX,
            _ if cflux == 0.0 => by_value(),
            (_, Condition::Neumann(_)) if behaviour.p.exponent < 0.0 => fail!(
                IllPosed,
                "{} cannot be imposed: p blows up there, so every solution has u' = 0. Use Condition::Flux at the {end} end.",
                Stated(stated, x)
            ),
            (_, Condition::Neumann(_)) if behaviour.p.exponent > 0.0 => checked,
            (_, Condition::Neumann(_)) => {
                Boundary { gain: Gain(end.sign() * behaviour.p.limit, self.interval.unit), value, ..Boundary::NO_FLUX }
            }
            _ if self.interval.area_exponent(end) != 0.0 => checked,
            _ => {
                let gain = Gain(per_flux().0 / cflux, per_flux().1);
                match if cu == 0.0 { 0.0 } else { gain.apply(cu) } {
                    g if g.abs() <= 1.0 => Boundary { g, gain, value, ..Boundary::NO_FLUX },
                    g => Boundary { h: 1.0 / g, ..by_value() },
                }
            }
        })
    }

    /// Gives `u` its known limit at each end that a flow comes from, for the stated source. Found from downstream, it
    /// would magnify every error on the way.
    #[inline]
    pub fn impose_inflows(&mut self) {
        for (boundary, end) in self.boundaries.iter_mut().zip(&self.ends) {
            if let Some(offset) = end.inflow {
                *boundary = Boundary { g: 1.0, h: 0.0, offset, ..*boundary };
            }
        }
    }

    /// Refuses a solution that does not meet a stated condition which could not be imposed.
    pub fn check_conditions(
        &self,
        boundaries: &[Boundary; 2],
        solution: &Piecewise,
        tolerance: &Tolerance,
    ) -> Result<()> {
        End::BOTH.into_iter().try_for_each(|end| {
            let boundary = &boundaries[end.index()];
            boundary.unimposed.map_or(Ok(()), |stated| {
                check(stated, boundary.value, end, &self.ends[end.index()], solution, tolerance)
            })
        })
    }
}

/// Checks one condition, with `value` for its right side.
fn check(
    stated: Condition,
    value: f64,
    end: End,
    behaviour: &EndBehaviour,
    solution: &Piecewise,
    tolerance: &Tolerance,
) -> Result<()> {
    let (cu, cflux, _) = stated.weights();
    let accuracy = &solution.accuracy;
    let x = solution.interval.end(end);
    let what = if matches!(stated, Condition::Neumann(_)) { Quantity::Derivative } else { Quantity::Flux };
    let u = solution.limit(Quantity::Value, end);
    let other = if cflux == 0.0 { 0.0 } else { solution.limit(what, end) };
    let miss = (if cu == 0.0 { 0.0 } else { cu * u } + cflux * other - value).abs();
    let value_slack = tolerance.allowed(accuracy.value_peak) + accuracy.value_error;
    if miss <= cu.abs() * value_slack {
        return Ok(());
    }
    let share = Tolerance::FLUX_FACTOR * value_slack / accuracy.value_peak;
    let other_slack = match what {
        Quantity::Flux => solution.flux_gain.apply(share * accuracy.flux_peak + accuracy.flux_error).abs(),
        _ => share * (other.abs() + accuracy.value_peak / solution.interval.unit),
    };
    if miss.is_finite() && miss <= cu.abs() * value_slack + cflux.abs() * other_slack {
        return Ok(());
    }
    let cause = behaviour.cause(&solution.interval, end);
    let stated = Stated(stated, x);
    if what == Quantity::Flux
        && cu == 0.0
        && value != 0.0
        && other == 0.0
        && behaviour.frame.sigma == 0.0
        && behaviour.forced
        && x.is_finite()
    {
        fail!(
            Unsupported,
            "{stated} is a point source: {cause}, so u would be unbounded. Move the {end} end inward to the source's radius."
        );
    }
    let x = Number(x);
    if (!behaviour.p.smooth || behaviour.p.error > LOGARITHM_DRIFT)
        && (behaviour.p.exponent - 1.0).abs() < LOGARITHM_REACH
    {
        fail!(
            Unsupported,
            "{stated} cannot be imposed: {cause} but for a logarithm, which may decide what the end admits. Move \
            the {end} end inward, or use Condition::Bounded."
        );
    }
    let name = if what == Quantity::Flux { "flux" } else { "u'" };
    let also = if cflux == 0.0 { String::new() } else { format!(" and {name}({x}) = {:.6}", Number(other)) };
    let which = if behaviour.kind == EndKind::Principal { "bounded solution" } else { "solution with a finite slope" };
    fail!(
        IllPosed,
        "{stated} cannot be imposed: {cause}, so the only {which} has u({x}) = {:.6}{also}. Use Condition::Bounded at the {end} end.",
        Number(u)
    )
}
