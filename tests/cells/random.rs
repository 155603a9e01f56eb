//! Seeded random hosts, beside steady solves and evolutions of single cells at a tighter tolerance. Evolutions are slow, so
//! most hosts in time are instead compared with cells at a far tighter tolerance, which have other orders and grids.
//!
//! `CHEBDEG_HOSTS` sets their number, and `CHEBDEG_SEED` the first seed.

use crate::support::*;
use chebdeg::{Cells, Condition, End, Error, Evolution, Part, Problem, Quantity, Solution, System, Term};
use std::sync::Arc;

const CELLS: usize = 7;
/// So many of them are compared with a system, and in time only for one host in so many.
const COMPARED: usize = 2;
const BETWEEN_EVOLUTIONS: u64 = 5;
/// An evolution that needs more work than this for one step is dropped.
const REFERENCE_WORK: f64 = 1e7;
const ENDS: [End; 2] = [End::Left, End::Right];

/// A function of the cell, `x` and `u`.
type Law = Arc<dyn Fn(usize, f64, f64) -> f64 + Send + Sync>;

/// A problem in random units, in which `u` changes by about `unit` and diffusion takes about `time`.
struct Host {
    problem: Problem<'static>,
    interval: [f64; 2],
    geometry: f64,
    conditions: [Option<Condition>; 2],
    /// Each cell's `cu`, where an end is Robin's.
    cu: [Vec<f64>; 2],
    laws: Vec<(Part, Law)>,
    initial: Option<Vec<f64>>,
    tolerance: f64,
    level: f64,
    unit: f64,
    time: f64,
    /// The flux that changes `u` by a unit across the interval.
    flux: f64,
    speeds: Vec<f64>,
    is_conservative: bool,
    summary: String,
}

impl Host {
    fn new(random: &mut Random, is_steady: bool) -> Self {
        let (length, unit, time) = (random.decades(-6.0, 2.0), random.decades(-3.0, 4.0), random.decades(-3.0, 4.0));
        let level = [0.0, unit, 10.0 * unit][random.below(3)];
        let geometry = [0.0, 0.0, 1.0, 2.0, 2.0][random.below(5)];
        let a = if random.chance(0.25) { length * random.decades(-1.5, 0.5) } else { 0.0 };
        let (b, diffusivity) = (a + length, length * length / time);
        let along = move |x: f64| (x - a) / length;
        let rise = move |u: f64| (u - level) / unit;
        let tolerance = [1e-2, 1e-3, 1e-3, 1e-4, 1e-4, 1e-5, 1e-6, 1e-8][random.below(if is_steady { 8 } else { 7 })];
        let mut summary = format!("m {geometry}, a {:.2}, level {}, tolerance {tolerance:e}", a / length, level / unit);
        let mut problem = Problem::new(a, b).unwrap();
        problem.set_geometry(geometry).unwrap().set_constant(Term::P, diffusivity).unwrap();
        let mut has = |random: &mut Random, share: f64, name: &str| {
            let has = random.chance(share);
            summary += &if has { format!(", {name}") } else { String::new() };
            has
        };
        let mut is_conservative = true;
        let mut is_closed = geometry > 0.0 && a == 0.0;
        let place = random.between(0.1, 0.9);
        let contrast = random.decades(-1.5, 1.5);
        if !is_closed && a == 0.0 && has(random, 0.25, "degenerate") {
            let power = [0.3, 0.5, 1.0, 1.5][random.below(4)];
            problem.set_exponents(Term::P, power, 0.0).unwrap();
            problem.set_constant(Term::P, diffusivity / length.powf(power)).unwrap();
            is_closed = power >= 1.0;
        } else if has(random, 0.15, "layered p") {
            problem.set_function(Term::P, move |x| diffusivity * if along(x) < place { contrast } else { 1.0 });
        } else if has(random, 0.1, "smooth p") {
            problem.set_function(Term::P, move |x| diffusivity * contrast.powf(along(x)));
        }
        if has(random, 0.2, "interface") {
            let ratio = if random.chance(0.5) { 1.0 } else { random.between(0.6, 1.6) };
            let resistance = if random.chance(0.3) { 0.0 } else { random.decades(-2.0, 1.0) * length / diffusivity };
            let source = if random.chance(0.7) { 0.0 } else { unit * diffusivity / length };
            problem.add_interface(a + length * random.between(0.2, 0.9), ratio, resistance, source).unwrap();
            is_conservative &= source == 0.0;
        }
        if has(random, 0.1, "w") {
            problem.set_function(Term::W, move |x| 1.0 + 3.0 * along(x) * along(x));
            is_conservative = false;
        }
        if has(random, 0.1, "q and f") {
            let rate = random.decades(-1.0, 3.0) / time;
            problem.set_constant(Term::Q, rate).unwrap().set_constant(Term::Rhs, rate * level).unwrap();
            is_conservative = false;
        }
        if !is_closed && has(random, 0.1, "c") {
            problem.set_constant(Term::C, random.between(-4.0, 4.0) * length / time).unwrap();
            is_conservative = false;
        }
        if has(random, 0.1, "own k") {
            problem
                .set_conductivity_function(move |_, u, du| 1.5 + rise(u).sin() + (du * length / unit).tanh().powi(2));
        }
        if has(random, 0.1, "own r") {
            let rate = random.decades(-1.0, 2.0) * unit / time;
            problem.set_reaction_function(move |_, u, _| rate * (rise(u) + rise(u).powi(3)));
            is_conservative = false;
        }

        let spread = if random.chance(0.5) { 0.2 } else { 1.5 };
        let speeds: Vec<f64> = (0..CELLS).map(|_| random.decades(-spread, spread)).collect();
        let mut laws: Vec<(Part, Law)> = Vec::new();
        let (own, steepness) = (speeds.clone(), random.between(-2.0, 2.0));
        if has(random, 0.5, "k(u)") {
            laws.push((Part::Conductivity, Arc::new(move |i, _, u| own[i] * (steepness * rise(u).tanh()).exp())));
        } else if has(random, 0.2, "k(x)") {
            let k = move |i: usize, x, _| own[i] * if along(x) < place + 0.01 * i as f64 { 1.0 } else { contrast };
            laws.push((Part::Conductivity, Arc::new(k)));
        } else if has(random, 0.15, "kinked k") {
            laws.push((Part::Conductivity, Arc::new(move |i, _, u| own[i] * (1.0 + (rise(u) - 0.3).abs().min(2.0)))));
        }
        let speeds = if laws.is_empty() { vec![1.0; CELLS] } else { speeds };
        let (rate, count) = (random.decades(-1.0, 1.5) * unit / time, laws.len());
        if has(random, 0.15, "sink") {
            laws.push((
                Part::Source,
                Arc::new(move |i, _, u| rate * (0.1 * i as f64 - rise(u) * rise(u).abs() - rise(u))),
            ));
        } else if has(random, 0.1, "narrow source") {
            let width = random.decades(-3.3, -1.0);
            let source = move |_, x, _| 0.1 * unit / time / width * (-((along(x) - place) / width).powi(2)).exp();
            laws.push((Part::Source, Arc::new(source)));
        } else if !is_steady && has(random, 0.1, "growth") {
            laws.push((Part::Source, Arc::new(move |_, _, u| 0.3 * rate * (rise(u) - rise(u).powi(3)))));
        }
        is_conservative &= laws.len() == count;
        if has(random, 0.15, "capacity") {
            laws.push((Part::Capacity, Arc::new(move |i, _, u| 1.0 + 0.2 * i as f64 + 0.7 * rise(u).tanh())));
            is_conservative = false;
        } else if has(random, 0.2, "storage") {
            laws.push((Part::Storage, Arc::new(move |_, _, u| u + unit * (2.0 * rise(u) - 0.5).tanh())));
            is_conservative = false;
        }

        let flux = unit * diffusivity / length;
        let mut cu = [Vec::new(), Vec::new()];
        let conditions = [0, 1].map(|end| match random.below(if is_steady && end == 1 { 4 } else { 9 }) {
            _ if end == 0 && is_closed => None,
            0 | 1 => Some(Condition::Dirichlet(level)),
            2 | 3 => {
                cu[end] = (0..CELLS).map(|_| random.decades(-1.0, 3.0) * flux / unit).collect();
                Some(Condition::Robin { cu: flux / unit, cflux: [1.0, -1.0][end], value: 0.0 })
            }
            4 if end == 1 => Some(Condition::Neumann(0.0)),
            _ => Some(Condition::Flux(0.0)),
        });
        for (end, condition) in ENDS.into_iter().zip(conditions) {
            if let Some(condition) = condition {
                problem.set_condition(end, condition).unwrap();
            }
        }
        is_conservative &= conditions.iter().all(|own| matches!(own, None | Some(Condition::Flux(_))));
        let mut initial = None;
        if has(random, 0.2, "wavy start") {
            problem.set_initial(move |x| level + 0.5 * unit * (7.0 * along(x)).cos());
        } else if has(random, 0.15, "stepped start") {
            problem.set_initial(move |x| level + unit * f64::from(along(x) < 1.0 - place));
        } else {
            let size = if random.chance(0.3) { 0.0 } else { unit };
            initial = Some((0..CELLS).map(|_| level + size * random.unit()).collect());
        }
        let kind = |own: Option<Condition>| own.map(|own| format!("{own:?}").chars().take(3).collect::<String>());
        summary += &format!(", ends {:?}", conditions.map(kind));
        let interval = [a, b];
        Self {
            problem,
            interval,
            geometry,
            conditions,
            cu,
            laws,
            initial,
            tolerance,
            level,
            unit,
            time,
            flux,
            speeds,
            is_conservative,
            summary,
        }
    }

    /// The same without its laws, and with one `cu` for all cells.
    fn linear(mut self) -> Self {
        self.problem.set_conductivity(None).set_reaction(None);
        self.laws.clear();
        self.cu.iter_mut().for_each(|cu| *cu = cu.first().map_or(Vec::new(), |&first| vec![first; CELLS]));
        self
    }

    /// Its cells, repeated so many times.
    fn cells(&self, tolerance: f64, copies: usize) -> Cells<'static> {
        let mut problem = self.problem.clone();
        problem.set_tolerance(tolerance, 0.0).unwrap();
        let mut cells = Cells::new(&problem, CELLS * copies, 0.0).unwrap();
        for (part, law) in self.laws.iter().cloned() {
            cells.set_part_function(part, move |cell, x, u| law(cell, x, u)).unwrap();
        }
        if let Some(initial) = &self.initial {
            cells.set_initial(&initial.repeat(copies)).unwrap();
        }
        cells
    }

    /// One cell as a system.
    fn system(&self, cell: usize, values: &[Vec<f64>; 2]) -> System<'static> {
        let mut problem = self.problem.clone();
        problem.set_tolerance(0.1 * self.tolerance, 0.0).unwrap();
        if let Some(&u) = self.initial.as_ref().and_then(|initial| initial.get(cell)) {
            problem.set_initial(move |_| u);
        }
        for (end, condition) in self.conditions.into_iter().enumerate().filter_map(|(end, own)| Some((end, own?))) {
            let value = values[end][cell];
            let own = match condition {
                Condition::Robin { cflux, .. } => Condition::Robin { cu: self.cu[end][cell], cflux, value },
                Condition::Dirichlet(_) => Condition::Dirichlet(value),
                Condition::Neumann(_) => Condition::Neumann(value),
                _ => Condition::Flux(value),
            };
            problem.set_condition(ENDS[end], own).unwrap();
        }
        let mut system = System::new(&[&problem]).unwrap();
        system.set_work_limit(3e6).unwrap().set_resolution(f64::INFINITY).unwrap();
        for (part, law) in self.laws.iter().cloned() {
            system.set_part_function(part, move |at, out| out[0] = law(cell, at.x, at.u[0]));
        }
        system
    }

    /// The values of both ends that drive each cell with a strength of about 1.
    fn values(&self, mut drive: impl FnMut(usize, usize) -> f64) -> [Vec<f64>; 2] {
        [0, 1].map(|end| {
            let value = |cell: usize| match self.conditions[end] {
                Some(Condition::Dirichlet(_)) => self.level + self.unit * drive(end, cell),
                Some(Condition::Robin { .. }) => self.cu[end][cell] * (self.level + self.unit * drive(end, cell)),
                Some(Condition::Neumann(_)) => {
                    0.3 * self.unit / (self.interval[1] - self.interval[0]) * drive(end, cell)
                }
                _ => self.flux * self.speeds[cell].min(1.0) * drive(end, cell),
            };
            (0..CELLS).map(value).collect()
        })
    }

    fn set(&self, cells: &mut Cells, values: &[Vec<f64>; 2]) {
        for end in (0..2).filter(|&end| self.conditions[end].is_some()) {
            let [values, cu] = [&values[end], &self.cu[end]].map(|own| own.repeat(cells.count() / CELLS));
            cells.set_end(ENDS[end], &values, Some(&cu[..]).filter(|cu| !cu.is_empty())).unwrap();
        }
    }

    /// The largest difference of two solutions, and the second's largest value.
    fn compare(&self, found: &Solution, reference: &Solution) -> [f64; 2] {
        let [a, b] = self.interval;
        shares().map(|share| (a + share * (b - a)).min(b)).fold([0.0; 2], |[gap, size], x| {
            let [found, reference] = [found, reference].map(|own| own.at(Quantity::Value, x).unwrap());
            [
                if (found - reference).abs() <= gap { gap } else { (found - reference).abs() },
                f64::max(size, reference.abs()),
            ]
        })
    }
}

#[derive(Debug, Default)]
struct Tally {
    tries: usize,
    missed: usize,
    compared: usize,
    /// In tolerances.
    worst: f64,
    faults: Vec<String>,
}

impl Tally {
    /// Counts a try, and says whether it met the tolerance.
    fn count(&mut self, label: &str, result: chebdeg::Result<()>) -> bool {
        self.tries += 1;
        match &result {
            Ok(()) => {}
            Err(Error::NotConverged(message)) => (self.missed += 1, println!("{label}: {message}")).0,
            Err(error) => self.faults.push(format!("{label}: {error}")),
        }
        result.is_ok()
    }

    fn judge(&mut self, label: &str, excess: f64) {
        (self.compared, self.worst) = (self.compared + 1, self.worst.max(excess));
        if excess.is_nan() || excess > 1.0 {
            self.faults.push(format!("{label}: OK, but wrong by {excess:.2} tolerances"));
        }
    }

    /// Checks the slopes of the last try against a second try with other values.
    fn check_slopes(
        &mut self,
        label: &str,
        host: &Host,
        cells: &mut Cells,
        values: &[Vec<f64>; 2],
        target: Option<f64>,
    ) {
        let again = |cells: &mut Cells, values: &[Vec<f64>; 2]| {
            host.set(cells, values);
            let _ = match target {
                Some(target) => cells.try_step(target),
                None => cells.try_steady(),
            };
            read(cells, End::Right)
        };
        let changes = [1e-5, 0.0].map(|drive| host.values(|_, _| drive));
        let change = |cell: usize| changes[0][1][cell] - changes[1][1][cell];
        let moved = [values[0].clone(), (0..CELLS).map(|cell| values[1][cell] + change(cell)).collect()];
        again(cells, &moved);
        let before = again(cells, values);
        let (stated, after) = (slopes(cells, End::Right), again(cells, &moved));
        for (cell, kind) in (0..CELLS).flat_map(|cell| [(cell, 0), (cell, 1)]) {
            let (found, expected) = (stated[kind][cell] * change(cell), after[kind][cell] - before[kind][cell]);
            let rounding = 1e-11 * [before[0][cell].abs(), before[1][cell].abs() + host.flux][kind];
            if (found - expected).abs() > 0.02 * expected.abs() + rounding || found.is_nan() {
                self.faults.push(format!("{label}: slope {kind} of cell {cell} gives {found:e}, not {expected:e}"));
            }
        }
        again(cells, values);
    }

    fn run(family: fn(u64, &mut Self), default: u64) {
        let number = |name: &str, default: u64| std::env::var(name).map_or(default, |text| text.parse().unwrap());
        let (first, mut tally) = (number("CHEBDEG_SEED", 0), Self::default());
        (first..first + number("CHEBDEG_HOSTS", default)).for_each(|seed| family(seed, &mut tally));
        let Self { tries, missed, compared, worst, faults } = tally;
        println!("{tries} tries, {missed} not converged, {compared} compared, the worst {worst:.2} tolerances");
        assert!(faults.is_empty(), "{}", faults.join("\n"));
        assert!(50 * missed <= tries && compared >= tries);
    }
}

fn in_time(seed: u64, tally: &mut Tally) {
    let random = &mut Random(seed);
    step_through(&Host::new(random, false), 1, seed, random, tally);
}

/// So many cells of a linear problem share a propagator. The few that they are compared with do not.
fn linear_in_time(seed: u64, tally: &mut Tally) {
    let random = &mut Random(seed);
    step_through(&Host::new(random, false).linear(), 30, seed, random, tally);
}

fn step_through(host: &Host, copies: usize, seed: u64, random: &mut Random, tally: &mut Tally) {
    let (is_rough, is_even, step) = (random.chance(0.5), random.chance(0.5), random.decades(-4.0, -0.3));
    let label = format!("seed {seed} ({}, rough {is_rough}, step {step:.1e})", host.summary);
    let mut cells = host.cells(host.tolerance, copies);
    let (mut tight, mut references) = (Some(host.cells(0.02 * host.tolerance, 1)), Vec::new());
    let largest = |cell: usize| cells.solution(cell).map(|start| host.compare(&start, &start)[1]).unwrap();
    let mut sizes: [f64; CELLS] = std::array::from_fn(largest);
    let (mut t, mut amounts) = (0.0, totals(&cells)[0].clone());
    for number in 0..if random.chance(0.1) { 40 } else { 3 + random.below(8) } {
        let duration = host.time * step * if is_even { 1.0 } else { random.decades(-2.0, 0.7) };
        let smooth = |end: usize, cell: usize| 0.5 + 0.5 * (0.3 * number as f64 + (cell + 2 * end) as f64).sin();
        let values = host.values(|end, cell| if is_rough { random.between(-0.5, 1.0) } else { smooth(end, cell) });
        if random.chance(0.2) {
            // A step that the host rejects.
            host.set(&mut cells, &host.values(|_, _| random.unit()));
            let _ = cells.try_step(t + duration * if random.chance(0.5) { 1.0 } else { 3.0 });
        }
        if random.chance(0.1) {
            let bytes = cells.save().unwrap();
            cells = host.cells(host.tolerance, copies);
            cells.load(&bytes).unwrap();
        }
        host.set(&mut cells, &values);
        let (before, target) = (t, t + duration);
        t = target;
        if !tally.count(&label, cells.try_step(t)) {
            return;
        }
        if random.chance(0.15) {
            tally.check_slopes(&label, host, &mut cells, &values, Some(t));
        }
        cells.accept().unwrap();
        if host.is_conservative {
            let ([_, left], [_, right], [now, _]) =
                (read(&mut cells, End::Left), read(&mut cells, End::Right), totals(&cells));
            let ([a, b], m) = (host.interval, host.geometry);
            for cell in 0..CELLS {
                amounts[cell] += (t - before) * (left[cell] * a.powf(m) - right[cell] * b.powf(m));
                let scale = (host.level + host.unit) * (b - a) * b.powf(m);
                if (now[cell] - amounts[cell]).abs() > 1e-12 * (scale + now[cell].abs()) {
                    tally.faults.push(format!("{label}: cell {cell} holds {:e}, not {:e}", now[cell], amounts[cell]));
                }
            }
        }
        let mut compare = |cell: usize, reference: Solution| {
            let [gap, size] = host.compare(&cells.solution(cell).unwrap(), &reference);
            sizes[cell] = sizes[cell].max(size);
            tally.judge(&format!("{label}, cell {cell}, step {number}"), gap / (host.tolerance * sizes[cell]));
        };
        tight = tight.and_then(|mut tight| {
            host.set(&mut tight, &values);
            tight.try_step(t).and_then(|()| tight.accept()).ok().map(|()| tight)
        });
        tight.iter().for_each(|tight| (0..CELLS).for_each(|cell| compare(cell, tight.solution(cell).unwrap())));
        if number == 0 && seed.is_multiple_of(BETWEEN_EVOLUTIONS) {
            let start = |cell| {
                let mut system = host.system(cell, &values);
                Evolution::best(system.set_work_limit(REFERENCE_WORK).unwrap(), 0.0).ok().map(|own| own.best)
            };
            references = (0..COMPARED).map(start).collect();
        }
        for (cell, slot) in references.iter_mut().enumerate() {
            let Some(reference) = slot else { continue };
            for end in (0..2).filter(|&end| host.conditions[end].is_some()) {
                reference.set_value(0, ENDS[end], values[end][cell]).unwrap();
            }
            match reference.advance(t) {
                Ok(_) if number < 8 => compare(cell, reference.solution(0).unwrap()),
                _ => *slot = None,
            }
        }
    }
}

fn steady(seed: u64, tally: &mut Tally) {
    let random = &mut Random(seed);
    let host = Host::new(random, true);
    let label = format!("seed {seed} ({})", host.summary);
    let mut cells = host.cells(host.tolerance, 1);
    for _ in 0..3 {
        let values = host.values(|_, _| random.unit());
        host.set(&mut cells, &values);
        if !tally.count(&label, cells.try_steady()) {
            return;
        }
        if random.chance(0.3) {
            tally.check_slopes(&label, &host, &mut cells, &values, None);
        }
        cells.accept().unwrap();
        for cell in 0..COMPARED {
            if let Ok(reference) = host.system(cell, &values).solve() {
                let [gap, size] = host.compare(&cells.solution(cell).unwrap(), &reference.solutions[0]);
                tally.judge(&format!("{label}, cell {cell}"), gap / (host.tolerance * size));
            }
        }
    }
}

#[test]
fn no_host_in_time_is_wrong() {
    Tally::run(in_time, 20);
}

#[test]
fn no_linear_host_is_wrong() {
    Tally::run(linear_in_time, 20);
}

#[test]
fn no_steady_host_is_wrong() {
    Tally::run(steady, 100);
}
