//! The elements as a discretisation: some equations in one space, with the workspace of their residual and Jacobian.

use super::equations::Equations;
use super::factors::Factors;
use super::jacobian::Jacobian;
use super::output::{Comparison, Readout};
use super::remesh::Remesh;
use super::residual::{Evaluator, Fields, Instant};
use super::space::Space;
use crate::discretisation::{Discretisation, Shifted, Transient};
use crate::error::Result;
use crate::limits;
use crate::numerics::{Lanes, Radau, add_scaled};
use crate::problem::Tolerance;
use std::sync::Arc;

pub struct Level<'m, 'a> {
    pub equations: Equations<'m, 'a>,
    pub space: Arc<Space>,
    pub evaluator: Evaluator,
    pub jacobian: Jacobian,
    pub factors: Factors<f64>,
    /// Whether those are the factors of the Jacobian.
    pub is_factored: bool,
    pub(super) stage_factors: Factors<Lanes>,
    scratch: Vec<f64>,
}

impl<'m, 'a> Level<'m, 'a> {
    pub fn new(equations: &Equations<'m, 'a>, space: impl Into<Arc<Space>>) -> Self {
        Self {
            equations: equations.clone(),
            space: space.into(),
            evaluator: Evaluator::default(),
            jacobian: Jacobian::default(),
            factors: Factors::default(),
            is_factored: false,
            stage_factors: Factors::default(),
            scratch: Vec::new(),
        }
    }

    /// See [`Readout::new`].
    pub fn read(&mut self, at: &Instant, comparison: &Comparison, is_balanced: bool) -> Result<Readout> {
        Readout::new(&self.equations, &self.space, &mut self.evaluator, at, comparison, is_balanced)
    }

    /// Leaves the field of a vector's values in `scratch`.
    fn synthesise(&mut self, y: &[f64]) -> Result<()> {
        limits::refill(&mut self.scratch, self.space.field_len(), 0.0)?;
        self.space.synthesise(y, &mut self.scratch, None);
        Ok(())
    }
}

impl Discretisation for Level<'_, '_> {
    type Fields = Fields;

    #[inline(always)]
    fn shape(&self) -> [usize; 3] {
        [self.space.len(), self.space.field_len(), self.space.scalars]
    }

    fn tolerances(&self) -> &[Tolerance] {
        &self.equations.model.tolerances
    }

    fn raise_sizes(&self, y: &[f64], sizes: &mut [f64]) {
        self.space.raise_to_coefficients(y, sizes);
    }

    fn expand(&mut self, t: f64, y: &[f64], fields: &mut Fields) -> Result<()> {
        self.evaluator.expand(&self.equations, &self.space, t, y, fields)
    }

    fn residual(&mut self, at: &Instant, out: &mut [f64]) -> Result<()> {
        self.evaluator.residual(&self.equations, &self.space, at, out)
    }

    fn linearise(&mut self, at: &Instant, sizes: &[f64], rate: f64) -> Result<()> {
        self.is_factored = false;
        self.jacobian.update(&self.equations, &self.space, &mut self.evaluator, at, (sizes, rate))
    }

    fn avoid_failure(&mut self, fields: &Fields) -> Result<bool> {
        let narrowed = self.equations.avoiding_failure(&self.space, &[&fields.u])?;
        Ok(narrowed.map(|equations| self.equations = equations).is_some())
    }
}

impl Shifted<f64> for Level<'_, '_> {
    fn factor(&mut self, shift: f64) -> Result<()> {
        self.factors.factor(&self.space, self.equations.model.is_periodic(), &self.jacobian, shift)?;
        self.is_factored = true;
        Ok(())
    }

    fn solve(&mut self, x: &mut [f64]) {
        self.factors.solve(&self.space, &self.jacobian, x);
    }
}

impl Shifted<Lanes> for Level<'_, '_> {
    fn factor(&mut self, shifts: Lanes) -> Result<()> {
        self.stage_factors.factor(&self.space, self.equations.model.is_periodic(), &self.jacobian, shifts)
    }

    fn solve(&mut self, x: &mut [Lanes]) {
        self.stage_factors.solve(&self.space, &self.jacobian, x);
    }
}

impl Transient for Level<'_, '_> {
    type Remesh = Remesh;

    fn subtract_stored(&mut self, change: &[f64], field: &mut [f64]) -> Result<()> {
        self.synthesise(change)?;
        let slopes = &self.jacobian.storage_slopes;
        if slopes.is_empty() {
            add_scaled(field, -1.0, &self.scratch);
        }
        for (slopes, change) in slopes.chunks(field.len()).zip(self.scratch.chunks(self.space.points())) {
            let terms = field.iter_mut().zip(slopes).zip(change.iter().cycle());
            terms.for_each(|((stored, slope), change)| *stored -= slope * change);
        }
        Ok(())
    }

    fn without_rates(&mut self) -> Result<[Vec<usize>; 2]> {
        let space = self.space.clone();
        let mut rows: Vec<usize> = space.flux_vertices().flat_map(|vertex| space.vertex(vertex)).collect();
        if space.scalars > 0 || self.jacobian.capacities.contains(&0.0) {
            let mut rates = limits::filled(0.0, space.len())?;
            self.apply_mass(&self.noise()?, &mut rates)?;
            rows = (0..space.len()).filter(|&row| rates[row] == 0.0).collect();
        }
        // The scalars' equations come in any order.
        let scalars = (0..space.scalars).filter(|&scalar| !self.jacobian.has_rate(&space, scalar));
        let of_fields = rows.iter().copied().filter(|&row| row < space.first_scalar());
        let columns = of_fields.chain(scalars.map(|scalar| space.first_scalar() + scalar)).collect();
        Ok([rows, columns])
    }

    fn apply_mass(&mut self, x: &[f64], out: &mut [f64]) -> Result<()> {
        self.jacobian.apply_mass(&self.space, x, out, &mut self.scratch)
    }

    /// The norm is that of `L2` with the capacity. Far panels would outweigh all others.
    fn append_energy(&mut self, y: &[f64], sizes: &[f64], out: &mut Vec<f64>) -> Result<()> {
        self.synthesise(y)?;
        let (space, jacobian) = (&*self.space, &self.jacobian);
        limits::reserve(out, space.field_len() + space.scalars)?;
        let near = || (0..space.panels()).filter(|&panel| !self.equations.model.is_far(space.grid.span(panel)));
        for (component, size) in sizes[..space.components].iter().enumerate() {
            let nodes = || near().flat_map(|panel| space.on_panel(component, panel));
            let total = nodes().map(|node| jacobian.capacities[node].abs()).sum::<f64>() + f64::MIN_POSITIVE;
            let weight = |node: usize| (jacobian.capacities[node].abs() / total).sqrt();
            out.extend(nodes().map(|node| weight(node) * self.scratch[node] / (size + f64::MIN_POSITIVE)));
        }
        let with_rates = (0..space.scalars).filter(|&scalar| jacobian.has_rate(space, scalar));
        out.extend(with_rates.map(|i| y[space.first_scalar() + i] / (sizes[space.components + i] + f64::MIN_POSITIVE)));
        Ok(())
    }

    fn noise(&self) -> Result<Vec<f64>> {
        let mut vector = Vec::new();
        self.space.spread(&self.jacobian.sizes, 0.0, &mut vector)?;
        Ok(crate::discretisation::noise(vector))
    }

    fn correct_stages(&mut self, radau: &Radau, stages: &[Instant], x: &mut [Lanes]) -> Result<()> {
        if self.equations.callbacks.has_end_function() { self.correct_end_rows(radau, stages, x) } else { Ok(()) }
    }

    fn refine(&mut self, remesh: &Remesh, field: &mut Vec<f64>, vectors: &mut [&mut Vec<f64>]) -> Result<()> {
        let transfer = remesh.apply(self.equations.model, &self.space)?;
        if !field.is_empty() {
            *field = transfer.field(field)?;
        }
        for list in vectors {
            let mut moved = limits::with_capacity(list.len() / self.space.len() * transfer.new.len())?;
            for vector in list.chunks(self.space.len()) {
                moved.extend(transfer.vector(vector)?);
            }
            **list = moved;
        }
        self.space = Arc::new(transfer.new);
        self.jacobian.layers.clear();
        self.is_factored = false;
        Ok(())
    }
}
