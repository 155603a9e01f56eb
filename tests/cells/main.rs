//! Cells against exact solutions and evolutions.

mod exact;
mod host;
mod laws;
mod random;
mod support;
