//! The promise in time, on runs that are long, have few output times, or hide something small or brief. Expected
//! values come from closed forms or independent methods.

mod breaks;
mod cases;
mod catalogue;
mod cost;
mod families;
mod judge;
mod memory;
mod ode;
mod outputs;
mod paths;
mod posed;
mod pulse;
mod random;
mod regrowth;
#[path = "../solver/random/setting.rs"]
#[allow(dead_code, reason = "it is shared with the steady tests")]
mod setting;
#[path = "../systems/stated.rs"]
#[allow(dead_code, unused_imports, reason = "it is shared with the tests of systems")]
mod stated;
#[path = "../solver/support.rs"]
#[allow(dead_code, unused_imports, reason = "it is shared with the steady tests")]
mod support;
mod table;
mod trial;
mod units;
