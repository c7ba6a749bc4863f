"""CPU time for each spectrum of the `band` batch through `solve`, beside other programs.

    python benchmarks/speed.py
    python benchmarks/speed.py --spectra 32 --repeats 1 --only table

It pins itself to one core. Each figure is the best of the repeats, which take turns, so that all
settings meet the same machine. `shares.py` says where the time goes.
"""

import argparse
import os
import time
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

if hasattr(os, "sched_setaffinity"):  # before any library sizes its thread pool
    os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})

import numpy as np
import peers

import nevbatch
from nevbatch._examples.models import band, sparse_frequencies

ETA, NOISE, FINE = 0.05, 1e-5, 20_000
SPARSE, DENSE = sparse_frequencies(100.0), (2 * np.arange(2000) + 1) * np.pi / 100


@dataclass(frozen=True)
class Case:
    """`count` spectra, evenly spread over the band, and `program(wn, g, z)`, which gives rho."""

    name: str
    program: Callable
    count: int
    points: int = 1000
    noise: float = 0.0
    dense: bool = False
    target: float | None = None  # for the speed over that of the reference before it

    def inputs(self):
        """wn, g and z, and then the exact rho."""
        wn, z = DENSE if self.dense else SPARSE, np.linspace(-8, 8, self.points) + 1j * ETA
        k = (np.arange(self.count) + 0.5) * np.pi / self.count
        noise = np.random.default_rng(0).normal(size=(self.count, len(wn), 2)) @ [1, 1j]
        return wn, band(1j * wn, k) + self.noise / np.sqrt(2) * noise, z, -band(z, k).imag / np.pi


def ours(wn, g, z, **options):
    return nevbatch.solve(wn, g, z.real, eta=ETA, workers=1, device="cpu", **options).rho


def table(size):
    """Groups of cases, each led by its reference."""
    none, hardy = (partial(ours, smoothing=x, selection="prefix") for x in ("none", "hardy"))
    yield [
        Case("green-ac", peers.green_ac, max(size // 32, 4)),
        Case("none, prefix", none, size, target=300),
        Case("hardy, prefix", hardy, size, target=80),
        Case("the defaults", ours, size, target=175),
    ]
    yield [
        Case(f"green-ac, noise {NOISE:.0e}", peers.green_ac, max(size // 32, 4), noise=NOISE),
        Case(f"the defaults, noise {NOISE:.0e}", ours, size // 2, noise=NOISE, target=50),
        Case("... on 2,000 frequencies", ours, size // 8, noise=NOISE, dense=True),
    ]
    yield [
        Case(f"green-ac, {FINE:,} points", peers.green_ac, max(size // 256, 1), FINE),
        Case(f"the defaults, {FINE:,} points", ours, size // 4, FINE, target=1200),
    ]


def others(size):
    yield [
        Case("scipy's AAA", partial(peers.aaa, noise=0), size // 4),
        Case("the defaults", ours, size),
    ]
    yield [
        Case("MaxEnt", partial(peers.maxent, noise=NOISE), max(size // 64, 2), noise=NOISE),
        Case("scipy's AAA", partial(peers.aaa, noise=NOISE), size // 4, noise=NOISE),
        Case(f"the defaults, noise {NOISE:.0e}", ours, size // 2, noise=NOISE),
    ]


def compare(cases, repeats):
    best, errors = [np.inf] * len(cases), [None] * len(cases)
    for turn in range(repeats):
        for number, case in enumerate(cases):
            *arguments, exact = case.inputs()
            if turn == 0 and case.program is not peers.green_ac:  # imports and compilation
                case.program(*arguments)
            start = time.process_time()
            rho = case.program(*arguments)
            best[number] = min(best[number], (time.process_time() - start) / case.count)
            errors[number] = np.trapezoid(np.abs(rho - exact), arguments[2].real)
    for case, seconds, error in zip(cases, best, errors, strict=True):
        notes = [f"target {case.target:,}"] if case.target else []
        notes += [f"{np.isnan(error).sum()} of {case.count} failed"] * bool(np.isnan(error).any())
        figures = f"{seconds * 1e3:10.2f}{best[0] / seconds:9.1f}{np.nanmedian(error):12.1e}"
        print(f"{case.name:<30}{figures}  {', '.join(notes)}".rstrip(), flush=True)
    print()


PARTS = {"table": table, "others": others}


def main():
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--only", choices=PARTS, action="append", help="do this part")
    parser.add_argument("--spectra", type=int, default=512, help="slow cases take fewer")
    parser.add_argument("--repeats", type=int, default=3)
    options = parser.parse_args()
    print(f"{'':<30}{'ms':>10}{'speed':>9}{'median L1':>12}")
    for part in options.only or PARTS:
        for cases in PARTS[part](max(options.spectra, 8)):
            compare(cases, options.repeats)


if __name__ == "__main__":
    main()
