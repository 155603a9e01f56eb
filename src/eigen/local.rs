//! The errors that each panel makes in an eigenfunction.

use crate::error::Result;
use crate::limits;

/// The size of a function on one panel, and the errors that the panel makes in it.
#[derive(Clone, Copy, Default)]
pub struct LocalFunction {
    pub size: f64,
    pub truncation: f64,
    pub rounding: f64,
}

/// The relative error that splitting each panel could remove, and the relative error that the tails make in all.
///
/// Outside the panels on which it oscillates, a function is a product of factors, one from each panel. A relative error
/// in one is then carried outward, and counts as much as the function's largest value from there on.
pub fn relative_errors(panels: &[LocalFunction], oscillates: impl Fn(usize) -> bool) -> Result<(Vec<f64>, f64)> {
    let count = panels.len();
    let largest = (0..count).max_by(|&i, &j| panels[i].size.total_cmp(&panels[j].size)).unwrap_or(0);
    let first = (0..count).find(|&number| oscillates(number)).unwrap_or(largest);
    let last = (0..count).rfind(|&number| oscillates(number)).unwrap_or(largest);
    let peak = panels[first..=last].iter().fold(f64::MIN_POSITIVE, |peak, panel| panel.size.max(peak));
    let mut weights = limits::filled(peak.recip(), count)?;
    let mut in_tails = 0.0;
    for tail in [&mut (0..first) as &mut dyn Iterator<Item = usize>, &mut (last + 1..count).rev()] {
        let mut outward = 0f64;
        for number in tail.filter(|&number| panels[number].size > 0.0) {
            let panel = &panels[number];
            outward = outward.max(panel.size);
            weights[number] = (outward / peak).min(1.0) / panel.size.max(f64::MIN_POSITIVE);
            in_tails += weights[number] * panel.truncation;
        }
    }
    let removable =
        panels.iter().zip(weights).map(|(panel, weight)| weight * (panel.truncation - panel.rounding).max(0.0));
    Ok((limits::collect(removable)?, in_tails))
}
