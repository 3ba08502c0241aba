use lattice_pde::components::VectorFunction;
use lattice_pde::prelude::*;

fn main() -> lattice_pde::Result<()> {
    let v = VectorFunction::<f64, 1, 2>::zeros(&Lattice::new([4])?);
    let _ = v.component::<1>();
    Ok(())
}
