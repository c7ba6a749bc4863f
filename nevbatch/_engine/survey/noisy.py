"""Surveys noisy or flawed data by the closest causal function."""

from dataclasses import replace

import numpy as np

from ..._records.arrays import Array, abs2
from .finding import Finding, energy_scale, probes
from .negative import negative_share
from .noise import CORRELATED, SMOOTH, SYSTEMATIC, Noise, correlation, find_noise
from .positive import ACCURACY, Basis, basis_on
from .support import find_support, without_background
from .tail import Tail, beyond_the_peak

_FEWEST = 6  # nodes on which the distance from a causal function is measured
_WEIGHT_PER_MISFIT = 3.0  # negative weight counts as a misfit of a third of its share


def survey_noisy(
    wn: Array, f: Array, known: Array, gain: Array, has_constant: bool, may_cut: bool
) -> Finding:
    """For f (B, K) whose error is at least `known`, and otherwise expected to follow `gain`.

    A background is allowed for at first. Where it is no small drift, it counts as error instead.
    """
    basis = basis_on(wn)
    found, sound = _survey(basis, f, known, gain, has_constant, may_cut)
    if len(rows := np.flatnonzero(~sound)):
        plain = replace(basis, allowed=without_background(basis, has_constant))
        found.adopt(
            rows, _survey(plain, f[rows], known[rows], gain[rows], has_constant, may_cut)[0]
        )
    return found


def _survey(
    basis: Basis, f: Array, known: Array, gain: Array, has_constant: bool, may_cut: bool
) -> tuple[Finding, Array]:
    largest = np.abs(f).max(axis=1, keepdims=True)
    least = np.maximum(known, ACCURACY * largest) ** 2
    noise = find_noise(basis, f, least, gain**2)
    tail = Tail(noise, gain, may_cut)
    variance, n_trusted = _as_independent(noise, tail.faulty), tail.start_if_wrong(f, least)
    ignored = np.arange(f.shape[1]) >= n_trusted[:, None]
    weightless = np.maximum(variance, ignored * 100 * largest**2)
    support = find_support(basis, f, weightless, noise.fit, has_constant)
    n_trusted = np.minimum(n_trusted, tail.start_if_needless(support.fit.freedom))

    w, weight = probes(basis.wn), support.weights.sum(axis=1)
    risen = (support.weights[:, None] @ (w**2 / (w**2 + basis.x[:, None] ** 2)))[:, 0]
    scale = energy_scale(w, risen / weight[:, None])
    spectral = f - support.constant[:, None] - support.drift
    distance, acausal = _distance(spectral, support.fit.residual, least, noise.outliers)
    if len(rows := np.flatnonzero((variance > noise.variance).any(axis=1))):
        negative = negative_share(basis, f[rows], least[rows], weight[rows], scale[rows])
        acausal[rows] = np.maximum(acausal[rows], negative / _WEIGHT_PER_MISFIT)
    found = Finding(
        sigma=np.sqrt(variance),
        model=f - support.fit.residual,
        outliers=noise.outliers,
        n_trusted=n_trusted,
        constant=support.constant,
        slope=support.slope,
        drift=support.drift,
        weight=weight,
        scale=scale,
        reach=support.reach,
        distance=distance,
        acausal=acausal,
    )
    return found, support.close


def _distance(f: Array, residual: Array, known: Array, outliers: Array) -> tuple[Array, Array]:
    """(B,) the mean misfit over f where f is large, and the like if it is smooth and widespread."""
    crowded = np.pad(outliers[:, 1:], ((0, 0), (0, 1))) | np.pad(outliers[:, :-1], ((0, 0), (1, 0)))
    large = ~beyond_the_peak(f - residual) | (np.arange(f.shape[1]) < _FEWEST)
    counted = large & (~outliers | crowded)
    misfit = np.abs(residual) * (counted.sum(axis=1) / (counted * np.abs(f)).sum(axis=1))[:, None]
    mean = (counted * misfit).sum(axis=1) / counted.sum(axis=1)
    middle = counted.sum(axis=1, keepdims=True) // 2
    median = np.take_along_axis(np.sort(np.where(counted, misfit, np.inf)), middle, axis=1)[:, 0]
    smooth = correlation(residual / np.abs(residual), counted) > SMOOTH
    smooth &= (counted * (abs2(residual) - SYSTEMATIC**2 * known)).sum(axis=1) > 0
    return mean, np.where(smooth, np.minimum(mean, 3 * median), 0)


def _as_independent(noise: Noise, faulty: Array) -> Array:
    """(B, K) the variance with which correlated errors may pass for independent ones.

    With a correlation r between neighbours, (1 + r) / (1 - r) nodes say as much as one. The
    factor counts twice, since the fit has taken up a like share of such an error. The `faulty`
    nodes are judged apart from the others.
    """
    variance = np.maximum(noise.variance, noise.outliers * 30 * abs2(noise.fit.residual))
    for part in (~faulty, faulty & ~noise.outliers):
        r, freedom = correlation(noise.scores, part), (part * noise.fit.freedom).sum(axis=1)
        chi2 = (part * abs2(noise.scores)).sum(axis=1) / np.maximum(freedom, 1)
        factor = np.where(r > CORRELATED, np.minimum(chi2, 1) * ((1 + r) / (1 - r)) ** 2, 1)
        variance = variance * np.where(part, np.maximum(factor, 1)[:, None], 1)
    return variance
