//! Writes the constant tables of `numerics::Radau` as Rust source.

use super::rules::{Series, cardinals, combine, derivative, legendre, slice, value, wide};
use num_complex::Complex64 as Complex;
use twofloat::TwoFloat as Wide;

/// Iterations that settle the roots of these small polynomials to rounding.
const ITERATIONS: usize = 200;

/// The roots in (-1, 1] of `P[s] - P[s-1]`, by Newton's method.
fn nodes(polynomial: &Series, stages: usize) -> Vec<Wide> {
    let slope = derivative(polynomial);
    let polish = |start: f64| (0..ITERATIONS).fold(wide(start), |t, _| t - value(polynomial, t) / value(&slope, t));
    let angle = |i: usize| std::f64::consts::TAU * i as f64 / (2 * stages - 1) as f64;
    (0..stages).rev().map(|i| polish(angle(i).cos())).collect()
}

/// The sum of `M^(k)(t) / lambda^(k+1)`, with derivatives by the fraction of the step. It solves `lambda p - p' = M`,
/// so where `M` vanishes at the nodes and `p` at the start, `lambda` is an eigenvalue and `p` its eigenvector.
fn resolvent(polynomial: &Series, lambda: Complex, t: Wide) -> Complex {
    let (mut term, mut factor, mut sum) = (polynomial.clone(), lambda.inv(), Complex::ZERO);
    for _ in 0..polynomial.len() {
        sum += factor * f64::from(value(&term, t));
        term = derivative(&term);
        factor *= 2.0 / lambda;
    }
    sum
}

/// The eigenvalues of the differentiation matrix, by the Durand-Kerner iteration, in rising imaginary part.
fn eigenvalues(polynomial: &Series, stages: usize) -> Vec<Complex> {
    let leading = f64::from(value(polynomial, wide(-1.0)));
    let monic = |lambda: Complex| resolvent(polynomial, lambda, wide(-1.0)) * lambda.powi(stages as i32 + 1) / leading;
    let mut roots: Vec<Complex> = (0..stages).map(|i| Complex::from_polar(stages as f64, 0.5 + i as f64)).collect();
    for i in (0..stages).cycle().take(ITERATIONS * stages) {
        let others: Complex = (0..stages).filter(|&j| j != i).map(|j| roots[i] - roots[j]).product();
        let step = monic(roots[i]) / others;
        roots[i] -= step;
    }
    roots.sort_by(|a, b| a.im.total_cmp(&b.im));
    roots[stages / 2].im = 0.0;
    roots
}

/// Gauss-Jordan elimination with partial pivoting.
fn inverse(matrix: &[Vec<Complex>]) -> Vec<Vec<Complex>> {
    let size = matrix.len();
    let widen = |i: usize| matrix[i].iter().copied().chain((0..size).map(|j| f64::from(i == j).into())).collect();
    let mut rows: Vec<Vec<Complex>> = (0..size).map(widen).collect();
    for k in 0..size {
        let best = (k..size).max_by(|&i, &j| rows[i][k].norm().total_cmp(&rows[j][k].norm())).unwrap_or(k);
        rows.swap(k, best);
        let pivot: Vec<Complex> = rows[k].iter().map(|entry| entry / rows[k][k]).collect();
        for row in &mut rows {
            let multiple = row[k];
            row.iter_mut().zip(&pivot).for_each(|(entry, pivot)| *entry -= multiple * pivot);
        }
        rows[k] = pivot;
    }
    rows.into_iter().map(|row| row[size..].to_vec()).collect()
}

/// The source of `static RADAU_<stages>`.
pub fn source(stages: usize) -> String {
    let legendre = legendre(stages);
    let polynomial = combine(&legendre[stages], wide(-1.0), &legendre[stages - 1]);
    let t = nodes(&polynomial, stages);
    let points: Vec<Wide> = [wide(-1.0)].into_iter().chain(t.iter().copied()).collect();
    let slopes: Vec<Series> = cardinals(&points)[1..].iter().map(|cardinal| derivative(cardinal)).collect();
    let rates = points.iter().flat_map(|&at| slopes.iter().map(move |slope| value(slope, at) * 2.0));

    let roots = eigenvalues(&polynomial, stages);
    let row = |&at: &Wide| {
        roots.iter().map(|&root| resolvent(&polynomial, root, at) / resolvent(&polynomial, root, wide(1.0))).collect()
    };
    let vectors: Vec<Vec<Complex>> = t.iter().map(row).collect();
    let inverse = inverse(&vectors);
    // The real eigenvalue, and one of each conjugate pair, which stands for both.
    let real = stages / 2;
    let lanes = |entry: &dyn Fn(usize) -> Complex, spare: Complex| {
        let lanes: [Complex; 4] = std::array::from_fn(|lane| if lane <= real { entry(real + lane) } else { spare });
        format!("Lanes {{ re: {:?}, im: {:?} }}", lanes.map(|z| z.re), lanes.map(|z| z.im))
    };
    let list = |entry: &dyn Fn(usize, usize) -> Complex| {
        (0..stages).map(|stage| lanes(&|k| entry(stage, k), Complex::ZERO)).collect::<Vec<_>>().join(", ")
    };
    format!(
        "static RADAU_{stages}: Radau = Radau {{ nodes: {}, rates: {}, eigenvalues: {}, to_lanes: &[{}], from_lanes: &[{}] }};\n",
        slice(t.iter().map(|&t| (t + 1.0) * 0.5)),
        slice(rates),
        lanes(&|k| roots[k], roots[real]),
        list(&|stage, k| inverse[k][stage]),
        list(&|stage, k| vectors[stage][k] * if k == real { 1.0 } else { 2.0 }),
    )
}
