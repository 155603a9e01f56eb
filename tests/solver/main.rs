//! The solvers, through the Rust interface. Expected values come from closed forms or independent methods.

mod cases;
mod catalogue;
mod distant;
mod domains;
mod eigen;
mod eigenfunctions;
mod ends;
mod hard_cases;
mod narrow;
mod nonlinear;
mod paper;
mod plans;
mod properties;
mod random;
mod samples;
mod spectra;
mod stored;
mod support;
