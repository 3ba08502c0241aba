//! What iterative methods tell their caller, during a run and after it.

use std::cell::RefCell;
use std::ops::ControlFlow;
use std::rc::Rc;

/// What a progress callback is told after each iteration.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Progress {
    /// How many iterations are complete.
    pub iterations: usize,
    /// The method's running estimate of the residual that it compares with its tolerance.
    pub residual: f64,
}

/// The cost and the accuracy of a run that succeeded.
#[derive(Debug, Clone, Copy, PartialEq, Default)]
#[non_exhaustive]
pub struct Report {
    /// How many iterations it took.
    pub iterations: usize,
    /// How often the map was applied to a vector.
    pub applications: usize,
    /// For a linear solve, the true relative residual `|b - A x| / |b|`, recomputed from the
    /// answer. Other methods say what they put here.
    pub residual: f64,
}

/// A computed vector, with its [`Report`].
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Solution<V> {
    /// The answer.
    pub x: V,
    /// What it cost, and how good it is.
    pub report: Report,
}

type Listener<'a> = dyn Fn(Progress) -> ControlFlow<()> + 'a;

/// A progress callback, if there is one. Clones share it.
#[derive(Clone, Default)]
pub(super) struct Callback<'a>(Option<Rc<Listener<'a>>>);

impl<'a> Callback<'a> {
    pub(super) fn new(listener: impl FnMut(Progress) -> ControlFlow<()> + 'a) -> Self {
        // With the cell inside the closure, a solver stays covariant in its lifetime.
        let listener = RefCell::new(listener);
        Self(Some(Rc::new(move |progress| {
            listener.borrow_mut()(progress)
        })))
    }

    pub(super) fn asks_to_stop(&self, iterations: usize, residual: f64) -> bool {
        let progress = Progress {
            iterations,
            residual,
        };
        let listener = self.0.as_ref();
        listener.is_some_and(|listener| listener(progress).is_break())
    }
}
