"""What is left to fit once the moments are known.

f = -beta_0 / (z - a_0 - beta_1 / (z - a_1 - ... + f_L)) has the given moments whatever the
Nevanlinna function f_L is, so a smoother can fit f_L in its place.
"""

import numpy as np

from ..._records.arrays import Array

_LINEAR = 0.1  # relative error beyond which a reciprocal says nothing
_NO_INFORMATION = 1e6


def peel(fraction: Array, wn: Array, f: Array, sigma: Array) -> tuple[Array, Array]:
    """f_L and its standard error, from f(i wn) (B, K) and the levels (B, L, 2)."""
    lost = np.zeros(f.shape, bool)
    for a, beta in fraction.transpose(1, 2, 0)[..., None]:
        lost |= ~(sigma < _LINEAR * np.abs(f)) | (beta == 0)
        f, sigma = a - 1j * wn - beta / f, sigma * beta / np.abs(f) ** 2
    f = np.where(lost, 0, f)
    return f, np.where(lost, _NO_INFORMATION * (np.abs(f).max(axis=1, keepdims=True) + wn), sigma)


def restore(fraction: Array, z: Array, f: Array) -> Array:
    """f at the points z, from f_L there (B, ..., Z)."""
    for a, beta in fraction.transpose(1, 2, 0)[::-1]:
        shape = (-1,) + (1,) * (f.ndim - 1)
        f = -beta.reshape(shape) / (z - a.reshape(shape) + f)
    return f


def moments(fraction: Array) -> Array:
    """(2L - 1,) the moments that one spectrum's levels (L, 2) stand for."""
    a, beta = fraction.T
    jacobi = np.diag(a) + np.diag(beta[1:], 1) + np.eye(len(a), k=-1)
    return beta[0] * np.array(
        [np.linalg.matrix_power(jacobi, k)[0, 0] for k in range(2 * len(a) - 1)]
    )
