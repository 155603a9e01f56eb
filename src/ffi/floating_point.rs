//! Runs the library with traps off and default rounding, and gives the host back its own settings and flags.
//!
//! Infinity and NaN are ordinary values here: the limit of a flux, an unused lane, a Newton step that went too far.

#[cfg(target_arch = "aarch64")]
pub use aarch64::Held;
#[cfg(not(any(target_arch = "x86_64", target_arch = "aarch64")))]
pub use portable::Held;
#[cfg(target_arch = "x86_64")]
pub use x86_64::Held;

#[cfg(target_arch = "x86_64")]
mod x86_64 {
    use std::arch::asm;

    /// All traps masked, rounding to nearest, subnormals kept.
    pub(super) const DEFAULT: u32 = 0x1F80;
    const FLAGS: u32 = 0x3F;
    /// In the x87's control word, the masks of its traps and its rounding. In its status word, the flags are as above.
    const X87_MASKS: u16 = 0x3F;
    const X87_ROUNDING: u16 = 0x0C00;

    /// The host's settings, which dropping this restores. The library has no use for the x87, but callbacks in
    /// `long double` do.
    pub struct Held {
        sse: u32,
        x87: [u16; 2],
    }

    #[inline(always)]
    pub(super) fn read() -> u32 {
        let mut register = 0u32;
        // SAFETY: stores four bytes to a local.
        unsafe { asm!("stmxcsr [{}]", in(reg) &raw mut register, options(nostack)) };
        register
    }

    #[inline(always)]
    pub(super) fn write(register: u32) {
        // SAFETY: the value is the default that Rust assumes, or the host's own on the way back to the host.
        unsafe { asm!("ldmxcsr [{}]", in(reg) &raw const register, options(nostack)) };
    }

    /// The control word, and the status word's flags.
    #[inline(always)]
    fn read_x87() -> [u16; 2] {
        let mut control = 0u16;
        let status: u16;
        // SAFETY: stores two bytes to a local, and two to a register.
        unsafe { asm!("fnstcw [{}]", "fnstsw ax", in(reg) &raw mut control, out("ax") status, options(nostack)) };
        [control, status & FLAGS as u16]
    }

    #[cold]
    fn write_x87([control, flags]: [u16; 2]) {
        let mut environment = [0u16; 14];
        // SAFETY: the environment has 28 bytes. Storing it masks all traps, so none that is pending can fire.
        unsafe { asm!("fnstenv [{}]", in(reg) environment.as_mut_ptr(), options(nostack)) };
        environment[0] = control;
        environment[2] = (environment[2] & !0x80FF) | flags;
        // SAFETY: it is the present environment, but for the two words.
        unsafe { asm!("fldenv [{}]", in(reg) environment.as_ptr(), options(nostack)) };
    }

    impl Held {
        #[inline(always)]
        pub fn new() -> Self {
            let held = Self { sse: read(), x87: read_x87() };
            if held.sse & !FLAGS != DEFAULT {
                write(DEFAULT);
            }
            let [control, flags] = held.x87;
            if control & (X87_MASKS | X87_ROUNDING) != X87_MASKS {
                write_x87([(control | X87_MASKS) & !X87_ROUNDING, flags]);
            }
            held
        }
    }

    impl Drop for Held {
        #[inline(always)]
        fn drop(&mut self) {
            if read() != self.sse {
                write(self.sse);
            }
            if read_x87() != self.x87 {
                write_x87(self.x87);
            }
        }
    }
}

#[cfg(target_arch = "aarch64")]
mod aarch64 {
    use std::arch::asm;

    /// The host's control and status registers, which dropping this restores.
    pub struct Held([u64; 2]);

    #[inline(always)]
    fn read() -> [u64; 2] {
        let (control, status);
        // SAFETY: reads two registers.
        unsafe { asm!("mrs {}, fpcr", "mrs {}, fpsr", out(reg) control, out(reg) status, options(nostack)) };
        [control, status]
    }

    #[inline(always)]
    fn write([control, status]: [u64; 2]) {
        // SAFETY: the control is the default that Rust assumes, or the host's own on the way back to the host.
        unsafe { asm!("msr fpcr, {}", "msr fpsr, {}", in(reg) control, in(reg) status, options(nostack)) };
    }

    impl Held {
        #[inline(always)]
        pub fn new() -> Self {
            let [control, status] = read();
            // With 0 there are no traps, rounding is to nearest, and subnormals are kept.
            if control != 0 {
                write([0, status]);
            }
            Self([control, status])
        }
    }

    impl Drop for Held {
        #[inline(always)]
        fn drop(&mut self) {
            if read() != self.0 {
                write(self.0);
            }
        }
    }
}

/// The same through the C library, which is slower. It sets no rounding mode, as the constants for that vary.
#[cfg(any(all(test, target_arch = "x86_64"), not(any(target_arch = "x86_64", target_arch = "aarch64"))))]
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
        let before = x86_64::read();
        let trapping = x86_64::DEFAULT & !0x0680;
        x86_64::write(trapping);
        let held = hold();
        let quotient = black_box(black_box(1.0f64) / black_box(0.0));
        drop(held);
        let after = x86_64::read();
        x86_64::write(before);
        assert!(quotient.is_infinite());
        assert_eq!(after, trapping);
    }

    #[test]
    fn both_ways_mask_traps_and_restore_them() {
        survives_traps(Held::new);
        survives_traps(portable::Held::new);
    }
}
