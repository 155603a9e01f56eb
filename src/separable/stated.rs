//! What the user states: the axes, the source, the sides' values and the mean.

use super::data::PointFunction;
use super::samples::Samples;
use crate::error::{Result, fail, finite};
use crate::grid::End;
use crate::limits::MAX_DIMENSIONS;
use crate::problem::{Condition, Interpolation, Problem};
use std::sync::Arc;

#[derive(Clone)]
pub(crate) enum Source<'a> {
    Zero,
    Function(PointFunction<'a>),
    Samples(Arc<Samples>),
}

/// `wy Lx u + wx Ly u = f`, or its like in three dimensions, where each axis has `L = -(p u')' + c u' + q u`.
///
/// Each side has the kind of condition that its axis states there, and an axis's interface holds all across the others.
/// The tolerance is the least of the axes'.
#[derive(Clone)]
pub struct Separable<'a> {
    pub(crate) axes: Vec<Problem<'a>>,
    pub(crate) source: Source<'a>,
    pub(crate) sides: [[Option<PointFunction<'a>>; 2]; MAX_DIMENSIONS],
    pub(crate) mean: Option<f64>,
}

pub(crate) fn pointwise<'a>(function: impl Fn(&[f64]) -> f64 + Send + Sync + 'a) -> PointFunction<'a> {
    Arc::new(move |columns, out| {
        let count = out.len();
        let dimensions = columns.len() / count;
        let mut point = [0.0; MAX_DIMENSIONS];
        for (i, out) in out.iter_mut().enumerate() {
            (0..dimensions).for_each(|axis| point[axis] = columns[axis * count + i]);
            *out = function(&point[..dimensions]);
        }
        Ok(())
    })
}

pub(crate) fn check_axis(axis: usize, dimensions: usize) -> Result<()> {
    if axis >= dimensions {
        fail!(InvalidArgument, "axis is {axis}, and must be less than {dimensions}: axes count from 0.");
    }
    Ok(())
}

impl<'a> Separable<'a> {
    /// The problem with copies of these two or three axes, and no source. Their own `f` is ignored.
    pub fn new(axes: &[&Problem<'a>]) -> Result<Self> {
        Self::check_dimensions(axes.len())?;
        for (index, axis) in axes.iter().enumerate() {
            axis.refuse_obstacle("An axis")?;
            if axis.is_nonlinear() {
                fail!(Unsupported, "Axis {index} has a reaction or a conductivity, and axes must be linear.");
            }
            if !axis.interval.is_finite() {
                fail!(Unsupported, "Axis {index} is infinite. End it where u has decayed.");
            }
        }
        let axes = axes.iter().map(|axis| axis.try_clone()).collect::<Result<_>>()?;
        Ok(Self { axes, source: Source::Zero, sides: Default::default(), mean: None })
    }

    pub(crate) fn check_dimensions(dimensions: usize) -> Result<()> {
        if !(2..=MAX_DIMENSIONS).contains(&dimensions) {
            fail!(InvalidArgument, "dimensions is {dimensions}, and must be 2 or 3.");
        }
        Ok(())
    }

    /// The number of axes.
    pub fn dimensions(&self) -> usize {
        self.axes.len()
    }

    /// Gives `f` as a function of a point.
    pub fn set_source(&mut self, f: impl Fn(&[f64]) -> f64 + Send + Sync + 'a) -> &mut Self {
        self.set_vector_source(Some(pointwise(f)))
    }

    /// Gives `f` as a function of many points at once, which can fail. `None` makes it 0.
    pub fn set_vector_source(&mut self, f: Option<PointFunction<'a>>) -> &mut Self {
        self.source = f.map_or(Source::Zero, Source::Function);
        self
    }

    /// Gives `f` on a grid, whose first axis varies fastest. The tolerance is measured against the problem with the
    /// interpolated source. [`Interpolation::Monotone`] has no product form, and is refused.
    pub fn set_samples(&mut self, coordinates: &[&[f64]], f: &[f64], kind: Interpolation) -> Result<&mut Self> {
        self.source = Source::Samples(Arc::new(Samples::new(&self.axes, coordinates, f, kind)?));
        Ok(self)
    }

    /// Replaces the value in the condition of a side by a function of a point on it.
    pub fn set_side(
        &mut self,
        axis: usize,
        end: End,
        value: impl Fn(&[f64]) -> f64 + Send + Sync + 'a,
    ) -> Result<&mut Self> {
        self.set_vector_side(axis, end, Some(pointwise(value)))
    }

    /// The same for many points at once. `None` returns to the axis's own value.
    pub fn set_vector_side(&mut self, axis: usize, end: End, value: Option<PointFunction<'a>>) -> Result<&mut Self> {
        check_axis(axis, self.dimensions())?;
        let problem = &self.axes[axis];
        let has_value = problem.conditions[end.index()].is_some_and(|stated| stated != Condition::Bounded);
        if value.is_some() && (problem.is_periodic || !has_value) {
            fail!(
                InvalidArgument,
                "Axis {axis} states no condition with a value at its {end} end, so a function has none to replace. State \
                 its kind first, as with Condition::Dirichlet."
            );
        }
        self.sides[axis][end.index()] = value;
        Ok(self)
    }

    /// States the mean of `u`, where any constant could be added to it. Elsewhere the mean is checked.
    pub fn set_mean(&mut self, mean: f64) -> Result<&mut Self> {
        self.mean = Some(finite("mean", mean)?);
        Ok(self)
    }
}
