//! Problems whose source and sides are made to fit a chosen solution.

use crate::jet::Jet;
use crate::support::{Known, of};
use chebdeg::{BoxPoint, End, Problem, Quantity};
use std::sync::Arc;

/// A function of `[x, y, t]`.
pub type Solution = Arc<dyn Fn([Jet; 3]) -> Jet + Send + Sync>;
/// One of `[x, y, t]` and `[u, u_x, u_y]`.
pub type Term<T> = Arc<dyn Fn([Jet; 3], [Jet; 3]) -> T + Send + Sync>;

/// The condition on a stretch. A radiating flux also grows outward with `u^3`.
#[derive(Clone, Copy, PartialEq)]
pub enum Kind {
    Value,
    Flux,
    Radiating,
}

#[derive(Clone)]
pub struct Manufactured {
    pub u: Solution,
    /// The axes' own `p`, their geometries, and the first axis's `w`.
    pub p: Option<Term<[Jet; 2]>>,
    pub geometry: [f64; 2],
    pub w: Option<Term<Jet>>,
    pub conductivity: Option<Term<[Jet; 2]>>,
    pub added_flux: Option<Term<[Jet; 2]>>,
    pub reaction: Option<Term<Jet>>,
    pub capacity: Option<Term<Jet>>,
    pub storage: Option<Term<Jet>>,
    pub sides: Vec<(usize, End, [f64; 2], Kind)>,
}

fn stated<T>(term: &Term<T>, at: &BoxPoint) -> T {
    term([at.x, at.y, at.t].map(Jet::of), [at.u, at.du[0], at.du[1]].map(Jet::of))
}

impl Manufactured {
    pub fn new(u: impl Fn([Jet; 3]) -> Jet + Send + Sync + 'static) -> Self {
        let (u, geometry, sides) = (Arc::new(u), [0.0; 2], Vec::new());
        Self {
            u,
            p: None,
            geometry,
            w: None,
            conductivity: None,
            added_flux: None,
            reaction: None,
            capacity: None,
            storage: None,
            sides,
        }
    }

    /// The variables, the state and the fluxes of the solution at a point.
    fn at(&self, at: &BoxPoint) -> ([Jet; 3], [Jet; 3], [Jet; 2]) {
        let x = Jet::variables([at.x, at.y, at.t]);
        let u = (self.u)(x);
        let state = [u, u.slope(0), u.slope(1)];
        let pair =
            |term: &Option<Term<[Jet; 2]>>, or: f64| term.as_ref().map_or([Jet::of(or); 2], |term| term(x, state));
        let (p, k, g) = (pair(&self.p, 1.0), pair(&self.conductivity, 1.0), pair(&self.added_flux, 0.0));
        (x, state, [0, 1].map(|axis| g[axis] - p[axis] * k[axis] * state[axis + 1]))
    }

    fn source(&self, at: &BoxPoint, is_steady: bool) -> f64 {
        let (x, state, flux) = self.at(at);
        let single = |term: &Option<Term<Jet>>, or: Jet| term.as_ref().map_or(or, |term| term(x, state));
        let rate = single(&self.capacity, Jet::of(1.0)).value * single(&self.storage, state[0]).first[2];
        let curvature =
            |axis: usize| if self.geometry[axis] == 0.0 { 0.0 } else { self.geometry[axis] / x[axis].value };
        let outflow = [0, 1].map(|axis| flux[axis].first[axis] + curvature(axis) * flux[axis].value);
        let reaction = self.reaction.as_ref().map_or(0.0, |term| stated(term, at).value - term(x, state).value);
        f64::from(!is_steady) * rate + outflow[0] + single(&self.w, Jet::of(1.0)).value * outflow[1] + reaction
    }

    pub fn on(self, axes: [&Problem<'static>; 2], times: &[f64], tolerance: f64) -> Known {
        let (mut problem, is_steady, this) = (of(axes[0], axes[1]), times.is_empty(), Arc::new(self));
        if let Some(k) = this.conductivity.clone() {
            problem.set_conductivity(move |at| stated(&k, at).map(|own| own.value));
        }
        if let Some(g) = this.added_flux.clone() {
            problem.set_added_flux(move |at| stated(&g, at).map(|own| own.value));
        }
        if let Some(mu) = this.capacity.clone() {
            problem.set_capacity(move |at| stated(&mu, at).value);
        }
        if let Some(theta) = this.storage.clone() {
            problem.set_storage(move |at| stated(&theta, at).value);
        }
        let own = this.clone();
        problem.set_source(move |at| own.source(at, is_steady));
        for &(axis, end, stretch, kind) in &this.sides {
            let (own, outward) = (this.clone(), if end == End::Left { -1.0 } else { 1.0 });
            let what = if kind == Kind::Value { Quantity::Value } else { Quantity::Flux };
            let value = move |at: &BoxPoint| {
                let (_, [u, ..], flux) = own.at(at);
                let radiated = outward * (at.u + at.u.powi(3) - u.value - u.value.powi(3));
                [u.value, flux[axis].value, flux[axis].value + radiated][kind as usize]
            };
            problem.set_side(axis, end, stretch, what, value).unwrap();
        }
        if !is_steady {
            let u = this.u.clone();
            problem.set_initial(move |at| u([at[0], at[1], 0.0].map(Jet::of)).value);
        }
        let u = this.u.clone();
        Known { problem, exact: Arc::new(move |at| u(at.map(Jet::of)).value), times: times.to_vec(), tolerance }
    }

    /// States the value on all sides of a square.
    pub fn held(mut self, interval: [f64; 2]) -> Self {
        self.sides =
            (0..2).flat_map(|axis| [End::Left, End::Right].map(|end| (axis, end, interval, Kind::Value))).collect();
        self
    }
}
