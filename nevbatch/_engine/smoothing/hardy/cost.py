"""The parts of the cost that all spectra share, on the points of the line that it uses."""

from dataclasses import dataclass

import numpy as np

from ...._records.arrays import Array
from ...._records.mesh import trapezoid_weights
from ...points import Points

_FEWEST_POINTS, _MOST_POINTS = 400, 3000  # about, of a thinned grid; the basis resolves far fewer
_SPACING = 2 / 3  # over eta: rho is analytic that far, so its quadrature is good to exp(-3 pi)
_MOST_NODES = 20
_MATSUBARA_WEIGHT = 1e4


@dataclass(frozen=True, eq=False)
class Terms:
    columns: Array  # (L,) the points in use, among `Points.z`
    z: Array
    grid_weights: Array  # (L,) quadrature over the user's grid, and zero in the wings
    stencil: Array  # (3, L - 2) the second derivative, times sqrt(lambda d omega)
    transform: Array  # (L, R) the integral of rho, then its weighted Matsubara values
    to_nodes: Array  # (L, 2K) real and imaginary part of f at each node, from rho


def basis(z: Array, order: int) -> Array:
    """(2H, Z) Re f^0, Im f^0, Re f^1, ... of f^k = ((z - i)/(z + i))^k / (sqrt(pi) (z + i))."""
    factors = np.repeat([1 / (np.sqrt(np.pi) * (z + 1j)), (z - 1j) / (z + 1j)], [1, order], axis=0)
    f = np.cumprod(factors[:order], axis=0)
    return np.stack([f.real, f.imag], axis=1).reshape(2 * order, len(z))


def terms(points: Points, lam: float) -> Terms:
    line, grid = np.arange(points.line.stop), np.arange(points.grid.start, points.grid.stop)
    kept = grid[_thinned(points.z[grid])]
    columns = np.concatenate([line[: grid[0]], kept, line[grid[-1] + 1 :]])
    x, nodes = points.z[columns].real, points.z[points.nodes]
    on_grid = (grid[0] <= columns) & (columns <= grid[-1])
    weights = points.line_weights[columns]
    if len(kept) < len(grid):
        weights = np.where(on_grid, trapezoid_weights(x), weights)
    left, right = np.diff(x)[:-1], np.diff(x)[1:]
    stencil = np.stack([1 / left, -1 / left - 1 / right, 1 / right])
    stencil *= np.sqrt(2 * lam / (left + right))
    to_nodes = weights[:, None] / (x[:, None] - nodes)
    spread = np.unique(np.linspace(0, len(nodes) - 1, _MOST_NODES).round().astype(int))
    back = to_nodes[:, spread] * np.sqrt(_MATSUBARA_WEIGHT * len(nodes) / len(spread))
    transform = np.column_stack([weights, back.real, back.imag])
    return Terms(
        columns, points.z[columns], weights * on_grid, stencil, transform, to_nodes.view(float)
    )


def _thinned(z: Array) -> Array:
    """The places of every n-th point of the grid z and of its last, for the largest n that does."""
    resolving = min(int(_SPACING * z[0].imag / np.diff(z.real).max()), len(z) // _FEWEST_POINTS)
    stride = max(resolving, round(len(z) / _MOST_POINTS), 1)
    return np.append(np.arange(0, len(z) - 1 - stride // 2, stride), len(z) - 1)
