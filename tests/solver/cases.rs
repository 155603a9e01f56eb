//! The reference problems. Their answers are in reference.txt.

use crate::support::*;
use std::f64::consts::FRAC_1_SQRT_2;

/// Name, problem and tolerance.
pub fn linear() -> Vec<(&'static str, Stated, f64)> {
    vec![
        (
            "paper-1",
            on(-1.0, 1.0).powers(P, 0.5, 0.5).constant(Rhs, -1.0).left(Dirichlet(0.0)).right(Dirichlet(0.0)),
            1e-12,
        ),
        (
            "paper-2",
            on(-1.0, 1.0)
                .powers(P, 0.5, 0.5)
                .function(Rhs, |x| 9.0 * x * x - 3.0)
                .left(Dirichlet(0.0))
                .right(Dirichlet(0.0)),
            1e-12,
        ),
        (
            "paper-3",
            on(-1.0, 1.0)
                .powers(P, 0.5, 0.5)
                .function(Rhs, |x| {
                    ((PI.powi(2) * (1.0 - x * x).powi(2) - 4.0 * x * x + 2.0) * (PI * x).sin()
                        + 5.0 * PI * x * (1.0 - x * x) * (PI * x).cos())
                        / (1.0 - x * x).sqrt()
                })
                .left(Dirichlet(0.0))
                .right(Dirichlet(0.0)),
            1e-10,
        ),
        (
            "paper-3-declared",
            on(-1.0, 1.0)
                .powers(P, 0.5, 0.5)
                .function(Rhs, |x| {
                    (PI.powi(2) * (1.0 - x * x).powi(2) - 4.0 * x * x + 2.0) * (PI * x).sin()
                        + 5.0 * PI * x * (1.0 - x * x) * (PI * x).cos()
                })
                .powers(Rhs, -0.5, -0.5)
                .left(Dirichlet(0.0))
                .right(Dirichlet(0.0)),
            1e-12,
        ),
        (
            "paper-4",
            on(-1.0, 1.0)
                .powers(P, 0.5, 0.5)
                .function(Rhs, |x| 2.0 * (x * x - 1.0).exp() * (2.0 * x.powi(4) - 1.0) / (1.0 - x * x).sqrt())
                .left(Dirichlet(0.0))
                .right(Dirichlet(0.0)),
            1e-10,
        ),
        (
            "paper-exp",
            on(-1.0, 1.0).powers(P, 0.5, 0.5).function(Rhs, |x| x.exp()).left(Dirichlet(0.0)).right(Dirichlet(0.0)),
            1e-12,
        ),
        (
            "paper-undeclared-p",
            on(-1.0, 1.0)
                .function(P, |x| (1.0 - x * x).sqrt())
                .constant(Rhs, 1.0)
                .left(Dirichlet(-1.0))
                .right(Dirichlet(1.0)),
            1e-10,
        ),
        ("fin-triangular", on(0.0, 1.0).powers(P, 1.0, 0.0).constant(Q, 4.0).right(Dirichlet(1.0)), 1e-12),
        ("fin-concave", on(0.0, 1.0).powers(P, 2.0, 0.0).constant(Q, 4.0).right(Dirichlet(1.0)), 1e-12),
        ("fin-convex", on(0.0, 1.0).powers(P, 0.5, 0.0).constant(Q, 4.0).left(Flux(0.0)).right(Dirichlet(1.0)), 1e-12),
        ("fin-tip-on-right", on(1000.0, 1000.5).powers(P, 0.0, 1.0).constant(Q, 4.0).left(Dirichlet(1.0)), 1e-12),
        (
            "power-0.7",
            on(0.0, 1.0).powers(P, 0.7, 0.0).constant(Rhs, 1.0).left(Dirichlet(0.0)).right(Dirichlet(0.0)),
            1e-12,
        ),
        (
            "power-0.95",
            on(0.0, 1.0).powers(P, 0.95, 0.0).constant(Q, 9.0).left(Dirichlet(0.0)).right(Dirichlet(1.0)),
            1e-12,
        ),
        (
            "power-irrational",
            on(0.0, 1.0).powers(P, FRAC_1_SQRT_2, 0.0).constant(Q, 4.0).left(Dirichlet(0.0)).right(Dirichlet(1.0)),
            1e-12,
        ),
        (
            "power-negative",
            on(0.0, 1.0).powers(P, -0.5, 0.0).constant(Rhs, 1.0).left(Dirichlet(0.0)).right(Dirichlet(0.0)),
            1e-12,
        ),
        ("power-1.5", on(0.0, 1.0).powers(P, 1.5, 0.0).constant(Q, 1.0).right(Dirichlet(1.0)), 1e-12),
        ("film-cubed", on(0.0, 1.0).powers(P, 3.0, 0.0).constant(Q, 1.0).right(Dirichlet(1.0)), 1e-12),
        (
            "slider-bearing",
            on(0.0, 1.0)
                .function(P, |x| (2.0 - x).powi(3))
                .constant(Rhs, 6.0)
                .left(Dirichlet(0.0))
                .right(Dirichlet(0.0)),
            1e-12,
        ),
        ("sphere", on(0.0, 1.0).geometry(2.0).constant(Q, 100.0).left(Neumann(0.0)).right(Dirichlet(1.0)), 1e-12),
        (
            "sphere-as-typed",
            on(0.0, 1.0).function(C, |x| -2.0 / x).constant(Q, 9.0).left(Neumann(0.0)).right(Dirichlet(1.0)),
            1e-10,
        ),
        (
            "sphere-in-metres",
            on(0.0, 5e-06)
                .constant(P, 1e-14)
                .powers(P, 2.0, 0.0)
                .constant(Rhs, 200.0)
                .powers(Rhs, 2.0, 0.0)
                .right(Dirichlet(30000.0)),
            1e-12,
        ),
        (
            "wire-robin",
            on(0.0, 1.0).geometry(1.0).constant(Rhs, 1.0).right(Robin { cu: 3.0, cflux: -1.0, value: 60.0 }),
            1e-12,
        ),
        ("pipe-wall", on(0.02, 0.05).geometry(1.0).constant(P, 15.0).left(Flux(1000.0)).right(Dirichlet(20.0)), 1e-12),
        (
            "ball-10d",
            on(0.0, 1.0).powers(P, 9.0, 0.0).constant(Q, 25.0).powers(Q, 9.0, 0.0).right(Dirichlet(1.0)),
            1e-12,
        ),
        (
            "ball-rough-source",
            on(0.0, 1.0).powers(P, 2.0, 0.0).constant(Rhs, -0.75).powers(Rhs, 0.5, 0.0).right(Dirichlet(0.0)),
            1e-12,
        ),
        (
            "disc-waves",
            on(0.0, 1.0).powers(P, 1.0, 0.0).constant(Q, -2500.0).powers(Q, 1.0, 0.0).right(Dirichlet(1.0)),
            1e-11,
        ),
        (
            "disc-order-1",
            on(0.0, 1.0)
                .function(C, |x| -1.0 / x)
                .function(Q, |x| 1.0 / x.powi(2))
                .left(Dirichlet(0.0))
                .right(Neumann(2.0)),
            1e-10,
        ),
        (
            "wedge-order-0.3",
            on(0.0, 1.0).powers(P, 1.0, 0.0).constant(Q, 0.09).powers(Q, -1.0, 0.0).right(Dirichlet(1.0)),
            1e-12,
        ),
        (
            "both-ends-bounded",
            on(-1.0, 1.0).powers(P, 1.0, 1.0).constant(Q, 1.0).function(Rhs, |x| 13.0 * x.powi(3) - 6.0 * x + 1.0),
            1e-12,
        ),
        (
            "error-function",
            on(0.0, 1.0).function(P, |x| x.sqrt() * x.exp()).left(Dirichlet(0.0)).right(Dirichlet(0.8427007929497149)),
            1e-10,
        ),
        (
            "value-though-p-vanishes",
            on(0.0, 1.0)
                .powers(P, 1.0, 0.0)
                .constant(C, 2.0)
                .constant(Q, -1.0)
                .left(Dirichlet(1.0))
                .right(Dirichlet(10.0)),
            1e-10,
        ),
        ("log-source", on(0.0, 1.0).function(Rhs, |x| x.ln()).left(Dirichlet(0.0)).right(Dirichlet(0.0)), 1e-10),
        (
            "layer",
            on(0.0, 1.0)
                .constant(P, 1e-06)
                .constant(Q, 1.0)
                .constant(Rhs, 1.0)
                .left(Dirichlet(0.0))
                .right(Dirichlet(0.0)),
            1e-12,
        ),
        (
            "convection",
            on(0.0, 1.0)
                .constant(P, 0.0001)
                .constant(C, 1.0)
                .constant(Rhs, 1.0)
                .left(Dirichlet(0.0))
                .right(Dirichlet(0.0)),
            1e-10,
        ),
        ("nearly-degenerate", on(1e-12, 1.0).function(P, |x| x).left(Dirichlet(1.0)).right(Dirichlet(0.0)), 1e-10),
        (
            "jump-declared",
            on(0.0, 1.0)
                .function(P, |x| if x < 0.3 { 1.0 } else { 1000.0 })
                .left(Dirichlet(0.0))
                .right(Dirichlet(1.0))
                .breakpoints(&[0.3]),
            1e-12,
        ),
        (
            "jump-undeclared",
            on(0.0, 1.0).function(P, |x| if x < 0.3 { 1.0 } else { 1000.0 }).left(Dirichlet(0.0)).right(Dirichlet(1.0)),
            1e-10,
        ),
        (
            "narrow-source",
            on(0.0, 1.0)
                .function(Rhs, |x| 2000000000.0 * (x - 0.25) / (1.0 + 1000000.0 * (x - 0.25).powi(2)).powi(2))
                .left(Dirichlet(-1.5667963481280252))
                .right(Dirichlet(1.569462994251686)),
            1e-10,
        ),
        ("both-roots-positive", on(0.0, 1.0).constant(Q, -0.24).powers(Q, -2.0, 0.0).right(Dirichlet(1.0)), 1e-10),
        (
            "layer-thin",
            on(0.0, 1.0)
                .constant(P, 1e-12)
                .constant(Q, 1.0)
                .constant(Rhs, 1.0)
                .left(Dirichlet(0.0))
                .right(Dirichlet(0.0)),
            1e-12,
        ),
        (
            "jump-beside-the-middle",
            on(0.0, 1.0)
                .function(P, |x| if x < 0.4995 { 1.0 } else { 1000.0 })
                .left(Dirichlet(0.0))
                .right(Dirichlet(1.0)),
            1e-10,
        ),
        (
            "almost-a-power",
            on(0.0, 1.0).function(P, |x| (x + 1e-15).sqrt()).left(Dirichlet(0.0)).right(Dirichlet(1.0)),
            1e-10,
        ),
        (
            "source-not-integrable",
            on(0.0, 1.0).constant(Rhs, 1.0).powers(Rhs, -1.5, 0.0).left(Dirichlet(0.0)).right(Dirichlet(0.0)),
            1e-12,
        ),
    ]
}

/// Name, problem and tolerance.
pub fn nonlinear() -> Vec<(&'static str, Stated, f64)> {
    vec![
        (
            "lane-emden-5",
            on(0.0, 1.0)
                .powers(P, 2.0, 0.0)
                .powers(W, 2.0, 0.0)
                .right(Dirichlet(0.8660254037844386))
                .reaction(|_, u, _| -u.powi(5)),
            1e-11,
        ),
        ("ignition", on(0.0, 1.0).geometry(1.0).right(Dirichlet(0.0)).reaction(|_, u, _| -u.exp()), 1e-11),
        (
            "ignition-upper-branch",
            on(0.0, 1.0)
                .geometry(1.0)
                .right(Dirichlet(0.0))
                .reaction(|_, u, _| -u.exp())
                .guess(|x| 4.0 * (1.0 - x * x)),
            1e-11,
        ),
        (
            "oxygen-in-a-cell",
            on(0.0, 1.0)
                .powers(P, 2.0, 0.0)
                .powers(W, 2.0, 0.0)
                .right(Robin { cu: 5.0, cflux: -1.0, value: 5.0 })
                .reaction(|_, u, _| 0.76129 * u / (u + 0.03119)),
            1e-11,
        ),
        (
            "conductivity-1+u",
            on(-1.0, 1.0)
                .powers(P, 0.5, 0.5)
                .constant(Rhs, 1.0)
                .left(Dirichlet(0.0))
                .right(Dirichlet(0.0))
                .conductivity(|_, u, _| 1.0 + u),
            1e-11,
        ),
        (
            "conductivity-1/u",
            on(0.0, 1.0).left(Dirichlet(300.0)).right(Dirichlet(1200.0)).conductivity(|_, u, _| 1.0 / u),
            1e-11,
        ),
        (
            "vanishing-mobility",
            on(0.0, 1.0).left(Dirichlet(0.0)).right(Dirichlet(1.0)).conductivity(|_, u, _| u * u),
            1e-08,
        ),
        (
            "burgers",
            on(-1.0, 1.0)
                .constant(P, 0.1)
                .left(Dirichlet(0.9999092042625951))
                .right(Dirichlet(-0.9999092042625951))
                .reaction(|_, u, du| u * du),
            1e-09,
        ),
    ]
}

/// Name, problem, tolerance and first index.
pub fn eigen() -> Vec<(&'static str, Stated, f64, usize)> {
    vec![
        ("legendre", on(-1.0, 1.0).powers(P, 1.0, 1.0), 1e-11, 1),
        ("legendre-high", on(-1.0, 1.0).powers(P, 1.0, 1.0), 1e-11, 200),
        (
            "chebyshev",
            on(-1.0, 1.0).powers(P, 0.5, 0.5).powers(W, -0.5, -0.5).left(Dirichlet(0.0)).right(Dirichlet(0.0)),
            1e-11,
            0,
        ),
        ("drum", on(0.0, 1.0).geometry(1.0).right(Dirichlet(0.0)), 1e-11, 0),
        ("weight-1/x", on(0.0, 1.0).powers(W, -1.0, 0.0).left(Dirichlet(0.0)).right(Flux(0.0)), 1e-11, 0),
        ("weight-x^2", on(0.0, 1.0).powers(W, 2.0, 0.0).left(Dirichlet(0.0)).right(Dirichlet(0.0)), 1e-11, 0),
        ("latzko", on(0.0, 1.0).function(P, |x| 1.0 - x.powi(7)).powers(W, 7.0, 0.0).left(Dirichlet(0.0)), 1e-10, 0),
    ]
}

/// Name, problem and the kind of error.
pub fn refused() -> Vec<(&'static str, Stated, &'static str)> {
    vec![
        // The bounded solution has u(0) = 1/6.
        (
            "value-at-centre",
            on(0.0, 1.0)
                .powers(P, 2.0, 0.0)
                .constant(Rhs, 1.0)
                .powers(Rhs, 2.0, 0.0)
                .left(Dirichlet(0.0))
                .right(Dirichlet(0.0)),
            "IllPosed",
        ),
        // This tip admits a condition and has none.
        ("condition-missing", on(0.0, 1.0).powers(P, 0.5, 0.0).constant(Q, 4.0).right(Dirichlet(1.0)), "IllPosed"),
        // The tip's temperature follows from the base's.
        (
            "value-at-fin-tip",
            on(0.0, 1.0).powers(P, 1.0, 0.0).constant(Q, 4.0).left(Dirichlet(0.0)).right(Dirichlet(1.0)),
            "IllPosed",
        ),
        // The source has no way out.
        ("flux-at-both-ends", on(0.0, 1.0).constant(Rhs, 1.0).left(Flux(0.0)).right(Flux(0.0)), "IllPosed"),
        // u = log x.
        (
            "no-bounded-solution",
            on(0.0, 1.0).powers(P, 2.0, 0.0).constant(Rhs, -1.0).left(Bounded).right(Dirichlet(0.0)),
            "IllPosed",
        ),
        // u = log x + linear.
        (
            "source-too-singular",
            on(0.0, 1.0).constant(Rhs, 1.0).powers(Rhs, -2.0, 0.0).left(Dirichlet(0.0)).right(Dirichlet(0.0)),
            "IllPosed",
        ),
        // p vanishes inside.
        (
            "p-changes-sign",
            on(-1.0, 1.0).function(P, |x| x - 0.2).constant(Rhs, 1.0).left(Dirichlet(0.0)).right(Dirichlet(0.0)),
            "IllPosed",
        ),
        // pi^2 is an eigenvalue.
        (
            "resonance",
            on(0.0, 1.0).constant(Q, -9.869604401089358).constant(Rhs, 1.0).left(Dirichlet(0.0)).right(Dirichlet(0.0)),
            "IllPosed",
        ),
        // f is NaN on half the interval.
        (
            "nan-source",
            on(0.0, 1.0).function(Rhs, |x| (x - 0.5).sqrt()).left(Dirichlet(0.0)).right(Dirichlet(0.0)),
            "NotFinite",
        ),
        // No steady state above 2.
        (
            "runaway",
            on(0.0, 1.0).geometry(1.0).right(Dirichlet(0.0)).reaction(|_, u, _| -2.5 * u.exp()),
            "NotConverged",
        ),
    ]
}
