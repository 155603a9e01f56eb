//! The Radau IIA methods, as collocation on the nodes of a step (Hairer and Wanner II). `build.rs` computes the tables.

use super::Lanes;

pub struct Radau {
    /// The stages' fractions of the step. The last is 1.
    pub nodes: &'static [f64],
    /// The derivative of the collocation polynomial at the start and then at each stage, per increment of each stage.
    rates: &'static [f64],
    /// The eigenvalues of the stages' part of `rates`: the real one, then one of each conjugate pair. Spare lanes
    /// repeat the real one.
    pub eigenvalues: Lanes,
    /// Each stage's share in the eigenvectors' coordinates. Going back, a stage is the sum of the products' real parts.
    pub to_lanes: &'static [Lanes],
    pub from_lanes: &'static [Lanes],
}

include!(concat!(env!("OUT_DIR"), "/radau.rs"));

impl Radau {
    pub const MOST_STAGES: usize = 7;

    /// The method with 3, 5 or 7 stages.
    pub fn get(stages: usize) -> &'static Self {
        [&RADAU_3, &RADAU_5, &RADAU_7][stages / 2 - 1]
    }

    #[inline(always)]
    pub fn stages(&self) -> usize {
        self.nodes.len()
    }

    /// The weights of the stages' increments in the derivative at the start.
    pub fn start_rates(&self) -> &[f64] {
        &self.rates[..self.stages()]
    }

    /// The same at a stage.
    #[inline(always)]
    pub fn stage_rates(&self, stage: usize) -> &[f64] {
        &self.rates[(stage + 1) * self.stages()..][..self.stages()]
    }

    /// The weights of the start and then of each stage in the collocation polynomial, at a fraction of the step.
    pub fn collocation(&self, fraction: f64) -> [f64; Self::MOST_STAGES + 1] {
        let mut weights = [0.0; Self::MOST_STAGES + 1];
        for (stage, (weight, node)) in self.interpolation(self.stages(), fraction).iter().zip(self.nodes).enumerate() {
            weights[stage + 1] = weight * fraction / node;
        }
        weights[0] = 1.0 - weights.iter().sum::<f64>();
        weights
    }

    /// A step of `y' = z y` has a relative error of this times `|z|^(2 stages)`. It is that of a Pade approximant.
    pub fn error_constant(&self) -> f64 {
        let factorial = |n: usize| (1..=n).map(|i| i as f64).product::<f64>();
        let s = self.stages();
        factorial(s - 1) * factorial(s) / (factorial(2 * s - 1) * factorial(2 * s))
    }

    /// The weights of the stages in their divided difference of some order that ends at the last. They are scaled so that
    /// a Chebyshev polynomial of that degree on the step gives 1.
    pub fn difference(&self, order: usize) -> [f64; Self::MOST_STAGES] {
        let used = self.stages() - order - 1..self.stages();
        let weight =
            |j: usize| used.clone().filter(|&i| i != j).map(|i| 4.0 * (self.nodes[j] - self.nodes[i])).product();
        std::array::from_fn(|j| if used.contains(&j) { 2.0 * f64::recip(weight(j)) } else { 0.0 })
    }

    /// The weights of the stages in the polynomial through the last `count` of them, at a fraction of the step.
    pub fn interpolation(&self, count: usize, fraction: f64) -> [f64; Self::MOST_STAGES] {
        let used = self.stages() - count..self.stages();
        let factor = |j: usize, i: usize| (fraction - self.nodes[i]) / (self.nodes[j] - self.nodes[i]);
        let weight = |j: usize| used.clone().filter(|&i| i != j).map(|i| factor(j, i)).product();
        std::array::from_fn(|j| if used.contains(&j) { weight(j) } else { 0.0 })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::numerics::simd::SCALAR;
    use crate::numerics::{Entry, dot};

    #[test]
    fn rates_are_exact_and_the_lanes_diagonalise_them() {
        for radau in [3, 5, 7].map(Radau::get) {
            let degree = radau.stages() as i32;
            let increments: Vec<f64> = radau.nodes.iter().map(|c| c + c.powi(degree)).collect();
            assert!((dot(radau.start_rates(), &increments) - 1.0).abs() < 1e-13);
            let mut lanes = Lanes::ZERO;
            (radau.to_lanes.iter().zip(&increments))
                .for_each(|(share, &y)| lanes = lanes.plus_scaled(SCALAR, y, *share));
            let lanes = lanes.times(SCALAR, radau.eigenvalues);
            for (stage, c) in radau.nodes.iter().enumerate() {
                let exact = 1.0 + f64::from(degree) * c.powi(degree - 1);
                assert!((dot(radau.stage_rates(stage), &increments) - exact).abs() < 1e-13);
                assert!((radau.from_lanes[stage].real_dot(SCALAR, lanes) - exact).abs() < 1e-10);
            }
        }
    }
}
