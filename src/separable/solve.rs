//! Prepares a stated problem, solves it, and checks what could not be imposed.

use super::axis::{Axis, Imposed, naming, sides};
use super::data::{Datum, point_text};
use super::field::Field;
use super::hidden::Lattice;
use super::layers;
use super::loads::Data;
use super::reader::distances;
use super::refine::{Refinement, Solved};
use super::stated::{Separable, Source};
use super::tolerances::Tolerances;
use crate::elements::{Legendre, Place};
use crate::error::{Error, Number, Outcome, Result, fail};
use crate::grid::End;
use crate::limits;
use crate::numerics::tensor::{apply, count_of, shape_of};
use crate::numerics::{add_scaled, peak};
use crate::problem::Tolerance;

impl<'a> Separable<'a> {
    /// The solution within the tolerance, or why not.
    pub fn solve(&self) -> Result<Field> {
        self.solve_best()?.converged()
    }

    /// As [`Self::solve`], but a solution that misses the tolerance is returned too.
    pub fn solve_best(&self) -> Result<Outcome<Field>> {
        let Outcome { best, shortfall } = self.adapt(&[])?;
        Ok(Outcome { best: Field::new(&best.pair, best.estimate)?, shortfall })
    }

    pub(super) fn tolerances(&self) -> Tolerances {
        Tolerances(self.axes.iter().map(|axis| axis.tolerance).collect())
    }

    /// Solves on grids with at least so many nodes along the first axes.
    pub(super) fn adapt(&self, least_nodes: &[usize]) -> Result<Outcome<Solved>> {
        let tolerances = self.tolerances();
        let mut axes = Vec::new();
        for (index, problem) in self.axes.iter().enumerate() {
            let has_function = self.sides[index].each_ref().map(Option::is_some);
            axes.push(
                Axis::new(problem, has_function, Tolerance::relative(tolerances.relative())).map_err(naming(index))?,
            );
        }
        layers::grade(&mut axes)?;
        for (index, axis) in axes.iter_mut().enumerate() {
            axis.fill(least_nodes.get(index).copied().unwrap_or(0)).map_err(naming(index))?;
        }
        let nodes = shape_of(axes.iter().map(|axis| axis.first_grid.len() * axis.orders[1].nodes));
        limits::check("The number of nodes", count_of(nodes), limits::MAX_FIELD_NODES)?;

        let data = self.data(&axes)?;
        let (best, is_capped) = Refinement::run(&axes, &data, self.mean, &tolerances)?;
        tolerances.check_balance(&best.estimate, data.samples.is_some())?;
        let allowed = tolerances.allowed(best.estimate.size);
        self.check_unimposed(&axes, &best, allowed + best.estimate.error)?;
        let shortfall = (!tolerances.are_met(&best.estimate)).then(|| shortfall(&best, allowed, is_capped));
        Ok(Outcome { best, shortfall })
    }

    fn side<'s>(&'s self, axes: &[Axis], (index, end): (usize, End)) -> Datum<'s, 'a> {
        let side = Some((index, end, axes[index].model.interval.end(end)));
        Datum {
            side,
            function: self.sides[index][end.index()].as_ref(),
            constant: axes[index].sides[end.index()].value,
        }
    }

    fn data<'s>(&'s self, axes: &[Axis]) -> Result<Data<'s, 'a>> {
        let (function, samples) = match &self.source {
            Source::Zero => (None, None),
            Source::Function(function) => (Some(function), None),
            Source::Samples(samples) => (None, Some(&**samples)),
        };
        let all =
            sides(axes.len()).map(|side| self.side(axes, side)).chain([Datum { side: None, function, constant: 0.0 }]);
        let searched = all.filter(|datum| !datum.is_zero()).map(|datum| Ok((datum, Lattice::new(&datum, axes)?)));
        Ok(Data { functions: searched.collect::<Result<_>>()?, samples })
    }

    /// Refuses a solution that misses a stated value or mean, which could not be imposed, by more than some slack.
    fn check_unimposed(&self, axes: &[Axis], Solved { pair, estimate }: &Solved, slack: f64) -> Result<()> {
        let fine = pair.level(1);
        if let Some(mean) = self.mean {
            let found = fine.mean(&estimate.coefficients)?;
            if (found - mean).abs() > slack {
                let [mean, found] = [mean, found].map(Number);
                fail!(IllPosed, "A mean of {mean} cannot be imposed: q or a side fixes u, whose mean is {found:.6}.");
            }
        }
        for (index, end) in sides(axes.len()) {
            let side = axes[index].sides[end.index()];
            if side.factor == 0.0 || side.imposed == Imposed::Value {
                continue;
            }
            let mut places: Vec<Vec<Place>> =
                fine.0.iter().map(|axis| axis.nodes.iter().map(|node| node.place).collect()).collect();
            let (panel, edge) = fine.0[index].space.end_panel(end);
            places[index] = vec![Place { panel, t: [-1.0, 1.0][edge] }];
            let readers =
                fine.0.iter().zip(&places).map(|(axis, places)| axis.numbering.evaluation(places, Legendre::modes));
            let readers = readers.collect::<Result<Vec<_>>>()?;
            let datum = self.side(axes, (index, end));
            let mut gaps = apply(&readers, &estimate.coefficients)?;
            add_scaled(&mut gaps, -side.factor, &fine.sample(&datum)?);
            if peak(&gaps) > slack {
                fail!(
                    IllPosed,
                    "No value can be imposed on {}, as only one solution is bounded there. It misses the stated value by \
                     {:.3}. Use Condition::Bounded, or move that side inward.",
                    datum.name(),
                    Number(peak(&gaps))
                );
            }
        }
        Ok(())
    }
}

fn shortfall(Solved { pair, estimate }: &Solved, allowed: f64, is_capped: bool) -> Error {
    let point = point_text(pair.axes.iter().zip(estimate.worst).map(|(axis, at)| {
        let space = &axis.orders[1].space;
        space.interval.position(End::Left, distances(space, axis.places[at])[0])
    }));
    let reason = if is_capped {
        "A finer grid would be past the limit on its size. Loosen the tolerance, or smooth the data."
    } else {
        "Finer grids did not help: u may jump or be unbounded there, or rounding limits it. Loosen the tolerance."
    };
    let [found, asked] = [estimate.error, allowed].map(|error| Number(error / estimate.size));
    Error::NotConverged(format!("The relative error is about {found:.2} near {point}, not {asked:.2}. {reason}"))
}
