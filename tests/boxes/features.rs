//! Kinds of axis, of side and of datum, and the problems that must be refused.

use crate::manufactured::Manufactured;
use crate::support::*;
use chebdeg::{BoxProblem, Condition, End, Error, Quantity, Separable, Term};
use std::f64::consts::PI;
use std::sync::Arc;

const UNIT: [f64; 2] = [0.0, 1.0];

fn steady(problem: BoxProblem<'static>, tolerance: f64, exact: impl Fn([f64; 3]) -> f64 + 'static) -> Known {
    Known { problem, exact: Arc::new(exact), times: Vec::new(), tolerance }
}

#[test]
fn the_flux_is_the_whole_one() {
    let mut own = Manufactured::new(|[x, y, _]| x * x * y).held(UNIT);
    own.conductivity = Some(Arc::new(|[x, ..], [u, ..]| [u + 1.0, x + 2.0]));
    own.added_flux = Some(Arc::new(|[_, y, _], [u, ux, _]| [u * y, ux * -0.5]));
    let field = own.on([&axis(UNIT, [HELD; 2], 1e-9); 2], &[], 1e-9).problem.solve().unwrap();
    let [x, y] = [0.3, 1.0];
    for (axis, flux) in
        [x * x * y * y - (1.0 + x * x * y) * 2.0 * x * y, -x * y - (2.0 + x) * x * x].into_iter().enumerate()
    {
        let mut on_grid = [0.0; 2];
        field.grid(Quantity::Flux, axis, &[&[0.9, x], &[y]], &mut on_grid).unwrap();
        assert!(
            (field.at(Quantity::Flux, axis, &[x, y]).unwrap() - flux).abs() < 1e-8 && (on_grid[1] - flux).abs() < 1e-8
        );
        assert!(field.error_estimate(Quantity::Flux, axis).unwrap() < 1e-6);
    }
    assert!((field.integral() - 1.0 / 6.0).abs() < 1e-9);
}

#[test]
fn a_slope_on_a_side_is_one_whatever_the_conductivity() {
    // The flux -(1 + u) u' is the same everywhere, and u'(1) = 1.
    let mut problem =
        of(&axis(UNIT, [HELD, Condition::Neumann(1.0)], 1e-8), &axis(UNIT, [Condition::Neumann(0.0); 2], 1e-8));
    problem.set_conductivity(|at| [1.0 + at.u; 2]);
    steady(problem, 1e-8, |[x, ..]| (1.0 + 2.0 * (1.0 + 2f64.sqrt()) * x).sqrt() - 1.0).holds();
}

#[test]
fn interfaces_and_robin_sides_are_those_of_a_separable_problem() {
    let mut across =
        axis(UNIT, [Condition::Dirichlet(1.0), Condition::Robin { cu: 2.0, cflux: -1.0, value: 0.5 }], 1e-8);
    across.add_interface(0.4, 2.0, 0.3, 0.7).unwrap().set_constant(Term::C, 3.0).unwrap();
    let mut around = ring(UNIT, 1e-8);
    around.add_interface(0.3, 1.0, 0.5, 0.0).unwrap().set_constant(Term::Q, 2.0).unwrap();
    for axes in [[&across, &around], [&around, &across]] {
        let mut separable = Separable::new(&axes).unwrap();
        separable.set_source(|at| (2.0 * PI * at[0]).sin() + (2.0 * PI * at[1]).cos());
        let (expected, mut problem) = (separable.solve().unwrap(), BoxProblem::new(&separable).unwrap());
        problem.set_source(|_| 0.0);
        steady(problem, 2e-8, move |[x, y, _]| value(&expected, [x, y])).holds();
    }
}

#[test]
fn a_floating_problem_needs_a_mean_and_a_balance() {
    let sealed = axis(UNIT, [SEALED; 2], 1e-8);
    let with = |mean: Option<f64>, excess: f64| {
        let mut separable = Separable::new(&[&sealed; 2]).unwrap();
        mean.into_iter().for_each(|mean| _ = separable.set_mean(mean).unwrap());
        let mut problem = BoxProblem::new(&separable).unwrap();
        problem
            .set_conductivity(|at| [1.0 + at.y; 2])
            .set_source(move |at| (1.0 + at.y) * PI * PI * (PI * at.x).cos() + excess);
        problem
    };
    steady(with(Some(3.0), 0.0), 1e-8, |[x, ..]| 3.0 + (PI * x).cos()).holds();
    assert!(matches!(with(None, 0.0).solve(), Err(Error::IllPosed(message)) if message.contains("mean")));
    assert!(
        matches!(with(Some(3.0), 0.25).solve(), Err(Error::IllPosed(message)) if message.contains("0.25") || message.contains("0.2499"))
    );
}

#[test]
fn a_reaction_that_is_level_at_the_guess_still_fixes_u() {
    let mut problem = square(SEALED, 1e-8);
    problem.set_source(|at| 8.0 - at.u.powi(3));
    steady(problem, 1e-8, |_| 2.0).holds();
}

#[test]
fn problems_without_one_solution_are_refused() {
    for load in [0.0, 1.0] {
        let mut problem = square(HELD, 1e-8);
        problem.set_source(move |at| 2.0 * PI * PI * at.u + load);
        assert!(matches!(problem.solve(), Err(Error::IllPosed(message)) if message.contains("resonance")));
    }
    // Bratu's problem on the unit square has its fold at 6.808.
    let mut problem = square(HELD, 1e-6);
    assert!(problem.set_source(|at| 6.7 * at.u.exp()).solve().is_ok());
    let found = problem.set_source(|at| 6.9 * at.u.exp()).solve_best().unwrap();
    assert!(
        matches!(found.shortfall, Some(Error::NotConverged(_)))
            && found.best.error_estimate(Quantity::Value, 0).unwrap() > 1.0
    );
}

#[test]
fn fronts_and_conditions_on_an_axis_of_symmetry_are_refused() {
    let mut problem = square(HELD, 1e-4);
    problem
        .set_conductivity(|at| [at.u; 2])
        .set_initial(|at| (0.1 - (at[0] - 0.5).powi(2) - (at[1] - 0.5).powi(2)).max(0.0));
    assert!(matches!(problem.evolve(0.0, &[0.1]), Err(Error::Unsupported(message)) if message.contains("front")));
    let mut radius = axis(UNIT, [Condition::Bounded, HELD], 1e-8);
    let mut problem = of(radius.set_geometry(1.0).unwrap(), &axis(UNIT, [HELD; 2], 1e-8));
    problem.set_side(0, End::Left, [0.2, 0.4], Quantity::Value, |_| 1.0).unwrap();
    assert!(matches!(problem.solve(), Err(Error::IllPosed(_))));
}

#[test]
fn a_blow_up_ends_the_run_at_its_time() {
    let mut problem = square(SEALED, 1e-4);
    let found = problem.set_source(|at| at.u * at.u).set_initial(|_| 1.0).evolve_best(0.0, &[0.5, 2.0, 3.0]).unwrap();
    assert!(matches!(found.shortfall, Some(Error::NotConverged(message)) if message.contains("blows up")));
    assert!(
        found.best.len() == 2
            && (found.best[1].0 - 1.0).abs() < 1e-2
            && (value(&found.best[0].1, [0.3, 0.3]) - 2.0).abs() < 2e-4
    );
}

/// By Keller and Dykhne's duality, a checkerboard conducts as the geometric mean of its squares.
#[test]
fn materials_meet_in_a_corner() {
    let mut problem = of(&axis(UNIT, [HELD, Condition::Dirichlet(1.0)], 1e-5), &axis(UNIT, [SEALED; 2], 1e-5));
    problem.set_conductivity(|at| [if (at.x < 0.5) == (at.y < 0.5) { 4.0 } else { 1.0 }; 2]);
    let y: Vec<f64> = (0..2000).map(|i| (f64::from(i) + 0.5) / 2000.0).collect();
    let mut flux = vec![0.0; y.len()];
    problem.solve().unwrap().grid(Quantity::Flux, 0, &[&[0.0], &y], &mut flux).unwrap();
    assert!((flux.iter().sum::<f64>() / 2000.0 + 2.0).abs() < 1e-4);
}

#[test]
fn a_source_with_a_round_edge_is_right_or_says_so() {
    for tolerance in [1e-2, 1e-6] {
        let potential = |[x, y, _]: [f64; 3]| {
            let square = ((x - 0.45).powi(2) + (y - 0.55).powi(2)) / 0.09;
            1.0 - if square < 1.0 { square } else { 1.0 + square.ln() }
        };
        let mut problem = square(HELD, tolerance);
        problem.set_source(move |at| if potential([at.x, at.y, 0.0]) > 0.0 { 4.0 / 0.09 } else { 0.0 });
        for (axis, end) in [0, 1].into_iter().flat_map(|axis| ENDS.map(|end| (axis, end))) {
            problem.set_side(axis, end, UNIT, Quantity::Value, move |at| potential([at.x, at.y, 0.0])).unwrap();
        }
        let Judged { excess, shortfall, .. } = steady(problem, tolerance, potential).judge();
        assert!(
            if shortfall.is_some() { tolerance < 1e-3 && excess * tolerance < 1e-3 } else { excess <= 1.0 },
            "{excess} {shortfall:?}"
        );
    }
}

/// All the heat stays in a sealed box, so its integral shows whether a source was found.
#[test]
fn small_and_brief_sources_are_found() {
    let features = [([0.3117, 0.6221, 0.1], [0.005, 0.005, 0.8]), ([0.61, 0.2, 0.4321], [0.3, 0.28, 2.5e-4])];
    for (corner, sizes) in features {
        let mut problem = square(SEALED, 1e-3);
        let is_inside = move |at: [f64; 3]| (0..3).all(|i| (0.0..sizes[i]).contains(&(at[i] - corner[i])));
        problem
            .set_source(move |at| f64::from(is_inside([at.x, at.y, at.t])) / sizes.iter().product::<f64>())
            .set_initial(|_| 1.0);
        let integral = problem.evolve(0.0, &[1.0]).unwrap()[0].1.integral();
        assert!((integral - 2.0).abs() < 2e-3, "{integral}");
    }
}

#[test]
fn callbacks_never_see_the_overshoot_of_a_quench() {
    let mut problem = square(HELD, 1e-3);
    // It has no value above the start, and is otherwise 0.
    problem.set_source(|at| 0.0 * (1.001 - at.u).sqrt()).set_initial(|_| 1.0);
    Known {
        problem,
        exact: Arc::new(|[x, y, t]| slab(x, t, UNIT) * slab(y, t, UNIT)),
        times: vec![0.05],
        tolerance: 1e-3,
    }
    .holds();
}

/// The body crosses the band twenty times as slowly as the rest.
#[test]
fn a_heater_that_is_throttled_in_a_band_of_u_loses_no_time() {
    for (middle, width) in [(357.4325, 0.89), (337.0, 0.2), (319.6, 0.55)] {
        let mut problem = square(SEALED, 1e-4);
        problem.set_source(move |at| if (at.u - middle).abs() < width { 0.05 } else { 1.0 }).set_initial(|_| 300.0);
        let (found, expected) = (&problem.evolve(0.0, &[100.0]).unwrap()[0].1, 400.0 - 38.0 * width);
        assert!((value(found, [0.5, 0.5]) / expected - 1.0).abs() < 1e-4);
    }
}

/// Cox, Ingersoll and Ross's bond, with a rate that can reach 0.
#[test]
fn a_side_reflects() {
    let (variance, pull, mean, years) = (0.09, 0.5, 0.04, 5.0);
    let mut rate = axis([0.0, 2.0], [Condition::Bounded, SEALED], 1e-4);
    rate.set_function(Term::P, move |r| 0.5 * variance * r).set_function(Term::Q, |r| r);
    rate.set_function(Term::C, move |r| 0.5 * variance - pull * (mean - r));
    let mut problem = of(&rate, &axis(UNIT, [SEALED; 2], 1e-4));
    let found = &problem.set_initial(|_| 1.0).evolve(0.0, &[years]).unwrap()[0].1;
    let root = f64::sqrt(pull * pull + 2.0 * variance);
    let divisor = (root + pull) * (root * years).exp_m1() + 2.0 * root;
    let level = (2.0 * root * (0.5 * (pull + root) * years).exp() / divisor).powf(2.0 * pull * mean / variance);
    assert!((value(found, [0.04, 0.5]) - level * (-0.08 * (root * years).exp_m1() / divisor).exp()).abs() < 1e-4);
}

#[test]
fn a_faint_seed_between_the_nodes_grows() {
    let (diffusivity, width, height, end) = (1.188e-4, 0.042f64, 5e-7, 14.5);
    let mut side = axis([0.0, 10.0], [Condition::Flux(0.0); 2], 1e-2);
    side.set_constant(Term::P, diffusivity).unwrap();
    let exact = move |at: &[f64], t: f64| {
        let spread = width * width + 4.0 * diffusivity * t;
        1.0 + height * width * width / spread * (t - ((at[0] - 4.49).powi(2) + (at[1] - 4.473).powi(2)) / spread).exp()
    };
    let mut problem = of(&side, &side);
    problem.set_source(|at| at.u - 1.0).set_initial(move |at| exact(at, 0.0));
    let (_, field) = problem.evolve(0.0, &[end]).unwrap().remove(0);
    assert!((value(&field, [4.49, 4.473]) - exact(&[4.49, 4.473], end)).abs() < 1e-2);
}

/// The solution is a low power of the distance from where a held clay meets a sealed sand.
#[test]
fn a_condition_that_changes_with_the_material_is_never_accepted_but_wrong() {
    let mut accepted = 0;
    for (contrast, height, tolerance) in [(100.0f64, 1.0, 3e-2), (50.0, 5.0, 1e-2), (10.0, 1.0, 1e-3)] {
        let power = contrast.sqrt().recip().atan() * 2.0 / PI;
        let exact = move |x: f64, y: f64| {
            let (angle, half) = (y.abs().atan2(x - 40.0), 0.5 * PI * power);
            let shape =
                if x > 40.0 { (power * angle).cos() / half.cos() } else { (power * (PI - angle)).sin() / half.sin() };
            (x - 40.0).hypot(y).powf(power) * shape
        };
        let mut problem = of(
            &axis([0.0, 100.0], [HELD; 2], tolerance),
            &axis([0.0, height], [Condition::Flux(0.0), HELD], tolerance),
        );
        problem.set_conductivity(move |at| [if at.x > 40.0 { contrast } else { 1.0 }; 2]);
        for (axis, end, to) in
            [(1, End::Left, 40.0), (1, End::Right, 100.0), (0, End::Left, height), (0, End::Right, height)]
        {
            problem.set_side(axis, end, [0.0, to], Quantity::Value, move |at| exact(at.x, at.y)).unwrap();
        }
        let Ok(field) = problem.solve() else { continue };
        let point = [40.0, 1.01e-3 * height];
        assert!((value(&field, point) - exact(point[0], point[1])).abs() <= tolerance * exact(100.0, 0.0));
        accepted += 1;
    }
    assert!(accepted > 0);
}

/// Two copper blocks touch at a corner in air. By Keller's duality, the conductance is the geometric mean.
#[test]
fn materials_that_an_added_flux_states_are_never_accepted_but_wrong() {
    let (half, copper, air, heat) = (0.01, 400.0, 0.026f64, 2000.0);
    let sealed = Condition::Flux(0.0);
    let mut problem =
        of(&axis([-half, half], [Condition::Dirichlet(293.0), sealed], 1e-3), &axis([-half, half], [sealed; 2], 1e-3));
    problem.set_conductivity(move |_| [air; 2]);
    problem.set_added_flux(move |at| at.du.map(|slope| if at.x * at.y > 0.0 { (air - copper) * slope } else { 0.0 }));
    problem.set_side(0, End::Right, [0.0, half], Quantity::Flux, move |_| -heat).unwrap();
    let exact = 293.0 + heat * half / (copper * air).sqrt();
    match problem.solve() {
        Ok(field) => assert!((value(&field, [half, 0.5 * half]) - exact).abs() <= 1e-3 * exact),
        Err(error) => assert!(matches!(error, chebdeg::Error::NotConverged(_)), "{error}"),
    }
}

/// Each pair of layers takes the same drop, and its poor conductor nearly all of that.
#[test]
fn every_one_of_many_layers_is_found() {
    let ends = [Condition::Dirichlet(0.0), Condition::Dirichlet(1.0)];
    let mut problem = of(&axis(UNIT, ends, 1e-8), &axis(UNIT, [Condition::Flux(0.0); 2], 1e-8));
    problem.set_conductivity(|at| [if (20.0 * at.x).fract() < 0.5 { 1.0 } else { 1e-3 }; 2]);
    let exact = (7.0 + 1.0 / 1001.0) / 20.0;
    assert!((value(&problem.solve().unwrap(), [7.5 / 20.0, 0.5]) - exact).abs() < 1e-8);
}

/// The uptake leaves no `u` at the sealed side.
#[test]
fn an_uptake_that_saturates_early_stays_short_of_its_pole() {
    for (half, rate) in [(1.57e-5, 9943.2), (3.42e-4, 168.0), (1.66e-2, 2653.5)] {
        let sealed = Condition::Flux(0.0);
        let mut problem = of(&axis(UNIT, [sealed, Condition::Dirichlet(1.0)], 1e-3), &axis(UNIT, [sealed; 2], 1e-3));
        problem.set_source(move |at| -rate * at.u / (half + at.u));
        assert!(value(&problem.solve().unwrap(), [0.0, 0.5]).abs() < 1e-3);
    }
}

/// Near the corner between a hot wall and a cold one, the solution is that of a half strip.
#[test]
fn walls_that_disagree_keep_their_values_up_to_the_corner() {
    for (height, tolerance) in [(0.2, 1e-2), (0.2, 1e-4), (0.1, 1e-6)] {
        let mut problem = of(&axis(UNIT, [HELD; 2], tolerance), &axis([0.0, height], [HELD; 2], tolerance));
        problem.set_side(0, End::Left, [0.0, height], Quantity::Value, |_| 1.0).unwrap();
        let field = problem.solve().unwrap();
        for (x, y) in [0.0, 1e-4, 1e-3, 0.01].into_iter().flat_map(|x| [1.01e-3, 3e-3, 0.05, 0.3].map(|y| (x, y))) {
            let exact = (PI * y).sin().atan2((PI * x / height).sinh()) * 2.0 / PI;
            assert!((value(&field, [x, y * height]) - exact).abs() < tolerance, "at {x}, {y}");
        }
    }
}

/// Oxygen enters a cylinder of tissue, and is used up long before its axis.
#[test]
fn no_step_leaps_the_pole_of_an_uptake() {
    for (half, tolerance) in [(5.4e-4, 1e-3), (2e-3, 1e-2)] {
        let mut radius = chebdeg::Problem::new(0.0, 4.6e-4).unwrap();
        radius.set_geometry(1.0).unwrap().set_constant(Term::P, 2e-9).unwrap().set_tolerance(tolerance, 0.0).unwrap();
        radius.set_condition(End::Right, Condition::Dirichlet(0.2)).unwrap();
        let mut length = axis([0.0, 7.7e-3], [Condition::Flux(0.0); 2], tolerance);
        let mut problem = of(&radius, length.set_constant(Term::P, 2e-9).unwrap());
        problem.set_source(move |at| -0.417 * at.u / (half + at.u)).set_initial(|_| 0.2);
        let (_, field) = problem.evolve(0.0, &[120.0]).unwrap().remove(0);
        assert!(value(&field, [0.0, 4e-3]).abs() < 0.2 * tolerance);
    }
}

#[test]
fn the_initial_state_of_an_axis_is_not_dropped() {
    let mut first = axis(UNIT, [HELD; 2], 1e-3);
    let problem = of(first.set_initial(|_| 1.0), &axis(UNIT, [HELD; 2], 1e-3));
    assert!(matches!(problem.evolve(0.0, &[1.0]), Err(Error::Unsupported(_))));
}
