"""What the interpolation stage hands to the disk kernels. `kernels/abcd.h` gives the equations."""

from dataclasses import dataclass, field, replace

import numpy as np

from .._records.arrays import SHARED, Array

# The layouts of the structs of the same names in kernels/abcd.h. Pairs are (hi, lo).
STEP = np.dtype([("re", "f8", 2), ("im", "f8", 2), ("gap", "f8"), ("node", "i8")])
LEVEL = np.dtype([("a", "f8", 2), ("beta", "f8", 2)])
PLAN = np.dtype(
    [("gain", "f8"), ("n_levels", "i8"), ("n_safe", "i8"), ("n_steps", "i8"), ("marginal", STEP)]
)

BOUNDS_ONLY = -1
"""In place of a plan's `n_steps`."""


@dataclass(frozen=True, eq=False)
class Interpolant:
    """All Nevanlinna functions through the chosen nodes, as chains of Moebius factors."""

    nodes: Array = field(metadata=SHARED)  # (K, 2) frequencies; row 0 is w = 0, for constant maps
    plans: Array  # (B,) PLAN
    levels: Array  # (B, L) LEVEL, L >= 1; a spectrum uses its first n_levels
    steps: Array  # (B, S) STEP, S >= 1; a spectrum uses its first n_steps
    series: Array | None = None  # (B, 2H) complex: the free function, once it is chosen

    def chosen(self, bounds_only: Array | slice, series: Array | None = None) -> "Interpolant":
        """With the free function that has Hardy's `series`, or else zero.

        The kernels then give just the safe disks and, but for the rows `bounds_only`, that
        function's f in place of f0.
        """
        plans = self.plans.copy()
        plans["n_steps"][bounds_only] = BOUNDS_ONLY
        series = np.zeros((len(plans), 0), complex) if series is None else series
        return replace(self, plans=plans, series=series)

    def unique(self) -> Array:
        """(B,) whether the moments, or a last phi on the rim, leave just one function."""
        last = self.steps[np.arange(len(self.plans)), np.maximum(self.plans["n_steps"] - 1, 0)]
        return (self.plans["gain"] == 0) | (self.plans["n_steps"] > 0) & (last["gap"] == 0)

    def fraction(self) -> Array:
        """(B, L, 2) a and beta of the moment levels in float64. L is zero without moments."""
        used = self.levels[:, : None if self.plans["n_levels"].any() else 0]
        return np.stack([used["a"][..., 0], used["beta"][..., 0]], axis=-1)
