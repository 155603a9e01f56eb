//! Finds the narrow wells that lie between the rungs of a ladder, so that no wall is put before one.
//!
//! The terms are sampled on the lattice of the [search between nodes](crate::search). That search resolves them between
//! the walls. Beyond, all that matters is whether a solution could oscillate.

use super::ladder::{Rung, SPACING};
use crate::error::{Error, Result};
use crate::grid::{End, Joint, Span};
use crate::numerics::Nodal;
use crate::problem::{Equation, Term};
use crate::search::lattice;
use crate::{interrupt, limits};

/// Points in one call of a term.
const BATCH: usize = 256;
/// A point may show only a hundredth of a well's depth, and half of that if its neighbour is in the well too.
const DEPTH_PER_SPIKE: f64 = 200.0;

/// Tells each rung how far `d^2 q / p` may fall, and `d^2 w / p` may rise, between it and the next.
pub fn mark(equation: &Equation, end: End, rungs: &mut [Rung]) -> Result<()> {
    let may_hide = |term: &Term| equation.problem.term(*term).factor.may_hide();
    let (Some(first), Some(last)) = (rungs.first(), rungs.last()) else { return Ok(()) };
    let top = first.distance;
    if ![Term::P, Term::Q, Term::W].iter().any(may_hide) {
        return Ok(());
    }
    let distances = lattice(&equation.outline.interval, &Span::new(end, last.distance, top, 1.0, Joint::Smooth))?;
    let [mut reactions, mut weights] =
        [limits::with_capacity(distances.len())?, limits::with_capacity(distances.len())?];
    for batch in distances.chunks(BATCH) {
        interrupt::poll()?;
        let d = Nodal::<BATCH>::padded(batch);
        let sample = |term: Term| match equation.values(end, term, &d) {
            // A pole is for the solver to report, if it lies between the walls.
            Err(Error::NotFinite(_)) => Ok(Nodal::splat(f64::NAN)),
            values => values,
        };
        let p = sample(Term::P)?;
        reactions.extend_from_slice(&(d * d * (sample(Term::Q)? / p))[..batch.len()]);
        weights.extend_from_slice(&(d * d * (-sample(Term::W)? / p))[..batch.len()]);
    }
    for (place, &distance) in distances.iter().enumerate() {
        let number = (((top / distance).ln() / SPACING) as usize).min(rungs.len() - 1);
        let [own, next] = [number, (number + 1).min(rungs.len() - 1)].map(|number| rungs[number]);
        let fall = own.reaction.min(next.reaction) - lowest(&distances, &reactions, place);
        let rise = -lowest(&distances, &weights, place) - own.weight.max(next.weight);
        rungs[number].hidden = [own.hidden[0].max(fall), own.hidden[1].max(rise)];
    }
    Ok(())
}

/// The least value that a function may have beside a point. A *spike* is the amount by which it lies below the chord of
/// its neighbours, beyond what it does two points away, as a smooth convex function would.
fn lowest(distances: &[f64], values: &[f64], place: usize) -> f64 {
    let deficit = |place: usize| {
        let [before, own, after] = [place - 1, place, place + 1];
        let share = (distances[own] - distances[before]) / (distances[after] - distances[before]);
        values[before] + share * (values[after] - values[before]) - values[own]
    };
    if place < 3 || place + 3 >= values.len() {
        return values[place];
    }
    values[place] - DEPTH_PER_SPIKE * (deficit(place) - deficit(place - 2).max(deficit(place + 2)).max(0.0)).max(0.0)
}
