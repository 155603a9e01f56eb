//! The factored panels of both halves, and their splitting.

use super::panel::Norms;
use super::{Panel, System, layout};
use crate::error::{Number, Result, fail};
use crate::limits::{self, Few};
use crate::mesh::{End, Span};
use crate::numerics::simd::{Simd, with_simd};
use crate::numerics::{Nodal, Rule};
use crate::problem::{EndKind, Outline};

/// Where `w` grows inward by more than this power of e, it is given at the inner edge.
const MIRROR_GROWTH: f64 = 2.0;

/// The source of a mesh's systems.
pub trait Operator<const K: usize> {
    /// Writes the system on a span, before the frame is entered. The span's panel will live in `slot`.
    fn fill(&mut self, slot: usize, span: &Span, system: &mut System<K>) -> Result<()>;

    /// Whether a panel must be cut for a reason of the operator's own.
    fn objects(&self, _system: &System<K>) -> bool {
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

/// Panels are numbered along the left half and then the right half, each from its end inward.
pub struct Mesh<'a, const K: usize> {
    pub outline: &'a Outline,
    /// The panels, in the order they were made. A split panel's slot goes to its first part.
    panels: Few<Panel<K>>,
    /// The slot of each panel.
    slots: Few<u32>,
    /// The number of the right half's first panel.
    pub middle: usize,
    pub middle_x: f64,
    pub(super) ends: [EndSystem<K>; 2],
    /// The number of panels at which refinement stops.
    pub budget: usize,
    /// A panel that magnifies an input by more than this is cut.
    pub largest_response: f64,
    /// The panels passed over in all rebuilds so far, by which iterations bound their time.
    pub effort: usize,
}

impl<'a, const K: usize> Mesh<'a, K> {
    /// A mesh with no panels yet.
    #[inline(always)]
    pub fn empty(outline: &'a Outline) -> Self {
        Self {
            outline,
            panels: Few::new(),
            slots: Few::new(),
            middle: 0,
            middle_x: 0.0,
            ends: [const { EndSystem { a: Nodal::ZERO, b: Nodal::ZERO, q: Nodal::ZERO, f: Nodal::ZERO, known: false } };
                2],
            budget: 0,
            largest_response: layout::LARGEST_RESPONSE,
            effort: 0,
        }
    }

    /// Drops all panels, and makes room for so many.
    fn clear(&mut self, panels: usize) -> Result<()> {
        self.panels.clear();
        self.slots.clear();
        (self.middle, self.middle_x, self.effort) = (0, layout::middle(self.outline).0, 0);
        self.budget = panels.max(3 * self.outline.breaks.len() + limits::MAX_ADDED_PANELS);
        limits::make_room(&mut self.panels, panels)?;
        limits::make_room(&mut self.slots, panels)
    }

    /// Starts afresh, with the fewest panels that the equation allows.
    pub fn lay_out(&mut self, operator: &mut dyn Operator<K>) -> Result<()> {
        let system = &mut { System::ZERO };
        self.clear(self.outline.breaks.len() + 2)?;
        End::BOTH.into_iter().try_for_each(|end| {
            layout::first_spans(self.outline, end, |span| self.place(operator, system, span, Vec::new(), None))
        })
    }

    /// The coarsest mesh that the equation allows.
    pub fn new(outline: &'a Outline, operator: &mut dyn Operator<K>) -> Result<Self> {
        let mut mesh = Self::empty(outline);
        mesh.lay_out(operator).map(|()| mesh)
    }

    /// Starts afresh, on the spans of an earlier mesh.
    pub fn lay_on(
        &mut self,
        operator: &mut dyn Operator<K>,
        mut spans: impl ExactSizeIterator<Item = Span>,
    ) -> Result<()> {
        let system = &mut { System::ZERO };
        self.clear(spans.len())?;
        spans.try_for_each(|span| self.place(operator, system, span, Vec::new(), None))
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

    /// The numbers of one half's panels.
    #[inline(always)]
    pub fn half(&self, end: End) -> std::ops::Range<usize> {
        if end == End::Left { 0..self.middle } else { self.middle..self.len() }
    }

    /// Whether a span touches an end at which only one condition makes sense.
    #[inline(always)]
    pub fn at_singular_end(&self, span: &Span) -> bool {
        span.touches_end()
            && (self.outline.ends[span.end.index()].kind != EndKind::Regular
                || self.outline.mobility[span.end.index()] != 0.0)
    }

    pub fn can_split(&self, number: usize) -> bool {
        let span = &self.panel(number).span;
        layout::can_cut(self.outline, span, span.natural_cut())
    }

    /// Splits the chosen panels in two. Only the new panels are sampled and factored.
    pub fn split(&mut self, operator: &mut dyn Operator<K>, chosen: impl Fn(usize) -> bool) -> Result<()> {
        self.rebuild(operator, |number, span| Ok(chosen(number).then(|| vec![span.natural_cut()])))
    }

    /// Cuts each panel into as many equal parts as `parts` says.
    pub fn subdivide(&mut self, operator: &mut dyn Operator<K>, parts: impl Fn(&Span) -> usize) -> Result<()> {
        self.rebuild(operator, |_, span| (parts(span) > 1).then(|| layout::equal_cuts(span, parts(span))).transpose())
    }

    /// Factors every panel again, for an operator that has changed.
    pub fn refactor(&mut self, operator: &mut dyn Operator<K>) -> Result<()> {
        self.rebuild(operator, |_, _| Ok(Some(Vec::new())))
    }

    /// Places again, with these cuts, each panel for which `cuts` gives any list. After an error the mesh is unusable.
    fn rebuild(
        &mut self,
        operator: &mut dyn Operator<K>,
        cuts: impl Fn(usize, &Span) -> Result<Option<Vec<f64>>>,
    ) -> Result<()> {
        let (mut fresh, system) = (Few::new(), &mut { System::ZERO });
        limits::make_room(&mut fresh, self.len())?;
        (self.middle, self.effort) = (0, self.effort + self.len());
        for (number, slot) in std::mem::replace(&mut self.slots, fresh).into_iter().enumerate() {
            let span = self.panels[slot as usize].span;
            match cuts(number, &span)? {
                Some(cuts) => self.place(operator, system, span, cuts, Some(slot as usize))?,
                None => self.append(slot as usize, span.end)?,
            }
        }
        Ok(())
    }

    #[inline(always)]
    fn append(&mut self, slot: usize, end: End) -> Result<()> {
        let count = self.len() + 1;
        limits::make_room(&mut self.slots, count)?;
        self.slots.push(slot as u32);
        self.middle += usize::from(end == End::Left);
        Ok(())
    }

    /// Appends the panels that cover a span, cut at `cuts` and wherever else they turn out to need. `system` is
    /// scratch.
    fn place(
        &mut self,
        operator: &mut dyn Operator<K>,
        system: &mut System<K>,
        mut span: Span,
        mut cuts: Vec<f64>,
        mut free: Option<usize>,
    ) -> Result<()> {
        let (mut waiting, mut may_cut) = (Vec::new(), operator.allows_cuts());
        loop {
            for &at in cuts.iter().rev() {
                if layout::can_cut(self.outline, &span, at) {
                    let [outer, inner] = span.cut(at);
                    waiting.push(inner);
                    (span, may_cut) = (outer, true);
                }
            }
            let slot = *free.get_or_insert(self.panels.len());
            self.check_budget(&span, 0.0)?;
            operator.fill(slot, &span, system)?;
            let objected = operator.objects(system);
            cuts.clear();
            with_simd!(|simd| self.try_factor(simd, (slot, &span), system, may_cut.then_some(&mut cuts), objected))?;
            may_cut = cuts.is_empty() && operator.allows_cuts();
            if cuts.is_empty() {
                self.append(slot, span.end)?;
                let Some(next) = waiting.pop() else { return Ok(()) };
                (span, free) = (next, None);
            }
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
        (slot, span): (usize, &Span),
        system: &mut System<K>,
        mut cuts: Option<&mut Vec<f64>>,
        objected: bool,
    ) -> Result<()> {
        let (end, singular) = (span.end.index(), self.at_singular_end(span));
        system.enter(simd, self.outline.frame(span.end), span);
        if ((system.a * system.q + system.b * system.b + system.f) * 0.0).sum(simd) != 0.0 {
            let x = Number(self.outline.interval.position(span.end, span.inner));
            fail!(
                Unsupported,
                "Near x = {x:.6}, a term divided by p is past the range of doubles. Rescale u or x, or lower the exponents."
            );
        }
        let norms = Norms::of(simd, system);
        if let Some(cuts) = &mut cuts {
            self.check_budget(span, norms.phase)?;
            **cuts = layout::needed_cuts(simd, self.outline, span, system, &norms, span.touches_end() && !singular)?;
            if cuts.is_empty() && objected {
                cuts.push(span.natural_cut());
            }
            if !cuts.is_empty() {
                return Ok(());
            }
        }
        let mut growth = norms.drift;
        if let Some(tilt) = &system.tilt {
            growth -= (system.a * tilt.e).dot(simd, &Rule::<K>::get().weight);
        }
        let mirrored = if singular { self.outline.boundaries[end].h == 0.0 } else { growth > MIRROR_GROWTH };
        if slot == self.panels.len() {
            limits::make_room(&mut self.panels, slot + 1)?;
            self.panels.push(Panel::BLANK);
        }
        self.panels[slot].factor(simd, *span, system, norms, mirrored, singular);
        if let Some(cuts) = cuts.filter(|_| layout::is_resonant(&self.panels[slot], singular, self.largest_response)) {
            cuts.push(span.natural_cut());
        } else if span.touches_end() && self.outline.ends[end].forced {
            let kept = &mut self.ends[end];
            (kept.a, kept.b, kept.q, kept.f, kept.known) =
                (system.a, system.b, system.q, system.f, system.tilt.is_none());
        }
        Ok(())
    }
}
