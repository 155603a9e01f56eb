//! Finds the narrow peaks and dips of functions of one variable.
//!
//! A jump shows in the samples on its two sides, but a peak can lie between them. A sample is on a peak if it stands far
//! from the lines that continue both its sides, at some scale.

use super::samples::ROUNDINGS;
use crate::elements::Bounds;
use crate::error::Result;
use crate::limits;
use crate::numerics::{EPS, peak};
use crate::search::{RANGE_PARTS, STEP_SHARE};

/// The samples that meet every feature in a range.
pub const SAMPLES: usize = (RANGE_PARTS / STEP_SHARE) as usize + 1;
/// No more peaks than this are followed.
pub const MOST_PEAKS: usize = 64;
/// A peak stands this many times as far from those lines as they bend.
const PROMINENCE: f64 = 8.0;
/// Its width is taken at this share of its height.
const FOOT: f64 = 0.1;
/// A peak that a few samples hold is scanned again, with so many steps and twice its width on each side, or it would fill
/// too much of that scan to stand out. If it still grows after the second number of such scans it is a pole, which the solution
/// must not cross at all.
const ZOOM_MARGIN: usize = 8;
const MOST_ZOOMS: usize = 4;

#[derive(Clone, Copy)]
pub struct Peak {
    pub place: Bounds,
    /// Its share of its function's integral over the range, at most.
    pub share: f64,
    /// The ratio of the function's largest magnitude there to its least, or 1 if it vanishes.
    pub contrast: f64,
    is_pole: bool,
}

impl Peak {
    pub fn overlaps(&self, other: Bounds) -> bool {
        other.low <= self.place.high && self.place.low <= other.high
    }
}

/// A peak among samples.
struct Found {
    first: usize,
    last: usize,
    height: f64,
    /// The magnitude of the function at its top, and the least beside it.
    top: f64,
    floor: f64,
    /// Whether all the samples are, as on the steps that rounding makes.
    is_monotone: bool,
}

/// Writes a column for each function at some values of their variable, or nothing.
pub type Sampler<'s> = dyn FnMut(&[f64], &mut Vec<f64>) -> Result<()> + 's;

/// The peaks in a range whose share is above the least that matters.
pub fn scan(range: Bounds, count: usize, least: f64, sample: &mut Sampler) -> Result<Vec<Peak>> {
    let mut peaks: Vec<Peak> = Vec::new();
    let mut values = Vec::new();
    let mut zooms = 0..MOST_PEAKS;
    // Each stretch comes with its depth, and the height that its peak had in the scan before.
    let mut stretches = vec![(range, 0, 0.0)];
    while let Some((stretch, depth, before)) = stretches.pop() {
        let width = stretch.high - stretch.low;
        let at = |place: f64| stretch.clamp(stretch.low + width * (place + 0.5) / count as f64);
        values.clear();
        sample(&limits::collect((0..count).map(|i| at(i as f64)))?, &mut values)?;
        let rounding = EPS * stretch.low.abs().max(stretch.high.abs()) / width;
        let mut seen: Vec<Peak> = Vec::new();
        for Found { first, last, height, top, floor, is_monotone } in
            values.chunks(count).flat_map(|values| among(values, rounding))
        {
            let around = |margin: f64| Bounds { low: at(first as f64 - margin), high: at(last as f64 + margin) };
            let place = around(0.5);
            if height < FOOT * before || seen.len() >= MOST_PEAKS || seen.iter().any(|known| known.overlaps(place)) {
                continue;
            }
            let is_thin = last - first < ZOOM_MARGIN && ROUNDINGS * rounding * (count as f64).powi(2) < 1.0;
            let is_pole = depth > 0
                && !is_monotone
                && FOOT * height > before
                && (depth == MOST_ZOOMS || !is_thin)
                && last - first < 3 * ZOOM_MARGIN;
            let area = height * (place.high - place.low) / (range.high - range.low);
            let contrast = top.max(floor) / top.min(floor);
            let peak = match is_pole {
                true => Peak { place, share: 1.0, contrast: 1.0, is_pole },
                false => Peak {
                    place,
                    share: area / (area + top.min(floor)),
                    contrast: if contrast < least.recip() { contrast } else { 1.0 },
                    is_pole,
                },
            };
            seen.push(peak);
            if is_thin && depth < MOST_ZOOMS && zooms.next().is_some() {
                // A simple pole grows as the step shrinks. More is the luck of one sample, which the next scan need not have.
                let zoom = count as f64 / (2 * ZOOM_MARGIN) as f64;
                let height = if depth > 0 { height.min(zoom * before) } else { height };
                stretches.push((around((ZOOM_MARGIN + 2 * (last - first)) as f64), depth + 1, height));
            } else if peak.share > least {
                peaks.push(peak);
            }
        }
    }
    Ok(peaks)
}

/// The places of the poles in a range.
pub fn poles(range: Bounds, sample: &mut Sampler) -> Result<Vec<Bounds>> {
    let peaks = scan(range, SAMPLES, 0.5, sample)?;
    Ok(peaks.iter().filter(|peak| peak.is_pole).map(|peak| peak.place).collect())
}

/// The width of the narrowest peak in a range whose share is above the least that matters, or infinity.
pub fn narrowest_peak(range: Bounds, least: f64, sample: &mut Sampler) -> Result<f64> {
    let peaks = scan(range, SAMPLES, least, sample)?.into_iter().filter(|peak| !peak.is_pole);
    Ok(peaks.map(|peak| peak.place.high - peak.place.low).fold(f64::INFINITY, f64::min))
}

/// The peaks of one function, the narrowest first. Its variable is uncertain by this share of the samples' range.
fn among(values: &[f64], rounding: f64) -> Vec<Found> {
    let mut found = Vec::new();
    let extent = Bounds::EMPTY.including(values.iter().copied());
    let noise = ROUNDINGS * (EPS * peak(values) + rounding * (extent.high - extent.low));
    let last = values.len() - 1;
    let is_monotone = values.is_sorted() || values.iter().rev().is_sorted();
    let reaches = std::iter::successors(Some(1), |reach| Some(2 * reach));
    for reach in reaches.take_while(|reach| 3 * reach < last && extent.low < extent.high) {
        for centre in (reach / 2..=last - reach / 2).step_by((reach / 2).max(1)) {
            let left = [1, 2, 3].map(|k| values[centre.saturating_sub(k * reach)]);
            let right = [1, 2, 3].map(|k| values[last.min(centre + k * reach)]);
            let [from_left, from_right] = [left, right].map(|side| values[centre] - (2.0 * side[0] - side[1]));
            let bends = [left, right].map(|side| (side[0] - 2.0 * side[1] + side[2]).abs());
            let least = PROMINENCE * bends[0].max(bends[1]) + noise;
            if from_left.min(from_right) <= least && from_left.max(from_right) >= -least {
                continue;
            }
            let [from, to] = [centre.saturating_sub(reach), last.min(centre + reach)];
            let chord = |i: usize| left[0] + (right[0] - left[0]) * (i - from) as f64 / (to - from) as f64;
            let rise = |i: &usize| (values[*i] - chord(*i)) * from_left.signum();
            let top = (from..=to).max_by(|i, j| rise(i).total_cmp(&rise(j))).unwrap_or(centre);
            let mut upper = (from..=to).filter(|i| rise(i) > FOOT * rise(&top));
            found.extend(upper.next().map(|first| Found {
                first,
                last: upper.next_back().unwrap_or(first),
                height: rise(&top),
                top: values[top].abs(),
                floor: left[0].abs().min(right[0].abs()),
                is_monotone,
            }));
        }
    }
    found
}

#[cfg(test)]
mod tests {
    use super::*;

    fn peaks(low: f64, high: f64, function: fn(f64) -> f64) -> Vec<Peak> {
        let sample = &mut |u: &[f64], out: &mut Vec<f64>| {
            out.extend(u.iter().map(|&u| function(u)));
            Ok(())
        };
        scan(Bounds { low, high }, SAMPLES, 1e-9, sample).unwrap()
    }

    #[test]
    fn a_peak_on_a_slope_and_a_faint_pole_are_found() {
        let Bounds { low, high } =
            peaks(0.0, 1.0, |u| (3.0 * u).exp() + 0.1 * (-((u - 0.3) / 2e-4).powi(2)).exp())[0].place;
        assert!(low < 0.3 && 0.3 < high && high - low < 1e-3);
        let pole = peaks(-30.0, 1.0, |u| u / (1e-8 + u))[0];
        assert!(pole.share == 1.0 && pole.place.high < 0.0 && pole.place.low > -2e-8);
    }

    #[test]
    fn the_steps_that_rounding_makes_in_a_tail_are_no_poles() {
        for middle in [273.52, 273.524, 273.55, 273.6] {
            let sample = &mut |u: &[f64], out: &mut Vec<f64>| {
                out.extend(u.iter().map(|u| 0.16 * (1.0 + ((u - middle) / 0.02).tanh())));
                Ok(())
            };
            assert!(poles(Bounds { low: 273.15, high: 273.32 }, sample).unwrap().is_empty(), "{middle}");
        }
    }

    #[test]
    fn a_top_hat_of_any_width_is_found() {
        for count in [SAMPLES, 3 * SAMPLES] {
            for width in (0..120).map(|i| 1.04f64.powi(i) / RANGE_PARTS) {
                let low = 0.3 + (1e3 * width).sin().abs() / 10.0;
                let sample = &mut |u: &[f64], out: &mut Vec<f64>| {
                    out.extend(u.iter().map(|u| f64::from((low..low + width).contains(u))));
                    Ok(())
                };
                assert!(!scan(Bounds { low: 0.0, high: 1.0 }, count, 1e-9, sample).unwrap().is_empty(), "{width}");
            }
        }
    }

    #[test]
    fn jumps_kinks_roots_and_rounding_are_no_peaks() {
        let functions: [fn(f64) -> f64; 4] =
            [|u| u + f64::from(u > 0.3), |u| (u - 0.3).abs(), f64::sqrt, |u| u / (1e-5 + u)];
        assert!(functions.into_iter().all(|function| peaks(0.0, 1.0, function).is_empty()));
        assert!(peaks(300.0, 300.000_01, |u| 7.0 * (u / 300.0 - 1.0)).is_empty());
    }
}
