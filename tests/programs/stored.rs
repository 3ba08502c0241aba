//! A simulation that keeps its operator and solver as fields.

use crate::Outcome;
use lattice_pde::Result;
use lattice_pde::prelude::*;

type Walls = Dirichlet<Profile<2>>;

/// `du/dt = div(a grad u)`, by backward Euler.
#[derive(Debug, Clone)]
struct Plate {
    diffusion: LatticeOperator<2, Walls, Variable>,
    solver: Solver<2, Walls, Variable>,
    temperature: LatticeFunction<f64, 2, Walls>,
    time: f64,
}

const STEP: f64 = 0.1;

/// A solution for `a = 3` that the scheme follows exactly, but for an offset from the walls.
fn exact(time: f64, [x, y]: [f64; 2]) -> f64 {
    x * x + x * y + 6.0 * time
}

fn walls(time: f64) -> Walls {
    Dirichlet(Profile::new(move |position| exact(time, position)))
}

impl Plate {
    fn new(lattice: &Lattice<2, Walls>) -> Result<Self> {
        let diffusion = LatticeOperator::diffusion(&LatticeFunction::constant(lattice, 3.0))?;
        let implicit = diffusion.scaled(STEP).shifted(1.0);
        Ok(Self {
            solver: implicit.solver()?.with_tolerance(1e-12),
            diffusion,
            temperature: LatticeFunction::from_position(lattice, |position| exact(0.0, position)),
            time: 0.0,
        })
    }

    fn advance(&mut self) -> Result<()> {
        self.time += STEP;
        self.diffusion.set_boundary(walls(self.time))?;
        self.solver.set_boundary(walls(self.time))?;
        self.temperature = self.solver.solve(&self.temperature)?;
        Ok(())
    }
}

#[test]
fn a_stored_solver_follows_moving_walls_on_another_thread() -> Outcome {
    let lattice = Lattice::new([16, 16])?.with_boundary(walls(0.0));
    let mut plate = Plate::new(&lattice)?;
    let run = std::thread::spawn(move || (0..20).try_for_each(|_| plate.advance()).map(|()| plate));
    let plate = run.join().expect("the steps do not panic")?;

    let expected = LatticeFunction::from_position(&lattice, |position| exact(2.0, position));
    assert!((&plate.temperature - expected).max_norm() < 0.25 / 256.0);
    assert!((plate.diffusion.apply(&plate.temperature)? + 6.0).max_norm() < 1e-6);
    Ok(())
}
