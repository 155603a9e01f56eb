//! Thousands of copies of one problem, stepped together with a cell in each lane of a vector. See `docs/cells.md`.
//!
//! Each cell has a fine and a coarse trajectory, whose difference is its whole error. Cells with the same grid share its
//! samples. One that misses its tolerance goes through the try again, with finer panels or steps of its own.

mod batch;
mod chain;
mod control;
mod edges;
mod estimate;
mod kernels;
mod linear;
mod march;
mod mesh;
mod method;
mod newton;
mod output;
mod propagator;
mod sampler;
mod scan;
mod search;
mod setup;
mod slopes;
mod start;
mod state;
mod stored;
mod transfer;
mod tries;
mod vector;

pub use output::EndReadings;
pub use setup::{CellFunction, CellPoints};

use crate::elements::Role;
use crate::error::{Number, Result, all_finite, fail, finite};
use crate::grid::End;
use crate::limits;
use crate::problem::{Condition, Part, Problem, Term};
use mesh::{Pool, RECENT};
use scan::Scanned;
use search::Searcher;
use setup::Setup;
use state::{Cell, State, View};
use std::sync::Arc;
use tries::Workspace;

/// What has happened since the state was made or loaded. A steady try has an infinite duration.
#[derive(Clone, Copy, PartialEq)]
enum Last {
    Nothing,
    Tried { target: f64, duration: f64 },
    Accepted { duration: f64 },
}

/// Many copies of one problem, which differ in their end values and in what their callbacks give.
///
/// A *try* starts from the accepted state, with the end values held, and may be repeated with others.
/// [`Self::accept`] makes the last try the state. Results are those of the last try.
///
/// ```
/// use chebdeg::{Cells, Condition, End, Problem};
///
/// // Three spheres, each with its own inflow.
/// let mut sphere = Problem::new(0.0, 1.0)?;
/// sphere.set_geometry(2.0)?.set_condition(End::Right, Condition::Flux(0.0))?;
/// let mut cells = Cells::new(&sphere, 3, 0.0)?;
/// cells.set_end(End::Right, &[-1.0, -2.0, -3.0], None)?.try_step(0.5)?;
/// cells.accept()?;
/// let mut amounts = [0.0; 3];
/// cells.totals(Some(&mut amounts), None)?;
/// assert!((amounts[2] - 1.5).abs() < 1e-13);
/// # Ok::<(), chebdeg::Error>(())
/// ```
pub struct Cells<'a> {
    setup: Setup<'a>,
    pool: Pool,
    cells: Vec<Cell>,
    /// Each cell's initial value. It is empty if they have the problem's initial state.
    uniform: Vec<f64>,
    /// The start, and the time of the accepted state.
    origin: f64,
    time: f64,
    last: Last,
    has_tried: bool,
    work: Workspace,
    probes: Vec<slopes::Probe>,
}

impl<'a> Cells<'a> {
    /// So many copies of a problem in its initial state. Their tolerance is 1e-4 unless the problem sets one.
    pub fn new(problem: &Problem<'a>, count: usize, start: f64) -> Result<Self> {
        limits::check("The number of cells", count, limits::MAX_CELLS)?;
        if count == 0 {
            fail!(InvalidArgument, "count is 0, and must be at least 1.");
        }
        let (time, setup, mut pool) = (finite("start", start)?, Setup::new(problem)?, Pool::default());
        let spans = setup.first_spans()?;
        let mesh = pool.find(&setup.model, &setup.method, &spans)?;
        let ends = End::BOTH.map(|end| setup.stated(end));
        let cells = limits::collect((0..count).map(|_| Cell::new(ends, mesh)))?;
        let mut work = Workspace::default();
        work.searcher = Searcher::new(&setup, &spans)?;
        let (uniform, probes) = Default::default();
        Ok(Self {
            setup,
            pool,
            cells,
            uniform,
            origin: time,
            time,
            last: Last::Nothing,
            has_tried: false,
            work,
            probes,
        })
    }

    /// The number of cells.
    pub fn count(&self) -> usize {
        self.cells.len()
    }

    /// The time of the accepted state.
    pub fn time(&self) -> f64 {
        self.time
    }

    /// Gives a part as a function of many points that may fail, or removes it. An added flux is not served.
    pub fn set_part(&mut self, part: Part, function: Option<CellFunction<'a>>) -> Result<&mut Self> {
        let before = self.setup.shape();
        self.setup.set(part, function)?;
        if self.setup.shape() & !before != 0 {
            self.cells.iter_mut().for_each(|cell| (cell.is_searched, cell.scanned) = (false, Scanned::NOTHING));
        }
        Ok(self)
    }

    /// Gives a part as a function of the cell, `x` and `u`.
    pub fn set_part_function(
        &mut self,
        part: Part,
        function: impl Fn(usize, f64, f64) -> f64 + Send + Sync + 'a,
    ) -> Result<&mut Self> {
        let at_points = move |points: &CellPoints, out: &mut [f64]| {
            let arguments = points.cell.iter().zip(points.x).zip(points.u);
            out.iter_mut().zip(arguments).for_each(|(out, ((&cell, &x), &u))| *out = function(cell, x, u));
            Ok(())
        };
        self.set_part(part, Some(Arc::new(at_points)))
    }

    /// Gives each cell a uniform initial state in place of the problem's, before the first try.
    pub fn set_initial(&mut self, u: &[f64]) -> Result<&mut Self> {
        self.check_length("u", Some(u))?;
        all_finite("u", u)?;
        if self.has_tried {
            fail!(InvalidArgument, "The initial state can be set only before the first try.");
        }
        self.uniform = limits::copied(u)?;
        Ok(self)
    }

    /// Replaces the `value` of each cell's condition at an end for the tries that follow, and the `cu` of a Robin condition.
    pub fn set_end(&mut self, end: End, value: &[f64], cu: Option<&[f64]>) -> Result<&mut Self> {
        for (name, numbers) in [("value", Some(value)), ("cu", cu)] {
            self.check_length(name, numbers)?;
            if let Some((cell, number)) = numbers.into_iter().flatten().enumerate().find(|(_, own)| !own.is_finite()) {
                fail!(
                    InvalidArgument,
                    "{name}[{cell}] is {number}, and must be finite in cell {cell} as in all others."
                );
            }
        }
        let stated = self.setup.problem().conditions[end.index()];
        let is_unchanged =
            stated.is_some_and(|stated| stated != Condition::Bounded) && value.iter().all(|&value| value == 0.0);
        if !self.takes_a_value(end) && !is_unchanged {
            fail!(
                InvalidArgument,
                "The problem has no condition with a value at the {end} end, or that end can take none."
            );
        } else if cu.is_some() && !(self.takes_a_value(end) && matches!(stated, Some(Condition::Robin { .. }))) {
            fail!(
                InvalidArgument,
                "cu is given, but the {end} end has no Robin condition. State one with Condition::Robin."
            );
        } else if let Some(cell) =
            cu.filter(|_| self.setup.cflux(end) == 0.0).and_then(|cu| cu.iter().position(|&cu| cu == 0.0))
        {
            fail!(InvalidArgument, "cu[{cell}] and cflux are both 0, which states no condition in cell {cell}.");
        }
        self.cells.iter_mut().zip(value).for_each(|(cell, &value)| cell.ends[end.index()].value = value);
        self.cells.iter_mut().zip(cu.into_iter().flatten()).for_each(|(cell, &cu)| cell.ends[end.index()].cu = cu);
        Ok(self)
    }

    /// Tries a step from the accepted state to the time `target`.
    ///
    /// [`crate::Error::NotConverged`] names a cell that has missed its tolerance, and leaves a try that may be read and
    /// accepted. Any other failure on the way leaves none.
    pub fn try_step(&mut self, target: f64) -> Result<()> {
        if finite("target", target)? < self.time {
            fail!(
                InvalidArgument,
                "target = {} is before the accepted state, at t = {}.",
                Number(target),
                Number(self.time)
            );
        }
        finite("The length of the run", target - self.origin)?;
        self.try_to(target, target - self.time)
    }

    /// Tries to find each cell's steady state, starting from the accepted state. The time stays as it is.
    pub fn try_steady(&mut self) -> Result<()> {
        let has_sink = self.setup.problem().term(Term::Q).constant() != Some(0.0)
            || [setup::Law::Source, setup::Law::Reaction].into_iter().any(|law| self.setup.has(law));
        let floats = |cell: &Cell| cell.ends.iter().all(|data| data.cu == 0.0);
        if let Some(cell) = self.cells.iter().position(floats).filter(|_| !has_sink) {
            fail!(
                IllPosed,
                "Nothing fixes the level of u in cell {cell}: both ends state a flux, and there is no reaction."
            );
        }
        self.try_to(self.time, f64::INFINITY)
    }

    fn try_to(&mut self, target: f64, duration: f64) -> Result<()> {
        let tried = Last::Tried { target, duration };
        let is_repeated = std::mem::replace(&mut self.last, Last::Nothing) == tried;
        let shortfall = if duration == 0.0 { self.stay()? } else { self.attempt(duration, is_repeated)? };
        (self.last, self.has_tried) = (tried, true);
        shortfall.map_or(Ok(()), Err)
    }

    /// A try that takes no time. Returns the shortfall of the accepted state.
    fn stay(&mut self) -> Result<Option<crate::Error>> {
        for cell in &mut self.cells {
            cell.other = State { numbers: limits::copied(&cell.accepted.numbers)?.into_boxed_slice(), ..cell.accepted };
            cell.tried_level = cell.level;
        }
        let misses = |cell: &Cell| cell.other.error > self.setup.tolerance.allowed(cell.other.size);
        let shortfall =
            |cell| crate::Error::NotConverged(format!("In cell {cell}: The accepted state misses the tolerance."));
        Ok(self.cells.iter().position(misses).map(shortfall))
    }

    /// Makes the last try the state.
    pub fn accept(&mut self) -> Result<()> {
        let Last::Tried { target, duration } = self.last else {
            fail!(InvalidArgument, "There is no try to accept: none was made since the last, or it has failed.");
        };
        if duration > 0.0 {
            self.drop_unused_meshes()?;
            self.cells.iter_mut().for_each(Cell::accept);
        }
        (self.time, self.last) = (target, Last::Accepted { duration });
        Ok(())
    }

    fn drop_unused_meshes(&mut self) -> Result<()> {
        if self.pool.meshes.len() <= RECENT {
            return Ok(());
        }
        let mut numbers = limits::filled(None, self.pool.meshes.len())?;
        let of = |cell: &Cell| [cell.accepted.mesh, cell.other.mesh, cell.mesh];
        self.cells.iter().flat_map(of).for_each(|mesh| numbers[mesh as usize] = Some(0));
        numbers.iter_mut().flatten().zip(0..).for_each(|(number, new)| *number = new);
        for cell in &mut self.cells {
            [cell.accepted.mesh, cell.other.mesh, cell.mesh] = of(cell).map(|mesh| numbers[mesh as usize].unwrap_or(0));
        }
        self.work.propagators.forget();
        let mut is_used = numbers.iter().map(Option::is_some);
        self.pool.meshes.retain(|_| is_used.next() == Some(true));
        Ok(())
    }

    fn takes_a_value(&self, end: End) -> bool {
        matches!(self.setup.model.role(0, end), Role::Stated(_))
    }

    fn check_length(&self, name: &str, numbers: Option<&[f64]>) -> Result<()> {
        match numbers.map(<[f64]>::len).filter(|&length| length != self.count()) {
            Some(length) => {
                fail!(InvalidArgument, "{name} has {length} entries, and there are {} cells.", self.count())
            }
            None => Ok(()),
        }
    }

    /// A cell's last try, or else its accepted state.
    #[inline]
    fn result(&self, cell: usize) -> &State {
        if matches!(self.last, Last::Tried { .. }) { &self.cells[cell].other } else { &self.cells[cell].accepted }
    }

    #[inline]
    fn view<'v>(&'v self, cell: usize, state: &'v State) -> View<'v, 'a> {
        View { setup: &self.setup, pool: &self.pool, state, uniform: self.uniform.get(cell).copied() }
    }
}
