"""Polynomials that are orthonormal on given points."""

import numpy as np

from ..._records.arrays import Array

_CANCELLED = 0.1  # of its squared length: a vector that keeps less is orthogonalised again
_PASSES = 6


def orthonormal(x: Array, weight: Array, count: int) -> Array:
    """(count, K) weight * p_j(x), with orthonormal rows and p_j of degree j (Arnoldi's method).

    The weights (K,) may span hundreds of digits, which takes more passes than the usual two.
    """
    rows, v = np.empty((count, len(x)), x.dtype), weight
    for j in range(count):
        earlier, size = rows[:j], np.vdot(v, v).real
        for _ in range(_PASSES):
            v = v - (earlier @ v.conj()).conj() @ earlier
            before, size = size, np.vdot(v, v).real
            if size > _CANCELLED * before:
                break
        rows[j] = v / size**0.5
        v = x * rows[j]
    return rows
