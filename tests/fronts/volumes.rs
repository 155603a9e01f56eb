//! Explicit finite volumes for `theta_t + flux_x = 0`. They are conservative and monotone, so they converge through any front.

/// The mean of `theta` in each cell after some time. `flux` gives that between two cells of a width from their `theta`. Beyond
/// an end there is none. No diffusivity is above `fastest`.
pub fn march(
    mut theta: Vec<f64>,
    [length, duration, fastest]: [f64; 3],
    flux: impl Fn(f64, [Option<f64>; 2], f64) -> f64,
) -> Vec<f64> {
    let width = length / theta.len() as f64;
    let steps = (4.0 * fastest * duration / (width * width)).ceil();
    let mut fluxes = vec![0.0; theta.len() + 1];
    for _ in 0..steps as usize {
        for (face, own) in fluxes.iter_mut().enumerate() {
            *own = flux(face as f64 * width, [face.wrapping_sub(1), face].map(|cell| theta.get(cell).copied()), width);
        }
        theta
            .iter_mut()
            .zip(fluxes.windows(2))
            .for_each(|(theta, pair)| *theta -= duration / steps * (pair[1] - pair[0]) / width);
    }
    theta
}

/// The means of a function over so many cells.
pub fn means(cells: usize, length: f64, function: impl Fn(&[f64]) -> Vec<f64>) -> Vec<f64> {
    const POINTS: usize = 200;
    let x: Vec<f64> = (0..cells * POINTS).map(|i| length * (i as f64 + 0.5) / (cells * POINTS) as f64).collect();
    function(&x).chunks(POINTS).map(|cell| cell.iter().sum::<f64>() / POINTS as f64).collect()
}

/// The mean distance between two lists.
pub fn distance(first: &[f64], second: &[f64]) -> f64 {
    first.iter().zip(second).map(|(a, b)| (a - b).abs()).sum::<f64>() / first.len() as f64
}
