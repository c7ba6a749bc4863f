"""The compiled inner loop of the least-squares fit, `kernels/rational_fit.cpp`."""

import ctypes

import numpy as np

from ..._records.arrays import Array
from ..library import entry


def sweep(
    cauchy: Array, support: Array, f: Array, weight: Array, below: Array, sweeps: int
) -> tuple[Array, Array, Array, Array]:
    """a, b (B, n), the denominator and the misfit (B, P), from the denominator `below`.

    Each sweep minimises the linearised error over `below`, with the ratio of the new denominator
    to the old held at one on average. The unknowns are b, and u = b f - a, which is small.
    """
    (size, n), points = support.shape, f.shape[1]
    below, misfit = np.array(below, complex, order="C"), np.empty(f.shape, complex)
    solution = np.empty((size, 2 * n), complex)
    scratch = np.zeros((6 * n + 3) * (points + 7) + 6 * n * (n + 1) + 8)
    arrays = [
        np.ascontiguousarray(cauchy, float),
        np.ascontiguousarray(support, np.int64),
        np.ascontiguousarray(f, complex),
        np.ascontiguousarray(weight, float),
        *(below, misfit, solution, scratch[-scratch.ctypes.data % 64 // 8 :]),
    ]
    fields = np.array([size, points, n, sweeps, *(x.ctypes.data for x in arrays)], np.uint64)
    entry("fit")(ctypes.c_void_p(fields.ctypes.data))
    u, b = solution[:, :n], solution[:, n:]
    return b * np.take_along_axis(f, support, axis=1) - u, b, below, misfit
