//! What can be read from a solution.

/// What to read from a solution.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Quantity {
    /// `u`.
    Value,
    /// `u'`.
    Derivative,
    /// `-p u'`, positive toward larger `x`.
    Flux,
}
