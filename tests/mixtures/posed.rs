//! A mixture in physical units, with settings that must make no difference.

use crate::mixture::{At, Domain, Host, Interface, Mixture};
use crate::setting::Random;
use crate::shooting::State;
use crate::support::*;
use std::sync::Arc;

/// `x = origin + length y`, where the length may be negative, and `u = size v`.
#[derive(Clone, Copy, Debug)]
pub struct Units {
    pub origin: f64,
    pub length: f64,
    pub size: f64,
    pub stiffness: f64,
}

impl Units {
    pub fn draw(random: &mut Random, mixture: &Mixture) -> Self {
        let [length, size, stiffness] = [0; 3].map(|_| if random.chance(0.3) { 1.0 } else { random.scale(1e-7, 1e5) });
        let anywhere = random.between(-3.0, 3.0);
        let (origin, sign) = match mixture.domain {
            _ if mixture.m > 0.0 => (mixture.radius, 1.0),
            Domain::Line => (0.0, 1.0),
            _ => (random.pick(&[0.0, 0.0, 0.0, 1.0, anywhere, anywhere, 100.0]), random.pick(&[-1.0, 1.0])),
        };
        // Both ends are doubles.
        let origin = origin * length;
        Self { origin, length: (origin + sign * length) - origin, size, stiffness }
    }

    pub fn x(&self, y: f64) -> f64 {
        self.origin + self.length * y
    }

    pub fn y(&self, x: f64) -> f64 {
        (x - self.origin) / self.length
    }

    /// The nearest `y` whose `x` is a double.
    pub fn rounded(&self, y: f64) -> f64 {
        self.y(self.x(y))
    }

    pub fn flux(&self) -> f64 {
        self.stiffness * self.size / self.length
    }

    /// The end at `y = 0`, or the other.
    fn end(&self, is_first: bool) -> End {
        if is_first == (self.length > 0.0) { End::Left } else { End::Right }
    }

    /// The equation, with its interfaces and with the conditions at infinity. `scale` is in units of `y`.
    pub fn pose(&self, mixture: &Mixture, scale: f64, is_declared: bool) -> Stated {
        let (units, length) = (*self, self.length.abs());
        let mut ends = match mixture.domain {
            Domain::Segment | Domain::Ring => [0.0, 1.0],
            Domain::HalfLine => [0.0, f64::INFINITY],
            Domain::Line => [f64::NEG_INFINITY, f64::INFINITY],
        }
        .map(|y| self.x(y));
        ends.sort_by(f64::total_cmp);
        let mut problem = Stated(Problem::infinite(ends[0], ends[1], scale * length).unwrap()).geometry(mixture.m);

        let shared = Arc::new(mixture.clone());
        let term = |problem: Stated, term: Term, unit: f64, varies: bool, g: fn(&Mixture, At) -> f64| {
            let own = shared.clone();
            match varies {
                true => problem.function(term, move |x| unit * g(&own, At::new(units.y(x), 0.0))),
                false => problem.constant(term, unit * g(&own, At::new(0.5, 0.0))),
            }
        };
        let per_area = self.stiffness / (length * length);
        problem = if is_declared {
            let varies = mixture.tilt != 0.0 || mixture.has(Host::Stiffness) || mixture.has(Host::Compliance);
            let [alpha, beta] = if self.length > 0.0 { [mixture.alpha, 0.0] } else { [0.0, mixture.alpha] };
            term(problem, P, self.stiffness / length.powf(mixture.alpha), varies, Mixture::p).powers(P, alpha, beta)
        } else {
            term(problem, P, self.stiffness, true, |own, at| at.y.abs().powf(own.alpha) * own.p(at))
        };
        problem =
            term(problem, C, self.stiffness / self.length, mixture.c != 0.0 || mixture.has(Host::Flow), Mixture::c);
        problem = term(problem, Q, per_area, mixture.has(Host::Absorption), Mixture::q);
        let varies = mixture.f != 0.0 || mixture.has(Host::Source) || mixture.has(Host::Absorption);
        problem = term(problem, Rhs, per_area * self.size, varies, |own, at| own.f(at) + own.q(at) * own.level);

        let at = move |x: f64, u: f64| At::new(units.y(x), u / units.size);
        if mixture.k != 0.0 || mixture.has(Host::Conductivity) || mixture.has(Host::Transition) {
            let own = shared.clone();
            problem = problem.conductivity(move |x, u, _| own.k(at(x, u)));
        }
        if mixture.r != 0.0 || mixture.has(Host::Reaction) {
            problem = problem.reaction(move |x, u, _| per_area * units.size * shared.r(at(x, u)));
        }
        for &Interface { y, ratio, resistance, source } in &mixture.interfaces {
            let [resistance, source] = [resistance * length / self.stiffness, source * self.flux().abs()];
            // Read from the other side, an interface keeps its form only without a resistance or a source.
            assert!(self.length > 0.0 || resistance * source == 0.0);
            let [ratio, resistance] =
                if self.length > 0.0 { [ratio, resistance] } else { [1.0 / ratio, resistance / ratio] };
            problem = problem.with(|problem| problem.add_interface(self.x(y), ratio, resistance, source));
        }
        for (end, _) in [End::Left, End::Right].into_iter().zip(ends).filter(|(_, x)| x.is_infinite()) {
            problem = problem.with(|problem| problem.set_condition(end, Dirichlet(self.size * mixture.level)));
        }
        if mixture.domain == Domain::Ring { problem.with(|problem| Ok(problem.set_periodic())) } else { problem }
    }

    /// States the condition of these weights that a state meets, at `y = 0` or at the other end.
    pub fn impose(&self, problem: Stated, is_first: bool, [of_v, of_flux]: [f64; 2], [v, flux]: State) -> Stated {
        let outward = if is_first { of_flux } else { -of_flux };
        let value = self.size * (of_v * v + outward * flux);
        let condition = Robin { cu: of_v, cflux: outward * self.size / self.flux(), value };
        problem.with(|problem| problem.set_condition(self.end(is_first), condition))
    }

    /// Adds a range, a breakpoint and an interface that change nothing, each with a chance.
    pub fn add_harmless(&self, mut problem: Stated, random: &mut Random, chance: f64, largest_v: f64) -> Stated {
        let [breakpoint, interface] = [0; 2].map(|_| self.x(random.between(0.001, 0.999)));
        if random.chance(chance) {
            let bound = 10.0 * largest_v * self.size;
            problem = problem.with(|problem| problem.set_range(-bound, random.pick(&[bound, f64::INFINITY])));
        }
        if random.chance(chance) {
            problem = problem.breakpoints(&[breakpoint]);
        }
        if random.chance(chance) {
            problem = problem.with(|problem| problem.add_interface(interface, 1.0, 0.0, 0.0));
        }
        problem
    }
}

impl Mixture {
    /// Moves the interfaces onto doubles, and lets each be read from either side.
    pub fn fit(&mut self, units: &Units) {
        for interface in &mut self.interfaces {
            interface.y = units.rounded(interface.y);
            interface.source *= f64::from(units.length > 0.0 || interface.resistance == 0.0);
        }
    }

    /// Points that cover the sources, and lie in and around each bump and interface.
    pub fn points(&self, units: &Units) -> Vec<f64> {
        let low = if self.domain == Domain::Line { -self.reach } else { 0.0 };
        let mut y: Vec<f64> = (0..40).map(|i| low + (self.reach - low) * (f64::from(i) + 0.37) / 40.0).collect();
        y.extend((1..9).map(|decade| 1.3 * 0.1f64.powi(decade)));
        for bump in self.bumps.iter().filter(|bump| bump.host != Host::Transition) {
            y.extend([-0.9, -0.3, 0.1, 0.7].map(|share| bump.centre + share * bump.width));
        }
        y.extend(self.interfaces.iter().flat_map(|interface| [0.999 * interface.y, 1.001 * interface.y]));
        y.into_iter().map(|y| units.rounded(y)).collect()
    }
}
