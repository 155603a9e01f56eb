//! Cells against exact solutions and evolutions.

mod exact;
mod host;
mod random;
mod support;
