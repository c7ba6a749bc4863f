"""Rational fits of a matrix, by the shift invariance of a block Hankel matrix.

    G(u) = constant + sum_m R_m / (u - p_m),        u = 0 at infinite frequency.

With w_k = 1 / prod_j (u_k - u_j), the sum of w_k P(u_k) G(u_k) over the K samples is, for every
polynomial P of degree below K - 1, a sum over the poles alone. So the blocks

    H_ab = sum_k w_k P_a(u_k) P_b(u_k) G(u_k)

form a matrix whose rank is the number of rank-one poles. The P_a are orthonormal under the weights
|w_k| sigma_k, which turns the errors into singular values of order one: the rank is read off there.
Multiplying P_b by u acts on the leading singular vectors as a matrix whose eigenvalues are the
poles. The residues then follow by linear least squares.
"""

from dataclasses import dataclass

import numpy as np
import scipy  # which loads each of its packages on first use

from ..._records.arrays import Array, abs2
from .polynomials import orthonormal

_SHARED_NOISE = 0.6  # times n + 1: about the largest singular value that noise gives
_RANK_ONE_NOISE = 2.0  # the same, times sqrt(n)
_WORK = 64  # LAPACK's block size, at most


@dataclass(frozen=True, eq=False)
class Realisation:
    """R_m is the outer product of left[m] and right[m], reshaped to (n, n)."""

    poles: Array  # (r,)
    left: Array  # (r, n), or (r, n^2) for residues of full rank
    right: Array  # (r, n), or (r, 1)
    constant: Array  # (n, n)
    vanishes: bool  # at u = 0

    def __call__(self, u: Array) -> Array:
        """(U, n, n)"""
        residues = (self.left[:, :, None] * self.right[:, None]).reshape(len(self.poles), -1)
        values = _fractions(u, self.poles, self.vanishes) @ residues
        return values.reshape(-1, *self.constant.shape) + self.constant


def realise(u: Array, g: Array, sigma: Array, vanishes: bool, shared: bool) -> Realisation:
    """The fit to g (K, n, n) at the real u (K,), with all the poles that show above the noise.

    `shared` poles have residues of any rank: the matrix is then taken as one column of n^2
    elements.
    """
    count, n = g.shape[:2]
    scaled = (g.reshape(count, -1, 1) if shared else g) / sigma[:, None, None]
    noise = _SHARED_NOISE * (n + 1) if shared else _RANK_ONE_NOISE * np.sqrt(n)
    if vanishes:
        padded = np.concatenate([scaled, 0 * scaled[:1]])
        poles, right = _poles(np.append(u, 0), padded, np.append(sigma, sigma.min() / 10), noise)
    else:
        poles, right = _poles(u, scaled, sigma, noise)
    rank, width = right.shape
    design = np.zeros((count, width, rank + width * (not vanishes)), complex)
    design[:, :, :rank] = (_fractions(u, poles, vanishes) / sigma[:, None])[:, None] * right.T
    if not vanishes:
        design[:, :, rank:] = np.eye(width) / sigma[:, None, None]
    columns = scaled.swapaxes(1, 2).reshape(count * width, -1)
    found = _least_squares(design.reshape(count * width, -1), columns)
    constant = np.zeros((n, n)) if vanishes else found[rank:].T.reshape(n, n)
    return Realisation(poles, found[:rank], right, constant, vanishes)


def _fractions(u: Array, poles: Array, vanishes: bool) -> Array:
    """(U, r) a function for each pole. Beside a constant, it must not resemble one for any pole."""
    return (u[:, None] if vanishes else 1 + u[:, None] * poles.conj()) / (u[:, None] - poles)


def _least_squares(matrix: Array, columns: Array) -> Array:
    """By QR alone: a cut on the singular values would lose digits that the data have."""
    work = _WORK * (matrix.shape[1] + columns.shape[1])
    _, solution, failed = scipy.linalg.lapack.zgels(matrix, columns, lwork=work)
    if failed:
        raise np.linalg.LinAlgError("singular")
    return solution[: matrix.shape[1]].copy()


def _poles(u: Array, scaled: Array, sigma: Array, noise: float) -> tuple[Array, Array]:
    """The poles (r,) of g, and the right factors (r, width) of its residues.

    `scaled` (K, height, width) is g over sigma.
    """
    count, height, width = scaled.shape
    basis = orthonormal(u, sigma, count // 2 + 1, barycentric=True)
    rows, columns = count - len(basis), len(basis)
    signs = 1 - 2 * (u.argsort().argsort() % 2)  # of w_k
    flat = scaled.reshape(count, -1) * signs[:, None]
    if width == 1 and height > count:  # no more than K of the elements are independent
        flat, height = np.ascontiguousarray(np.asarray(np.linalg.qr(flat.T, mode="r")).T), count
    blocks = ((basis[:rows, None] * basis).reshape(-1, count) @ flat.view(float)).view(complex)
    hankel = blocks.reshape(rows, columns, height, width).swapaxes(1, 2).reshape(rows * height, -1)
    _, values, vectors = np.linalg.svd(hankel, full_matrices=False)
    rank = min(max(int(np.sum(values > noise)), 1), (columns - 1) * width)
    leading = vectors[:rank].reshape(rank, columns, width)
    shifted = (basis[:-1] * u) @ basis.T @ leading
    shift = _least_squares(leading[:, :-1].reshape(rank, -1).T, shifted.reshape(rank, -1).T).T
    if width == 1:
        return np.linalg.eigvals(shift), np.ones((rank, 1))
    poles, modes = np.linalg.eig(shift)
    factors = np.linalg.solve(modes, vectors[:rank]).reshape(leading.shape)
    sizes = abs2(factors).sum(axis=2)
    right = factors[np.arange(rank), sizes.argmax(axis=1)]
    return poles, right / np.sqrt(sizes.max(axis=1, keepdims=True))
