//! Refines a grid until it can hold no further mode among the wanted ones, and two orders agree on those.

use super::dispersion::Dispersion;
use super::pencil::Pencil;
use super::search::{Found, Search, Spectrum};
use crate::discretisation::{Euler, Implicit, Transient};
use crate::elements::{Edit, Equations, Level, Probe, Remesh, STEADY_ORDERS as ORDERS, Space};
use crate::error::{Error, Number, Outcome, Result, fail};
use crate::grid::{End, Joint};
use crate::limits;
use crate::numerics::{EPS, ROUNDINGS, peak};
use crate::problem::Tolerance;

/// The first step of the differences at each order. They differ, so that their errors show.
const FIRST_STEPS: [f64; 2] = [1.0 / 64.0, 1.0 / 90.0];
/// The state is solved to this share of its tolerance.
const NEWTON_SHARE: f64 = 1e-3;
/// A value's error is at most this multiple of the difference of the orders.
const MARGIN: f64 = 2.0;
/// Panels whose tail is within this factor of the worst are split.
const MARKING_RATIO: f64 = 30.0;
/// Tails below this are rounding, and above `COARSEST_TAIL` the two orders could agree by chance.
const FINEST_TAIL: f64 = 1e-14;
const COARSEST_TAIL: f64 = 1e-4;
/// What a panel does not resolve falls across it by about the number of modes. The weights must change by less than that.
const STEEPEST_DRIFT: f64 = 1.0;
/// The most panels that are added, times the square of the number of components, and the least.
const MOST_BLOCKS: usize = 4000;
const LEAST_BUDGET: usize = 64;
const MOST_ROUNDS: usize = 60;
/// Refinement ends after so many comparisons that have not halved the error.
const MOST_IDLE: usize = 3;
/// Values within this share of the spectrum's scale from a point of accumulation are not told from it.
const BLUR: f64 = 1e-9;
/// Values within this share of their distance from the others are one multiple value.
const INSEPARABLE: f64 = 1e-14;
/// All panels are halved so often, in search of values below such a point.
const LAST_HALVINGS: usize = 2;
/// The callbacks are searched for features this share of the state's size away from it.
const OFF_THE_STATE: f64 = 0.1;
const MOST_SEARCHES: usize = 8;

/// A mode at the fine order.
pub struct Settled {
    pub found: Found,
    /// The share of its vector that may be another mode's, or rounding.
    pub impurity: f64,
}

/// The modes, and the equations that they belong to.
pub type Modes<'m, 'a> = Outcome<(Pencil<'m, 'a>, Vec<Settled>)>;

#[derive(Clone)]
pub struct Refinement<'m, 'a> {
    pub equations: Equations<'m, 'a>,
    pub space: Space,
    /// The state, and whether it is steady as it stands. Otherwise it is solved for on each grid.
    pub y: Vec<f64>,
    pub is_fixed: bool,
    pub count: usize,
    pub tolerance: Tolerance,
    /// The relative error that the vectors may have, if they are wanted.
    pub vector_tolerance: Option<f64>,
}

impl<'m, 'a> Refinement<'m, 'a> {
    /// The modes. Weights that suit the values may spoil the vectors, so they are left out if the tolerance is missed.
    pub fn solve(mut self) -> Result<Modes<'m, 'a>> {
        self.add_features()?;
        let mut was_weighted = false;
        let found = self.clone().refine(true, &mut was_weighted)?;
        if found.shortfall.is_some()
            && was_weighted
            && let Ok(plain @ Outcome { shortfall: None, .. }) =
                crate::failure::recover(self.refine(false, &mut false))?
        {
            return Ok(plain);
        }
        Ok(found)
    }

    /// Adds edges for the features of the callbacks' derivatives. A factor of `u` does not show in a state that is 0.
    fn add_features(&mut self) -> Result<()> {
        let equations = self.equations.with(|settings| settings.is_transient = true);
        let model = equations.model;
        let mut sizes = vec![0.0; model.tolerances.len()];
        self.space.raise_to_coefficients(&self.y, &mut sizes);
        let middle = self.y[self.space.vertex(self.space.edges[self.space.panels() / 2][1])].to_vec();
        let z = self.y[self.space.first_scalar()..].to_vec();
        // Each unknown moves by another share, or the difference of two would not.
        let step = |unknown: usize| {
            OFF_THE_STATE
                * (1.0 + 0.5 * (unknown as f64).sin())
                * if sizes[unknown] > 0.0 { sizes[unknown] } else { 1.0 }
        };
        for side in [1.0, -1.0].into_iter().filter(|_| equations.has_parts()) {
            let u: Vec<f64> = middle.iter().enumerate().map(|(own, u)| u + side * step(own)).collect();
            let du: Vec<f64> = (0..u.len()).map(|own| step(own) / model.interval.unit).collect();
            let z: Vec<f64> = z.iter().zip(u.len()..).map(|(z, unknown)| z + side * step(unknown)).collect();
            for _ in 0..MOST_SEARCHES {
                let probe = Probe::Parts { t: 0.0, u: &u, du: &du, z: &z };
                let edges = probe.missed_edges(&equations, self.space.grid.spans(), ORDERS[0].modes)?;
                if edges.is_empty() {
                    break;
                }
                while let Some(remesh) = Remesh::toward(model, &self.space.grid, &edges)? {
                    self.remesh(&remesh)?;
                }
            }
        }
        Ok(())
    }

    fn remesh(&mut self, remesh: &Remesh) -> Result<()> {
        let mut level = Level::new(&self.equations, self.space.clone());
        level.refine(remesh, &mut Vec::new(), &mut [&mut self.y])?;
        self.space = Space::clone(&level.space);
        Ok(())
    }

    /// Halves some panels, and says whether any could be.
    fn split(&mut self, is_marked: impl Fn(usize) -> bool) -> Result<bool> {
        let edits = limits::collect(self.space.grid.spans().iter().enumerate().map(|(panel, span)| {
            let is_cut = is_marked(panel) && self.equations.model.can_split(span);
            if is_cut { Edit::Cut(span.natural_cut(), Joint::Smooth) } else { Edit::Keep }
        }))?;
        let changes = edits.iter().any(|edit| *edit != Edit::Keep);
        if changes { self.remesh(&Remesh::new(&self.space.grid, &edits)?).map(|()| true) } else { Ok(false) }
    }

    /// The equations at one of the two orders, linearised about their own steady state.
    fn pencil(&mut self, order: usize, is_weighted: bool) -> Result<Pencil<'m, 'a>> {
        let space = match order {
            0 => self.space.clone(),
            _ => Space::new(self.equations.model, self.space.grid.try_clone()?, ORDERS[order])?,
        };
        let mut y = limits::filled(0.0, space.len())?;
        space.add_lifted(&mut y, 1.0, &self.space, &self.y);
        let mut level = Level::new(&self.equations, space);
        if !self.is_fixed {
            Implicit::new(&mut level, Euler::STEADY).solve(&mut y, NEWTON_SHARE)?;
        }
        level.equations = level.equations.with(|settings| settings.extrapolation = Some(FIRST_STEPS[order]));
        let pencil = Pencil::new(level, &y, is_weighted);
        if order == 0 {
            self.y = y;
        }
        pencil
    }

    fn refine(mut self, is_weighted: bool, was_weighted: &mut bool) -> Result<Modes<'m, 'a>> {
        let count = self.count;
        let budget = self.space.panels() + count + (MOST_BLOCKS / self.space.components.pow(2)).max(LEAST_BUDGET);
        let mut search = None;
        let mut last_halvings = 0..LAST_HALVINGS;
        let mut best: Option<(f64, Modes)> = None;
        let mut idle = 0;
        for _ in 0..MOST_ROUNDS {
            if self.space.panels() > budget || search.is_some_and(|search: Search| search.is_spent()) {
                break;
            }
            let mut coarse = self.pencil(0, is_weighted)?;
            *was_weighted |= peak(&coarse.drifts) > 0.0;
            if self.split(|panel| coarse.drifts[panel].abs() > STEEPEST_DRIFT)? {
                continue;
            }
            let dispersion = Dispersion::new(&coarse.level, &coarse.drifts)?;
            let search = search.get_or_insert_with(|| Search::new(count, &dispersion));
            let spectrum = search.run(&mut coarse, &dispersion)?;
            let last = spectrum.found.get(count - 1).map_or(f64::INFINITY, |found| found.value.re);
            let ceiling = ceiling(&dispersion, &spectrum);
            let is_unresolved = |panel: usize| dispersion.unresolved[panel] < last.min(ceiling);
            if self.split(is_unresolved)? {
                continue;
            } else if last >= ceiling || (0..self.space.panels()).any(is_unresolved) {
                if last_halvings.next().is_some() && self.split(|_| true)? {
                    continue;
                }
                return Err(exhausted(&dispersion, &spectrum, ceiling, count));
            }

            let tails = self.tails(&coarse, &spectrum.found[..count])?;
            let worst = peak(&tails);
            let can_split = |panel: usize| self.equations.model.can_split(self.space.grid.span(panel));
            let is_marked = |panel: usize| MARKING_RATIO * tails[panel] > worst;
            let is_last = worst < FINEST_TAIL || !(0..tails.len()).any(|panel| is_marked(panel) && can_split(panel));
            if is_last || worst < COARSEST_TAIL.min(self.vector_tolerance.unwrap_or(1.0)) {
                let mut fine = self.pencil(1, is_weighted)?;
                let confirmed = { *search }.run(&mut fine, &dispersion)?;
                let (excess, found) = self.compare(&spectrum, confirmed, fine)?;
                let least = best.as_ref().map_or(f64::INFINITY, |best| best.0);
                // Values that have just been parted have a new and smaller gap, so their excess starts afresh.
                let has_parted =
                    found.shortfall.is_some() && best.as_ref().is_some_and(|best| best.1.shortfall.is_none());
                idle = if excess < 0.5 * least || has_parted { 0 } else { idle + 1 };
                best = best.filter(|best| best.0 < excess && !has_parted).or(Some((excess, found)));
                if excess <= 1.0 || is_last || idle == MOST_IDLE {
                    break;
                }
            }
            self.split(is_marked)?;
        }
        let Some((_, best)) = best else {
            fail!(
                Limit,
                "The first {count} modes are not resolved on {} panels. They may be too many or too short, or lie in a \
                 continuous spectrum, or a flow may be too strong for doubles.",
                self.space.panels()
            );
        };
        Ok(best)
    }

    /// Each panel's largest tail in the state or in any weighted mode, relative to that vector.
    fn tails(&self, pencil: &Pencil, modes: &[Found]) -> Result<Vec<f64>> {
        let space = &self.space;
        let mut tails = limits::filled(0.0, space.panels())?;
        let mut raise = |vector: &[f64], sizes: &[f64]| {
            for (panel, tail) in tails.iter_mut().enumerate() {
                let of = |own: usize| {
                    space.error_factor_of(vector, own, panel) * space.tail(vector, own, panel) / sizes[own]
                };
                *tail = (0..space.components).map(of).fold(*tail, f64::max);
            }
        };
        raise(&self.y, &pencil.level.jacobian.sizes);
        for mode in modes {
            let mut parts = [limits::copied(&mode.vector[0])?, limits::copied(&mode.vector[1])?];
            parts.iter_mut().for_each(|part| pencil.weigh(part));
            let sizes = vec![peak(&parts[0]).max(peak(&parts[1])); space.components];
            parts.iter().for_each(|part| raise(part, &sizes));
        }
        Ok(tails)
    }

    /// The fine order's modes with their errors, and how far the worst is from needing no finer grid.
    fn compare(&self, coarse: &Spectrum, fine: Spectrum, mut pencil: Pencil<'m, 'a>) -> Result<(f64, Modes<'m, 'a>)> {
        if fine.found.len() < self.count {
            fail!(NotConverged, "The modes did not hold at a higher order.");
        }
        let model = self.equations.model;
        let outlines = model.components.iter().filter_map(|own| own.outline.as_ref());
        let unreachable = outlines.map(|outline| outline.power_error()).fold(0.0, f64::max);
        let (first, last) = (fine.found[0].value, fine.found[fine.found.len() - 1].value);
        let shift = first.re - (last - first).norm().max(first.norm());
        let is_factored = crate::failure::recover(pencil.set_shift(shift))?.is_ok();
        let mut worst = (0.0, String::new());
        let mut unsettled: f64 = 0.0;
        let mut modes = Vec::new();
        for (index, found) in fine.found[..self.count].iter().enumerate() {
            let distances =
                |of: &Spectrum| of.found.iter().map(|other| (other.value - found.value).norm()).collect::<Vec<_>>();
            let nearest = distances(coarse).into_iter().fold(f64::INFINITY, f64::min);
            let change = nearest.max((coarse.found[index].value.re - found.value.re).abs());
            let size = found.value.norm();
            let response = if is_factored { pencil.response_to_reactions(&found.vector[0])? } else { 0.0 };
            let of_reactions = MARGIN * EPS * (response * (found.value - shift).norm()).max(0.0);
            let space = &pencil.level.space;
            let at_ends = End::BOTH
                .into_iter()
                .flat_map(|end| (0..space.components).map(move |own| (own, space.end_panel(end).0)));
            let slowness = at_ends
                .map(|(own, panel)| space.error_factor_of(&found.vector[0], own, panel) / space.error_factor(panel));
            let rounding = of_reactions + (ROUNDINGS * EPS + unreachable) * size;
            let error = MARGIN * slowness.fold(1.0, f64::max) * change + found.error + rounding;
            // Values that cannot be told apart are a multiple one, and any mixture of their modes will do.
            let gap = distances(&fine).into_iter().filter(|&gap| gap > MARGIN * error).reduce(f64::min);
            let allowed = self.tolerance.allowed(size.max(gap.unwrap_or(0.0)));
            // But the grid is refined for as long as that may part them.
            if distances(&fine).into_iter().filter(|&gap| gap <= MARGIN * error).count() > 1 {
                unsettled = unsettled.max(error / self.tolerance.allowed(size).max(INSEPARABLE * gap.unwrap_or(0.0)));
            }
            let mut weighted = limits::copied(&found.vector[0])?;
            pencil.weigh(&mut weighted);
            let fields = pencil.level.space.first_scalar();
            let amplitude = found.vector.iter().map(|part| pencil.amplitude(part)).fold(f64::MIN_POSITIVE, f64::max);
            let rounding = ROUNDINGS * EPS * peak(&weighted[..fields]) * pencil.largest_unit() / amplitude;
            let impurity = gap.map_or(0.0, |gap| error / gap) + if peak(&pencil.drifts) > 0.0 { rounding } else { 0.0 };
            let excesses = [error / allowed, self.vector_tolerance.map_or(0.0, |allowed| impurity / allowed)];
            let excess = if error.is_nan() { f64::INFINITY } else { peak(&excesses) };
            if excess > worst.0 {
                let [real, imaginary, error, allowed] = [found.value.re, found.value.im, error, allowed].map(Number);
                let miss = match excesses[0] > 1.0 {
                    true => format!("to within about {error:.2}, and {allowed:.2} was asked for"),
                    false => format!("but its mode has a relative error of about {:.2}", Number(impurity)),
                };
                let message = format!(
                    "Value {index} has the real part {real:.15} and the imaginary part {imaginary:.15}, {miss}. Rounding, a \
                     value close by or a rough callback limits it. Name any jump with Problem::set_breakpoints, or loosen \
                     the tolerance."
                );
                worst = (excess, message);
            }
            modes.push(Settled { found: Found { error, ..found.clone() }, impurity });
        }
        if !(coarse.is_complete && fine.is_complete) {
            let message = "The values are too crowded to show that none is missing. Ask for fewer.";
            worst = (f64::MAX, message.into());
            modes.iter_mut().for_each(|mode| mode.found.error = f64::INFINITY);
        }
        let shortfall = (worst.0 > 1.0).then_some(Error::NotConverged(worst.1));
        Ok((worst.0.max(unsettled), Outcome { best: (pencil, modes), shortfall }))
    }
}

/// The real part below which values are told from a point at which they accumulate.
fn ceiling(dispersion: &Dispersion, spectrum: &Spectrum) -> f64 {
    let first = spectrum.found.first().map_or(0.0, |found| found.value.norm());
    if dispersion.limit.is_finite() {
        dispersion.limit - BLUR * (dispersion.limit.abs() + first)
    } else {
        f64::INFINITY
    }
}

/// Why there are fewer modes than are wanted.
fn exhausted(dispersion: &Dispersion, spectrum: &Spectrum, ceiling: f64, count: usize) -> Error {
    let below = spectrum.found.iter().filter(|found| found.value.re < ceiling).count();
    Error::Unsupported(if below >= count {
        "The spectrum is continuous: near a singular point, ever shorter waves decay no faster than the modes.".into()
    } else if ceiling.is_finite() {
        format!(
            "Ever shorter waves decay at a rate of about {:.6}, so no grid shows the modes beyond it. Values may accumulate \
             there, or the spectrum be continuous, or a flow lack diffusion. The search settled {below} modes below that \
             rate, and {count} were asked for.",
            Number(dispersion.limit_to_show)
        )
    } else {
        format!("The number of modes is {below}, as no component has a time derivative, and {count} were asked for.")
    })
}
