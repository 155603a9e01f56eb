//! Peaks and dips of the callbacks that are narrow in `u`, such as a latent heat in a capacity.
//!
//! The ranges that the callbacks' arguments have passed through are scanned. Each peak found is a *window* that neither
//! the nodes nor the stages may step over. The *arguments* are the components, and then the *globals* that are continuous
//! in time: the values at both ends, the integrals and the scalars.

use super::peaks::{MOST_PEAKS, Peak, SAMPLES, scan};
use super::samples::{Finding, global_residuals};
use crate::elements::{Bounds, Edit, Geometry, Level, Space, as_globals, sample_parts_in_x};
use crate::error::Result;
use crate::evolve::stepper::{Step, Stepper};
use crate::grid::{End, Joint};
use crate::limits;
use crate::numerics::dot;
use crate::problem::{Points, Tolerance};

/// The parts are scanned in up to so many layers of the interval.
const MOST_LAYERS: usize = 8;
/// A run that missed a peak of a part may have had a range this many times the true one.
const WIDENING: usize = 3;
/// Samples that meet a window are at most this share of its width apart.
const SPACING: f64 = 0.25;
/// A term that rises from 0 may all but cancel another, and so slow `u` by any factor. This one is assumed, as far as
/// rounding allows.
const UNKNOWN_CONTRAST: f64 = 1e3;

#[derive(Clone, Copy)]
pub struct Window {
    argument: usize,
    peak: Peak,
}

impl Window {
    fn width(&self) -> f64 {
        self.peak.place.high - self.peak.place.low
    }

    fn is_stepped_over(&self, [from, to]: [f64; 2]) -> bool {
        self.peak.overlaps(Bounds::EMPTY.including([from, to])) && (to - from).abs() > SPACING * self.width()
    }
}

/// The globals of a vector with this field of values.
fn globals(space: &Space, y: &[f64], values: &[f64]) -> impl Iterator<Item = f64> {
    let at_ends = End::BOTH.into_iter().flat_map(|end| &y[space.vertex(space.end_vertices(end).0)]);
    let measure = space.interval.measure() / space.interval.unit;
    let integrals = values.chunks(space.points()).map(move |u| measure * dot(u, space.geometry(Geometry::Volume)));
    at_ends.copied().chain(integrals).chain(y[space.first_scalar()..].iter().copied()).chain(space.interface_states(y))
}

/// The least and greatest value of each argument.
pub fn extents(space: &Space, y: &[f64], values: &[f64]) -> Vec<Bounds> {
    let mut extents = space.extents(values);
    extents.extend(globals(space, y, values).map(|value| Bounds { low: value, high: value }));
    extents
}

/// Within a peak of the capacity, or a dip of a rate, `u` moves slowly. An error made there is magnified on leaving it.
pub fn magnification(windows: &[Window], extents: &[Bounds]) -> f64 {
    let is_near = |window: &&Window| {
        let Bounds { low, high } = extents[window.argument];
        window.peak.overlaps(Bounds { low: low - window.width(), high: high + window.width() })
    };
    windows.iter().filter(is_near).map(|window| window.peak.contrast).fold(1.0, f64::max)
}

/// Scans the callbacks over the ranges that their arguments have had, and says whether it found a new window.
pub fn add_windows(
    level: &Level,
    globals: &[f64],
    ranges: &[Bounds],
    t: f64,
    windows: &mut Vec<Window>,
) -> Result<bool> {
    let Level { equations, space, .. } = level;
    if space.interval.narrowest.is_smooth() {
        return Ok(false);
    }
    let known = windows.len();
    let least = SPACING * equations.tolerance_factor * equations.model.tightest();
    let mut add = |argument: usize, peaks: Vec<Peak>| {
        for mut peak in peaks {
            if argument < space.components && peak.contrast == 1.0 {
                peak.contrast = (least / Tolerance::TIGHTEST_STEP).clamp(1.0, UNKNOWN_CONTRAST);
            }
            let is_known = windows.iter().any(|known| known.argument == argument && known.peak.overlaps(peak.place));
            windows.extend((!is_known && windows.len() < MOST_PEAKS).then_some(Window { argument, peak }));
        }
    };
    let has_moved = |range: &Bounds| range.high - range.low > least * range.low.abs().max(range.high.abs());
    let (of_components, of_globals) = ranges.split_at(space.components);
    let layers: Vec<usize> = (0..space.panels()).filter(|&panel| space.grid.span(panel).joint >= Joint::Jump).collect();
    let panels = layers.iter().copied().step_by(layers.len().div_ceil(MOST_LAYERS).max(1));
    for panel in panels.chain(layers.is_empty().then_some(space.panels() / 2)).filter(|_| equations.has_parts()) {
        for (component, (range, bounds)) in of_components.iter().zip(&equations.bounds).enumerate() {
            let range = Bounds { low: bounds.clamp(range.low), high: bounds.clamp(range.high) };
            let z = as_globals(t, space.components, globals).z;
            let sample = &mut |own: &[f64], out: &mut Vec<f64>| {
                let column = |of: &dyn Fn(&Bounds) -> f64| {
                    let mut field = limits::with_capacity(space.components * own.len())?;
                    of_components.iter().for_each(|range| field.extend(std::iter::repeat_n(of(range), own.len())));
                    Ok::<_, crate::Error>(field)
                };
                let mut u = column(&Bounds::middle)?;
                u[component * own.len()..][..own.len()].copy_from_slice(own);
                let du = &column(&|range| (range.high - range.low) / space.interval.unit)?;
                sample_parts_in_x(
                    equations,
                    &Points { x: &limits::filled(space.x_of(panel), own.len())?, t, u: &u, du, z },
                    out,
                )
            };
            add(
                component,
                if has_moved(&range) { scan(range, WIDENING * SAMPLES, least, sample)? } else { Vec::new() },
            );
        }
    }

    // A global function takes one point in each call. So its arguments are scanned together, and singly only if that
    // finds something.
    let moved: Vec<usize> = (0..of_globals.len()).filter(|&global| has_moved(&of_globals[global])).collect();
    let scan_globals = |varied: &[usize]| {
        let lead = of_globals[varied[0]];
        let mut list = globals.to_vec();
        // The fluxes lie between the end values and the others.
        // The scalars' rates lie before the states of the interface functions.
        let place = |global: usize| match global {
            _ if global < 2 * space.components => global,
            _ if global < 3 * space.components + space.scalars => global + 2 * space.components,
            _ => global + 2 * space.components + space.scalars,
        };
        list.resize(list.len() + 4 * space.components * space.interface_functions.len(), 0.0);
        of_globals.iter().enumerate().for_each(|(global, range)| list[place(global)] = range.middle());
        let mut residuals = Vec::new();
        scan(lead, SAMPLES, least, &mut |own, out| {
            for (sample, &value) in own.iter().enumerate() {
                for (&global, range) in varied.iter().map(|global| (global, of_globals[*global])) {
                    list[place(global)] =
                        range.low + (range.high - range.low) * ((value - lead.low) / (lead.high - lead.low));
                }
                list[place(varied[0])] = value;
                if !global_residuals(equations, t, &list, &mut residuals)? {
                    out.clear();
                    break;
                }
                out.resize(residuals.len() * SAMPLES, 0.0);
                out[sample..].iter_mut().step_by(SAMPLES).zip(&residuals).for_each(|(out, &residual)| *out = residual);
            }
            Ok(())
        })
    };
    if !moved.is_empty() && !scan_globals(&moved)?.is_empty() {
        for global in moved {
            add(space.components + global, scan_globals(&[global])?);
        }
    }
    Ok(windows.len() > known)
}

/// What a solved step needs so that it meets every window that it crosses. One is passed over on a panel if its share
/// times the panel's weight is below `least`.
pub fn crossed_window(
    (stepper, step): (&Stepper<Level>, &Step),
    windows: &[Window],
    weights: &[f64],
    least: f64,
) -> Result<Option<Finding>> {
    let Level { equations, space, .. } = &stepper.level;
    let stages = stepper.stages.chunks(space.len()).zip(&stepper.fields);
    let mut edits = Vec::new();
    for window in windows {
        let times = [(&stepper.state.y[..], &stepper.start_fields)].into_iter().chain(stages.clone());
        let is_stepped_over = |path: Vec<f64>| path.windows(2).any(|pair| window.is_stepped_over([pair[0], pair[1]]));
        if let Some(global) = window.argument.checked_sub(space.components) {
            // An end value may jump at a start.
            let path = times
                .skip(usize::from(step.clock.age == 0.0 && global < 2 * space.components))
                .filter_map(|(y, fields)| globals(space, y, &fields.u).nth(global));
            if is_stepped_over(path.collect()) {
                return Ok(Some(Finding::Shorter));
            }
            continue;
        }
        let matters = |panel: &usize| window.peak.share * weights[window.argument * space.panels() + panel] > least;
        for panel in (0..space.panels()).filter(matters) {
            let nodes = space.on_panel(window.argument, panel);
            if nodes.clone().any(|node| is_stepped_over(times.clone().map(|(_, fields)| fields.u[node]).collect())) {
                return Ok(Some(Finding::Shorter));
            }
            let span = space.grid.span(panel);
            if is_stepped_over(stepper.fields[stepper.radau.stages() - 1].u[nodes].to_vec())
                && equations.model.can_split(span)
            {
                edits.resize(space.panels(), Edit::Keep);
                edits[panel] = Edit::Cut(span.natural_cut(), Joint::Smooth);
            }
        }
    }
    Ok((!edits.is_empty()).then_some(Finding::Cuts(edits)))
}
