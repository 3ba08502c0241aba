"""How a peer is timed."""

import os
import time

THREADS = int(os.environ["RAYON_NUM_THREADS"])


def best(run, reset=lambda: None):
    """The least time of `run` in at least five tries and a quarter second; fewer, if that is slow."""
    begun, times = time.perf_counter(), []
    while len(times) < 5 or time.perf_counter() - begun < 0.25:
        reset()
        start = time.perf_counter()
        run()
        times.append(time.perf_counter() - start)
        if len(times) > 1 and sum(times) > 1.5:
            break
    return min(times)
