"""Where the CPU time of `solve` goes, and who would do each part if there were a GPU.

    python benchmarks/shares.py
    python benchmarks/shares.py --spectra 64

No GPU is used. The workers keep all that needs no grid. A GPU would take the kernels of the grid,
with the writing of their results, and Hardy smoothing's calls of JAX. The rest is left to the one
process that drives it, and so is the pickling of what goes to the workers and comes back.
"""

import argparse
import pickle
import time
from collections import Counter
from contextlib import ExitStack
from unittest import mock

from speed import FINE, Case, ours  # first: it pins this process to one core

# isort: split
import jax

from nevbatch._engine import pipeline
from nevbatch._engine.disks import dispatch
from nevbatch._engine.evaluation import cpu
from nevbatch._engine.smoothing.hardy.tiles import Tiles

STAGES = {
    "survey": (pipeline, "survey"),
    "arb": (pipeline, "interpolate"),
    "fits": (pipeline, "fit_blend"),
    "grid": (cpu, "evaluate"),
    "Hardy's disks": (dispatch, "evaluate"),
    "JAX": (Tiles, "_run"),
}
ON_GPU = ("grid", "Hardy's disks", "JAX")
COLUMNS = ("survey", "arb", "fits", "workers", "GPU", "driver")


def timed(function, spent, name):
    def wrapper(*arguments, **options):
        start = time.process_time()
        answer = function(*arguments, **options)
        if name == "JAX":
            jax.block_until_ready(answer)
        spent[name] += time.process_time() - start
        return answer

    return wrapper


def in_a_worker(spent):
    """`fit_chunk`, with the driver's half of the pickling."""
    fit_chunk = timed(pipeline.fit_chunk, spent, "workers")
    answer = timed(pickle.dumps, spent, "workers")

    def remote(data, settings):
        pickle.dumps((data, settings), pickle.HIGHEST_PROTOCOL)
        return pickle.loads(answer(fit_chunk(data, settings), pickle.HIGHEST_PROTOCOL))

    return remote


def measure(case, **options):
    """Seconds for each spectrum: in all, and for each of the `COLUMNS`."""
    *arguments, _ = case.inputs()
    spent = Counter()
    with ExitStack() as stack:
        stack.enter_context(mock.patch.object(pipeline, "fit_chunk", in_a_worker(spent)))
        for name, (owner, attribute) in STAGES.items():
            wrapper = timed(getattr(owner, attribute), spent, name)
            stack.enter_context(mock.patch.object(owner, attribute, wrapper))
        timed(ours, spent, "all")(*arguments, **options)
    spent["GPU"] = sum(spent[name] for name in ON_GPU)
    spent["driver"] = spent["all"] - spent["workers"] - spent["GPU"]
    return [spent[name] / case.count for name in ("all", *COLUMNS)]


def main():
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--spectra", type=int, default=512)
    parser.add_argument("--repeats", type=int, default=3, help="the fastest counts")
    options = parser.parse_args()
    print(f"{'':<24}{'ms':>7}", *(f"{name:>8}" for name in COLUMNS), " (target: under 5%)")
    for name, settings in (("the defaults", {}), ("hardy", {"smoothing": "hardy"})):
        for points in (1000, FINE):
            case = Case(f"{name}, {points:,}", ours, options.spectra, points)
            runs = [measure(case, **settings) for _ in range(options.repeats + 1)]
            whole, *parts = min(runs[1:])  # the first has compiled
            print(f"{case.name:<24}{whole * 1e3:7.2f}", *(f"{x / whole:8.1%}" for x in parts))


if __name__ == "__main__":
    main()
