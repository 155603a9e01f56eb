//! Problems on a rectangle whose terms depend on both coordinates, on `u` and on time.
//!
//! The grid is the product of the axes' panels. A [`level::Level`] is the weak form on it at one order, which Newton's
//! method, the refinement loop and the steps in time see as they see that of one dimension. Two orders give the error.

mod callbacks;
mod comparison;
mod cuts;
mod dissection;
mod factors;
mod front;
mod grids;
mod jacobian;
mod level;
mod line;
mod material;
mod model;
mod modes;
mod moments;
mod output;
mod run;
mod scan;
mod sides;
mod solver;
mod stated;
mod steady;
mod strengths;
mod subject;
mod survey;
mod transfer;
mod transient;
mod uniqueness;
mod zones;

pub use callbacks::{BoxFunction, BoxPoint, BoxPoints};
pub use stated::{BoxProblem, Progress};
