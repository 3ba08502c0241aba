use lattice_pde::components::{Scheme, VectorFunction};
use lattice_pde::prelude::*;

fn main() -> lattice_pde::Result<()> {
    let v = VectorFunction::<f64, 2, 2>::zeros(&Lattice::new([4, 4])?);
    v.divergence(Scheme::Spectral)?;
    Ok(())
}
