//! The one rule for thin layers.

/// The powers of e by which a free solution of `-u'' + peclet u' + damkohler u = 0` decays along a unit length. With a
/// panel's own numbers, it is the panel's width over the thickness of the layer at its start.
///
/// A flow toward the start (`peclet < 0`) thins that layer, and one away from it spreads it out.
#[inline(always)]
pub fn layer_decay(peclet: f64, damkohler: f64) -> f64 {
    let root = (0.25 * peclet * peclet + damkohler).max(0.0).sqrt();
    if peclet > 0.0 { damkohler / (root + 0.5 * peclet) } else { root - 0.5 * peclet }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_decay_is_a_root_of_the_characteristic_equation() {
        assert_eq!(
            [(0.0, 9.0), (-5.0, 0.0), (3.0, 4.0), (1e10, 2e10)].map(|(pe, da)| layer_decay(pe, da).round()),
            [3.0, 5.0, 1.0, 2.0]
        );
    }
}
