//! Systems, in time and at steady state, through the Rust interface. Expected values come from closed forms or
//! independent methods.

mod cases;
mod catalogue;
mod coupled;
mod domains;
mod eigen;
mod evolution;
mod in_time;
mod random;
mod refusals;
mod separable;
#[path = "../solver/random/setting.rs"]
#[allow(dead_code, reason = "it is shared with the steady tests")]
mod setting;
mod stated;
mod steady;
#[path = "../solver/support.rs"]
#[allow(dead_code, unused_imports, reason = "it is shared with the steady tests")]
mod support;
