"""The points of the line omega + i eta on which the cost is summed."""

from dataclasses import dataclass

import numpy as np

from ...._records.arrays import Array
from ...._records.mesh import trapezoid_weights

_WING = 40  # points on each side of the window
_REACH = 300.0  # of the wings, in window widths
_FEWEST_POINTS, _MOST_POINTS = 400, 3000  # about, of a thinned grid; the basis resolves far fewer
_SPACING = 2 / 3  # over eta: rho is analytic that far, so its quadrature is good to exp(-3 pi)


@dataclass(frozen=True, eq=False)
class Line:
    """The user's grid or a part of it, with thinning wings on both sides that catch the tails."""

    z: Array  # (L,)
    weights: Array  # quadrature
    on_grid: Array  # bool: not in the wings


def lay_out(omega: Array, eta: float) -> Line:
    omega, span = _thinned(omega, eta), omega[-1] - omega[0]
    left, right = _wing(omega[1] - omega[0], span), _wing(omega[-1] - omega[-2], span)
    x = np.concatenate([omega[0] - left[::-1], omega, omega[-1] + right])
    return Line(x + 1j * eta, _line_weights(x), np.pad(np.ones(len(omega), bool), _WING))


def _thinned(omega: Array, eta: float) -> Array:
    """Every n-th point of the grid, and its last, for the largest n that will do."""
    count = len(omega)
    resolving = int(min(_SPACING * eta / np.diff(omega).max(), count // _FEWEST_POINTS))
    stride = max(resolving, round(count / _MOST_POINTS), 1)
    return np.append(omega[: count - 1 - stride // 2 : stride], omega[-1])


def _wing(spacing: float, span: float) -> Array:
    """Distances from the window's end, in steps that start at `spacing` and grow ever faster."""
    growth = np.linspace(0, 1, _WING) ** 2
    first = max(spacing, span / 2000)
    return np.cumsum(first * (_REACH * span / first) ** growth)


def _line_weights(line: Array) -> Array:
    """Trapezoidal weights; in the wings, the rule is applied to the index, as a smooth map."""
    weights = trapezoid_weights(line)
    curvature = np.zeros_like(weights)
    curvature[2:-2] = np.diff(weights[1:-1], 2)
    curvature[_WING - 2 : 2 - _WING] = 0
    return weights - curvature / 6
