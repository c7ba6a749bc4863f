"""The settings of one continuation, checked once. `--help` reads them without loading NumPy."""

from __future__ import annotations

import math
from dataclasses import dataclass, fields
from numbers import Integral, Real
from typing import TYPE_CHECKING, Any

from .errors import InputError
from .limits import MAX_GRID_POINTS, MAX_HARDY_ORDER, MAX_PRECISION

if TYPE_CHECKING:
    from .arrays import Array

CHOICES = {
    "smoothing": ("auto", "hardy", "rational", "convex", "none"),
    "selection": ("auto", "prefix", "all"),
    "kind": ("green", "self-energy"),
    "statistics": ("fermion", "boson"),
    "device": ("auto", "cpu", "cuda"),
}


@dataclass(frozen=True, eq=False)
class Settings:
    """Everything besides the data that decides a result. `nevbatch.solve` explains each."""

    omega: Array
    eta: float = 0.01
    smoothing: str = "auto"
    selection: str = "auto"
    kind: str = "green"
    device: str = "auto"
    sum_rule: float | None = None
    lam: float = 1e-4
    h_max: int = 50
    iterations: int = 20
    initial_iterations: int = 50
    precision: int = 128
    matrix: bool = False
    statistics: str = "fermion"
    max_frequency: float | None = None

    def __post_init__(self) -> None:
        for name, choices in CHOICES.items():
            value = getattr(self, name)
            if not isinstance(value, str) or value not in choices:
                raise InputError(f"{name} is {value!r}; choose one of {', '.join(choices)}.")
        checked = {
            "omega": _grid(self.omega),
            "eta": _positive("eta", self.eta),
            "lam": _positive("lam", self.lam),
            "h_max": _whole("h_max", self.h_max, 1, MAX_HARDY_ORDER),
            "iterations": _whole("iterations", self.iterations, 1, 10**9),
            "initial_iterations": _whole("initial_iterations", self.initial_iterations, 1, 10**9),
            "precision": _whole("precision", self.precision, 128, MAX_PRECISION),
            "matrix": _switch("matrix", self.matrix),
        }
        for name in ("sum_rule", "max_frequency"):
            if getattr(self, name) is not None:
                checked[name] = _positive(name, getattr(self, name))
        for name, value in checked.items():
            object.__setattr__(self, name, value)

    def scalars(self) -> dict[str, Any]:
        """Every setting that has a value, besides the grid."""
        values = {f.name: getattr(self, f.name) for f in fields(self) if f.name != "omega"}
        return {name: value for name, value in values.items() if value is not None}


def _positive(name: str, value: Any) -> float:
    if getattr(value, "ndim", None) == 0:
        value = value.item()
    if isinstance(value, bool) or not isinstance(value, Real) or not 0 < float(value) < math.inf:
        raise InputError(f"{name} is {value!r}; it must be a finite number above zero.")
    return float(value)


def _switch(name: str, value: Any) -> bool:
    if getattr(value, "ndim", 0) or value not in (True, False):
        raise InputError(f"{name} must be True or False, not a {type(value).__name__}.")
    return bool(value)


def _whole(name: str, value: Any, low: int, high: int) -> int:
    if isinstance(value, bool) or not isinstance(value, Integral) or not low <= int(value) <= high:
        raise InputError(f"{name} is {value!r}; it must be a whole number from {low} to {high}.")
    return int(value)


def _grid(omega: Any) -> Array:
    import numpy as np

    try:
        if np.iscomplexobj(omega):
            raise InputError("omega is complex; pass the real grid, and the broadening as eta.")
        grid = np.array(omega, dtype=float)
    except InputError:
        raise
    except (TypeError, ValueError) as error:
        raise InputError(f"omega is not an array of real numbers: {error}.") from None
    if grid.ndim != 1 or grid.size < 2:
        raise InputError(f"omega has shape {grid.shape}; it must be (N,) with N of 2 or more.")
    if grid.size > MAX_GRID_POINTS:
        raise InputError(
            f"omega has {grid.size:,} points and the limit is {MAX_GRID_POINTS:,}. "
            "A spacing of eta/2 already resolves every peak."
        )
    if not np.isfinite(grid).all():
        raise InputError("omega holds NaN or infinity.")
    if (steps := np.diff(grid)).min() <= 0:
        at = int(np.argmax(steps <= 0))
        raise InputError(f"omega must increase, but {grid[at + 1]:g} follows {grid[at]:g}.")
    return grid
