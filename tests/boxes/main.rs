//! Boxes: two dimensions with time, and with terms that do not separate.

mod cases;
mod features;
mod jet;
mod manufactured;
mod random;
mod stored;
mod support;
