//! Our own times against size, and the paper's two large runs. These print Markdown.

use crate::best;
use lattice_pde::Result;
use lattice_pde::prelude::*;
use lattice_pde::transform::Transform;
use std::time::Instant;

fn peak_gibibytes() -> f64 {
    let status = std::fs::read_to_string("/proc/self/status").expect("this is Linux");
    let line = status
        .lines()
        .find_map(|line| line.strip_prefix("VmHWM:"))
        .expect("the peak is listed");
    line.trim_end_matches("kB")
        .trim()
        .parse::<f64>()
        .expect("it is a number")
        / f64::from(1 << 20)
}

/// Uniform on [0, 1), from a hash of the site.
fn noise<const D: usize, B: BoundaryCondition<D>>(
    lattice: &Lattice<D, B>,
) -> LatticeFunction<f64, D, B> {
    let mix = |bits: u64| (bits ^ (bits >> 31)).wrapping_mul(0x9e37_79b9_7f4a_7c15);
    LatticeFunction::from_index(lattice, |site| {
        (mix(mix(mix(lattice.flat_index(site) as u64 + 1))) >> 11) as f64 / 2.0_f64.powi(53)
    })
}

fn gaussian<const D: usize>(lattice: &Lattice<D>) -> LatticeFunction<f64, D> {
    LatticeFunction::separable(lattice, |_, x| (-x * x / 2.0).exp())
}

fn timed<Output>(size: usize, work: impl FnOnce() -> Output) -> (Output, f64) {
    let start = Instant::now();
    (work(), start.elapsed().as_secs_f64() * 1e9 / size as f64)
}

pub fn paper_gaussian() -> Result<()> {
    let lattice = Lattice::new([1 << 15; 2])?
        .with_origin([-9.0; 2])?
        .with_extent([18.0; 2])?;
    let (u, time) = timed(lattice.size(), || gaussian(&lattice));
    assert!((u.integral() - std::f64::consts::TAU).abs() < 1e-12);
    println!(
        "\nGaussian on 2¹⁵×2¹⁵: {time:.2} ns per site, peak {:.1} GiB",
        peak_gibibytes()
    );
    Ok(())
}

pub fn paper_transform() -> Result<()> {
    let u = noise(&Lattice::new([1 << 14; 2])?);
    let (spectrum, there) = timed(u.lattice().size(), || u.transform());
    let (again, back) = timed(u.lattice().size(), || spectrum.inverse());
    let error = (again - &u).max_norm();
    println!(
        "\nTransform on 2¹⁴×2¹⁴: {there:.1} and {back:.1} ns per site, error {error:.1e}, peak {:.1} GiB",
        peak_gibibytes()
    );
    Ok(())
}

/// The shape's name, and its times in ns per site.
fn row<const D: usize>(shape: [usize; D]) -> Result<(String, [f64; 5])> {
    let periodic = Lattice::new(shape)?;
    let lattice = periodic.clone().with_boundary(Symmetric);
    let (u, mut work) = (noise(&lattice), LatticeFunction::zeros(&lattice));
    let operator = (-LatticeOperator::laplacian(&lattice)).shifted(4.0);
    let (solver, plan, mut spectrum) = (
        operator.spectral_solver()?,
        Transform::new(&lattice),
        Spectrum::zeros(&lattice),
    );
    let times = [
        best(
            &mut None,
            |u| *u = None,
            |u| {
                *u = Some(gaussian(&periodic));
                Ok(())
            },
        )?,
        best(&mut work, |_| {}, |work| operator.apply_into(&u, work))?,
        best(
            &mut work,
            |_| {},
            |work| {
                plan.forward_into(&u, &mut spectrum)?;
                plan.inverse_into(&spectrum, work)
            },
        )?,
        best(
            &mut work,
            |work| work.clone_from(&u),
            |work| solver.solve_in_place(work),
        )?,
        best(
            &mut work,
            |work| work.clone_from(&u),
            |work| operator.spectral_solver()?.solve_in_place(work),
        )?,
    ];
    let name = shape.map(|n| n.to_string()).join("×");
    Ok((
        name,
        times.map(|seconds| seconds * 1e9 / lattice.size() as f64),
    ))
}

/// The least of three rounds, so that a busy spell of the machine does not look like growth.
pub fn sizes() -> Result<()> {
    let round = || -> Result<Vec<_>> {
        let lines = [1 << 10, 1 << 16, 65_537, 1 << 22, 4_194_301].map(|n| row([n]));
        let squares = [32, 256, 2048, 2053].map(|n| row([n; 2]));
        let cubes = [16, 64, 128, 131, 257, 280].map(|n| row([n; 3]));
        lines.into_iter().chain(squares).chain(cubes).collect()
    };
    let rounds = [round()?, round()?, round()?];
    println!(
        "\n| Shape | Gaussian | Laplacian | DCT and back | Solve | Plan and solve |\n|---|---|---|---|---|---|"
    );
    for (index, (name, _)) in rounds[0].iter().enumerate() {
        let cells = [0, 1, 2, 3, 4].map(|column| {
            let times = rounds.iter().map(|round| round[index].1[column]);
            format!("{:.2}", times.fold(f64::INFINITY, f64::min))
        });
        println!("| {name} | {} |", cells.join(" | "));
    }
    Ok(())
}

/// Peak memory only grows, so the smaller size goes first.
pub fn memory() -> Result<()> {
    for n in [128, 280] {
        let lattice = Lattice::new([n; 3])?.with_boundary(Symmetric);
        LatticeOperator::laplacian(&lattice)
            .shifted(-4.0)
            .spectral_solver()?
            .solve_in_place(&mut noise(&lattice))?;
        println!(
            "\nSolve in place on {n}³: peak {:.2} bytes per site",
            peak_gibibytes() * f64::from(1 << 30) / lattice.size() as f64
        );
    }
    Ok(())
}
