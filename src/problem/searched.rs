//! Searches an equation's terms for features that its first panels would miss.

use super::equation::Equation;
use super::profile::Profile;
use super::term::Term;
use crate::error::Result;
use crate::grid::{End, Joint};
use crate::limits;
use crate::numerics::{HIGH, LOW};
use crate::search::{Edge, Functions, Search, add_breaks};

/// The reduced factors of some terms, as seen from each end. The first may be a divisor.
pub struct Factors<'f> {
    pub profiles: [Vec<&'f Profile<'f>>; 2],
    pub has_divisor: bool,
}

impl Functions for Factors<'_> {
    fn sample(&mut self, end: End, distances: &[f64], values: &mut Vec<f64>) -> Result<()> {
        self.profiles[end.index()].iter().try_for_each(|profile| profile.append_reduced(distances, values))
    }

    fn is_divisor(&self, function: usize) -> bool {
        self.has_divisor && function == 0
    }

    fn cancellation(&self, end: End, function: usize) -> f64 {
        self.profiles[end.index()][function].cancellation()
    }
}

impl Equation<'_> {
    /// Adds a break wherever the panels need one to see a feature of a term.
    #[inline(always)]
    pub fn search(&mut self) -> Result<()> {
        let has_callback = self.problem.terms.iter().any(|term| term.factor.may_hide());
        if !has_callback || self.outline.interval.narrowest.is_smooth() {
            return Ok(());
        }
        self.edges().and_then(|edges| self.add_edges(edges))
    }

    /// Makes some edges breaks.
    pub fn add_edges(&mut self, mut edges: Vec<Edge>) -> Result<()> {
        let outline = &mut self.outline;
        edges.retain(|edge| !edge.is_at(&outline.interval, outline.walls[edge.end.index()]));
        let jumps = edges.iter().filter(|edge| edge.joint == Joint::Jump);
        outline.located.extend(jumps.map(|edge| edge.x(&outline.interval)));
        outline.located.sort_unstable_by(f64::total_cmp);
        add_breaks(&outline.interval, &mut outline.breaks, edges)
    }

    #[inline(never)]
    fn edges(&self) -> Result<Vec<Edge>> {
        let outline = &self.outline;
        let may_hide = |term: &Term| self.problem.term(*term).factor.may_hide();
        let profiles = End::BOTH.map(|end| {
            let terms = Term::ORDERS.into_iter().map(|(term, _)| term).filter(may_hide);
            terms.filter_map(|term| Some(&self.term(end, term)?.profile)).collect::<Vec<_>>()
        });
        if profiles[0].is_empty() {
            return Ok(Vec::new());
        }
        let layout = outline.layout();
        let mut spans = Vec::new();
        layout.first_spans(|span| limits::reserve(&mut spans, 1).map(|()| spans.push(span)))?;
        spans.retain(|span| !outline.is_behind_wall(span));
        let nodes = [HIGH, if outline.is_crowded { LOW } else { HIGH }];
        let can_cut = |span: &_, at| layout.can_cut(span, at);
        let mut search = Search::new(&outline.interval, &can_cut, nodes, self.problem.tolerance.relative);
        search.edges(&mut Factors { profiles, has_divisor: may_hide(&Term::P) }, &spans)
    }
}
