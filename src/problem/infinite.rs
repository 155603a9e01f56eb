//! Continues the callbacks that leave the range of doubles toward an infinite end.

use super::callback::Function;
use super::profile::Factor;
use super::scale::scan;
use super::stated::Problem;
use super::term::{Slot, Term};
use crate::error::{Number, Result, fail};
use crate::grid::{End, Interval};
use crate::numerics::elementary::power;
use crate::solution::{Piecewise, Quantity};
use std::sync::Arc;

/// A callback is too large to use once it has grown by this factor, and `p` is too small once it has fallen by it.
const LARGEST_GROWTH: f64 = 1e60;
/// That is looked for in so many doublings of the scale, and in quarters of each.
const FAR_OCTAVES: i32 = 24;
/// Beyond, it is continued as a power no steeper than this, which keeps the kind of end.
const STEEPEST_POWER: f64 = 4.0;
/// A callback with a lower power than this has settled.
const FLAT: f64 = 1e-12;

/// Where a callback leaves that range toward an end, if it does: the last sound distance, the value there, and its power.
fn cutoff(interval: &Interval, end: End, factor: &Factor, is_p: bool) -> Option<[f64; 3]> {
    let reaches: Vec<f64> =
        (-4..4 * FAR_OCTAVES).map(|quarter| interval.unit * 2f64.powf(0.25 * f64::from(quarter))).collect();
    let values = scan(interval, end, factor, &reaches);
    let usual = crate::numerics::peak(&values[..8]);
    let is_out_of_range = |value: &f64| {
        (usual > 0.0 && value.abs() > LARGEST_GROWTH * usual) || (is_p && value.abs() * LARGEST_GROWTH < usual)
    };
    let finite = &values[..values.iter().take_while(|value| value.is_finite()).count()];
    // A distant bump rises as far above its own tail, but comes down again.
    let sound = finite.iter().rposition(|value| !is_out_of_range(value))? + 1;
    let last = (1 < sound && sound < values.len()).then_some(sound - 1)?;
    let slope = 4.0 * (values[last] / values[last - 1]).log2();
    let is_flat = slope.is_nan() || slope.abs() < FLAT;
    Some([reaches[last], values[last], if is_flat { 0.0 } else { STEEPEST_POWER.copysign(slope) }])
}

impl<'a> Problem<'a> {
    /// Continues each callback as a power beyond the point where it leaves the range.
    pub(super) fn continue_terms(&mut self) {
        let interval = self.interval;
        for end in interval.infinite_ends() {
            for term in Term::ALL.into_iter().map(Slot::Term).chain([Slot::Initial]) {
                let factor = &self.statement(term).factor;
                let Factor::Function(function) = factor else { continue };
                let Some([reach, value, exponent]) =
                    cutoff(&interval, end, factor, matches!(term, Slot::Term(Term::P)))
                else {
                    continue;
                };
                let function = function.clone();
                let origin = interval.origin();
                let last = origin - end.sign() * reach;
                let continued: Function<'a> = Arc::new(move |x, out| {
                    let beyond = |x: f64| end.sign() * (origin - x) / reach;
                    function(&x.iter().map(|&x| if beyond(x) > 1.0 { last } else { x }).collect::<Vec<_>>(), out)?;
                    out.iter_mut()
                        .zip(x)
                        .filter(|(_, x)| beyond(**x) > 1.0)
                        .for_each(|(out, &x)| *out = value * power(beyond(x), exponent));
                    Ok(())
                });
                self.statement(term).factor = Factor::Function(continued);
                if exponent != 0.0 {
                    self.breakpoints.insert(self.breakpoints.partition_point(|&x| x < last), last);
                    let nearest = self.cutoffs[end.index()].map_or(reach, |other| other.min(reach));
                    self.cutoffs[end.index()] = Some(nearest);
                }
            }
        }
    }

    /// Refuses a solution that still changes where a term had to be continued.
    pub(crate) fn check_settled(&self, solution: &Piecewise) -> Result<()> {
        for end in End::BOTH {
            let Some(reach) = self.cutoffs[end.index()] else { continue };
            let x = [0.75, 1.0, 2.0].map(|share| self.interval.origin() - end.sign() * share * reach);
            let mut u = x;
            solution.overwrite(Quantity::Value, &mut u);
            let allowed = self.tolerance.allowed(solution.accuracy.value_peak).max(2.0 * solution.accuracy.value_error);
            if u.iter().any(|u| (u - solution.limit(Quantity::Value, end)).abs() > allowed) {
                fail!(
                    Unsupported,
                    "A term leaves the range of doubles near x = {:.6}, and u has not settled there: it may grow without end. \
                     Divide the equation by that term's growth, or subtract the growing part from u.",
                    Number(x[1])
                );
            }
        }
        Ok(())
    }
}
