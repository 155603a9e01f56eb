//! What Newton's method, the steps in time and the test for growth need of a method in space.
//!
//! The equations are `F(t, y, d/dt stored(y)) = 0`. A *vector* `y` holds the coefficients of the components, and ends
//! with the scalars. What is stored is a *field* of values at the nodes. An *unknown* is a component or a scalar.

mod departures;
mod implicit;

pub use departures::{EndRow, correct_rows};
pub use implicit::{Euler, Implicit};

use crate::error::Result;
use crate::numerics::{Lanes, Radau};
use crate::problem::Tolerance;

/// A vector at the nodes.
pub trait NodalValues: Clone + Default {
    /// The quantity whose rate is in the equations.
    fn stored(&self) -> &[f64];
}

/// All that the residual depends on.
pub struct Instant<'i, F> {
    pub t: f64,
    pub y: &'i [f64],
    pub fields: &'i F,
    /// The field of the rate of what is stored, and the scalars' rates.
    pub rate: &'i [f64],
    pub dz: &'i [f64],
}

/// Some equations on one grid at one order, with their last Jacobian.
pub trait Discretisation {
    type Fields: NodalValues;

    /// The length of a vector, that of a field, and the number of scalars.
    fn shape(&self) -> [usize; 3];

    /// The tolerance of each unknown.
    fn tolerances(&self) -> &[Tolerance];

    /// Raises the size of each unknown to that which it has in a vector.
    fn raise_sizes(&self, y: &[f64], sizes: &mut [f64]);

    /// The same for a change of a vector, which may also move the grid.
    fn raise_changes(&self, change: &[f64], sizes: &mut [f64]) {
        self.raise_sizes(change, sizes);
    }

    fn expand(&mut self, t: f64, y: &[f64], fields: &mut Self::Fields) -> Result<()>;

    fn residual(&mut self, at: &Instant<Self::Fields>, out: &mut [f64]) -> Result<()>;

    /// Finds the derivatives by the vector (the *stiffness*) and by its rate (the *mass*), at the instant of the last
    /// residual. The unknowns have these sizes, or 0, and change at this relative rate.
    fn linearise(&mut self, at: &Instant<Self::Fields>, sizes: &[f64], rate: f64) -> Result<()>;

    /// Keeps callbacks from the value of `u` at which one last failed, if that was an overshoot. Says whether it did.
    fn avoid_failure(&mut self, fields: &Self::Fields) -> Result<bool>;
}

/// One that solves with `stiffness + shift mass`, for a real shift or for several complex ones at once.
pub trait Shifted<T>: Discretisation {
    fn factor(&mut self, shift: T) -> Result<()>;

    /// Replaces a right-hand side by the solution.
    fn solve(&mut self, x: &mut [T]);
}

/// A vector with a share of every mode, from the size of each entry.
pub fn noise(mut sizes: Vec<f64>) -> Vec<f64> {
    // A quadratic Weyl sequence has no period, and a flat spectrum.
    let weyl = |index: usize| ((index + 1) as f64).powi(2) * std::f64::consts::SQRT_2 % 1.0;
    sizes.iter_mut().enumerate().for_each(|(index, size)| *size *= weyl(index) - 0.3);
    sizes
}

/// One that can be stepped in time, and refined as it goes.
pub trait Transient: Shifted<Lanes> {
    /// A change of grid.
    type Remesh;

    /// Solves with the real shift. The other lanes may be left as they are.
    fn solve_first_lane(&mut self, x: &mut [Lanes]) {
        self.solve(x);
    }

    /// A bound on the rate of growth, if the factors are only near the Jacobian and so do not show its modes.
    fn hidden_growth(&self) -> Option<f64> {
        None
    }

    /// Subtracts from a field the change of what is stored that the Jacobian gives for a change of the vector.
    fn subtract_stored(&mut self, change: &[f64], field: &mut [f64]) -> Result<()>;

    /// The equations that hold no rate, and the entries of a vector whose rate is in no equation.
    fn without_rates(&mut self) -> Result<[Vec<usize>; 2]>;

    /// Writes the product of the mass with a vector.
    fn apply_mass(&mut self, x: &[f64], out: &mut [f64]) -> Result<()>;

    /// Appends coordinates of a vector, whose Euclidean norm is one that diffusion and flow never raise. Each
    /// unknown counts relative to a size.
    fn append_energy(&mut self, y: &[f64], sizes: &[f64], out: &mut Vec<f64>) -> Result<()>;

    /// A vector with a share of every mode, in which each unknown has its size.
    fn noise(&self) -> Result<Vec<f64>>;

    /// Turns a solution with the Jacobian that the stages of a step share into one with their own, where that matters.
    fn correct_stages(&mut self, radau: &Radau, stages: &[Instant<Self::Fields>], x: &mut [Lanes]) -> Result<()>;

    /// Moves to another grid, with a field and some vectors that lie end to end in lists.
    fn refine(&mut self, remesh: &Self::Remesh, field: &mut Vec<f64>, vectors: &mut [&mut Vec<f64>]) -> Result<()>;
}
