//! Chooses the equation that holds a part of the spectrum: the stated one, or one between walls.

use super::search::Search;
use super::walls::{Survey, walled};
use crate::collocation::is_crowded;
use crate::error::{Error, Number, Result, fail};
use crate::numerics::{HIGH, LOW};
use crate::problem::{Equation, Problem};
use std::f64::consts::PI;

/// Walls are first placed for this many indices past the last that is wanted.
const SPARE_INDICES: f64 = 2.5;
/// If that holds too few, the phase is raised by this factor, so many times at most.
const WIDENING: f64 = 1.6;
const MOST_WIDENINGS: usize = 20;

/// An equation that has the problem's eigenvalues below a ceiling.
pub struct Part<'a> {
    pub equation: Equation<'a>,
    pub ceiling: f64,
    /// The number of those eigenvalues.
    pub count: usize,
}

pub enum Spectrum<'a> {
    Plain(Box<Equation<'a>>),
    Walled(&'a Problem<'a>, Survey),
}

fn checked(equation: Equation) -> Result<Equation> {
    if equation.outline.flux_gain.0 < 0.0 {
        fail!(
            Unsupported,
            "p is negative, and for eigenvalues it must be positive. Change the sign of p, c, q and lambda."
        );
    }
    Ok(equation)
}

impl<'a> Spectrum<'a> {
    pub fn new(problem: &'a Problem<'a>) -> Result<Self> {
        let plain = walled(problem, [0.0; 2]);
        let may_need_walls = match &plain {
            Ok(equation) => equation.outline.ends.iter().any(|end| end.is_irregular()) || !problem.interval.is_finite(),
            Err(Error::Unsupported(_) | Error::NotFinite(_)) => true,
            Err(Error::IllPosed(_)) => !problem.interval.is_finite(),
            Err(_) => false,
        };
        match may_need_walls.then(|| Survey::new(problem)).transpose()?.filter(Survey::needs_walls) {
            Some(survey) => Ok(Self::Walled(problem, survey)),
            None => Ok(Self::Plain(Box::new(checked(plain?)?))),
        }
    }

    /// The part below a shift.
    pub fn below(self, shift: f64) -> Result<Part<'a>> {
        match self {
            Self::Plain(equation) => {
                Ok(Part { count: count(&equation, shift)?, equation: *equation, ceiling: f64::INFINITY })
            }
            Self::Walled(_, survey) if shift > survey.threshold + (survey.threshold - survey.highest()) => fail!(
                Limit,
                "The spectrum is continuous from {:.6} up, so there is no end to it below {}.",
                Number(survey.threshold_to_show()),
                Number(shift)
            ),
            Self::Walled(problem, survey) => between_walls(problem, &survey, shift.min(survey.highest())),
        }
    }

    /// A part that holds so many eigenvalues.
    pub fn holding(self, needed: usize) -> Result<Part<'a>> {
        let (problem, survey) = match self {
            Self::Plain(equation) => {
                return Ok(Part { equation: *equation, ceiling: f64::INFINITY, count: usize::MAX });
            }
            Self::Walled(problem, survey) => (problem, survey),
        };
        let mut phase = PI * (needed as f64 + SPARE_INDICES);
        let highest = survey.highest_in_range();
        for _ in 0..MOST_WIDENINGS {
            let part = between_walls(problem, &survey, survey.with_phase(phase).min(highest))?;
            if part.count >= needed {
                return Ok(part);
            }
            if part.ceiling >= survey.highest() {
                fail!(
                    Unsupported,
                    "The spectrum is continuous from {:.6} up, and the number of eigenvalues below that is {}. Ask for no more.",
                    Number(survey.threshold_to_show()),
                    part.count
                );
            }
            if part.ceiling >= highest {
                fail!(
                    Unsupported,
                    "The spectrum is continuous from {:.6} up, and the number of eigenvalues below {:.6} is {}. Convection takes \
                     any between those past the range of doubles: write u = v exp(integral of c/2p), which removes c.",
                    Number(survey.threshold_to_show()),
                    Number(highest),
                    part.count
                );
            }
            phase *= WIDENING;
        }
        fail!(
            Unsupported,
            "The terms are too rough near an end to tell where the eigenfunctions end. Move that end inward."
        )
    }
}

fn between_walls<'a>(problem: &'a Problem<'a>, survey: &Survey, ceiling: f64) -> Result<Part<'a>> {
    let walls = survey.walls(ceiling).ok_or_else(|| {
        Error::Unsupported("The spectrum is continuous, or a term overflows before the eigenfunctions have decayed. Move that end inward.".into())
    })?;
    let equation = checked(walled(problem, walls)?)?;
    Ok(Part { count: count(&equation, ceiling)?, equation, ceiling })
}

fn count(equation: &Equation, shift: f64) -> Result<usize> {
    if is_crowded(&equation.outline) {
        Search::<LOW>::new(equation, shift)?.count(shift)
    } else {
        Search::<HIGH>::new(equation, shift)?.count(shift)
    }
}
