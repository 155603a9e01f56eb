//! The random units in which a problem for `v(y, s)`, with `y` in (0, 1) and `s` from 0, is posed for `u(x, t)`.

use crate::setting::{Random, Setting};
use crate::stated::*;
use std::fmt;

#[derive(Clone, Copy)]
pub struct Units {
    pub setting: Setting,
    pub start: f64,
    /// The time in which `s` rises by 1.
    pub duration: f64,
    /// Every component and scalar is `size * (level + v)`.
    pub level: f64,
    pub tolerance: f64,
}

impl fmt::Display for Units {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { setting, start, duration, level, tolerance } = self;
        write!(formatter, "tolerance {tolerance:.1e}, x in ({:.3e}, {:.3e}), ", setting.a, setting.b)?;
        write!(formatter, "t = {start:.2e} + {duration:.2e} s, u = {:.1e} ({level} + v)", setting.size)
    }
}

impl Units {
    pub fn new(random: &mut Random) -> Self {
        let setting = Setting::new(random);
        let duration = if random.chance(0.5) { 1.0 } else { random.scale(1e-9, 1e9) };
        let start = duration * random.pick(&[0.0, 0.0, 1.0, -0.3, 10.0]);
        let level = random.pick(&[0.0, 0.0, 1.0, 300.0]);
        Self { setting, start, duration, level, tolerance: random.scale(1e-9, 1e-3) }
    }

    pub fn with_level_at_most(self, highest: f64) -> Self {
        Self { level: self.level.min(highest), ..self }
    }

    /// A small amplitude that is still known to far more digits than the tolerance when it is added to `background`.
    pub fn seed(&self, random: &mut Random, background: f64) -> f64 {
        let least = (1e-12 * background / self.tolerance).max(1e-14);
        let most = if random.chance(0.5) { 1e-2 } else { (100.0 * least).min(1e-2) };
        random.scale(least, most)
    }

    pub fn t(&self, s: f64) -> f64 {
        self.start + s * self.duration
    }

    pub fn s(&self, t: f64) -> f64 {
        (t - self.start) / self.duration
    }

    pub fn u(&self, v: f64) -> f64 {
        self.setting.size * (self.level + v)
    }

    pub fn v(&self, u: f64) -> f64 {
        u / self.setting.size - self.level
    }

    /// The end at `y` = 0 or 1.
    pub fn end(&self, y: f64) -> End {
        if (y == 0.0) != self.setting.flipped { End::Left } else { End::Right }
    }

    /// `v_s = diffusivity v_yy`, with no end conditions.
    pub fn heat(&self, diffusivity: f64, initial: impl Fn(f64) -> f64 + Send + Sync + 'static) -> Stated {
        let (units, setting) = (*self, self.setting);
        on(setting.a, setting.b)
            .constant(P, diffusivity * setting.stiffness)
            .constant(W, setting.term_unit(Q) * self.duration)
            .tolerance(self.tolerance)
            .initial(move |x| units.u(initial(setting.y(x))))
    }

    /// Adds `-rate v` to `v_s`, without a callback.
    pub fn decaying(&self, problem: Stated, rate: f64) -> Stated {
        problem
            .constant(Q, rate * self.setting.term_unit(Q))
            .constant(Rhs, rate * self.level * self.setting.term_unit(Rhs))
    }

    /// States `v = 0` at `y` = 0 or 1.
    pub fn held(&self, problem: Stated, y: f64) -> Stated {
        problem.with(|problem| problem.set_condition(self.end(y), Dirichlet(self.u(0.0))))
    }
}
