//! Makes the [`Warp`] of some singular points and interfaces, and states the terms in its variables.

use super::callback::Function;
use super::inner::{Point, Side};
use super::interfaces::Interface;
use super::profile::{Profile, Statement, declared};
use super::restated::{Purpose, moved};
use super::stated::Problem;
use super::term::Term;
use crate::error::{Error, Result};
use crate::grid::{Joint, Patch, Warp, sort_breaks};
use crate::limits;
use crate::numerics::simd::SCALAR;
use crate::numerics::{EPS, LOW, Nodal, ROUNDINGS};
use std::sync::Arc;

/// Keeps `p` finite where a steep map has pressed a node against the point. It is then as good as infinite.
const LARGEST_POWER: f64 = 1e200;

/// The warp that has the steepest map of any problem on each side of each point, unless it would change nothing.
pub fn warp(problems: &[Problem], points: &[Point], purpose: Purpose) -> Option<Arc<Warp>> {
    let interfaces =
        problems.iter().flat_map(|problem| problem.interfaces.iter()).map(|interface| (interface.x, [1.0; 2]));
    let mut maps: Vec<(f64, [f64; 2])> = points.iter().map(|point| (point.x, point.maps)).chain(interfaces).collect();
    maps.sort_by(|a, b| a.0.total_cmp(&b.0));
    let all: Vec<f64> = maps.iter().map(|point| point.0).collect();
    let mut patches = Vec::new();
    let mut gain = 1.0;
    for same in maps.chunk_by(|a, b| a.0 == b.0) {
        let point = same[0].0;
        let maps = [0, 1].map(|side| same.iter().map(|point| point.1[side]).fold(1.0, f64::max));
        let interface =
            if purpose == Purpose::Spectral { problems[0].interface(point) } else { Interface::idle(point) };
        if maps != [1.0; 2] || !interface.is_idle() {
            let [left, right] = problems[0].reaches(&all, point);
            // A resistance takes half of the longer side, where the rounding of its ends matters least.
            let held = [-left > right, -left <= right]
                .map(|is_longer| 0.5 * f64::from(is_longer && interface.resistance > 0.0));
            patches.push(Patch { point, reach: left, map: maps[0], held: held[0], gain });
            gain /= interface.ratio;
            patches.push(Patch { point, reach: right, map: maps[1], held: held[1], gain });
        }
    }
    (!patches.is_empty()).then(|| Arc::new(Warp(patches)))
}

/// A problem in a warp's variables.
pub fn warped<'a>(problem: &Problem<'a>, warp: &Arc<Warp>, purpose: Purpose) -> Result<Problem<'a>> {
    let side = |patch: &Patch| Ok((problem.side(patch.point, patch.reach, purpose)?, problem.interface(patch.point)));
    let sides = Arc::new(warp.0.iter().map(side).collect::<Result<Vec<_>>>()?);
    let mut interval = problem.interval;
    interval.narrowest.share /= warp.0.iter().map(|patch| patch.rate(1.0)).fold(1.0, f64::max);
    let mut warped = problem.restated(interval, Some((warp, purpose)), |term, stated| {
        if stated.constant() == Some(0.0) {
            return Ok(stated.clone());
        }
        let mut edges = stated.knots(&interval)?;
        edges.iter_mut().for_each(|(x, _)| *x = warp.forward(*x).0);
        limits::reserve(&mut edges, 3 * warp.0.len())?;
        let of_patches = warp.0.iter().flat_map(|patch| [patch.point, patch.variable(0.0), patch.point + patch.reach]);
        edges.extend(of_patches.map(|x| (x, Joint::Jump)));
        sort_breaks(&mut edges)?;
        let exponents = stated.exponents;
        let function = moved(stated.factor.function(interval), interval, exponents, warp.clone());
        let Some(term) = term else { return Ok(Statement::callback(function, exponents, edges)) };
        let (warp, sides) = (warp.clone(), sides.clone());
        let factor: Function<'a> = Arc::new(move |variable, out| {
            function(variable, out)?;
            for (&variable, out) in variable.iter().zip(out) {
                if let Some(place) = warp.place(variable) {
                    let powers = declared(&interval, exponents, variable);
                    *out = on_patch(term, &warp.0[place], &sides[place], variable, [*out, powers])?;
                }
                *out *= warp.gain(variable);
            }
            Ok(())
        });
        Ok(Statement::callback(factor, exponents, edges))
    })?;
    // A resistance is as exact as the length of its stretch. A few roundings are those of any term.
    let roundings = |patch: &Patch| (patch.point.abs() + interval.unit) / (patch.held * patch.reach.abs());
    let of_resistances =
        warp.0.iter().filter(|patch| patch.held > 0.0).map(|patch| EPS * (roundings(patch) - ROUNDINGS.powi(2)));
    warped.unreachable = sides.iter().map(|(side, _)| side.unreachable()).chain(of_resistances).fold(0.0, f64::max);
    Ok(warped)
}

/// A term's factor in the new variable, from its value at `x` and the declared powers. The powers of `s` are joined before
/// any is formed. It is NaN where it cannot be had.
fn on_patch(
    term: Term,
    patch: &Patch,
    (side, interface): &(Side, Interface),
    variable: f64,
    [mut factor, powers]: [f64; 2],
) -> std::result::Result<f64, i32> {
    let interval = &side.problem.interval;
    let s = patch.s(variable).max(EPS);
    let area = if interval.geometry == 0.0 { 1.0 } else { (patch.x(s) / variable).powf(interval.geometry) };
    if patch.s(variable) < 0.0 {
        // The integral of 1/p over this stretch is the resistance, for `u` on the left.
        let p = patch.held * (-patch.reach).max(patch.reach * interface.ratio) / interface.resistance;
        return Ok(if term == Term::P { area * p / powers } else { 0.0 });
    }
    let mut exponent = (patch.map - 1.0) * term.stretch_power();
    if let Some(found) = side.found[term as usize].as_ref().filter(|found| found.power != 0.0) {
        let distance = Nodal::<LOW>::splat(interval.length * s.powf(patch.map));
        let profile = Profile::resume(interval, side.end, term.name(), &side.problem.term(term).factor, Some(found));
        factor = match profile.and_then(|profile| profile.reduced(SCALAR, 0.0, &distance)) {
            Ok(reduced) => reduced[0] * interval.length.powf(found.power) / powers,
            Err(Error::CallbackFailed(_)) => return Err(-1),
            Err(_) => f64::NAN,
        };
        exponent += patch.map * found.power;
    }
    Ok(factor * area * patch.rate(1.0).powf(term.stretch_power()) * s.powf(exponent).min(LARGEST_POWER))
}
