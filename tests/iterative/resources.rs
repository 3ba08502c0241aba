//! Memory and threads.
#![allow(unsafe_code)]

use crate::maps::*;
use lattice_pde::solve::{Eigensolver, Exponential, Jacobi, Krylov, NullSpace};
use num_complex::Complex32;
use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;

thread_local! {
    /// How many allocations this thread has made, and of how many bytes.
    static ALLOCATED: Cell<(usize, usize)> = const { Cell::new((0, 0)) };
}

struct Counting;

// SAFETY: every request goes unchanged to the system allocator.
unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        let (count, bytes) = ALLOCATED.get();
        ALLOCATED.set((count + 1, bytes.wrapping_add(layout.size())));
        // SAFETY: the caller's promises are the same.
        unsafe { System.alloc(layout) }
    }
    unsafe fn dealloc(&self, pointer: *mut u8, layout: Layout) {
        // SAFETY: as above.
        unsafe { System.dealloc(pointer, layout) }
    }
}

#[global_allocator]
static ALLOCATOR: Counting = Counting;

fn allocations<R>(body: impl FnOnce() -> R) -> (usize, usize) {
    ALLOCATED.set((0, 0));
    body();
    ALLOCATED.get()
}

fn on_threads<R: Send>(threads: usize, body: impl FnOnce() -> R + Send) -> R {
    let pool = rayon::ThreadPoolBuilder::new().num_threads(threads);
    pool.build().unwrap().install(body)
}

#[test]
fn more_iterations_allocate_no_more() {
    let (a, b) = (
        screened::<f64>(100, 2, Edge::Periodic, 0.0),
        random(10_000, 1),
    );
    let jacobi = Jacobi::new(&vec![4.0; 10_000]).unwrap();
    for solver in methods() {
        let solver = solver
            .with_preconditioner(&jacobi)
            .with_source_projection(true);
        let solver = solver.with_null_space(NullSpace::constant());
        let [few, many] = [25, 70].map(|limit| {
            let solver = solver.clone().with_max_iterations(limit);
            allocations(|| assert_eq!(failure(solver.solve(&a, &b)).iterations(), limit))
        });
        assert_eq!(few, many);
    }
}

#[test]
fn cg_holds_three_work_vectors_and_reuses_them() {
    let (a, b) = (screened::<f64>(100, 2, Edge::Zero, 4.0), random(10_000, 2));
    let solver = Krylov::cg().with_preconditioner(Jacobi::new(&vec![8.0; 10_000]).unwrap());
    let [first, second] = [b.scale(0.0), b.scale(0.0)]
        .map(|mut x| allocations(|| solver.solve_into(&a, &b, &mut x).unwrap()));
    assert_eq!((first.1 / size_of_val(b.as_slice()), second.0), (3, 0));
}

#[test]
fn results_do_not_depend_on_the_thread_count() {
    let run = || {
        let a = screened::<Complex32>(33_001, 1, Edge::Zero, 1.0);
        let b = random(33_001, 3);
        let solutions = methods().map(|solver| solver.solve(&a, &b).unwrap());
        let evolved = Exponential::new().apply(&a, -1.0, &b).unwrap();
        let pairs = Eigensolver::lowest(1)
            .with_tolerance(0.1)
            .solve(&a)
            .unwrap();
        assert!((pairs.values[0] - 1.0).abs() < 0.1);
        (solutions, evolved, pairs)
    };
    assert!(on_threads(1, run) == on_threads(3, run));
}
