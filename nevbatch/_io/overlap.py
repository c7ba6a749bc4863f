"""The diagonal of matrices in a non-orthogonal basis, after symmetric orthogonalisation.

A spectrum's value must not depend on which others are read with it, because the continuation
amplifies the last bit. So each matrix is transformed whole, alone, and on one thread.
"""

from collections.abc import Callable
from contextlib import AbstractContextManager
from functools import cache
from typing import Any

import numpy as np
from threadpoolctl import ThreadpoolController

from .._records.arrays import Array
from .raw import Index

_READ_AT_ONCE = 1 << 20  # matrix elements

_controller = cache(ThreadpoolController)


def one_thread() -> AbstractContextManager[Any]:
    return _controller().limit(limits=1, user_api="blas")


def hermitian_power(matrix: Array, power: float) -> Array:
    """A power of a positive definite matrix; NaN for any other matrix."""
    if np.isfinite(matrix).all():
        values, vectors = np.linalg.eigh(matrix.astype(complex) / 2 + matrix.conj().T / 2)
        if values[0] > len(values) * np.finfo(float).eps * abs(values[-1]):
            return (vectors * values**power) @ vectors.conj().T
    return np.full(matrix.shape, np.nan, dtype=complex)


def transformed_diagonal(
    lead: Index, orbital: Array, size: int, load: Callable[[Index], tuple[Array, list[Array]]]
) -> Array:
    """(B, M) the elements (X A X)[orbital, orbital] of the matrices at the positions `lead`.

    `load` maps K positions to their A, (K, M, n, n), and their X. `size` is M n^2.
    """
    positions = np.array(lead, dtype=np.intp).reshape(len(lead), orbital.size)
    blocks, block_of = np.unique(positions, axis=1, return_inverse=True)
    rows: dict[int, Array] = {}
    step = max(_READ_AT_ONCE // size, 1)
    with one_thread(), np.errstate(all="ignore"):
        for start in range(0, blocks.shape[1], step):
            loaded = zip(*load(tuple(blocks[:, start : start + step])), strict=True)
            for block, (a, x) in enumerate(loaded, start):
                right = (np.ascontiguousarray(a).reshape(-1, len(x)) @ x).reshape(a.shape)
                diagonal = np.einsum("ij,tji->it", x, right)
                wanted = np.flatnonzero(block_of.ravel() == block)
                rows.update(zip(wanted.tolist(), diagonal[orbital[wanted]], strict=True))
    return np.array([rows[row] for row in range(orbital.size)])
