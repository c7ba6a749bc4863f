"""Seeded matrix-valued functions in closed form, and the grids that they are sampled on.

G(z) = static + integral of A(w) / (z - w) dw, with A >= 0. Each maps z (Z,) to (Z, n, n).
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.special import wofz

BETA, ETA = 60.0, 0.05
OMEGA = np.linspace(-6, 6, 601)
NOISES = (0.0, 1e-10, 1e-7, 1e-4)


def indices(count=40, last=2000):
    """`count` Matsubara indices from 0 to `last`: consecutive at first, then geometric."""
    for size in range(count, 10 * count):
        found = np.unique(np.rint(np.geomspace(1, last + 1, size)).astype(int)) - 1
        if len(found) >= count:
            return found
    raise ValueError("too many indices for that range")


def fermionic(beta=BETA, count=40):
    return (2 * indices(count) + 1) * np.pi / beta


def noisy(values, sigma, seed):
    """Independent noise of rms modulus `sigma` on each number; real noise on real data."""
    draw = np.random.default_rng([seed, 99]).normal(size=(2, *np.shape(values)))
    if np.isrealobj(values):
        return values + sigma * draw[0]
    return values + sigma * (draw[0] + 1j * draw[1]) / np.sqrt(2)


def mean(values):
    """Geometric."""
    return np.exp(np.log(values).mean())


def gaussian(z, centre, width):
    """int N(w; centre, width) / (z - w) dw."""
    return -1j * np.sqrt(np.pi / 2) / width * wofz((z - centre) / (np.sqrt(2) * width))


def dagger(a):
    return a.conj().swapaxes(-1, -2)


def spectral(g):
    return 1j * (g - dagger(g)) / (2 * np.pi)


def matrix_error(g, exact, omega=OMEGA):
    """L1 over omega of the Frobenius norm of the error in A, over n."""
    gap = np.linalg.norm(spectral(g - exact), axis=(-2, -1))
    return np.trapezoid(gap, omega) / g.shape[-1]


def least_eigenvalue(g):
    return np.linalg.eigvalsh(spectral(g)).min()


def dyson(z, h0, sigma):
    return np.linalg.inv(z[:, None, None] * np.eye(len(h0)) - h0 - sigma)


def unitary(n, rng):
    q, r = np.linalg.qr(_complex(rng, n, n))
    return q * (np.diag(r) / np.abs(np.diag(r)))


@dataclass(frozen=True)
class Matrix:
    at: Callable
    static: np.ndarray | None = None  # of a self-energy; `at` includes it
    h0: np.ndarray | None = None  # for Dyson's equation with that self-energy

    def __call__(self, z):
        return self.at(np.asarray(z, complex))


def _complex(rng, *shape):
    return (rng.normal(size=shape) + 1j * rng.normal(size=shape)) / np.sqrt(2)


def _hermitian(rng, n, size):
    a = _complex(rng, n, n)
    return size * (a + dagger(a)) / np.sqrt(2 * n)


def _bath(rng, n, centres, widths, weight):
    """Rank-one Gaussians, each with its own direction, so that no basis makes it diagonal."""
    v = _complex(rng, len(centres), n)
    v *= np.sqrt(weight * n) / np.linalg.norm(v)
    return lambda z: np.einsum("zk,ki,kj->zij", gaussian(z[:, None], centres, widths), v, v.conj())


def hybridised(n, seed):
    """A complex Hermitian H0 in a bath of 3n Gaussians."""
    rng = np.random.default_rng([1, n, seed])
    h0 = _hermitian(rng, n, 0.7)
    bath = _bath(rng, n, rng.uniform(-2, 2, 3 * n), rng.uniform(0.5, 1.0, 3 * n), 1.0)
    return Matrix(lambda z: dyson(z, h0, bath(z)))


def poles(n, seed):
    """2n + 1 rank-one poles whose weights sum to 1. That count is no multiple of n on purpose."""
    rng = np.random.default_rng([2, n, seed])
    count = 2 * n + 1
    levels = rng.uniform(0.3, 3.0, count) * (-1) ** np.arange(count)
    v = unitary(count, rng)[:, :n]
    return Matrix(lambda z: np.einsum("zk,ki,kj->zij", 1 / (z[:, None] - levels), v, v.conj()))


def gapped(n, seed):
    """Like GW for an insulator: n sharp quasiparticles, and satellites beyond them."""
    rng = np.random.default_rng([3, n, seed])
    u, levels = unitary(n, rng), rng.uniform(0.5, 2.0, n) * (-1) ** np.arange(n)
    centres = rng.uniform(2.8, 3.8, 3 * n) * (-1) ** np.arange(3 * n)
    bath = _bath(rng, n, centres, rng.uniform(0.25, 0.4, 3 * n), 1.0)
    return Matrix(lambda z: dyson(z, (u * levels) @ dagger(u), bath(z)))


def nambu(n, seed):
    """Local BCS function of a Gaussian band off half filling, with a complex gap. n must be 2."""
    assert n == 2
    rng = np.random.default_rng([4, n, seed])
    gap = rng.uniform(0.2, 0.6) * np.exp(2j * np.pi * rng.uniform())
    centre, width = rng.uniform(-0.5, 0.5), rng.uniform(0.8, 1.3)

    def at(z):
        s = 1j * np.sqrt(abs(gap) ** 2 - z**2)
        up, down = gaussian(s, centre, width), gaussian(s, -centre, width)
        even, odd = (up + down) / (2 * s), (up - down) / 2
        rows = [[z * even + odd, gap * even], [np.conj(gap) * even, z * even - odd]]
        return np.moveaxis(np.array(rows), -1, 0)

    return Matrix(at)


def self_energy(n, seed):
    """A static Hermitian part and two Hubbard-like bands of 3n Gaussians in all."""
    rng = np.random.default_rng([5, n, seed])
    static, h0 = _hermitian(rng, n, 0.5) + np.eye(n), _hermitian(rng, n, 0.6) - np.eye(n)
    centres = rng.uniform(1.2, 2.5, 3 * n) * (-1) ** np.arange(3 * n)
    bath = _bath(rng, n, centres, rng.uniform(0.5, 0.9, 3 * n), 1.5)
    return Matrix(lambda z: static + bath(z), static, h0)


def mixture(n, seed):
    """Three Gaussians with full-rank weights that sum to 1: all elements share their shapes."""
    rng = np.random.default_rng([6, n, seed])
    centres, widths = np.array([-2, 0, 2]) + rng.uniform(-0.4, 0.4, 3), rng.uniform(0.3, 0.8, 3)
    v = unitary(3 * n, rng)[:n].reshape(n, 3, n)
    weights = np.einsum("ika,jka->kij", v, v.conj())
    return Matrix(lambda z: np.tensordot(gaussian(z[:, None], centres, widths), weights, 1))


MATRICES = {f.__name__: f for f in (hybridised, mixture, poles, gapped, nambu, self_energy)}

BARS = {
    "hybridised": (5e-6, 4e-4, 5e-3, 0.07),
    "mixture": (5e-4, 8e-3, 0.05, 0.2),
    "poles": (1e-11, 3e-7, 3e-4, 0.4),
    "gapped": (0.01, 0.07, 0.13, 0.4),
    "nambu": (2e-3, 8e-3, 0.04, 0.2),
    "self_energy": (1e-4, 4e-3, 0.02, 0.2),
}
"""The largest `matrix_error` that is accepted, at each of the NOISES."""
