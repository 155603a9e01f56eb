//! Problems from users' fields. The values are those of similarity solutions, or of finite volumes on extrapolated grids.

use crate::materials::Soil;
use crate::stated::*;

struct Expected {
    x: &'static [f64],
    /// For each time.
    u: &'static [&'static [f64]],
    within: f64,
}

impl Expected {
    fn check(&self, solutions: &[Solution]) {
        assert_eq!(solutions.len(), self.u.len());
        for (solution, expected) in solutions.iter().zip(self.u) {
            let found = evaluate(solution, Quantity::Value, self.x);
            let error = largest(found.iter().zip(*expected).map(|(found, expected)| (found - expected).abs()));
            assert!(error <= self.within, "{error:e} in {found:?}");
        }
    }

    /// Checks a run from time 0, and returns its last state.
    fn check_run(&self, system: &Coupled, times: &[f64]) -> Solution {
        let history = system.0.evolve(0.0, times).unwrap();
        let mut solutions: Vec<Solution> = history.into_iter().map(|mut state| state.solutions.remove(0)).collect();
        self.check(&solutions);
        solutions.pop().unwrap()
    }
}

fn assert_crosses(solution: &Solution, level: f64, x: f64, tolerance: f64) {
    let (found, (a, b)) = (solution.crossings(level).unwrap(), solution.ends());
    assert!(found.len() == 1 && (found[0] - x).abs() <= tolerance * (b - a), "{found:?}");
}

#[test]
fn ice_with_a_contact_resistance_is_steady() {
    let wall = on(0.0, 1.0).conductivity(|_, u, _| if u < 273.15 { 2.2 } else { 0.6 }).between(263.15, 277.15);
    Expected {
        x: &[0.1, 0.5, 0.85, 0.95],
        u: &[&[264.149180999181, 269.24500409500405, 272.74213759213757, 275.31816816816814]],
        within: 2.75318e-08,
    }
    .check(&[wall.interface(0.2, 1.0, 0.05, 0.0).solve()]);
}

#[test]
fn a_wall_melts_through_a_smoothed_enthalpy() {
    let wall = on(0.0, 1.0).initial(|_| -0.5).left(Dirichlet(1.0)).right(Flux(0.0)).tolerance(1e-3).system();
    Expected {
        x: &[0.0, 0.02, 0.05, 0.08, 0.11, 0.15, 0.25, 0.5, 1.0],
        u: &[&[
            1.0,
            0.77181377199964,
            0.4393362816698499,
            0.1307967848467019,
            -0.07514462218090961,
            -0.21907471501342113,
            -0.4250139365736215,
            -0.499604205182355,
            -0.500000000000001,
        ]],
        within: 0.001,
    }
    .check_run(&wall.part(Storage, |at| [at.u[0] + 0.5 * (at.u[0] / 0.03).tanh()]), &[0.01]);
}

#[test]
fn a_pond_saturates_a_loam() {
    let column = on(0.0, 100.0).initial(|_| -100.0).left(Dirichlet(1.0)).right(Neumann(0.0)).tolerance(1e-3);
    Expected {
        x: &[0.0, 10.0, 20.0, 30.0, 35.0, 60.0, 100.0],
        u: &[&[1.0, 0.6424, 0.2848, -0.25, -2.72, -100.0, -100.0], &[1.0, 1.0, 1.0, 1.0, 1.0, 1.0, 1.0]],
        within: 0.1,
    }
    .check_run(&Soil::LOAM.fill(column), &[0.25, 1.0]);
}

#[test]
fn rain_soaks_into_sand() {
    let column =
        on(0.0, 100.0).initial(|_| -100.0).left(Flux(2.97)).right(Neumann(0.0)).breakpoints(&[2.0]).tolerance(1e-3);
    Expected {
        x: &[0.0, 1.0, 2.0, 20.0, 100.0],
        u: &[&[-7.400976936886617, -7.792593077627262, -8.516712955872844, -100.0, -100.0]],
        within: 0.1,
    }
    .check_run(&Soil { saturated_conductivity: 29.7, ..Soil::SAND }.fill(column), &[0.25]);
}

#[test]
fn celias_soil_is_solved_at_the_default_tolerance() {
    let soil = Soil { contents: [0.102, 0.368], alpha: 0.0335, n: 2.0, saturated_conductivity: 33.192 };
    Expected {
        x: &[0.0, 10.0, 20.0, 30.0, 40.0, 50.0, 70.0, 100.0],
        u: &[&[-75.0, -76.871457, -80.280284, -86.728123, -100.462239, -142.92684, -1000.0, -1000.0]],
        within: 0.003,
    }
    .check_run(&soil.fill(on(0.0, 100.0).initial(|_| -1000.0).between(-75.0, -1000.0)), &[24.0]);
}

#[test]
fn the_albedo_jumps_at_a_moving_ice_edge() {
    let globe =
        on(-1.0, 1.0).function(P, |x| 0.555 * (1.0 - x * x)).constant(W, 41_813_000.0).initial(|x| 32.0 - 60.0 * x * x);
    let heating = |x: f64, u: f64| {
        341.3 * (1.24 - 0.72 * x * x) * if u < -10.0 { 0.38 } else { 0.739 - 0.117 * x * x } - 210.0 - 2.0 * u
    };
    let climate = globe.tolerance(1e-4).system().part(Source, move |at| [heating(at.x, at.u[0])]);
    Expected {
        x: &[0.0, 0.3, 0.6, 0.8, 0.9, 0.97, 1.0],
        u: &[
            &[
                27.3860492167,
                23.5164857538,
                11.9057431122,
                -0.497952634536,
                -8.90243315757,
                -16.0201705209,
                -18.9934818482,
            ],
            &[
                27.7948317817,
                24.0236078595,
                12.7771190644,
                0.970129081272,
                -6.75665132316,
                -13.7049054345,
                -16.7353439593,
            ],
        ],
        within: 0.0032,
    }
    .check_run(&climate, &[31_556_926.08, 63_113_852.16]);
}

#[test]
fn a_metal_freezes_over_one_kelvin() {
    let liquid = |u: f64| (u - 659.5).clamp(0.0, 1.0);
    let heat = move |u: f64| 3e6 * (u - 660.0).min(0.0) + 2.58e6 * (u - 660.0).max(0.0) + 1.08048e9 * liquid(u);
    let casting =
        on(0.0, 0.2).initial(|_| 740.0).between(580.0, 740.0).conductivity(move |_, u, _| 210.0 - 115.0 * liquid(u));
    Expected {
        x: &[0.0, 0.002, 0.005, 0.015, 0.02, 0.03, 0.05, 0.1],
        u: &[
            &[580.0, 615.736593531, 664.703220836, 729.18189348, 737.341608345, 739.936479062, 739.999999239, 740.0],
            &[
                580.0,
                600.697969362,
                631.317472104,
                697.938756854,
                716.012237335,
                734.144892788,
                739.896692137,
                739.999999998,
            ],
            &[
                580.0,
                594.64728365,
                616.46630005,
                676.082747606,
                694.110215525,
                719.361747164,
                737.664073738,
                739.999736211,
            ],
        ],
        within: 0.00074,
    }
    .check_run(&casting.system().part(Storage, move |at| [heat(at.u[0])]), &[1.0, 3.0, 6.0]);
}

#[test]
fn a_front_is_born_at_the_end_of_an_aquifer() {
    let aquifer = on(0.0, 2.26).conductivity(|_, u, _| u).left(Dirichlet(1.0)).right(Flux(0.0)).tolerance(1e-7);
    let last = Expected {
        x: &[0.0, 0.1616, 0.4848, 0.7273, 1.1313, 1.5676, 1.9394],
        u: &[
            &[1.0, 0.8460735925426892, 0.4714046654992188, 0.12727972019730088, 0.0, 0.0, 0.0],
            &[
                1.0,
                0.9256910700596644,
                0.7609871100347543,
                0.6227079949859804,
                0.3628958507320847,
                0.03891775766083604,
                0.0,
            ],
        ],
        within: 1e-07,
    }
    .check_run(&aquifer.system(), &[0.25, 1.0]);
    assert_crosses(&last, 0.0, 1.6161254468045796, 1e-7);
}

#[test]
fn imbibition_degenerates_at_both_saturations() {
    let core =
        on(0.0, 1.63).conductivity(|_, u, _| u * (1.0 - u)).left(Dirichlet(1.0)).right(Flux(0.0)).tolerance(1e-7);
    let last = Expected {
        x: &[0.0, 0.1166, 0.3499, 0.5249, 0.8165, 1.1314, 1.3996],
        u: &[
            &[1.0, 0.6307691523234497, 0.2852869271939595, 0.06863294290719596, 0.0, 0.0, 0.0],
            &[
                1.0,
                0.7494156738763194,
                0.532539201280343,
                0.40299810903210953,
                0.21085162629928428,
                0.02044817883954411,
                0.0,
            ],
        ],
        within: 1e-07,
    }
    .check_run(&core.system(), &[0.25, 1.0]);
    assert_crosses(&last, 0.0, 1.166366775803547, 1e-7);
}

#[test]
fn ice_melts_at_a_jump_of_the_storage() {
    let heat = |u: f64| if u > 273.15 { 4.2e6 * (u - 273.15) + 3.06e8 } else { 1.9e6 * (u - 273.15) };
    let ice = on(0.0, 4.0)
        .initial(|_| 263.15)
        .between(298.15, 263.15)
        .conductivity(|_, u, _| if u > 273.15 { 0.6 } else { 2.2 });
    let ice = ice.tolerance(1e-8).system().part(Storage, move |at| [heat(at.u[0])]);
    let last = Expected {
        x: &[0.0, 0.0153, 0.046, 0.0729, 0.0805, 0.153, 0.383],
        u: &[
            &[
                298.15,
                273.6722765674671,
                270.2621331188745,
                268.06540327451165,
                267.5252304483726,
                264.2358133347822,
                263.15031632521413,
            ],
            &[
                298.15,
                292.97149184718694,
                282.77596262748284,
                274.29573011717787,
                273.072439971977,
                271.6270583004318,
                267.6861456080883,
            ],
        ],
        within: 2.9815e-06,
    }
    .check_run(&ice, &[3600.0, 86400.0]);
    assert_crosses(&last, 273.15, 0.07668528168324565, 1e-8);
}

#[test]
fn a_tissue_uses_up_its_oxygen() {
    let tissue = on(0.0, 1.0).initial(|x| 0.5 * (1.0 - x).powi(2)).constant(Rhs, -1.0).sealed();
    let tissue = tissue.with(|problem| problem.set_obstacle_constant(0.0));
    let last = Expected { x: &[0.0, 0.8, 1.0], u: &[&[0.048822738, 0.0, 0.0]], within: 5e-06 }
        .check_run(&tissue.system(), &[0.16]);
    assert_crosses(&last, 0.0, 0.68344968, 1e-5);
}

#[test]
fn the_film_of_a_journal_bearing_ruptures() {
    let film = on(0.0, 2.0 * PI)
        .function(P, |x| (1.0 + 0.6 * x.cos()).powi(3))
        .function(Rhs, |x| 3.6 * x.sin())
        .between(0.0, 0.0);
    let film = film.tolerance(1e-9).with(|problem| problem.set_obstacle_constant(0.0));
    let expected = Expected {
        x: &[0.5, 1.5, 2.5, 2.8, 3.2, 3.3, 4.5, 6.0],
        u: &[&[
            0.8275709728624596,
            3.0241530141473687,
            6.095193786054031,
            5.612141772680644,
            2.5339628423012344,
            1.681613242063713,
            0.0,
            0.0,
        ]],
        within: 6.09519e-09,
    };
    expected.check(&[film.solve()]);
    expected.check(&film.system().0.solve().unwrap().solutions);
}
