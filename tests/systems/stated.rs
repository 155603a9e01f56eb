//! Short ways to state systems.

pub use crate::support::*;
pub use chebdeg::Part::{AddedFlux, Capacity, Conductivity, Source, Storage};
pub use chebdeg::{EndValues, Evolution, Globals, Part, Point, System};

impl Stated {
    pub fn initial(self, u: impl Fn(f64) -> f64 + Send + Sync + 'static) -> Self {
        self.with(|problem| Ok(problem.set_initial(u)))
    }
    pub fn range(self, low: f64, high: f64) -> Self {
        self.with(|problem| problem.set_range(low, high))
    }
    pub fn periodic(self) -> Self {
        self.with(|problem| Ok(problem.set_periodic()))
    }
    pub fn interface(self, x: f64, ratio: f64, resistance: f64, source: f64) -> Self {
        self.with(|problem| problem.add_interface(x, ratio, resistance, source))
    }
    pub fn sealed(self) -> Self {
        self.left(Flux(0.0)).right(Flux(0.0))
    }
    pub fn system(self) -> Coupled {
        coupled([self])
    }
}

/// A system whose setters chain, and must succeed.
pub struct Coupled(pub System<'static>);

pub fn coupled(problems: impl IntoIterator<Item = Stated>) -> Coupled {
    let problems: Vec<Stated> = problems.into_iter().collect();
    Coupled(System::new(&problems.iter().map(|stated| &stated.0).collect::<Vec<_>>()).unwrap())
}

impl Coupled {
    pub fn part<const N: usize>(
        mut self,
        part: Part,
        function: impl Fn(&Point) -> [f64; N] + Send + Sync + 'static,
    ) -> Self {
        self.0.set_part_function(part, move |point, out| out.copy_from_slice(&function(point)));
        self
    }
    pub fn end<const N: usize>(
        mut self,
        end: End,
        function: impl Fn(&EndValues) -> [f64; N] + Send + Sync + 'static,
    ) -> Self {
        self.0.set_end_function(end, move |values, out| out[..N].copy_from_slice(&function(values)));
        self
    }
    pub fn scalars<const N: usize>(
        mut self,
        start: [f64; N],
        function: impl Fn(&Globals) -> [f64; N] + Send + Sync + 'static,
    ) -> Self {
        self.0.set_scalar_function(&start, move |globals, out| out.copy_from_slice(&function(globals))).unwrap();
        self
    }
    pub fn stop(mut self, function: impl Fn(&Globals) -> f64 + Send + Sync + 'static) -> Self {
        self.0.set_stop_function(function);
        self
    }
    pub fn work_limit(mut self, points: f64) -> Self {
        self.0.set_work_limit(points).unwrap();
        self
    }
}
