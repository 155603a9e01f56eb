//! All that is known of an equation but its terms.

use super::condition::Condition;
use super::term::Term;
use crate::ends::{EndBehaviour, Frame, Weight};
use crate::error::Error;
use crate::grid::{Break, End, Interval, Layout, Span};
use crate::numerics::elementary::Gain;

/// An error in the power at an end makes up to this much more in the solution.
const POWER_ERROR_GAIN: f64 = 4.0;

/// The right-hand sides that an equation must serve.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Source {
    /// The one that is stated.
    Stated,
    /// Others too: `f` counts even if it is now 0, and its zeros are not relied on.
    Any,
    /// None: `f` is ignored.
    None,
}

/// The condition `g v + h w = gain * value + offset` that the solver imposes at an end.
#[derive(Clone, Copy, Debug)]
pub struct Boundary {
    pub g: f64,
    pub h: f64,
    pub gain: Gain,
    pub value: f64,
    pub offset: f64,
    /// A stated condition that is not imposed, so the solution must be checked against it.
    pub unimposed: Option<Condition>,
}

impl Boundary {
    /// `w = 0`.
    pub const NO_FLUX: Self = Self { g: 0.0, h: 1.0, gain: Gain(0.0, 0.0), value: 0.0, offset: 0.0, unimposed: None };

    /// `v = 0`.
    pub const NO_VALUE: Self = Self { g: 1.0, h: 0.0, ..Self::NO_FLUX };

    #[inline(always)]
    pub fn right_side(&self) -> f64 {
        self.gain.apply(self.value) + self.offset
    }
}

/// An outline holds no callback, so it can outlive the problem.
#[derive(Clone, Debug)]
pub struct Outline {
    pub interval: Interval,
    pub source: Source,
    pub weight: Weight,
    pub ends: [EndBehaviour; 2],
    pub boundaries: [Boundary; 2],
    /// Turns the scaled `F` over the area into the user's units.
    pub flux_gain: Gain,
    /// Breakpoints and knots, rising.
    pub breaks: Vec<Break>,
    /// The `x` of the jumps and kinks that the search has found, rising. Each is known only to the rounding of `x`.
    pub located: Vec<f64>,
    /// Whether the stated breaks are so many that short series serve.
    pub is_crowded: bool,
    /// Whether any term is a callback, and so is subject to the rounding of `x`.
    pub calls_back: bool,
    /// For each end, a callback that vanishes or blows up there without declared exponents.
    pub undeclared: [Option<Term>; 2],
    /// For each end, how far the callbacks' powers there may be from those that were read.
    pub term_errors: [f64; 2],
    /// See [`super::Problem::unreachable`].
    pub unreachable: f64,
    /// For each end, the power with which a conductivity vanishes at the stated value of `u`, else 0.
    pub mobility: [f64; 2],
    /// See [`Layout::walls`]. An end behind a wall is neither probed nor classified.
    pub walls: [f64; 2],
}

impl Outline {
    #[inline(always)]
    pub fn frame(&self, end: End) -> &Frame {
        &self.ends[end.index()].frame
    }

    /// The relative error that uncertain powers, at the ends and at inner points, leave in any solution.
    #[inline(always)]
    pub fn power_error(&self) -> f64 {
        POWER_ERROR_GAIN * (self.ends[0].power_error + self.ends[1].power_error) + self.unreachable
    }

    #[inline(always)]
    pub fn is_behind_wall(&self, span: &Span) -> bool {
        span.inner <= self.walls[span.end.index()]
    }

    /// Whether something may hide between a panel's last node and its edge.
    #[inline(always)]
    pub fn may_hide(&self) -> bool {
        self.calls_back || self.ends.iter().any(|end| end.frame.is_steep())
    }

    #[inline(always)]
    pub fn layout(&self) -> Layout<'_> {
        let maps = [self.ends[0].frame.map, self.ends[1].frame.map];
        Layout { interval: &self.interval, breaks: &self.breaks, maps, calls_back: self.calls_back, walls: self.walls }
    }

    /// The error for a `p` that is 0 somewhere inside the interval.
    pub fn vanishing_p(&self, what: &str) -> Error {
        let message = format!(
            "{what}. Declare the point with Problem::set_breakpoints, or for samples use Interpolation::Monotone."
        );
        if self.weight == Weight::Spectral { Error::Unsupported(message) } else { Error::IllPosed(message) }
    }
}
