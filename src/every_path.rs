//! Whole solves on each instruction set that the machine has, against the scalar one.

use crate::numerics::simd::testing::on_every_path;
use crate::{Condition, End, Extras, Plan, Problem, Quantity, Result, Solution, Term};

fn readings(solution: &Solution) -> Result<Vec<f64>> {
    let x: Vec<f64> = (1..100).map(|i| f64::from(i * 37 % 100) / 100.0).collect();
    let mut found = vec![0.0; 3 * x.len()];
    for (what, out) in
        [Quantity::Value, Quantity::Derivative, Quantity::Flux].into_iter().zip(found.chunks_mut(x.len()))
    {
        solution.evaluate(what, &x, out)?;
    }
    found.push(solution.weighted_integral(f64::cos)?);
    Ok(found)
}

fn columns(problem: &Problem) -> Result<Vec<f64>> {
    let plan = Plan::new(problem, 100)?;
    let mut u: Vec<f64> = (1..24).flat_map(|k| plan.nodes().iter().map(move |x| x + f64::from(k))).collect();
    plan.solve_in_place(&mut u, Extras::default())?;
    Ok(u.chunks(plan.nodes().len()).map(|u| u.iter().zip(plan.weights()).map(|(u, weight)| u * weight).sum()).collect())
}

fn everything() -> Result<Vec<Vec<f64>>> {
    let mut paper = Problem::chebyshev(0.0, 1.0)?;
    let mut general = Problem::new(0.0, 1.0)?;
    paper.set_function(Term::Rhs, f64::exp).set_galerkin(32, 100)?;
    general
        .set_exponents(Term::P, 1.3, 0.3)?
        .set_function(Term::Q, |x| 50.0 + x)
        .set_constant(Term::Rhs, 1.0)?
        .set_tolerance(1e-12, 0.0)?;
    general.set_condition(End::Right, Condition::Dirichlet(0.0))?;
    let mut found =
        vec![readings(&paper.solve()?)?, columns(&paper)?, readings(&general.solve()?)?, columns(&general)?];
    found.push(general.eigensolve(0, 5, false)?.converged()?.iter().map(|pair| pair.value).collect());
    general.set_breakpoints(&(1..300).map(|i| f64::from(i) / 300.0).collect::<Vec<_>>())?;
    general.set_conductivity(Some(Box::new(|_, u, _, k| {
        k.iter_mut().zip(u).for_each(|(k, u)| *k = 1.0 + 20.0 * u);
        Ok(())
    })));
    found.push(readings(&general.solve()?)?);
    Ok(found)
}

#[test]
fn every_instruction_set_agrees_with_the_scalar_one() {
    let paths = on_every_path(|| everything().unwrap());
    for (found, scalar) in paths[1..].iter().flat_map(|path| path.iter().zip(&paths[0])) {
        let peak = scalar.iter().fold(0.0, |peak: f64, value| peak.max(value.abs()));
        assert!(found.len() == scalar.len() && found.iter().zip(scalar).all(|(a, b)| (a - b).abs() <= 1e-10 * peak));
    }
}
