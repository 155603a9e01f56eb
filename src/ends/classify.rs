//! What the terms together make of an end: how solutions behave there, and the frame in which they are smooth.
//!
//! A term's *gap* is the power of distance by which it is milder than the first term of the equation: `e + 1 - alpha`
//! for `c`, and `e + 2 - alpha` for the others, where `p ~ d^alpha` and the term goes as `d^e`.

use super::frame::Frame;
use super::powers::{Powers, SAME_EXPONENT, SMOOTH_POWER};
use crate::error::{Number, Result, fail};

/// A discriminant below minus this share of the roots' product makes them complex.
const COMPLEX_ROOTS: f64 = 1e-11;
/// One below this share is the rounding of a double root.
const DOUBLE_ROOT: f64 = 1e-15;
/// The power that is divided out stays this far below two close ones.
const CLEARANCE: f64 = 0.5;
/// A term's limit is taken to be known to at least this share.
const LARGEST_UNCERTAINTY: f64 = 1e-6;
/// A limit with a smaller relative error than this may be imposed.
const KNOWN_LIMIT: f64 = 1e-13;
/// A flux with a lower power than minus this is unbounded, even if a logarithm has passed for part of the power.
const CLEARLY_UNBOUNDED: f64 = 0.1;
/// A polynomial tells the smooth solution from a power of its variable only below this one, and this far from a whole one.
const REFLECTED_POWER: [f64; 2] = [3.0, 1e-3];

/// What the weight `w` multiplies.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Weight {
    /// Nothing.
    Unused,
    /// Something bounded, such as a reaction. It then acts as a source does.
    Forcing,
    /// The rate of `u` in time. It then acts as a positive `q` does.
    Storage,
    /// An eigenvalue times `u`. It then acts as `q` does, and `u` need not be bounded.
    Spectral,
}

/// What an end admits.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum EndKind {
    /// Value and flux both have limits, so the user chooses any condition.
    #[default]
    Regular,
    /// Only the value tells solutions apart.
    ValueOnly,
    /// Only the less singular solution is acceptable.
    Principal,
}

/// A term near the end, as `limit * distance^exponent`.
#[derive(Clone, Copy, Debug, Default)]
pub struct Leading {
    pub exponent: f64,
    pub limit: f64,
    /// Whether what follows is a power series.
    pub smooth: bool,
    /// The relative error of `limit`.
    pub error: f64,
}

/// All terms near the end, with `None` for one that is 0 there.
pub struct LeadingTerms {
    pub x: f64,
    pub p: Leading,
    pub c: Option<Leading>,
    pub q: Option<Leading>,
    pub f: Option<Leading>,
    pub w: Option<Leading>,
    pub weight: Weight,
    /// Whether any term is more than a pure power of the distance from this end.
    pub varied: bool,
    /// Whether `u` is known to be 0 at the end, so that a power of the distance may be divided out of it.
    pub pinned: bool,
    /// The power with which the conductivity vanishes in `u` at this end's stated value, else 0.
    pub mobility: f64,
    /// Whether the condition asks for the smooth solution, where a drift would leave the choice to a value.
    pub reflects: bool,
}

#[derive(Clone, Copy, Debug, Default)]
pub struct EndBehaviour {
    pub kind: EndKind,
    /// The powers and logarithms in `u`, beyond the one that the frame divides out.
    pub powers: Powers,
    pub frame: Frame,
    /// `p` near the end.
    pub p: Leading,
    /// The limit of `d c / p`, if it is finite.
    pub drift: f64,
    /// Whether `p` alone sets the powers of the homogeneous solutions.
    pub plain: bool,
    /// Whether the flux near the end follows from `q u - f` without cancellation.
    pub forced: bool,
    /// The gap of the most singular of `p`, `c` and `q`.
    pub least_gap: f64,
    /// Whether no other term outweighs `q`, which then fixes `u` at the end.
    pub absorbs: bool,
    /// `u` at an end from which an overwhelming flow brings it, if the terms' limits fix that.
    pub inflow: Option<f64>,
    /// Whether the powers depend on time, and so are not listed.
    pub has_moving_powers: bool,
    /// The error of the power that solutions have. The root of a nearly double one magnifies that of the terms.
    pub power_error: f64,
}

impl EndBehaviour {
    /// Whether `q` or `c` is more singular than diffusion, so that a solution varies faster than any power.
    #[inline(always)]
    pub fn is_irregular(&self) -> bool {
        self.least_gap < 0.0
    }

    /// The power of the distance by which a term's errors near the end fade in `u`. It counts only where the flux is
    /// unbounded, and so has no digits to keep.
    #[inline(always)]
    pub fn fading(&self) -> f64 {
        if self.plain && self.frame.kappa + self.frame.sigma < -CLEARLY_UNBOUNDED { self.frame.sigma } else { 0.0 }
    }

    /// The powers in `u`, with the one that the frame divides out.
    pub fn all_powers(&self) -> Powers {
        let mut all = self.powers;
        all.add(self.frame.sigma, true);
        all
    }

    /// An end that no solution reaches, where `p` has this power.
    pub fn wall(exponent: f64) -> Self {
        let frame = Frame { map: 1.0, rise: 1.0, growth: 1.0, ..Frame::default() };
        Self { frame, p: Leading { exponent, limit: 1.0, smooth: true, error: 0.0 }, ..Self::default() }
    }
}

/// A term's gap, its limit over that of `p`, and whether it is smooth. An absent term has an infinite gap.
#[derive(Clone, Copy)]
struct Gap {
    gap: f64,
    ratio: f64,
    smooth: bool,
}

fn snapped(x: f64) -> f64 {
    if x.abs() < SAME_EXPONENT { 0.0 } else { x }
}

impl LeadingTerms {
    fn gap(&self, term: Option<Leading>, order: f64) -> Gap {
        term.map_or(Gap { gap: f64::INFINITY, ratio: 0.0, smooth: true }, |term| Gap {
            gap: snapped(term.exponent + order - self.p.exponent),
            ratio: term.limit / self.p.limit,
            smooth: term.smooth,
        })
    }

    #[inline]
    pub fn classify(&self) -> Result<EndBehaviour> {
        let end = self.classify_as(false)?;
        if self.reflects && end.kind == EndKind::ValueOnly { self.reflected(end) } else { Ok(end) }
    }

    /// An end where a drift meets a vanishing `p`, and solutions go as 1 and as a positive power. It is principal once that
    /// power is left out. It stays as it is if the power cannot be told from those of the smooth solution.
    #[cold]
    fn reflected(&self, end: EndBehaviour) -> Result<EndBehaviour> {
        if end.drift == 0.0
            || self.p.exponent <= 0.0
            || end.least_gap < 0.0
            || end.has_moving_powers
            || self.x.is_infinite()
        {
            return Ok(end);
        }
        let smooth = self.classify_as(true)?;
        let root = 1.0 - self.p.exponent + end.drift;
        // A stronger drift lets nothing back from the end. The smooth solution then obeys no maximum principle, and its
        // eigenvalues need not be real.
        let is_exit = root >= self.gap(self.q, 2.0).gap.min(self.gap(self.w, 2.0).gap);
        if is_exit && matches!(self.weight, Weight::Storage | Weight::Spectral) {
            return Ok(end);
        }
        let power = smooth.frame.map * root;
        let is_distinct =
            power < 0.5 || (power < REFLECTED_POWER[0] && (power - power.round()).abs() > REFLECTED_POWER[1]);
        Ok(if is_distinct { smooth } else { end })
    }

    #[inline]
    fn classify_as(&self, is_reflected: bool) -> Result<EndBehaviour> {
        let storage = self.gap(self.w, 2.0).gap;
        // Far away, a reaction balances the sources as storage does.
        let acts_as_q = self.weight == Weight::Storage || (self.weight == Weight::Forcing && self.x.is_infinite());
        if acts_as_q && storage <= self.gap(self.q, 2.0).gap.min(0.0) {
            return self.classify_by_storage();
        }
        let c = self.gap(self.c, 1.0);
        let q = self.gap(self.q, 2.0);
        let f = self.gap(self.f, 2.0);
        let w = self.gap(self.w, 2.0);
        let mut powers = Powers::default();
        powers.add(if self.varied { 1.0 } else { 0.0 }, self.p.smooth);
        let alpha = self.p.exponent;
        let mut end = EndBehaviour {
            kind: EndKind::Principal,
            powers: Powers::default(),
            frame: Frame { map: 1.0, kappa: alpha - 1.0, growth: 1.0, ..Frame::default() },
            p: self.p,
            drift: if c.gap == 0.0 { c.ratio } else { 0.0 },
            plain: c.gap > 0.0 && q.gap > 0.0,
            forced: false,
            least_gap: c.gap.min(q.gap).min(0.0),
            absorbs: false,
            inflow: None,
            has_moving_powers: false,
            power_error: 0.0,
        };
        // The gap of the term that balances the sources, and whether a source as strong still leaves u bounded.
        let (base, absorbs) = if q.gap < 0.0 && q.gap <= c.gap + SAME_EXPONENT {
            self.check_reaction_damps(q, c)?;
            end.inflow = self.level(f, q).filter(|_| c.ratio > 0.0 && 2.0 * c.gap < q.gap);
            (q.gap, true)
        } else if c.gap < 0.0 {
            end.kind = if c.ratio > 0.0 { EndKind::ValueOnly } else { EndKind::Principal };
            (c.gap, false)
        } else {
            (0.0, q.gap == 0.0)
        };
        end.absorbs = absorbs;
        self.check_sources([f, w].map(|term| snapped(term.gap - base)), absorbs)?;
        if base < 0.0 {
            powers.add(-base, true);
            [c, q, f, w].iter().for_each(|term| powers.add(term.gap - base, term.smooth));
        } else {
            self.balance([c, q, f, w], is_reflected, &mut end, &mut powers)?;
        }
        // Where the conductivity vanishes, `u` must keep its relative accuracy at the first node, so it stays linear in s.
        let is_mobile = self.mobility != 0.0 && end.kind == EndKind::Regular;
        end.frame.map = if is_mobile { end.frame.rise.recip().max(1.0) } else { powers.map() };
        let driven =
            [q, f, w].iter().map(|term| snapped(term.gap - base)).fold(f64::INFINITY, f64::min) - end.frame.rise;
        end.frame.growth = match end.kind {
            _ if end.forced && driven.is_finite() => driven,
            // With no source, a dominant `q` makes `u` vanish faster than any power.
            _ if base < 0.0
                && absorbs
                && self.f.is_none()
                && (self.w.is_none() || self.weight == Weight::Spectral)
                && c.gap > q.gap =>
            {
                SMOOTH_POWER
            }
            EndKind::Principal if base < 0.0 && f.gap > base + SAME_EXPONENT && f.gap.is_finite() => {
                (f.gap.min(w.gap) - base).min(if absorbs { f64::MAX } else { driven })
            }
            _ => powers.least().min(SMOOTH_POWER),
        };
        end.powers = powers;
        Ok(end)
    }

    /// An end where `w u_t` is as strong as diffusion. It takes the place of `q`, but the powers then depend on time.
    fn classify_by_storage(&self) -> Result<EndBehaviour> {
        let q = self.w.map(|w| Leading { limit: w.limit.copysign(self.p.limit), ..w });
        let mut end = Self { q, w: None, weight: Weight::Unused, ..*self }.classify()?;
        end.powers = Powers::default();
        end.has_moving_powers = true;
        end.frame = Frame { map: 1.0, kappa: end.frame.kappa, growth: 1.0, ..Frame::default() };
        Ok(end)
    }

    /// The limit of `f / q`, if it is known to rounding.
    fn level(&self, f: Gap, q: Gap) -> Option<f64> {
        let error: f64 = self.f.iter().chain(&self.q).map(|term| term.error).sum();
        match snapped(f.gap - q.gap) {
            0.0 => (error < KNOWN_LIMIT).then_some(f.ratio / q.ratio),
            _ => Some(0.0),
        }
    }

    fn check_reaction_damps(&self, q: Gap, c: Gap) -> Result<()> {
        if q.ratio < 0.0 && q.gap < 2.0 * c.gap {
            return self.oscillation();
        }
        if q.ratio < 0.0 {
            fail!(
                Unsupported,
                "At x = {}, a negative q/p and c/p are both too singular to classify. Move that end inward.",
                Number(self.x)
            );
        }
        Ok(())
    }

    fn oscillation(&self) -> Result<()> {
        fail!(
            IllPosed,
            "Every solution oscillates without end as x tends to {}, because q/p is negative and too singular there. \
             Check the sign of q, or move that end inward.",
            Number(self.x)
        )
    }

    fn check_sources(&self, [f, w]: [f64; 2], absorbs: bool) -> Result<()> {
        let x = Number(self.x);
        let too_strong = |gap: f64| gap < 0.0 || (gap == 0.0 && !absorbs);
        if self.weight == Weight::Spectral && w <= 0.0 {
            fail!(
                Unsupported,
                "The spectrum is continuous, because w/p is too singular at x = {x}. Move that end inward."
            );
        }
        if too_strong(w) {
            fail!(
                Unsupported,
                "At x = {x}, w is so singular beside p that the reaction would change what the end admits. If r should be \
                 weighted as p is, give w the same exponents or use Problem::set_geometry; else move the linear part of r into q."
            );
        }
        if self.x.is_infinite() && too_strong(f) {
            fail!(
                IllPosed,
                "Every solution grows without end as x tends to {x}: f does not decay fast enough beside p, c and q. \
                Check f, or subtract the growing part from u."
            );
        }
        if let Some(term) = self.f.filter(|_| too_strong(f)) {
            fail!(
                IllPosed,
                "No solution is bounded at x = {x}: at a distance d from it, f goes as d^{:.6} and p as d^{:.6}, so u grows like {}. \
                 Check the exponents of f and p, or move that end inward.",
                Number(term.exponent),
                Number(self.p.exponent),
                if f == 0.0 { "log d".into() } else { format!("d^{:.6}", Number(f)) }
            );
        }
        Ok(())
    }

    /// An end at which solutions go as `d^sigma`, with `sigma (sigma + alpha - 1 - c0/p0) = q0/p0`.
    fn balance(
        &self,
        [c, q, f, w]: [Gap; 4],
        is_reflected: bool,
        end: &mut EndBehaviour,
        powers: &mut Powers,
    ) -> Result<()> {
        let sum = snapped(1.0 - self.p.exponent + end.drift);
        let product = if q.gap == 0.0 { -q.ratio } else { 0.0 };
        let discriminant = 0.25 * sum * sum - product;
        let uncertainty = product.abs() * (self.p.error + self.q.map_or(0.0, |q| q.error)).min(LARGEST_UNCERTAINTY);
        if (DOUBLE_ROOT * product..Frame::CLOSE * Frame::CLOSE).contains(&discriminant.abs()) && uncertainty > 0.0 {
            end.power_error = discriminant.abs().sqrt() - (discriminant.abs() - uncertainty).max(0.0).sqrt();
        }
        if discriminant < -COMPLEX_ROOTS * product - uncertainty {
            return self.oscillation();
        }
        let spread = if discriminant <= DOUBLE_ROOT * product { 0.0 } else { discriminant.sqrt() };
        let high = if sum >= 0.0 { 0.5 * sum + spread } else { product / (0.5 * sum - spread) + 0.0 };
        let low = if product == 0.0 { sum.min(0.0) } else { sum - high };
        powers.add(c.gap, c.smooth);

        if is_reflected {
            [q, f, w].iter().for_each(|term| powers.add(term.gap, term.smooth));
            end.forced = true;
            return Ok(());
        } else if product == 0.0 && sum > 0.0 {
            if c.gap > 0.0 && [q, f, w].iter().all(|term| term.gap - sum > SAME_EXPONENT) {
                let rise = sum / (1.0 + self.mobility);
                [q, f, w].iter().for_each(|term| powers.add(term.gap - sum, term.smooth));
                powers.add(rise, true);
                end.kind = EndKind::Regular;
                end.forced = true;
                end.frame.kappa = 0.0;
                end.frame.rise = rise;
                return Ok(());
            }
            end.kind = EndKind::ValueOnly;
        }
        let multiplies_u = matches!(self.weight, Weight::Spectral | Weight::Storage);
        let forcing = if multiplies_u { f.gap } else { f.gap.min(w.gap) };
        let sigma = match self.weight {
            Weight::Spectral => high,
            _ if end.kind == EndKind::ValueOnly && !self.pinned => 0.0,
            _ => self.power_to_divide(low, high, forcing)?,
        };
        powers.add(q.gap, q.smooth);
        powers.add(f.gap - sigma, f.smooth);
        powers.add(if multiplies_u { w.gap } else { w.gap - sigma }, w.smooth);
        // A logarithm appears where the sum of the other powers meets this one.
        let resonant = (forcing.is_finite() || sigma == 0.0) && powers.least() <= high - sigma + SAME_EXPONENT;
        powers.add(high - sigma, !resonant);
        end.forced = end.kind == EndKind::Principal && product == 0.0;
        end.frame.sigma = sigma;
        end.frame.shift = sigma * self.p.limit;
        end.frame.lead = if 0.0 < sigma && sigma < high { forcing - sigma } else { 0.0 };
        Ok(())
    }

    /// The power to divide out at a principal end with these roots, whose sources add `d^forcing` to `u`.
    fn power_to_divide(&self, low: f64, high: f64, forcing: f64) -> Result<f64> {
        let x = Number(self.x);
        if high < 0.0 {
            fail!(
                IllPosed,
                "No solution is bounded at x = {x}: at a distance d from it, even the less singular one grows like d^{:.6}. \
                 Check the sign of q, or move that end inward.",
                Number(high)
            );
        }
        if forcing <= low + SAME_EXPONENT {
            fail!(
                Unsupported,
                "At x = {x}, the source is more singular than both free solutions, d^{:.6} and d^{:.6} at a distance d, so one \
                 cannot be told from the other. Subtract the source's leading part from u, or move that end inward.",
                Number(low),
                Number(high)
            );
        }
        // Stop short of two close powers.
        Ok(match forcing - high {
            lead if lead >= Frame::CLOSE => high,
            lead if lead <= -Frame::CLOSE => forcing,
            _ => (forcing.min(high) - CLEARANCE).max(0.5 * (low + high)).max(0.0).min(forcing),
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn term(limit: f64, exponent: f64) -> Option<Leading> {
        Some(Leading { exponent, limit, smooth: true, error: 0.0 })
    }

    /// `p = d^alpha`, and nothing else.
    fn diffusion(alpha: f64) -> LeadingTerms {
        let p = Leading { exponent: alpha, limit: 1.0, smooth: true, error: 0.0 };
        let (c, q, f, w) = (None, None, None, None);
        LeadingTerms {
            x: 0.0,
            p,
            c,
            q,
            f,
            w,
            weight: Weight::Unused,
            varied: false,
            pinned: false,
            mobility: 0.0,
            reflects: false,
        }
    }

    #[test]
    fn an_end_is_regular_while_the_reciprocal_of_p_is_integrable() {
        let end = diffusion(0.5).classify().unwrap();
        assert_eq!((end.kind, end.frame.rise, end.frame.map), (EndKind::Regular, 0.5, 2.0));
        assert_eq!(diffusion(1.0).classify().unwrap().kind, EndKind::Principal);
    }

    #[test]
    fn an_euler_end_takes_the_larger_indicial_root() {
        // sigma (sigma + 1) = 6
        let end = LeadingTerms { q: term(6.0, 0.0), ..diffusion(2.0) }.classify().unwrap();
        assert_eq!((end.kind, end.frame.sigma), (EndKind::Principal, 2.0));
    }

    #[test]
    fn a_source_that_meets_a_free_power_makes_a_logarithm() {
        // -u'' = 1/d has the solution -d log d.
        let end = LeadingTerms { f: term(1.0, -1.0), ..diffusion(0.0) }.classify().unwrap();
        assert_eq!(end.kind, EndKind::ValueOnly);
        assert!(end.powers.iter().any(|power| power == (1.0, true)));
    }

    #[test]
    fn complex_roots_and_unbounded_solutions_are_refused() {
        assert!(LeadingTerms { q: term(-1.0, -2.0), ..diffusion(0.0) }.classify().is_err());
        assert!(LeadingTerms { f: term(1.0, 0.0), ..diffusion(2.0) }.classify().is_err());
    }
}
