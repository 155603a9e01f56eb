//! The time of a run, counted from the last jump in its data.
//!
//! The steps after a jump may be far shorter than the rounding of `t`. They are added to an *age*, which starts at 0.

use crate::numerics::{EPS, ROUNDINGS};

#[derive(Clone, Copy)]
pub struct Clock {
    /// The time of the last jump, and the time since then.
    epoch: f64,
    pub age: f64,
    /// The times that callbacks may see.
    earliest: f64,
    latest: f64,
    /// The length of the run, below whose rounding no time is told from 0. It is 0 if callbacks always see that time.
    span: f64,
}

impl Clock {
    /// A clock just after `t`.
    pub fn new(t: f64, span: f64) -> Self {
        let clock = Self { epoch: t, age: 0.0, earliest: t, latest: t, span };
        Self { earliest: t + clock.margin(t), ..clock }
    }

    /// Callbacks stay this far from a jump, as their own arithmetic may misplace it by a few roundings.
    pub fn margin(&self, t: f64) -> f64 {
        ROUNDINGS * EPS * t.abs().max(EPS * self.span)
    }

    pub fn now(&self) -> f64 {
        self.epoch + self.age
    }

    /// The age at a time.
    pub fn age_at(&self, t: f64) -> f64 {
        t - self.epoch
    }

    /// Whether a jump at this time cannot be told from the present, or has passed.
    pub fn has_reached(&self, jump: f64) -> bool {
        self.age_at(jump) - self.age <= 2.0 * self.margin(jump) && jump < f64::INFINITY
    }

    /// Counts from the present, which is just after a jump.
    pub fn restart(&mut self, jump: f64) {
        *self = Self { epoch: self.now(), age: 0.0, earliest: self.earliest.max(jump + self.margin(jump)), ..*self };
    }

    /// Keeps callbacks before a jump and up to a target, and returns the age at which steps must end.
    pub fn head_for(&mut self, jump: f64, target: f64) -> f64 {
        let margin = self.margin(jump.min(target));
        self.latest = target.min(jump - margin);
        self.age_at(if jump < target - 2.0 * margin { jump } else { target })
    }

    /// The time that callbacks see, so long after the present.
    pub fn seen(&self, later: f64) -> f64 {
        if self.span == 0.0 { 0.0 } else { (self.epoch + (self.age + later)).max(self.earliest).min(self.latest) }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn callbacks_see_each_side_of_a_jump_but_never_its_time() {
        let mut clock = Clock::new(0.0, 1.0);
        let age = clock.head_for(0.1, 1.0);
        assert!(clock.seen(0.0) > 0.0 && clock.seen(age) < 0.1 && !clock.has_reached(0.1));
        clock.age = age;
        assert!(clock.has_reached(0.1));
        clock.restart(0.1);
        let age = clock.head_for(f64::INFINITY, 1.0);
        assert!(clock.seen(1e-30) > 0.1 && clock.seen(age) == 1.0);
    }
}
