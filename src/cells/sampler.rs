//! Calls each law once for all points of a batch, and keeps `u` where the laws are valid.

use super::batch::Lane;
use super::kernels::{Fields, Form, expand};
use super::method::with_shape;
use super::setup::{CellPoints, Law, Setup};
use super::vector::{Arithmetic, Buffer, Four, LANES, ZERO};
use crate::error::{Error, Number, Result};
use crate::limits;
use crate::numerics::simd::with_narrow_simd;

/// The relative step of a difference quotient, which is the root of the rounding.
const STEP: f64 = 1.0 / (1u64 << 26) as f64;
/// The bound of a law's domain is found by so many rounds, each of which narrows it by this many parts.
const ROUNDS: usize = 13;
const PARTS: usize = 16;

/// A value that a law may not have.
#[derive(Clone, Copy, Debug)]
pub struct Fault {
    pub law: Law,
    pub x: f64,
    pub u: f64,
    pub value: f64,
}

impl Fault {
    pub fn error(&self, cell: usize) -> Error {
        let [x, u, value] = [self.x, self.u, self.value].map(Number);
        let place = format!("in cell {cell}, at x = {x:.6}, where u = {u:.6}");
        match self.value.is_finite() {
            true => Error::IllPosed(format!("Diffusion runs backward: {} is {value:.6} {place}.", self.law.name())),
            false => Error::NotFinite(format!("The callback for {} gave {} {place}.", self.law.name(), self.value)),
        }
    }
}

/// The fields of some vectors, which fill its *slots*, at some states. All slots of a state come before the next state.
#[derive(Default)]
pub struct Sampler {
    cell: Vec<[usize; LANES]>,
    x: Vec<Four>,
    u: Buffer,
    slope: Buffer,
    seen: Buffer,
    du: Buffer,
    laws: [Buffer; 5],
    /// The length of each law's values, and that of `du`.
    lengths: [usize; 5],
    du_length: usize,
    points: usize,
    stride: usize,
    is_clamped: bool,
}

/// What is to be sampled.
#[derive(Clone, Copy)]
pub struct Request<'r, 'a> {
    pub setup: &'r Setup<'a>,
    pub form: &'r Form<'r>,
    /// The vector in each slot.
    pub vectors: &'r [usize],
    /// The modes of all vectors' stages.
    pub stages: &'r Buffer,
    /// Whether the first stage is sampled with its neighbours for difference quotients, in place of all stages.
    pub is_for_jacobian: bool,
}

impl Request<'_, '_> {
    fn is_steady(&self) -> bool {
        self.form.stages.count == 1
    }
}

impl Sampler {
    /// Makes room for so many points at so many states.
    pub fn hold(&mut self, setup: &Setup, points: usize, states: usize) -> Result<()> {
        let length = points * states.max(3);
        for list in [self.cell.len()].map(|held| length.saturating_sub(held)).into_iter().filter(|&more| more > 0) {
            limits::reserve(&mut self.cell, list)?;
            limits::reserve(&mut self.x, list)?;
        }
        [&mut self.u, &mut self.slope, &mut self.seen, &mut self.du]
            .into_iter()
            .try_for_each(|own| own.hold(length))?;
        setup.laws(false).try_for_each(|law| self.laws[law as usize].hold(length))
    }

    /// Says that the next request is for other vectors or nodes.
    pub fn forget_points(&mut self) {
        self.cell.clear();
        self.x.clear();
    }

    #[inline]
    pub fn fields(&self, slot: usize) -> Fields<'_> {
        let first = slot * self.points;
        let law = |law: Law| self.laws[law as usize].get(first..self.lengths[law as usize]).unwrap_or_default();
        Fields {
            stride: self.stride,
            u: &self.u[first..],
            slope: &self.slope[first..],
            seen: &(if self.is_clamped { &self.seen } else { &self.u })[first..],
            du: self.du.get(first..self.du_length).unwrap_or_default(),
            conductivity: law(Law::Conductivity),
            source: law(Law::Source),
            reaction: law(Law::Reaction),
            capacity: law(Law::Capacity),
            storage: law(Law::Storage),
        }
    }

    /// Finds the fields. A lane whose laws are not valid learns the bound of their domain, and is held within it.
    pub fn sample(&mut self, request: &Request, lanes: &mut [Lane]) -> Result<()> {
        let Request { setup, form, vectors, .. } = *request;
        (self.points, self.stride) = (form.points(), form.points() * vectors.len());
        let states = if request.is_for_jacobian { 1 } else { form.stages.count };
        for (slot, &vector) in vectors.iter().enumerate() {
            let modes = &request.stages.part(vector, form.stages.count * form.unknowns())[..states * form.unknowns()];
            let (u, slope) = (&mut self.u[slot * self.points..], &mut self.slope[slot * self.points..]);
            with_shape!(form.shape, expand(form, modes, self.stride, u, slope));
        }
        (self.lengths, self.du_length, self.is_clamped) = ([0; 5], 0, false);
        for law in setup.laws(request.is_steady()) {
            let states = match law {
                _ if !request.is_for_jacobian => states,
                Law::Capacity => 1,
                _ => 2 + usize::from(setup.own(law).is_some()),
            };
            self.lengths[law as usize] = states * self.stride;
            if setup.own(law).is_some() {
                self.du_length = states * self.stride;
            }
        }
        let length = self.lengths.into_iter().max().unwrap_or(0);
        if length == 0 {
            return Ok(());
        }
        self.list_points(request, lanes, length);
        for is_last in [false, false, true] {
            self.show(request, lanes, states, length);
            if self.call(setup)? || !self.learn_bounds(request, lanes, is_last)? {
                break;
            }
        }
        Ok(())
    }

    fn list_points(&mut self, request: &Request, lanes: &[Lane], length: usize) {
        if self.cell.is_empty() {
            for &vector in request.vectors {
                let cells = std::array::from_fn(|lane| lanes[vector * LANES + lane].cell);
                self.cell.extend(std::iter::repeat_n(cells, self.points));
                self.x.extend(request.form.samples.nodes.iter().map(|node| [node.x; LANES]));
            }
        }
        while self.cell.len() < length {
            self.cell.extend_from_within(..self.stride);
            self.x.extend_from_within(..self.stride);
        }
    }

    /// Writes the arguments of the laws, from the fields at so many states.
    fn show(&mut self, request: &Request, lanes: &[Lane], states: usize, length: usize) {
        let (points, stride) = (self.points, self.stride);
        let of_vector = |vector: usize| &lanes[vector * LANES..][..LANES];
        let is_bounded = |&vector: &usize| of_vector(vector).iter().any(|lane| !lane.bounds.is_unbounded());
        self.is_clamped = request.vectors.iter().any(is_bounded);
        let interval = &request.setup.model.interval;
        for (slot, &vector) in request.vectors.iter().enumerate() {
            let own = of_vector(vector);
            let each = |of: fn(&Lane) -> f64| -> Four { std::array::from_fn(|lane| of(&own[lane])) };
            let [low, high, scale] = [each(|lane| lane.bounds.low), each(|lane| lane.bounds.high), each(Lane::scale)];
            for first in (0..states).map(|state| state * stride + slot * points) {
                if self.is_clamped {
                    let (u, seen) = (&self.u[first..][..points], &mut self.seen[first..][..points]);
                    with_narrow_simd!(|simd| for (seen, &u) in seen.iter_mut().zip(u) {
                        *seen = simd.lesser(simd.greater(u, low), high);
                    });
                }
                if self.du_length > 0 {
                    let slopes = self.slope[first..].iter().zip(&request.form.samples.nodes);
                    for (du, (slope, node)) in self.du[first..].iter_mut().zip(slopes) {
                        *du = slope.map(|slope| slope * node.per_slope);
                    }
                }
            }
            if request.is_for_jacobian {
                let seen = &mut (if self.is_clamped { &mut self.seen } else { &mut self.u })[slot * points..];
                with_narrow_simd!(|simd| neighbours(simd, seen, (points, stride), scale, high));
                if length > 2 * stride {
                    seen.copy_within(..points, 2 * stride);
                    let du = &mut self.du[slot * points..];
                    let scale = scale.map(|scale| scale / interval.unit);
                    with_narrow_simd!(|simd| neighbours(simd, du, (points, 2 * stride), scale, [f64::INFINITY; LANES]));
                    du.copy_within(..points, stride);
                }
            }
        }
    }

    /// Calls the laws, and says whether all their values are valid.
    fn call(&mut self, setup: &Setup) -> Result<bool> {
        let mut are_valid = true;
        for law in Law::ALL.into_iter().filter(|&law| self.lengths[law as usize] > 0) {
            let length = self.lengths[law as usize];
            let points = CellPoints {
                cell: self.cell[..length].as_flattened(),
                x: self.x[..length].as_flattened(),
                u: (if self.is_clamped { &self.seen } else { &self.u })[..length].as_flattened(),
            };
            let out = &mut self.laws[law as usize][..length];
            setup.call(law, &points, self.du.as_flattened(), out.as_flattened_mut())?;
            are_valid &= with_narrow_simd!(|simd| least_if_finite(simd, out)).iter().all(|&least| law.admits(least));
        }
        Ok(are_valid)
    }

    /// Narrows the bounds of each lane that has a value which is not valid, and says whether any changed. Such a value
    /// becomes NaN, which fails the iteration if it stays.
    #[cold]
    fn learn_bounds(&mut self, request: &Request, lanes: &mut [Lane], is_last: bool) -> Result<bool> {
        let mut has_changed = false;
        for law in Law::ALL {
            for (index, lane) in (0..self.lengths[law as usize]).flat_map(|index| (0..LANES).map(move |i| (index, i))) {
                let value = self.laws[law as usize][index][lane];
                if law.admits(value) {
                    continue;
                }
                self.laws[law as usize][index][lane] = f64::NAN;
                let u = (if self.is_clamped { &self.seen } else { &self.u })[index][lane];
                let own = &mut lanes[request.vectors[index % self.stride / self.points] * LANES + lane];
                if !is_last && own.is_iterating() && own.bounds.excess(u) == 0.0 {
                    has_changed |= narrow(request.setup, own, Fault { law, x: self.x[index][lane], u, value })?;
                }
            }
        }
        Ok(has_changed)
    }
}

/// Writes a neighbour of each of the first points at an offset. It lies above, unless that would pass a bound.
#[inline(always)]
fn neighbours<S: Arithmetic>(simd: S, field: &mut [Four], (points, offset): (usize, usize), scale: Four, high: Four) {
    let (own, moved) = field.split_at_mut(offset);
    let is_bounded = high != [f64::INFINITY; LANES];
    for (&u, moved) in own[..points].iter().zip(moved) {
        let step = simd.times(simd.greater(simd.magnitude(u), scale), [STEP; LANES]);
        *moved = simd.plus(u, step);
        if is_bounded {
            for lane in 0..LANES {
                moved[lane] = if moved[lane] > high[lane] { u[lane] - step[lane] } else { moved[lane] };
            }
        }
    }
}

/// The least value in each lane, or NaN if one is not finite. The length is even.
#[inline(always)]
fn least_if_finite<S: Arithmetic>(simd: S, values: &[Four]) -> Four {
    let (mut least, mut sums) = ([f64::MAX; LANES], [ZERO; 2]);
    for &[first, second] in values.as_chunks().0 {
        least = simd.lesser(least, simd.lesser(first, second));
        sums = [simd.fma(first, ZERO, sums[0]), simd.fma(second, ZERO, sums[1])];
    }
    simd.plus(least, simd.plus(sums[0], sums[1]))
}

/// Finds where a law ceases to be valid, between a fault and the values that the cell started with. It is an error if the
/// law is valid at none of those.
fn narrow(setup: &Setup, lane: &mut Lane, fault: Fault) -> Result<bool> {
    let are_valid = |u: &[f64; PARTS]| {
        let mut out = [0.0; PARTS];
        let points = CellPoints { cell: &[lane.cell; PARTS], x: &[fault.x; PARTS], u };
        setup.call(fault.law, &points, &[0.0; PARTS], &mut out).map(|()| out.map(|value| fault.law.admits(value)))
    };
    let between = |from: f64, to: f64| -> [f64; PARTS] {
        std::array::from_fn(|i| if i + 1 == PARTS { to } else { from + (to - from) * (i as f64 / (PARTS - 1) as f64) })
    };
    let known = between(lane.first_extent.low, lane.first_extent.high).map(|u| lane.bounds.clamp(u));
    let valid = known.into_iter().zip(are_valid(&known)?).filter_map(|(u, is_valid)| is_valid.then_some(u));
    let Some(mut valid) = valid.min_by(|a, b| (a - fault.u).abs().total_cmp(&(b - fault.u).abs())) else {
        return Err(fault.error(lane.cell));
    };
    let (mut invalid, is_below) = (fault.u, fault.u < valid);
    for _ in 0..ROUNDS {
        let u = between(valid, invalid);
        // If there is none, the fault lies with `du`.
        let Some(first) = are_valid(&u)?.iter().position(|is_valid| !is_valid) else { return Ok(false) };
        (valid, invalid) = (u[first.saturating_sub(1)], u[first]);
    }
    *(if is_below { &mut lane.bounds.low } else { &mut lane.bounds.high }) = valid;
    lane.faults[usize::from(!is_below)] = Some(fault);
    Ok(true)
}
