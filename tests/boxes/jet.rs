//! Numbers that carry their derivatives, from which the source of a chosen solution follows.

use std::ops::{Add, Mul, Sub};

/// A value, its derivatives by `x`, `y` and `t`, and its second derivatives by `x` and `y`.
#[derive(Clone, Copy, Default)]
pub struct Jet {
    pub value: f64,
    pub first: [f64; 3],
    second: [[f64; 2]; 2],
}

impl Jet {
    pub fn of(value: f64) -> Self {
        Self { value, ..Self::default() }
    }

    /// `x`, `y` and `t`.
    pub fn variables(values: [f64; 3]) -> [Self; 3] {
        [0, 1, 2].map(|i| Self { first: [0, 1, 2].map(|j| f64::from(i == j)), ..Self::of(values[i]) })
    }

    /// The derivative along an axis, which has only its first derivatives in space.
    pub fn slope(self, axis: usize) -> Self {
        Self { first: [self.second[axis][0], self.second[axis][1], 0.0], ..Self::of(self.first[axis]) }
    }

    fn chain(self, [value, slope, bend]: [f64; 3]) -> Self {
        let second = |i: usize, j: usize| slope * self.second[i][j] + bend * self.first[i] * self.first[j];
        Self { value, first: self.first.map(|own| slope * own), second: [0, 1].map(|i| [0, 1].map(|j| second(i, j))) }
    }

    pub fn sin(self) -> Self {
        let (sine, cosine) = self.value.sin_cos();
        self.chain([sine, cosine, -sine])
    }

    pub fn cos(self) -> Self {
        let (sine, cosine) = self.value.sin_cos();
        self.chain([cosine, -sine, -cosine])
    }

    pub fn exp(self) -> Self {
        self.chain([self.value.exp(); 3])
    }

    pub fn tanh(self) -> Self {
        let value = self.value.tanh();
        self.chain([value, 1.0 - value * value, -2.0 * value * (1.0 - value * value)])
    }

    pub fn pow(self, power: f64) -> Self {
        let (x, value) = (self.value, self.value.powf(power));
        self.chain([value, power * value / x, power * (power - 1.0) * value / (x * x)])
    }
}

impl Add for Jet {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        let second = [0, 1].map(|i| [0, 1].map(|j| self.second[i][j] + other.second[i][j]));
        Self { value: self.value + other.value, first: [0, 1, 2].map(|i| self.first[i] + other.first[i]), second }
    }
}

impl Mul for Jet {
    type Output = Self;

    #[allow(clippy::suspicious_arithmetic_impl, reason = "it is the product rule")]
    fn mul(self, other: Self) -> Self {
        let crossed = |i: usize, j: usize| self.first[i] * other.first[j] + self.first[j] * other.first[i];
        let second =
            |i: usize, j: usize| self.value * other.second[i][j] + other.value * self.second[i][j] + crossed(i, j);
        let first = [0, 1, 2].map(|i| self.value * other.first[i] + other.value * self.first[i]);
        Self { value: self.value * other.value, first, second: [0, 1].map(|i| [0, 1].map(|j| second(i, j))) }
    }
}

impl Sub for Jet {
    type Output = Self;

    fn sub(self, other: Self) -> Self {
        self + other * -1.0
    }
}

impl Add<f64> for Jet {
    type Output = Self;

    fn add(self, other: f64) -> Self {
        Self { value: self.value + other, ..self }
    }
}

impl Mul<f64> for Jet {
    type Output = Self;

    fn mul(self, other: f64) -> Self {
        self.chain([self.value * other, other, 0.0])
    }
}
