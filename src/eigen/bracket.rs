//! The shifts known by their counts to lie below and above an eigenvalue, which keep its search from straying.

/// While one side is open, a guess must go this share of the longest step so far.
const LEAST_STRIDE: f64 = 0.01;
/// In a closed bracket, each step must be at most this share of the last, or bisection takes over.
const CONTRACTION: f64 = 0.7;

/// Where a shot suggests looking next.
pub enum Guess {
    /// Its correction leads to the wanted eigenvalue.
    Near(f64),
    /// It leads to another. The guesses are in order of preference.
    Far([f64; 2]),
}

pub struct Bracket {
    low: f64,
    high: f64,
    /// The size of the mesh on which each bound was found.
    panels: [usize; 2],
    /// The longest step so far. Where one side is open and no guess will do, the next is twice as long.
    stride: f64,
    /// The shifts that are known to lie below and above, whatever the mesh.
    sure: [f64; 2],
    last_step: f64,
}

impl Bracket {
    pub fn new(stride: f64, sure: [f64; 2]) -> Self {
        Self { low: sure[0], high: sure[1], sure, panels: [0; 2], stride, last_step: f64::INFINITY }
    }

    pub fn width(&self) -> f64 {
        self.high - self.low
    }

    pub fn holds(&self, shift: f64) -> bool {
        self.low < shift && shift < self.high
    }

    /// Narrows the bracket by a count, which is reliable only for eigenvalues further than `uncertainty` from the shift.
    pub fn record(&mut self, shift: f64, is_below: bool, uncertainty: f64, panels: usize) {
        if is_below && shift - uncertainty >= self.low {
            self.low = shift - uncertainty;
            self.panels[0] = panels;
        } else if !is_below && shift + uncertainty <= self.high {
            self.high = shift + uncertainty;
            self.panels[1] = panels;
        }
    }

    /// Notes a shift that lies below the eigenvalue whatever the mesh.
    pub fn raise_floor(&mut self, shift: f64) {
        self.sure[0] = self.sure[0].max(shift);
        self.low = self.low.max(shift);
    }

    /// Drops bounds found on a coarser mesh, which may have closed the bracket in the wrong place.
    pub fn forget_other_meshes(&mut self, panels: usize) {
        let is_closed = self.high <= self.low;
        // The eigenvalue is still near, however long the steps that led here.
        self.stride = self.width().max(LEAST_STRIDE * self.stride).min(self.stride);
        if is_closed || self.panels[0] != panels {
            self.low = self.sure[0];
        }
        if is_closed || self.panels[1] != panels {
            self.high = self.sure[1];
        }
    }

    /// The next shift: a guess that is inside and makes headway, or else a safe one.
    pub fn choose(&mut self, shift: f64, guess: Guess, mesh_changed: bool) -> f64 {
        let Self { low, high, stride, last_step, .. } = *self;
        let is_closed = self.width().is_finite();
        let (guesses, shortest) = match guess {
            Guess::Near(value) => ([value; 2], -1.0),
            Guess::Far(guesses) => (guesses, if is_closed { 0.0 } else { LEAST_STRIDE * stride }),
        };
        let longest = if is_closed && !mesh_changed { CONTRACTION * last_step } else { f64::INFINITY };
        let makes_headway = |step: f64| shortest < step && step <= longest;
        let guess = guesses.into_iter().find(|&guess| self.holds(guess) && makes_headway((guess - shift).abs()));
        let next = guess.unwrap_or(match (low.is_finite(), high.is_finite()) {
            (true, true) => 0.5 * (low + high),
            (true, false) => low + 2.0 * stride,
            (false, true) => high - 2.0 * stride,
            (false, false) => shift,
        });
        self.stride = stride.max((next - shift).abs());
        self.last_step = if mesh_changed { f64::INFINITY } else { (next - shift).abs() };
        next
    }
}
