//! The approximate inverses that are chosen for the user.

use crate::kernel::threads;
use crate::matvec::MatVec;
use crate::operator::symbol::{Eigenvalue, Spectral, Symbol};
use crate::scalar::Scalar;
use crate::solve::Multigrid;
use num_complex::Complex64;
use std::sync::Arc;

pub(super) enum Preconditioner {
    Multigrid(Multigrid),
    Spectral(Arc<Spectral>),
}

impl Preconditioner {
    /// Divides each mode by `rule` of its eigenvalue.
    pub(super) fn dividing(
        symbol: &Symbol,
        rule: impl Fn(Complex64) -> Complex64 + Send + Sync + 'static,
    ) -> Self {
        let original = symbol.clone();
        let reciprocal =
            move |mode: &_| Eigenvalue::exact(rule(original.at(mode).cleaned()).finv());
        Self::Spectral(Spectral::new(symbol.with_rule(reciprocal)))
    }
}

/// The least modulus of an eigenvalue that is not zero; 1 if all are.
pub(super) fn least_modulus(symbol: &Symbol) -> f64 {
    let part = |range: std::ops::Range<usize>| {
        let moduli = range.map(|flat| symbol.at(&symbol.grid.site(flat)).cleaned().l1_norm());
        moduli
            .filter(|&modulus| modulus > 0.0)
            .fold(f64::INFINITY, f64::min)
    };
    Some(threads::reduce(symbol.grid.size, &part, f64::min))
        .filter(|least| least.is_finite())
        .unwrap_or(1.0)
}

impl<T: Scalar> MatVec<T> for Preconditioner {
    fn nrows(&self) -> usize {
        match self {
            Self::Multigrid(multigrid) => MatVec::<T>::nrows(multigrid),
            Self::Spectral(spectral) => spectral.symbol.grid.size,
        }
    }

    fn ncols(&self) -> usize {
        MatVec::<T>::nrows(self)
    }

    fn matvec(&self, x: &[T], y: &mut [T]) {
        match self {
            Self::Multigrid(multigrid) => multigrid.matvec(x, y),
            Self::Spectral(spectral) => spectral.apply(Some(x), y),
        }
    }
}
