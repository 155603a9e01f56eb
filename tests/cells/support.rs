//! What the tests share.

use chebdeg::{Cells, Condition, End, EndReadings, Problem, Quantity};

/// SplitMix64.
pub struct Random(pub u64);

impl Random {
    pub fn unit(&mut self) -> f64 {
        self.0 = self.0.wrapping_add(0x9E37_79B9_7F4A_7C15);
        let mixed = (self.0 ^ (self.0 >> 30)).wrapping_mul(0xBF58_476D_1CE4_E5B9);
        let mixed = (mixed ^ (mixed >> 27)).wrapping_mul(0x94D0_49BB_1331_11EB);
        ((mixed ^ (mixed >> 31)) >> 11) as f64 / (1u64 << 53) as f64
    }

    pub fn between(&mut self, low: f64, high: f64) -> f64 {
        low + (high - low) * self.unit()
    }

    /// A power of ten between two exponents.
    pub fn decades(&mut self, low: f64, high: f64) -> f64 {
        10f64.powf(self.between(low, high))
    }

    pub fn below(&mut self, count: usize) -> usize {
        (self.unit() * count as f64) as usize
    }

    pub fn chance(&mut self, share: f64) -> bool {
        self.unit() < share
    }
}

/// The unit interval in a geometry, with a condition on the right, and no flux on the left.
pub fn body<'a>(geometry: f64, right: Condition, tolerance: f64) -> Problem<'a> {
    let mut problem = Problem::new(0.0, 1.0).unwrap();
    problem.set_geometry(geometry).unwrap().set_tolerance(tolerance, 0.0).unwrap();
    problem.set_condition(End::Left, Condition::Bounded).unwrap().set_condition(End::Right, right).unwrap();
    problem
}

/// `u` and the flux at an end.
pub fn read(cells: &mut Cells, end: End) -> [Vec<f64>; 2] {
    let [mut u, mut flux] = [(); 2].map(|()| vec![0.0; cells.count()]);
    cells.read(end, EndReadings { u: Some(&mut u), flux: Some(&mut flux), ..Default::default() }).unwrap();
    [u, flux]
}

/// Their slopes.
pub fn slopes(cells: &mut Cells, end: End) -> [Vec<f64>; 2] {
    let [mut u, mut flux] = [(); 2].map(|()| vec![0.0; cells.count()]);
    let readings = EndReadings { du_dvalue: Some(&mut u), dflux_dvalue: Some(&mut flux), ..Default::default() };
    cells.read(end, readings).unwrap();
    [u, flux]
}

/// The integrals and the errors.
pub fn totals(cells: &Cells) -> [Vec<f64>; 2] {
    let [mut integral, mut error] = [(); 2].map(|()| vec![0.0; cells.count()]);
    cells.totals(Some(&mut integral), Some(&mut error)).unwrap();
    [integral, error]
}

/// Shares of an interval that crowd toward both ends.
pub fn shares() -> impl Iterator<Item = f64> {
    let near = (2..24).map(|i| 0.55f64.powi(i));
    (0..=41).map(|i| f64::from(i) / 41.0).chain(near.clone()).chain(near.map(|share| 1.0 - share))
}

/// The largest difference of a cell's profile on the unit interval from a function.
pub fn gap(cells: &Cells, cell: usize, exact: impl Fn(f64) -> f64) -> f64 {
    let solution = cells.solution(cell).unwrap();
    let gaps = shares().map(|x| (solution.at(Quantity::Value, x).unwrap() - exact(x)).abs());
    gaps.fold(0.0, |most, gap| if gap <= most { most } else { gap })
}
