"""The parts of the cost that all spectra share, on the points of the line that it uses."""

from dataclasses import dataclass

import numpy as np

from ...._records.arrays import Array
from ...._records.mesh import trapezoid_weights
from ...points import Points

_MOST_POINTS = 3000  # of the grid; the basis resolves far fewer
_MOST_NODES = 20
_MATSUBARA_WEIGHT = 1e4


@dataclass(frozen=True, eq=False)
class Terms:
    columns: Array  # (L,) the points in use, among `Points.z`
    on_grid: Array  # (L,) bool: not in the wings
    z: Array
    weights: Array  # (L,) quadrature
    stencil: Array  # (3, L - 2) the second derivative, times sqrt(lambda d omega)
    transform: Array  # (R, L) the integral of rho, then its weighted Matsubara values


def basis(z: Array, order: int) -> Array:
    """(2H, Z) Re f^0, Im f^0, Re f^1, ... of f^k = ((z - i)/(z + i))^k / (sqrt(pi) (z + i))."""
    f = ((z - 1j) / (z + 1j)) ** np.arange(order)[:, None] / (np.sqrt(np.pi) * (z + 1j))
    return np.stack([f.real, f.imag], axis=1).reshape(2 * order, len(z))


def terms(points: Points, lam: float) -> Terms:
    line, grid = np.arange(points.line.stop), np.arange(points.grid.start, points.grid.stop)
    kept = grid[np.linspace(0, len(grid) - 1, min(len(grid), _MOST_POINTS)).round().astype(int)]
    columns = np.union1d(np.setdiff1d(line, grid), kept)
    x, nodes = points.z[columns].real, points.z[points.nodes]
    weights = points.line_weights if len(columns) == len(line) else trapezoid_weights(x)
    left, right = np.diff(x)[:-1], np.diff(x)[1:]
    stencil = np.stack([1 / left, -1 / left - 1 / right, 1 / right])
    stencil *= np.sqrt(2 * lam / (left + right))
    spread = np.unique(np.linspace(0, len(nodes) - 1, _MOST_NODES).round().astype(int))
    back = (
        weights / (x - nodes[spread, None]) * np.sqrt(_MATSUBARA_WEIGHT * len(nodes) / len(spread))
    )
    transform = np.vstack([weights, back.real, back.imag])
    return Terms(columns, np.isin(columns, grid), points.z[columns], weights, stencil, transform)
