//! Runs cycles of a method until the true residual meets the tolerance.

use super::system::{Exit, System};
use super::{Krylov, Method, bicgstab, cg, gmres, minres};
use crate::error::{Error, Failure, FailureKind, Iterate, Result};
use crate::kernel::algebra;
use crate::matvec::MatVec;
use crate::scalar::{Scalar, precompiled};
use crate::solve::iterative::null_space::Projector;
use crate::solve::iterative::progress::Report;
use crate::solve::iterative::space::{Space, check_tolerance};

/// Cycles that may end without real progress before the solve is called stagnant.
const PATIENCE: usize = 3;

pub(super) fn solve<T: Scalar>(
    options: &Krylov<T>,
    map: &dyn MatVec<T>,
    b: &[T],
    x: &mut [T],
    buffer: &mut Vec<T>,
) -> Result<Report> {
    type Signature<T> =
        fn(&Krylov<T>, &dyn MatVec<T>, &[T], &mut [T], &mut Vec<T>) -> Result<Report>;
    precompiled!(run, Signature, T)(options, map, b, x, buffer)
}

fn run<T: Scalar>(
    options: &Krylov<T>,
    map: &dyn MatVec<T>,
    b: &[T],
    x: &mut [T],
    buffer: &mut Vec<T>,
) -> Result<Report> {
    let mut system = checked_system(options, map)?;
    let space = system.space;
    space.check_vector("source", b)?;
    space.check_vector("initial guess", x)?;
    let (mut cycle, count) = Cycle::new(options, space)?;
    let has_guess = x.iter().any(|value| !value.is_zero());
    let (work, guess) = space
        .reserve(buffer, count + usize::from(has_guess))?
        .split_at_mut(count * space.stride());
    let source = Source::new(options, &mut system, b, space.column_mut(work, 0))?;
    if source.norm == 0.0 {
        x.fill(T::zero());
        return Ok(system.report);
    }

    let guess = has_guess.then(|| {
        space.copy(x, &mut guess[..space.size]);
        system.projector.project(x);
        &guess[..space.size]
    });
    let first = source.residual(&mut system, has_guess.then_some(x), work);
    system.report.residual = first;
    let Err(kind) = iterate(options.tolerance, &mut system, &mut cycle, &source, x, work) else {
        return Ok(system.report);
    };

    let mut residual = system.report.residual;
    if let Cycle::Bicgstab(least) = cycle
        && least.is_finite()
    {
        let (work, kept) = work.split_at_mut(bicgstab::KEPT * space.stride());
        let kept = &mut kept[..space.size];
        system.projector.project(kept);
        let of_kept = source.residual(&mut system, Some(kept), work);
        if of_kept < residual || residual.is_nan() {
            space.copy(kept, x);
            residual = of_kept;
        }
    }
    // CG lowers the energy of the error at every step, even while the residual rises.
    let unfinished_cg = options.method == Method::Cg
        && matches!(kind, FailureKind::NoConvergence | FailureKind::Stopped);
    let worse = residual > first && !unfinished_cg || algebra::first_non_finite(x).is_some();
    let progress = (!worse).then(|| Iterate::new(x));
    match guess {
        Some(guess) => space.copy(guess, x),
        None => x.fill(T::zero()),
    }
    Err(Error::from(Failure {
        method: cycle.name(),
        kind,
        iterations: system.report.iterations,
        residual: if worse { first } else { residual },
        tolerance: options.tolerance,
        fraction_done: None,
        best: progress.unwrap_or_else(|| Iterate::new(x)),
    }))
}

fn checked_system<'a, T: Scalar>(
    options: &'a Krylov<T>,
    map: &'a dyn MatVec<T>,
) -> Result<System<'a, T>> {
    check_tolerance(options.tolerance)?;
    let space = Space::of(map)?;
    let preconditioner = options.preconditioner.as_deref();
    if let Some(preconditioner) = preconditioner {
        space.check_map("preconditioner", preconditioner)?;
    }
    Ok(System {
        space,
        map,
        preconditioner,
        projector: Projector::new(options.null_space.as_deref(), space)?,
        callback: &options.callback,
        max_iterations: options.max_iterations,
        report: Report::default(),
        scale: 1.0,
        target: 0.0,
    })
}

/// The first work vector holds the residual of `x`, and the report its relative norm.
fn iterate<T: Scalar>(
    tolerance: f64,
    system: &mut System<T>,
    cycle: &mut Cycle,
    source: &Source<T>,
    x: &mut [T],
    work: &mut [T],
) -> Result<(), FailureKind> {
    let space = system.space;
    let (mut exit, mut aim, mut stalls) = (Exit::Restart, tolerance, 0);
    loop {
        let before = system.report.residual;
        match exit {
            _ if before <= tolerance => return Ok(()),
            _ if !before.is_finite() => return Err(FailureKind::NotFinite),
            Exit::Failed(kind) => return Err(kind),
            _ if stalls == PATIENCE => return Err(FailureKind::Stagnation),
            _ if system.report.iterations >= system.max_iterations => {
                return Err(FailureKind::NoConvergence);
            }
            // The recurrence drifted from the truth, so leave it a margin.
            Exit::Reached => aim = 0.5 * tolerance,
            Exit::Restart => {}
        }
        let r = space.column_mut(work, 0);
        system.scale = before * source.norm;
        if !system.projector.is_empty() {
            system.projector.project(r);
            system.scale = space.norm(r);
        }
        if system.scale <= T::EPSILON * before * source.norm {
            return Err(FailureKind::Stagnation);
        }
        space.divide(r, system.scale);
        system.target = (aim / before).max(4.0 * T::EPSILON);
        exit = cycle.run(system, x, work);
        system.projector.project(x);
        let after = source.residual(system, Some(x), work);
        system.report.residual = after;
        let stalled = match (exit, &cycle) {
            (Exit::Reached, _) => after > 0.8 * before,
            (_, Cycle::Gmres(_)) => after > (1.0 - 1e-9) * before,
            _ => false,
        };
        stalls += usize::from(stalled);
    }
}

/// The right-hand side that residuals are measured against.
struct Source<'a, T> {
    values: &'a [T],
    projected: bool,
    norm: f64,
}

impl<'a, T: Scalar> Source<'a, T> {
    fn new(
        options: &Krylov<T>,
        system: &mut System<T>,
        values: &'a [T],
        scratch: &mut [T],
    ) -> Result<Self> {
        let mut source = Self {
            values,
            projected: false,
            norm: system.space.norm(values),
        };
        if source.norm.is_infinite() {
            return Err(Error::invalid("source", "its norm overflows"));
        }
        if system.projector.is_empty() {
            return Ok(source);
        }
        system.space.copy(values, scratch);
        system.projector.project(scratch);
        let (removed, mean) = system.projector.removed();
        let rounding = T::EPSILON * source.norm;
        if options.project_source || removed > 0.5 * options.tolerance * source.norm {
            if !options.project_source && removed > 64.0 * rounding {
                return Err(Error::IncompatibleSource { mean });
            }
            system.projector.project(scratch);
            let left = system.space.norm(scratch);
            source.norm = if left > rounding { left } else { 0.0 };
            source.projected = true;
        }
        Ok(source)
    }

    /// Leaves `b - A x` in the first work vector and returns its relative norm. `None` is zero.
    fn residual(&self, system: &mut System<T>, x: Option<&[T]>, work: &mut [T]) -> f64 {
        let space = system.space;
        let [r, image] = space.split(work);
        space.copy(self.values, r);
        if self.projected {
            // The second pass removes the rounding error of a large mean.
            system.projector.project(r);
            system.projector.project(r);
        }
        let Some(x) = x else { return 1.0 };
        system.apply(x, image);
        space.add(r, (-1.0).into(), image);
        space.norm(r) / self.norm
    }
}

/// A method, with what it keeps between cycles.
enum Cycle {
    Cg,
    Minres,
    Gmres(gmres::Gmres),
    /// The relative residual of the iterate that it has kept.
    Bicgstab(f64),
}

impl Cycle {
    /// Also returns the number of work vectors.
    fn new<T: Scalar>(options: &Krylov<T>, space: Space) -> Result<(Self, usize)> {
        Ok(match options.method {
            Method::Cg => (Self::Cg, 3),
            Method::Minres => (Self::Minres, 7),
            Method::Bicgstab => (Self::Bicgstab(f64::INFINITY), bicgstab::KEPT + 1),
            Method::Gmres { restart: 0 } => {
                return Err(Error::invalid("restart", "it must be at least 1"));
            }
            Method::Gmres { restart } => {
                let length = restart.min(space.size).min(options.max_iterations).max(1);
                let bases = 1 + usize::from(options.preconditioner.is_some());
                (Self::Gmres(gmres::Gmres::new(length)?), bases * length + 1)
            }
        })
    }

    fn name(&self) -> &'static str {
        match self {
            Self::Cg => "CG",
            Self::Minres => "MINRES",
            Self::Gmres(_) => "GMRES",
            Self::Bicgstab(_) => "BiCGSTAB",
        }
    }

    fn run<T: Scalar>(&mut self, system: &mut System<T>, x: &mut [T], work: &mut [T]) -> Exit {
        match self {
            Self::Cg => cg::cycle(system, x, work),
            Self::Minres => minres::cycle(system, x, work),
            Self::Gmres(gmres) => gmres.cycle(system, x, work),
            Self::Bicgstab(least) => bicgstab::cycle(system, x, work, least),
        }
    }
}
