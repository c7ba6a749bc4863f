"""Non-negative least squares for a batch. `kernels/fitting/nonnegative.cpp` does the work."""

from functools import cache

import numpy as np

from ..._records.arrays import Array
from ..library import call


def nonnegative(columns: Array, start: Array | None = None, band: Array | None = None) -> Array:
    """The x >= 0 (B, n) with the least |A x - b|^2 + |D x|^2.

    `columns` (B, n + 1, m) holds the columns of A, then b. `band` (B, n, 3) holds the rows of a
    tridiagonal D. A `start` >= 0 whose zeros are nearly the right ones saves most of the work.
    """
    size, count, rows = len(columns), columns.shape[1] - 1, columns.shape[2]
    x = np.zeros((size, count)) if start is None else np.array(start, float, order="C")
    band = np.zeros((size, count, 3)) if band is None else band
    scratch = np.empty((rows + count + 8) * (count + 9) + 64)
    columns = np.asarray(columns, float)
    call("nonnegative", size, count, rows, columns, band, _outwards(count), x, scratch)
    return x


def staircase(columns: Array) -> Array:
    """The same systems, turned so that `nonnegative` solves them faster.

    The k-th column from the middle, where x is likeliest to be positive, then has k entries.
    """
    size, count, rows = len(columns), columns.shape[1] - 1, columns.shape[2]
    turned, scratch = np.array(columns, float, order="C"), np.empty((count + 3) * (rows + 8))
    call("staircase", size, count, rows, _outwards(count), turned, scratch)
    return turned


@cache
def _outwards(count: int) -> Array:
    return np.argsort(np.abs(np.arange(count) - count // 2), kind="stable").astype(np.int64)
