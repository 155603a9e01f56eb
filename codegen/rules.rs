//! Writes the constant tables of `numerics::Rule` as Rust source.
//!
//! They are computed in double-double arithmetic, so every entry is correctly rounded: an error in a table repeats in
//! every panel and would not average out. Polynomials are held as Chebyshev coefficients.

use twofloat::TwoFloat as Wide;

pub type Series = Vec<Wide>;

pub fn wide(x: f64) -> Wide {
    Wide::from(x)
}

/// A quotient with one correction step, which brings it to full double-double accuracy.
pub fn divide(a: Wide, b: Wide) -> Wide {
    let first = a / b;
    first + (a - first * b) / b
}

pub fn value(series: &[Wide], t: Wide) -> Wide {
    let (mut next, mut after) = (wide(0.0), wide(0.0));
    for &c in series[1..].iter().rev() {
        (next, after) = (c + t * next * 2.0 - after, next);
    }
    series[0] + t * next - after
}

pub fn derivative(series: &[Wide]) -> Series {
    let mut out = vec![wide(0.0); series.len() + 1];
    for n in (1..series.len()).rev() {
        out[n - 1] = out[n + 1] + series[n] * (2 * n) as f64;
    }
    out[0] *= 0.5;
    out
}

pub fn antiderivative(series: &[Wide]) -> Series {
    let at = |n: usize| series.get(n).map_or(wide(0.0), |&c| if n == 0 { c * 2.0 } else { c });
    (0..=series.len())
        .map(|n| if n == 0 { wide(0.0) } else { divide(at(n - 1) - at(n + 1), wide(2.0 * n as f64)) })
        .collect()
}

/// The series times `(t - root) / divisor`.
pub fn times_linear(series: &[Wide], root: Wide, divisor: Wide) -> Series {
    let mut out = vec![wide(0.0); series.len() + 1];
    for (n, &c) in series.iter().enumerate() {
        out[n] -= c * root;
        out[n + 1] += c * 0.5;
        out[n.abs_diff(1)] += c * 0.5;
    }
    out.into_iter().map(|c| divide(c, divisor)).collect()
}

/// The roots of the Legendre polynomial of this degree, rising, by Newton's method.
pub fn nodes(count: usize) -> Vec<Wide> {
    let polish = |mut t: Wide| {
        for _ in 0..8 {
            let (mut below, mut top) = (wide(1.0), t);
            for n in 1..count {
                let n = n as f64;
                (below, top) = (top, divide(t * top * (2.0 * n + 1.0) - below * n, wide(n + 1.0)));
            }
            t -= top * (t * t - 1.0) / ((t * top - below) * count as f64);
        }
        t
    };
    (0..count).map(|i| polish(wide(-(std::f64::consts::PI * (i as f64 + 0.75) / (count as f64 + 0.5)).cos()))).collect()
}

/// The Lagrange polynomials of these points.
pub fn cardinals(t: &[Wide]) -> Vec<Series> {
    let others = |j: usize| (0..t.len()).filter(move |&i| i != j);
    let cardinal = |j: usize| others(j).fold(vec![wide(1.0)], |product, i| times_linear(&product, t[i], t[j] - t[i]));
    (0..t.len()).map(cardinal).collect()
}

/// The Legendre polynomials up to this degree.
pub fn legendre(degree: usize) -> Vec<Series> {
    let mut all = vec![vec![wide(1.0)], vec![wide(0.0), wide(1.0)]];
    for n in 1..degree {
        let raised = times_linear(&all[n], wide(0.0), divide(wide(n as f64 + 1.0), wide(2.0 * n as f64 + 1.0)));
        all.push(combine(&raised, -divide(wide(n as f64), wide(n as f64 + 1.0)), &all[n - 1]));
    }
    all
}

/// `first + factor * second`, where the second is no longer than the first.
pub fn combine(first: &[Wide], factor: Wide, second: &[Wide]) -> Series {
    first.iter().enumerate().map(|(n, &c)| second.get(n).map_or(c, |&other| c + factor * other)).collect()
}

/// The source of a slice of numbers.
pub fn slice(values: impl IntoIterator<Item = Wide>) -> String {
    format!("&{:?}", values.into_iter().map(f64::from).collect::<Vec<_>>())
}

pub fn nodal(values: impl IntoIterator<Item = Wide>) -> String {
    format!("Nodal({:?})", values.into_iter().map(f64::from).collect::<Vec<_>>())
}

fn matrix(polynomials: &[Series], column: impl Fn(&Series) -> Vec<Wide>) -> String {
    format!("Matrix([{}])", polynomials.iter().map(|p| nodal(column(p))).collect::<Vec<_>>().join(",\n"))
}

/// The source of `static RULE_<count>`.
pub fn source(count: usize) -> String {
    let t = nodes(count);
    let basis = cardinals(&t);
    let primitives: Vec<Series> = basis.iter().map(|p| antiderivative(p)).collect();
    let at_nodes = |p: &Series| t.iter().map(|&t| value(p, t)).collect::<Vec<_>>();
    let edge = |e: Wide| {
        let pinned: Vec<Series> = (0..count).map(|j| times_linear(&basis[j], e, t[j] - e)).collect();
        format!(
            "EdgeRule {{ integrate: {}, differentiate: {}, lift: {}, row_sums: {}, across: {}, extrapolate: {} }}",
            matrix(&primitives, |p| at_nodes(p).into_iter().map(|y| y - value(p, e)).collect()),
            matrix(&pinned, |p| at_nodes(&derivative(p))),
            matrix(&pinned, |p| p[1..].to_vec()),
            nodal(t.iter().map(|&t| pinned.iter().fold(wide(0.0), |sum, p| sum + value(&derivative(p), t)))),
            nodal(pinned.iter().map(|p| value(p, -e))),
            nodal(basis.iter().map(|p| value(p, e))),
        )
    };
    format!(
        "static RULE_{count}: Rule<{count}> = Rule {{ series: {}, antiseries: {}, differentiate: {}, from: [{}, {}], \
         rise: {}, weight: {}, degree_squared: {}, alternating: {} }};\n",
        matrix(&basis, |p| p.clone()),
        matrix(&primitives, |p| p[1..].to_vec()),
        matrix(&basis, |p| at_nodes(&derivative(p))),
        edge(wide(-1.0)),
        edge(wide(1.0)),
        nodal(t.iter().map(|&t| (t + 1.0) * 0.5)),
        nodal(primitives.iter().map(|p| value(p, wide(1.0)) - value(p, wide(-1.0)))),
        nodal((1..=count).map(|n| wide((n * n) as f64))),
        nodal((1..=count).map(|n| wide(if n % 2 == 0 { 1.0 } else { -1.0 }))),
    )
}
