//! Fronts, melting, soils and obstacles. Expected values come from closed forms or from finite volumes.

mod cases;
mod crossings;
mod dry;
mod life;
mod materials;
mod random;
#[path = "../solver/random/setting.rs"]
#[allow(dead_code, reason = "it is shared with the steady tests")]
mod setting;
#[path = "../systems/stated.rs"]
#[allow(dead_code, unused_imports, reason = "it is shared with the tests of systems")]
mod stated;
#[path = "../solver/support.rs"]
#[allow(dead_code, unused_imports, reason = "it is shared with the steady tests")]
mod support;
mod volumes;
