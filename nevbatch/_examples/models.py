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
