//! Writes the constant tables of `numerics::Basis` as Rust source.

use super::rules::{
    Series, antiderivative, cardinals, combine, derivative, divide, legendre, nodal, nodes, slice, value, wide,
};

/// The source of `static BASIS_<count>`.
pub fn source(count: usize) -> String {
    let t = nodes(count);
    let legendre = legendre(count);
    let weight =
        |q: usize| divide(wide(2.0), (wide(1.0) - t[q] * t[q]) * value(&derivative(&legendre[count]), t[q]).powi(2));
    let hats = [-0.5, 0.5].map(|slope| vec![wide(0.5), wide(slope)]);
    let bubbles = (2..count).map(|k| combine(&legendre[k], wide(-1.0), &legendre[k - 2]));
    let modes: Vec<Series> = hats.into_iter().chain(bubbles).collect();
    let slopes: Vec<Series> = modes.iter().map(|mode| derivative(mode)).collect();
    let cardinals = cardinals(&t);
    let primitives: Vec<Series> = cardinals.iter().map(|cardinal| antiderivative(cardinal)).collect();
    // Column `j` of a table holds `entry(j, i)` for each `i`.
    // Inside a `Nodal`, no load of a vector from it straddles two cache lines.
    let table = |entry: &dyn Fn(usize, usize) -> _| {
        format!("&{}.0", nodal((0..count * count).map(|n| entry(n / count, n % count))))
    };
    let projection = |q: usize, k: usize| {
        if k < 2 { wide(0.0) } else { weight(q) * value(&derivative(&legendre[k - 1]), t[q]) * -0.5 }
    };
    format!(
        "static BASIS_{count}: Basis = Basis {{ nodes: {}, weights: {}, values: {}, slopes: {}, test_values: {}, \
         test_slopes: {}, projection: {}, series: {}, integrate: {}, extrapolate: [{}, {}] }};\n",
        slice(t.iter().copied()),
        slice((0..count).map(weight)),
        table(&|k, q| value(&modes[k], t[q])),
        table(&|k, q| value(&slopes[k], t[q])),
        table(&|q, k| value(&modes[k], t[q])),
        table(&|q, k| -value(&slopes[k], t[q])),
        table(&projection),
        table(&|q, k| cardinals[q][k]),
        table(&|j, q| value(&primitives[j], t[q]) - value(&primitives[j], wide(-1.0))),
        slice(cardinals.iter().map(|cardinal| value(cardinal, wide(-1.0)))),
        slice(cardinals.iter().map(|cardinal| value(cardinal, wide(1.0)))),
    )
}
