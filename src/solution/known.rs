//! The stretches next to an end on which an eigenfunction is not known.
//!
//! Toward an end where `p` and `w` vanish, a function may go on growing after they have left the range of doubles.

use super::{Form, Piecewise, Solution};
use crate::error::{Number, Result, fail};
use crate::grid::End;

impl Piecewise {
    /// Makes `u` constant on these pieces, which reach to an end.
    pub fn level_off(&mut self, end: End, pieces: &[usize], value: f64) {
        let length = 2 * (self.order + 1);
        for &piece in pieces {
            self.data[length * piece..][..length].fill(0.0);
            self.data[length * piece] = value;
            self.pieces[piece].value_error = 0.0;
            self.pieces[piece].flux_error = 0.0;
        }
        self.end_states[end.index()].value = value;
    }
}

impl Solution {
    /// Each stretch on which the solution is not known: the end that it touches, and its other `x`.
    fn unknown_stretches(&self) -> Vec<[f64; 2]> {
        match &self.0 {
            Form::Piecewise(pieces) if pieces.unknown != [0.0; 2] => {
                let ends = End::BOTH.into_iter().zip(pieces.unknown).filter(|&(_, distance)| distance > 0.0);
                ends.map(|(end, distance)| [pieces.interval.end(end), pieces.interval.position(end, distance)])
                    .collect()
            }
            Form::Warped(held) => {
                held.inner.unknown_stretches().into_iter().map(|[end, x]| [end, held.warp.back(x).0]).collect()
            }
            Form::Segmented(held) => held.parts.iter().flat_map(Self::unknown_stretches).collect(),
            _ => Vec::new(),
        }
    }

    /// The distance from each end within which a solution in one part is not known, or 0.
    pub(crate) fn unknown_distances(&self) -> [f64; 2] {
        match &self.0 {
            Form::Piecewise(pieces) => pieces.unknown,
            Form::Warped(held) => held.inner.unknown_distances(),
            _ => [0.0; 2],
        }
    }

    /// Refuses points at which the solution is not known.
    pub(super) fn check_known(&self, x: &[f64]) -> Result<()> {
        for [end, last] in self.unknown_stretches() {
            let is_unknown = |&x: &f64| x != last && (end.min(last)..=end.max(last)).contains(&x);
            if let Some(i) = x.iter().position(is_unknown) {
                let [x, end, last] = [x[i], end, last].map(Number);
                fail!(
                    Unsupported,
                    "The eigenfunction is not known at x[{i}] = {x}. It does not decay toward {end}, and beyond \
                     x = {last:.6} the terms cannot be followed in doubles. Evaluate it only up to there."
                );
            }
        }
        Ok(())
    }
}
