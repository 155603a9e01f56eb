//! What the terms together make of an end: how solutions behave there, and the frame in which they are smooth.
//!
//! A term's *gap* is the power of distance by which it is milder than the first term of the equation: `e + 1 - alpha`
//! for `c`, and `e + 2 - alpha` for the others, where `p ~ d^alpha` and the term goes as `d^e`.

use super::Purpose;
use crate::error::{Number, Result, fail};
use crate::mesh::Frame;
use crate::numerics::elementary::nearest;

/// Exponents closer than this are equal.
const SAME: f64 = 1e-9;
/// `s^n` is smooth enough for one panel, at any `n` from this up, integer or not.
const SMOOTH_POWER: f64 = 6.0;
/// The steepest map. A power too small for it is below rounding over the whole range of doubles.
const STEEPEST_MAP: f64 = 1e9;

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
}

/// All terms near the end, with `None` for one that is 0 there.
pub struct Terms {
    pub x: f64,
    pub p: Leading,
    pub c: Option<Leading>,
    pub q: Option<Leading>,
    pub f: Option<Leading>,
    pub w: Option<Leading>,
    /// Whether any term is more than a pure power on this half.
    pub varied: bool,
    /// Whether `u` is known to be 0 at the end, so that a power of the distance may be divided out of it.
    pub pinned: bool,
    /// The power with which the conductivity vanishes in `u` at this end's stated value, else 0.
    pub mobility: f64,
}

#[derive(Clone, Copy, Debug, Default)]
pub struct EndBehaviour {
    pub kind: EndKind,
    pub frame: Frame,
    /// `p` near the end.
    pub p: Leading,
    /// The limit of `d c / p`, if it is finite.
    pub drift: f64,
    /// Whether `p` alone sets the powers of the homogeneous solutions.
    pub plain: bool,
    /// Whether the flux near the end follows from `q u - f` without cancellation.
    pub forced: bool,
}

/// The powers of distance whose sums make up the solution. Those that are not exact may carry logarithms.
#[derive(Default)]
struct Powers {
    items: [(f64, bool); 8],
    count: usize,
}

impl Powers {
    #[inline]
    fn add(&mut self, power: f64, exact: bool) {
        if power > SAME && power.is_finite() {
            self.items[self.count] = (power, exact);
            self.count += 1;
        }
    }

    fn least(&self) -> f64 {
        self.items[..self.count].iter().fold(f64::INFINITY, |least, item| least.min(item.0))
    }

    /// The least `m >= 1` for which `d = s^m` makes every power an integer, or high enough to be smooth.
    fn map(&self) -> f64 {
        let items = &self.items[..self.count];
        let smooth =
            |power: f64, exact: bool| power >= SMOOTH_POWER - SAME || (exact && (power - nearest(power)).abs() < 1e-11);
        let serves = |map: f64| items.iter().all(|&(power, exact)| smooth(map * power, exact));
        if let Some(map) = [1.0, 2.0].into_iter().find(|&map| serves(map)) {
            return map;
        }
        let mut best = SMOOTH_POWER / self.least();
        for &(power, _) in items {
            let mut maps = (1..=6).map(|n| f64::from(n) / power);
            best = maps.find(|&map| map >= 1.0 && map < best && serves(map)).unwrap_or(best);
        }
        if (best - nearest(best)).abs() < 1e-12 { nearest(best) } else { best.min(STEEPEST_MAP) }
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
    if x.abs() < SAME { 0.0 } else { x }
}

impl Terms {
    fn gap(&self, term: Option<Leading>, order: f64) -> Gap {
        term.map_or(Gap { gap: f64::INFINITY, ratio: 0.0, smooth: true }, |term| Gap {
            gap: snapped(term.exponent + order - self.p.exponent),
            ratio: term.limit / self.p.limit,
            smooth: term.smooth,
        })
    }

    #[inline]
    pub fn classify(&self, purpose: Purpose) -> Result<EndBehaviour> {
        let (c, q, f, w) = (self.gap(self.c, 1.0), self.gap(self.q, 2.0), self.gap(self.f, 2.0), self.gap(self.w, 2.0));
        let mut powers = Powers::default();
        powers.add(if self.varied { 1.0 } else { 0.0 }, self.p.smooth);
        let alpha = self.p.exponent;
        let mut end = EndBehaviour {
            kind: EndKind::Principal,
            frame: Frame { map: 1.0, kappa: alpha - 1.0, growth: 1.0, ..Frame::default() },
            p: self.p,
            drift: if c.gap == 0.0 { c.ratio } else { 0.0 },
            plain: c.gap > 0.0 && q.gap > 0.0,
            forced: false,
        };
        // The gap of the term that balances the sources, and whether a source as strong still leaves u bounded.
        let (base, absorbs) = if q.gap < 0.0 && q.gap <= c.gap + SAME {
            self.check_reaction_damps(q, c)?;
            (q.gap, true)
        } else if c.gap < 0.0 {
            end.kind = if c.ratio > 0.0 { EndKind::ValueOnly } else { EndKind::Principal };
            (c.gap, false)
        } else {
            (0.0, q.gap == 0.0)
        };
        self.check_sources(purpose, [f, w].map(|term| snapped(term.gap - base)), absorbs)?;
        if base < 0.0 {
            powers.add(-base, true);
            [c, q, f, w].iter().for_each(|term| powers.add(term.gap - base, term.smooth));
        } else {
            self.balance(purpose, [c, q, f, w], &mut end, &mut powers)?;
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
                && (self.w.is_none() || purpose == Purpose::Eigen)
                && c.gap > q.gap =>
            {
                SMOOTH_POWER
            }
            EndKind::Principal if base < 0.0 && f.gap > base + SAME && f.gap.is_finite() => {
                (f.gap.min(w.gap) - base).min(if absorbs { f64::MAX } else { driven })
            }
            _ => powers.least().min(SMOOTH_POWER),
        };
        Ok(end)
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

    fn check_sources(&self, purpose: Purpose, [f, w]: [f64; 2], absorbs: bool) -> Result<()> {
        let (x, too_strong) = (Number(self.x), |gap: f64| gap < 0.0 || (gap == 0.0 && !absorbs));
        if purpose == Purpose::Eigen && w <= 0.0 {
            fail!(
                Unsupported,
                "The spectrum is continuous, because w/p is too singular at x = {x}. Move that end inward."
            );
        }
        if too_strong(w) {
            fail!(
                Unsupported,
                "At x = {x}, w is so singular beside p that the reaction would change what the end admits. If r should be \
                 weighted as p is, give w the same exponents or use chebdeg_set_geometry; else move the linear part of r into q."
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
        purpose: Purpose,
        [c, q, f, w]: [Gap; 4],
        end: &mut EndBehaviour,
        powers: &mut Powers,
    ) -> Result<()> {
        let sum = snapped(1.0 - self.p.exponent + end.drift);
        let product = if q.gap == 0.0 { -q.ratio } else { 0.0 };
        let discriminant = 0.25 * sum * sum - product;
        if discriminant < -1e-11 * product {
            return self.oscillation();
        }
        let spread = if discriminant <= 1e-15 * product { 0.0 } else { discriminant.sqrt() };
        let high = if sum >= 0.0 { 0.5 * sum + spread } else { product / (0.5 * sum - spread) + 0.0 };
        let low = if product == 0.0 { sum.min(0.0) } else { sum - high };
        powers.add(c.gap, c.smooth);

        if product == 0.0 && sum > 0.0 {
            if c.gap > 0.0 && [q, f, w].iter().all(|term| term.gap - sum > SAME) {
                let rise = sum / (1.0 + self.mobility);
                [q, f, w].iter().for_each(|term| powers.add(term.gap - sum, term.smooth));
                powers.add(rise, true);
                (end.kind, end.forced, end.frame.kappa, end.frame.rise) = (EndKind::Regular, true, 0.0, rise);
                return Ok(());
            }
            end.kind = EndKind::ValueOnly;
        }
        let forcing = if purpose == Purpose::Eigen { f64::INFINITY } else { f.gap.min(w.gap) };
        let sigma = match purpose {
            Purpose::Eigen => high,
            _ if end.kind == EndKind::ValueOnly && !self.pinned => 0.0,
            _ => self.power_to_divide(low, high, forcing)?,
        };
        powers.add(q.gap, q.smooth);
        powers.add(f.gap - sigma, f.smooth);
        powers.add(if purpose == Purpose::Eigen { w.gap } else { w.gap - sigma }, w.smooth);
        // A logarithm appears where the sum of the other powers meets this one.
        let resonant = (forcing.is_finite() || sigma == 0.0) && powers.least() <= high - sigma + SAME;
        powers.add(high - sigma, !resonant);
        end.forced = end.kind == EndKind::Principal && product == 0.0;
        (end.frame.sigma, end.frame.shift) = (sigma, sigma * self.p.limit);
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
        if forcing <= low + SAME {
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
            _ => (forcing.min(high) - 0.5).max(0.5 * (low + high)).max(0.0).min(forcing),
        })
    }
}
