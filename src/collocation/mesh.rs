//! The factored panels of a grid, and their splitting.

use super::cuts;
use super::panel::{Norms, Panel};
use super::peclet::Flow;
use super::system::System;
use crate::adapt::Marks;
use crate::ends::EndKind;
use crate::error::{Number, Result, fail};
use crate::grid::{Grid, Span};
use crate::interrupt;
use crate::limits::{self, Few};
use crate::numerics::simd::{Simd, with_simd};
use crate::numerics::{Nodal, Rule};
use crate::problem::Outline;

/// Where `w` grows inward by more than this power of e, it is given at the inner edge.
const MIRROR_GROWTH: f64 = 2.0;

/// For a panel's number and span, where to cut it, or `None` to leave it as it is.
type Cuts<'a> = &'a dyn Fn(usize, &Span) -> Result<Option<Vec<f64>>>;

/// The source of a mesh's systems.
pub trait Operator<const K: usize> {
    /// Writes the system on a span, before the frame is entered. The span's panel will live in `slot`.
    fn fill(&mut self, slot: usize, span: &Span, system: &mut System<K>) -> Result<()>;

    /// Whether a panel must be cut for a reason of the operator's own.
    fn objects(&self, _span: &Span, _system: &System<K>) -> bool {
        false
    }

    /// May take whole turns out of a system that is in its frame. Says whether the span should rather be cut in two,
    /// as one of its parts may then allow that.
    fn unwind(&mut self, _slot: usize, _system: &mut System<K>) -> bool {
        false
    }

    /// Whether the operator is known on other spans than those it is first asked for.
    fn allows_cuts(&self) -> bool {
        true
    }
}

/// What the derivative and flux at an end need of its panel's system.
pub struct EndSystem<const K: usize> {
    pub a: Nodal<K>,
    pub b: Nodal<K>,
    pub q: Nodal<K>,
    pub f: Nodal<K>,
    /// Whether these are kept, as they are for an end whose flux follows from the terms.
    pub known: bool,
}

pub struct Mesh<'a, const K: usize> {
    pub outline: &'a Outline,
    /// The panels, in the order they were made. A split panel's slot goes to its first part.
    panels: Few<Panel<K>>,
    /// The slot of each panel.
    slots: Few<u32>,
    pub grid: Grid,
    pub(super) ends: [EndSystem<K>; 2],
    /// The number of panels at which refinement stops.
    pub budget: usize,
    /// A panel that magnifies an input by more than this is cut.
    pub largest_response: f64,
    /// The panels passed over in all rebuilds so far, by which iterations bound their time.
    pub effort: usize,
    /// Whether the solution is known beforehand to be analytic on every panel.
    pub(super) is_analytic: bool,
}

impl<'a, const K: usize> Mesh<'a, K> {
    /// A mesh with no panels yet.
    #[inline(always)]
    pub fn empty(outline: &'a Outline) -> Self {
        Self {
            outline,
            panels: Few::new(),
            slots: Few::new(),
            grid: Grid::default(),
            ends: [const { EndSystem { a: Nodal::ZERO, b: Nodal::ZERO, q: Nodal::ZERO, f: Nodal::ZERO, known: false } };
                2],
            budget: 0,
            largest_response: cuts::LARGEST_RESPONSE,
            effort: 0,
            is_analytic: false,
        }
    }

    /// Drops all panels, and makes room for so many.
    fn clear(&mut self, panels: usize) -> Result<()> {
        self.panels.clear();
        self.slots.clear();
        self.grid = Grid::with_capacity(panels)?;
        self.effort = 0;
        self.budget = panels.max(3 * self.outline.breaks.len() + limits::MAX_ADDED_PANELS);
        limits::make_room(&mut self.panels, panels)?;
        limits::make_room(&mut self.slots, panels)
    }

    /// Starts afresh, with the fewest panels that the equation allows.
    pub fn lay_out(&mut self, operator: &mut dyn Operator<K>) -> Result<()> {
        let system = &mut { System::ZERO };
        self.clear(self.outline.breaks.len() + 2)?;
        self.outline.layout().first_spans(|span| self.place(operator, system, span, &[], None))
    }

    /// The coarsest mesh that the equation allows.
    pub fn new(outline: &'a Outline, operator: &mut dyn Operator<K>) -> Result<Self> {
        let mut mesh = Self::empty(outline);
        mesh.lay_out(operator).map(|()| mesh)
    }

    /// Starts afresh, on these spans.
    pub fn lay_on(&mut self, operator: &mut dyn Operator<K>, spans: &[Span]) -> Result<()> {
        let system = &mut { System::ZERO };
        self.clear(spans.len())?;
        spans.iter().try_for_each(|&span| self.place(operator, system, span, &[], None))
    }

    #[inline(always)]
    pub fn len(&self) -> usize {
        self.slots.len()
    }

    #[inline(always)]
    pub fn slot(&self, number: usize) -> usize {
        self.slots[number] as usize
    }

    #[inline(always)]
    pub fn panel(&self, number: usize) -> &Panel<K> {
        &self.panels[self.slot(number)]
    }

    /// Whether a span touches an end at which only one condition makes sense.
    #[inline(always)]
    pub fn at_singular_end(&self, span: &Span) -> bool {
        span.touches_end()
            && (self.outline.ends[span.end.index()].kind != EndKind::Regular
                || self.outline.mobility[span.end.index()] != 0.0)
    }

    pub fn can_split(&self, number: usize) -> bool {
        self.outline.layout().can_split(self.grid.span(number))
    }

    /// Splits the marked panels in two. Only the new panels are sampled and factored.
    pub fn split(&mut self, operator: &mut dyn Operator<K>, marks: &Marks) -> Result<()> {
        self.rebuild(operator, &|number, span| Ok(marks.contains(number).then(|| vec![span.natural_cut()])))
    }

    /// Cuts each panel into as many equal parts as `parts` says.
    pub fn subdivide(&mut self, operator: &mut dyn Operator<K>, parts: impl Fn(&Span) -> usize) -> Result<()> {
        self.rebuild(operator, &|_, span| (parts(span) > 1).then(|| span.equal_cuts(parts(span))).transpose())
    }

    /// Factors every panel again, for an operator that has changed.
    pub fn refactor(&mut self, operator: &mut dyn Operator<K>) -> Result<()> {
        self.rebuild(operator, &|_, _| Ok(Some(Vec::new())))
    }

    /// Places again, with these cuts, each panel for which `cuts` gives any list. After an error the mesh is unusable.
    fn rebuild(&mut self, operator: &mut dyn Operator<K>, cuts: Cuts) -> Result<()> {
        let system = &mut { System::ZERO };
        let mut fresh = Few::new();
        limits::make_room(&mut fresh, self.len())?;
        self.effort += self.len();
        self.grid = Grid::with_capacity(self.len())?;
        for (number, slot) in std::mem::replace(&mut self.slots, fresh).into_iter().enumerate() {
            let span = self.panels[slot as usize].span;
            match cuts(number, &span)? {
                Some(cuts) => self.place(operator, system, span, &cuts, Some(slot as usize))?,
                None => self.append(slot as usize, span)?,
            }
        }
        Ok(())
    }

    #[inline(always)]
    fn append(&mut self, slot: usize, span: Span) -> Result<()> {
        let count = self.len() + 1;
        limits::make_room(&mut self.slots, count)?;
        self.slots.push(slot as u32);
        self.grid.push(span)
    }

    /// Appends the panels that cover a span, cut at `cuts` and wherever else they turn out to need. `system` is
    /// scratch, and the first panel goes in the slot `free`.
    fn place(
        &mut self,
        operator: &mut dyn Operator<K>,
        system: &mut System<K>,
        mut span: Span,
        cuts: &[f64],
        mut free: Option<usize>,
    ) -> Result<()> {
        let layout = self.outline.layout();
        let mut waiting = Vec::new();
        layout.cut(&mut span, cuts, &mut waiting);
        let mut may_cut = operator.allows_cuts();
        let mut needed = Vec::new();
        loop {
            let slot = *free.get_or_insert(self.panels.len());
            self.check_budget(&span, 0.0)?;
            interrupt::poll()?;
            operator.fill(slot, &span, system)?;
            needed.clear();
            with_simd!(|simd| self.try_factor(simd, operator, (slot, &span), system, may_cut.then_some(&mut needed)))?;
            if !needed.is_empty() {
                may_cut = layout.cut(&mut span, &needed, &mut waiting);
                continue;
            }
            self.append(slot, span)?;
            let Some(next) = waiting.pop() else { return Ok(()) };
            span = next;
            free = None;
            may_cut = operator.allows_cuts();
        }
    }

    /// Refuses a mesh that has too many panels, or would need them for a span with this phase.
    fn check_budget(&self, span: &Span, phase: f64) -> Result<()> {
        let limit = 2 * self.budget;
        if self.panels.len() as f64 + phase / K as f64 > limit as f64 {
            let x = Number(self.outline.interval.position(span.end, span.inner));
            fail!(
                Limit,
                "Solutions oscillate or grow too fast near x = {x:.6} for the limit of {} panels. Shorten the interval.",
                limit
            );
        }
        Ok(())
    }

    /// Factors a span into a slot. If there is a list of `cuts`, it may instead get those that the span needs first.
    #[inline(always)]
    fn try_factor<S: Simd>(
        &mut self,
        simd: S,
        operator: &mut dyn Operator<K>,
        (slot, span): (usize, &Span),
        system: &mut System<K>,
        mut cuts: Option<&mut Vec<f64>>,
    ) -> Result<()> {
        let end = span.end.index();
        let singular = self.at_singular_end(span);
        let objected = operator.objects(span, system);
        let flow = Flow::of(simd, self.outline, span, system);
        system.enter(simd, self.outline.frame(span.end), span);
        if ((system.a * system.q + system.b * system.b + system.f) * 0.0).sum(simd) != 0.0 {
            let x = Number(self.outline.interval.position(span.end, span.inner));
            fail!(
                Unsupported,
                "Near x = {x:.6}, a term divided by p is past the range of doubles. Rescale u or x, or lower the exponents."
            );
        }
        if operator.unwind(slot, system)
            && let Some(cuts) = &mut cuts
        {
            cuts.push(span.natural_cut());
            return Ok(());
        }
        let norms = Norms::of(simd, system);
        if let Some(cuts) = &mut cuts {
            self.check_budget(span, norms.phase)?;
            **cuts = cuts::needed_cuts(simd, span, system, &norms, span.touches_end() && !singular)?;
            if cuts.is_empty() && objected {
                cuts.push(span.natural_cut());
            }
            if !cuts.is_empty() {
                return Ok(());
            }
        }
        let mut growth = norms.drift;
        if let Some(added_flux) = &system.added_flux {
            growth -= (system.a * added_flux.e).dot(simd, &Rule::<K>::get().weight);
        }
        let mirrored = if singular { self.outline.boundaries[end].h == 0.0 } else { growth > MIRROR_GROWTH };
        if slot == self.panels.len() {
            limits::make_room(&mut self.panels, slot + 1)?;
            self.panels.push(Panel::BLANK);
        }
        self.panels[slot].factor(simd, *span, system, norms, mirrored, singular);
        self.panels[slot].flow = flow;
        if let Some(cuts) = cuts.filter(|_| cuts::is_resonant(&self.panels[slot], singular, self.largest_response)) {
            cuts.push(span.natural_cut());
        } else if span.touches_end() && self.outline.ends[end].forced {
            let kept = &mut self.ends[end];
            kept.a = system.a;
            kept.b = system.b;
            kept.q = system.q;
            kept.f = system.f;
            kept.known = system.added_flux.is_none();
        }
        Ok(())
    }
}
