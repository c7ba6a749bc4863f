"""Rational fits of a matrix, by the shift invariance of a block Hankel matrix.

    G(u) = constant + sum_m R_m u / (u - p_m),        u = 0 at infinite frequency.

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
from scipy.linalg import lstsq

from ..._records.arrays import Array, abs2
from .polynomials import orthonormal

_CLEARLY = 1.5  # times the largest singular value of the noise


@dataclass(frozen=True, eq=False)
class Samples:
    """A matrix at K points u, real or complex, with the basis of its Hankel matrix."""

    u: Array
    g: Array  # (K, n, n)
    sigma: Array  # (K,)
    vanishes: bool  # at u = 0
    polynomials: Array  # (K // 2 + 1, K) sqrt(|w_k| sigma_k) P_a(u_k)
    phase: Array  # (K,) of w_k


@dataclass(frozen=True, eq=False)
class Realisation:
    """R_m is the outer product of left[m] and right[m], reshaped to (n, n)."""

    poles: Array  # (r,)
    left: Array  # (r, n), or (r, n^2) for residues of full rank
    right: Array  # (r, n), or (r, 1)
    constant: Array  # (n, n)

    @property
    def parameters(self) -> int:
        """How many complex numbers the poles and residues take."""
        return self.left.size + self.right.size

    def __call__(self, u: Array) -> Array:
        """(U, n, n)"""
        residues = (self.left[:, :, None] * self.right[:, None]).reshape(len(self.poles), -1)
        values = (u[:, None] / (u[:, None] - self.poles)) @ residues
        return values.reshape(-1, *self.constant.shape) + self.constant


def samples(u: Array, g: Array, sigma: Array, vanishes: bool) -> Samples:
    if vanishes:
        u, sigma = np.append(u, 0), np.append(sigma, sigma.min() / 10)
        g = np.concatenate([g, 0 * g[:1]])
    gaps = u[:, None] - u + np.eye(len(u))
    sizes = np.abs(gaps)
    logs = np.log(sigma) - np.log(sizes).sum(axis=1)
    basis = orthonormal(u, np.exp((logs - logs.max()) / 2), len(u) // 2 + 1)
    return Samples(u, g, sigma, vanishes, basis, (sizes / gaps).prod(axis=1))


def realise(data: Samples, shared: bool) -> Realisation:
    """The fit with as many poles as there are singular values above the noise's.

    `shared` poles have residues of any rank: the matrix is then taken as one column of n^2
    elements.
    """
    count, n = data.g.shape[:2]
    g = data.g.reshape(count, -1, 1) if shared else data.g
    noise = 0.7 * (n + 1) if shared else 1.4 * np.sqrt(n)  # about its largest singular value
    poles, right = _poles(data, g, _CLEARLY * noise)
    width = g.shape[2]
    design = (data.u[:, None] / (data.u[:, None] - poles))[:, None] * right.T
    if not data.vanishes:
        design = np.dstack([design, np.broadcast_to(np.eye(width), (count, width, width))])
    weight = 1 / data.sigma[:, None, None]
    q, r = np.linalg.qr((weight * design).reshape(count * width, -1))
    found = np.linalg.solve(r, q.conj().T @ (weight * g.swapaxes(1, 2)).reshape(len(q), -1))
    constant = np.zeros((n, n)) if data.vanishes else found[len(poles) :].T.reshape(n, n)
    return Realisation(poles, found[: len(poles)], right, constant)


def _poles(data: Samples, g: Array, noise: float) -> tuple[Array, Array]:
    """The poles (r,) of g (K, height, width), and the right factors (r, width) of its residues."""
    basis, (count, height, width) = data.polynomials, g.shape
    rows, columns = count - len(basis), len(basis)
    scaled = g.reshape(count, -1) * (data.phase / data.sigma)[:, None]
    if width == 1 and height > count:  # no more than K of the elements are independent
        scaled, height = np.asarray(np.linalg.qr(scaled.T, mode="r")).T, count
    blocks = (basis[:rows, None] * basis).reshape(-1, count) @ scaled
    hankel = blocks.reshape(rows, columns, height, width).swapaxes(1, 2).reshape(rows * height, -1)
    _, values, vectors = np.linalg.svd(hankel, full_matrices=False)
    rank = min(max(int(np.sum(values > noise)), 1), (columns - 1) * width)
    leading = vectors[:rank].reshape(rank, columns, width)
    shifted = (basis[:-1] * data.u) @ basis.conj().T @ leading
    before, after = leading[:, :-1].reshape(rank, -1), shifted.reshape(rank, -1)
    shift = lstsq(before.T, after.T, lapack_driver="gelsy", check_finite=False)[0].T
    poles, modes = np.linalg.eig(shift)
    if width == 1:
        return poles, np.ones((rank, 1))
    factors = np.linalg.solve(modes, vectors[:rank]).reshape(leading.shape)
    sizes = abs2(factors).sum(axis=2)
    right = factors[np.arange(rank), sizes.argmax(axis=1)]
    return poles, right / np.sqrt(sizes.max(axis=1, keepdims=True))
