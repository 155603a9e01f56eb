//! The solvers, through the Rust interface. Expected values come from closed forms or independent methods.

mod cases;
mod catalogue;
mod random;
mod support;
