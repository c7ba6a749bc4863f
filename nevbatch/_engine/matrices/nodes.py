"""A matrix on as few imaginary frequencies as its noise allows.

Along the axis G is smooth in t = asinh(2 a / w), for an energy scale a. Its expansion in
orthonormal polynomials of t falls to a plateau, which is the noise of all n^2 elements. The terms
above the plateau are kept, as values at their Gauss points: averages, with independent errors.
"""

from dataclasses import dataclass, replace

import numpy as np

from ..._records.arrays import Array, abs2
from .polynomials import orthonormal

_MOST_TERMS = 64
_SIGNAL = 4.0  # times the plateau's power
_SPARE = 3  # terms kept past the last that shows a signal
_PLATEAU = 4  # terms, at least, from which the noise is measured
_UNEQUAL = 10.0  # ratio of the noise's power in two rows, which chance does not reach
_ABOVE_ROUNDING = 1e3
_ROUNDING = 4e-16  # of the matrix's norm, in each element


@dataclass(frozen=True, eq=False)
class Nodes:
    """One n x n matrix at K points i w."""

    w: Array  # (K,)
    g: Array  # (K, n, n)
    sigma: Array  # (K,) rms standard error of its elements
    scale: float  # about the rms frequency of its spectrum
    weight: float  # of that spectrum, for each orbital
    vanishes: bool  # at infinite frequency

    def chi2(self, values: Array) -> float:
        """The mean of |values - g|^2 / sigma^2."""
        return float((abs2(values - self.g).mean(axis=(1, 2)) / self.sigma**2).mean())

    def projected(self, basis: Array) -> "Nodes":
        """B^H G B, for the `basis` B (n, m)."""
        return replace(self, g=adjoint(basis) @ self.g @ basis)

    def hermitian_mean(self, values: Array) -> Array:
        """(n, n) the Hermitian constant that is closest to `values` (K, n, n)."""
        weights = self.sigma**-2
        mean = np.tensordot(weights / weights.sum(), values, 1)
        return (mean + adjoint(mean)) / 2


def adjoint(g: Array) -> Array:
    return g.conj().swapaxes(-1, -2)


def condense(data: Nodes, measure: bool = True) -> tuple[Nodes, float, Array | None]:
    """The averages, and what the plateau shows if told to `measure` it.

    That is the factor on sigma, and, if the orbitals differ much in their noise, a Hermitian S
    (n, n) such that the noise of S^-1 G S^-1 is the same in all elements.
    """
    w, g = data.w, data.g
    rounding = _ROUNDING * np.sqrt(abs2(g).sum(axis=(1, 2)))
    sigma = np.maximum(data.sigma, rounding)
    t = np.arcsinh(2 * data.scale / w)
    basis = orthonormal(t, 1 / sigma, min(len(w), _MOST_TERMS))
    terms = basis @ (g.reshape(len(w), -1) / sigma[:, None])
    power, level, sizes = abs2(terms).mean(axis=1), 1.0, None
    if measure and (start := _plateau(power)):
        least = (rounding / sigma).max()
        level = max(np.sqrt(power[start:].mean()), least)
        sizes = _noise_sizes(terms[start:].reshape(-1, *g.shape[1:]), least / level)
    count = np.flatnonzero(power > _SIGNAL * level**2).max(initial=0) + 1 + _SPARE
    if count >= len(w) - 2:
        return replace(data, sigma=level * sigma), level, sizes
    basis = basis[:count]
    points, vectors = np.linalg.eigh((basis * t) @ basis.T)
    error = 1 / (vectors[0] * np.linalg.norm(1 / sigma))
    values = ((vectors * error).T @ terms[:count]).reshape(-1, *g.shape[1:])
    w, error = 2 * data.scale / np.sinh(points[::-1]), level * np.abs(error[::-1])
    return replace(data, w=w, g=values[::-1], sigma=error), level, sizes


def _plateau(power: Array) -> int:
    """The first term that holds only noise; zero if even the last still fall."""
    length = max(_PLATEAU, len(power) // 7)
    last = power[-length:].mean()
    if len(power) < 3 * length or power[-2 * length : -length].mean() > _SIGNAL * last:
        return 0
    signal = np.flatnonzero(power[: -2 * length] > _SIGNAL * last).max(initial=0)
    return min(int(signal) + _SPARE, len(power) - 2 * length)


def _noise_sizes(noise: Array, rounding: float) -> Array | None:
    """S from samples (P, n, n) of the noise. No element is taken to be better than `rounding`."""
    covariance = (noise @ adjoint(noise) + adjoint(noise) @ noise).sum(axis=0)
    values, vectors = np.linalg.eigh(covariance)
    values = np.maximum(values / values[-1], _ABOVE_ROUNDING * rounding)
    if not values[0] * _UNEQUAL < values[-1]:
        return None
    return (vectors * np.sqrt(values)) @ adjoint(vectors)
