//! Systems that have no answer to the tolerance get a status, and a message that names the cause.

use crate::stated::*;

fn rod() -> Stated {
    on(0.0, 1.0).initial(|x| x * (1.0 - x)).between(0.0, 0.0)
}

#[test]
fn a_system_that_is_misstated_is_refused() {
    let (one, other) = (rod().0, on(0.0, 2.0).0);
    assert_fails(System::new(&[&one, &other]), "InvalidArgument", &["interval"]);
    assert_fails(System::new(&[&one; 33]), "Limit", &["components"]);
    assert_fails(rod().system().0.evolve(0.0, &[0.2, 0.1]), "InvalidArgument", &["times[1]"]);
    assert_fails(rod().system().end(End::Left, |at| [at.t]).0.evolve(0.0, &[1.0]), "IllPosed", &["fixes nothing"]);
    assert_fails(rod().system().scalars([0.0], |_| [1.0]).0.solve(), "IllPosed", &["fixes nothing"]);
    assert_fails(coupled([rod(), on(0.0, 1.0).left(Flux(0.0))]).0.solve(), "IllPosed", &["Component 1", "right"]);
    assert_fails(coupled([rod(), on(0.0, 1.0).sealed()]).0.solve(), "IllPosed", &["level of u[1]"]);
    let pipe = on(0.0, 1.0).constant(P, 0.0).constant(C, 1.0).right(Dirichlet(1.0));
    assert_fails(pipe.system().0.evolve(0.0, &[1.0]), "IllPosed", &["the flow enters"]);
    let centre = on(0.0, 1.0).geometry(2.0).between(0.0, 1.0);
    assert_fails(centre.system().0.evolve(0.0, &[1.0]), "IllPosed", &["left"]);
}

#[test]
fn backward_diffusion_is_ill_posed() {
    assert_fails(rod().system().part(Conductivity, |_| [-1.0]).0.evolve(0.0, &[1.0]), "IllPosed", &["backward"]);
    assert_fails(rod().constant(P, -1.0).system().0.evolve(0.0, &[1.0]), "IllPosed", &["backward"]);
}

#[test]
fn a_blow_up_ends_the_run_at_the_last_good_time() {
    let runaway = on(0.0, 1.0).sealed().initial(|_| 1.0).reaction(|_, u, _| -u * u).system();
    let outcome = runaway.0.evolve_best(0.0, &[2.0, 3.0]).unwrap();
    let [last] = &outcome.best[..] else { panic!("{} states", outcome.best.len()) };
    assert_close(last.t, 1.0, 1e-3);
    assert_close(evaluate(&last.solutions[0], Quantity::Value, &[0.5])[0], 1.0 / (1.0 - last.t), 1e-2);
    assert_fails(outcome.converged(), "NotConverged", &["blows up"]);
}

#[test]
fn a_shock_and_a_solution_outside_its_range_are_not_converged() {
    let wave = on(0.0, 2.0 * PI).periodic().constant(P, 0.0).tolerance(1e-4).initial(f64::sin).system();
    let breaking = wave.part(AddedFlux, |at| [0.5 * at.u[0] * at.u[0]]).work_limit(3e6);
    assert_fails(breaking.0.evolve(0.0, &[2.0]), "NotConverged", &[]);
    let heated = rod().constant(Rhs, 10.0).range(0.0, 1.0).system();
    assert_fails(heated.0.evolve(0.0, &[1.0]), "NotConverged", &["leaves its range"]);
}

#[test]
fn a_front_on_a_ring_has_a_good_answer_and_an_honest_estimate() {
    let exact = |x: f64, t: f64| (1.0 - x * x / (12.0 * t.cbrt().powi(2))).max(0.0) / t.cbrt();
    let mound = on(-6.0, 6.0).conductivity(|_, u, _| 2.0 * u).initial(move |x| exact(x, 1.0)).periodic();
    let outcome = mound.system().work_limit(6e7).0.evolve_best(1.0, &[2.0]).unwrap();
    let (state, front) = (&outcome.best[0], 12f64.sqrt() * 2f64.cbrt());
    let x: Vec<f64> = (-500..500).map(|i| front + 1e-5 * f64::from(i)).chain(points(-6.0, 6.0)).collect();
    let error = error_at(&state.solutions[0], Quantity::Value, &x, |x| exact(x, 2.0));
    let estimate = state.solutions[0].error_estimate(Quantity::Value);
    assert!(state.t == 2.0 && error < 1e-3 && error < estimate, "{error:e}, {estimate:e} at {}", state.t);
    assert_fails(outcome.converged(), "NotConverged", &["work limit"]);
}
