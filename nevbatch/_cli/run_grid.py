"""The real grid and the broadening of `run`: as given, or chosen from the data."""

import math
from dataclasses import replace

import numpy as np

from .._engine.window import choose_eta, choose_window, eta_for, sample_rows
from .._io.source import Source
from .._records.arrays import Array
from .._records.errors import InputError
from .._records.limits import MAX_GRID_POINTS
from .._records.mesh import log_mesh
from .._records.settings import Settings
from .terminal import with_flags

OmegaRange = tuple[float, float, int]  # --omega MIN MAX N

_SAMPLE_VALUES = 1 << 22


def choose_grid(
    source: Source, gridless: Settings, window: OmegaRange | None, mesh: str, eta: float | None
) -> tuple[Settings, list[str]]:
    """The settings with their grid and eta, and what to say of those that were chosen here."""
    if mesh not in ("linear", "log"):
        raise InputError(f"mesh is {mesh!r}; choose one of linear, log.")
    chosen, notes = [], []
    if window is None:
        found = choose_window(source.read(_sample(source)), gridless, eta)
        reach = max(-found.low, found.high)
        ends = (-reach, reach) if mesh == "log" else (found.low, found.high)
        window, notes = (*ends, found.points), [with_flags(found.note)] * bool(found.note)
        chosen.append("--omega {:.12g} {:.12g} {}".format(*window))
    omega = _mesh(*window, mesh)
    if eta is None:
        eta = eta_for(omega)
        if mesh == "log":
            eta = choose_eta(source.read(_sample(source, omega.size)), gridless, omega)
        chosen.append(f"--eta {eta:.12g}")
    if chosen:
        notes.insert(0, f"Chose {' '.join(chosen)}" + f" (in {source.unit})" * bool(source.unit))
    return replace(gridless, omega=omega, eta=eta), notes


def _sample(source: Source, points: int = 0) -> Array:
    """The same spectra for every shard, and fewer where each is very long."""
    rows = sample_rows(len(source), *source.shape[-1:])
    length = max(points, source.read(rows[:1]).wn.size)
    return rows[:: -(-len(rows) * length // _SAMPLE_VALUES)]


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
