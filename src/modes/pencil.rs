//! The linearised equations on one space, as the operator `(stiffness - shift mass)^-1 mass`.
//!
//! Under a strong flow a mode rides on an exponential, and the operator is so far from normal that rounding would move its
//! eigenvalues anywhere. So the unknowns are weighted by the reciprocal of that exponential, which changes no eigenvalue.

use crate::discretisation::{Euler, Implicit, Shifted, Transient};
use crate::elements::Level;
use crate::error::Result;
use crate::limits;
use crate::numerics::krylov::Krylov;
use crate::numerics::peak;

/// The exponential is divided out if it spans more powers of e than the first number. Doubles hold no more than the second.
const DRIFT_SPAN: std::ops::Range<f64> = 3.0..1200.0;
/// The couplings of so many components and scalars are balanced, by factors of up to `LARGEST_GAIN`. A coupling that would
/// need more may be only rounding.
const MOST_BALANCED: usize = 64;
const LARGEST_GAIN: f64 = 1e4;

pub struct Pencil<'m, 'a> {
    pub level: Level<'m, 'a>,
    pub state: Vec<f64>,
    /// For each panel, the rate of the exponential in the panel's coordinate.
    pub drifts: Vec<f64>,
    /// The weight of each unknown. It is 0 for the fluxes, which have no mass.
    weights: Vec<f64>,
    scratch: Vec<f64>,
}

impl<'m, 'a> Pencil<'m, 'a> {
    /// Linearises about a state. The equations must extrapolate their differences.
    pub fn new(mut level: Level<'m, 'a>, y: &[f64], is_weighted: bool) -> Result<Self> {
        Implicit::new(&mut level, Euler::STEADY).linearise(y)?;
        let space = level.space.clone();
        let mut drifts = limits::collect((0..space.panels()).map(|panel| drift(&level, panel)))?;
        // The exponent at each edge, in the order of `x`.
        let mut exponents = limits::filled(0.0, space.panels() + 1)?;
        for (panel, span) in space.grid.spans().iter().enumerate() {
            exponents[panel + 1] = exponents[panel] + 2.0 * span.end.sign() * drifts[panel];
        }
        let [low, high] = [f64::min, f64::max].map(|extreme| exponents.iter().copied().fold(0.0, extreme));
        let mut weights = Vec::new();
        space.spread(&level.jacobian.sizes.iter().map(|size| size.recip()).collect::<Vec<_>>(), 0.0, &mut weights)?;
        if !is_weighted || level.equations.model.is_periodic() || !DRIFT_SPAN.contains(&(high - low)) {
            drifts.fill(0.0);
            return Ok(Self { level, state: limits::copied(y)?, drifts, weights, scratch: Vec::new() });
        }
        let weight = |exponent: f64| (0.5 * (low + high) - exponent).exp();
        // A flux has the weight of the edge before it.
        let mut of_vertices = limits::filled(weight(0.0), space.vertices)?;
        for (panel, &[outer, inner]) in space.edges.iter().enumerate() {
            let next = space.edges.get(panel + 1).map_or(space.vertices, |edges| edges[0].max(edges[1]));
            of_vertices[outer.max(inner)..next].fill(weight(exponents[panel + 1]));
            let middle = weight(0.5 * (exponents[panel] + exponents[panel + 1]));
            (0..space.components)
                .flat_map(|own| space.bubbles(own, panel))
                .for_each(|unknown| weights[unknown] *= middle);
        }
        for (vertex, of_vertex) in of_vertices.iter().enumerate() {
            space.vertex(vertex).for_each(|unknown| weights[unknown] *= of_vertex);
        }
        level.factors.vertex_weights = of_vertices;
        Ok(Self { level, state: limits::copied(y)?, drifts, weights, scratch: Vec::new() })
    }

    pub fn len(&self) -> usize {
        self.weights.len()
    }

    pub fn set_shift(&mut self, shift: f64) -> Result<()> {
        Shifted::<f64>::factor(&mut self.level, -shift)
    }

    /// Weights the components and scalars so that their units do not matter: the operator leaves them alike in size, and
    /// those that act on each other do so alike.
    pub fn balance(&mut self) -> Result<()> {
        let unknowns = self.level.jacobian.sizes.len();
        let sizes = self.response(&vec![1.0; unknowns])?;
        let gain = |size: &f64| Some(peak(&sizes) / size).filter(|gain| gain.is_normal()).unwrap_or(1.0);
        self.reweigh(&sizes.iter().map(gain).collect::<Vec<_>>())?;
        if !(2..=MOST_BALANCED).contains(&unknowns) {
            return Ok(());
        }
        let alone = |own: usize| self.response(&(0..unknowns).map(|other| f64::from(other == own)).collect::<Vec<_>>());
        let columns = (0..unknowns).map(alone).collect::<Result<Vec<_>>>()?;
        let gains = super::balancing(unknowns, |row, column| columns[column][row]);
        self.reweigh(&gains.iter().map(|gain| gain.clamp(LARGEST_GAIN.recip(), LARGEST_GAIN)).collect::<Vec<_>>())
    }

    /// The size of each unknown in the image of noise that has these sizes.
    fn response(&mut self, sizes: &[f64]) -> Result<Vec<f64>> {
        let mut vector = Vec::new();
        self.level.space.spread(sizes, 0.0, &mut vector)?;
        vector.iter_mut().zip(Krylov::noise(self.len(), 0)?).for_each(|(size, noise)| *size *= noise);
        self.apply(&mut vector)?;
        let mut found = vec![0.0; sizes.len()];
        self.level.space.raise_to_coefficients(&vector, &mut found);
        Ok(found)
    }

    fn reweigh(&mut self, gains: &[f64]) -> Result<()> {
        self.level.space.spread(gains, 0.0, &mut self.scratch)?;
        self.weights.iter_mut().zip(&self.scratch).for_each(|(weight, gain)| *weight *= gain);
        Ok(())
    }

    /// Replaces a weighted vector by its image, without weights and with its fluxes.
    pub fn respond(&mut self, vector: &mut Vec<f64>) -> Result<()> {
        vector.iter_mut().zip(&self.weights).for_each(|(x, &weight)| *x = if weight > 0.0 { *x / weight } else { 0.0 });
        limits::refill(&mut self.scratch, vector.len(), 0.0)?;
        self.level.apply_mass(vector, &mut self.scratch)?;
        std::mem::swap(vector, &mut self.scratch);
        Shifted::<f64>::solve(&mut self.level, vector);
        Ok(())
    }

    pub fn weigh(&self, vector: &mut [f64]) {
        vector.iter_mut().zip(&self.weights).for_each(|(x, weight)| *x *= weight);
    }

    /// Replaces a weighted vector by its weighted image.
    pub fn apply(&mut self, vector: &mut Vec<f64>) -> Result<()> {
        self.respond(vector).map(|()| self.weigh(vector))
    }

    /// The relative response of a mode to the size of each component's own reaction. Times the mode's distance from the
    /// shift, it is the rate whose rounding moves the eigenvalue. Fast reactions that nearly cancel make that large.
    pub fn response_to_reactions(&mut self, mode: &[f64]) -> Result<f64> {
        let space = self.level.space.clone();
        let mut load = limits::filled(0.0, space.field_len())?;
        space.synthesise(mode, &mut load, None);
        for (index, value) in load.iter_mut().enumerate() {
            let own = index / space.points();
            *value *= self.level.jacobian.partials(&space, [own, own], index % space.points()).balance[0].abs();
        }
        let [mut response, mut mode] = [space.tested(&load)?, limits::copied(mode)?];
        Shifted::<f64>::solve(&mut self.level, &mut response);
        self.weigh(&mut response);
        self.weigh(&mut mode);
        Ok(peak(&response) / peak(&mode))
    }

    /// The largest coefficient of any component in a vector without weights.
    pub fn amplitude(&self, vector: &[f64]) -> f64 {
        let mut sizes = vec![0.0; self.level.jacobian.sizes.len()];
        self.level.space.raise_to_coefficients(vector, &mut sizes);
        peak(&sizes[..self.level.space.components])
    }

    /// The largest change of an unknown that changes its weighted value by 1.
    pub fn largest_unit(&self) -> f64 {
        let of_fields = &self.weights[..self.level.space.first_scalar()];
        of_fields.iter().filter(|&&weight| weight > 0.0).map(|weight| weight.recip()).fold(0.0, f64::max)
    }
}

/// Half the ratio of convection to diffusion on a panel, if every component diffuses and all flow the same way. Else 0.
fn drift(level: &Level, panel: usize) -> f64 {
    let space = &*level.space;
    let of = |own: usize| {
        let partials = || space.on_panel(0, panel).map(|node| level.jacobian.partials(space, [own, own], node));
        let convection: f64 = partials().map(|at| at.balance[1] + at.flux[0]).sum();
        let diffusion: f64 = partials().map(|at| -at.flux[1]).sum();
        // One that neither flows nor diffuses follows the others.
        (convection != 0.0 || diffusion != 0.0).then(|| 0.5 * convection / diffusion)
    };
    let drifts: Vec<f64> = (0..space.components).filter_map(of).collect();
    let [low, high] = [f64::min, f64::max].map(|extreme| drifts.iter().copied().reduce(extreme).unwrap_or(0.0));
    if low * high > 0.0 && (low + high).is_finite() { 0.5 * (low + high) } else { 0.0 }
}
