"""Blocks of a chunk's matrices, and scalar spectra that combine their elements."""

from dataclasses import replace
from fractions import Fraction
from typing import Any

import numpy as np

from ..._records.arrays import Array
from ..._records.matsubara import Matsubara


def elements(rows_of_matrices: Array, rows: Array) -> Array:
    """(m, m, ...) the block of the spectra `rows`, from the rows (B, n, ...) of all matrices."""
    return rows_of_matrices[rows[:, None], rows % rows_of_matrices.shape[1]]


def combined(data: Matsubara, forms: list[tuple[Array, Array]]) -> Matsubara:
    """For each (rows, c), the spectrum sum_ij c_ij G_ij, less a static part that was given.

    The squares of c sum to 1, so that its error is the rms error of the elements.
    """
    matrix = data.matrix
    assert matrix is not None

    def rms(array: Array | None) -> Array | None:
        if array is None:
            return None
        return np.array([np.sqrt(np.mean(array[rows] ** 2, axis=0)) for rows, _ in forms])

    g = np.array([np.tensordot(c, less_static(data, rows), 2) for rows, c in forms])
    error = None
    if matrix.error is not None:
        blocks = (elements(matrix.error, rows) for rows, _ in forms)
        error = np.array([np.sqrt(np.mean(block**2, axis=(0, 1))) for block in blocks])
    asymmetry = rms(data.asymmetry)
    assert asymmetry is not None
    static = None if data.static is None else np.zeros(len(forms))
    return Matsubara(
        data.wn,
        g,
        asymmetry,
        error,
        rms(data.error_floor),
        static=static,
        exact_wn=data.exact_wn,
        noise_gain=data.noise_gain,
    )


def less_static(data: Matsubara, rows: Array) -> Array:
    """(m, m, M) a block, less a static part that was given."""
    assert data.matrix is not None
    g, static = elements(data.matrix.g, rows), data.matrix.static
    return g if static is None else g - elements(static, rows)[..., None]


def joined(first: Matsubara, second: Matsubara) -> Matsubara:
    if first.exact_g is not None:
        parts = np.stack([second.g.real, second.g.imag], axis=-1)
        second = replace(second, exact_g=np.frompyfunc(Fraction, 1, 1)(parts))
    names = ("g", "asymmetry", "error", "error_floor", "static", "exact_g")
    arrays = {name: (getattr(first, name), getattr(second, name)) for name in names}
    both: dict[str, Any] = {k: np.concatenate(v) for k, v in arrays.items() if v[0] is not None}
    return replace(first, **both)
