//! A plan for the adaptive solver: chooses the mesh, and keeps each panel's system.

use super::blocks::Blocks;
use super::columns::{Columns, Quadrature};
use super::end_values::with_value;
use super::stored::Stored;
use crate::collocation::{Estimate, refine, shortfall, value_shortfall};
use crate::collocation::{Mesh, Operator, Sampled, Sweep, System};
use crate::ends::Weight;
use crate::error::{Outcome, Result, fail};
use crate::grid::{End, Span};
use crate::numerics::{HIGH, Nodal, Rule};
use crate::problem::{Boundary, Condition, Equation, Outline, Problem, Source, Term, Tolerance};
use crate::solution::{Form, Piecewise, Quantity, Solution};
use crate::{interrupt, limits};

/// The nodes resolve the problems they are chosen for this much better than asked, to leave room for other columns.
const HEADROOM: f64 = 30.0;
/// The tolerance of the trial problems if only an absolute one is stated, which says nothing about their size.
const UNSCALED_TOLERANCE: f64 = 1e-12;

pub struct PanelPlan {
    pub outline: Outline,
    pub tolerance: Tolerance,
    stored: Vec<Stored>,
    pub blocks: Blocks,
}

/// The equation with its stated right-hand side, or with a constant factor in its place.
struct Trial<'a>(&'a Equation<'a>, Option<f64>);

impl Operator<HIGH> for Trial<'_> {
    fn fill(&mut self, _: usize, span: &Span, system: &mut System<HIGH>) -> Result<()> {
        self.system(span).map(|found| *system = found)
    }
}

impl Trial<'_> {
    fn system(&self, span: &Span) -> Result<System<HIGH>> {
        let Self(equation, factor) = self;
        let simd = pulp::Scalar::new();
        let mut sampled = Sampled::BLANK;
        sampled.sample(equation, span)?;
        let Sampled { mut system, nodes, .. } = sampled;
        if let (Some(factor), Some(f)) = (factor, equation.term(span.end, Term::Rhs)) {
            let (power, smooth) = Sampled::parts(simd, equation, &nodes, Term::Rhs, f);
            system.f = power * smooth * f.profile.reducer(&nodes.distance()) * f.gain.0 * f.gain.1 * *factor;
            system.sampling.iter_mut().for_each(|sampling| sampling.forget(Term::Rhs));
        }
        Ok(system)
    }
}

/// The stored systems, with one column's right-hand side.
struct Column<'a>(&'a [Stored], &'a [f64]);

impl Operator<HIGH> for Column<'_> {
    fn fill(&mut self, slot: usize, _: &Span, system: &mut System<HIGH>) -> Result<()> {
        let stored = &self.0[slot];
        system.copy(&stored.system);
        system.f = system.f * Nodal(std::array::from_fn(|node| self.1[stored.index(node)]));
        Ok(())
    }

    fn allows_cuts(&self) -> bool {
        false
    }
}

fn with_values(boundaries: &[Boundary; 2], values: [f64; 2]) -> [Boundary; 2] {
    [0, 1].map(|end| Boundary { value: values[end], ..boundaries[end] })
}

impl PanelPlan {
    pub fn build(problem: &Problem, min_nodes: usize) -> Result<Outcome<(Quadrature, Box<Self>)>> {
        let equation = Equation::new(problem, Source::Any, Weight::Unused)?;
        let outline = &equation.outline;
        let tolerance = problem.tolerance;
        limits::check(
            "The number of nodes that the breakpoints and samples need",
            (outline.breaks.len() + 2) * HIGH,
            2 * limits::MAX_PLAN_NODES,
        )?;

        // Resolve each end's free solution and a uniform source, then the stated problem.
        let strict = Tolerance { relative: tolerance.relative / HEADROOM, absolute: tolerance.absolute / HEADROOM };
        let generic = Tolerance::relative(if strict.relative > 0.0 { strict.relative } else { UNSCALED_TOLERANCE });
        let relies_on_zero = End::BOTH.iter().any(|&end| {
            equation.term(end, Term::Rhs).is_some_and(|f| {
                f.profile.power > 0.0 && f.exponent - f.profile.power + 2.0 <= outline.ends[end.index()].p.exponent
            })
        });
        let mut rounding = 0f64;
        let mut mesh = Mesh::new(outline, &mut Trial(&equation, Some(0.0)))?;
        for (factor, values) in [(0.0, [1.0, 0.0]), (0.0, [0.0, 1.0]), (1.0, [0.0; 2])] {
            // An end that takes no value has no free solution.
            let is_driven = |end: usize| outline.boundaries[end].gain.apply(values[end]) != 0.0;
            let trial = &mut Trial(&equation, Some(factor));
            if factor != 0.0 && !relies_on_zero {
                mesh.refactor(trial)?;
            } else if !is_driven(0) && !is_driven(1) {
                continue;
            }
            let (_, estimate) = refine(&mut mesh, trial, &with_values(&outline.boundaries, values), &generic)?;
            rounding = rounding.max(estimate.rounding[0] / estimate.peak[0]);
        }
        let stated = &mut Trial(&equation, None);
        mesh.refactor(stated)?;
        let (mut solution, mut estimate) = refine(&mut mesh, stated, &outline.boundaries, &strict)?;
        let wanted = min_nodes.saturating_sub(2).div_ceil(HIGH);
        if mesh.len() < wanted {
            mesh.budget += wanted;
            spread(&mut mesh, stated, wanted)?;
            (solution, estimate) = refine(&mut mesh, stated, &outline.boundaries, &strict)?;
        }
        let shortfall = value_shortfall(&mesh, &solution, &estimate, &tolerance)?;
        outline.check_conditions(&outline.boundaries, &solution, &tolerance)?;
        check_conditions_are_served(outline, &solution)?;
        drop(solution);

        let (stored, quadrature) = store(&equation, &mesh)?;
        let blocks = Blocks::new(&mesh, &stored, rounding)?;
        let plan = Self { outline: Outline { calls_back: true, ..outline.clone() }, tolerance, stored, blocks };
        Ok(Outcome { best: (quadrature, Box::new(plan)), shortfall })
    }

    pub fn solve(&self, n: usize, columns: &mut Columns) -> Result<()> {
        super::batch::solve(&self.blocks, &self.outline, &self.tolerance, n, columns)
    }

    pub fn solution(&self, f: &[f64], ends: [Option<f64>; 2]) -> Result<Outcome<Solution>> {
        let own = &self.outline.boundaries;
        let boundary = |end: End| with_value(&self.outline, end, ends[end.index()].unwrap_or(own[end.index()].value));
        let boundaries = [boundary(End::Left)?, boundary(End::Right)?];
        let mut mesh = Mesh::empty(&self.outline);
        mesh.lay_on(&mut Column(&self.stored, f), self.blocks.grid.spans())?;
        let mut sweep = Sweep::default();
        sweep.factor(&mesh, &boundaries)?;
        sweep.solve(&mesh, &boundaries)?;
        let (solution, estimate) = Estimate::of(&mesh, &mut sweep)?;
        let shortfall = shortfall(&mesh, &solution, &estimate, &self.tolerance)?;
        self.outline.check_conditions(&boundaries, &solution, &self.tolerance)?;
        Ok(Outcome { best: Solution(Form::Piecewise(solution)), shortfall })
    }
}

/// Cuts the widest panels until there are as many as wanted.
fn spread(mesh: &mut Mesh<HIGH>, operator: &mut dyn Operator<HIGH>, wanted: usize) -> Result<()> {
    let parts = |span: &Span, density: f64| (span.width() * density).ceil().max(1.0) as usize;
    let mut low = 0.0;
    let mut high = wanted as f64;
    for _ in 0..f64::MANTISSA_DIGITS {
        let density = 0.5 * (low + high);
        let total: usize = (0..mesh.len()).map(|number| parts(&mesh.panel(number).span, density)).sum();
        (low, high) = if total < wanted { (density, high) } else { (low, density) };
    }
    mesh.subdivide(operator, |span| parts(span, high))?;
    if mesh.len() < wanted {
        fail!(
            Limit,
            "Doubles are too coarse on this interval for min_nodes distinct nodes. Ask for fewer, or shift the interval toward 0."
        );
    }
    Ok(())
}

/// A batch finds `u` alone, so it can check a stated flux or slope only where that is 0 for every column.
fn check_conditions_are_served(outline: &Outline, solution: &Piecewise) -> Result<()> {
    for end in End::BOTH {
        let Some(stated) = outline.boundaries[end.index()].unimposed.filter(|stated| stated.fixed_value().is_none())
        else {
            continue;
        };
        if !solution.always_vanishes(
            if matches!(stated, Condition::Neumann(_)) { Quantity::Derivative } else { Quantity::Flux },
            end,
        ) {
            fail!(
                Unsupported,
                "The condition at the {end} end holds for some right-hand sides only. Use Condition::Bounded there."
            );
        }
    }
    Ok(())
}

/// Each panel's system, and the nodes and weights in the order of `x`.
fn store(equation: &Equation, mesh: &Mesh<HIGH>) -> Result<(Vec<Stored>, Quadrature)> {
    let interval = &equation.outline.interval;
    let simd = pulp::Scalar::new();
    let n = mesh.len() * HIGH + 2;
    let mut all = limits::with_capacity(mesh.len())?;
    let mut x = limits::filled(interval.a, n)?;
    let mut weights = limits::filled(0.0, n)?;
    x[n - 1] = interval.b;
    for number in 0..mesh.len() {
        interrupt::poll()?;
        let span = mesh.panel(number).span;
        let end = span.end;
        let nodes = span.nodes::<_, HIGH>(simd);
        let offset = 1 + number * HIGH;
        let blowing_up =
            equation.term(end, Term::Rhs).map(|f| &f.profile).filter(|f| f.power < 0.0 && span.touches_end());
        let reducer = blowing_up.map_or(Nodal::ONE, |f| f.reducer(&nodes.distance()) * span.inner.powf(f.power));
        let stored = Stored { span, system: Trial(equation, Some(1.0)).system(&span)?, offset, reducer };
        let measure = nodes.measure(simd, interval.area_exponent(end))
            * interval.areas(simd, end, &nodes.distance())
            * Rule::get().weight;
        for node in 0..HIGH {
            x[stored.index(node)] = interval.inner_position(end, nodes.distance()[node]);
            weights[stored.index(node)] = measure[node] * interval.measure();
        }
        all.push(stored);
    }
    // Positions from the two ends round apart.
    (1..n).for_each(|i| x[i] = x[i].max(x[i - 1]));
    Ok((all, Quadrature { nodes: x, weights }))
}
