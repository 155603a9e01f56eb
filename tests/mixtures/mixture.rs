//! A steady problem in `y`, whose features are drawn independently of each other.
//!
//! It is `-(p k v')' + c v' + q (v - level) + r = f`, with a geometry. `v` changes by about 1 over a `y` of about 1.

use crate::setting::Random;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Domain {
    /// `y` from 0 to 1.
    Segment,
    Ring,
    /// All sources lie within `reach` of `y = 0`, and the equation is linear and constant beyond.
    HalfLine,
    Line,
}

/// What a bump is added to.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Host {
    Source,
    Absorption,
    Flow,
    Stiffness,
    Compliance,
    Reaction,
    Conductivity,
    /// The conductivity again, as a function of `v`.
    Transition,
}

/// A top hat or a Gaussian. Its width is that on which it exceeds a hundredth of its height.
#[derive(Clone, Copy, Debug)]
pub struct Bump {
    pub host: Host,
    pub centre: f64,
    pub width: f64,
    pub height: f64,
    pub is_gaussian: bool,
}

#[derive(Clone, Copy, Debug)]
pub struct Interface {
    pub y: f64,
    pub ratio: f64,
    pub resistance: f64,
    pub source: f64,
}

/// A place and a value. Top hats are judged at `side` instead, so that a step of an integrator sees no jump.
#[derive(Clone, Copy)]
pub struct At {
    pub y: f64,
    pub v: f64,
    pub side: [f64; 2],
}

impl At {
    pub fn new(y: f64, v: f64) -> Self {
        Self { y, v, side: [y, v] }
    }
}

#[derive(Clone, Debug)]
pub struct Mixture {
    pub domain: Domain,
    pub reach: f64,
    /// The geometry, and the radius at `y = 0`.
    pub m: f64,
    pub radius: f64,
    /// The power with which `p` vanishes at `y = 0`.
    pub alpha: f64,
    /// `v` far away, or about its mean: a temperature is in kelvin.
    pub level: f64,
    pub tilt: f64,
    pub c: f64,
    pub q: f64,
    pub f: f64,
    pub k: f64,
    pub r: f64,
    pub bumps: Vec<Bump>,
    /// In rising `y`.
    pub interfaces: Vec<Interface>,
}

impl Mixture {
    /// A problem with no bumps. Each other feature is present with a chance.
    pub fn draw(random: &mut Random, chance: f64) -> Self {
        use Domain::*;
        let domain = if random.chance(chance) { random.pick(&[Ring, HalfLine, HalfLine, Line]) } else { Segment };
        let is_radial = matches!(domain, Segment | HalfLine) && random.chance(chance);
        let m = if is_radial { random.pick(&[if domain == Segment { 1.0 } else { 2.0 }, 2.0]) } else { 0.0 };
        let radius = if domain == Segment && random.chance(0.4) { 0.0 } else { random.scale(0.05, 20.0) };
        let mut sometimes = |low: f64, high: f64| random.between(low, high) * f64::from(random.chance(chance));
        let [tilt, c, f, k, r] =
            [(-2.0, 2.0), (-3.0, 3.0), (-5.0, 5.0), (-0.7, 0.7), (0.1, 5.0)].map(|(low, high)| sometimes(low, high));
        let q = if domain == Segment || m == 2.0 { sometimes(0.3, 5.0) } else { random.between(0.3, 5.0) };
        let is_degenerate = domain == Segment && m == 0.0 && random.chance(0.5 * chance);
        let alpha = if is_degenerate { random.pick(&[0.25, 0.5, -0.5, 1.0, 1.5]) } else { 0.0 };
        let reach = match domain {
            Segment | Ring => 1.0,
            _ if q == 0.0 && r == 0.0 && c == 0.0 => random.scale(1.0, 9000.0),
            _ => random.scale(1.0, 3.0),
        };
        let level = random.pick(&[0.0, 0.0, 3.0, 30.0, 300.0]);
        // A source that reaches far would dwarf all else.
        let f = f / (reach * reach);
        let (bumps, interfaces) = (Vec::new(), Vec::new());
        let mut mixture = Self { domain, reach, m, radius, alpha, level, tilt, c, q, f, k, r, bumps, interfaces };
        while mixture.interfaces.len() < 3 && random.chance(0.8 * chance) {
            let y = mixture.place(random, 1e-5).0;
            let mut sometimes = |value: f64| value * f64::from(random.chance(0.5));
            let [ratio, resistance, source] = [1.0, 1.0, 1.0].map(&mut sometimes);
            mixture.interfaces.push(Interface {
                y,
                ratio: (ratio * random.between(-1.0, 1.0) / (1.0 + level)).exp(),
                resistance: resistance * random.scale(1e-3, 3.0),
                source: source * random.between(-2.0, 2.0) / mixture.spread(y),
            });
        }
        mixture.interfaces.sort_by(|a, b| a.y.total_cmp(&b.y));
        mixture
    }

    /// A place, which may be as near `y = 0` as `nearest`, and the narrowest width that is promised there.
    fn place(&self, random: &mut Random, nearest: f64) -> (f64, f64) {
        let y = if random.chance(0.25) { random.scale(nearest, 0.02) } else { self.reach * random.between(0.01, 0.9) };
        match self.domain {
            Domain::Segment | Domain::Ring => (y, f64::min(1e-3, 0.1 * y)),
            Domain::HalfLine => (y, 0.01 * y),
            Domain::Line => (y * random.pick(&[-1.0, 1.0]), 0.01 * y),
        }
    }

    /// About the change of `v` that a unit of flux at `y` makes.
    fn spread(&self, y: f64) -> f64 {
        y.abs().max(1.0)
    }

    /// Adds a bump in `y` that is up to `widest` times the narrowest that is promised.
    pub fn add_bump(&mut self, random: &mut Random, widest: f64) {
        use Host::*;
        let host = random.pick(&[Source, Source, Absorption, Flow, Stiffness, Compliance, Reaction, Conductivity]);
        let (centre, narrowest) = self.place(random, 1e-7);
        let width = (narrowest * random.scale(1.0, widest)).min(0.1 * centre.abs());
        let area = if random.chance(0.7) { random.scale(0.01, 2.0) } else { random.scale(1e-8, 0.01) };
        let height = match host {
            Stiffness | Conductivity => random.scale(1e-4, 1e4),
            Compliance => (area * self.spread(centre) / width).min(1e5),
            Flow => area / width * centre.abs().min(1.0).powf(self.alpha.max(0.0)) * random.pick(&[-1.0, 1.0]),
            _ => area / width / self.spread(centre) * centre.abs().min(1.0).powf((self.alpha - 1.0).max(0.0)),
        };
        self.bumps.push(Bump { host, centre, width, height, is_gaussian: random.chance(0.5) });
    }

    /// Whether `y = 0` is an end with no flux, which takes no condition.
    pub fn has_centre(&self) -> bool {
        (self.m > 0.0 && self.radius == 0.0) || self.alpha >= 1.0
    }

    pub fn has(&self, host: Host) -> bool {
        self.bumps.iter().any(|bump| bump.host == host)
    }

    fn bump(&self, host: Host, at: At) -> f64 {
        let axis = usize::from(host == Host::Transition);
        let value = |bump: &Bump| {
            let offset = |point: f64| 2.0 * (point - bump.centre) / bump.width;
            let bell = || 0.01f64.powf(offset([at.y, at.v][axis]).powi(2));
            bump.height * if bump.is_gaussian { bell() } else { f64::from(offset(at.side[axis]).abs() < 1.0) }
        };
        self.bumps.iter().filter(|bump| bump.host == host).map(value).sum()
    }

    /// A function that is smooth within the reach, and on an infinite interval falls to 0 there with its slope.
    fn envelope(&self, at: At) -> f64 {
        let share = at.y / self.reach;
        match self.domain {
            Domain::Segment | Domain::Ring => 1.0,
            _ => (1.0 - share * share).max(0.0).powi(2),
        }
    }

    /// `p` without its power of `y`.
    pub fn p(&self, at: At) -> f64 {
        let smooth = (self.tilt * self.envelope(at) * (3.0 * at.y / self.reach).sin()).exp();
        smooth * (1.0 + self.bump(Host::Stiffness, at)) / (1.0 + self.bump(Host::Compliance, at))
    }

    pub fn c(&self, at: At) -> f64 {
        self.c * self.envelope(at) * if self.alpha > 0.0 { at.y } else { 1.0 } + self.bump(Host::Flow, at)
    }

    pub fn q(&self, at: At) -> f64 {
        self.q + self.bump(Host::Absorption, at)
    }

    pub fn f(&self, at: At) -> f64 {
        self.f * self.envelope(at) * (2.0 * at.y / self.reach).cos() + self.bump(Host::Source, at)
    }

    pub fn k(&self, at: At) -> f64 {
        let bumps = (1.0 + self.bump(Host::Conductivity, at)) * (1.0 + self.bump(Host::Transition, at));
        bumps * (1.0 + self.k * self.envelope(at) * (0.5 * (at.v - self.level)).tanh())
    }

    pub fn r(&self, at: At) -> f64 {
        let excess = at.v - self.level;
        (self.r * self.envelope(at) + self.bump(Host::Reaction, at)) * (excess + 0.5 * excess.atan())
    }
}
