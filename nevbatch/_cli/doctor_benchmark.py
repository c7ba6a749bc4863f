"""`nevbatch doctor --benchmark`: this machine's CPU beside its GPU, in speed and in values."""

import time
from collections.abc import Iterator
from concurrent.futures import Executor
from contextlib import nullcontext
from dataclasses import dataclass, replace
from itertools import count, repeat, takewhile

import numpy as np

from .._examples.models import band, sparse_frequencies
from .._parallel.chunks import MAX_CHUNK, cut
from .._parallel.cores import usable_cores
from .._parallel.schedule import continue_chunks
from .._parallel.workers import WorkerPool
from .._records.arrays import Array
from .._records.matsubara import Matsubara, from_arrays
from .._records.settings import Settings

_CASES = (("auto", 1000), ("auto", 20_000), ("hardy", 1000), ("hardy", 20_000))
_SECONDS = 3.0  # for which each case is fed to each device
_ETA = 0.05
_H_MAX = 12  # each order is compiled, which would take up the minute


@dataclass(frozen=True, eq=False)
class _Timed:
    rate: float  # spectra a second
    rho: Array


def findings(with_gpu: bool) -> Iterator[tuple[str, str]]:
    """A topic and a finding for each case, on the `band` model with every usable core."""
    cores, wn = usable_cores(), sparse_frequencies(100.0)
    yield "benchmark", f"smoothing and grid points; band model, {len(wn)} frequencies, eta {_ETA}"
    with WorkerPool(cores) if cores > 1 else nullcontext() as pool:
        for smoothing, points in _CASES:
            omega = np.linspace(-8, 8, points)
            k = np.linspace(0, np.pi, cut(MAX_CHUNK, len(wn), points, 1).size)
            data = from_arrays(wn, band(1j * wn, k))
            settings = Settings(omega, _ETA, smoothing=smoothing, h_max=_H_MAX, device="cpu")
            exact = -band(omega + 1j * _ETA, k).imag / np.pi
            cpu = _timed(data, settings, cores, pool)
            yield f"{smoothing} {points} CPU", _described(cpu, exact, omega)
            if with_gpu:
                gpu = _timed(data, replace(settings, device="cuda"), cores, pool)
                yield (
                    f"{smoothing} {points} GPU",
                    f"{_described(gpu, exact, omega)}; {_beside(gpu, cpu)}",
                )


def _timed(data: Matsubara, settings: Settings, workers: int, pool: Executor | None) -> _Timed:
    """The same chunk again and again, once every worker has had it to warm up."""
    for _, result in continue_chunks(enumerate(repeat(data, workers)), settings, workers, pool):
        rho = result.rho
    start = time.perf_counter()
    numbers = takewhile(lambda n: n == 0 or time.perf_counter() < start + _SECONDS, count())
    done = sum(1 for _ in continue_chunks(zip(numbers, repeat(data)), settings, workers, pool))
    return _Timed(done * len(data) / (time.perf_counter() - start), rho)


def _described(run: _Timed, exact: Array, omega: Array) -> str:
    error = np.median(np.trapezoid(np.abs(run.rho - exact), omega))
    return f"{run.rate:,.0f} spectra a second, median L1 error {error:.1e}"


def _beside(gpu: _Timed, cpu: _Timed) -> str:
    values = "with the same bits"
    if not np.array_equal(gpu.rho, cpu.rho, equal_nan=True):
        apart = np.abs(gpu.rho - cpu.rho).max(axis=1) / cpu.rho.max(axis=1)
        values = f"rho differs by {np.median(apart):.0e} of its peak ({apart.max():.0e} at most)"
    return f"{gpu.rate / cpu.rate:.2f} times the CPU's speed, {values}"
