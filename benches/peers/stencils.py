"""Devito's stencils and numpy's broadcast product. Each returns (seconds, answer)."""

from functools import reduce

import devito
import numpy as np

from timing import best

devito.configuration["log-level"] = "ERROR"
devito.configuration["language"] = "openmp"


def unit_grid(array):
    return devito.Grid(array.shape, extent=tuple(n - 1.0 for n in array.shape), dtype=array.dtype.type)


def kernel_time(operator, **arguments):
    """By Devito's own timer, which leaves out its Python overhead, at the best of three block sizes."""
    times = []
    operator.cfunction  # Compiles it before the clock starts.
    blocks = [parameter.name for parameter in operator.parameters if parameter.name.endswith("blk0_size")]
    for size in [8, 16, 32] if blocks else [None]:
        settings = arguments | dict.fromkeys(blocks, size)
        best(lambda: times.append(sum(entry.time for entry in operator.apply(**settings).values())))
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


def wave_step(source):
    """With `source` as the pressure and 1 more as the speed; the answer is the field after two steps."""
    grid = unit_grid(source)
    p = devito.TimeFunction(name="p", grid=grid, time_order=2, space_order=8)
    reach = devito.Function(name="reach", grid=grid)
    p.data[:], reach.data[:] = source, (0.1 * (1 + source)) ** 2
    operator = devito.Operator(devito.Eq(p.forward, 2 * p - p.backward + reach * p.laplace), subs=grid.spacing_map)
    operator.apply(time_m=1, time_M=2)
    answer = np.array(p.data[0])
    return kernel_time(operator, time_m=3, time_M=8) / 6, answer
