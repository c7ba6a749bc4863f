"""The real grid and the broadening of `run`: as given, or chosen from the data."""

import math

import numpy as np
from threadpoolctl import threadpool_limits

from .._engine.window import choose_window, eta_for
from .._io.source import Source
from .._records.arrays import Array
from .._records.errors import InputError
from .._records.limits import MAX_GRID_POINTS
from .._records.mesh import log_mesh

Window = tuple[float, float, int]

_SAMPLE = 256  # spectra, the same for every shard
_SAMPLE_VALUES = 1 << 22
_MOST_CHOSEN_POINTS = 20_001


def choose_grid(
    source: Source, kind: str, window: Window | None, mesh: str, eta: float | None
) -> tuple[Array, float, str]:
    """The grid, eta, and the flags that would repeat what was chosen here (empty if nothing)."""
    if mesh not in ("linear", "log"):
        raise InputError(f"mesh is {mesh!r}; choose one of linear, log.")
    chosen, suggested = [], None
    if window is None:
        window, suggested = _window_from_data(source, kind, mesh, eta)
        chosen.append("--omega {:.12g} {:.12g} {}".format(*window))
    omega = _mesh(*window, mesh)
    if eta is None:
        # Most points of a log mesh crowd around zero, and say nothing of what the rest resolve.
        eta = suggested or eta_for(_mesh(*window, "linear"))
        chosen.append(f"--eta {eta:.12g}")
    return omega, eta, " ".join(chosen)


def _window_from_data(
    source: Source, kind: str, mesh: str, eta: float | None
) -> tuple[Window, float]:
    n_frequencies = source.read(np.zeros(1, dtype=int)).wn.size
    count = max(1, min(_SAMPLE, len(source), _SAMPLE_VALUES // n_frequencies))
    rows = np.linspace(0, len(source) - 1, count).round().astype(int)
    with threadpool_limits(1):  # shards must choose alike, whatever their cores
        omega, suggested = choose_window(source.read(rows), kind)
    low, high, points = float(f"{omega[0]:.12g}"), float(f"{omega[-1]:.12g}"), omega.size
    if mesh == "log":
        low, high = min(low, -high), max(high, -low)
    elif eta is not None and 0 < eta < suggested:  # narrower peaks need a finer grid
        points = max(points, math.ceil(min(2 * (high - low) / eta + 1, _MOST_CHOSEN_POINTS)))
    return (low, high, points), suggested


def _mesh(low: float, high: float, points: int, mesh: str) -> Array:
    given = f"--omega {low:g} {high:g} {points}"
    if not (low < high and math.isfinite(high - low)):
        raise InputError(f"{given} is no window: MIN and MAX must be finite, and MIN below MAX.")
    if not 2 <= points <= MAX_GRID_POINTS:
        raise InputError(f"{given}: N must be from 2 to the limit of {MAX_GRID_POINTS:,} points.")
    if mesh == "linear":
        return np.linspace(low, high, points)
    if low != -high:
        raise InputError(f"{given}: a log mesh is symmetric about zero, so MIN must be -MAX.")
    return log_mesh(points, high)
