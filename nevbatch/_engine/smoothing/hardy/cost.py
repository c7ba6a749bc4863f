"""The parts of the cost that all spectra share, on the L points of the line."""

from dataclasses import dataclass

import numpy as np

from ...._records.arrays import Array
from .line import Line

_MOST_NODES = 20
_MATSUBARA_WEIGHT = 1e4


@dataclass(frozen=True, eq=False)
class Terms:
    z: Array  # (L,)
    grid_weights: Array  # (L,) quadrature over the user's grid, and zero in the wings
    stencil: Array  # (3, L - 2) the second derivative, times sqrt(lambda d omega)
    transform: Array  # (L, R) the integral of rho, then its weighted Matsubara values
    to_nodes: Array  # (L, 2K) real and imaginary part of f at each node, from rho


def basis(z: Array, order: int) -> Array:
    """(2H, Z) Re f^0, Im f^0, Re f^1, ... of f^k = ((z - i)/(z + i))^k / (sqrt(pi) (z + i))."""
    factors = np.repeat([1 / (np.sqrt(np.pi) * (z + 1j)), (z - 1j) / (z + 1j)], [1, order], axis=0)
    f = np.cumprod(factors[:order], axis=0)
    return np.stack([f.real, f.imag], axis=1).reshape(2 * order, len(z))


def terms(line: Line, wn: Array, lam: float) -> Terms:
    x, weights, nodes = line.z.real, line.weights, 1j * wn
    left, right = np.diff(x)[:-1], np.diff(x)[1:]
    stencil = np.stack([1 / left, -1 / left - 1 / right, 1 / right])
    stencil *= np.sqrt(2 * lam / (left + right))
    to_nodes = weights[:, None] / (x[:, None] - nodes)
    spread = np.unique(np.linspace(0, len(nodes) - 1, _MOST_NODES).round().astype(int))
    back = to_nodes[:, spread] * np.sqrt(_MATSUBARA_WEIGHT * len(nodes) / len(spread))
    transform = np.column_stack([weights, back.real, back.imag])
    return Terms(line.z, weights * line.on_grid, stencil, transform, to_nodes.view(float))
