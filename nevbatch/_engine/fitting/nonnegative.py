"""Non-negative least squares for a batch. `kernels/fitting/nonnegative.cpp` does the work."""

import numpy as np

from ..._records.arrays import Array
from ..library import call


def nonnegative(columns: Array, start: Array | None = None) -> Array:
    """The x >= 0 (B, n) with the least |A x - b|.

    `columns` (B, n + 1, m) holds the columns of A, then b. A `start` >= 0 whose zeros are nearly
    the right ones saves most of the work.
    """
    size, count, rows = len(columns), columns.shape[1] - 1, columns.shape[2]
    x = np.zeros((size, count)) if start is None else np.array(start, float, order="C")
    scratch = np.empty((rows + 5) * (count + 8) + 2 * rows + 40)
    call("nonnegative", size, count, rows, np.asarray(columns, float), x, scratch)
    return x
