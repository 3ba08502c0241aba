//! One Helmholtz solve at geological contrast, with its time and peak memory.
//!
//! `cargo bench --bench acoustics [-- NX NY NZ]`

use lattice_pde::acoustics::{Helmholtz, Medium, Source};
use lattice_pde::prelude::*;
use std::time::Instant;

const SPACING: f64 = 20.0;
const SITES_PER_WAVELENGTH: f64 = 6.0;
const SLOWEST: f64 = 1500.0;
const FASTEST: f64 = 4500.0;

fn main() -> lattice_pde::Result<()> {
    // `cargo test --all-targets` runs this too, unoptimised and without `--bench`.
    if !std::env::args().any(|word| word == "--bench") {
        return Ok(());
    }
    let given: Vec<usize> = std::env::args()
        .filter_map(|word| word.parse().ok())
        .collect();
    let lattice =
        Lattice::new(given.try_into().unwrap_or([256, 256, 128]))?.with_spacing([SPACING; 3])?;
    let extent = lattice.extent();
    let speed = LatticeFunction::from_position(&lattice, |position| {
        geology(std::array::from_fn(|axis| position[axis] / extent[axis])) as f32
    });
    let source = Source::point([0.37 * extent[0], 0.45 * extent[1], 2.3 * SPACING]);

    let clock = Instant::now();
    let helmholtz = Helmholtz::new(
        &Medium::new(&speed)?,
        SLOWEST / (SITES_PER_WAVELENGTH * SPACING),
    )?;
    let report = helmholtz.solve(&source)?.report();
    println!(
        "{:?} sites on {} threads: residual {:.1e} after {} applications, {:.1} s, peak memory {}",
        lattice.shape(),
        lattice_pde::rayon::current_num_threads(),
        report.residual,
        report.applications,
        clock.elapsed().as_secs_f64(),
        peak_gibibytes().map_or("unknown".into(), |peak| format!("{peak:.2} GiB")),
    );
    Ok(())
}

/// Sea over folded, faulted beds that are alternately slow and fast, pierced by a salt dome. The
/// coordinates run from 0 to 1.
fn geology([x, y, z]: [f64; 3]) -> f64 {
    let throw = if x > 0.3 + 0.2 * z { 0.06 } else { 0.0 };
    let bed = (16.0 * (z + 0.08 * z * (9.0 * x).sin() * (7.0 * y).cos() + throw)).floor();
    if z < 0.12 {
        SLOWEST
    } else if z > 0.35 + 9.0 * ((x - 0.65).powi(2) + (y - 0.5).powi(2)) {
        FASTEST
    } else {
        (SLOWEST + 160.0 * bed + 350.0 * (2.4 * bed).sin()).clamp(SLOWEST, FASTEST)
    }
}

/// Known on Linux only.
fn peak_gibibytes() -> Option<f64> {
    let status = std::fs::read_to_string("/proc/self/status").ok()?;
    let line = status
        .lines()
        .find_map(|line| line.strip_prefix("VmHWM:"))?;
    let kibibytes: f64 = line.split_whitespace().next()?.parse().ok()?;
    Some(kibibytes / f64::from(1 << 20))
}
