//! Solves the product equation in the axes' modes.
//!
//! With `A` the stiffness of some axes and `B` their mass, one more axis makes `M A + K B` and `M B`. So a diagonal entry
//! of its `K` and `M` turns the weights of an equation `(a A + b B) x = r` into those for the remaining axes.

use super::spectrum::{Complex, Spectrum};
use crate::error::Result;
use crate::numerics::tensor::{Operator, Orientation, for_each_index, shape_of};
use crate::{interrupt, limits};
use faer::c64;

/// The solution for a load, and the load on the mode of a floating problem that has no stiffness. That is left out.
pub fn solve(spectra: &[&Spectrum], load: Vec<f64>) -> Result<(Vec<f64>, c64)> {
    let tests = spectra.iter().map(|spectrum| spectrum.coupling.as_ref().map_or(&spectrum.modes, |held| &held.tests));
    let (mut real, mut imaginary) = transform(tests, Orientation::Transposed, (load, None))?;
    let mut imbalance = c64::ZERO;
    if let Some(imaginary) = &mut imaginary {
        let mut x = limits::collect(real.iter().zip(&*imaginary).map(|(&re, &im)| c64::new(re, im)))?;
        let mut room = limits::filled(c64::ZERO, 2 * x.len())?;
        let (stiffness, mass) = room.split_at_mut(x.len());
        let mut scratch = limits::filled(c64::ZERO, 4 * x.len() / spectra[spectra.len() - 1].mass.len())?;
        let products = [stiffness, mass];
        substitute(spectra, [c64::ONE, c64::ZERO], &mut x, products, &mut scratch, &mut imbalance)?;
        for ((re, im), x) in real.iter_mut().zip(imaginary).zip(x) {
            (*re, *im) = (x.re, x.im);
        }
    } else {
        divide(spectra, [1.0, 0.0], &mut real, &mut imbalance);
    }
    let modes = spectra.iter().map(|spectrum| &spectrum.modes);
    Ok((transform(modes, Orientation::Plain, (real, imaginary))?.0, imbalance))
}

/// An array's real part, and its imaginary part if it has one.
type Parts = (Vec<f64>, Option<Vec<f64>>);

fn transform<'s>(matrices: impl Iterator<Item = &'s Complex>, orientation: Orientation, mut x: Parts) -> Result<Parts> {
    for (real, imaginary) in matrices {
        let turn = |matrix: &Operator, part: &[f64]| matrix.turn(orientation, part);
        let mut turned = (turn(real, &x.0)?, imaginary.as_ref().map(|matrix| turn(matrix, &x.0)).transpose()?);
        match (&x.1, imaginary, &mut turned.1) {
            (Some(part), Some(imaginary), Some(sum)) => {
                imaginary.add_turned(orientation, -1.0, part, &mut turned.0)?;
                real.add_turned(orientation, 1.0, part, sum)?;
            }
            (Some(part), ..) => turned.1 = Some(turn(real, part)?),
            (None, ..) => {}
        }
        x = turned;
    }
    Ok(x)
}

/// Solves where every axis is diagonal.
fn divide(spectra: &[&Spectrum], [a, b]: [f64; 2], x: &mut [f64], imbalance: &mut c64) {
    let Some((last, rest)) = spectra.split_last() else { return };
    let diagonals = last.stiffness.iter().zip(&last.mass);
    let weights = diagonals.map(|(stiffness, mass)| [a * mass.re, b * mass.re + a * stiffness.re]);
    if !rest.is_empty() {
        let slices = x.chunks_mut(x.len() / last.mass.len());
        return slices.zip(weights).for_each(|(slice, weights)| divide(rest, weights, slice, imbalance));
    }
    for (x, [_, pivot]) in x.iter_mut().zip(weights) {
        if pivot == 0.0 {
            *imbalance = std::mem::take(x).into();
        } else {
            *x /= pivot;
        }
    }
}

/// Solves by back substitution, and adds `A x` and `B x` to `products`, which arrive as 0.
fn substitute(
    spectra: &[&Spectrum],
    [a, b]: [c64; 2],
    x: &mut [c64],
    [by_stiffness, by_mass]: [&mut [c64]; 2],
    scratch: &mut [c64],
    imbalance: &mut c64,
) -> Result<()> {
    let Some((last, rest)) = spectra.split_last() else { return Ok(()) };
    if rest.is_empty() {
        substitute_line(last, [a, b], x, [by_stiffness, by_mass], imbalance);
        return interrupt::poll();
    }
    let count = last.mass.len();
    let length = x.len() / count;
    let (own, scratch) = scratch.split_at_mut(2 * length);
    for mode in (0..count).rev() {
        let (stiffness, mass) = (last.stiffness[mode], last.mass[mode]);
        let slice = mode * length..(mode + 1) * length;
        slice.clone().for_each(|i| x[i] -= a * by_stiffness[i] + b * by_mass[i]);
        own.fill(c64::ZERO);
        let (inner_stiffness, inner_mass) = own.split_at_mut(length);
        let weights = [a * mass, b * mass + a * stiffness];
        substitute(rest, weights, &mut x[slice.clone()], [inner_stiffness, inner_mass], scratch, imbalance)?;
        for (i, (&inner_stiffness, &inner_mass)) in inner_stiffness.iter().zip(&*inner_mass).enumerate() {
            by_stiffness[slice.start + i] += mass * inner_stiffness + stiffness * inner_mass;
            by_mass[slice.start + i] += mass * inner_mass;
        }
        let Some(coupling) = &last.coupling else { continue };
        inner_stiffness.iter_mut().zip(&*inner_mass).for_each(|(sum, mass)| *sum -= coupling.shift * mass);
        let column = &coupling.triangle[mode * count..][..mode];
        for (sums, inner) in [(&mut *by_stiffness, &*inner_stiffness), (&mut *by_mass, &*inner_mass)] {
            for (sums, entry) in sums.chunks_exact_mut(length).zip(column) {
                sums.iter_mut().zip(inner).for_each(|(sum, inner)| *sum += entry * inner);
            }
        }
    }
    Ok(())
}

/// The same along the first axis, for which `A` is its stiffness and `B` its mass.
fn substitute_line(
    spectrum: &Spectrum,
    [a, b]: [c64; 2],
    x: &mut [c64],
    [by_stiffness, by_mass]: [&mut [c64]; 2],
    imbalance: &mut c64,
) {
    let count = x.len();
    let shift = spectrum.coupling.as_ref().map_or(0.0, |coupling| coupling.shift);
    for mode in (0..count).rev() {
        let (stiffness, mass) = (spectrum.stiffness[mode], spectrum.mass[mode]);
        let pivot = b * mass + a * stiffness;
        let load = x[mode] - (b - a * shift) * by_mass[mode];
        // The square of a pivot could leave the range of doubles.
        let scale = pivot.l1_norm().recip();
        let found = if pivot == c64::ZERO { c64::ZERO } else { (load * scale) / (pivot * scale) };
        if pivot == c64::ZERO {
            *imbalance = load;
        }
        x[mode] = found;
        by_stiffness[mode] = stiffness * found - shift * by_mass[mode];
        by_mass[mode] += mass * found;
        if let Some(coupling) = &spectrum.coupling {
            let column = &coupling.triangle[mode * count..][..mode];
            by_mass.iter_mut().zip(column).for_each(|(sum, entry)| *sum += entry * found);
        }
    }
}

/// The least share of its terms that is left in any pivot. It is small near a resonance.
pub fn least_pivot(spectra: &[&Spectrum]) -> f64 {
    let mut least: f64 = 1.0;
    if spectra.iter().any(|spectrum| spectrum.is_indefinite) {
        let rates = |spectrum: &&Spectrum| {
            let rate = |(mode, mass): (usize, &c64)| {
                let size = mass.norm();
                (spectrum.stiffness[mode] / size * (mass / size).conj(), spectrum.magnitudes[mode] / size)
            };
            spectrum.mass.iter().enumerate().map(rate).collect::<Vec<_>>()
        };
        let rates: Vec<_> = spectra.iter().map(rates).collect();
        for_each_index(shape_of(rates.iter().map(Vec::len)), |modes| {
            let terms = || rates.iter().zip(modes).map(|(rates, mode)| rates[mode]);
            let sum: c64 = terms().map(|term| term.0).sum();
            least = least.min(sum.l1_norm() / terms().map(|term| term.1).sum::<f64>());
        });
    }
    least
}
