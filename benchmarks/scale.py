"""How `nevbatch run` scales: with the batch, with the workers, and from a cold start.

    python benchmarks/scale.py
    python benchmarks/scale.py --spectra 40 400 --pair-spectra 64 --points 100 --smoothing none

Each figure is that of a whole command, from start to exit, on the `band` model with 52
frequencies. Run it on an idle machine. The defaults need 10 GB in --folder for a while.
"""

import argparse
import os
import platform
import statistics
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path

# A child's peak memory starts from its parent's, so this process leaves NumPy to another.
WRITE_BAND = """
import sys, h5py, numpy as np
from nevbatch._examples.models import band, sparse_frequencies
wn = sparse_frequencies(100.0)
with h5py.File(sys.argv[1], "w") as file:
    file.update(wn=wn, g=band(1j * wn, np.linspace(0, np.pi, int(sys.argv[2]))))
"""
RSS_UNIT = 1 if sys.platform == "darwin" else 1024


@dataclass(frozen=True)
class Cost:
    seconds: float
    mebibytes: float  # peak resident memory of the largest process, workers included


def measure(*words: object) -> Cost:
    command = [sys.executable, "-m", "nevbatch", *map(str, words)]
    start = time.perf_counter()
    process = subprocess.Popen(command, stdout=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    seconds = time.perf_counter() - start
    process.returncode = os.waitstatus_to_exitcode(status)
    if process.returncode:
        sys.exit(f"{' '.join(command)} ended with status {process.returncode}.")
    return Cost(seconds, usage.ru_maxrss * RSS_UNIT / 2**20)


def run_band(count: int, workers: int, folder: Path, options: argparse.Namespace) -> Cost:
    source, output = folder / f"band-{count}.h5", folder / "out.h5"
    if not source.exists():
        subprocess.run([sys.executable, "-c", WRITE_BAND, source, str(count)], check=True)
    grid = ("--omega", -10, 10, options.points, "--eta", 0.05)
    method = ("--smoothing", options.smoothing, "--device", "cpu", "--workers", workers)
    cost = measure("run", source, "-o", output, *grid, *method)
    output.unlink()
    return cost


def report(what: str, value: float, unit: str = "", target: str = "") -> None:
    print(f"  {what:<44}{value:9.2f} {unit:<4}{target}".rstrip(), flush=True)


def cold_start(folder: Path, options: argparse.Namespace) -> None:
    print(f"Cold start, median of {options.repeats}")
    repeats = range(options.repeats)
    helping = [measure("--help").seconds for _ in repeats]
    report("nevbatch --help", statistics.median(helping), "s", "target: at most 0.5")
    single = [run_band(1, 1, folder, options).seconds for _ in repeats]
    report("one spectrum", statistics.median(single), "s", "target: at most 3")


def two_workers(folder: Path, options: argparse.Namespace) -> None:
    print(f"Workers, on {options.pair_spectra:,} spectra, median of {options.repeats}")
    rounds = [
        [run_band(options.pair_spectra, workers, folder, options).seconds for workers in (1, 2)]
        for _ in range(options.repeats)
    ]
    one, two = map(statistics.median, zip(*rounds, strict=True))
    report("one worker", one, "s")
    report("two workers", two, "s")
    report("speed-up", one / two, target="target: at least 1.7")


def growth(folder: Path, options: argparse.Namespace) -> None:
    print(f"Growth, on {options.workers} workers")
    costs = []
    for count in options.spectra:
        costs.append(cost := run_band(count, options.workers, folder, options))
        report(f"{count:,} spectra", cost.seconds, "s")
        report("  peak of the largest process", cost.mebibytes, "MiB", "target: under 2048")
    (small, large), linear = costs, options.spectra[1] / options.spectra[0]
    report("time ratio", large.seconds / small.seconds, target=f"target: at most {1.1 * linear:g}")
    report("peak memory ratio", large.mebibytes / small.mebibytes, target="target: at most 1.2")


PARTS = {"cold-start": cold_start, "workers": two_workers, "growth": growth}


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    add = parser.add_argument
    add("--only", choices=PARTS, action="append", help="do this part; may be repeated")
    add("--spectra", type=int, nargs=2, default=(10_000, 100_000), help="sizes for growth")
    add("--workers", type=int, default=2, help="workers for growth")
    add("--pair-spectra", type=int, default=20_000, help="size for two workers against one")
    add("--points", type=int, default=1000, help="points of the real grid")
    add("--smoothing", default="auto")
    add("--repeats", type=int, default=3, help="runs behind each median")
    add("--folder", type=Path, help="where the files go; the default is a temporary folder")
    options = parser.parse_args()

    print(f"{platform.platform()}, {os.cpu_count()} cores")
    print(f"band model, {options.points:,} grid points, smoothing {options.smoothing}")
    with tempfile.TemporaryDirectory(dir=options.folder) as name:
        run_band(1, 1, Path(name), options)  # fills the caches of bytecode and compiled code
        for part in options.only or PARTS:
            PARTS[part](Path(name), options)


if __name__ == "__main__":
    main()
