//! The reference problems. `reference.txt` holds their times and solutions.

use crate::stated::*;
use End::{Left, Right};

/// A name, a start, a tolerance, and the system at that tolerance.
pub type Case = (&'static str, f64, f64, fn(f64) -> Coupled);

fn unit(tolerance: f64) -> Stated {
    on(0.0, 1.0).tolerance(tolerance)
}

fn ramp(tolerance: f64) -> Stated {
    unit(tolerance).range(0.0, 1.0).initial(|x| (2.0 - 10.0 * x).clamp(0.0, 1.0)).left(Dirichlet(1.0)).right(Flux(0.0))
}

fn fisher(x: f64, t: f64) -> f64 {
    (1.0 + (x / 6f64.sqrt() - 5.0 * t / 6.0).exp()).powi(-2)
}

fn step(is_on: bool) -> f64 {
    f64::from(is_on)
}

pub const SINGLE: [Case; 19] = [
    ("sphere-inflow", 0.0, 1e-9, |e| unit(e).geometry(2.0).right(Flux(-1.0)).system()),
    ("paper-heat", 0.0, 1e-9, |e| {
        on(-1.0, 1.0).tolerance(e).powers(P, 0.5, 0.5).constant(Rhs, 1.0).between(0.0, 0.0).system()
    }),
    ("vanishing-at-start", 0.0, 1e-8, |e| {
        unit(e).initial(|x| (PI * x).sin()).between(0.0, 0.0).system().part(Conductivity, |at| [at.t.sqrt()])
    }),
    ("quench", 0.0, 1e-8, |e| unit(e).between(1.0, 0.0).system()),
    ("burgers-front", 0.0, 1e-6, |e| {
        let layer = unit(e).constant(P, 1e-3).initial(|x| 0.5 - 0.5 * ((x - 0.25) / 4e-3).tanh());
        layer.between(1.0, 0.0).system().part(AddedFlux, |at| [0.5 * at.u[0] * at.u[0]])
    }),
    ("barenblatt", 1.0, 1e-3, |e| {
        on(-6.0, 6.0)
            .tolerance(e)
            .conductivity(|_, u, _| 2.0 * u)
            .initial(|x| (1.0 - x * x / 12.0).max(0.0))
            .between(0.0, 0.0)
            .system()
    }),
    ("imbibition", 0.0, 1e-3, |e| {
        unit(e).conductivity(|_, u, _| u * (1.0 - u)).range(0.0, 1.0).left(Dirichlet(1.0)).right(Flux(0.0)).system()
    }),
    ("waterflood", 0.0, 1e-3, |e| {
        ramp(e).conductivity(|_, u, _| 0.1 * u * (1.0 - u)).system().part(AddedFlux, |at| [at.u[0] * at.u[0]])
    }),
    ("particle-nonlinear", 0.0, 1e-9, |e| {
        unit(e).geometry(2.0).conductivity(|_, u, _| (2.0 * u).exp()).right(Flux(-1.0)).system()
    }),
    ("particle-kinetics", 0.0, 1e-7, |e| {
        let particle =
            on(0.0, 5e-6).tolerance(e).geometry(2.0).constant(P, 1e-14).conductivity(|_, u, _| 1.0 + u / 3e4);
        particle.initial(|_| 5000.0).system().end(Right, |at| {
            let (u, voltage) = (at.u[0], 1.5 + 0.5 * (at.t / 100.0).sin());
            [at.flux[0] - 1e-9 * (u * (3e4 - u)).sqrt() * (u / 1e4 - voltage).sinh()]
        })
    }),
    ("radiating-slab", 0.0, 1e-7, |e| {
        let slab = on(0.0, 0.05).tolerance(e).constant(P, 30.0).constant(W, 7800.0).initial(|_| 1400.0).left(Flux(0.0));
        slab.system()
            .part(Capacity, |at| [400.0 + 0.2 * at.u[0]])
            .end(Right, |at| [at.flux[0] - 0.8 * 5.67e-8 * (at.u[0].powi(4) - 300f64.powi(4))])
    }),
    ("richards-gardner", 0.0, 1e-8, |e| {
        let soil = unit(e)
            .initial(|x| 0.5 * (0.2 + 0.5 * (-x).exp() * (PI * x).sin()).ln())
            .between(0.5 * 0.2f64.ln(), 0.5 * 0.2f64.ln());
        let wetness = |at: &Point| [(2.0 * at.u[0]).exp()];
        soil.system().part(Storage, wetness).part(Conductivity, wetness).part(AddedFlux, move |at| [-wetness(at)[0]])
    }),
    ("latitudes", 0.0, 1e-10, |e| {
        on(-1.0, 1.0).tolerance(e).function(P, |x| 1.0 - x * x).initial(|x| x * x * x + x * x).system()
    }),
    ("fin-warming", 0.0, 1e-8, |e| {
        unit(e).powers(P, 1.0, 0.0).powers(W, 1.0, 0.0).constant(Q, 4.0).right(Dirichlet(1.0)).system()
    }),
    ("fisher-wave", 0.0, 1e-7, |e| {
        let wave = on(-10.0, 30.0).tolerance(e).reaction(|_, u, _| -u * (1.0 - u)).initial(|x| fisher(x, 0.0));
        wave.system().end(Left, |at| [at.u[0] - fisher(-10.0, at.t)]).end(Right, |at| [at.u[0] - fisher(30.0, at.t)])
    }),
    ("two-layers", 0.0, 1e-8, |e| {
        let layers = unit(e).function(P, |x| 0.02 + 0.98 * step(x < 0.8)).function(W, |x| 1.0 + 2.0 * step(x < 0.8));
        layers.breakpoints(&[0.8]).left(Flux(0.0)).right(Robin { cu: 5.0, cflux: -1.0, value: 5.0 }).system()
    }),
    ("cut-off", 0.0, 1e-8, |e| unit(e).geometry(2.0).right(Flux(-1.0)).system().stop(|at| at.u[1] - 0.9)),
    ("ponding", 0.0, 1e-6, |e| {
        unit(e).right(Flux(0.0)).system().end(Left, |at| [(at.u[0] - 1.0).max(at.flux[0] - 3.0)])
    }),
    ("tabulated-slab", 0.0, 1e-6, |e| {
        let slab = unit(e).conductivity(|_, u, _| 1.0 + 4.0 * (u - 0.4).max(0.0) - 6.0 * (u - 0.7).max(0.0));
        slab.left(Dirichlet(1.0)).right(Flux(0.0)).system()
    }),
];

pub const COUPLED: [Case; 9] = [
    ("two-phase-flow", 0.0, 1e-3, |e| {
        let mobility = |s: f64| s * s + 0.5 * (1.0 - s) * (1.0 - s);
        coupled([ramp(e), unit(e).constant(W, 0.0).left(Flux(1.0)).right(Dirichlet(0.0))])
            .part(Conductivity, move |at| [0.1 * at.u[0] * (1.0 - at.u[0]), mobility(at.u[0])])
            .part(AddedFlux, move |at| [-at.u[0] * at.u[0] * mobility(at.u[0]) * at.du[1], 0.0])
    }),
    ("melt-wave", 0.0, 1e-6, |e| {
        let porosity =
            on(0.0, 40.0).tolerance(e).constant(P, 0.0).initial(|x| 1.0 + 0.8 * (-(x - 12.0).powi(2) / 8.0).exp());
        coupled([porosity, on(0.0, 40.0).tolerance(e).constant(W, 0.0).constant(Q, 1.0).between(0.0, 0.0)])
            .part(Conductivity, |at| [1.0, at.u[0].powi(3)])
            .part(AddedFlux, |at| [0.0, at.u[0].powi(3)])
            .part(Source, |at| [at.u[1], 0.0])
    }),
    ("squeeze-film", 0.0, 1e-7, |e| {
        let gap = |t: f64| 1.0 + 0.4 * t.sin();
        let film = unit(e).geometry(1.0).initial(|_| 1.0).right(Dirichlet(1.0)).system();
        film.part(Storage, move |at| [10.0 * at.u[0] * gap(at.t)])
            .part(Conductivity, move |at| [at.u[0] * gap(at.t).powi(3)])
    }),
    ("membrane", 0.0, 1e-8, |e| {
        let layers = unit(e).function(P, |x| 1.0 - 0.9 * step(x > 0.5)).initial(|x| step(x < 0.5));
        layers
            .interface(0.5, 0.25, 0.3, 0.0)
            .interface(0.8, 1.0, 0.0, 0.5)
            .left(Flux(0.0))
            .right(Dirichlet(0.0))
            .system()
    }),
    ("stirred-bath", 0.0, 1e-8, |e| {
        unit(e)
            .geometry(2.0)
            .system()
            .end(Right, |at| [at.u[0] - at.z[0]])
            .scalars([1.0], |at| [at.z[0] + 3.0 * at.integral[0] - 1.0])
    }),
    ("melting", 1.0, 1e-8, |e| {
        const ROOT: f64 = 0.620_062_633_313_595_5;
        let melt = unit(e).initial(|x| 1.0 - libm::erf(ROOT * x) / libm::erf(ROOT)).between(1.0, 0.0).system();
        melt.part(Conductivity, |at| [at.z[0].powi(-2)])
            .part(Source, |at| [at.x * at.z[1] / at.z[0] * at.du[0]])
            .scalars([2.0 * ROOT, 0.5], |at| [at.dz[0] - at.z[1], at.z[1] - at.z[0] * at.flux[1]])
    }),
    ("double-layer", 0.0, 1e-7, |e| {
        let ion = || on(-1.0, 1.0).tolerance(e).initial(|_| 1.0).sealed();
        coupled([ion(), ion(), on(-1.0, 1.0).tolerance(e).constant(P, 0.005).constant(W, 0.0).between(-1.0, 1.0)])
            .part(AddedFlux, |at| [-at.u[0] * at.du[2], at.u[1] * at.du[2], 0.0])
            .part(Source, |at| [0.0, 0.0, at.u[0] - at.u[1]])
    }),
    ("plug-flow", 0.0, 1e-8, |e| {
        let pipe = unit(e)
            .constant(P, 0.0)
            .constant(C, 1.0)
            .constant(Q, 1.0)
            .initial(|x| (3.0 * x).cos() * (-x).exp())
            .left(Dirichlet(1.0));
        pipe.system().part(Source, |&Point { x, t, .. }| {
            [x * t.cos() + (1.0 + x) * t.sin() - 3.0 * (3.0 * x).sin() * (-x).exp()]
        })
    }),
    ("axon", 0.0, 1e-6, |e| {
        coupled([on(0.0, 20.0).tolerance(e).right(Flux(0.0)), on(0.0, 20.0).tolerance(e).constant(P, 0.0)])
            .part(Source, |&Point { u, .. }| [u[0] * (u[0] - 0.1) * (1.0 - u[0]) - u[1], 0.01 * (u[0] - 0.5 * u[1])])
            .end(Left, |at| [at.flux[0] - at.t * (-0.5 * at.t).exp()])
    }),
];

pub const STEADY: [Case; 9] = [
    ("step-bearing", 0.0, 1e-10, |e| {
        let film = unit(e).function(P, |x| 1.0 + 7.0 * step(x < 0.7)).breakpoints(&[0.7]).between(0.0, 0.0);
        film.system().part(AddedFlux, |at| [6.0 + 6.0 * step(at.x < 0.7)])
    }),
    ("journal-bearing", 0.0, 1e-10, |e| {
        let gap = |x: f64| 1.0 + 0.8 * x.cos();
        let film = on(0.0, 2.0 * PI)
            .tolerance(e)
            .function(P, move |x| gap(x).powi(3))
            .function(Q, move |x| 3.0 * gap(x).powi(3));
        film.periodic().system().part(AddedFlux, move |at| [6.0 * gap(at.x)])
    }),
    ("gas-slider", 0.0, 1e-9, |e| {
        let film = unit(e).initial(|_| 1.0).between(1.0, 1.0).system();
        film.part(Conductivity, |at| [at.u[0] * (2.0 - at.x).powi(3)])
            .part(AddedFlux, |at| [1000.0 * at.u[0] * (2.0 - at.x)])
    }),
    ("fuel-pin", 0.0, 1e-10, |e| {
        let pin = on(0.0, 0.005)
            .tolerance(e)
            .geometry(1.0)
            .function(P, |x| 3.0 + 13.0 * step(x > 4e-3))
            .function(Rhs, |x| 4e8 * step(x < 4e-3));
        pin.interface(4e-3, 1.0, 2e-4, 0.0).right(Robin { cu: 3e4, cflux: -1.0, value: 1.74e7 }).system()
    }),
    ("two-groups", 0.0, 1e-10, |e| {
        let group = |p: f64, q: f64, size: f64| {
            on(0.0, 50.0)
                .tolerance(e)
                .geometry(2.0)
                .constant(P, p)
                .constant(Q, q)
                .initial(move |x| size * (1.0 - x / 50.0))
                .right(Dirichlet(0.0))
        };
        coupled([group(1.4, 0.03, 1.0), group(0.4, 0.08, 0.3)])
            .part(Source, |at| [0.135 * at.u[1] / at.z[0], 0.02 * at.u[0]])
            .scalars([1.0], |at| [at.u[0] - 1.0])
    }),
    ("hot-pellet", 0.0, 1e-10, |e| {
        let pellet =
            |biot: f64| unit(e).geometry(2.0).initial(|_| 1.0).right(Robin { cu: biot, cflux: -1.0, value: biot });
        coupled([pellet(50.0), pellet(10.0)])
            .part(Source, |at| [-4.0, 0.2].map(|factor| factor * at.u[0] * (12.0 - 12.0 / at.u[1]).exp()))
    }),
    ("tapered-beam", 0.0, 1e-10, |e| {
        let beam =
            coupled([unit(e), unit(e).constant(Rhs, -1.0)]).part(Source, |at| [-at.u[1] / (2.0 - at.x).powi(3), 0.0]);
        beam.end(Left, |at| [at.u[0], at.flux[0]]).end(Right, |at| [at.u[1], at.flux[1]])
    }),
    ("porous-channel", 0.0, 1e-8, |e| {
        let flow = coupled([unit(e), unit(e)])
            .part(Source, |&Point { u, du, .. }| [-u[1], -100.0 * (du[0] * u[1] - u[0] * du[1])]);
        flow.end(Left, |at| [at.u[0], at.flux[0]]).end(Right, |at| [at.u[0] - 1.0, at.flux[0]])
    }),
    ("swirling-flow", 0.0, 1e-8, |e| {
        coupled([unit(e), unit(e).constant(P, 0.01), unit(e).constant(P, 0.01)])
            .part(Source, |&Point { u, du, .. }| [-u[1], u[0] * du[1] + u[2] * du[2], u[0] * du[2] - du[0] * u[2]])
            .end(Left, |at| [at.u[0], at.flux[0], at.u[2] + 1.0])
            .end(Right, |at| [at.u[0], at.flux[0], at.u[2] - 1.0])
    }),
];
