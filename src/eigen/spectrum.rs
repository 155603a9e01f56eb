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
    /// What placed its walls, if it has any.
    pub survey: Option<Survey>,
}

impl Part<'_> {
    /// The number of its eigenvalues below a shift. Those within their own error of it may be counted or not.
    pub fn count_below(&self, shift: f64) -> Result<usize> {
        if shift >= self.ceiling { Ok(self.count) } else { count(&self.equation, shift, false) }
    }

    /// Why it has no more eigenvalues, if the whole problem has so many below its ceiling.
    pub fn exhausted(&self, count: usize) -> Error {
        let Some(survey) = &self.survey else { return Error::Internal("A discrete spectrum has ended.".into()) };
        let gap = Number(survey.threshold - self.ceiling);
        let rest = match self.holds_all(survey, self.ceiling) {
            Err(error) => return error,
            Ok(true) => format!("below that is {count}. Ask for no more."),
            Ok(false) if self.ceiling >= survey.highest() => {
                format!(
                    "over {gap:.2} below that is {count}. Any nearer have functions that decay too slowly for doubles."
                )
            }
            Ok(false) => format!(
                "over {gap:.2} below that is {count}. Convection takes any nearer past the range of doubles: write \
                 u = v exp(integral of c/2p), which removes c."
            ),
        };
        let threshold = Number(survey.threshold_to_show());
        Error::Unsupported(format!(
            "The spectrum is continuous from {threshold:.6} up, and the number of eigenvalues {rest}"
        ))
    }

    /// Whether it is certain that no eigenvalue lies between the ceiling and the threshold, or a shift just above that.
    fn holds_all(&self, survey: &Survey, shift: f64) -> Result<bool> {
        let most = survey.threshold_equation(self.equation.problem, shift)?;
        match most.map(|(equation, lambda)| count(&checked(equation)?, lambda, true)) {
            Some(Err(error @ Error::CallbackFailed(_))) => Err(error),
            most => Ok(most == Some(Ok(self.count))),
        }
    }
}

pub enum Spectrum<'a> {
    Plain(Box<Equation<'a>>),
    Walled(&'a Problem<'a>, Survey),
}

fn checked(mut equation: Equation) -> Result<Equation> {
    if equation.outline.flux_gain.0 < 0.0 {
        fail!(
            Unsupported,
            "p is negative, and for eigenvalues it must be positive. Change the sign of p, c, q and lambda."
        );
    }
    equation.search().map(|()| equation)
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

    /// A part that holds all eigenvalues below a shift, and the next few if there are any.
    pub fn around(self, shift: f64) -> Result<Part<'a>> {
        let (problem, survey) = match self {
            Self::Plain(equation) => return Ok(whole(*equation)),
            Self::Walled(problem, survey) => (problem, survey),
        };
        let blur = survey.blur();
        let is_at_threshold = shift > survey.threshold - blur;
        if shift > survey.threshold + blur || (is_at_threshold && survey.gathers_at_threshold()) {
            fail!(
                Limit,
                "The spectrum is continuous from {:.6} up, so there is no end to it below {}.",
                Number(survey.threshold_to_show()),
                Number(shift)
            );
        }
        let (asked, shift) = (shift, shift.min(survey.threshold - blur));
        let highest = survey.highest_in_range();
        let in_doubt = || {
            Error::Unsupported(format!(
                "The spectrum is continuous from {:.6} up. Just below, functions decay too slowly for doubles, so the count is \
                 in doubt. Count below {} instead.",
                Number(survey.threshold_to_show()),
                Number(highest)
            ))
        };
        let part = if shift > highest {
            match survey.bounding_equations(problem, shift)?.map(|pair| pair.map(|equation| part_of(equation, shift))) {
                Some([Ok(fewest), Ok(most)]) if fewest.count == most.count => most,
                Some([Err(error), _] | [_, Err(error)]) => return Err(error),
                _ => return Err(in_doubt()),
            }
        } else {
            let ceiling = survey.with_phase(survey.phase(shift) + PI * SPARE_INDICES).clamp(shift, highest);
            let ceiling = if survey.walls(ceiling, false).is_some() { ceiling } else { shift };
            between_walls(problem, &survey, ceiling, false)?
        };
        if is_at_threshold && !part.holds_all(&survey, asked)? {
            return Err(in_doubt());
        }
        Ok(Part { survey: Some(survey), ..part })
    }

    /// A part that holds so many eigenvalues, or as many as are served below a continuous spectrum.
    pub fn holding(self, needed: usize, functions: bool) -> Result<Part<'a>> {
        let (problem, survey) = match self {
            Self::Plain(equation) => return Ok(whole(*equation)),
            Self::Walled(problem, survey) => (problem, survey),
        };
        let mut phase = PI * (needed as f64 + SPARE_INDICES);
        let highest = survey.highest_in_range();
        for _ in 0..MOST_WIDENINGS {
            let part = between_walls(problem, &survey, survey.with_phase(phase).min(highest), functions)?;
            if part.count >= needed || part.ceiling >= highest {
                return Ok(Part { survey: Some(survey), ..part });
            }
            phase *= WIDENING;
        }
        fail!(
            Unsupported,
            "The terms are too rough near an end to tell where the eigenfunctions end. Move that end inward."
        )
    }
}

fn whole(equation: Equation) -> Part {
    Part { equation, ceiling: f64::INFINITY, count: usize::MAX, survey: None }
}

fn between_walls<'a>(problem: &'a Problem<'a>, survey: &Survey, ceiling: f64, functions: bool) -> Result<Part<'a>> {
    let walls = survey.walls(ceiling, functions).ok_or_else(|| {
        Error::Unsupported("The spectrum is continuous, or a term overflows before the eigenfunctions have decayed. Move that end inward.".into())
    })?;
    part_of(walled(problem, walls)?, ceiling)
}

fn part_of(equation: Equation, ceiling: f64) -> Result<Part> {
    let equation = checked(equation)?;
    Ok(Part { count: count(&equation, ceiling, false)?, equation, ceiling, survey: None })
}

fn count(equation: &Equation, shift: f64, is_threshold: bool) -> Result<usize> {
    if is_crowded(&equation.outline) {
        Search::<LOW>::new(equation, shift, is_threshold)?.count(shift)
    } else {
        Search::<HIGH>::new(equation, shift, is_threshold)?.count(shift)
    }
}
