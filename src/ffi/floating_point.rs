//! Runs the library with traps off and default rounding, and gives the host back its own settings and flags.
//!
//! Infinity and NaN are ordinary values here: the limit of a flux, an unused lane, a Newton step that went too far.

/// The host's settings, which dropping this restores.
#[cfg(target_arch = "x86_64")]
pub struct Held(u32);

#[cfg(target_arch = "x86_64")]
impl Held {
    /// All traps masked, rounding to nearest, subnormals kept.
    const DEFAULT: u32 = 0x1F80;
    const FLAGS: u32 = 0x3F;

    #[inline(always)]
    fn read() -> u32 {
        let mut register = 0u32;
        // SAFETY: stores four bytes to a local.
        unsafe { std::arch::asm!("stmxcsr [{}]", in(reg) &raw mut register, options(nostack)) };
        register
    }

    #[inline(always)]
    fn write(register: u32) {
        // SAFETY: the value is the default that Rust assumes, or the host's own on the way back to the host.
        unsafe { std::arch::asm!("ldmxcsr [{}]", in(reg) &raw const register, options(nostack)) };
    }

    #[inline(always)]
    pub fn new() -> Self {
        let host = Self::read();
        if host & !Self::FLAGS != Self::DEFAULT {
            Self::write(Self::DEFAULT);
        }
        Self(host)
    }
}

#[cfg(target_arch = "x86_64")]
impl Drop for Held {
    #[inline(always)]
    fn drop(&mut self) {
        if Self::read() != self.0 {
            Self::write(self.0);
        }
    }
}

#[cfg(not(target_arch = "x86_64"))]
pub use portable::Held;

/// The same through the C library, which is slower. It sets no rounding mode, as the constants for that vary.
#[cfg(any(test, not(target_arch = "x86_64")))]
mod portable {
    /// Room for any platform's `fenv_t`.
    #[repr(C, align(16))]
    pub struct Held([u8; 128]);

    unsafe extern "C" {
        fn feholdexcept(environment: *mut Held) -> libc::c_int;
        fn fesetenv(environment: *const Held) -> libc::c_int;
    }

    impl Held {
        pub fn new() -> Self {
            let mut held = Self([0; 128]);
            // SAFETY: the buffer is larger than `fenv_t`, and as well aligned.
            unsafe { feholdexcept(&mut held) };
            held
        }
    }

    impl Drop for Held {
        fn drop(&mut self) {
            // SAFETY: the buffer holds what `feholdexcept` wrote.
            unsafe { fesetenv(self) };
        }
    }
}

#[cfg(all(test, target_arch = "x86_64"))]
mod tests {
    use super::*;
    use std::hint::black_box;

    fn survives_traps<T>(hold: impl Fn() -> T) {
        let before = Held::read();
        let trapping = Held::DEFAULT & !0x0680;
        Held::write(trapping);
        let held = hold();
        let quotient = black_box(black_box(1.0f64) / black_box(0.0));
        drop(held);
        let after = Held::read();
        Held::write(before);
        assert!(quotient.is_infinite());
        assert_eq!(after, trapping);
    }

    #[test]
    fn both_ways_mask_traps_and_restore_them() {
        survives_traps(Held::new);
        survives_traps(portable::Held::new);
    }
}
