use lattice_pde::components::VectorFunction;
use lattice_pde::prelude::*;

fn main() -> lattice_pde::Result<()> {
    let lattice = Lattice::new([4])?;
    let v = VectorFunction::<f64, 1, 3>::zeros(&lattice);
    let _ = v + VectorFunction::<f64, 1, 2>::zeros(&lattice);
    Ok(())
}
