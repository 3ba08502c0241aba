//! Whole programs as a user writes them, and the values that a user should not have passed.

mod capacitor;
mod extremes;
mod generic;
mod stored;
mod sweep;
mod traits;

type Outcome = lattice_pde::Result<()>;
