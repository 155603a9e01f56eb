//! Soils by van Genuchten and Mualem, in cm and days.

use crate::stated::*;

#[derive(Clone, Copy, Debug)]
pub struct Soil {
    /// The residual water content, and the saturated one.
    pub contents: [f64; 2],
    pub alpha: f64,
    pub n: f64,
    pub saturated_conductivity: f64,
}

impl Soil {
    /// The means of Carsel and Parrish.
    pub const SAND: Self = Self { contents: [0.045, 0.43], alpha: 0.145, n: 2.68, saturated_conductivity: 712.8 };
    pub const LOAM: Self = Self { contents: [0.078, 0.43], alpha: 0.036, n: 1.56, saturated_conductivity: 24.96 };

    fn suction(&self, head: f64) -> f64 {
        (self.alpha * (-head).max(0.0)).powf(self.n)
    }

    pub fn content(&self, head: f64) -> f64 {
        self.contents[0] + (self.contents[1] - self.contents[0]) * (1.0 + self.suction(head)).powf(self.n.recip() - 1.0)
    }

    pub fn conductivity(&self, head: f64) -> f64 {
        let (y, m) = (self.suction(head), 1.0 - self.n.recip());
        self.saturated_conductivity * (1.0 + y).powf(-0.5 * m) * (1.0 - (y / (1.0 + y)).powf(m)).powi(2)
    }

    /// Richards' equation in a column, with `x` downward.
    pub fn fill(self, column: Stated) -> Coupled {
        let conductivity = move |at: &Point| [self.conductivity(at.u[0])];
        column
            .system()
            .part(Storage, move |at| [self.content(at.u[0])])
            .part(Conductivity, conductivity)
            .part(AddedFlux, conductivity)
    }
}
