//! The forms that other codes have: interfaces, modes, first-order systems, reflecting ends and conditions that are checked.
//! Expected values come from closed forms or independent methods.

mod ends;
mod first_order;
mod interfaces;
mod modes;
mod random;
mod support;
