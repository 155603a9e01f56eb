//! What an eigenfunction is beyond its walls.
//!
//! A wall leaves the eigenvalue alone once the symmetric form has decayed. The function is 0 beyond only if it has
//! decayed too. One that tends to a constant is continued as that. Any other is not known there.

use super::function::allowed;
use super::ladder::Decay;
use super::walls::{DECAYS, Survey};
use crate::grid::End;
use crate::problem::Tolerance;
use crate::solution::{Piecewise, Quantity};

/// The share of the tolerance by which a wall may change a function.
const WALL_SHARE: f64 = 0.01;
/// A function has reached its limit if it is the same at these multiples of a distance from the end.
const LEVEL_AT: [f64; 3] = [1.0, 1.4, 2.0];

/// Completes a function toward each wall. Returns whether its norm has converged by then.
pub fn complete(
    function: &mut Piecewise,
    survey: &Survey,
    walls: [f64; 2],
    lambda: f64,
    tolerance: &Tolerance,
) -> bool {
    let needed = (-(WALL_SHARE * allowed(tolerance)).ln()).min(DECAYS[0]);
    let mut is_scaled = true;
    for (end, wall) in End::BOTH.into_iter().zip(walls).filter(|&(_, wall)| wall > 0.0) {
        let decays: Vec<Decay> = survey.decays(end, lambda).collect();
        let (inside, beyond) = decays.split_at(decays.partition_point(|decay| decay.distance > wall));
        is_scaled &= beyond.iter().all(|decay| 2.0 * decay.normed >= needed);
        let Some(at_wall) = beyond.first().filter(|_| beyond.iter().any(|decay| decay.own < needed)) else { continue };
        // The wall mixes in the other solution, as large as the function there and fading inward.
        let is_pure = |decay: &&Decay| decay.own + 2.0 * (at_wall.symmetric - decay.symmetric) >= needed;
        let known = inside.iter().take_while(is_pure).last().unwrap_or(&decays[0]).distance;
        if !continue_as_constant(function, end, known, tolerance) {
            function.unknown[end.index()] = known;
        }
    }
    is_scaled
}

/// Makes a function constant from the last edge that is at least `known` from an end, if it has levelled off there.
fn continue_as_constant(function: &mut Piecewise, end: End, known: f64, tolerance: &Tolerance) -> bool {
    let numbers = function.grid.measured_from(end).filter(|&number| function.grid.span(number).outer < known);
    let numbers: Vec<usize> = numbers.collect();
    let edge = numbers.iter().map(|&number| function.grid.span(number).inner).fold(known, f64::max);
    let mut u = LEVEL_AT.map(|multiple| (multiple * edge).min(function.grid.reach(end)));
    function.overwrite_distances(Quantity::Value, end, &mut u);
    // A function that still decays is level only to within its own size.
    let is_level = u.iter().all(|other| (other - u[0]).abs() <= allowed(tolerance) * u[0].abs());
    if is_level && 2.0 * edge <= function.grid.reach(end) {
        function.level_off(end, &numbers, u[0]);
        return true;
    }
    false
}
