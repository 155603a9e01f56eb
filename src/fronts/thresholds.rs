//! Finds the values of `u` at which a callback jumps, has a kink, or lets a front form.

use super::layout::Branch;
use super::medium::{Layer, Medium, Site};
use crate::elements::{Bounds, Equations};
use crate::error::{Error, Result};
use crate::limits;
use crate::numerics::{EPS, peak};
use crate::search::{RANGE_PARTS, ROUNDINGS, find_with_rounding};

/// The samples in a range. They meet every feature in a part of it that is half as long.
const SAMPLES: usize = 2 * RANGE_PARTS as usize + 97;
/// A fourth difference stands out if it is this many times those that lie some samples away on both sides.
const PROMINENCE: f64 = 30.0;
const REACH: usize = 6;
/// A threshold within this share of the range from a round number is that number, and two so near are one.
const SAME: f64 = 1e-11;
/// The part of a scanned range down to which it is scanned again, toward the one value that a component starts with.
pub const FINEST_PART: f64 = 1e-5;
/// Powers of `u` are measured at this share of the range from a threshold, and at a multiple of that.
const NEAR: f64 = 1e-7;
const FURTHER: f64 = 16.0;
/// A lower power than this is 0.
const LEAST_POWER: f64 = 0.02;
/// Where a side stores nothing, a front is still moved by this share of the usual width.
const LEAST_THINNING: f64 = 1e-3;
/// Each stretch that stands out is searched for so many singular points.
const MOST_IN_STRETCH: usize = 6;

#[derive(Clone, Copy, Debug, PartialEq, PartialOrd)]
pub enum Kind {
    /// The edge of a feature that is smooth, but narrow in `u`.
    Window,
    /// A callback jumps or has a kink.
    Kink,
    /// A sink that is not Lipschitz takes `u` there in a finite time, and holds it.
    Sink,
    /// The storage jumps.
    Latent,
    /// The diffusivity vanishes.
    Degenerate,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Threshold {
    pub value: f64,
    pub kind: Kind,
    /// The nearest values below and above at which the callbacks are on that side's branch.
    pub sides: [f64; 2],
    /// On each side, the power with which `k` vanishes, per power of the slope in the flux. Then the power of the map at a front.
    pub powers: [f64; 2],
    pub maps: [f64; 2],
    /// Whether the value itself stores what the upper side does.
    pub belongs_above: bool,
    /// The mean slope of the storage beside it.
    pub capacity: f64,
    /// The slope of the storage just below and just above it, and its jump over the range that was scanned.
    pub slopes: [f64; 2],
    pub jump: f64,
}

impl Threshold {
    pub fn can_rest(&self) -> bool {
        matches!(self.kind, Kind::Sink | Kind::Degenerate)
    }

    /// Whether it stores far more than its surroundings, as a jump or in a band that starts here.
    pub fn holds_heat(&self) -> bool {
        self.kind == Kind::Latent || (0..2).any(|side| self.exchange(side) > 2.0)
    }

    /// The change of `u` on the other side that stores as much as a unit on this one.
    pub fn exchange(&self, side: usize) -> f64 {
        let [own, other] = [side, 1 - side].map(|side| self.slopes[side] + self.capacity);
        if self.kind == Kind::Kink && other > 0.0 { own / other } else { 1.0 }
    }

    /// The share of a width by which a front may be moved, if that is to store no more than moving a smooth profile would.
    pub fn thinning(&self) -> f64 {
        let share = self.slopes[0].min(self.slopes[1]) / (self.capacity + self.jump);
        if self.can_rest() || share.is_nan() { 1.0 } else { share.clamp(LEAST_THINNING, 1.0) }
    }
}

/// The number with the fewest digits within some distance of a value.
fn rounded(value: f64, within: f64) -> f64 {
    let short = (0..17).filter_map(|digits| format!("{value:.digits$e}").parse().ok());
    [0.0].into_iter().chain(short).find(|short| (short - value).abs() <= within).unwrap_or(value)
}

/// The first and last sample of each stretch on which a function is not smooth, by more than some share of its size.
fn rough_stretches(values: &[f64], rounding: f64, faintest: f64) -> Vec<[usize; 2]> {
    let fourth = |five: &[f64]| {
        let noise = ROUNDINGS * (EPS * peak(five) + rounding * (five[4] - five[0]).abs());
        [(five[0] - 4.0 * (five[1] + five[3]) + 6.0 * five[2] + five[4]).abs(), noise, peak(five)]
    };
    let differences: Vec<[f64; 3]> = values.windows(5).map(fourth).collect();
    // A formula that cancels has more noise than rounding explains. A quarter of the relative differences reach that.
    let mut relative: Vec<f64> = differences.iter().map(|own| (own[0] / own[2]).max(0.0)).collect();
    let usual = *relative.select_nth_unstable_by(3 * differences.len() / 4, f64::total_cmp).1;
    let floor = faintest * peak(values);
    let mut stretches: Vec<[usize; 2]> = Vec::new();
    for (i, &[difference, noise, size]) in differences.iter().enumerate() {
        let around = |first: usize| {
            differences.get(first..first.wrapping_add(3)).map(|near| peak(&[near[0][0], near[1][0], near[2][0]]))
        };
        let beside =
            [around(i.wrapping_sub(REACH + 2)), around(i + REACH)].into_iter().flatten().fold(f64::INFINITY, f64::min);
        if difference > PROMINENCE * (beside + noise).max(usual * size) + floor {
            match stretches.last_mut() {
                Some(last) if last[1] + REACH >= i => last[1] = i + 4,
                _ => stretches.push([i, i + 4]),
            }
        }
    }
    stretches
}

struct Scan<'s> {
    medium: &'s Medium<'s, 's>,
    site: &'s Site<'s>,
    /// The values that callbacks may be shown.
    range: Bounds,
}

impl Scan<'_> {
    fn width(&self) -> f64 {
        self.range.high - self.range.low
    }

    /// Whether there is anything to scan.
    fn has_width(&self) -> bool {
        self.medium.equations.has_parts() && self.width() > ROUNDINGS.powi(3) * EPS * self.range.high.abs()
    }

    /// Whether a candidate is a known threshold. Beside a singular point, a callback may look like a narrow feature.
    fn is_same(&self, known: &Threshold, value: f64, kind: Option<Kind>) -> bool {
        let is_beside = kind == Some(Kind::Window) && known.kind != Kind::Window;
        (known.value - value).abs() <= if is_beside { self.beside() } else { NEAR * self.width() }
    }

    /// The distance within which a rough point shows in the samples.
    fn beside(&self) -> f64 {
        self.width() * (4 * REACH) as f64 / SAMPLES as f64
    }

    /// The round number beside a located point. It must not lie across a jump, which would magnify the move.
    fn rounded(&self, located: f64) -> Result<f64> {
        let rounding = ROUNDINGS * EPS * (located.abs() + self.width() / RANGE_PARTS);
        let reach = SAME * self.width() + rounding;
        let round = rounded(located, reach);
        let around = [-reach, -rounding, rounding, reach].map(|offset| self.range.clamp(located + offset));
        let jumps = |&[before, below, above, after]: &[f64; 4]| {
            let beside = (below - before).abs() + (after - above).abs();
            (above - below).abs() > FURTHER * beside + ROUNDINGS * EPS * peak(&[below, above])
        };
        let is_jump = round != 0.0 && self.medium.curves(self.site, &around)?.all.as_chunks().0.iter().any(jumps);
        Ok(if is_jump { rounded(located, rounding) } else { round })
    }

    /// The jumps and kinks of one column between two values.
    fn singular_points(&self, column: usize, bracket: [f64; 2]) -> Result<Vec<f64>> {
        let mut found = Vec::new();
        let mut brackets = vec![bracket];
        while let Some([low, high]) = brackets.pop().filter(|_| found.len() < MOST_IN_STRETCH) {
            let located = find_with_rounding([0.0, high - low], EPS * low.abs().max(high.abs()), |offsets| {
                let all = self.medium.curves(self.site, &offsets.map(|offset| (low + offset).min(high)))?.all;
                Ok(all.as_chunks().0[column])
            })?;
            let clearance = NEAR.sqrt() * (bracket[1] - bracket[0]);
            if let Some(at) = located.map(|point| low + point.at) {
                let is_clear = |edge: f64| bracket.contains(&edge) || (at - edge).abs() > clearance;
                if is_clear(low) && is_clear(high) {
                    found.push(at);
                    brackets.extend([[low, at - clearance], [at + clearance, high]].into_iter().filter(|[a, b]| a < b));
                }
            }
        }
        Ok(found)
    }

    /// The places at which some callback is not smooth, or stops being valid.
    fn candidates(&self, faintest: f64) -> Result<Vec<(f64, Kind)>> {
        let at = |i: usize| self.range.clamp(self.range.low + self.width() * i as f64 / (SAMPLES - 1) as f64);
        let curves = self.medium.curves(self.site, &limits::collect((0..SAMPLES).map(at))?)?;
        let rounding = EPS * self.range.low.abs().max(self.range.high.abs()) * SAMPLES as f64 / self.width();
        let mut found = Vec::new();
        for (column, values) in curves.all.chunks(SAMPLES).enumerate() {
            for stretch in rough_stretches(values, rounding, faintest) {
                let points = self.singular_points(column, stretch.map(at))?;
                if points.is_empty() && stretch[0] > 0 && stretch[1] < SAMPLES - 1 {
                    found.extend(stretch.map(|i| (at(i), Kind::Window)));
                }
                found.extend(points.into_iter().map(|value| (value, Kind::Kink)));
            }
        }
        let is_valid = |i: usize| (curves.conductivity[i] + curves.source[i]).is_finite();
        for i in (1..SAMPLES).filter(|&i| is_valid(i) != is_valid(i - 1)) {
            let [mut valid, mut invalid] = if is_valid(i) { [at(i), at(i - 1)] } else { [at(i - 1), at(i)] };
            for _ in 0..f64::MANTISSA_DIGITS {
                let middle = 0.5 * (valid + invalid);
                let own = self.medium.curves(self.site, &[middle])?;
                *(if (own.conductivity[0] + own.source[0]).is_finite() { &mut valid } else { &mut invalid }) = middle;
            }
            found.push((valid, Kind::Kink));
        }
        Ok(found)
    }

    /// What happens at a value, which is at least of some kind if that is given.
    fn describe(&self, located: f64, least: Option<Kind>) -> Result<Option<Threshold>> {
        let value = self.rounded(located)?;
        let slack = (value - located).abs() + 8.0 * EPS * (value.abs() + self.width() / RANGE_PARTS);
        let near = (NEAR * self.width()).max(NEAR.sqrt() * EPS.sqrt() * value.abs());
        let mut found = Threshold {
            value,
            kind: least.unwrap_or(Kind::Window),
            sides: [value - slack, value + slack],
            powers: [0.0; 2],
            maps: [0.0; 2],
            belongs_above: false,
            capacity: 0.0,
            slopes: [0.0; 2],
            jump: 0.0,
        };
        let mut kind = least;
        let mut stored = [f64::NAN; 3];
        for (side, sign) in [-1.0, 1.0].into_iter().enumerate() {
            let far = self.range.clamp(value + sign * 0.5 * self.width());
            if sign * (far - value) <= FURTHER * near {
                found.sides[side] = value;
                continue;
            }
            let own = self.medium.curves(
                self.site,
                &[value, found.sides[side], value + sign * near, value + sign * FURTHER * near, far],
            )?;
            let power = |near: f64, further: f64| {
                let measured = (further / near).ln() / FURTHER.ln();
                let round = (100.0 * measured).round() / 100.0;
                if (measured - round).abs() < 10.0 * FURTHER * NEAR { round } else { measured }
            };
            let [k, theta, s] = [&own.conductivity, &own.storage, &own.source];
            let of_k = power(k[2], k[3]);
            // A conductivity may also go as a power of the slope, as that of ice does.
            let steep = |factor: f64| Site { slope: factor * self.site.slope, ..*self.site };
            let mut of_slope = 0.0;
            if of_k > LEAST_POWER && k[1] <= k[2] * (FURTHER * slack / near).powf(of_k) {
                let at = |factor: f64| {
                    Ok::<_, Error>(self.medium.curves(&steep(factor), &[value + sign * near])?.conductivity[0])
                };
                of_slope =
                    Some(power(at(NEAR.recip())?, at(FURTHER / NEAR)?)).filter(|&power| power > -1.0).unwrap_or(0.0);
                found.powers[side] = of_k / (1.0 + of_slope);
            }
            let rise = |i: usize| theta[i] - theta[1];
            let is_resolved = rise(2).abs() > ROUNDINGS.powi(2) * EPS * theta[1].abs();
            let of_storage = if is_resolved { power(rise(2), rise(3)) } else { 1.0 };
            let of_storage = if (of_storage - 1.0).abs() > 0.1 { of_storage } else { 1.0 };
            found.maps[side] = found.powers[side] + 1.0 - of_storage / (1.0 + of_slope);
            if found.maps[side] > LEAST_POWER {
                kind = Some(Kind::Degenerate);
            } else if sign * s[2] < 0.0
                && s[0] == 0.0
                && power(s[2], s[3]) < 1.0 - LEAST_POWER
                && kind < Some(Kind::Sink)
            {
                kind = Some(Kind::Sink);
            }
            found.capacity = found.capacity.max((rise(4) / (far - value)).abs());
            found.slopes[side] = if is_resolved { (rise(2) / near).abs() } else { 0.0 };
            (stored[2], stored[side]) = (theta[0], theta[1]);
            let jump = (theta[1] - theta[0]).abs();
            if jump > FURTHER * (theta[3] - theta[2]).abs() + ROUNDINGS * EPS * theta[0].abs()
                && kind < Some(Kind::Latent)
            {
                kind = Some(Kind::Latent);
            }
        }
        if kind == Some(Kind::Latent) {
            found.jump = ((stored[1] - stored[0]).abs() / self.width()).max(0.0);
        }
        let gap = |side: usize| Some((stored[side] - stored[2]).abs()).filter(|gap| !gap.is_nan());
        found.belongs_above = match (gap(0), gap(1)) {
            (Some(below), Some(above)) => above < below,
            (None, _) => kind != Some(Kind::Latent),
            (_, None) => kind == Some(Kind::Latent),
        };
        Ok(kind.map(|kind| Threshold { kind, ..found }))
    }
}

impl Layer {
    /// The branch of a component that has a value. It rests if that is so near a threshold at which it can.
    pub fn branch_of(&self, component: usize, u: f64, near: f64) -> Branch {
        let all = &self.thresholds[component];
        let is_below = |own: &Threshold| match own.kind == Kind::Latent && (u - own.value).abs() <= near {
            true => own.belongs_above,
            false => own.value < u,
        };
        let resting = all.iter().position(|own| own.can_rest() && (u - own.value).abs() <= near);
        resting.map_or(Branch::Above(all.partition_point(is_below)), Branch::Resting)
    }

    /// The thresholds in a small part of the scanned range that were too fine for that scan.
    pub fn finer_thresholds(&self, medium: &Medium, site: &Site, part: Bounds) -> Result<Vec<Threshold>> {
        let whole = self.scanned[site.component];
        let range = Bounds { low: whole.clamp(part.low), high: whole.clamp(part.high) };
        let scan = Scan { medium, site, range };
        let mut found: Vec<Threshold> = Vec::new();
        if medium.equations.model.interval.narrowest.is_smooth() || !scan.has_width() {
            return Ok(found);
        }
        // A formula that cancels is noisy on so small a range, and a true feature is as high there as on any other.
        let mut candidates = scan.candidates(EPS.sqrt())?;
        candidates.sort_by_key(|&(_, kind)| kind == Kind::Window);
        for (value, kind) in candidates {
            let mut known = self.thresholds[site.component].iter().chain(&found);
            // A coarser scan has placed its thresholds less exactly, and has found the edges of smooth features elsewhere.
            let slack = (SAME * (whole.high - whole.low)).max(if kind == Kind::Window { scan.beside() } else { 0.0 });
            let is_earlier = self.thresholds[site.component].iter().any(|other| (other.value - value).abs() <= slack);
            if !is_earlier && !known.any(|other| scan.is_same(other, value, Some(kind))) {
                found.extend(scan.describe(value, Some(kind))?);
            }
        }
        Ok(found)
    }

    /// Scans ever more finely toward a component's one known value, as nothing tells yet how far it will go.
    pub fn scan_toward(&mut self, medium: &Medium, site: &Site, value: f64) -> Result<()> {
        let Bounds { low, high } = self.scanned[site.component];
        let shares = std::iter::successors(Some(0.25), |share| Some(0.5 * share));
        for reach in shares.take_while(|&share| share > FINEST_PART).map(|share| share * (high - low)) {
            for found in self.finer_thresholds(medium, site, Bounds { low: value - reach, high: value + reach })? {
                let known = &mut self.thresholds[site.component];
                known.insert(known.partition_point(|other| other.value < found.value), found);
            }
        }
        Ok(())
    }

    /// Adds the thresholds of a site's component in a range that holds the one scanned before. Returns how many of the new
    /// ones lie below that. A callback may refuse values beyond those that are `known`, and only those are then scanned.
    pub fn scan(&mut self, medium: &Medium, site: &Site, [range, known]: [Bounds; 2]) -> Result<usize> {
        let mut scanned = self.clone();
        let before = self.scanned[site.component];
        match scanned.scan_all(medium, site, before.including([range.low, range.high])) {
            Err(Error::CallbackFailed(_)) if range != known => {
                self.scan_all(medium, site, before.including([known.low, known.high]))
            }
            result => result.inspect(|_| *self = scanned),
        }
    }

    fn scan_all(&mut self, medium: &Medium, site: &Site, range: Bounds) -> Result<usize> {
        let model = medium.equations.model;
        let stated = Equations::stated_bounds(model, site.component);
        let range = Bounds { low: stated.clamp(range.low), high: stated.clamp(range.high) };
        let before = std::mem::replace(&mut self.scanned[site.component], range);
        let scan = Scan { medium, site, range };
        if !scan.has_width() {
            return Ok(0);
        }
        let mut candidates: Vec<(f64, Option<Kind>)> = Vec::new();
        if !model.interval.narrowest.is_smooth() {
            candidates.extend(scan.candidates(ROUNDINGS * EPS)?.into_iter().map(|(value, kind)| (value, Some(kind))));
        }
        let zero = (range.excess(0.0) <= NEAR * scan.width()).then_some(0.0).filter(|&zero| stated.excess(zero) == 0.0);
        candidates.extend(zero.into_iter().chain([range.low, range.high]).map(|value| (value, None)));
        candidates.sort_by_key(|&(_, kind)| kind == Some(Kind::Window));

        let known = &mut self.thresholds[site.component];
        let mut below = 0;
        for (value, least) in candidates {
            let same = known.iter().position(|other| scan.is_same(other, value, least));
            // One at the edge of the last range was seen from one side.
            let was_at_edge = |&place: &usize| [before.low, before.high].contains(&known[place].value);
            if let Some(place) = same.filter(was_at_edge) {
                known[place] = scan.describe(known[place].value, Some(known[place].kind))?.unwrap_or(known[place]);
            } else if same.is_none()
                && !(before.low < value && value < before.high)
                && let Some(found) = scan.describe(value, least)?
            {
                below += usize::from(found.value <= before.low && before.low <= before.high);
                known.insert(known.partition_point(|other| other.value < found.value), found);
            }
        }
        Ok(below)
    }

    /// Chooses what is subtracted from the storage of a site's component.
    pub fn choose_reference(&mut self, medium: &Medium, site: &Site) -> Result<()> {
        let at_rest = self.thresholds[site.component].iter().find(|threshold| threshold.can_rest());
        let value = at_rest.map_or(site.u[site.component], |threshold| threshold.value);
        let stored = medium.curves(site, &[value])?.storage[0];
        self.reference[site.component] = if stored.is_finite() { stored } else { 0.0 };
        Ok(())
    }
}
