//! Counts allocations, which takes a test program of its own.

use chebdeg::{Extras, Plan, Problem};
use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;

thread_local!(static ALLOCATIONS: Cell<usize> = const { Cell::new(0) });

struct Counting;

// SAFETY: every request is passed on to the system's allocator as it is.
unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        ALLOCATIONS.set(ALLOCATIONS.get() + 1);
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, pointer: *mut u8, layout: Layout) {
        unsafe { System.dealloc(pointer, layout) }
    }
}

#[global_allocator]
static ALLOCATOR: Counting = Counting;

#[test]
fn a_plan_solve_allocates_at_most_once() {
    for scheme in [None, Some((64, 0)), Some((16, 40))] {
        let mut problem = Problem::chebyshev(-1.0, 1.0).unwrap();
        if let Some((degree, points)) = scheme {
            problem.set_galerkin(degree, points).unwrap();
        }
        let plan = Plan::new(&problem, 0).unwrap();
        let mut columns = vec![1.0; 1000 * plan.nodes().len()];
        let before = ALLOCATIONS.get();
        plan.solve_in_place(&mut columns, Extras::default()).unwrap();
        assert!(before > 0 && ALLOCATIONS.get() - before <= 1);
    }
}
