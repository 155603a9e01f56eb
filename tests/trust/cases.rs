//! Ordinary problems on which a solver is easily wrong without knowing it. `reference.txt` holds their solutions.

use crate::stated::*;
use End::Left;

/// The default tolerance in time.
const USUAL: f64 = 1e-6;

fn step(is_on: bool) -> f64 {
    f64::from(is_on)
}

fn gaussian(x: f64, centre: f64, scale: f64) -> f64 {
    (-((x - centre) / scale).powi(2)).exp()
}

fn unit() -> Stated {
    on(0.0, 1.0).tolerance(USUAL)
}

fn vessel(u: f64) -> Stated {
    unit().sealed().initial(move |_| u)
}

/// Its face at `x = 1` warms from 0 to 0.713, and cools again.
fn cooling_slab() -> Coupled {
    unit().sealed().constant(Q, 1.0).initial(|x| 1.0 + (PI * x).cos()).system()
}

#[test]
fn a_ripple_goes_round_a_loop_sixty_times() {
    let ring = unit().constant(P, 1e-4).constant(C, 1.0).periodic().initial(|x| 300.0 + (2.0 * PI * x).sin());
    ring.system().case("loop-ripple", USUAL).check();
}

#[test]
fn two_scalars_oscillate_a_hundred_times() {
    let spring = |at: &Globals| [at.dz[0] - 700.0 * at.z[1], at.dz[1] + 700.0 * at.z[0]];
    vessel(1.0).system().scalars([1.0, 0.0], spring).case("scalar-spring", USUAL).check();
}

#[test]
fn an_epidemic_happens_early_in_a_long_run() {
    let people = coupled([1.0, 1e-3, 0.0].map(vessel)).part(Source, |at| {
        let infections = 0.75 * at.u[0] * at.u[2];
        [-infections, infections - at.u[1] / 3.0, at.u[1] / 3.0 - at.u[2] / 4.0]
    });
    people.case("epidemic-skipped", USUAL).check();
}

#[test]
fn a_scalar_saturates_long_before_the_output() {
    let logistic = |at: &Globals| [at.dz[0] - at.z[0] * (1.0 - at.z[0])];
    vessel(1.0).system().scalars([0.02], logistic).case("logistic-scalar", USUAL).check();
}

#[test]
fn an_alarm_stops_a_long_run_at_its_start() {
    cooling_slab().stop(|at| at.u[1] - 0.35).case("alarm-missed", USUAL).check();
}

#[test]
fn damage_is_done_at_the_start_of_a_long_run() {
    let arrhenius = |at: &Globals| [at.dz[0] + 1e3 * at.z[0] * (-5.0 / at.u[1].max(1e-9)).exp()];
    cooling_slab().scalars([1.0], arrhenius).case("early-damage", USUAL).check();
}

#[test]
fn uptake_ends_when_the_vessel_is_empty() {
    vessel(1.0).system().part(Source, |at| [-at.u[0] / (1e-5 + at.u[0])]).case("uptake-negative", USUAL).check();
}

#[test]
fn a_narrow_peak_of_the_capacity_holds_its_latent_heat() {
    let capacity = |at: &Point| [1.0 + 80.0 * gaussian(at.u[0], 273.15, 0.1) / (0.1 * PI.sqrt())];
    vessel(253.15).constant(Rhs, 1.0).system().part(Capacity, capacity).case("latent-heat-lost", USUAL).check();
}

#[test]
fn a_pulse_begins_at_an_output_time() {
    let pulse = |at: &Point| [5e3 * PI * (1e3 * PI * (at.t - 0.4)).sin() * step(0.4 < at.t && at.t < 0.401)];
    vessel(300.0).system().part(Source, pulse).case("pulse-after-output", USUAL).check();
}

#[test]
fn a_room_is_heated_for_an_hour_a_day() {
    let heater = |at: &Point| [24.0 * step((6.0 / 24.0..7.0 / 24.0).contains(&at.t.fract()))];
    let room = vessel(10.0).constant(Q, 1.0).constant(Rhs, 10.0);
    room.system().part(Source, heater).case("daily-hour-missed", USUAL).check();
}

#[test]
fn a_narrow_spot_comes_on_late() {
    let spot = |at: &Point| [1e4 / PI.sqrt() * gaussian(at.x, 0.29, 1e-3) * step(at.t > 0.3)];
    vessel(300.0).constant(P, 0.01).system().part(Source, spot).case("late-narrow-spot", USUAL).check();
}

#[test]
fn a_beam_near_an_end_comes_on_twice() {
    let scale = 2.4e-9 * 2f64.sqrt();
    let beam = move |at: &Point| {
        [step(at.t <= 100.0 || at.t > 200.0) * 1e-4 / (scale * PI.sqrt()) * gaussian(at.x, 14e-9, scale)]
    };
    let target = on(0.0, 1e-4).tolerance(USUAL).constant(P, 1e-8).left(Flux(0.0)).right(Dirichlet(0.0));
    target.system().part(Source, beam).case("beam-twice", USUAL).check();
}

#[test]
fn a_spike_spreads_round_a_ring() {
    let ring = on(0.0, 2.0 * PI).tolerance(USUAL).periodic().constant(P, 0.02).function(Q, |x| -0.02 * x.cos());
    ring.initial(|x| gaussian(x, 0.25 * PI, 0.002)).system().case("spike-on-ring", USUAL).check();
}

#[test]
fn one_hour_of_a_month_is_wet() {
    let rain = |at: &EndValues| [at.flux[0] - 0.8 * step(250.0 < at.t && at.t <= 251.0)];
    vessel(1.0).system().end(Left, rain).case("one-wet-hour", USUAL).check();
}

#[test]
fn a_wall_is_switched_on_halfway() {
    let slab = unit().left(Dirichlet(0.0)).right(Flux(0.0));
    slab.system().end(Left, |at| [at.u[0] - step(at.t > 0.1)]).case("wall-switched-on", USUAL).check();
}

#[test]
fn fronts_cross_a_catalytic_bed_again_and_again() {
    let tolerance = 1e-3;
    let species = |u: f64| vessel(u).tolerance(tolerance).constant(P, 1e-4);
    let gas = |feed: f64| species(feed).left(Robin { cu: 1.0, cflux: 1.0, value: feed });
    let bed = coupled([gas(1.04), gas(0.96), species(0.0), species(0.0)]).part(Source, |at| {
        let vacant = 1.0 - at.u[2] - at.u[3];
        let adsorption = [30.0 * at.u[0] * vacant - 1.5 * at.u[2], 30.0 * at.u[1] * vacant - 1.2 * at.u[3]];
        let reaction = 1000.0 * at.u[2] * at.u[3] * vacant * vacant;
        [-at.du[0] - adsorption[0], -at.du[1] - adsorption[1], adsorption[0] - reaction, adsorption[1] - reaction]
    });
    bed.case("catalytic-bed-1e-3", tolerance).work_limit(1e8).check();
}

#[test]
fn a_diffusivity_is_the_root_of_a_small_level() {
    let slab = on(-0.5, 0.5).tolerance(USUAL).initial(|_| 1e-3).conductivity(|_, u, _| u.sqrt()).between(1.0, 1.0);
    slab.system().case("root-diffusivity", USUAL).with_a_rough_reference().check();
}

#[test]
fn two_reactants_meet_and_leave_a_slow_product() {
    let species = |p: f64| on(-1.0, 1.0).tolerance(USUAL).constant(P, p).left(Neumann(0.0)).right(Neumann(0.0));
    let first = species(0.1).initial(|x| libm::erfc(10.0 * (x + 0.7)));
    let second = species(0.2).initial(|x| libm::erfc(10.0 * (0.7 - x)));
    let reaction = |at: &Point| [-100.0, -100.0, 200.0].map(|rate| rate * at.u[0] * at.u[1]);
    coupled([first, second, species(1e-3)]).part(Source, reaction).case("reaction-zone", USUAL).check();
}

#[test]
fn a_weak_acid_enters_a_buffered_cell() {
    let tolerance = 1e-3;
    let species = |p: f64, u: f64| {
        on(0.0, 0.005).tolerance(tolerance).geometry(2.0).constant(P, p).initial(move |_| u).right(Flux(0.0))
    };
    let cell = coupled([
        species(1e-5, 6.30957344480193e-8),
        species(6.5e-8, 0.011687176617824339),
        species(6.5e-8, 0.01672342338217566),
        species(1.84e-7, 0.0),
        species(1.84e-7, 0.0).right(Robin { cu: 0.0095, cflux: -1.0, value: 0.00019 }),
    ]);
    let binding = |at: &Point| {
        let buffer = 1e10 * (at.u[0] * at.u[1] - 4.40945e-8 * at.u[2]);
        let acid = 1e10 * (at.u[0] * at.u[3] - 1.5135612484362071e-5 * at.u[4]);
        [-buffer - acid, -buffer, buffer, -acid, acid]
    };
    cell.part(Source, binding).case("buffered-cell", tolerance).with_a_rough_reference().work_limit(3e7).check();
}

#[test]
fn a_source_makes_the_mean_follow_a_sine() {
    let constraint = |at: &Globals| [at.integral[0] - (28.0 * at.t).sin()];
    let heated = vessel(0.0).system().part(Source, |at| [at.z[0]]);
    heated.scalars([28.0], constraint).case("index-two-source", USUAL).check();
}

#[test]
fn a_stop_function_falls_to_zero_and_stays() {
    let switch = |at: &Globals| step(at.u[1] > 0.3);
    let cooling = vessel(1.0).function(Q, |_| 1.0).system();
    cooling.stop(switch).case("stop-that-falls-to-zero-and-stays-switch", USUAL).check();
}

#[test]
fn transport_stiffens_above_a_critical_gradient() {
    let tolerance = 1e-4;
    let heating = |x: f64| 60e6 / (PI * PI * 6.2) * (-2.0 * x * x).exp() / 1.602e4;
    let plasma = on(0.0, 2.0).tolerance(tolerance).geometry(1.0).constant(W, 1.5).function(Rhs, heating);
    let turbulence = |at: &Point| {
        let excess = (-6.2 * at.du[0] / at.u[0] - 16.0 / 3.0).max(0.0);
        [(0.05867071240660586 * at.u[0].powf(1.5) * excess * excess).clamp(0.05, 100.0)]
    };
    let system = plasma.initial(|x| 15.0 - 7.0 * x).right(Dirichlet(1.0)).system().part(Conductivity, turbulence);
    system.case("critical-gradient", tolerance).with_a_rough_reference().work_limit(1e9).check();
}

/// The front is near `x = 129`, and the linearised equation bounds `u` by 1e-15 beyond 185.
#[test]
fn an_invasion_does_not_start_ahead_of_its_front() {
    let habitat = on(0.0, 200.0).tolerance(USUAL).sealed().range(0.0, 1.0).initial(|x| step(x < 5.0));
    let fisher = habitat.system().part(Source, |at| [at.u[0] * (1.0 - at.u[0])]);
    fisher.case("invasion-everywhere", USUAL).may_give_up().check();
}

/// Richards' equation for the head, with van Genuchten's and Mualem's laws.
#[test]
fn rain_falls_on_dry_sand() {
    const N: f64 = 2.68;
    const M: f64 = 1.0 - 1.0 / N;
    let suction = |head: f64| (-0.145 * head).max(0.0).powf(N);
    let conductivity = move |at: &Point| {
        let suction = suction(at.u[0]);
        [29.7 * (1.0 + suction).powf(-0.5 * M) * (1.0 - (suction / (1.0 + suction)).powf(M)).powi(2)]
    };
    let water = move |at: &Point| [0.045 + (0.43 - 0.045) * (1.0 + suction(at.u[0])).powf(-M)];
    let tolerance = 1e-3;
    let sand = on(0.0, 100.0).tolerance(tolerance).initial(|_| -100.0).breakpoints(&[2.0]);
    let column = sand.left(Flux(2.97)).right(Neumann(0.0)).system();
    let system = column.part(Conductivity, conductivity).part(AddedFlux, conductivity).part(Storage, water);
    system.case("rain-on-sand", tolerance).with_a_rough_reference().may_give_up().work_limit(2e7).check();
}

#[test]
fn an_oscillation_grows_from_far_below_the_tolerance() {
    let hopf = |at: &Globals| {
        let (a, b) = (at.z[0] - 1.0, at.z[1] - 1.0);
        let growth = 0.05 * (1.0 - a * a - b * b);
        [at.dz[0] - growth * a + b, at.dz[1] - growth * b - a]
    };
    let system = vessel(1.0).tolerance(1e-4).system().scalars([1.0000001, 1.0], hopf);
    system.case("oscillation-from-1e-07", 1e-4).may_give_up().check();
}

/// A heater is on for a tenth of one advance, and raises the mean by 1.
#[test]
fn a_host_finds_an_event_after_many_quiet_advances() {
    for (quiet, k) in [0, 30].into_iter().flat_map(|quiet| (1..18).map(move |k| (quiet, k))) {
        let on = f64::from(quiet) + 0.05 * f64::from(k) + 0.003;
        let heater = move |at: &Point| [10.0 * step((on..on + 0.1).contains(&at.t))];
        let system = vessel(1.0).system().part(Source, heater).limited();
        let mut evolution = Evolution::new(&system.0, 0.0).unwrap();
        for target in 1..=quiet + 1 {
            evolution.advance(f64::from(target)).unwrap_or_else(|error| panic!("on at {on}: {error}"));
        }
        let mean = evolution.read().integral[0];
        assert!((mean - 2.0).abs() <= 2.0 * USUAL, "on at {on}: the mean is {mean}");
    }
}
