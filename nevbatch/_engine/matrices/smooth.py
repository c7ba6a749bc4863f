"""A smooth spectral matrix, which noisy data of broad spectra determine better than poles.

    A(x) = s(x) Y(x),      Y a Hermitian Gaussian process with a correlation length l.

The envelope s is the smeared trace of the previous estimate. Given s, the posterior mean is linear
in the data and the same for all elements, whose joint evidence chooses l and the size of Y.

The fit cannot follow sharp peaks. So it counts only as far as the rational fits leave room for it:
with d its distance from their median and r their spread, its share is 1 / (1 + (d / r)^4).
"""

from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from ..._records.arrays import Array, abs2
from ..smoothing.members.bumps import FINEST, Bumps
from .consensus import Median
from .members import Members
from .nodes import Nodes, adjoint

_BUMPS = Bumps(48, 0.0, 0.85, 3.4)
_LENGTHS = (2.5, 7.0)  # l, in bumps
_SMEARING = 1.25  # the width, in bumps, of the Gaussian that smears the envelope
_EMPTY = 1e-3  # added to the envelope, over its height
_SIZES = np.geomspace(0.04, 4, 12)[:, None]  # of Y
_ROUNDS = 3
_NEGLIGIBLE = 0.03  # share


@dataclass(frozen=True, eq=False)
class PoleSum:
    poles: Array  # (P,)
    residues: Array  # (P, n, n)
    static: Array  # (n, n)

    def __call__(self, z: Array) -> Array:
        """(Z, n, n)"""
        return np.tensordot(1 / (z[:, None] - self.poles), self.residues, 1) + self.static


def probes(scale: float) -> tuple[Array, Array]:
    """A point (J,) a little above each bump, and the width (J,) that it stands for."""
    return scale * (_BUMPS.middles + 1j * _BUMPS.widths / 2), scale * _BUMPS.widths


def with_smooth_fit(members: Members, nodes: Nodes, probed: Median) -> Members:
    """The same members, `probed` at the `probes`, and the smooth fit where it has a share."""
    if nodes.sigma.max() < FINEST * np.abs(nodes.g).max():
        return members
    (z, widths), centre = probes(nodes.scale), probed.centre
    fit = _fit(nodes, -np.trace(centre, axis1=1, axis2=2).imag * widths / (np.pi * len(centre[0])))
    gaps = np.concatenate([probed.values, fit(z)[None]]) - centre
    distances = widths * np.linalg.norm(gaps - adjoint(gaps), axis=(2, 3))
    share = 1 / (1 + (distances[-1].sum() / (probed.weights.T * distances[:-1]).sum()) ** 4)
    if not share > _NEGLIGIBLE:
        return members
    static = members.static + share * (fit.static - members.static)
    return replace(members, smooth=fit, share=float(share), static=static)


def _fit(nodes: Nodes, envelope: Array) -> PoleSum:
    """`envelope` (J,) is an earlier estimate of each bump's weight, for one orbital."""
    poles, n = nodes.scale * _BUMPS.poles, nodes.g.shape[1]
    kernel = 1 / (1j * nodes.w[:, None] - poles) @ _BUMPS.residues.T / nodes.sigma[:, None]
    g = nodes.g / nodes.sigma[:, None, None]
    parts = np.concatenate([g + adjoint(g), 1j * (adjoint(g) - g)]).reshape(2 * len(g), -1)
    # A Hermitian matrix is the sum of its real and imaginary parts, in as many real numbers.
    design, data = np.vstack([kernel.real, kernel.imag]), (parts.real + parts.imag) / 2
    if not nodes.vanishes:
        constant = np.append(1 / nodes.sigma, 0 * nodes.sigma) / np.linalg.norm(1 / nodes.sigma)
        design, data = (x - np.outer(constant, constant @ x) for x in (design, data))
    for _ in range(_ROUNDS):
        density = _correlation(_SMEARING) @ (np.maximum(envelope, 0) / _BUMPS.widths)
        density /= _correlation(_SMEARING).sum(axis=1)
        heights = _posterior(design, data, (density + _EMPTY * density.max()) * _BUMPS.widths)
        envelope = heights[:, :: n + 1].mean(axis=1)
    heights = heights.reshape(-1, n, n)
    hermitian = (0.5 + 0.5j) * heights + (0.5 - 0.5j) * heights.swapaxes(1, 2)
    fit = PoleSum(poles, np.tensordot(_BUMPS.residues.T, hermitian, 1), np.zeros((n, n)))
    if nodes.vanishes:
        return fit
    return replace(fit, static=nodes.hermitian_mean(nodes.g - fit(1j * nodes.w)))


def _posterior(design: Array, data: Array, envelope: Array) -> Array:
    """(J, n^2) the mean of the heights, for data (R, n^2) whose errors have the variance 1 / 2."""
    costs, means = [], []
    for length in _LENGTHS:
        prior = envelope[:, None] * _root(length)
        left, values, right = np.linalg.svd(design @ prior, full_matrices=False)
        shown = left.T @ data
        variances = 1 + 2 * (_SIZES * values) ** 2
        cost = (np.log(variances) + 2 * abs2(shown).mean(axis=1) / variances).sum(axis=1)
        best = cost.argmin()
        costs.append(cost[best] + 2 * abs2(data - left @ shown).mean(axis=1).sum())
        gains = 2 * _SIZES[best] ** 2 * values / variances[best]
        means.append(prior @ right.T @ (gains[:, None] * shown))
    odds = np.exp((min(costs) - np.array(costs)) / 2)
    return np.tensordot(odds / odds.sum(), np.array(means), 1)


@cache
def _correlation(length: float) -> Array:
    places = np.arange(len(_BUMPS.middles))
    return np.exp(-(((places[:, None] - places) / length) ** 2) / 2)


@cache
def _root(length: float) -> Array:
    """(J, R) L, such that L L^T is the correlation matrix."""
    values, vectors = np.linalg.eigh(_correlation(length))
    kept = values > 1e-12 * values[-1]
    return vectors[:, kept] * np.sqrt(values[kept])
