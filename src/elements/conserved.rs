//! Carries the flux across panels that are too stiff to show it.
//!
//! On a very short or very conductive panel, `u` changes by little more than its rounding, and the flux that follows
//! from its slope has few digits. The balance of the panels gives it from a neighbour's with no such loss.

/// What one panel says of the flux times the area, in the direction of `x`.
#[derive(Clone, Copy, Default)]
pub struct Passage {
    /// At its left edge and its right.
    pub edges: [f64; 2],
    /// The error that the rounding of `u` gives both, and the error of their difference.
    pub rounding: f64,
    pub balance_rounding: f64,
    /// What an interface at its right edge adds.
    pub source: f64,
}

/// For each panel, what to add to its flux, and the rounding that is then left.
pub fn corrections(passages: &[Passage]) -> Vec<(f64, f64)> {
    let mut found: Vec<(f64, f64)> = passages.iter().map(|passage| (0.0, passage.rounding)).collect();
    let rightward = (1..passages.len()).map(|panel| (panel - 1, panel));
    for (from, to) in rightward.clone().chain(rightward.rev().map(|(left, right)| (right, left))) {
        let [left, right] = [from.min(to), from.max(to)].map(|panel| &passages[panel]);
        let surplus = left.edges[1] + left.source - right.edges[0];
        let shift = found[from].0 + if from < to { surplus } else { -surplus };
        let rounding = found[from].1 + passages[from].balance_rounding + passages[to].balance_rounding;
        // A larger shift than rounding explains is the error of the balance.
        if rounding < found[to].1 && shift.abs() <= passages[to].rounding + rounding {
            found[to] = (shift, rounding);
        }
    }
    found
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_stiff_panel_takes_its_flux_from_across_an_interface() {
        let passage = |flux: f64, rounding: f64, source: f64| Passage {
            edges: [flux; 2],
            rounding,
            balance_rounding: 0.0,
            source,
        };
        let found = corrections(&[passage(1.25, 0.5, 2.0), passage(3.0, 1e-9, 0.0), passage(2.5, 1.0, 0.0)]);
        assert_eq!(found, [(-0.25, 1e-9), (0.0, 1e-9), (0.5, 1e-9)]);
    }
}
