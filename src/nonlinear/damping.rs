//! The thresholds by which Newton's steps are judged.

/// The tolerance of linear solves far from the solution.
pub const LOOSEST: f64 = 1e-4;
/// A step is sound if the target moves by no more than this share of its distance.
pub const SOUND_CONTRACTION: f64 = 0.85;
/// A step that makes the reaction this much stiffer has overshot, and would take many more to come back from.
pub const STIFFENING: f64 = 8.0;
/// A step of more than this share of the iterate is checked for poles.
pub const LONG_STEP: f64 = 0.02;
/// Newton's convergence is quadratic once each step is below this share of the last.
pub const QUADRATIC: f64 = 0.1;
