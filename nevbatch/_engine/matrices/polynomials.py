"""Polynomials that are orthonormal on given points, from `kernels/matrices/polynomials.cpp`."""

import numpy as np

from ..._records.arrays import Array
from ..library import call


def orthonormal(x: Array, weight: Array, count: int, barycentric: bool = False) -> Array:
    """(count, K) weight * p_j(x), with orthonormal rows and p_j of degree j, for real x (K,).

    If `barycentric`, the weight of x_k is sqrt(weight_k / prod_j |x_k - x_j|) instead.
    """
    rows, scratch = np.empty((count, len(x))), np.empty((count, len(x)), np.longdouble)
    call("polynomials", len(x), count, x, weight, int(barycentric), rows, scratch)
    return rows
