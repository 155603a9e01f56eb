//! The largest sizes that are served, and allocation that fails with [`Error::Limit`] instead of aborting.

use crate::error::{Error, Result, fail};
use smallvec::SmallVec;

/// Degree of the paper's scheme.
pub const MAX_DEGREE: usize = 1 << 22;
/// Nodes of the paper's load rule.
pub const MAX_POINTS: usize = 1 << 23;
/// Degree times nodes of the paper's load rule, whose cost is that product.
pub const MAX_LOAD_WORK: u64 = 1 << 34;
/// Degree for the condition number of the paper's matrix.
pub const MAX_CONDITION_DEGREE: usize = 1 << 12;
/// Samples of one term.
pub const MAX_SAMPLES: usize = 1 << 24;
/// Samples that one polynomial interpolates.
pub const MAX_POLYNOMIAL_SAMPLES: usize = 1 << 14;
/// Breakpoints.
pub const MAX_BREAKPOINTS: usize = 1 << 22;
/// Panels that refinement may add, beyond three for each breakpoint or sample.
pub const MAX_ADDED_PANELS: usize = 20_000;
/// Points on one panel at which a callback is searched for narrow features.
pub const MAX_SEARCH_POINTS: usize = 1 << 24;
/// Nodes of a plan.
pub const MAX_PLAN_NODES: usize = 1 << 22;
/// Columns of one plan solve.
pub const MAX_COLUMNS: usize = 1 << 28;
/// Points of one evaluation.
pub const MAX_EVALUATION_POINTS: usize = if usize::BITS > 32 { 1 << (usize::BITS / 2) } else { 1 << 27 };
/// Index of an eigenvalue.
pub const MAX_EIGENVALUE_INDEX: usize = 20_000;
/// Components of a system.
pub const MAX_COMPONENTS: usize = 32;
/// Scalars of a system.
pub const MAX_SCALARS: usize = 1024;
/// Cells of one handle.
pub const MAX_CELLS: usize = 1 << 28;
/// Output times of one evolution.
pub const MAX_TIMES: usize = 1 << 24;
/// Breaks in time.
pub const MAX_BREAKS: usize = 1 << 24;
/// Bytes of a saved evolution or solution.
pub const MAX_STORED_BYTES: usize = if usize::BITS > 32 { 1 << (usize::BITS / 2 + 3) } else { 1 << 30 };
/// Axes of a separable problem.
pub const MAX_DIMENSIONS: usize = 3;
/// Samples of its source along one axis.
pub const MAX_AXIS_SAMPLES: usize = 1 << 14;
/// The same where one polynomial interpolates them.
pub const MAX_AXIS_POLYNOMIAL: usize = 256;
/// Unknowns along one axis. Its modes cost their cube.
pub const MAX_AXIS_UNKNOWNS: usize = 3000;
/// The same with convection, whose modes cost ten times as much.
pub const MAX_CONVECTIVE_UNKNOWNS: usize = 1100;
/// Nodes of all axes together.
pub const MAX_FIELD_NODES: usize = 1 << 24;
/// Unknowns along one axis up to which refinement goes by itself, which takes a few seconds.
pub const REFINED_AXIS_UNKNOWNS: usize = 1100;
/// The same with convection.
pub const REFINED_CONVECTIVE_UNKNOWNS: usize = 500;
/// Nodes of all axes up to which it goes, which take under 1 GB.
pub const REFINED_FIELD_NODES: usize = 8_000_000;
/// Unknowns of a box up to which refinement goes, which take under 2 GB. Its first grid may have half as many again.
pub const REFINED_BOX_UNKNOWNS: usize = 270_000;
/// The same in time, where each step has several factors.
pub const REFINED_BOX_UNKNOWNS_IN_TIME: usize = 60_000;
/// Stretches on the sides of a box.
pub const MAX_STRETCHES: usize = 1024;

/// Refuses a size past its limit.
pub(crate) fn check(name: &str, size: usize, limit: usize) -> Result<()> {
    if size > limit {
        fail!(Limit, "{name} is {size}, and the limit is {limit}.");
    }
    Ok(())
}

/// A list with an item for each panel or edge. The few of a usual solve stay off the heap, where aligned items are slow
/// to place.
pub(crate) type Few<T, const N: usize = 8> = SmallVec<[T; N]>;

#[cold]
fn out_of_memory<T>(count: usize) -> Error {
    let bytes = count.saturating_mul(size_of::<T>());
    Error::Limit(format!("{bytes} {NO_MEMORY}"))
}

const NO_MEMORY: &str = "bytes of memory could not be allocated. Use a smaller size.";

/// Whether an error is that of an allocation, which no other method would avoid.
pub(crate) fn is_out_of_memory(error: &Error) -> bool {
    matches!(error, Error::Limit(message) if message.ends_with(NO_MEMORY))
}

/// Makes room for `more` further items.
#[inline]
pub(crate) fn reserve<T>(items: &mut Vec<T>, more: usize) -> Result<()> {
    items.try_reserve(more).map_err(|_| out_of_memory::<T>(items.len().saturating_add(more)))
}

/// Makes room for `count` items in all, and for some more if the list must grow.
#[inline(always)]
pub(crate) fn make_room<T, const N: usize>(items: &mut Few<T, N>, count: usize) -> Result<()> {
    if count <= items.capacity() {
        return Ok(());
    }
    items.try_grow((count + count / 32).max(2 * items.capacity())).map_err(|_| out_of_memory::<T>(count))
}

/// Lengthens a list to `count` items with copies of `value`.
#[inline(always)]
pub(crate) fn lengthen<T: Clone, const N: usize>(items: &mut Few<T, N>, count: usize, value: T) -> Result<()> {
    make_room(items, count).map(|()| items.resize(count, value))
}

/// An empty vector with room for `count` items.
#[inline]
pub(crate) fn with_capacity<T>(count: usize) -> Result<Vec<T>> {
    let mut items = Vec::new();
    reserve(&mut items, count)?;
    Ok(items)
}

/// `count` copies of `value`.
#[inline]
pub(crate) fn filled<T: Clone>(value: T, count: usize) -> Result<Vec<T>> {
    let mut items = with_capacity(count)?;
    items.resize(count, value);
    Ok(items)
}

/// Makes a vector `count` copies of `value`, reusing its memory.
#[inline]
pub(crate) fn refill<T: Clone>(items: &mut Vec<T>, count: usize, value: T) -> Result<()> {
    items.clear();
    reserve(items, count)?;
    items.resize(count, value);
    Ok(())
}

/// A copy of a list.
#[inline]
pub(crate) fn copied<T: Copy>(items: &[T]) -> Result<Vec<T>> {
    let mut copy = with_capacity(items.len())?;
    copy.extend_from_slice(items);
    Ok(copy)
}

/// The items of an iterator that knows its length.
pub(crate) fn collect<T>(source: impl ExactSizeIterator<Item = T>) -> Result<Vec<T>> {
    let mut items = with_capacity(source.len())?;
    items.extend(source);
    Ok(items)
}

/// Checks that `count` numbers fit in memory, before calling a crate that would abort if they did not.
pub(crate) fn ensure_room(count: usize) -> Result<()> {
    with_capacity::<f64>(count).map(|room| drop(std::hint::black_box(room)))
}
