//! Replaces a jump by a very thin layer, from which its fronts are born.
//!
//! The layer is a travelling wave, `dx = k du / (theta - theta_far)`. All its edges then start with one speed.

use super::layout::{Branch, Map, Mark};
use super::medium::{Layer, Medium, Site};
use super::moving::Moving;
use super::sketch::{GRADING, Sketch, modes_of};
use crate::elements::{Role, interface_at};
use crate::error::{Error, Result};
use crate::failure::recover;
use crate::grid::End;
use crate::numerics::EPS;
use crate::problem::Term;

/// An exponential tail is followed down to this share of the jump.
const TAIL: f64 = 1e-4;
/// On one panel the slope changes by at most this factor, unless that takes more halvings than the next.
const SLOPE_RATIO: f64 = 4.0;
const MOST_HALVINGS: usize = 6;
/// Where nothing is stored, the layer takes this share of the mean capacity.
const LEAST_CAPACITY: f64 = 1e-3;
/// Powers and one-sided limits are taken at this share of a range.
const NEAR: f64 = 1e-6;
/// A power within this of 0 or of 1 is that number.
const SAME_POWER: f64 = 0.05;
/// The value at an end is bracketed by steps that grow by this factor, and then halved.
const WIDENING: f64 = 16.0;
const MOST_WIDENINGS: usize = 80;
/// Where `u` has been 0 so far, they start from this.
const LEAST_ROOT: f64 = 1e-40;
const HALVINGS: usize = 60;
const GAUSS_POINTS: usize = 8;

/// One panel of a layer. Its sides are the one toward the near value, and the one toward the far.
struct Piece {
    u: [f64; 2],
    width: f64,
    /// The slopes at its sides, over the mean one.
    slopes: [f64; 2],
    map: Map,
}

struct Wave<'w> {
    medium: &'w Medium<'w, 'w>,
    site: Site<'w>,
    /// The near value and the far one.
    values: [f64; 2],
    /// Whether the near value is that of a state too, rather than of an end.
    is_inner: bool,
}

impl Wave<'_> {
    /// The distance for a unit of `u`.
    fn spacing(&self, u: f64) -> Result<f64> {
        let [near, far] = self.values;
        let curves = self.medium.curves(&self.site, &[far, u, near])?;
        let theta = &curves.storage;
        let whole = (theta[2] - theta[0]).abs() + f64::MIN_POSITIVE;
        let from = |end: usize, value: f64| {
            (theta[1] - theta[end]).abs() + LEAST_CAPACITY * whole * ((u - value) / (near - far)).abs()
        };
        Ok(curves.conductivity[1] / from(0, far) * if self.is_inner { whole / from(2, near) } else { 1.0 })
    }

    fn between(&self, [from, to]: [f64; 2], share: f64) -> f64 {
        from + share * (to - from)
    }

    /// The power of `u` by which the distance from one side goes. It is 0 for an exponential tail.
    fn power(&self, side: usize) -> Result<f64> {
        let at = |share: f64| self.spacing(self.between([self.values[side], self.values[1 - side]], share));
        let power = 1.0 + (at(2.0 * NEAR)? / at(NEAR)?).log2();
        Ok([0.0, 1.0].into_iter().find(|whole| (power - whole).abs() < SAME_POWER).unwrap_or(power.max(0.0)))
    }

    fn add_pieces(&self, u: [f64; 2], halvings: usize, pieces: &mut Vec<Piece>) -> Result<()> {
        let [first, middle, last] = [NEAR, 0.5, 1.0 - NEAR].map(|share| self.spacing(self.between(u, share)));
        let (first, middle, last) = (first?, middle?, last?);
        if halvings < MOST_HALVINGS && first.max(last).max(middle) > SLOPE_RATIO * first.min(last).min(middle) {
            self.add_pieces([u[0], self.between(u, 0.5)], halvings + 1, pieces)?;
            return self.add_pieces([self.between(u, 0.5), u[1]], halvings + 1, pieces);
        }
        let mean = (first + 4.0 * middle + last) / 6.0;
        let slopes = [first, last].map(|spacing| (mean / spacing).min(3.0));
        pieces.push(Piece { u, width: mean * (u[1] - u[0]).abs(), slopes, map: Map::LINEAR });
        Ok(())
    }

    /// The pieces from the near value to the far one, with edges at the thresholds that lie `clear` of both.
    fn pieces(&self, layer: &Layer, clear: f64) -> Result<Vec<Piece>> {
        let [near, far] = self.values;
        let powers = [self.power(0)?, self.power(1)?];
        let thresholds = layer.thresholds[self.site.component].iter().map(|own| own.value);
        let mut knots: Vec<f64> =
            thresholds.filter(|&value| near.min(far) + clear < value && value < near.max(far) - clear).collect();
        let is_new =
            |u: &f64| knots.iter().all(|knot| (knot - u).abs() > GRADING * (u - near).abs().min((u - far).abs()));
        let shares = |side: usize| {
            let all = std::iter::successors(Some(GRADING), |share| Some(GRADING * share));
            all.take_while(move |&share| share == GRADING || (powers[side] == 0.0 && share > GRADING * TAIL))
        };
        let added: Vec<f64> = shares(0)
            .chain(shares(1).map(|share| 1.0 - share))
            .map(|share| self.between(self.values, share))
            .filter(is_new)
            .collect();
        knots.extend(added.into_iter().chain(self.values));
        knots.sort_by(|a, b| (a - near).abs().total_cmp(&(b - near).abs()));
        let mut pieces = Vec::new();
        for u in knots.windows(2).map(|pair| [pair[0], pair[1]]) {
            let Some(side) = (0..2).find(|&side| u[side] == self.values[side] && powers[side] != 1.0) else {
                self.add_pieces(u, 0, &mut pieces)?;
                continue;
            };
            let reach = self.spacing(self.between([u[1 - side], u[side]], NEAR))? * (u[1] - u[0]).abs();
            pieces.push(match powers[side] {
                0.0 => Piece {
                    u,
                    width: 2.0 * reach,
                    slopes: if side == 0 { [0.0, 2.0] } else { [2.0, 0.0] },
                    map: Map::LINEAR,
                },
                power => Piece { u, width: reach / power, slopes: [1.0; 2], map: Map { side, power } },
            });
        }
        Ok(pieces)
    }

    /// The least length over which the solution may change after some time, given a mean diffusivity of the callbacks.
    fn reach(&self, diffusivity: f64, duration: f64) -> Result<f64> {
        let curves = self.medium.curves(&self.site, &self.values)?;
        let [p, c, w] =
            [Term::P, Term::C, Term::W].map(|term| self.medium.term_at(self.site.component, term, self.site.x));
        let (diffusion, w) = (p?.abs() * diffusivity, if self.medium.equations.is_transient { w?.abs() } else { 1.0 });
        let carried =
            (curves.added_flux[1] - curves.added_flux[0]).abs() + (c? * (self.values[1] - self.values[0])).abs();
        let speed = carried / (curves.storage[1] - curves.storage[0]).abs();
        let lengths = [(diffusion * duration / w).sqrt(), diffusion / speed];
        Ok(lengths.into_iter().filter(|&length| length > 0.0).fold(self.medium.length(), f64::min))
    }
}

/// How thin a layer is made.
#[derive(Clone, Copy)]
pub struct Birth {
    pub t: f64,
    /// The time to the next output, and the layer's share of what it will have grown to by then.
    pub duration: f64,
    pub share: f64,
    /// Its width, if a flux decides that.
    pub width: Option<f64>,
}

impl Birth {
    /// The time in which diffusion would have made the layer.
    pub fn age(&self) -> f64 {
        self.duration * self.share * self.share
    }
}

impl Sketch {
    /// Puts a layer at one side of a panel, which takes a component from a value there to the panel's own. Thresholds within
    /// `clear` of either get no edge.
    pub fn add_ramp(
        &mut self,
        medium: &Medium,
        birth: Birth,
        (host, side, component): (usize, usize, usize),
        [near, clear]: [f64; 2],
    ) -> Result<()> {
        let u: Vec<f64> = self.drafts[0].modes[host].iter().map(|modes| modes[side]).collect();
        let layers = self.layout.layers.clone();
        let layer = &layers[self.layout.panels[host].layer];
        let (edge, far) = (host + side, u[component]);
        let x = layer.clamp(self.layout.edges[edge].x + NEAR * [1.0, -1.0][side] * self.width(host));
        let site = Site { component, x, t: birth.t, u: &u, slope: (near - far) / medium.length() };
        let wave = Wave {
            medium,
            site,
            values: [near, far],
            is_inner: birth.width.is_none() && 0 < edge && edge < self.len(),
        };
        let pieces = wave.pieces(layer, clear)?;
        let whole: f64 = pieces.iter().map(|piece| piece.width).sum();
        if !pieces.iter().all(|piece| piece.width.is_normal()) {
            return Err(Error::NotConverged("Nothing diffuses across a part of a jump.".into()));
        }
        let width =
            birth.width.unwrap_or(birth.share * wave.reach(whole, birth.duration)?).min(GRADING * self.width(host));
        for (number, piece) in pieces.iter().enumerate() {
            let panel = self.insert(if side == 0 { host + number } else { host }, side, width * piece.width / whole);
            let cubic = |t: f64| {
                let s = 0.5 * (1.0 + [t, -t][side]);
                s + s * (1.0 - s) * ((piece.slopes[0] - 1.0) * (1.0 - s) - (piece.slopes[1] - 1.0) * s)
            };
            let mut modes = modes_of(|t| wave.between(piece.u, cubic(t)));
            (modes[side], modes[1 - side]) = piece.u.into();
            self.drafts.iter_mut().for_each(|draft| draft.modes[panel][component] = modes);
            let own = &mut self.layout.panels[panel];
            own.map = Map { side: piece.map.side ^ side, ..piece.map };
            own.branches[component] = layer.branch_of(component, wave.between(piece.u, 0.5), -1.0);
            if (piece.u[1] - near).abs().min((piece.u[1] - far).abs()) > TAIL.sqrt() * (near - far).abs() {
                self.layout.edges[panel + 1 - side].mark = Mark::Follower(component);
            }
        }
        Ok(())
    }
}

/// The change of a component at an end that meets the condition there, if what flows in crosses a layer of some width. It is 0
/// if that is below `least`, or if there is none.
pub fn end_rise(
    level: &Moving,
    (t, y): (f64, &[f64]),
    end: End,
    component: usize,
    [width, least]: [f64; 2],
) -> Result<f64> {
    let (numbering, medium) = (&level.numbering, &level.medium);
    let [panel, edge] = level.at_end(end);
    let [u, flux] = [numbering.value(panel, end.index(), 0), numbering.flux(edge, 0)]
        .map(|first| &y[first..][..numbering.components]);
    if let Some(value) = medium.equations.fixed_value(component, end) {
        return Ok(Some(value - u[component]).filter(|rise| rise.abs() > least).unwrap_or(0.0));
    }
    if !matches!(medium.equations.model.role(component, end), Role::Stated(_) | Role::Function(_)) {
        return Ok(0.0);
    }
    let x = level.layout.layer(panel).clamp(level.layout.edges[edge].x + end.sign() * NEAR * medium.length());
    let p = medium.term_at(component, Term::P, x)?;
    // Where nothing diffuses, the flux of the vector is only rounding.
    let is_resting = matches!(level.layout.branch(panel, component), Branch::Resting(_));
    let carried = medium
        .curves(&Site { component, x, t, u, slope: 0.0 }, &[level.layout.bounds(panel, component).clamp(u[component])])?
        .added_flux[0];
    let residual = |rise: f64| {
        let diffused = diffused(medium, &Site { component, x, t, u, slope: rise / width }, rise)?;
        let [mut u, mut flux, mut out] = [u, flux, u].map(<[f64]>::to_vec);
        u[component] += rise;
        if is_resting {
            flux[component] = carried;
        }
        flux[component] += end.sign() * p * diffused;
        let is_valid = flux[component].is_finite() && recover(level.conditions(end, t, [&u, &flux], &mut out))?.is_ok();
        Ok::<_, Error>(if is_valid { out[component] } else { f64::NAN })
    };
    root(residual, least)
}

/// The mean of `k u'` in a layer that rises evenly from the values of a site.
fn diffused(medium: &Medium, site: &Site, rise: f64) -> Result<f64> {
    if rise == 0.0 {
        return Ok(0.0);
    }
    let values: [f64; GAUSS_POINTS] =
        std::array::from_fn(|i| site.u[site.component] + rise * (i as f64 + 0.5) / GAUSS_POINTS as f64);
    Ok(medium.curves(site, &values)?.conductivity.iter().sum::<f64>() / GAUSS_POINTS as f64 * site.slope)
}

/// The change of a component at an interface with which its source crosses a layer of some width on each side.
pub fn source_rise(
    level: &Moving,
    (t, y): (f64, &[f64]),
    (edge, component): (usize, usize),
    width: f64,
) -> Result<f64> {
    let (numbering, medium, layout) = (&level.numbering, &level.medium, &level.layout);
    let source = interface_at(&medium.equations, component, layout.edges[edge].x).source;
    let u = &y[numbering.value(edge, 0, 0)..][..numbering.components];
    let residual = |rise: f64| {
        let side = |panel: usize| {
            let x = layout.layer(panel).clamp(layout.edges[edge].x);
            let diffused = diffused(medium, &Site { component, x, t, u, slope: rise / width }, rise)?;
            Ok::<_, Error>(medium.term_at(component, Term::P, x)? * diffused)
        };
        Ok(side(edge - 1)? + side(edge)? - source)
    };
    root(residual, 0.0)
}

/// The change of a component's flux at an end that meets the condition there, or 0 if there is none.
pub fn end_flux_change(level: &Moving, (t, y): (f64, &[f64]), end: End, component: usize) -> Result<f64> {
    let (numbering, [panel, edge]) = (&level.numbering, level.at_end(end));
    let [u, flux] = [numbering.value(panel, end.index(), 0), numbering.flux(edge, 0)]
        .map(|first| &y[first..][..numbering.components]);
    let residual = |change: f64| {
        let [mut flux, mut out] = [flux, u].map(<[f64]>::to_vec);
        flux[component] += change;
        Ok(if recover(level.conditions(end, t, [u, &flux], &mut out))?.is_ok() { out[component] } else { f64::NAN })
    };
    root(residual, EPS.sqrt() * flux[component].abs())
}

/// The root of a function that is nearest 0. It is 0 if that is below `least`, or if there is none.
fn root(residual: impl Fn(f64) -> Result<f64>, least: f64) -> Result<f64> {
    let (at_rest, least) = (residual(0.0)?, least.max(LEAST_ROOT));
    let steps = std::iter::successors(Some(least), |step| Some(WIDENING * step)).take(if at_rest == 0.0 {
        0
    } else {
        MOST_WIDENINGS
    });
    for step in steps.flat_map(|step| [step, -step]) {
        if residual(step)? * at_rest.signum() <= 0.0 {
            let [mut short, mut long] = [step / WIDENING, step];
            for _ in 0..if step.abs() == least { 0 } else { HALVINGS } {
                let middle = 0.5 * (short + long);
                *(if residual(middle)? * at_rest.signum() <= 0.0 { &mut long } else { &mut short }) = middle;
            }
            return Ok(if step.abs() == least { 0.0 } else { long });
        }
    }
    Ok(0.0)
}
