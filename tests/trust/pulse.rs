//! Continuous pulses of unit area.

use crate::stated::*;

/// A Gaussian exceeds a hundredth of its height over so many of its scales: `2 sqrt(ln 100)`.
pub const GAUSSIAN_WIDTH: f64 = 4.291_932_052_578_694;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Shape {
    Gaussian,
    HalfSine,
    Triangle,
}

#[derive(Clone, Copy, Debug)]
pub struct Pulse {
    pub shape: Shape,
    pub centre: f64,
    /// The length of the stretch on which it exceeds a hundredth of its height.
    pub width: f64,
}

impl Pulse {
    /// The scale of a Gaussian, or half the base of the other shapes.
    pub fn scale(&self) -> f64 {
        match self.shape {
            Shape::Gaussian => self.width / GAUSSIAN_WIDTH,
            Shape::HalfSine => 0.25 * PI * self.width / 0.01f64.acos(),
            Shape::Triangle => 0.5 * self.width / 0.99,
        }
    }

    pub fn at(&self, x: f64) -> f64 {
        let scale = self.scale();
        let distance = (x - self.centre).abs() / scale;
        let height = match self.shape {
            Shape::Gaussian => (-distance * distance).exp() / PI.sqrt(),
            _ if distance >= 1.0 => 0.0,
            Shape::HalfSine => 0.25 * PI * (0.5 * PI * distance).cos(),
            Shape::Triangle => 1.0 - distance,
        };
        height / scale
    }

    /// The area to the left of `x`.
    pub fn area(&self, x: f64) -> f64 {
        let offset = (x - self.centre) / self.scale();
        let within = offset.clamp(-1.0, 1.0);
        match self.shape {
            Shape::Gaussian => 0.5 * libm::erfc(-offset),
            Shape::HalfSine => 0.5 + 0.5 * (0.5 * PI * within).sin(),
            Shape::Triangle => 0.5 + within - 0.5 * within * within.abs(),
        }
    }
}
