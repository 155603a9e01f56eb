//! End conditions: as stated, as the solver imposes them, and as checked where they cannot be imposed.

use super::{EndBehaviour, EndKind, Outline, Tolerance};
use crate::error::{Number, Result, fail, finite};
use crate::mesh::{End, Interval};
use crate::numerics::elementary::Gain;
use crate::solution::{Piecewise, Quantity};
use std::fmt;

/// The condition at one end. The flux is `-p u'`, positive toward larger `x` at both ends.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Condition {
    /// `u` has this value.
    Dirichlet(f64),
    /// `u'` has this value. Where `p` vanishes, that means zero flux.
    Neumann(f64),
    /// The flux has this value.
    Flux(f64),
    /// `cu * u + cflux * flux = value`.
    Robin {
        /// The weight of `u`.
        cu: f64,
        /// The weight of the flux.
        cflux: f64,
        /// The right side.
        value: f64,
    },
    /// The less singular solution; at a regular end, zero flux.
    Bounded,
}

impl Condition {
    pub(super) fn validated(self) -> Result<Self> {
        let (cu, cflux, value) = self.weights();
        if finite("cu", cu)? == 0.0 && finite("cflux", cflux)? == 0.0 {
            fail!(InvalidArgument, "cu and cflux are both 0, which states no condition.");
        }
        finite("cflux", cflux).and(finite("value", value)).map(|_| self)
    }

    /// The weights of `u` and of the flux (of `u'`, for a Neumann condition), and the value.
    pub(crate) fn weights(self) -> (f64, f64, f64) {
        match self {
            Self::Dirichlet(value) => (1.0, 0.0, value),
            Self::Neumann(value) | Self::Flux(value) => (0.0, 1.0, value),
            Self::Robin { cu, cflux, value } => (cu, cflux, value),
            Self::Bounded => (0.0, 1.0, 0.0),
        }
    }

    /// The value of `u`, if the condition fixes it.
    pub(crate) fn fixed_value(self) -> Option<f64> {
        let (cu, cflux, value) = self.weights();
        (cflux == 0.0).then(|| value / cu)
    }
}

/// A condition at a point, in a message.
struct Stated(Condition, f64);

impl fmt::Display for Stated {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (cu, cflux, value) = self.0.weights();
        let [cu, cflux, value, x] = [cu, cflux, value, self.1].map(Number);
        match self.0 {
            Condition::Dirichlet(_) => write!(formatter, "u({x}) = {value}"),
            Condition::Neumann(_) => write!(formatter, "u'({x}) = {value}"),
            Condition::Flux(_) => write!(formatter, "flux({x}) = {value}"),
            Condition::Robin { .. } => write!(formatter, "{cu} u + {cflux} flux = {value} at x = {x}"),
            Condition::Bounded => write!(formatter, "Boundedness at x = {x}"),
        }
    }
}

/// The condition `g v + h w = gain * value` that the solver imposes at an end.
#[derive(Clone, Copy, Debug)]
pub struct Boundary {
    pub g: f64,
    pub h: f64,
    pub gain: Gain,
    pub value: f64,
    /// A stated condition that is not imposed, so the solution must be checked against it.
    pub unimposed: Option<Condition>,
}

impl Boundary {
    /// `w = 0`.
    pub const STILL: Self = Self { g: 0.0, h: 1.0, gain: Gain(0.0, 0.0), value: 0.0, unimposed: None };
}

impl EndBehaviour {
    /// What makes the end singular, as a clause.
    fn cause(&self, interval: &Interval, end: End) -> String {
        let (x, by_area) = (interval.end(end), interval.area_exponent(end) != 0.0);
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
        let (behaviour, x) = (&self.ends[end.index()], self.interval.end(end));
        let Some(stated) = stated else {
            let calls = match behaviour.kind {
                EndKind::Principal => return Ok(Boundary::STILL),
                EndKind::ValueOnly => "chebdeg_set_dirichlet",
                EndKind::Regular => {
                    "chebdeg_set_dirichlet, _neumann, _flux or _robin, or chebdeg_set_bounded for zero flux"
                }
            };
            fail!(
                IllPosed,
                "The {end} end, x = {}, needs a condition: every solution is bounded there. Use {calls}.",
                Number(x)
            );
        };
        let (cu, cflux, value) = stated.weights();
        let by_value = || Boundary { g: 1.0, h: 0.0, gain: Gain::new(cu, true, 0.0), value, unimposed: None };
        // With p = 0, a finite slope means no flux, and a zero slope is taken to say no more than that.
        let unimposed = match stated {
            Condition::Bounded => None,
            Condition::Neumann(0.0) if behaviour.p.exponent > self.interval.area_exponent(end) => {
                Some(Condition::Flux(0.0))
            }
            _ => Some(stated),
        };
        let checked = Boundary { unimposed, value, ..Boundary::STILL };
        // `w` per unit of flux.
        let per_flux = || Gain(-end.sign() * self.interval.area(end, 0.0) / self.flux_gain.0, 1.0 / self.flux_gain.1);
        Ok(match (behaviour.kind, stated) {
            (EndKind::Principal, _) => checked,
            (EndKind::ValueOnly, _) if cflux != 0.0 => fail!(
                Unsupported,
                "{} is not served: {}, so only the value tells solutions apart. Use chebdeg_set_dirichlet at the {end} end.",
                Stated(stated, x),
                behaviour.cause(&self.interval, end)
            ),
            (EndKind::ValueOnly, _) if behaviour.frame.sigma != 0.0 => Boundary::STILL,
            (_, Condition::Bounded) => Boundary::STILL,
            _ if cflux == 0.0 => by_value(),
            (_, Condition::Neumann(_)) if behaviour.p.exponent < 0.0 => fail!(
                IllPosed,
                "{} cannot be imposed: p blows up there, so every solution has u' = 0. Use chebdeg_set_flux at the {end} end.",
                Stated(stated, x)
            ),
            (_, Condition::Neumann(_)) if behaviour.p.exponent > 0.0 => checked,
            (_, Condition::Neumann(_)) => {
                Boundary { gain: Gain(end.sign() * behaviour.p.limit, self.interval.unit), value, ..Boundary::STILL }
            }
            _ if self.interval.area_exponent(end) > 0.0 => checked,
            _ => {
                let gain = Gain(per_flux().0 / cflux, per_flux().1);
                match if cu == 0.0 { 0.0 } else { gain.apply(cu) } {
                    g if g.abs() <= 1.0 => Boundary { g, gain, value, ..Boundary::STILL },
                    g => Boundary { h: 1.0 / g, ..by_value() },
                }
            }
        })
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
    let (accuracy, x) = (&solution.accuracy, solution.interval.end(end));
    let what = if matches!(stated, Condition::Neumann(_)) { Quantity::Derivative } else { Quantity::Flux };
    let (u, other) = (solution.limit(Quantity::Value, end), if cflux == 0.0 { 0.0 } else { solution.limit(what, end) });
    let miss = (if cu == 0.0 { 0.0 } else { cu * u } + cflux * other - value).abs();
    let value_slack = tolerance.allowed(accuracy.value_peak) + accuracy.value_error;
    if miss <= cu.abs() * value_slack {
        return Ok(());
    }
    let share = 1e3 * value_slack / accuracy.value_peak;
    let other_slack = match what {
        Quantity::Flux => solution.flux_gain.apply(share * accuracy.flux_peak + accuracy.flux_error).abs(),
        _ => share * (other.abs() + accuracy.value_peak / solution.interval.unit),
    };
    if miss.is_finite() && miss <= cu.abs() * value_slack + cflux.abs() * other_slack {
        return Ok(());
    }
    let (cause, stated) = (behaviour.cause(&solution.interval, end), Stated(stated, x));
    if what == Quantity::Flux
        && cu == 0.0
        && value != 0.0
        && other == 0.0
        && behaviour.frame.sigma == 0.0
        && behaviour.forced
    {
        fail!(
            Unsupported,
            "{stated} is a point source: {cause}, so u would be unbounded. Move the {end} end inward to the source's radius."
        );
    }
    let (x, name) = (Number(x), if what == Quantity::Flux { "flux" } else { "u'" });
    let also = if cflux == 0.0 { String::new() } else { format!(" and {name}({x}) = {:.6}", Number(other)) };
    let which = if behaviour.kind == EndKind::Principal { "bounded solution" } else { "solution with a finite slope" };
    fail!(
        IllPosed,
        "{stated} cannot be imposed: {cause}, so the only {which} has u({x}) = {:.6}{also}. Use chebdeg_set_bounded at the {end} end.",
        Number(u)
    )
}
