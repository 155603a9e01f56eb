//! Memory does not grow with the length of a run.

use crate::stated::*;
use std::alloc::{self, GlobalAlloc, Layout};
use std::cell::Cell;

thread_local! {
    /// The bytes that this thread holds, and the most that it has held.
    static HELD: Cell<(isize, isize)> = const { Cell::new((0, 0)) };
}

struct Measuring;

fn note(change: isize) {
    let (now, most) = HELD.get();
    HELD.set((now + change, most.max(now + change)));
}

// SAFETY: every request is passed on to the system's allocator as it is.
unsafe impl GlobalAlloc for Measuring {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        note(layout.size().cast_signed());
        unsafe { alloc::System.alloc(layout) }
    }

    unsafe fn dealloc(&self, pointer: *mut u8, layout: Layout) {
        note(-layout.size().cast_signed());
        unsafe { alloc::System.dealloc(pointer, layout) }
    }
}

#[global_allocator]
static ALLOCATOR: Measuring = Measuring;

fn most_bytes(run: impl Fn()) -> isize {
    HELD.set((0, 0));
    run();
    HELD.get().1
}

/// A slab whose source is a smooth wave and a square one, each of period 1.
fn driven() -> Coupled {
    let source = |at: &Point| [(2.0 * PI * at.t).sin() * (PI * at.x).cos() + f64::from((at.t + 0.2).fract() < 0.5)];
    on(0.0, 1.0).tolerance(1e-4).sealed().constant(Q, 1.0).system().part(Source, source).limited()
}

#[track_caller]
fn assert_bounded(run: impl Fn(u32)) {
    // The first run may fill tables that last.
    run(1);
    let [short, long] = [10, 500].map(|periods| most_bytes(|| run(periods)));
    assert!(short > 0 && 2 * long <= 3 * short, "10 periods take {short} bytes, and 500 take {long}");
}

#[test]
fn a_longer_run_takes_no_more_memory() {
    let system = driven().0;
    assert_bounded(|periods| drop(system.evolve(0.0, &[f64::from(periods)]).unwrap()));
}

#[test]
fn more_advances_take_no_more_memory() {
    let system = driven().0;
    assert_bounded(|periods| {
        let mut evolution = Evolution::new(&system, 0.0).unwrap();
        for target in 1..=periods {
            evolution.advance(f64::from(target)).unwrap();
        }
    });
}
