//! The main kernels at 256×256×128, beside a scaled copy of the same array.

use criterion::{Criterion, Throughput, criterion_group, criterion_main};
use lattice_pde::prelude::*;
use lattice_pde::transform::Transform;
use std::time::{Duration, Instant};

fn wave<B: BoundaryCondition<3>>(lattice: &Lattice<3, B>) -> LatticeFunction<f64, 3, B> {
    LatticeFunction::separable(lattice, |_, x| 2.0 + (40.0 * x * x).sin())
}

fn measure(
    criterion: &mut Criterion,
    name: &str,
    size: usize,
    mut body: impl FnMut(&mut criterion::Bencher),
) {
    let mut group = criterion.benchmark_group("256x256x128");
    group
        .throughput(Throughput::Elements(size as u64))
        .sample_size(10)
        .bench_function(name, &mut body);
    group.finish();
}

fn spectral<B: BoundaryCondition<3> + Transformable<3>>(
    criterion: &mut Criterion,
    name: &str,
    lattice: &Lattice<3, B>,
) {
    let (source, mut work) = (wave(lattice), LatticeFunction::zeros(lattice));
    let solver = (-LatticeOperator::laplacian(lattice))
        .shifted(4.0)
        .spectral_solver()
        .unwrap();
    measure(
        criterion,
        &format!("solve, {name}"),
        lattice.size(),
        |bencher| {
            // Solving its own result again and again would end in denormals.
            let mut once = || {
                work.clone_from(&source);
                let start = Instant::now();
                solver.solve_in_place(&mut work).unwrap();
                start.elapsed()
            };
            bencher.iter_custom(|count| (0..count).map(|_| once()).sum());
        },
    );

    let (plan, mut spectrum) = (Transform::new(lattice), Spectrum::zeros(lattice));
    measure(
        criterion,
        &format!("transform and back, {name}"),
        lattice.size(),
        |bencher| {
            bencher.iter(|| {
                plan.forward_into(&source, &mut spectrum).unwrap();
                plan.inverse_into(&spectrum, &mut work).unwrap();
            });
        },
    );
}

fn kernels(criterion: &mut Criterion) {
    let periodic = Lattice::new([256, 256, 128]).unwrap();
    let mixed = periodic.clone().with_boundary((
        Periodic,
        Edges(Symmetric, Antisymmetric),
        Edges(Antisymmetric, Symmetric),
    ));
    let (u, mut result) = (wave(&mixed), LatticeFunction::zeros(&mixed));

    measure(
        criterion,
        "scaled copy, one thread",
        mixed.size(),
        |bencher| {
            bencher.iter(|| {
                let output = std::hint::black_box(result.as_mut_slice());
                output
                    .iter_mut()
                    .zip(u.as_slice())
                    .for_each(|(y, x)| *y = 1.5 * x);
            });
        },
    );
    let mut operator = |name: &str, operator: &dyn MatVec<f64>| {
        measure(criterion, name, mixed.size(), |bencher| {
            bencher.iter(|| operator.matvec(u.as_slice(), result.as_mut_slice()))
        });
    };
    operator("7-point Laplacian", &LatticeOperator::laplacian(&mixed));
    operator(
        "order-8 Laplacian",
        &LatticeOperator::laplacian_of_order(&mixed, 8).unwrap(),
    );
    operator(
        "Laplacian and potential",
        &(LatticeOperator::multiplication(&u) - LatticeOperator::laplacian(&mixed)),
    );
    operator("diffusion", &LatticeOperator::diffusion(&u).unwrap());

    spectral(criterion, "mixed", &mixed);
    spectral(criterion, "Periodic", &periodic);
    spectral(
        criterion,
        "Symmetric",
        &periodic.clone().with_boundary(Symmetric),
    );
    spectral(criterion, "Zero", &periodic.with_boundary(Zero));
}

criterion_group! {
    name = benches;
    config = Criterion::default().warm_up_time(Duration::from_millis(300)).measurement_time(Duration::from_secs(2));
    targets = kernels
}
criterion_main!(benches);
