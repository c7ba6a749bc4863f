"""Matrices in a non-orthogonal basis, after symmetric orthogonalisation.

A spectrum's value must not depend on which others are read with it, because the continuation
amplifies the last bit. So each matrix is transformed whole, alone, and on one thread.
"""

import math
from collections.abc import Callable
from contextlib import AbstractContextManager
from functools import cache
from typing import Any

import numpy as np
from threadpoolctl import ThreadpoolController

from .._records.arrays import Array
from .raw import Fetch, Index, Values

_READ_AT_ONCE = 1 << 20  # matrix elements

Load = Callable[[Index], tuple[Array, list[Array]]]
"""From K positions to their matrices A, (K, M, n, n), and the X of each.

For a diagonal, X may be a stack (S, n, n), over which that of X A X^H is averaged.
"""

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


def transformed(matrices: Array, roots: list[Array]) -> Array:
    """(K, n, n, M) X A X, from what a `Load` gives."""
    with one_thread(), np.errstate(all="ignore"):
        products = [x @ np.ascontiguousarray(a) @ x for a, x in zip(matrices, roots, strict=True)]
    return np.moveaxis(np.array(products), 1, -1)


def transformed_diagonal(lead: Index, orbital: Array, size: int, load: Load) -> Array:
    """(B, M) the elements (X A X)[orbital, orbital] of the matrices at the positions `lead`.

    `size` is M n^2.
    """
    positions = np.array(lead, dtype=np.intp).reshape(len(lead), orbital.size)
    blocks, block_of = np.unique(positions, axis=1, return_inverse=True)
    rows: dict[int, Array] = {}
    step = max(_READ_AT_ONCE // size, 1)
    with one_thread(), np.errstate(all="ignore"):
        for start in range(0, blocks.shape[1], step):
            loaded = zip(*load(tuple(blocks[:, start : start + step])), strict=True)
            for block, (a, x) in enumerate(loaded, start):
                wanted = np.flatnonzero(block_of.ravel() == block)
                rows.update(zip(wanted.tolist(), _diagonal(a, x, orbital[wanted]), strict=True))
    return np.array([rows[row] for row in range(orbital.size)])


def _diagonal(a: Array, x: Array, orbitals: Array) -> Array:
    a = np.ascontiguousarray(a)
    if x.ndim == 3:
        weights = (x[:, i].T @ x[:, i].conj() / len(x) for i in orbitals)
        return np.array([a.reshape(len(a), -1) @ weight.ravel() for weight in weights])
    right = (a.reshape(-1, len(x)) @ x).reshape(a.shape)
    return np.einsum("ij,tji->it", x, right)[orbitals]


def orthogonalised(load: Load, shape: tuple[int, ...], has_static: bool) -> tuple[Fetch, Fetch]:
    """A reader's `fetch` and `matrices`, for data of the `shape` (M, ..., n, n).

    With `has_static`, `load` gives the static part after the M points.
    """

    def split(values: Array) -> Values:
        return {"g": values[..., :-1], "static": values[..., -1]} if has_static else {"g": values}

    def fetch(index: Index) -> Values:
        size = shape[0] * math.prod(shape[-2:])
        values = split(transformed_diagonal(index[:-1], index[-1], size, load))
        return values | {key: values[key].real for key in values.keys() & {"static"}}

    return fetch, lambda lead: split(transformed(*load(lead)))
