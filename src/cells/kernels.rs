//! The weak form for one vector of cells: values at the nodes, the Jacobian with its factors, and a Newton correction.
//!
//! A *field* holds the nodes of all panels. The stages of a step are whole lists of modes, one after another.

use super::chain::{self, Pencil, Weights, factors_length};
use super::mesh::{Link, Samples};
use super::method::{MOST_STAGES, Shape, Stages};
use super::vector::{Arithmetic, Four, LANES, ONE, ZERO};

/// The equations of one trajectory on one mesh.
#[derive(Clone, Copy)]
pub struct Form<'f> {
    pub shape: &'f Shape,
    pub stages: &'f Stages,
    pub samples: &'f Samples,
    pub links: &'f [Link],
    /// Whether `c`, `q` or `f` is stated.
    pub has_lower_terms: bool,
    /// Whether an end states a slope, so that its flux goes with `k`.
    pub has_stated_slope: bool,
}

impl Form<'_> {
    #[inline(always)]
    pub fn panels(&self) -> usize {
        self.links.len() + 1
    }

    #[inline(always)]
    pub fn points(&self) -> usize {
        self.samples.nodes.len()
    }

    #[inline(always)]
    pub fn unknowns(&self) -> usize {
        self.panels() * self.shape.modes
    }

    /// The length of the factors of all stages.
    #[inline(always)]
    pub fn factors(&self) -> usize {
        self.stages.count * factors_length(self.panels(), self.shape.modes)
    }
}

/// The conditions `alpha u + beta G = gamma + by_conductivity k` at both ends.
#[derive(Clone, Copy, Default)]
pub struct Ends {
    pub weights: Weights,
    pub gamma: [Four; 2],
    pub by_conductivity: [Four; 2],
}

/// Fields at several states. That of state `i` starts at `i * stride`. A part that is not set is empty.
#[derive(Clone, Copy)]
pub struct Fields<'f> {
    pub stride: usize,
    pub u: &'f [Four],
    pub slope: &'f [Four],
    /// What the callbacks were shown of `u`.
    pub seen: &'f [Four],
    /// The derivative by `x`, for the problem's own functions.
    pub du: &'f [Four],
    pub conductivity: &'f [Four],
    pub source: &'f [Four],
    pub reaction: &'f [Four],
    pub capacity: &'f [Four],
    pub storage: &'f [Four],
}

/// The nodes of a field from `first` on, if it is set.
#[inline(always)]
fn at<const Q: usize>(field: &[Four], first: usize) -> Option<&[Four; Q]> {
    field.get(first..)?.first_chunk()
}

/// The same for a field that always is.
#[inline(always)]
pub fn on<const Q: usize>(field: &[Four], first: usize) -> &[Four; Q] {
    &field[first..first + Q].as_chunks().0[0]
}

/// The interpolant of some nodes at a panel's left or right edge.
#[inline(always)]
pub fn at_edge<S: Arithmetic, const Q: usize>(simd: S, shape: &Shape, edge: usize, values: &[Four; Q]) -> Four {
    let mut sum = ZERO;
    for (value, share) in values.iter().zip(shape.extrapolate[edge]) {
        sum = simd.fma([share; LANES], *value, sum);
    }
    sum
}

/// A row of values times a panel's modes.
#[inline(always)]
pub fn value_of<S: Arithmetic, const M: usize>(simd: S, row: &[Four; M], modes: &[Four; M]) -> Four {
    let mut sum = simd.times(row[1], modes[1]);
    for i in 2..M {
        sum = simd.fma(row[i], modes[i], sum);
    }
    simd.plus(sum, modes[0])
}

/// Writes the fields of `u` and of its slope by `t` for each of some states.
#[inline(always)]
pub fn expand<S: Arithmetic, const M: usize, const Q: usize>(
    simd: S,
    form: &Form,
    states: &[Four],
    stride: usize,
    u: &mut [Four],
    slope: &mut [Four],
) {
    let (values, slopes) = form.shape.tables::<M, Q>();
    for (state, modes) in states.chunks_exact(form.unknowns()).enumerate() {
        let u = u[state * stride..].as_chunks_mut::<Q>().0;
        let slope = slope[state * stride..].as_chunks_mut::<Q>().0;
        for ((&modes, u), slope) in modes.as_chunks::<M>().0.iter().zip(u).zip(slope) {
            for q in 0..Q {
                u[q] = value_of(simd, &values[q], &modes);
                let mut sum = simd.times(slopes[q][1], modes[1]);
                for i in 2..M {
                    sum = simd.fma(slopes[q][i], modes[i], sum);
                }
                slope[q] = sum;
            }
        }
    }
}

/// What a linearisation writes.
pub struct Linearised<'l> {
    pub factors: &'l mut [Four],
    /// The field of `d(theta)/du`, if there is a storage.
    pub capacity: &'l mut [Four],
    /// Scratch for two matrices and the factors of a real shift.
    pub scratch: &'l mut [Four],
}

/// What it finds.
#[derive(Clone, Copy, Default)]
pub struct Linearisation {
    /// The ends' weights in the Jacobian.
    pub ends: Weights,
    /// Negative where a mode grows faster than the rate that was given.
    pub stability: Four,
    /// Negative where a reaction alone would make `u` grow at a fiftieth of that rate.
    pub damping: Four,
    /// About the rate at which a panel relaxes.
    pub relaxation: Four,
}

/// Assembles the Jacobian at the first state of some fields, and factors it for a step. The second state differs from that
/// in `u`, and the third in `du`. If `growth` is given, the modes are tested against that rate.
#[inline(always)]
pub fn linearise<S: Arithmetic, const M: usize, const Q: usize>(
    simd: S,
    form: &Form,
    fields: &Fields,
    ends: &Ends,
    (per_step, growth): (Four, Option<Four>),
    out: &mut Linearised,
) -> Linearisation {
    let (values, slopes) = form.shape.tables::<M, Q>();
    let (panels, stride) = (form.panels(), fields.stride);
    let (stiffness, scratch) = out.scratch.split_at_mut(panels * M * M);
    let (own_mass, scratch) = scratch.split_at_mut(panels * M * M);
    let has_mass = !(fields.capacity.is_empty() && fields.storage.is_empty());
    let has_balance = form.has_lower_terms || !(fields.source.is_empty() && fields.reaction.is_empty());
    let mut found = Linearisation { ends: ends.weights, stability: ONE, damping: ONE, relaxation: ZERO };
    let (mut least, mut total_mass) = (ONE, ZERO);
    for (panel, nodes) in form.samples.nodes.as_chunks::<Q>().0.iter().enumerate() {
        let first = panel * Q;
        let slope = on::<Q>(fields.slope, first);
        let mut per_change = [ZERO; Q];
        if let (Some(seen), Some(moved)) = (at::<Q>(fields.seen, first), at::<Q>(fields.seen, stride + first)) {
            for q in 0..Q {
                per_change[q] = simd.over(ONE, simd.minus(moved[q], seen[q]));
            }
        }
        let mut per_slope_change = [ZERO; Q];
        if let (Some(du), Some(moved)) = (at::<Q>(fields.du, first), at::<Q>(fields.du, 2 * stride + first)) {
            for q in 0..Q {
                per_slope_change[q] = simd.over([nodes[q].per_slope; LANES], simd.minus(moved[q], du[q]));
            }
        }

        // The derivatives of `-flux` and of the balance by the slope and by `u`.
        let [mut flux_by_slope, mut flux_by_u, mut by_slope, mut by_u, mut mass] = [[ZERO; Q]; 5];
        for q in 0..Q {
            flux_by_slope[q] = [nodes[q].p; LANES];
            by_slope[q] = [nodes[q].c; LANES];
            by_u[q] = [nodes[q].q; LANES];
            mass[q] = [nodes[q].w; LANES];
        }
        if let Some(k) = at::<Q>(fields.conductivity, first) {
            let mut k_by_u = derivative(simd, fields.conductivity, first, stride, &per_change);
            if fields.seen.as_ptr() != fields.u.as_ptr() {
                drop_clamped(fields, first, &mut k_by_u);
            }
            for q in 0..Q {
                flux_by_u[q] = simd.times(simd.times(flux_by_slope[q], slope[q]), k_by_u[q]);
                flux_by_slope[q] = simd.times(flux_by_slope[q], k[q]);
            }
            if !fields.du.is_empty() {
                let k_by_slope = derivative(simd, fields.conductivity, first, 2 * stride, &per_slope_change);
                for q in 0..Q {
                    let flux = simd.times([nodes[q].p; LANES], slope[q]);
                    flux_by_slope[q] = simd.fma(flux, k_by_slope[q], flux_by_slope[q]);
                }
            }
            for end in 0..2 {
                if form.has_stated_slope && panel == end * (panels - 1) {
                    let rate = at_edge(simd, form.shape, end, &k_by_u);
                    found.ends.alpha[end] = simd.fnma(ends.by_conductivity[end], rate, found.ends.alpha[end]);
                }
            }
        }
        let mut sinks = [ZERO; Q];
        if !fields.source.is_empty() {
            let rate = derivative(simd, fields.source, first, stride, &per_change);
            for q in 0..Q {
                sinks[q] = simd.times([-nodes[q].volume; LANES], rate[q]);
            }
        }
        if !fields.reaction.is_empty() {
            let rate = derivative(simd, fields.reaction, first, stride, &per_change);
            let rate_by_slope = derivative(simd, fields.reaction, first, 2 * stride, &per_slope_change);
            for q in 0..Q {
                sinks[q] = simd.fma(mass[q], rate[q], sinks[q]);
                by_slope[q] = simd.fma(mass[q], rate_by_slope[q], by_slope[q]);
            }
        }
        if let Some(capacity) = at::<Q>(fields.capacity, first) {
            for q in 0..Q {
                mass[q] = simd.times(mass[q], capacity[q]);
            }
        }
        if !fields.storage.is_empty() {
            let capacity = derivative(simd, fields.storage, first, stride, &per_change);
            out.capacity[first..first + Q].copy_from_slice(&capacity);
            for q in 0..Q {
                mass[q] = simd.times(mass[q], capacity[q]);
            }
        }
        if has_balance {
            if fields.seen.as_ptr() != fields.u.as_ptr() {
                drop_clamped(fields, first, &mut sinks);
            }
            let rate = growth.unwrap_or(ZERO);
            let slow_rate = simd.times(rate, [0.02; LANES]);
            for q in 0..Q {
                by_u[q] = simd.plus(by_u[q], sinks[q]);
                least = simd.lesser(least, simd.fma(rate, mass[q], by_u[q]));
                found.damping = simd.lesser(found.damping, simd.fma(slow_rate, mass[q], by_u[q]));
            }
        }
        if form.stages.count == 1 {
            for q in 0..Q {
                found.relaxation = simd.plus(found.relaxation, simd.plus(flux_by_slope[q], simd.magnitude(by_u[q])));
                total_mass = simd.plus(total_mass, mass[q]);
            }
        }

        // Each row is the sum over the nodes of its test function times these.
        let matrix = &mut stiffness.as_chunks_mut::<M>().0.as_chunks_mut::<M>().0[panel];
        let mut trial = [[ZERO; M]; Q];
        combine(simd, (&flux_by_slope, slopes), (&flux_by_u, values), &mut trial);
        matrix[0] = [ZERO; M];
        for (i, row) in matrix.iter_mut().enumerate().skip(1) {
            *row = tested(simd, slopes, i, &trial, [ZERO; M]);
        }
        if has_balance {
            combine(simd, (&by_slope, slopes), (&by_u, values), &mut trial);
            for (i, row) in matrix.iter_mut().enumerate() {
                *row = tested(simd, values, i, &trial, *row);
            }
        }
        if has_mass {
            combine(simd, (&[ZERO; Q], slopes), (&mass, values), &mut trial);
            for (i, row) in own_mass.as_chunks_mut::<M>().0.as_chunks_mut::<M>().0[panel].iter_mut().enumerate() {
                *row = tested(simd, values, i, &trial, [ZERO; M]);
            }
        }
    }
    found.relaxation = simd.over(found.relaxation, total_mass);

    let mass = if has_mass { own_mass } else { &form.samples.mass[..] };
    let pencil = Pencil { stiffness, mass, links: form.links, ends: &found.ends };
    let (length, count) = (factors_length(panels, M), form.stages.count);
    let shift = form.stages.shifts.map(|shift| [shift; LANES]);
    // Only a reaction or an end that feeds `u` can make a mode grow.
    least = simd.lesser(least, simd.lesser(found.ends.alpha[0], found.ends.alpha[1]));
    let tested_rate = growth.filter(|_| least.iter().any(|&least| least < 0.0));
    let mut stability = ONE;
    for (rate, factors) in
        [(tested_rate, scratch), ((count % 2 == 1).then_some(simd.times(shift[0], per_step)), out.factors)]
    {
        if let Some(rate) = rate {
            let pivots = chain::factor::<S, M, 1>(simd, pencil, [rate], &mut factors[..length]);
            if Some(rate) == tested_rate {
                stability = simd.greater(pivots, least);
            }
        }
    }
    for part in (count % 2..count).step_by(2) {
        let shift = simd.scaled([shift[part], shift[part + 1]], per_step);
        chain::factor::<S, M, 2>(simd, pencil, shift, &mut out.factors[part * length..][..2 * length]);
    }
    Linearisation { stability, ..found }
}

/// The difference quotients of a field between its first state and the one at an offset.
#[inline(always)]
fn derivative<S: Arithmetic, const Q: usize>(
    simd: S,
    field: &[Four],
    first: usize,
    offset: usize,
    per_change: &[Four; Q],
) -> [Four; Q] {
    let mut rates = [ZERO; Q];
    if let Some(moved) = at::<Q>(field, offset + first) {
        let values = on::<Q>(field, first);
        for q in 0..Q {
            rates[q] = simd.times(simd.minus(moved[q], values[q]), per_change[q]);
        }
    }
    rates
}

/// Outside its range, a function does not change with `u`.
#[inline(never)]
fn drop_clamped(fields: &Fields, first: usize, rates: &mut [Four]) {
    let pairs = fields.u[first..].as_flattened().iter().zip(fields.seen[first..].as_flattened());
    for (rate, (u, seen)) in rates.as_flattened_mut().iter_mut().zip(pairs) {
        *rate = if u == seen { *rate } else { 0.0 };
    }
}

/// Writes each mode's slope and value at each node, times a weight for each.
#[inline(always)]
fn combine<S: Arithmetic, const M: usize, const Q: usize>(
    simd: S,
    (by_slope, slopes): (&[Four; Q], &[[Four; M]; Q]),
    (by_value, values): (&[Four; Q], &[[Four; M]; Q]),
    out: &mut [[Four; M]; Q],
) {
    for q in 0..Q {
        out[q][0] = by_value[q];
        for j in 1..M {
            out[q][j] = simd.fma(by_slope[q], slopes[q][j], simd.times(by_value[q], values[q][j]));
        }
    }
}

/// Adds to a row the sum over the nodes of one mode's column of a table, times the rows of `trial`.
#[inline(always)]
fn tested<S: Arithmetic, const M: usize, const Q: usize>(
    simd: S,
    table: &[[Four; M]; Q],
    mode: usize,
    trial: &[[Four; M]; Q],
    mut row: [Four; M],
) -> [Four; M] {
    for q in 0..Q {
        for j in 0..M {
            row[j] = simd.fma(table[q][mode], trial[q][j], row[j]);
        }
    }
    row
}

/// The state of a step that a correction reads.
#[derive(Clone, Copy)]
pub struct Iterate<'i> {
    pub fields: &'i Fields<'i>,
    /// The states in the fields. If it is 1, all stages are still at the step's start.
    pub states: usize,
    /// What was stored at the nodes at the start: `theta`, or else `u`.
    pub start: &'i [Four],
    pub capacity: &'i [Four],
    pub factors: &'i [Four],
    pub ends: &'i Ends,
    pub jacobian_ends: &'i Weights,
    pub per_step: Four,
    /// The lanes that are to be corrected.
    pub is_live: [bool; LANES],
}

/// What it writes.
pub struct Corrected<'c> {
    pub stages: &'c mut [Four],
    /// Scratch for a right side of each stage.
    pub scratch: &'c mut [Four],
    /// `G` at each edge in the last stage.
    pub fluxes: &'c mut [Four],
}

/// What is stored at a panel's nodes. A storage goes on as a straight line outside its range.
#[inline(always)]
pub fn stored<S: Arithmetic, const Q: usize>(simd: S, fields: &Fields, first: usize, capacity: &[Four]) -> [Four; Q] {
    let u = on::<Q>(fields.u, first);
    let Some(&(mut theta)) = at::<Q>(fields.storage, first) else { return *u };
    let (seen, capacity) = (on::<Q>(fields.seen, first), on::<Q>(capacity, 0));
    for q in 0..Q {
        theta[q] = simd.fma(capacity[q], simd.minus(u[q], seen[q]), theta[q]);
    }
    theta
}

/// Makes one simplified Newton correction of all stages. Returns bounds on its size, which passes on NaN, and on that of the
/// last stage.
#[inline(always)]
pub fn correct<S: Arithmetic, const M: usize, const Q: usize>(
    simd: S,
    form: &Form,
    iterate: &Iterate,
    out: &mut Corrected,
) -> [Four; 2] {
    let (panels, count, method) = (form.panels(), form.stages.count, form.stages);
    let length = panels * (M + 1) + 1;
    let (residuals, parts) = out.scratch[..2 * count * length].split_at_mut(count * length);
    right_sides::<S, M, Q>(simd, form, iterate, out.stages, residuals);

    let factors = factors_length(panels, M);
    let system = (form.links, iterate.jacobian_ends);
    if count % 2 == 1 {
        let unit = transform::<S, 1>(simd, method, 0, &residuals[..iterate.states * length], &mut parts[..length]);
        chain::solve::<S, M, 1>(simd, system, &iterate.factors[..factors], unit, &mut parts[..length]);
    }
    for part in (count % 2..count).step_by(2) {
        let vector = &mut parts[part * length..][..2 * length];
        let unit = transform::<S, 2>(simd, method, part, &residuals[..iterate.states * length], vector);
        chain::solve::<S, M, 2>(simd, system, &iterate.factors[part * factors..][..2 * factors], unit, vector);
    }
    for lane in (0..LANES).filter(|&lane| !iterate.is_live[lane]) {
        parts.iter_mut().for_each(|entry| entry[lane] = 0.0);
    }

    let (mut change, mut size, mut total) = (ZERO, ZERO, ZERO);
    for (stage, modes) in out.stages.chunks_exact_mut(panels * M).enumerate() {
        for (panel, modes) in modes.as_chunks_mut::<M>().0.iter_mut().enumerate() {
            let correction = of_stage::<S, M>(simd, method, stage, parts, (length, panel * M));
            let mut sum = ZERO;
            for i in 0..M {
                modes[i] = simd.plus(modes[i], correction[i]);
                sum = simd.plus(sum, simd.magnitude(correction[i]));
            }
            (change, total) = (simd.greater(change, sum), simd.plus(total, sum));
            if stage + 1 == count {
                let edges = simd.greater(simd.magnitude(modes[0]), simd.magnitude(simd.plus(modes[0], modes[1])));
                size = simd.greater(size, simd.greater(edges, simd.magnitude(modes[2])));
            }
        }
    }
    for (edge, flux) in out.fluxes.iter_mut().enumerate() {
        *flux = of_stage::<S, 1>(simd, method, count - 1, parts, (length, panels * M + edge))[0];
    }
    [simd.fma(total, ZERO, change), size]
}

/// Writes minus the residual of each state, in the order of [`chain::solve`].
#[inline(always)]
fn right_sides<S: Arithmetic, const M: usize, const Q: usize>(
    simd: S,
    form: &Form,
    iterate: &Iterate,
    stages: &[Four],
    out: &mut [Four],
) {
    let (values, slopes) = form.shape.tables::<M, Q>();
    let (panels, fields, states) = (form.panels(), iterate.fields, iterate.states);
    let length = panels * (M + 1) + 1;
    let mut changes = [[ZERO; Q]; MOST_STAGES];
    for (panel, nodes) in form.samples.nodes.as_chunks::<Q>().0.iter().enumerate() {
        let start = on::<Q>(iterate.start, panel * Q);
        for (state, change) in changes[..states].iter_mut().enumerate() {
            let now = stored::<S, Q>(simd, fields, state * fields.stride + panel * Q, &iterate.capacity[panel * Q..]);
            for q in 0..Q {
                change[q] = simd.times(simd.minus(start[q], now[q]), simd.times([nodes[q].w; LANES], iterate.per_step));
            }
        }
        for state in 0..states {
            let first = state * fields.stride + panel * Q;
            let slope = on::<Q>(fields.slope, first);
            // What is gained at each node, and what flows there.
            let [mut gain, mut flux] = [[ZERO; Q]; 2];
            for (change, rate) in changes[..states].iter().zip(form.stages.rates[state]) {
                for q in 0..Q {
                    gain[q] = simd.fma([rate; LANES], change[q], gain[q]);
                }
            }
            if let Some(capacity) = at::<Q>(fields.capacity, first) {
                for q in 0..Q {
                    gain[q] = simd.times(gain[q], capacity[q]);
                }
            }
            if form.has_lower_terms {
                let u = on::<Q>(fields.u, first);
                for (q, node) in nodes.iter().enumerate() {
                    let rest = simd.fnma([node.q; LANES], u[q], [node.f; LANES]);
                    gain[q] = simd.plus(gain[q], simd.fnma([node.c; LANES], slope[q], rest));
                }
            }
            if let Some(source) = at::<Q>(fields.source, first) {
                for q in 0..Q {
                    gain[q] = simd.fma([nodes[q].volume; LANES], source[q], gain[q]);
                }
            }
            if let Some(reaction) = at::<Q>(fields.reaction, first) {
                for q in 0..Q {
                    gain[q] = simd.fnma([nodes[q].w; LANES], reaction[q], gain[q]);
                }
            }
            for q in 0..Q {
                flux[q] = simd.times([nodes[q].p; LANES], slope[q]);
            }
            if let Some(k) = at::<Q>(fields.conductivity, first) {
                for q in 0..Q {
                    flux[q] = simd.times(flux[q], k[q]);
                }
            }
            let mut sums = [ZERO; M];
            for q in 0..Q {
                sums[0] = simd.plus(sums[0], gain[q]);
                for i in 1..M {
                    sums[i] = simd.fnma(slopes[q][i], flux[q], simd.fma(values[q][i], gain[q], sums[i]));
                }
            }
            out[state * length + panel * M..][..M].copy_from_slice(&sums);
        }
    }
    for (state, modes) in stages.chunks_exact(panels * M).take(states).enumerate() {
        let modes = modes.as_chunks::<M>().0;
        let edges = &mut out[state * length + panels * M..][..panels + 1];
        for ((link, pair), edge) in form.links.iter().zip(modes.windows(2)).zip(&mut edges[1..]) {
            *edge = simd.minus(simd.minus(simd.times([link.ratio; LANES], pair[1][0]), pair[0][0]), pair[0][1]);
        }
        let u = [modes[0][0], simd.plus(modes[panels - 1][0], modes[panels - 1][1])];
        for end in 0..2 {
            let mut gamma = iterate.ends.gamma[end];
            if form.has_stated_slope {
                let k = match at::<Q>(fields.conductivity, state * fields.stride + end * (panels - 1) * Q) {
                    Some(k) => at_edge(simd, form.shape, end, k),
                    None => ONE,
                };
                gamma = simd.fma(iterate.ends.by_conductivity[end], k, gamma);
            }
            edges[end * panels] = simd.fnma(iterate.ends.weights.alpha[end], u[end], gamma);
        }
    }
}

/// Writes the right side of the system that starts at a part, from those of all stages or from one that they share.
/// Returns what it gets if all stages are 1.
#[inline(always)]
fn transform<S: Arithmetic, const W: usize>(
    simd: S,
    method: &Stages,
    part: usize,
    residuals: &[Four],
    out: &mut [Four],
) -> [Four; W] {
    let out = out.as_chunks_mut::<W>().0;
    let is_shared = residuals.len() == out.len();
    let [mut unit, mut share] = [[ZERO; W]; 2];
    for (stage, residual) in residuals.chunks_exact(out.len()).enumerate() {
        for own in 0..W {
            unit[own] = [method.of_one[part + own]; LANES];
            share[own] = if is_shared { unit[own] } else { [method.to_parts[part + own][stage]; LANES] };
        }
        for (out, &residual) in out.iter_mut().zip(residual) {
            let term = simd.scaled(share, residual);
            *out = if stage == 0 { term } else { simd.sum(*out, term) };
        }
    }
    unit
}

/// A stage's entries from `first` on, out of the solutions of all systems, which have this length.
#[inline(always)]
fn of_stage<S: Arithmetic, const N: usize>(
    simd: S,
    method: &Stages,
    stage: usize,
    parts: &[Four],
    (length, first): (usize, usize),
) -> [Four; N] {
    let shares = &method.to_stages[stage];
    let mut sums = [ZERO; N];
    if method.count % 2 == 1 {
        sums = simd.scaled(*on::<N>(parts, first), [shares[0]; LANES]);
    }
    let mut part = method.count % 2;
    while part < method.count {
        let entries = &parts[part * length + 2 * first..][..2 * N];
        let [re, im] = [[shares[part]; LANES], [shares[part + 1]; LANES]];
        for i in 0..N {
            sums[i] = simd.fma(re, entries[2 * i], simd.fma(im, entries[2 * i + 1], sums[i]));
        }
        part += 2;
    }
    sums
}

/// Writes what is stored at the nodes after the last correction, which led from the last of some fields to these modes.
/// It is linear in that correction, as the balance was, so it is conserved however loosely the iteration has converged.
#[inline(always)]
pub fn store<S: Arithmetic, const M: usize, const Q: usize>(
    simd: S,
    form: &Form,
    (fields, state): (&Fields, usize),
    capacity: &[Four],
    modes: &[Four],
    out: &mut [Four],
) {
    let values = form.shape.tables::<M, Q>().0;
    for (panel, (modes, out)) in modes.as_chunks::<M>().0.iter().zip(out.as_chunks_mut::<Q>().0).enumerate() {
        let first = state * fields.stride + panel * Q;
        let (before, old) = (stored::<S, Q>(simd, fields, first, &capacity[panel * Q..]), on::<Q>(fields.u, first));
        for q in 0..Q {
            out[q] =
                simd.fma(capacity[panel * Q + q], simd.minus(value_of(simd, &values[q], modes), old[q]), before[q]);
        }
    }
}
