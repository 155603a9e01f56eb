//! Eigenvalues with periodic ends, where zeros do not count them.
//!
//! On the elements' nodes, the inverse of `stiffness - shift mass` is a symmetric matrix once it is weighted. Its
//! largest eigenvalues are found by Lanczos's method at two orders, and the grid is refined until they agree. With a flow
//! it is not symmetric, and the ring is a system of one component.

use super::inverse::Inverse;
use super::pair::Eigenpair;
use crate::discretisation::{Euler, Implicit, Shifted};
use crate::elements::{
    Comparison, Edit, Equations, Evaluator, Fields, Geometry, Instant, Level, Model, Readout, Remesh, STEADY_ORDERS,
    Space, Start, survey,
};
use crate::error::{Error, Number, Outcome, Result, fail};
use crate::grid::{Interval, Joint, Span};
use crate::limits;
use crate::modes::{MAX_MODES, Pencil, Refinement, Settled};
use crate::numerics::krylov::Krylov;
use crate::numerics::{EPS, ROUNDINGS, add_scaled, peak};
use crate::problem::{Problem, System, Term};
use crate::solution::{Quantity, Solution};
use std::f64::consts::TAU;
use std::ops::Range;

/// The most eigenvalues, and the most nodes times eigenvalues. Those take some ten seconds.
const MOST_VALUES: usize = 640;
const MOST_NODES: usize = 1_200_000;
/// Lanczos's method finds as many copies of an eigenvalue as its block has vectors. On a ring there are two, or more if barriers
/// part it. So the block is doubled while that many agree to the second number.
const FIRST_BLOCK: usize = 3;
const SAME_VALUE: f64 = 1e-12;
/// The steps of the first run, beyond two for each eigenvalue. Each further one is half as long again.
const FIRST_STEPS: usize = 24;
/// With fewer nodes than this for each eigenvalue, and no more than `MOST_DENSE`, the whole matrix is the quicker.
const NODES_PER_VALUE: usize = 7;
const MOST_DENSE: usize = 2500;
/// Refinement adds no more panels than this.
const MOST_ADDED_PANELS: usize = 2000;
/// Eigenvalues of the inverse below this share of its largest are rounding.
const LEAST_INVERSE: f64 = 1e-12;
/// An eigenvalue's error is at most this multiple of the difference of the orders.
const MARGIN: f64 = 2.0;
/// Panels whose tail is within this factor of the worst are split.
const MARKING_RATIO: f64 = 30.0;
/// Tails below this are rounding, and above `COARSEST_TAIL` the two orders could agree by chance.
const FINEST_TAIL: f64 = 1e-13;
const COARSEST_TAIL: f64 = 1e-3;
/// A function's sign is that of its first value above this share of its peak.
const CLEAR_SIGN: f64 = 1e-8;

/// The lowest eigenvalues on one space, with their rounding errors and their vectors.
struct Modes {
    values: Vec<f64>,
    roundings: Vec<f64>,
    vectors: Vec<Vec<f64>>,
}

impl Modes {
    /// Up to `count` of them. The shift is found if none is given.
    fn new(equations: &Equations, space: &Space, shift: Option<f64>, count: usize) -> Result<Self> {
        let shift = shift.map_or_else(|| first_shift(space), Ok)?;
        let mut block = (FIRST_BLOCK + equations.model.interfaces.len()).min(count);
        loop {
            let found = Self::with_block(equations, space, shift, [count, block])?;
            let are_copies = |own: &[f64]| {
                own[block - 1] - own[0] <= SAME_VALUE * (own[0] - shift).abs() + ROUNDINGS * EPS * own[0].abs()
            };
            if block == count || !found.values.windows(block).any(are_copies) {
                return Ok(found);
            }
            block = (2 * block).min(count);
        }
    }

    fn with_block(equations: &Equations, space: &Space, shift: f64, [count, block]: [usize; 2]) -> Result<Self> {
        let zero = limits::filled(0.0, space.len())?;
        let mut linear = Level::new(equations, space.clone());
        Implicit::new(&mut linear, Euler::STEADY).linearise(&zero)?;
        linear.factor(-shift)?;

        let roots = symmetrising_roots(equations.model, space)?;
        let nodes = space.points();
        let mut inverse = Inverse::new(linear, shift)?;
        let lost = inverse.lost;
        let mut respond = |column: &[f64]| {
            inverse.of(&limits::collect((0..nodes).map(|node| column[node] / roots[node].max(f64::MIN_POSITIVE)))?)
        };
        let mut invert = |values: &mut Vec<f64>| {
            space.synthesise(&respond(values)?, values, None);
            values.iter_mut().zip(&roots).for_each(|(value, root)| *value *= root);
            Ok(())
        };
        let is_dense = nodes <= (NODES_PER_VALUE * count).min(MOST_DENSE);
        let mut krylov =
            if is_dense { Krylov::whole(nodes, &mut invert) } else { Krylov::new(nodes, block, &mut invert) }?;
        let mut steps = 2 * (count + block) + FIRST_STEPS;
        let (found, inverses, order) = loop {
            krylov.extend(steps, &mut invert)?;
            let (matrix, unit) = krylov.projection()?;
            let Ok(found) = matrix.self_adjoint_eigen(faer::Side::Lower) else {
                fail!(Unsupported, "The eigenvalues are past the range of doubles. Rescale x or the terms.");
            };
            let inverses: Vec<f64> = found.S().column_vector().iter().map(|inverse| unit * inverse).collect();
            let norm = peak(&inverses);
            let mut order: Vec<usize> =
                (0..inverses.len()).filter(|&i| inverses[i].abs() > LEAST_INVERSE * norm).collect();
            order.sort_by(|&i, &j| inverses[i].recip().total_cmp(&inverses[j].recip()));
            order.truncate(count);
            // The rounding of a large shift is noise in the inverse, below which no residual falls.
            let noise = EPS * norm * (1.0 + norm * shift.abs());
            if order.iter().all(|&i| krylov.residual(|row| found.U()[(row, i)]) <= noise) || krylov.is_invariant() {
                break (found, inverses, order);
            }
            steps += steps / 2;
        };
        let norm = peak(&inverses);
        let vector = |&i: &usize| respond(&krylov.combination(|row| found.U()[(row, i)])?);
        Ok(Self {
            values: order.iter().map(|&i| shift + inverses[i].recip()).collect(),
            roundings: order
                .iter()
                .map(|&i| (ROUNDINGS * EPS + lost) * (norm / inverses[i].powi(2) + shift.abs()))
                .collect(),
            vectors: order.iter().map(vector).collect::<Result<_>>()?,
        })
    }

    /// A shift below the first by about the gap that their spread gives a plain ring. There is none if they are all copies.
    fn shift(&self) -> Option<f64> {
        let (first, third, last) = (self.values.first()?, self.values.get(2)?, self.values.last()?);
        let gap = (third - first).max((last - first) / self.values.len().pow(2) as f64);
        (gap > EPS.sqrt() * first.abs()).then_some(first - gap)
    }

    /// The distance from an eigenvalue to the nearest that is further than `apart`.
    fn gap(&self, index: usize, apart: f64) -> f64 {
        let distances = self.values.iter().map(|value| (value - self.values[index]).abs());
        distances.filter(|&distance| distance > apart).fold(f64::INFINITY, f64::min)
    }

    /// Each panel's largest tail, relative to its function.
    fn tails(&self, space: &Space) -> Vec<f64> {
        let mut tails = vec![0.0; space.panels()];
        for y in &self.vectors {
            let mut size = [0.0];
            space.raise_to_coefficients(y, &mut size);
            for (panel, tail) in tails.iter_mut().enumerate() {
                *tail = (space.tail(y, 0, panel) / size[0]).max(*tail);
            }
        }
        tails
    }
}

/// A shift below all eigenvalues, by about the rate of diffusion round the ring. Later ones follow the eigenvalues.
fn first_shift(space: &Space) -> Result<f64> {
    let [p, q, w] = [Term::P, Term::Q, Term::W].map(|term| space.term(term));
    let weights = space.basis.weights.iter().cycle();
    let resistance: f64 = p.iter().zip(weights).map(|(p, weight)| weight * weight / p).sum();
    let levels = q.iter().zip(w).map(|(q, w)| q / w).filter(|level| level.is_finite());
    let floor = levels.clone().fold(f64::INFINITY, f64::min);
    let rate = TAU * TAU / (resistance * w.iter().sum::<f64>());
    let rounding = ROUNDINGS * EPS * floor.abs();
    if rate < rounding && levels.fold(floor, f64::max) - floor < rounding {
        fail!(
            Unsupported,
            "The eigenvalues differ by less than the rounding of q/w. Subtract {:.6} w from q.",
            Number(floor)
        );
    }
    Ok(floor - rounding - rate)
}

/// The root of each node's weight in the product that makes the operator symmetric. Each interface multiplies the
/// weights beyond it by its ratio.
fn symmetrising_roots(model: &Model, space: &Space) -> Result<Vec<f64>> {
    if let Some(node) = space.term(Term::W).iter().zip(space.term(Term::P)).position(|(&w, &p)| w < 0.0 || p <= 0.0) {
        let x = Number(space.geometry(Geometry::X)[node]);
        fail!(Unsupported, "For eigenvalues p and w must be positive, and near x = {x:.6} one is not.");
    }
    limits::collect((0..space.points()).map(|node| {
        let middle = space.x_of(node / space.order.nodes);
        let before = model.problems[0].interfaces.iter().take_while(|interface| interface.x < middle);
        (space.term(Term::W)[node] * before.map(|interface| interface.ratio).product::<f64>()).sqrt()
    }))
}

fn check_symmetric(problem: &Problem) -> Result<()> {
    // The flux is the same at both ends of a ring, so under a geometry the flow through them differs as their areas do.
    let Interval { a, b, geometry, .. } = problem.interval;
    let areas = if geometry == 0.0 { 1.0 } else { (b / a).powf(geometry) };
    let gain = problem.interfaces.iter().map(|interface| interface.ratio).product::<f64>() * areas;
    let roundings = ROUNDINGS * EPS * (problem.interfaces.len() as f64 + geometry);
    if (gain - 1.0).abs() > roundings {
        if geometry != 0.0 {
            fail!(
                Unsupported,
                "Periodic ends join the fluxes through two different areas, so the problem is not self-adjoint and its \
                 eigenvalues are complex as a rule. For a ring of varying section, leave out the geometry and multiply p, q \
                 and w by x^m."
            );
        }
        fail!(Unsupported, "For real eigenvalues, the interfaces' ratios must multiply to 1 around a ring.");
    }
    Ok(())
}

pub fn solve(problem: &Problem, first: usize, count: usize, functions: bool) -> Result<Outcome<Vec<Eigenpair>>> {
    check_symmetric(problem)?;
    let mut unforced = problem.clone();
    unforced.set_constant(Term::Rhs, 0.0)?.set_exponents(Term::Rhs, 0.0, 0.0)?;
    let system = System::new(&[&unforced])?;
    let model = Model::new(&system, true)?;
    let tolerance = problem.tolerance;
    let equations = Equations::new(&model, &system.callbacks).with(|settings| {
        settings.is_transient = false;
        settings.tolerance_factor = (tolerance.allowed(1.0) / model.tightest()).min(1.0);
    });
    let grid = survey(&equations, Start::Initial, STEADY_ORDERS[0].modes, 0.0, &[])?;
    let mut space = Space::new(&model, grid, STEADY_ORDERS[0])?;
    // Those above the last give its gap.
    let needed = first + count + 3;
    if problem.term(Term::C).constant() != Some(0.0) {
        return with_flow(equations, space, first..first + count, functions);
    }
    let budget = (space.panels() + MOST_ADDED_PANELS).min(MOST_NODES / (needed * STEADY_ORDERS[1].nodes));
    let fits = |panels: usize| panels <= budget;
    let mut shift = None;
    while fits(space.panels()) && needed <= MOST_VALUES {
        let coarse = Modes::new(&equations, &space, shift, needed)?;
        let has_shift = std::mem::replace(&mut shift, coarse.shift()).is_some() || shift.is_none();
        let tails = coarse.tails(&space);
        let worst = peak(&tails);
        let edit = |(span, tail): (&Span, &f64)| {
            let is_marked = coarse.values.len() < needed || tail * MARKING_RATIO > worst;
            if is_marked && model.can_split(span) { Edit::Cut(span.natural_cut(), Joint::Smooth) } else { Edit::Keep }
        };
        let edits: Vec<Edit> = space.grid.spans().iter().zip(&tails).map(edit).collect();
        let cuts = edits.iter().filter(|edit| **edit != Edit::Keep).count();
        let is_last = cuts == 0 || !fits(space.panels() + cuts) || (has_shift && worst < FINEST_TAIL);
        let enough = if functions { tolerance.allowed(1.0) } else { tolerance.allowed(1.0).sqrt() };
        if coarse.values.len() == needed && (is_last || (has_shift && worst < enough.min(COARSEST_TAIL))) {
            let fine = Space::new(&model, space.grid.try_clone()?, STEADY_ORDERS[1])?;
            let found = finish(&equations, &fine, &coarse, first..first + count, functions)?;
            if found.shortfall.is_none() || is_last {
                return Ok(found);
            }
        } else if is_last {
            break;
        }
        space = Remesh::new(&space.grid, &edits)?.apply(&model, &space)?.new;
    }
    fail!(
        Limit,
        "With periodic ends, fewer than {MOST_VALUES} eigenvalues are served, and these on at most {budget} panels. Ask for \
         lower indices, or state the terms in fewer pieces."
    )
}

/// The eigenvalues of a ring with a flow, if they are real.
fn with_flow(
    equations: Equations,
    space: Space,
    indices: Range<usize>,
    functions: bool,
) -> Result<Outcome<Vec<Eigenpair>>> {
    symmetrising_roots(equations.model, &space)?;
    limits::check("With periodic ends and a flow, the number of eigenvalues", indices.end, MAX_MODES)?;
    if indices.is_empty() {
        return Ok(Outcome::exact(Vec::new()));
    }
    let tolerance = equations.model.problems[0].tolerance;
    let vector_tolerance = functions.then(|| super::function::allowed(&tolerance));
    let y = limits::filled(0.0, space.len())?;
    let refinement =
        Refinement { equations, space, y, is_fixed: true, count: indices.end, tolerance, vector_tolerance };
    let Outcome { best: (Pencil { level, .. }, modes), shortfall } = refinement.solve()?;
    let pair = |index: usize| {
        let Settled { found, impurity } = &modes[index];
        let (value, error) = (found.value.re, found.error);
        if found.value.im != 0.0 {
            fail!(
                Unsupported,
                "The flow round the ring makes eigenvalue {index} complex: its real part is {:.6}, and its imaginary part \
                 {:.6}. Use System::eigensolve instead.",
                Number(value),
                Number(found.value.im)
            );
        }
        let function = functions.then(|| function(&level.equations, &level.space, &found.vector[0], value, *impurity));
        Ok(Eigenpair { value, error, function: function.transpose()? })
    };
    Ok(Outcome { best: indices.map(pair).collect::<Result<_>>()?, shortfall })
}

/// The number of eigenvalues below a shift, from ever more of the lowest.
pub fn count(problem: &Problem, below: f64) -> Result<usize> {
    // So many are resolved on one panel.
    let mut wanted = STEADY_ORDERS[0].modes / 2;
    loop {
        let found = solve(problem, 0, wanted, false)?.converged()?;
        if let Some(count) = found.iter().position(|pair| pair.value >= below) {
            return Ok(count);
        }
        wanted *= 2;
    }
}

/// The results at the fine order.
fn finish(
    equations: &Equations,
    space: &Space,
    coarse: &Modes,
    indices: Range<usize>,
    functions: bool,
) -> Result<Outcome<Vec<Eigenpair>>> {
    let tolerance = equations.model.problems[0].tolerance;
    let fine = Modes::new(equations, space, coarse.shift(), coarse.values.len())?;
    limits::check("The number of eigenvalues", indices.end, fine.values.len())?;
    let mut found = Outcome::exact(limits::with_capacity(indices.len())?);
    for index in indices {
        let value = fine.values[index];
        let error = MARGIN * (value - coarse.values[index]).abs() + fine.roundings[index];
        // Eigenvalues that cannot be told apart are a double one, and any mixture of their functions will do.
        let gap = fine.gap(index, MARGIN * error);
        // But only rounding excuses a value from being told from its neighbour.
        let least_gap = fine.gap(index, MARGIN * error.min(ROUNDINGS * fine.roundings[index]));
        let allowed = tolerance.allowed(value.abs().max(if least_gap.is_finite() { least_gap } else { 0.0 }));
        // One function is enough to show that a stated condition cannot hold.
        let mode = (functions || found.best.is_empty())
            .then(|| function(equations, space, &fine.vectors[index], value, error / gap))
            .transpose()?;
        let is_blurred = functions
            && mode
                .as_ref()
                .is_some_and(|mode| mode.error_estimate(Quantity::Value) > super::function::allowed(&tolerance));
        if error > allowed || is_blurred {
            let [value, error, gap] = [value, error, gap].map(Number);
            found.shortfall.get_or_insert(Error::NotConverged(format!(
                "Eigenvalue {index} is {value:.15} to within about {error:.2}, and {gap:.2} from its neighbour. That misses the \
                 tolerance on it or its function: declare exponents and breakpoints, or loosen the tolerance."
            )));
        }
        found.best.push(Eigenpair { value, error, function: mode.filter(|_| functions) });
    }
    Ok(found)
}

/// A vector as a normalised function, of which a share may belong to its neighbours.
fn function(equations: &Equations, space: &Space, vector: &[f64], value: f64, mixed: f64) -> Result<Solution> {
    let model = equations.model;
    let mut u = limits::filled(0.0, space.points())?;
    space.synthesise(vector, &mut u, None);
    let square: f64 = u.iter().zip(space.term(Term::W)).map(|(u, w)| w * u * u).sum();
    let x = space.geometry(Geometry::X);
    let least = CLEAR_SIGN * peak(&u);
    let leftmost = (0..u.len()).filter(|&node| u[node].abs() > least).min_by(|&i, &j| x[i].total_cmp(&x[j]));
    let norm = (square * model.interval.measure() / model.interval.unit).sqrt();
    let mut y = limits::filled(0.0, vector.len())?;
    add_scaled(&mut y, u[leftmost.unwrap_or(0)].signum() / norm, vector);

    let mut comparison = Comparison::default();
    comparison.update((space, &y), (space, &y))?;
    let error = comparison.errors[0] + mixed * comparison.sizes[0];
    let mut evaluator = Evaluator::default();
    let mut fields = Fields::default();
    evaluator.expand(equations, space, 0.0, &y, &mut fields)?;
    let rate = limits::collect(fields.u.iter().map(|u| -value * u))?;
    let at = Instant { t: 0.0, y: &y, fields: &fields, rate: &rate, dz: &[] };
    let readout = Readout::new(equations, space, &mut evaluator, &at, &comparison, true)?;
    readout.check_conditions(equations, &space.grid, &[error], &comparison.sizes)?;
    readout.solution(model, &space.grid, 0, error)
}
