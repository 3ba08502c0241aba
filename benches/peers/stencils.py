"""Devito's stencils and numpy's broadcast product. Each returns (seconds, answer)."""

from functools import reduce

import devito
import numpy as np

from timing import THREADS, best

devito.configuration["log-level"] = "ERROR"
devito.configuration["language"] = "openmp" if THREADS > 1 else "C"


def unit_grid(array):
    return devito.Grid(array.shape, extent=tuple(n - 1.0 for n in array.shape), dtype=array.dtype.type)


def kernel_time(operator, reset=lambda: None, **arguments):
    """By Devito's own timer, which leaves out its Python overhead."""
    times = []
    operator.cfunction  # Compiles it before the clock starts.
    best(lambda: times.append(sum(entry.time for entry in operator.apply(**arguments).values())), reset)
    return min(times)


def laplacian(source, order):
    grid = unit_grid(source)
    u, result = (devito.Function(name=name, grid=grid, space_order=order) for name in "uv")
    u.data[:] = source
    operator = devito.Operator(devito.Eq(result, u.laplace), subs=grid.spacing_map)
    return kernel_time(operator), np.array(result.data)


def gaussian(source):
    result = []

    def run():
        positions = [-9 + 18 * (np.arange(n) + 0.5) / n for n in source.shape]
        result.append(reduce(np.multiply, np.ix_(*[np.exp(-x * x / 2) for x in positions])))

    return best(run, result.clear), result[0]
