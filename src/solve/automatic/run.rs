//! One solve by a plan.

use super::Method;
use super::plan::{Floating, Iteration, Plan};
use super::probe::rounding_residual;
use super::problem::Problem;
use crate::error::{Error, FailureKind, Result};
use crate::kernel::{algebra, memory};
use crate::matvec::MatVec;
use crate::scalar::{Scalar, precompiled};
use crate::solve::{Krylov, NullSpace, Progress, Report};
use num_complex::Complex64;
use std::cell::Cell;
use std::ops::ControlFlow;
use std::sync::{Arc, Mutex, PoisonError};

type Listener = dyn FnMut(Progress) -> ControlFlow<()> + Send;

#[derive(Clone, Default)]
pub(super) struct Settings {
    pub(super) tolerance: Option<f64>,
    pub(super) max_iterations: Option<usize>,
    pub(super) projects_mean: bool,
    pub(super) listener: Option<Arc<Mutex<Listener>>>,
}

#[derive(Clone)]
pub(super) struct Engine {
    pub(super) problem: Problem,
    pub(super) plan: Arc<Plan>,
    pub(super) settings: Settings,
}

impl Engine {
    /// `u` holds the first guess. Both have a value at every site of the lattice.
    pub(super) fn solve<T: Scalar>(&self, f: &[T], u: &mut [T]) -> Result<Report> {
        type Signature<T> = fn(&Engine, &[T], &mut [T]) -> Result<Report>;
        precompiled!(solve, Signature, T)(self, f, u)
    }
}

fn solve<T: Scalar>(engine: &Engine, f: &[T], u: &mut [T]) -> Result<Report> {
    let Engine {
        problem,
        plan,
        settings,
    } = engine;
    let (expression, domain) = (&problem.expression, &problem.domain);
    if let Some(tolerance) = settings
        .tolerance
        .filter(|tolerance| !(*tolerance > 0.0 && tolerance.is_finite()))
    {
        return Err(Error::invalid(
            "tolerance",
            format!("{tolerance} is not positive and finite"),
        ));
    }
    let iteration = match &**plan {
        Plan::Direct(inverse) => {
            inverse.solve(expression, settings.projects_mean, Some(f), u)?;
            return Ok(Report::default());
        }
        Plan::Iterative(iteration) => iteration,
    };

    expression.check_range::<T::Real>()?;
    let mut copy =
        (domain.subset.is_some() || !expression.offset()?.is_zero()).then(|| domain.gather(f));
    domain.check_finite("source", copy.as_deref().unwrap_or(f))?;
    if let Some(copy) = &mut copy {
        problem.add_offset(-1.0, copy)?;
    }
    let b = copy.as_deref().unwrap_or(f);
    let attempt = Attempt {
        problem,
        iteration,
        settings,
    };
    if domain.subset.is_none() {
        return attempt.solve(b, u);
    }
    let mut x = domain.gather(u);
    let report = attempt.solve(b, &mut x)?;
    domain.scatter(&x, u);
    Ok(report)
}

/// Counts the applications, which a failure does not report.
struct Counted<'a> {
    problem: &'a Problem,
    applications: Cell<usize>,
}

impl<T: Scalar> MatVec<T> for Counted<'_> {
    fn nrows(&self) -> usize {
        self.problem.domain.size()
    }

    fn ncols(&self) -> usize {
        self.problem.domain.size()
    }

    fn matvec(&self, x: &[T], y: &mut [T]) {
        self.applications.set(self.applications.get() + 1);
        self.problem.matvec(x, y);
    }

    fn weights(&self) -> Option<&[f64]> {
        self.problem.domain.volumes()
    }
}

struct Attempt<'a> {
    problem: &'a Problem,
    iteration: &'a Iteration,
    settings: &'a Settings,
}

impl Attempt<'_> {
    fn solve<T: Scalar>(&self, b: &[T], x: &mut [T]) -> Result<Report> {
        self.problem.domain.check_finite("initial guess", x)?;
        let may_widen = T::EPSILON > f64::EPSILON && self.settings.tolerance.is_none();
        let report = match self.iterate(b, x, None) {
            Err(Error::Iteration(failure))
                if may_widen
                    && !matches!(
                        failure.kind,
                        FailureKind::Stopped | FailureKind::NoConvergence
                    ) =>
            {
                let tolerance = failure.tolerance;
                let retry = if T::IS_COMPLEX {
                    self.widened::<T, Complex64>(b, x, tolerance)
                } else {
                    self.widened::<T, f64>(b, x, tolerance)
                };
                retry.ok_or(Error::Iteration(failure))
            }
            outcome => outcome,
        }?;
        if matches!(self.iteration.floating, Floating::OneSided) {
            let ones = vec![T::one(); x.len()];
            let mean =
                T::from_complex64(self.problem.dot(&ones, x) / self.problem.dot(&ones, &ones));
            algebra::update(x, |value| value - mean);
        }
        Ok(report)
    }

    /// On a fine lattice, rounding a solution to single precision leaves a residual that says
    /// nothing of its error. So solve in double precision, and round afterwards.
    fn widened<T: Scalar, Wide: Scalar>(
        &self,
        b: &[T],
        x: &mut [T],
        tolerance: f64,
    ) -> Option<Report> {
        fn converted<From: Scalar, To: Scalar>(values: &[From]) -> Option<Vec<To>> {
            let mut copy = memory::try_zeros(&[values.len()]).ok()?;
            algebra::zip_update(&mut copy, values, |_, value| {
                To::from_complex64(value.to_complex64())
            });
            algebra::first_non_finite(&copy).is_none().then_some(copy)
        }
        let mut wide = converted::<T, Wide>(x)?;
        let report = self
            .iterate(&converted(b)?, &mut wide, Some(tolerance))
            .ok()?;
        x.copy_from_slice(&converted(&wide)?);
        Some(report)
    }

    /// Without a tolerance from the user, a residual that is all rounding error counts as success.
    fn iterate<T: Scalar>(&self, b: &[T], x: &mut [T], tolerance: Option<f64>) -> Result<Report> {
        let mut krylov = self.krylov();
        if let Some(tolerance) = self.settings.tolerance.or(tolerance) {
            krylov = krylov.with_tolerance(tolerance);
        }
        let kept: &Mutex<Vec<T>> = self.iteration.work.get::<T, _>(Mutex::default);
        let kept = || kept.lock().unwrap_or_else(PoisonError::into_inner);
        let mut work = std::mem::take(&mut *kept());
        let map = Counted {
            problem: self.problem,
            applications: Cell::new(0),
        };
        let outcome = krylov.solve_with_work(&map, b, x, &mut work);
        *kept() = work;
        let failure = match outcome {
            Err(Error::Iteration(failure))
                if failure.kind == FailureKind::Stagnation && self.settings.tolerance.is_none() =>
            {
                failure
            }
            outcome => return outcome,
        };
        // A larger residual could also come from an operator that is singular to rounding error.
        let most = if T::EPSILON > f64::EPSILON {
            1e-2
        } else {
            1e-4
        };
        let (residual, iterations) = (failure.residual, failure.iterations);
        match failure.best::<T>() {
            Some(best)
                if residual <= most
                    && residual * self.problem.norm(b)
                        <= 8.0 * rounding_residual(self.problem, best)? =>
            {
                x.copy_from_slice(best);
                Ok(Report {
                    iterations,
                    applications: map.applications.get(),
                    residual,
                })
            }
            _ => Err(Error::Iteration(failure)),
        }
    }

    fn krylov<T: Scalar>(&self) -> Krylov<'_, T> {
        /// How many values the vectors of GMRES may hold, unless that makes its cycle very short.
        const GMRES_VALUES: usize = 1 << 26;
        let Self {
            problem,
            iteration,
            settings,
        } = *self;
        let mut krylov = match iteration.method {
            Method::Cg => Krylov::cg(),
            Method::Minres => Krylov::minres(),
            _ => Krylov::gmres((GMRES_VALUES / 2 / problem.domain.size()).clamp(20, 400)),
        };
        if let Some(preconditioner) = &iteration.preconditioner {
            krylov = krylov.with_preconditioner(preconditioner);
        }
        if let Some(limit) = settings.max_iterations {
            krylov = krylov.with_max_iterations(limit);
        }
        if let Some(listener) = &settings.listener {
            krylov = krylov.with_progress(|progress| {
                listener.lock().unwrap_or_else(PoisonError::into_inner)(progress)
            });
        }
        match &iteration.floating {
            Floating::Constant => krylov.with_null_space(NullSpace::constant()),
            Floating::Parts(labels) => {
                krylov.with_null_space(NullSpace::groups(labels.iter().copied()))
            }
            Floating::Nothing | Floating::OneSided => krylov,
        }
        .with_source_projection(settings.projects_mean)
    }
}
