"""Runs each work on our worker and on the peers in turn. Started by run.py, once per thread count."""

import subprocess
import sys
from pathlib import Path

import numpy as np

import sparse
import stencils
import transforms
from timing import THREADS

BUILD, WORKS, SHAPES = Path(sys.argv[1]), sys.argv[2].split(","), sys.argv[3]
DEFAULT_SHAPES = "256x256x128,200x200x200,64x64x64,2048x2048,150x126x110,1000x1500,4194304"
LONG_AXIS_WORKS = ["solve-periodic", "solve-symmetric", "dct", "real-fft", "complex-fft"]


def ours(work, source):
    given, answer = BUILD / "input.npy", BUILD / "output.npy"
    np.save(given, source)
    seconds = subprocess.check_output([BUILD / "release" / "worker", work, given, answer])
    return float(seconds), np.load(answer)


def check(name, got, expected, tolerance):
    error = np.abs(got.ravel() - expected.ravel()).max() / np.abs(expected).max()
    if not error <= tolerance:
        sys.exit(f"{name} and lattice-pde disagree by {error:.1e}")


def peers(work, source):
    """Yields (name, seconds, answer); either of the last two may be None."""
    if work in transforms.EDGES:
        problem = transforms.Problem(work, source)
        if problem.factor is None:
            yield "scipy", None, problem.spectrum()
        for name, peer in transforms.PEERS.items():
            yield name, *(peer(problem) or (None, None))
    elif work == "gaussian":
        yield "numpy", *stencils.gaussian(source)
    else:
        yield "Devito", *stencils.laplacian(source, int(work[-1]))


def row(work, shape):
    rng = np.random.default_rng(1)
    source = rng.random(shape) + 1j * rng.random(shape) if work == "complex-fft" else rng.random(shape)
    seconds, answer = ours(work, source)
    times = {}
    for name, time, expected in peers(work, source):
        if expected is not None:
            # Devito rounds its weights to nine digits.
            check(name, answer, expected, 1e-8 if name == "Devito" else 1e-13)
        if time is not None:
            times[name] = time
    ratio = seconds / min(time for name, time in times.items() if name != "MKL")
    if work == "laplacian-2":
        times["copy"] = ours("copy", source)[0]
    single, rounded = ours(work + "-f32", source.astype(np.complex64 if work == "complex-fft" else np.float32))
    check("single precision", rounded, answer, 1e-5)
    report(work, source, seconds, times, ratio, f"{single / seconds:.2f}")


def wave_row(shape):
    source = np.random.default_rng(1).random(shape)
    double = ours("wave", source)[0]
    seconds, answer = ours("wave-f32", source.astype(np.float32))
    time, expected = stencils.wave_step(source.astype(np.float32))
    # The edges differ, and two steps carry that eight sites inward.
    inside = (slice(8, -8),) * source.ndim
    check("Devito", answer[inside], expected[inside], 1e-5)
    report("wave, f32", source, seconds, {"Devito": time}, seconds / time, f"{seconds / double:.2f}")


def diffusion_row():
    a = sparse.conductivity(128)
    (seconds, answer), (time, expected) = ours("diffusion", a), sparse.diffusion(a)
    check("PyAMG", answer, expected, 1e-7)
    report("diffusion", a, seconds, {"PyAMG": time}, seconds / time)


def levels_row():
    potential, exact = sparse.oscillator(48)
    (seconds, answer), (time, found) = ours("levels", potential), sparse.eigsh(potential)
    check("the separable solution", answer, exact, 1e-10)
    name = "eigsh" if np.allclose(found, exact) else "eigsh (lost levels)"
    report("levels", potential, seconds, {name: time}, seconds / time)


def report(work, source, seconds, times, ratio, precisions=""):
    others = ", ".join(f"{name} {1e9 * time / source.size:.2f}" for name, time in times.items())
    cells = [work, "×".join(map(str, source.shape)), f"{1e9 * seconds / source.size:.2f}", others, f"{ratio:#.2g}", precisions]
    print("|", " | ".join(cells), "|", flush=True)


def wanted(work):
    return any(work.startswith(start) for start in WORKS)


print(f"\nThreads: {THREADS}. Times in ns per site; the ratio is to the fastest peer but MKL.\n")
print("| Work | Shape | Ours | Peers | Ratio | f32 / f64 |\n|---|---|---|---|---|---|")
for work in filter(wanted, [*transforms.EDGES, "laplacian-2", "laplacian-8", "gaussian", "wave"]):
    for shape in (tuple(map(int, text.split("x"))) for text in (SHAPES or DEFAULT_SHAPES).split(",")):
        if len(shape) > 1 or work in LONG_AXIS_WORKS:
            wave_row(shape) if work == "wave" else row(work, shape)
if wanted("diffusion"):
    diffusion_row()
if wanted("levels"):
    levels_row()
for work in filter(wanted, ["sizes", "memory", "paper-gaussian", "paper-transform"]):
    subprocess.run([BUILD / "release" / "worker", work], check=True)
