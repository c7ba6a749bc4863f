"""Time for each spectrum of the `band` batch, stage by stage and as a whole, beside green-ac.

Run as `python benchmarks/speed.py`. It pins itself to one core.
"""

import argparse
import os
import time

if hasattr(os, "sched_setaffinity"):  # before any library sizes its thread pool
    os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})

import numpy as np
from peers import green_ac

import nevbatch
from nevbatch._engine import pipeline
from nevbatch._engine.assessment import assess
from nevbatch._engine.interpolation.interpolate import interpolate
from nevbatch._engine.smoothing.registry import smoother
from nevbatch._engine.survey import survey
from nevbatch._examples.models import band, sparse_frequencies
from nevbatch._records.matsubara import from_arrays
from nevbatch._records.settings import Settings

ETA, OMEGA = 0.05, np.linspace(-8, 8, 1000)
CASES = {  # the options, and the speed over green-ac's that they must reach
    "none, prefix": ({"smoothing": "none", "selection": "prefix"}, 100),
    "hardy, prefix": ({"smoothing": "hardy", "selection": "prefix"}, 20),
    "defaults": ({}, 20),
}


def timed(function, *arguments, **options):
    start = time.perf_counter()
    return function(*arguments, **options), time.perf_counter() - start


def whole(wn, g, repeats, **options):
    """The result and the best time for each spectrum, after a first call has warmed up."""
    nevbatch.solve(wn, g[:: max(len(g) // 32, 1)], OMEGA, eta=ETA, workers=1, **options)
    runs = [timed(nevbatch.solve, wn, g, OMEGA, eta=ETA, workers=1, **options) for _ in repeats]
    return runs[0][0], min(seconds for _, seconds in runs) / len(g)


def stages(wn, g, **options):
    """Seconds for each spectrum in each stage, on the CPU."""
    data, settings = from_arrays(wn, g), Settings(OMEGA, ETA, device="cpu", **options)
    took = {}
    with np.errstate(all="ignore"):
        evidence, took["survey"] = timed(survey, data, settings.kind)
        found, took["arb"] = timed(interpolate, data, evidence, settings)
        problem, took["disks"] = timed(pipeline.pose, evidence, found, settings)
        smoothed, took["smooth"] = timed(smoother(settings.smoothing), problem)
        _, took["assess"] = timed(assess, problem, smoothed, found.status, found.n_nodes)
    return {stage: seconds / len(g) for stage, seconds in took.items()}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--spectra", type=int, default=512)
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("--device", default="cpu")
    args = parser.parse_args()
    repeats, k = range(args.repeats), np.linspace(0, np.pi, args.spectra)
    wn, dense = sparse_frequencies(100.0), (2 * np.arange(2000) + 1) * np.pi / 100
    g, exact = band(1j * wn, k), -band(OMEGA + 1j * ETA, k).imag / np.pi

    def error(rho, rows=slice(None)):
        return f"median error {np.median(np.trapezoid(np.abs(rho - exact[rows]), OMEGA)):.1e}"

    some = slice(0, None, max(args.spectra // 8, 1))
    runs = [timed(green_ac, wn, g[some], OMEGA + 1j * ETA) for _ in repeats]
    peer = min(seconds for _, seconds in runs) / len(g[some])
    print(f"green-ac       {peer * 1e3:7.2f} ms  {error(runs[0][0], some)}")
    for name, (options, target) in CASES.items():
        result, seconds = whole(wn, g, repeats, device=args.device, **options)
        speed = f"{peer / seconds:.0f} times (target {target})"
        print(f"{name:14} {seconds * 1e3:7.2f} ms  {error(result.rho)}  {speed}")
        took = stages(wn, g[::2], **options)
        total = sum(took.values())
        print("   ", *(f"{stage} {t * 1e3:.2f} ms ({t / total:.0%})" for stage, t in took.items()))

    rng, some = np.random.default_rng(0), slice(0, None, max(args.spectra // 64, 1))
    noise = rng.normal(scale=1e-4 / np.sqrt(2), size=(len(k[some]), len(dense), 2)) @ [1, 1j]
    result, seconds = whole(dense, band(1j * dense, k[some]) + noise, repeats, device=args.device)
    share = f"{seconds / peer:.3f} of green-ac's time (target 0.25)"
    print(f"noisy, dense   {seconds * 1e3:7.2f} ms  {error(result.rho, some)}  {share}")


if __name__ == "__main__":
    main()
