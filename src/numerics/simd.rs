//! Chooses the instruction set at run time.
//!
//! A kernel is an `#[inline(always)]` function generic over [`Simd`]. [`with_simd!`] compiles it once for each
//! instruction set and runs the best. Its scalar instance is the oracle for the others in tests.

pub use pulp::{Arch, Simd};

/// The instructions that every processor has.
pub const SCALAR: pulp::Scalar = pulp::Scalar;

/// The instruction set in use.
#[inline(always)]
pub fn arch() -> Arch {
    #[cfg(test)]
    if let Some(forced) = testing::FORCED.get() {
        return forced;
    }
    Arch::new()
}

/// The instruction set in use, or AVX2 in place of AVX-512.
#[inline(always)]
pub fn narrow_arch() -> Arch {
    match arch() {
        #[cfg(all(feature = "avx512", any(target_arch = "x86", target_arch = "x86_64")))]
        Arch::V4(wide) => Arch::V3(*wide),
        other => other,
    }
}

/// Evaluates the body with `$simd` bound to the best instruction set.
#[rustfmt::skip]
macro_rules! with_simd {
    (|$simd:ident| $body:expr) => {
        match $crate::numerics::simd::arch() {
            #[cfg(all(feature = "avx512", any(target_arch = "x86", target_arch = "x86_64")))]
            pulp::Arch::V4($simd) => $simd.vectorize($crate::numerics::simd::once(#[inline(always)] || $body)),
            narrow => $crate::numerics::simd::with_narrow_simd!(narrow, |$simd| $body),
        }
    };
}

/// The same with vectors of at most four numbers, for kernels whose data come in fours.
#[rustfmt::skip]
macro_rules! with_narrow_simd {
    (|$simd:ident| $body:expr) => {
        $crate::numerics::simd::with_narrow_simd!($crate::numerics::simd::narrow_arch(), |$simd| $body)
    };
    ($arch:expr, |$simd:ident| $body:expr) => {{
        use $crate::numerics::simd::outlined;
        match $arch {
            #[cfg(any(target_arch = "x86", target_arch = "x86_64"))]
            pulp::Arch::V3($simd) => $simd.vectorize($crate::numerics::simd::once(#[inline(always)] || $body)),
            #[cfg(target_arch = "aarch64")]
            pulp::Arch::Neon($simd) => outlined(|| $body),
            _ => outlined(|| {
                let $simd = pulp::Scalar::new();
                $body
            }),
        }
    }};
}
pub(crate) use {with_narrow_simd, with_simd};

/// Makes a closure `FnOnce` only. Any other kind is called through a shim, which is not inlined.
#[cfg(any(target_arch = "x86", target_arch = "x86_64"))]
#[inline(always)]
pub fn once<T, F: FnOnce() -> T>(body: F) -> F {
    body
}

/// Keeps a baseline instance, and its stack frame, out of the caller.
#[inline(never)]
pub fn outlined<T>(body: impl FnOnce() -> T) -> T {
    body()
}

/// `a * b + c`, fused where the instruction set can.
#[inline(always)]
pub fn fma<S: Simd>(a: f64, b: f64, c: f64) -> f64 {
    if S::IS_SCALAR { a * b + c } else { a.mul_add(b, c) }
}

/// The larger of two numbers in one instruction. NaN in `b` is passed on, and NaN in `a` is dropped.
#[inline(always)]
pub fn larger(a: f64, b: f64) -> f64 {
    if a > b { a } else { b }
}

/// The smaller of two numbers, treating NaN as [`larger`] does.
#[inline(always)]
pub fn smaller(a: f64, b: f64) -> f64 {
    if a < b { a } else { b }
}

#[cfg(test)]
pub mod testing {
    use super::Arch;
    use std::cell::Cell;

    thread_local!(pub static FORCED: Cell<Option<Arch>> = const { Cell::new(None) });

    /// The results of `run` on each instruction set that this machine has, scalar first.
    pub fn on_every_path<T>(run: impl Fn() -> T) -> Vec<T> {
        let paths = [
            Some(Arch::Scalar),
            #[cfg(target_arch = "x86_64")]
            pulp::x86::V3::try_new().map(Arch::V3),
            Some(Arch::new()),
        ];
        let forced = |path| {
            FORCED.set(Some(path));
            let result = run();
            FORCED.set(None);
            result
        };
        paths.into_iter().flatten().map(forced).collect()
    }
}
