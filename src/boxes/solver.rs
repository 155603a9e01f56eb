//! Solves with a level's Jacobian and some shifts: by its modes if it separates, and otherwise by nested dissection.

use super::dissection::{Block, Origin, dissect};
use super::factors::Factors;
use super::front::Scalar;
use super::jacobian::{CellMatrices, Products};
use super::level::Level;
use super::model::Law;
use super::modes::{Bands, Modes};
use crate::discretisation::Shifted;
use crate::error::Result;
use crate::grid::End;
use crate::limits;
use crate::numerics::{Lanes, add_scaled, dot, peak};
use crate::problem::Part;
use crate::separable::Imposed;
use faer::c64;

/// For each unknown, real factors cost about as much as so many points of the equations: by modes, and by dissection.
const FACTOR_WORK: [usize; 2] = [2, 30];

/// The variation of a source's slope may be left to Newton's method if it slows the contraction to no more than this,
const SLOWEST_CONTRACTION: f64 = 0.1;
/// and if that slope cannot magnify what the iteration leaves by more than this power of e.
const MOST_GROWTH: f64 = 10.0;

enum Factored<T> {
    Bands(Bands<T>),
    Fronts(Factors<T>),
}

/// What does not change with the Jacobian is made when it is first needed.
#[derive(Default)]
pub struct Solver {
    modes: Option<Option<Modes>>,
    dissection: Option<(Vec<Block>, [Products; 2])>,
    real: Option<Factored<f64>>,
    complex: Vec<Factored<c64>>,
    /// Whether the factors have one slope of the source for all nodes, though it varies.
    pub is_averaged: bool,
}

impl Solver {
    pub fn has_factors(&self) -> bool {
        self.real.is_some()
    }

    pub fn drop_factors(&mut self) {
        (self.real, self.complex, self.is_averaged) = (None, Vec::new(), false);
    }
}

/// Where any constant could be added to `u`, a source that is proportional to the miss of the stated mean makes the
/// solution unique. If the data balance, that source is 0.
pub struct Anchor {
    mean: f64,
    /// The source for a miss of 1, its load, and the weights of the coefficients in the mean.
    pub rate: f64,
    load: Vec<f64>,
    weights: Vec<f64>,
    /// The factors have a spring on one coefficient instead: its offset and its stiffness.
    spring: (usize, f64),
    /// Their solutions for that load, and for the spring's.
    responses: [Vec<f64>; 2],
}

impl Anchor {
    pub fn new(level: &Level, mean: f64, rate: f64) -> Result<Self> {
        let load = level.load_of(&limits::filled(rate, level.nodes())?)?;
        let (mut weights, volume) = (level.integrals()?, level.total_volume());
        weights.iter_mut().for_each(|weight| *weight /= volume);
        let [i, j] = level.lines().map(|line| line.numbering.at_edge(line.grid().measured_from(End::Left).len()));
        Ok(Self {
            mean,
            rate,
            load,
            weights,
            spring: (level.offset(0, i, j), rate * volume),
            responses: Default::default(),
        })
    }

    pub fn add_source(&self, y: &[f64], residual: &mut [f64]) {
        add_scaled(residual, dot(&self.weights, y) - self.mean, &self.load);
    }

    /// Takes the spring out of a solution and puts the source in, by Woodbury's formula.
    fn correct(&self, x: &mut [f64]) {
        let seen = |vector: &[f64]| [dot(&self.weights, vector), -vector[self.spring.0]];
        let ([a, c], [b, d], [first, second]) = (seen(&self.responses[0]), seen(&self.responses[1]), seen(x));
        let (a, d) = (a + 1.0, d + 1.0);
        let determinant = a * d - b * c;
        add_scaled(x, (b * second - d * first) / determinant, &self.responses[0]);
        add_scaled(x, (c * first - a * second) / determinant, &self.responses[1]);
    }
}

impl Level<'_, '_> {
    /// Whether the Jacobian is that of the axes alone, but for the source's slope by `u`.
    fn separates(&self) -> bool {
        let has_terms = Part::ALL.into_iter().any(|part| part != Part::Source && self.model.part(part).is_some());
        let is_the_axes = |piece: &super::sides::Piece| {
            let side = self.model.axes[piece.axis].sides[piece.end.index()];
            let is_exchanged = |own: &super::sides::Exchange| {
                (own.axis, own.index) == (piece.axis, piece.index(self.lines()).0)
                    && own.by.iter().any(|by| peak(by) > 0.0)
            };
            let loses = matches!(side.imposed, Imposed::Flux { loss, .. } if loss != 0.0);
            let is_replaced =
                matches!(piece.law, Law::Function(_)) && (loses || self.jacobian.exchanges.iter().any(is_exchanged));
            piece.is_fixed() == side.is_fixed() && !is_replaced
        };
        !(has_terms || self.jacobian.uses_slopes) && self.sides.pieces.iter().all(is_the_axes)
    }

    /// Factors with a real shift and some complex ones.
    fn factor_all(&mut self, real: f64, complex: &[c64]) -> Result<()> {
        self.solver.drop_factors();
        let work = self.len() * (1 + 3 * complex.len());
        let [least, greatest] = self.jacobian.source_slopes;
        let slope = 0.5 * (least + greatest);
        let may_average = !complex.is_empty()
            && greatest - slope <= SLOWEST_CONTRACTION * (real - slope)
            && greatest * self.model.duration <= MOST_GROWTH;
        // A shift keeps the matrix of a constant mode from being singular.
        if real > 2.0 * slope.max(0.0) && (least == greatest || may_average) && self.separates() {
            if self.solver.modes.is_none() {
                self.solver.modes = Some(Modes::new(self.model, self.lines())?);
            }
            if let Some(Some(modes)) = &self.solver.modes {
                self.model.add_work(FACTOR_WORK[0] * work);
                self.solver.complex = complex
                    .iter()
                    .map(|&shift| modes.factor(shift - slope).map(Factored::Bands))
                    .collect::<Result<_>>()?;
                self.solver.real = Some(Factored::Bands(modes.factor(real - slope)?));
                self.solver.is_averaged = least < greatest;
                return Ok(());
            }
        }
        self.model.add_work(FACTOR_WORK[1] * work);
        let (blocks, products) = match self.solver.dissection.take() {
            Some(known) => known,
            None => (
                dissect(self.lines(), &self.sides.is_fixed)?,
                [Products::new(&self.lines[0])?, Products::new(&self.lines[1])?],
            ),
        };
        let mut of_real = Factors::new(blocks.len())?;
        let mut of_complex = complex.iter().map(|_| Factors::new(blocks.len())).collect::<Result<Vec<_>>>()?;
        let cell = &mut CellMatrices::default();
        for block in &blocks {
            if let Origin::Cell { panels, .. } = block.origin {
                cell.assemble(&self.jacobian, (self.lines(), products.each_ref()), panels, real != 0.0)?;
            }
            of_real.push(block, cell, real, self.anchor.as_ref().map(|anchor| anchor.spring))?;
            of_complex.iter_mut().zip(complex).try_for_each(|(own, &shift)| own.push(block, cell, shift, None))?;
        }
        self.solver.dissection = Some((blocks, products));
        self.solver.real = Some(Factored::Fronts(of_real));
        self.solver.complex = of_complex.into_iter().map(Factored::Fronts).collect();
        if let Some(mut anchor) = self.anchor.take() {
            anchor.responses = [limits::copied(&anchor.load)?, limits::filled(0.0, self.len())?];
            anchor.responses[1][anchor.spring.0] = anchor.spring.1;
            anchor.responses.iter_mut().for_each(|response| self.solve_real(response));
            self.anchor = Some(anchor);
        }
        Ok(())
    }

    fn solve_with<T: Scalar>(&self, factored: &Factored<T>, x: &mut [T]) {
        self.model.add_work(T::PARTS * self.len());
        match (factored, &self.solver.modes, &self.solver.dissection) {
            (Factored::Bands(bands), Some(Some(modes)), _) => {
                self.model.defer(modes.solve(bands, &self.sides.is_fixed, x))
            }
            (Factored::Fronts(factors), _, Some((blocks, _))) => factors.solve(blocks, x),
            _ => {}
        }
        self.repeat(x);
    }

    /// Replaces a right-hand side by the solution with the real shift.
    pub fn solve_real(&self, x: &mut [f64]) {
        self.solver.real.iter().for_each(|factored| self.solve_with(factored, x));
        self.anchor.iter().for_each(|anchor| anchor.correct(x));
    }

    /// The same in the first of some lanes.
    pub fn solve_real_lane(&self, x: &mut [Lanes]) {
        let mut own = self.model.defer(limits::collect(x.iter().map(|lanes| lanes.re[0])));
        if !own.is_empty() {
            self.solve_real(&mut own);
        }
        x.iter_mut().zip(own).for_each(|(lanes, own)| lanes.re[0] = own);
    }
}

impl Shifted<f64> for Level<'_, '_> {
    fn factor(&mut self, shift: f64) -> Result<()> {
        self.factor_all(shift, &[])
    }

    fn solve(&mut self, x: &mut [f64]) {
        self.solve_real(x);
    }
}

impl Shifted<Lanes> for Level<'_, '_> {
    /// The first lane is real. Spare lanes repeat it, and are not solved for.
    fn factor(&mut self, shifts: Lanes) -> Result<()> {
        let complex = (1..shifts.re.len()).map(|lane| c64::new(shifts.re[lane], shifts.im[lane]));
        self.factor_all(shifts.re[0], &complex.take_while(|shift| shift.im != 0.0).collect::<Vec<_>>())
    }

    fn solve(&mut self, x: &mut [Lanes]) {
        self.solve_real_lane(x);
        for (lane, factored) in (1..).zip(&self.solver.complex) {
            let mut own =
                self.model.defer(limits::collect(x.iter().map(|lanes| c64::new(lanes.re[lane], lanes.im[lane]))));
            if !own.is_empty() {
                self.solve_with(factored, &mut own);
            }
            x.iter_mut().zip(&own).for_each(|(lanes, own)| (lanes.re[lane], lanes.im[lane]) = (own.re, own.im));
        }
    }
}
