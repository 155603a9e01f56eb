//! Finds where a steady state touches its obstacles, on a fixed grid.
//!
//! The source `k |p| max(obstacle - u, 0) / width^2` holds `u` up, and makes a layer of that width at each point of contact. It
//! is narrowed in turn (Kinderlehrer and Stampacchia, chapter IV).

use super::SYSTEM_WORK;
use super::refine::Solver;
use crate::elements::{Equations, Start};
use crate::error::{Outcome, Result};
use crate::failure::recover;
use crate::limits;
use crate::numerics::peak;
use crate::problem::{Callback, Function, Part, Points, Problem, System, Term, Tolerance};
use crate::solution::{Quantity, Solution};
use std::sync::Arc;

/// The widths are powers of this share of the interval, up to the second number.
const NARROWING: f64 = 0.25;
const MOST_NARROWINGS: i32 = 8;
/// They end once `u` sinks below its obstacle by less than this share of its size, at so many points.
const DEPTH: f64 = 1e-4;
const SAMPLES: usize = 256;
/// The solves are accurate enough to show that depth.
const TOLERANCE: Tolerance = Tolerance::relative(1e-2 * DEPTH);
/// Each may take this share of the work of a steady solve.
const WORK_SHARE: f64 = 0.02;

impl<'a> System<'a> {
    /// The same system with guesses that nearly have the right contacts, if any are found.
    pub(super) fn near_its_contacts(&self) -> Result<Option<Self>> {
        let (model, z) = self.model(Start::Guess, 0.0)?;
        let equations = Equations::new(&model, &self.callbacks).with(|settings| settings.is_transient = false);
        let conductivities = Solver::new(&equations, &z, SYSTEM_WORK)?.mean_conductivities()?;
        let mut near: Option<Self> = None;
        for narrowings in 1..=MOST_NARROWINGS {
            let width = (model.interval.b - model.interval.a) * NARROWING.powi(narrowings);
            let stiffnesses = conductivities.iter().map(|k| k.abs() / (width * width)).collect();
            let penalised = near.as_ref().unwrap_or(self).penalised(stiffnesses)?;
            let Ok(Outcome { best, shortfall: None }) = recover(penalised.solve_on_fixed_grid())? else { break };
            let mut problems = Vec::new();
            let mut is_shallow = true;
            for (problem, solution) in self.problems.iter().zip(&best.solutions) {
                is_shallow &= !problem.has_obstacle() || depth(problem, solution)? <= DEPTH;
                let mut started = problem.try_clone()?;
                started.set_guess_solution(solution)?;
                problems.push(started);
            }
            near = Some(Self { problems: problems.into(), ..self.clone() });
            if is_shallow {
                break;
            }
        }
        Ok(near)
    }

    /// The system with a penalty in place of each obstacle. Its stiffness is given for a unit `p`.
    fn penalised(&self, stiffnesses: Vec<f64>) -> Result<Self> {
        let factors = |problem: &Problem<'a>| {
            let both = [&problem.obstacle, problem.term(Term::P)].map(|own| own.factor.function(problem.interval));
            problem.has_obstacle().then_some(both)
        };
        let factors: Vec<Option<[Function<'a>; 2]>> = self.problems.iter().map(factors).collect();
        let stated = self.callbacks.parts[Part::Source as usize].clone();
        let source = move |at: &Points, out: &mut [f64]| {
            out.fill(0.0);
            stated.as_ref().map_or(Ok(()), |stated| stated(at, out))?;
            let count = at.x.len();
            let [mut heights, mut p] = [vec![0.0; count], vec![0.0; count]];
            for (component, (out, u)) in out.chunks_mut(count).zip(at.u.chunks(count)).enumerate() {
                let Some([obstacle, diffusion]) = &factors[component] else { continue };
                obstacle(at.x, &mut heights)?;
                diffusion(at.x, &mut p)?;
                for (node, out) in out.iter_mut().enumerate() {
                    *out += stiffnesses[component] * p[node].abs() * (heights[node] - u[node]).max(0.0);
                }
            }
            Ok(())
        };
        let freed = |problem: &Problem<'a>| {
            let mut free = problem.try_clone()?;
            free.set_obstacle_constant(f64::NEG_INFINITY)?.tolerance = TOLERANCE;
            Ok(free)
        };
        let problems = self.problems.iter().map(freed).collect::<Result<_>>()?;
        let mut penalised = Self { problems, work_limit: Some(WORK_SHARE * SYSTEM_WORK), ..self.clone() };
        penalised.callbacks.parts[Part::Source as usize] = Some(Arc::new(source));
        Ok(penalised)
    }
}

/// How far a solution sinks below its problem's obstacle, relative to its size.
fn depth(problem: &Problem, solution: &Solution) -> Result<f64> {
    let interval = &problem.interval;
    let at = |i: usize| interval.a + (interval.b - interval.a) * (i as f64 + 0.5) / SAMPLES as f64;
    let mut u = limits::collect((0..SAMPLES).map(at))?;
    let mut heights = limits::filled(0.0, SAMPLES)?;
    let function = &problem.obstacle.factor.function(*interval);
    Callback { name: "the obstacle", function, interval }.fill(&u, &mut heights)?;
    solution.overwrite(Quantity::Value, &mut u);
    let deepest = heights.iter().zip(&u).map(|(height, u)| height - u).fold(0.0, f64::max);
    Ok(deepest / peak(&u).max(f64::MIN_POSITIVE))
}
