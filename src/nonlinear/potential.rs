//! The problem whose solution is Kirchhoff's potential, the integral by `u` of a reference conductivity.

use super::state::StateCallback;
use crate::error::Result;
use crate::grid::End;
use crate::problem::{CallbackResult, Condition, Problem, Term};
use crate::solution::{Quantity, Transform};
use std::sync::Arc;

/// The potential has this share of the tolerance, as a small `k` magnifies its error, but no less than `TIGHTEST`.
const TOLERANCE_SHARE: f64 = 1e-3;
const TIGHTEST: f64 = 1e-13;

/// The reference conductivity: `k` at the middle of the interval, with no slope.
pub fn reference(problem: &Problem, k: &StateCallback, u: &[f64], out: &mut [f64]) -> CallbackResult {
    let x = problem.interval.inner_position(End::Left, 0.5 * problem.interval.length);
    (k.function)(&vec![x; u.len()], u, &vec![0.0; u.len()], out)
}

/// Whether a condition is linear in the potential too.
pub fn is_linear(condition: &Condition) -> bool {
    let (cu, cflux, value) = condition.weights();
    cu * cflux == 0.0 && (value == 0.0 || !matches!(condition, Condition::Neumann(_)))
}

impl Transform {
    /// The potential and the reference conductivity at one `u`.
    fn at(&self, u: f64) -> [f64; 2] {
        let inside = u.clamp(self.0.interval.a, self.0.interval.b);
        let [potential, k] = [Quantity::Value, Quantity::Derivative].map(|what| {
            let mut value = [inside];
            self.0.overwrite(what, &mut value);
            value[0]
        });
        [if u == inside { potential } else { potential + k * (u - inside) }, k]
    }

    /// `u` and `u'`, from the potential and its derivative. `u` stays within the transform's range.
    fn state(&self, potential: &[f64], slope: &[f64]) -> [Vec<f64>; 2] {
        let [mut u, mut du] = [potential.to_vec(), slope.to_vec()];
        self.invert(&mut u);
        self.divide(&mut du, &u);
        [u, du]
    }
}

/// The problem for the potential. If `k` is not the reference conductivity, their ratio remains. A condition that is not
/// linear in the potential is linearised about `ends`, the values of `u` there.
pub fn transformed<'p>(
    problem: &'p Problem<'p>,
    transform: &'p Transform,
    is_reference: bool,
    ends: [f64; 2],
) -> Result<Problem<'p>> {
    let mut own = problem.try_clone()?;
    own.set_conductivity(None).clear_guess().set_range(f64::NEG_INFINITY, f64::INFINITY)?;
    let share = if is_reference { 0.0 } else { TOLERANCE_SHARE };
    own.set_tolerance((share * problem.tolerance.relative).max(TIGHTEST), 0.0)?;
    for (condition, u) in own.conditions.iter_mut().zip(ends).filter_map(|(stated, u)| Some((stated.as_mut()?, u))) {
        let (cu, cflux, value) = condition.weights();
        *condition = match (condition.fixed_value(), *condition) {
            (Some(value), _) => Condition::Dirichlet(transform.at(value)[0]),
            (_, stated) if is_linear(&stated) => stated,
            (_, Condition::Neumann(slope)) => Condition::Neumann(slope * transform.at(u)[1]),
            _ => {
                let [potential, k] = transform.at(u);
                Condition::Robin { cu: cu / k, cflux, value: value - cu * (u - potential / k) }
            }
        };
    }
    if let Some(k) = StateCallback::new("k", &problem.conductivity).filter(|_| !is_reference) {
        own.set_conductivity(Some(Box::new(move |x, potential, slope, out| {
            let [u, du] = transform.state(potential, slope);
            let mut divisors = u.clone();
            reference(problem, &k, &u, &mut divisors)?;
            (k.function)(x, &u, &du, out).map(|()| out.iter_mut().zip(divisors).for_each(|(k, divisor)| *k /= divisor))
        })));
    }
    let lower = [Term::C, Term::Q].map(|term| problem.term(term).constant() != Some(0.0));
    if let Some(r) = problem.reaction.as_ref().filter(|_| lower == [false; 2]) {
        own.set_reaction(Some(Box::new(move |x, potential, slope, out| {
            let [u, du] = transform.state(potential, slope);
            r(x, &u, &du, out)
        })));
    } else if lower != [false; 2] {
        move_lower_terms(problem, transform, &mut own)?;
    }
    Ok(own)
}

/// Makes `c u' + q u + w r` the reaction of the problem for the potential, with a weight of 1. What is linear in the
/// potential stays in `c` and `q`, which keeps the kind of each end.
fn move_lower_terms<'p>(problem: &'p Problem<'p>, transform: &'p Transform, own: &mut Problem<'p>) -> Result<()> {
    let [c, q, w] = [Term::C, Term::Q, Term::W].map(|term| problem.whole_term(term));
    let range = [transform.0.interval.a, transform.0.interval.b];
    let top = transform.0.limit(Quantity::Value, End::Right);
    let mean_k = top / (range[1] - range[0]);
    for term in [Term::C, Term::Q] {
        own.scale_term(term, mean_k.recip())?;
    }
    let mut edges = Vec::new();
    problem.term(Term::W).add_knots(&problem.interval, &mut edges)?;
    own.set_constant(Term::W, 1.0)?.set_exponents(Term::W, 0.0, 0.0)?;
    own.terms[Term::W as usize].edges = (!edges.is_empty()).then(|| Arc::new(edges));
    own.set_reaction(Some(Box::new(move |x, potential, slope, out| {
        let [u, du] = transform.state(potential, slope);
        let mut term = vec![0.0; x.len()];
        out.fill(0.0);
        if let Some(r) = &problem.reaction {
            r(x, &u, &du, out)?;
            w(x, &mut term)?;
            out.iter_mut().zip(&term).for_each(|(out, w)| *out *= w);
        }
        c(x, &mut term)?;
        (0..x.len()).for_each(|i| out[i] += term[i] * (du[i] - slope[i] / mean_k));
        q(x, &mut term)?;
        (0..x.len()).for_each(|i| out[i] += term[i] * (u[i] - potential[i].clamp(0.0, top) / mean_k));
        Ok(())
    })));
    Ok(())
}
