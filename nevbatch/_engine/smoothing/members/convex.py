"""The smoothest positive spectrum that fits the data within their error.

    minimise the integral of rho''^2      with rho >= 0 and chi2 <= least chi2 + a margin.

rho is a sum of bumps, so this is non-negative least squares with one Lagrange multiplier to find.
A second fit divides the integrand by a power of the first, which lets tall peaks be sharp and keeps
gaps empty.
"""

from dataclasses import dataclass
from functools import cache

import numpy as np

from ...._records.arrays import Array
from ...fitting.nonnegative import nonnegative
from ..task import Task
from .bumps import Bumps, system_of
from .member import Member, member_of

_MARGIN = 6.0  # in chi-squared of real values
_LOG_MULTIPLIERS = (-9.0, 4.0)
_HALVINGS = 4
_SMEARING = 1.5  # the standard deviation, in bumps, of a Gaussian that smooths the earlier rho
_EMPTY = 0.02  # added to the earlier rho, over its typical height


@dataclass(frozen=True)
class Penalty:
    """The integral of (that derivative of rho)^2 / (an earlier rho)^power."""

    bumps: Bumps
    derivative: int
    power: float


CURVATURE = Penalty(Bumps(64, 0.0, 0.25, 6.5), 2, 1.2)
COARSE = Penalty(Bumps(48, 0.0, 0.25, 6.5), 2, 1.2)  # enough for a self-energy
GAPPED = Penalty(Bumps(64, 0.9, 0.3, 3.5), 2, 0.0)  # finest where the bands beside a gap lie
FISHER = Penalty(Bumps(72, 0.0, 0.07, 6.5), 1, 1.0)  # the Fisher information


def fit(task: Task, penalty: Penalty, self_energy: bool) -> Member:
    system, plain = system_of(task, penalty.bumps, self_energy), _derivative(penalty)
    heights, roughest = _smoothest(system.columns, plain, None)
    if penalty.power:
        rho = (heights[:, None] / penalty.bumps.widths) @ _smearing(heights.shape[1])
        typical = rho @ heights[..., None] / heights.sum(axis=1)[:, None, None]
        weighted = plain * np.fmax(rho / typical + _EMPTY, _EMPTY).mT ** (-penalty.power / 2)
        heights, _ = _smoothest(system.columns, weighted, roughest)
    size = np.count_nonzero(heights, axis=1, keepdims=True) / 4
    return member_of(task, system.functions(heights), np.zeros(size.shape), size)


@cache
def _derivative(penalty: Penalty) -> Array:
    """(n, 3) the band of D, for which |D heights|^2 is the integral of the derivative's square."""
    x, widths = penalty.bumps.middles, penalty.bumps.widths
    steps = np.diff(x, prepend=2 * x[0] - x[1], append=2 * x[-1] - x[-2])
    rises = np.diff(np.pad(np.diag(1 / widths), ((0, 0), (1, 1))))
    changes = np.diff(rises / steps) if penalty.derivative == 2 else 3 * rises[:, 1:]
    rows = np.pad((changes / np.sqrt(widths)).T, ((0, 0), (1, 1)))
    return np.stack([np.diagonal(rows, k) for k in range(3)], axis=1)


@cache
def _smearing(count: int) -> Array:
    """(n, n) a Gaussian mean over neighbouring bumps."""
    apart = np.subtract.outer(np.arange(count), np.arange(count))
    gaussian = np.exp(-((apart / _SMEARING) ** 2) / 2)
    return gaussian / gaussian.sum(axis=0)


def _smoothest(columns: Array, derivative: Array, start: Array | None) -> tuple[Array, Array]:
    """(B, n) the heights, by bisection on the multiplier, and those for its least value.

    `start` is a guess at the latter.
    """
    size, _, directions = columns.shape

    def solve(log_multiplier: Array, start: Array | None) -> tuple[Array, Array]:
        heights = nonnegative(columns, start, 10 ** (log_multiplier[..., None] / 2) * derivative)
        misfit = (heights[:, None] @ columns[:, :-1])[:, 0] - columns[:, -1]
        return heights, np.square(misfit).sum(axis=1, keepdims=True)

    low, high = (np.full((size, 1), end) for end in _LOG_MULTIPLIERS)
    roughest, below = solve(low, start)
    # What positivity alone cannot fit is a fault in the data: chasing it would make spikes.
    limit = below + _MARGIN + np.maximum(below - directions, 0) / 2
    heights = rough = smoother = roughest
    above = np.full((size, 1), np.inf)
    for _ in range(_HALVINGS):
        heights, chi2 = solve(middle := (low + high) / 2, heights + rough)
        fits = chi2 <= limit
        low, rough, below = map(np.where, [fits] * 3, (middle, heights, chi2), (low, rough, below))
        high, smoother, above = map(
            np.where, [fits] * 3, (high, smoother, above), (middle, heights, chi2)
        )
    return rough + (smoother - rough) * (limit - below) / (above - below), roughest
