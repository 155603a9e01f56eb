//! The points that meet every feature as wide as the resolution.

use crate::error::{Number, Result, fail};
use crate::grid::{Interval, Narrowest, Span};
use crate::limits;
use crate::numerics::EPS;

/// By default, the narrowest feature is this share of a finite interval.
const INTERVAL_SHARE: f64 = 1e-3;
/// Toward an end it is this share of its distance.
const END_SHARE: f64 = 0.1;
/// On an infinite interval it is this share of its distance.
const FAR_SHARE: f64 = 0.01;
/// Those distances start at this share of the interval, or of its scale.
pub const NEAREST_FEATURE: f64 = 1e-7;
/// They end at 10,000 scales. A scale is less than two units.
const FARTHEST: f64 = 2.05e4;
/// The narrowest feature in `u` is one of so many parts of its range.
pub const RANGE_PARTS: f64 = 2000.0;
/// A step is this share of the narrowest feature, whose own width changes over the step.
pub const STEP_SHARE: f64 = 0.98;
/// The first point is this share of a step from the edge. The golden section keeps it off round numbers.
pub const OFFSET: f64 = 0.618_033_988_749_895;

/// The rising distances on a span. There are none if the callbacks were declared smooth.
pub fn lattice(interval: &Interval, span: &Span) -> Result<Vec<f64>> {
    match interval.narrowest.width / interval.unit {
        f64::INFINITY => Ok(Vec::new()),
        0.0 if interval.is_finite() => on_finite(interval, span, INTERVAL_SHARE * interval.length),
        0.0 => on_infinite(interval, span, f64::INFINITY),
        width if interval.is_finite() => on_finite(interval, span, width),
        width => on_infinite(interval, span, width),
    }
}

/// The settings that meet the features of all of some intervals, which have the same ends.
pub fn finest<'i>(intervals: impl Iterator<Item = &'i Interval>) -> Option<Narrowest> {
    let width = |interval: &Interval| match interval.narrowest.width {
        0.0 => (INTERVAL_SHARE * (interval.b - interval.a)).min(f64::MAX),
        width => width,
    };
    intervals.min_by(|a, b| width(a).total_cmp(&width(b))).map(|interval| interval.narrowest)
}

fn on_finite(interval: &Interval, span: &Span, width: f64) -> Result<Vec<f64>> {
    let length = interval.length;
    let nearest = NEAREST_FEATURE * length;
    let share = STEP_SHARE * interval.narrowest.share;
    let origin = interval.distance(span.end, interval.narrowest.origin);
    let step = |distance: f64| {
        let beside_end = END_SHARE * distance.min(length - distance).max(nearest);
        let beside_origin = FAR_SHARE * (distance - origin).abs().max(nearest);
        share * width.min(beside_end).min(beside_origin)
    };
    let mut points = with_room(span.width() / (share * width))?;
    let mut distance = (span.outer + OFFSET * step(span.outer)).max((1.0 - 0.5 * END_SHARE * OFFSET) * nearest);
    // Most steps are equal, and are made without waiting for each other.
    let even = share * width;
    let last_even = if origin.is_infinite() { span.inner.min(length - width / END_SHARE) } else { 0.0 };
    while distance < span.inner.min(length - 0.5 * nearest) {
        let own = step(distance);
        let count = if own == even { ((last_even - distance) / even).max(1.0) as i32 } else { 1 };
        points.extend((0..count).map(|i| distance + f64::from(i) * own));
        distance += f64::from(count) * own;
    }
    Ok(points)
}

fn on_infinite(interval: &Interval, span: &Span, width: f64) -> Result<Vec<f64>> {
    let is_infinite = interval.infinite[span.end.index()];
    // The distance in `x` from the finite end or from the centre, in units.
    let reach = |distance: f64| match (is_infinite, interval.is_line()) {
        (false, _) => distance / (1.0 - distance),
        (true, false) => (1.0 - distance) / distance,
        (true, true) => (1.0 - 2.0 * distance).abs() / (distance * (1.0 - distance)),
    };
    let share = STEP_SHARE * interval.narrowest.share;
    let origin = interval.narrowest.origin;
    let has_other_origin = origin.is_finite() && origin != interval.centre;
    let step = |distance: f64| {
        let mut reach = reach(distance);
        if has_other_origin {
            reach = reach.min((interval.position(span.end, distance) - origin).abs() / interval.unit);
        }
        let in_x = share * width.min(FAR_SHARE * reach.max(NEAREST_FEATURE));
        (in_x * interval.compression(span.end, distance)).max(EPS * distance)
    };
    let first = span.outer.max(if is_infinite { FARTHEST.recip() } else { (1.0 - FAR_SHARE) * NEAREST_FEATURE });
    let mut points = Vec::new();
    if first < span.inner {
        points = with_room((reach(first) - reach(span.inner)).abs() / (share * width))?;
        let distances = std::iter::successors(Some(first + OFFSET * step(first)), |&last| Some(last + step(last)));
        points.extend(distances.take_while(|&distance| distance < span.inner));
    }
    Ok(points)
}

/// A list with room for the points that a resolution asks for.
fn with_room(widths: f64) -> Result<Vec<f64>> {
    if widths > limits::MAX_SEARCH_POINTS as f64 {
        fail!(
            Limit,
            "The search for narrow features would need {:.2} points, and the limit is {}. Give Problem::set_resolution a \
             larger length, and name narrower features with Problem::set_breakpoints.",
            Number(widths),
            limits::MAX_SEARCH_POINTS
        );
    }
    let graded = (INTERVAL_SHARE / NEAREST_FEATURE).ln() / END_SHARE;
    limits::with_capacity((widths + 2.0 * graded) as usize)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::grid::{End, Joint};

    /// The `x` of the lattice on both halves, rising.
    fn positions(interval: &Interval) -> Vec<f64> {
        let half = |end: End| {
            let span = Span::new(end, 0.0, 0.5 * interval.length, 1.0, Joint::Smooth);
            lattice(interval, &span).unwrap().into_iter().map(move |distance| interval.position(end, distance))
        };
        half(End::Left).chain(half(End::Right).rev()).collect()
    }

    fn is_met(x: &[f64], centre: f64, width: f64) -> bool {
        x.get(x.partition_point(|&x| x <= centre - 0.5 * width)).is_some_and(|&x| x < centre + 0.5 * width)
    }

    #[test]
    fn every_feature_of_the_promised_width_holds_a_point() {
        let finite = positions(&Interval::new(2.0, 5.0).unwrap());
        let half_line = positions(&Interval::unbounded(0.0, f64::INFINITY, 1.99));
        let line = positions(&Interval::unbounded(f64::NEG_INFINITY, f64::INFINITY, 1.0));
        for share in (0..=20_000).map(|i| f64::from(i) / 20_000.0) {
            let distance = 3.0 * 1e-7 * 4.9e6f64.powf(share);
            let width = f64::min(0.1 * distance, 3e-3);
            assert!(is_met(&finite, 2.0 + distance, width) && is_met(&finite, 5.0 - distance, width), "{distance}");
            let reach = 1e-7 * 1e11f64.powf(share);
            // The edge between the halves is a test point too.
            let is_at_edge = (1.99 * reach - 1.0).abs() < 0.01;
            assert!(is_at_edge || is_met(&half_line, 1.99 * reach, 0.0199 * reach), "{reach}");
            assert!(is_met(&line, reach, 0.01 * reach) && is_met(&line, -reach, 0.01 * reach), "{reach}");
        }
        assert!(finite.len() < 1300);
    }
}
