"""Model Green's functions in closed form, valid anywhere in the upper half-plane."""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np
from scipy.special import wofz

from .._records.arrays import Array


def gaussians(z: Array, peaks: Sequence[tuple[float, float, float]]) -> Array:
    """G of a mixture of Gaussians, each given as (weight, centre, sigma)."""
    terms = [w / s * wofz((z - c) / (np.sqrt(2) * s)) for w, c, s in peaks]
    return -1j * np.sqrt(np.pi / 2) * np.sum(terms, axis=0)


def poles(z: Array, peaks: Sequence[tuple[float, complex]]) -> Array:
    """G = sum of weight / (z - position). A position below the real axis is a Lorentzian."""
    return np.sum([weight / (z - position) for weight, position in peaks], axis=0)


def semicircle(z: Array, centre: float, half_width: float) -> Array:
    """G of a semicircular band of unit weight."""
    x = z - centre
    return 2 / (x + np.sqrt(x - half_width) * np.sqrt(x + half_width))


def band(z: Array, k: Array) -> Array:
    """(K, Z) G = 1 / (z + 4 cos k - 2 B(z)): a quasiparticle band with two satellites."""
    bath = gaussians(z, [(0.5, -2.5, 0.9), (0.5, 2.5, 0.9)])
    return 1 / (z + 4 * np.cos(k)[:, None] - 2 * bath)


def rice_mele(z: Array, k: Array) -> Array:
    """(K, 2, 2, Z) G of a chain with two sites in its cell, in a bath that couples them too."""
    hopping = 1.0 + 0.6 * np.exp(1j * k)[:, None]
    lower, upper = gaussians(z, [(0.5, -1.5, 0.9)]), gaussians(z, [(0.5, 1.5, 0.9)])
    a, d = z - 0.5 - lower - upper, z + 0.5 - lower - upper
    b, c = hopping + 0.5j * (upper - lower), hopping.conj() - 0.5j * (upper - lower)
    adjugate = np.reshape(np.broadcast_arrays(d, b, c, a), (2, 2, len(k), len(z)))
    return np.moveaxis(adjugate / (a * d - b * c), 2, 0)


def nambu(z: Array, gap: float = 0.4) -> Array:
    """(2, 2, Z) the local Nambu function of a BCS superconductor with a half-filled Gaussian band.

    It is the average of (z - e tau_3 - gap tau_1)^-1 over the band's energies e.
    """
    energy = 1j * np.sqrt(gap**2 - z**2)
    common = gaussians(energy, [(1.0, 0.0, 1.0)]) / energy
    return np.array([[z * common, gap * common], [gap * common, z * common]])


def susceptibility(z: Array) -> Array:
    """chi of a relaxation at the rate 0.3, and of a mode at 2 that a continuum damps."""
    mode = 4 / (4 - z**2 + 0.8 * z * gaussians(z, [(1.0, 0.0, 1.8)]))
    return 0.4 * 0.3 / (0.3 - 1j * z) + 0.6 * mode


def impurity_self_energy(z: Array) -> Array:
    """(2, Z) Sigma of a paramagnetic metal, once for each spin: a static part and two peaks."""
    return np.tile(1.5 + gaussians(z, [(1.6, -1.6, 0.5), (2.4, 2.2, 0.7)]), (2, 1))


def dyson_gain(z: Array) -> Array:
    """(2, Z) |d Sigma / d G| = 1 / |G|^2 for that impurity, on a band of half width 2."""
    return np.abs(semicircle(z + 1.5 - impurity_self_energy(z), 0.0, 2.0)) ** -2


PAPER_MODELS: dict[str, Callable[[Array], Array]] = {
    "delta": partial(poles, peaks=[(0.3, 1.0), (0.5, -3.0), (0.2, 4.5)]),
    "gaussian": partial(gaussians, peaks=[(1.0, 0.0, 1.0)]),
    "lorentzian": partial(poles, peaks=[(1.0, -1j)]),
    "two-peak": partial(gaussians, peaks=[(0.8, -1.0, 1.0), (0.2, 3.0, 0.7)]),
    "kondo": partial(gaussians, peaks=[(0.45, -2.5, 0.7), (0.1, 0.0, 0.1), (0.45, 2.5, 0.7)]),
    "hubbard": partial(gaussians, peaks=[(0.5, -1.9, 0.5), (0.5, 1.9, 0.5)]),
    "large-gap": partial(gaussians, peaks=[(0.5, -3.0, 0.7), (0.5, 3.0, 0.7)]),
}
"""The models of Nogaki, Fei, Gull and Shinaoka, "Nevanlinna.jl"."""


def sparse_frequencies(beta: float, count: int = 52, highest: float = 1e4) -> Array:
    """`count` fermionic frequencies: every one at first, then thinning out to index `highest`.

    Like a sparse-sampling grid, the spacing is geometric in the middle and widens at the end.
    """
    t = np.arange(count) / count
    bent = t + 0.035 * t / (1.0 + 1.0 / count - t) ** 0.75
    index = np.rint(4 * (highest / 4 + 1) ** (bent / bent[-1]) - 4)
    steps = np.arange(count)
    index = np.maximum.accumulate(index - steps) + steps
    return (2 * index + 1) * np.pi / beta
