"""The disk kernel alone: its speed beside the processor's peak, and its growth with the grid.

    python benchmarks/kernel.py
    python benchmarks/kernel.py --spectra 4 --repeats 2 --grids 100 1000

Times are the best of --repeats, on one core, and on the GPU where there is one. The peak is
measured in the same run by peak.cpp, which needs a C++ compiler. Run it on an idle machine. The
exit status is 1 if a target is missed.
"""

import argparse
import ctypes
import os
import platform
import subprocess
import sys
import tempfile
import time
import timeit
import tracemalloc
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np

from nevbatch._engine import devices
from nevbatch._engine.disks import batch, cpu, dispatch
from nevbatch._engine.disks.gpus import visible_gpus
from nevbatch._engine.disks.specimen import specimen
from nevbatch._engine.interpolant import Interpolant
from nevbatch._engine.library import instruction_sets

OPERATIONS = 246  # in one Schur step; see kernels/abcd.h
NODES = (12, 52)
POINTS = 1000
ROUNDS = 1_000_000
BUILDS = {  # lanes and flags, as in CMakeLists.txt
    "portable": (2, []),
    "scalar": (1, ["-mfma", "-fno-tree-vectorize", "-fno-tree-slp-vectorize"]),
    "avx2": (4, ["-mavx2", "-mfma"]),
    "avx512": (8, ["-mavx512f", "-mavx512dq", "-mfma"]),
}
Job = Callable[[], object]


def chains(n_spectra: int, n_nodes: int) -> Interpolant:
    """Chains of one length whose marginal step is their last, as the default makes them."""
    made = specimen(n_spectra, n_nodes, max_levels=0)
    made.plans["n_steps"], made.plans["n_safe"] = n_nodes, n_nodes - 1
    made.plans["marginal"] = made.steps[:, -1]
    return made


def job(name: str, interpolant: Interpolant, n_points: int) -> Job:
    z = np.linspace(-10, 10, n_points) + 0.05j
    if name == "cuda":  # returns when the GPU is done
        return partial(dispatch.evaluate, interpolant, z, "cuda")
    return partial(cpu.evaluate, interpolant, z, name)


def peak_job(name: str, folder: str) -> Job:
    lanes, flags = BUILDS[name]
    source, library = Path(__file__).with_name("peak.cpp"), f"{folder}/{name}.so"
    common = ["-O2", "-ffp-contract=off", "-shared", "-fPIC", f"-DLANES={lanes}"]
    compiler = os.environ.get("CXX", "c++")
    subprocess.run([compiler, *common, *flags, source, "-o", library], check=True)
    arguments = (ctypes.c_long(ROUNDS), ctypes.c_double(1), (ctypes.c_double * lanes)())
    return partial(ctypes.CDLL(library).spin, *arguments)


def best_ns(jobs: dict, repeats: int) -> dict:
    """The jobs take turns, so that a busy spell slows them all alike."""
    best = dict.fromkeys(jobs, np.inf)
    for _ in range(repeats):
        for key, run in jobs.items():
            start = time.perf_counter_ns()
            run()
            best[key] = min(best[key], time.perf_counter_ns() - start)
    return best


def verdict(claim: str, met: bool) -> bool:
    print(f"{claim}: {'met' if met else 'MISSED'}")
    return met


def speed(names: list[str], n_spectra: int, repeats: int) -> list[bool]:
    sizes = {name: max(n_spectra, 256) if name == "cuda" else n_spectra for name in names}
    jobs = {(name, n): job(name, chains(sizes[name], n), POINTS) for name in names for n in NODES}
    with tempfile.TemporaryDirectory() as folder:
        jobs |= {(name, "peak"): peak_job(name, folder) for name in names if name in BUILDS}
        ns = best_ns(jobs, repeats)
    print(f"\nns per node and grid point, on {POINTS} points; {OPERATIONS} operations a node")
    print(f"{'build':10}{'12 nodes':>10}{'52 nodes':>10}{'peak':>8}{'of peak':>9}")
    for name in names:
        few, many = (ns[name, n] / (sizes[name] * n * POINTS) for n in NODES)
        line = f"{name:10}{few:10.2f}{many:10.2f}"
        if name in BUILDS:
            peak = ns[name, "peak"] * OPERATIONS / (12 * BUILDS[name][0] * ROUNDS)
            line += f"{peak:8.1f}{peak / many:9.0%}"
        print(line)
    if "avx2" not in names:
        return []
    ratio = ns["scalar", NODES[-1]] / ns["avx2", NODES[-1]]
    return [verdict(f"AVX2 is {ratio:.2f} times scalar; at least 3", ratio >= 3)]


def working_memory(run: Job, n_values: int) -> int:
    """Host bytes beyond the disks themselves. The kernel allocates none of its own."""
    tracemalloc.start()
    run()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak - batch.OUTPUT_BYTES * n_values


def growth(name: str, grids: list[int], n_spectra: int, repeats: int) -> list[bool]:
    interpolant = chains(n_spectra, NODES[-1])
    jobs = {n: job(name, interpolant, n) for n in grids}
    # Small grids are repeated, so that each timing is as long and as exposed to noise.
    calls = {n: grids[-1] // n for n in grids}
    ns = best_ns({n: partial(timeit.timeit, jobs[n], number=calls[n]) for n in grids}, repeats)
    each = {n: ns[n] / (calls[n] * n_spectra * NODES[-1] * n) for n in grids}
    print(f"\n{name}, {n_spectra} spectra of {NODES[-1]} nodes")
    for n in grids:
        print(f"{n:10,} points {each[n]:8.2f} ns per node and point")
    ratio = max(each.values()) / each[grids[0]]
    met = [
        verdict(f"A point costs up to {ratio:.2f} times the first row; at most 1.5", ratio <= 1.5)
    ]
    if name != "cuda":
        kib = [working_memory(jobs[n], n_spectra * n) / 1024 for n in (grids[0], grids[-1])]
        claim = f"Working memory goes from {kib[0]:.0f} to {kib[1]:.0f} KiB; at most 1.1 times"
        met.append(verdict(claim, kib[1] <= 1.1 * kib[0]))
    return met


def processor() -> str:
    info = Path("/proc/cpuinfo")
    lines = info.read_text().splitlines() if info.exists() else []
    models = [line.partition(":")[2].strip() for line in lines if line.startswith("model name")]
    return models[0] if models else platform.machine()


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--spectra", type=int, default=16)
    parser.add_argument("--repeats", type=int, default=10)
    parser.add_argument("--grids", type=int, nargs="+", default=[1000, 10_000, 100_000])
    options = parser.parse_args()
    builds = list(instruction_sets())
    gpu = ["cuda"] if devices.resolve_device("auto", "none") == "cuda" else []
    print(f"{processor()}; " + (visible_gpus()[0].name if gpu else "no GPU"))
    met = speed(builds + gpu, options.spectra, options.repeats)
    for name in builds[-1:] + gpu:
        met += growth(name, sorted(options.grids), options.spectra, options.repeats)
    sys.exit(not all(met))


if __name__ == "__main__":
    main()
