//! Smooth transport without diffusion.

use crate::setting::Random;
use crate::stated::*;
use crate::trial::Trial;
use crate::units::Units;

/// A tube with a residence time of 1 and a first-order loss is fed a sine, or one slug that is inside at the end.
pub fn plug_flow(random: &mut Random, units: Units) -> Trial {
    let (end, length, is_slug) = (random.scale(0.5, 20.0), random.scale(0.3, 3.0), random.chance(0.5));
    let loss = if random.chance(0.5) { 0.0 } else { random.scale(0.1, 3.0) };
    let (entry, spread) = (end - random.between(0.1, 0.9), 0.2 * length);
    let feed = move |s: f64| {
        1.0 + if is_slug { (-((s - entry) / spread).powi(2)).exp() } else { (2.0 * PI * s / length).sin() }
    };
    let v = move |y: f64, s: f64| feed(s - y) * (-loss * y).exp();
    let tube = units.held(units.decaying(units.heat(0.0, move |y| v(y, 0.0)), loss), 0.0);
    let posed = units.pose([tube]).part(AddedFlux, |at| [at.v[0]]).end(0.0, move |at| at.v - feed(at.s));
    let label = format!("{} of length {length:.2}, loss {loss:.2}", if is_slug { "slug" } else { "sine" });
    Trial { briefest: 4.0 * spread, ..Trial::new(posed, end, label, move |y, s| [v(y, s)]) }
}
