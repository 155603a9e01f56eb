//! Adaptive refinement: solve, estimate, mark, refine.

mod marking;

pub use marking::{Marking, Marks, UNREMOVABLE_SHARE};

/// The errors of a result that misses its tolerance.
pub struct Indicators {
    /// What splitting could remove from each panel, in any unit.
    pub panels: Vec<f64>,
    /// The relative error of the whole.
    pub relative: f64,
}

/// A problem on a grid that can be refined.
pub trait Adaptive {
    type Solved;
    type Error;

    /// The result on the present grid, with its indicators unless it is good enough.
    fn solve(&mut self) -> Result<(Self::Solved, Option<Indicators>), Self::Error>;

    /// Splits the panels that are marked.
    fn refine(&mut self, solved: Self::Solved, marks: &Marks) -> Result<(), Self::Error>;
}

/// The first result that is good enough. If refinement stops helping, or reaches a budget of panels, it is the last.
#[inline]
pub fn refine<A: Adaptive>(problem: &mut A, budget: usize) -> Result<A::Solved, A::Error> {
    let mut marking = Marking::new(budget);
    loop {
        let (solved, indicators) = problem.solve()?;
        match indicators.as_ref().and_then(|found| marking.mark(&found.panels, found.relative)) {
            Some(marks) => problem.refine(solved, &marks)?,
            None => return Ok(solved),
        }
    }
}
