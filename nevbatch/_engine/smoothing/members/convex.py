"""The smoothest positive spectrum that fits the data within their error.

    minimise the integral of rho''^2      with rho >= 0 and chi2 <= least chi2 + a margin.

rho is a sum of bumps, so this is non-negative least squares with one Lagrange multiplier to find.
"""

from functools import cache

import numpy as np

from ...._records.arrays import Array
from ...fitting.nonnegative import nonnegative
from ..task import Task
from .bumps import Bumps, System, system_of
from .member import Member, member_of

WIDE = Bumps(64, 0.0, 0.25, 6.5)
"""Finest at zero, like the data's resolution."""

GAPPED = Bumps(64, 0.9, 0.3, 3.5)
"""Finest where the bands beside a gap lie."""

_MARGIN = 6.0  # in chi-squared of real values
_LOG_MULTIPLIERS = (-9.0, 4.0)
_HALVINGS = 4


def fit(task: Task, bumps: Bumps, self_energy: bool) -> Member:
    system = system_of(task, bumps, self_energy)
    heights = _smoothest(system, _curvature(bumps))
    size = np.count_nonzero(heights, axis=1, keepdims=True) / 4
    return member_of(task, system.functions(heights), np.zeros(size.shape), size)


@cache
def _curvature(bumps: Bumps) -> Array:
    """(n, n) D, for which |heights @ D|^2 is the integral of rho''^2."""
    x, density = bumps.middles, np.pad(np.diag(1 / bumps.widths), ((0, 0), (1, 1)))
    steps = np.diff(x, prepend=2 * x[0] - x[1], append=2 * x[-1] - x[-2])
    return np.diff(np.diff(density) / steps) / np.sqrt(bumps.widths)


def _smoothest(system: System, curvature: Array) -> Array:
    """(B, n) the heights, by bisection on the multiplier."""
    size, count, directions = system.matrix.shape
    columns = np.zeros((size, count + 1, directions + count))
    columns[:, :-1, :directions], columns[:, -1, :directions] = system.matrix, system.data

    def solve(log_multiplier: Array, start: Array | None) -> tuple[Array, Array]:
        columns[:, :-1, directions:] = 10 ** (log_multiplier[..., None] / 2) * curvature
        heights = nonnegative(columns, start)
        misfit = (heights[:, None] @ system.matrix)[:, 0] - system.data
        return heights, np.square(misfit).sum(axis=1, keepdims=True)

    low, high = (np.full((size, 1), end) for end in _LOG_MULTIPLIERS)
    rough, below = solve(low, None)
    # What positivity alone cannot fit is a fault in the data: chasing it would make spikes.
    limit = below + _MARGIN + np.maximum(below - directions, 0) / 2
    heights, smoother, above = rough, rough, np.full((size, 1), np.inf)
    for _ in range(_HALVINGS):
        heights, chi2 = solve(middle := (low + high) / 2, heights + rough)
        fits = chi2 <= limit
        low, rough, below = map(np.where, [fits] * 3, (middle, heights, chi2), (low, rough, below))
        high, smoother, above = map(
            np.where, [fits] * 3, (high, smoother, above), (middle, heights, chi2)
        )
    return rough + (smoother - rough) * (limit - below) / (above - below)
