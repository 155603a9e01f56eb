//! Reference problems that are easy to get wrong or to give up on, and those on other domains than a plain interval.
//! Their answers are in reference.txt. The `cash-` ones are from Cash and Mazzia's test set, the `pryce-` ones from
//! Pryce's SLTSTPAK.

use crate::support::*;
use std::f64::consts::FRAC_PI_2;

const INF: f64 = f64::INFINITY;

/// Name, problem and tolerance.
pub type Case = (&'static str, Stated, f64);

fn unit() -> Stated {
    on(0.0, 1.0)
}

fn peaked(height: f64, width: f64) -> Stated {
    unit().conductivity(move |_, u, _| 1.0 + height * (-((u - 0.25) / width).powi(2)).exp()).between(0.0, 1.0)
}

fn nozzle(viscosity: f64) -> Stated {
    let reaction = move |x: f64, u: f64, du: f64| {
        let area = 1.0 + x * x;
        ((1.2 - viscosity * 2.0 * x) * u * du - du / u - 2.0 * x / area * (1.0 - 0.2 * u * u)) / (area * u)
    };
    unit().constant(P, viscosity).reaction(reaction).between(0.9129, 0.375)
}

fn secant_well() -> Stated {
    on(-FRAC_PI_2, FRAC_PI_2).function(Q, |x| -0.25 / x.cos().powi(2))
}

pub fn solved() -> Vec<Case> {
    let firm = on(0.06, 0.19)
        .constant(P, 0.00405)
        .function(C, |x| -(x * 0.1007 + 1.0 / 3.0 + x / 1.5 + x * x / 3.0 + x * 0.05 + 0.18))
        .function(Q, |x| 0.1007 + 1.0 / 1.5 + x / 1.5 + 0.06);
    let mobile = || unit().conductivity(|_, u, _| u * (1.0 - u)).left(Dirichlet(1.0));
    let spreading = unit().conductivity(|_, u, _| u).function(C, |x| -2.0 * x).constant(Q, 1.0);
    let pinched = on(-1.0, 1.0).function(P, |x| 1e-10 + x * x).function(C, |x| -2.0 * x).constant(Q, -2.0);
    let mantle = on(-1.0, 1.0).function(P, |x| x.max(0.0).powi(2)).function(Q, |x| 1.0 + 2.0 * f64::from(x > 0.0));
    vec![
        ("k-blows-up", unit().conductivity(|_, u, _| u.powf(-0.8)).between(0.0, 1.0), 1e-9),
        ("k-peak-narrow", peaked(200.0, 0.003), 1e-10),
        ("k-peak-wide", peaked(56.0, 0.01), 1e-10),
        ("meniscus", unit().conductivity(|_, _, du| 1.0 / du.hypot(1.0)).constant(Rhs, 1.9995).between(0.0, 0.0), 1e-7),
        (
            "skin-source",
            unit().function(Rhs, |x| (-x / 1e-9).exp() / 1e-9).left(Flux(0.0)).right(Dirichlet(0.0)),
            1e-10,
        ),
        ("k-cubed", unit().conductivity(|_, u, _| u.powi(3)).between(0.01, 1.0), 1e-6),
        ("p-laplacian-4", unit().conductivity(|_, _, du| du * du).constant(Rhs, 1.0).between(0.0, 0.0), 1e-6),
        ("burgers-wall", unit().constant(P, 0.005).reaction(|_, u, du| u * du).between(0.5f64.tanh(), -1.0), 1e-4),
        ("dead-core", unit().reaction(|_, u, _| 48.0 * u.max(0.0).sqrt()).left(Flux(0.0)).right(Dirichlet(1.0)), 1e-6),
        ("emden-fowler", unit().reaction(|_, u, _| -0.25 * u.powi(-3)).between(0.0, 1.0), 1e-6),
        (
            "log-source-right",
            unit().function(Rhs, |x| 0.1875 * (1.0 - x).ln() - 0.5).powers(Rhs, 0.0, -1.25).between(0.0, 0.0),
            1e-4,
        ),
        (
            "power-law-pipe-n0.5",
            unit()
                .geometry(1.0)
                .conductivity(|_, _, du| du.abs().powf(-0.5))
                .constant(Rhs, 1.0)
                .left(Neumann(0.0))
                .right(Dirichlet(0.0)),
            1e-10,
        ),
        (
            "firm-value-slopes-only",
            firm.reaction(|_, u, du| -u * u / (3.0 * du)).left(Neumann(1.06)).right(Neumann(1.0)),
            1e-10,
        ),
        (
            "cash-20-0.0001",
            unit().constant(P, 1e-4).reaction(|_, _, du| 1.0 - du * du).between(1.744930685281944, 1.254930685281944),
            1e-8,
        ),
        ("cash-24-0.001", nozzle(1e-3), 1e-8),
        ("cash-24-1e-05", nozzle(1e-5), 1e-8),
        ("cash-30-1e-05", unit().constant(P, 1e-5).reaction(|_, u, du| u - u * du).between(-7.0 / 6.0, 1.5), 1e-8),
        ("guess-at-the-bounds", mobile().right(Dirichlet(0.0)).guess(|x| 1.0 - x), 1e-8),
        (
            "guess-one-percent-high",
            spreading
                .function(Rhs, |x| 3.0 - 3.0 * x * x)
                .left(Flux(0.0))
                .right(Dirichlet(0.0))
                .guess(|x| 1.01 * (1.0 - x * x)),
            1e-8,
        ),
        ("overshoot-blamed", mobile().constant(Q, 100.0).constant(Rhs, 1.0).right(Flux(0.0)), 1e-8),
        (
            "tiny-units",
            unit().conductivity(|_, u, _| 1.0 + (u / 1e-12).powi(2)).constant(Rhs, 3e-11).between(0.0, 0.0),
            1e-8,
        ),
        (
            "tabulated-k",
            unit().conductivity(|_, u, _| 1.0 + 4.0 * (u - 0.4).max(0.0) - 6.0 * (u - 0.7).max(0.0)).between(0.0, 1.0),
            1e-10,
        ),
        (
            "bump-named-at-centre",
            unit()
                .function(Rhs, |x| 1.0 + (-((x - 0.4) / 1e-5).powi(2)).exp() / 1e-5)
                .breakpoints(&[0.4])
                .between(0.0, 0.0),
            1e-8,
        ),
        ("cash-09-1e-10", pinched.breakpoints(&[0.0]).between(0.9999999999, 0.9999999999), 1e-8),
        ("mantle-column", mantle.function(Rhs, |x| 1.0 + x).breakpoints(&[0.0]).right(Dirichlet(0.0)), 1e-10),
        ("pinched-rod", on(-1.0, 2.0).function(P, |x| x.abs().sqrt()).breakpoints(&[0.0]).between(0.0, 1.0), 1e-10),
        ("double-layer-half-line", on(0.0, INF).reaction(|_, u, _| u.sinh()).between(6.0, 0.0), 1e-10),
        ("sphere-in-space", on(1.0, INF).geometry(2.0).between(5.0, 2.0), 1e-10),
        (
            "vortex",
            on(0.0, INF)
                .geometry(1.0)
                .constant(Q, 1.0)
                .powers(Q, -2.0, 0.0)
                .reaction(|_, u, _| u.powi(3) - u)
                .right(Dirichlet(1.0)),
            1e-9,
        ),
    ]
}

/// Doubles may not fix these to the tolerance, and then the estimate must say so.
pub fn doubtful() -> Vec<Case> {
    let shock = unit().constant(P, 0.015).reaction(|_, u, du| u * du);
    let pole = unit().function(Rhs, |x| (x - 0.6).abs().powf(-0.9));
    vec![
        ("shock-misplaced", shock.between(0.9999999999999933, -0.9999999999999933), 1e-6),
        ("pryce-22-as-bvp", secant_well().function(Rhs, |x| 0.25 * x.cos().sqrt()), 1e-8),
        ("interior-power", pole.between(-5.182910271849144, -3.317976496565385), 1e-3),
    ]
}

/// Name, problem, and the variant of error.
pub fn refused() -> Vec<(&'static str, Stated, &'static str)> {
    let past_the_fold = unit().geometry(1.0).reaction(|_, u, _| -2.00001 * u.exp()).right(Dirichlet(0.0));
    let log_p = unit().function(P, |x| (1.0 - x.ln()).powi(2)).powers(P, 1.0, 0.0);
    vec![
        ("past-the-fold", past_the_fold.tolerance(0.01), "NotConverged"),
        ("log-p", log_p.between(0.0, 1.0), "Unsupported"),
        ("wire-in-space", on(1.0, INF).geometry(1.0).between(1.0, 0.0), "IllPosed"),
    ]
}

pub fn double_root() -> Stated {
    secant_well()
}

/// Name, problem, tolerance and first index.
pub fn eigen() -> Vec<(&'static str, Stated, f64, usize)> {
    const LAKE: [f64; 22] = [
        0.0004098, 9.086e-05, 0.0, 0.0, 9.074e-05, 0.0001358, 0.000203, 0.0002247, 0.001934, 0.009151, 0.001993,
        0.001314, 0.00119, 0.002737, 0.0004852, 6.396e-05, 0.0003703, 0.0004027, 0.000268, 0.0001386, 0.0002291,
        9.922e-05,
    ];
    let boxed = |a: f64, b: f64, q: fn(f64) -> f64| on(a, b).function(Q, q).between(0.0, 0.0);
    let half_line = |q: fn(f64) -> f64| on(0.0, INF).function(Q, q).left(Dirichlet(0.0));
    let line = |q: fn(f64) -> f64| on(-INF, INF).function(Q, q);
    let lake = on(0.0, 20.0).function(W, |x| LAKE[if x < 2.0 { (2.0 * x) as usize } else { x as usize + 2 }]);
    let mapped = unit().powers(P, 0.0, 2.0).function(Q, |_| 1.0).powers(Q, 2.0, -4.0).powers(W, 0.0, -2.0);
    let woods_saxon = |x: f64| {
        let t = ((7.0 - x) / 0.6).exp();
        -50.0 * t / (1.0 + t) * (1.0 - 5.0 / 3.0 / (1.0 + t))
    };
    let cases = [
        ("eigen-peclet-1000", unit().constant(C, 1000.0).between(0.0, 0.0), 0),
        ("eigen-wide-interval", boxed(0.0, 1e4, |x| 9.0 * (-x).exp() / (-x).exp_m1()), 0),
        ("hydrogen-1e-20-to-10", boxed(1e-20, 10.0, |x| -2.0 / x), 0),
        (
            "lennard-jones-from-0",
            boxed(0.0, 10.0, |x| 102.0 * (4343.0 / x.powi(12) - 650.0 / x.powi(6)) + 33.0 / (x * x)).constant(P, 0.5),
            0,
        ),
        ("pryce-21", boxed(0.0, 1.0, |x| -10.0 / x.powf(1.5)), 0),
        ("pryce-44-alpha-0.01", unit().function(Q, |x| x.powf(-2.01)).right(Dirichlet(0.0)), 0),
        ("pryce-44-alpha-0.01-declared", unit().constant(Q, 1.0).powers(Q, -2.01, 0.0).right(Dirichlet(0.0)), 0),
        ("pryce-45-alpha0.75", unit().constant(Q, -1.0).powers(Q, -1.25, 0.0).between(0.0, 0.0), 0),
        ("pryce-17-alpha2-mapped-callback", mapped.left(Dirichlet(0.0)), 0),
        ("lake-modes-mixed-layer", lake.between(0.0, 0.0), 0),
        ("pryce-14-l5", line(|x| -30.0 / x.cosh().powi(2)), 0),
        ("pryce-17-alpha3", half_line(|x| x.powi(3)), 0),
        ("pryce-27", half_line(|x| x), 0),
        ("pryce-28", line(|x| x * x), 0),
        ("pryce-28-k100", line(|x| x * x), 100),
        ("pryce-30", half_line(|x| -1.0 / x), 0),
        ("pryce-30-k100", half_line(|x| -1.0 / x), 100),
        ("pryce-31-l1", on(0.0, INF).function(P, |x| x * x).function(Q, |x| 2.0 - x).function(W, |x| x * x), 0),
        ("pryce-35", line(|x| 9.0 * (-x).exp() * ((-x).exp() - 2.0)), 0),
        ("pryce-38", line(|x| x.powi(4) - 25.0 * x * x), 0),
        ("pryce-39-k57", line(|x| 8000.0 * (-1.5 * x).exp() * ((-1.5 * x).exp() - 2.0)), 57),
        ("pryce-41-l0", half_line(woods_saxon), 0),
        (
            "pryce-60",
            half_line(|x| 3.0 * (x - 31.0) / (4.0 * (1.0 + x) * (4.0 + x).powi(2))).left(Robin {
                cu: 5.0,
                cflux: -8.0,
                value: 0.0,
            }),
            0,
        ),
    ];
    cases
        .into_iter()
        .map(|(name, problem, first)| (name, problem, if name == "eigen-peclet-1000" { 1e-8 } else { 1e-10 }, first))
        .collect()
}
