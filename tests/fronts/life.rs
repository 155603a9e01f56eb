//! What happens to fronts on their way, and what is refused.

use crate::stated::*;
use chebdeg::Plan;

/// Two blocks of a total of 0.2, between sealed ends.
fn blocks() -> Coupled {
    let initial = |x: f64| f64::from((0.2..0.3).contains(&x)) + 0.5 * f64::from((0.5..0.7).contains(&x));
    on(0.0, 1.0).initial(initial).conductivity(|_, u, _| u).sealed().breakpoints(&[0.8]).tolerance(1e-5).system()
}

#[test]
fn what_is_stored_is_kept_while_fronts_are_born_meet_and_die() {
    let mut evolution = Evolution::new(&blocks().0, 0.0).unwrap();
    for (t, fronts) in [(1e-3, 4), (0.02, 2), (30.0, 0)] {
        evolution.advance(t).unwrap();
        assert_close(evolution.read().integral[0], 0.2, 1e-12);
        assert_eq!(evolution.solution(0).unwrap().crossings(0.0).unwrap().len(), fronts, "at {t}");
    }
    assert_solves(&evolution.solution(0).unwrap(), (0.0, 1.0), 1e-5, |_| 0.2);
}

#[test]
fn a_clone_and_a_saved_copy_go_on_to_the_same_bits() {
    let system = blocks().0;
    let mut evolution = Evolution::new(&system, 0.0).unwrap();
    evolution.advance(1e-3).unwrap();
    let bytes = evolution.save().unwrap();
    let ends = [evolution.clone(), Evolution::load(&system, &bytes).unwrap(), evolution].map(|mut own| {
        own.advance(4e-3).unwrap();
        own.save().unwrap()
    });
    assert!(ends[0] == ends[1] && ends[0] == ends[2]);
    assert_fails(Evolution::load(&system, &bytes[..bytes.len() - 8]), "InvalidArgument", &["damaged"]);
}

/// Barenblatt's mound was saved at t = 2. The file is never written again.
#[test]
fn the_stored_format_with_moving_edges_loads() {
    let exact = |x: f64, t: f64| t.cbrt().recip() * (1.0 - x * x / (6.0 * t.cbrt().powi(2))).max(0.0);
    let system = on(0.0, 5.0).initial(move |x| exact(x, 1.0)).conductivity(|_, u, _| u).sealed().system().0;
    let bytes = std::fs::read(concat!(env!("CARGO_MANIFEST_DIR"), "/tests/fronts/version_3.bin")).unwrap();
    let mut evolution = Evolution::load(&system, &bytes).unwrap();
    assert_solves(&evolution.solution(0).unwrap(), (0.0, 5.0), 1e-6, |x| exact(x, 2.0));
    evolution.advance(4.0).unwrap();
    assert_solves(&evolution.solution(0).unwrap(), (0.0, 5.0), 1e-6, |x| exact(x, 4.0));
}

/// Up to `t = 1/12`, `u = x^2 / (1 - 12 t)` solves `u_t = (2 u u_x)_x`.
#[test]
fn a_flat_front_waits() {
    let exact = |x: f64, t: f64| x.max(0.0).powi(2) / (1.0 - 12.0 * t);
    let slope =
        on(-1.0, 1.0).initial(move |x| exact(x, 0.0)).conductivity(|_, u, _| 2.0 * u).left(Flux(0.0)).tolerance(1e-4);
    let system = slope.system().end(End::Right, move |at| [at.u[0] - exact(1.0, at.t)]);
    let found = system.0.evolve(0.0, &[0.05]).unwrap().remove(0).solutions.remove(0);
    assert_solves(&found, (-1.0, 1.0), 1e-4, |x| exact(x, 0.05));
}

/// A travelling wave shares its grid with a mode of the heat equation.
#[test]
fn a_front_moves_in_a_system() {
    let exact = |x: f64, t: f64| (0.2 + t - x).max(0.0);
    let wave = on(0.0, 1.0).initial(move |x| exact(x, 0.0)).conductivity(|_, u, _| u).right(Flux(0.0));
    let heat = on(0.0, 1.0).initial(|x| (PI * x).cos()).sealed();
    let system = coupled([wave, heat]).end(End::Left, move |at| [at.u[0] - exact(0.0, at.t), at.flux[1]]);
    let found = system.0.evolve(0.0, &[0.5]).unwrap().remove(0).solutions;
    assert_solves(&found[0], (0.0, 1.0), 1e-6, |x| exact(x, 0.5));
    assert_solves(&found[1], (0.0, 1.0), 1e-6 * (0.5 * PI * PI).exp(), |x| (PI * x).cos() * (-0.5 * PI * PI).exp());
}

#[test]
fn a_run_stops_when_the_wave_has_filled_the_slab_to_a_level() {
    let wave = on(0.0, 1.0).initial(|x| (0.2 - x).max(0.0)).conductivity(|_, u, _| u).right(Flux(0.0));
    let system = wave.system().end(End::Left, |at| [at.u[0] - 0.2 - at.t]).stop(|now| now.integral[0] - 0.125);
    assert_close(system.0.evolve(0.0, &[0.7]).unwrap()[0].t, 0.3, 1e-6);
}

#[test]
fn a_zero_order_reaction_leaves_a_dead_core() {
    let pellet = on(0.0, 1.0).reaction(|_, u, _| if u > 0.0 { 8.0 } else { 0.0 }).left(Flux(0.0)).right(Dirichlet(1.0));
    assert_solves(&pellet.solve(), (0.0, 1.0), 1e-10, |x| 4.0 * (x - 0.5).max(0.0).powi(2));
}

#[test]
fn a_mushy_zone_is_named() {
    let slab = on(0.0, 1.0).initial(|_| -1.0).between(-1.0, -1.0).constant(Rhs, 20.0).system().work_limit(2e7);
    let heated = slab.part(Storage, |at| [at.u[0] + 5.0 * f64::from(at.u[0] > 0.0)]);
    assert_fails(heated.0.evolve(0.0, &[1.0]), "NotConverged", &["mushy zone"]);
}

#[test]
fn an_obstacle_that_is_not_served_is_refused() {
    let string = || on(0.0, 1.0).between(1.0, 1.0).with(|problem| problem.set_obstacle_constant(0.0));
    assert_fails(Plan::new(&string().0, 16), "Unsupported", &["obstacle"]);
    assert_fails(string().0.eigencount(1.0), "Unsupported", &["obstacle"]);
    assert_fails(string().periodic().0.solve(), "Unsupported", &["obstacle", "periodic"]);
    assert_fails(string().left(Dirichlet(-1.0)).0.solve(), "IllPosed", &["below the obstacle"]);
    let freed = string().constant(Rhs, -16.0).with(|problem| problem.set_obstacle_constant(f64::NEG_INFINITY));
    assert_solves(&freed.solve(), (0.0, 1.0), 1e-10, |x| 1.0 - 8.0 * x * (1.0 - x));
}

/// With Reynolds' condition the pressure is the integral of `6 (h - h_r) / h^3`, where the film ruptures at the gap `h_r`.
#[test]
fn a_bearing_ruptures_at_any_eccentricity() {
    const PARTS: usize = 4000;
    let cases = [(0.05, 1e-8), (0.2, 1e-10), (0.328, 1e-3), (0.328, 1e-6), (0.7, 1e-3), (0.85, 1e-8), (0.95, 1e-8)];
    for (eccentricity, tolerance) in cases {
        let gap = move |x: f64| 1.0 + eccentricity * x.cos();
        let pressure = |x: f64, rupture: f64| {
            let slope = |i: usize, node: f64| {
                let h = gap(x * (i as f64 + 0.5 + node / 12f64.sqrt()) / PARTS as f64);
                6.0 * (h - gap(rupture)) / h.powi(3)
            };
            (0..PARTS).map(|i| slope(i, -1.0) + slope(i, 1.0)).sum::<f64>() * 0.5 * x / PARTS as f64
        };
        let [mut low, mut high] = [PI, 2.0 * PI];
        for _ in 0..50 {
            let middle = 0.5 * (low + high);
            *(if pressure(middle, middle) > 0.0 { &mut low } else { &mut high }) = middle;
        }
        let film = on(0.0, 2.0 * PI).function(P, move |x| gap(x).powi(3)).between(0.0, 0.0).tolerance(tolerance);
        let film = film.function(Rhs, move |x| 6.0 * eccentricity * x.sin());
        let found = film.with(|problem| problem.set_obstacle_constant(0.0)).solve();
        let highest = 2.0 * PI - low;
        assert!((found.at(Quantity::Value, highest).unwrap() / pressure(highest, low) - 1.0).abs() < tolerance);
        assert!((found.crossings(0.0).unwrap()[0] - low).abs() < 2.0 * PI * tolerance);
    }
}

/// Mualem's formula loses five digits there. That noise is no threshold.
#[test]
fn rain_enters_dry_sand() {
    let (sand, dry, rain, end) = (crate::materials::Soil::SAND, -179.34, 3.1, 0.04);
    let column = on(0.0, 100.0).initial(move |_| dry).left(Flux(rain)).right(Neumann(0.0)).tolerance(1e-3);
    let mut system = sand.fill(column).0;
    let head = system.set_work_limit(3e7).unwrap().evolve(0.0, &[end]).unwrap().remove(0).solutions.remove(0);
    let gains = |x: &[f64]| {
        evaluate(&head, Quantity::Value, x).into_iter().map(|own| sand.content(own) - sand.content(dry)).collect()
    };
    let gained: f64 = crate::volumes::means(100, 10.0, gains).iter().sum::<f64>() / 10.0;
    assert!((gained / (rain * end) - 1.0).abs() < 1e-3);
}
