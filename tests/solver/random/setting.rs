//! Random numbers, and the random units and position in which a problem on (0, 1) is posed.

use crate::support::*;
use std::fmt;

/// The SplitMix64 generator, whose sequence no dependency's update can change.
pub struct Random(u64);

impl Random {
    pub fn new(seed: u64) -> Self {
        Self(seed.wrapping_mul(0xD6E8_FEB8_6659_FD93))
    }

    pub fn between(&mut self, low: f64, high: f64) -> f64 {
        self.0 = self.0.wrapping_add(0x9E37_79B9_7F4A_7C15);
        let mixed = (self.0 ^ (self.0 >> 30)).wrapping_mul(0xBF58_476D_1CE4_E5B9);
        let mixed = (mixed ^ (mixed >> 27)).wrapping_mul(0x94D0_49BB_1331_11EB);
        low + (high - low) * ((mixed ^ (mixed >> 31)) >> 11) as f64 / (1u64 << 53) as f64
    }

    /// Uniform in the logarithm.
    pub fn scale(&mut self, low: f64, high: f64) -> f64 {
        self.between(low.ln(), high.ln()).exp()
    }

    pub fn chance(&mut self, probability: f64) -> bool {
        self.between(0.0, 1.0) < probability
    }

    pub fn pick<T: Copy>(&mut self, choices: &[T]) -> T {
        choices[self.between(0.0, choices.len() as f64) as usize]
    }

    /// Half the time a simple fraction, as real exponents are.
    pub fn exponent(&mut self, low: f64, high: f64) -> f64 {
        let (value, denominator) = (self.between(low, high), self.pick(&[1.0, 2.0, 3.0, 4.0, 10.0]));
        let rounded = (value * denominator).round() / denominator;
        if self.chance(0.5) && (low..=high).contains(&rounded) { rounded } else { value }
    }
}

pub type Exact = Box<dyn Fn(f64, f64) -> [f64; 3]>;

/// A problem, and its solution in `y`: value, derivative and flux, given `y` and `1 - y`.
pub struct Case {
    pub problem: Stated,
    pub exact: Exact,
    /// Another solution, if the problem has two. Either is right.
    pub other: Option<Exact>,
    /// Values of `y` around which to look for errors.
    pub features: Vec<f64>,
    /// Whether `exact` gives the limit of the flux at `y = 0`, so that it is checked too.
    pub has_end_flux: bool,
    pub label: String,
}

/// Maps `y` in (0, 1) to `x` in (a, b), either way round, and scales `p` and `u`.
#[derive(Clone, Copy)]
pub struct Setting {
    pub a: f64,
    pub b: f64,
    pub flipped: bool,
    pub stiffness: f64,
    pub size: f64,
}

impl fmt::Display for Setting {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "at {:.3} lengths", self.x(0.0) / self.length())
    }
}

impl Setting {
    pub fn new(random: &mut Random) -> Self {
        let mut scale = || if random.chance(0.5) { 1.0 } else { random.scale(1e-9, 1e9) };
        let (length, stiffness, size) = (scale(), scale(), scale());
        let anywhere = random.between(-3.0, 3.0);
        let a = length * random.pick(&[0.0, 0.0, 0.0, -1.0, -1.0, -0.5, 1.0, anywhere, anywhere, 1000.0]);
        Self { a, b: a + length, flipped: random.chance(0.5), stiffness, size }
    }

    pub fn length(&self) -> f64 {
        self.b - self.a
    }

    pub fn sign(&self) -> f64 {
        if self.flipped { -1.0 } else { 1.0 }
    }

    pub fn x(&self, y: f64) -> f64 {
        if self.flipped { self.b - y * self.length() } else { self.a + y * self.length() }
    }

    pub fn y(&self, x: f64) -> f64 {
        (if self.flipped { self.b - x } else { x - self.a }) / self.length()
    }

    /// `1 - y`, with all its digits.
    pub fn rest(&self, x: f64) -> f64 {
        Self { flipped: !self.flipped, ..*self }.y(x)
    }

    pub fn unit(&self, what: Quantity) -> f64 {
        self.size * [1.0, self.sign() / self.length(), self.sign() * self.stiffness / self.length()][what as usize]
    }

    pub fn term_unit(&self, term: Term) -> f64 {
        let per_area = self.stiffness / self.length() / self.length();
        [
            per_area * self.size,
            self.stiffness,
            self.sign() * self.stiffness / self.length(),
            per_area,
            per_area * self.size,
        ][term as usize]
    }

    pub fn problem(&self) -> Stated {
        on(self.a, self.b).constant(P, self.stiffness)
    }

    fn declare(&self, problem: Stated, term: Term, exponent: f64) -> Stated {
        if self.flipped { problem.powers(term, 0.0, exponent) } else { problem.powers(term, exponent, 0.0) }
    }

    /// States the term `value * y^exponent`, with its power declared or left in a callback.
    pub fn power(&self, problem: Stated, term: Term, value: f64, exponent: f64, declared: bool) -> Stated {
        if !declared {
            return self.function(problem, term, exponent, false, move |_| value);
        }
        self.declare(problem, term, exponent)
            .constant(term, value * self.term_unit(term) / self.length().powf(exponent))
    }

    /// States the term `g(y) * y^exponent`.
    pub fn function(
        &self,
        problem: Stated,
        term: Term,
        exponent: f64,
        declared: bool,
        g: impl Fn(f64) -> f64 + Send + Sync + 'static,
    ) -> Stated {
        let (setting, (outside, inside)) = (*self, if declared { (exponent, 0.0) } else { (0.0, exponent) });
        let unit = self.term_unit(term) / self.length().powf(outside);
        self.declare(problem, term, outside).function(term, move |x| unit * g(setting.y(x)) * setting.y(x).powf(inside))
    }

    /// States `cu u + cflux flux = value` at `y` = 0 or 1, with the value that a state there gives.
    pub fn condition(&self, problem: Stated, y: f64, (cu, cflux): (f64, f64), [u, _, flux]: [f64; 3]) -> Stated {
        let value = self.size * (cu * u + if cflux == 0.0 { 0.0 } else { cflux * flux });
        let stated = Robin { cu, cflux: cflux * self.size / self.unit(Quantity::Flux), value };
        if (y == 0.0) != self.flipped { problem.left(stated) } else { problem.right(stated) }
    }

    /// A case whose conditions, of these weights at `y` = 0 and 1, come from its solution.
    pub fn case(
        &self,
        mut problem: Stated,
        weights: [Option<(f64, f64)>; 2],
        label: String,
        exact: impl Fn(f64, f64) -> [f64; 3] + 'static,
    ) -> Case {
        for (y, weights) in [0.0, 1.0].into_iter().zip(weights) {
            if let Some(weights) = weights {
                problem = self.condition(problem, y, weights, exact(y, 1.0 - y));
            }
        }
        Case { problem, exact: Box::new(exact), other: None, features: Vec::new(), has_end_flux: false, label }
    }
}
