"""Surveys noisy or flawed data by the closest causal function."""

from dataclasses import replace

import numpy as np

from ..._records.arrays import Array, abs2, take
from .finding import Finding, energy_scale, probes
from .negative import negative_share
from .noise import CORRELATED, SMOOTH, SYSTEMATIC, Noise, correlation, find_noise
from .observed import Observed
from .positive import ACCURACY, Basis, basis_on
from .support import find_support, without_background
from .tail import Tail, beyond_the_peak

_NEIGHBOURS = 12  # nodes on each side over which a correlation is measured
_MOST_CORRELATED = 0.75  # more cannot be told from so few
_FEWEST = 6  # nodes on which the distance from a causal function is measured
_WEIGHT_PER_MISFIT = 3.0  # negative weight counts as a misfit of a third of its share


def survey_noisy(data: Observed) -> Finding:
    """A background is allowed for at first. Where it is no small drift, it counts as error."""
    basis = basis_on(data.wn)
    found, sound = _survey(basis, data)
    if len(rows := np.flatnonzero(~sound)):
        plain = replace(basis, allowed=without_background(basis, data.has_constant))
        found.adopt(rows, _survey(plain, take(data, rows))[0])
    return found


def _survey(basis: Basis, data: Observed) -> tuple[Finding, Array]:
    f, largest = data.f, np.abs(data.f).max(axis=1, keepdims=True)
    data = replace(data, known=np.maximum(data.known, ACCURACY * largest))
    noise, least = find_noise(basis, data), data.known**2
    tail = Tail(noise, data.gain, data.may_cut)
    variance, n_trusted = _as_independent(noise), tail.start_if_wrong(f, least)
    ignored = np.arange(f.shape[1]) >= n_trusted[:, None]
    weightless = np.maximum(variance, ignored * 100 * largest**2)
    support = find_support(basis, f, weightless, noise.fit, data.has_constant)
    n_trusted = np.minimum(n_trusted, tail.start_if_needless(support.fit.freedom))

    w, weight = probes(basis.wn), support.weights.sum(axis=1)
    risen = (support.weights[:, None] @ (w**2 / (w**2 + basis.x[:, None] ** 2)))[:, 0]
    scale = energy_scale(w, risen / weight[:, None])
    spectral = f - support.fit.residual - support.constant[:, None] - support.drift
    distance, acausal = _distance(spectral, noise.fit.residual, least, noise.outliers)
    smooth = np.count_nonzero(~noise.outliers & (variance > noise.variance), axis=1) > 0
    trusted = np.where(noise.outliers | ignored, np.inf, variance) / data.unit**2
    distance = np.maximum(distance, _noise_share(spectral / data.unit, trusted, smooth))
    if len(rows := np.flatnonzero(smooth)):
        least = np.where(noise.outliers, variance, least)
        negative = negative_share(basis, f[rows], least[rows], weight[rows])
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
    """(B,) the mean misfit over f where f is large, and the same if it is smooth and widespread."""
    large = ~beyond_the_peak(f) | (np.arange(f.shape[1]) < _FEWEST)
    counted = large & ~outliers
    unexplained = np.maximum(np.abs(residual) - np.sqrt(known), 0)
    misfit = unexplained * (counted.sum(axis=1) / (counted * np.abs(f)).sum(axis=1))[:, None]
    mean = (counted * misfit).sum(axis=1) / counted.sum(axis=1)
    middle = counted.sum(axis=1, keepdims=True) // 2
    median = np.take_along_axis(np.sort(np.where(counted, misfit, np.inf)), middle, axis=1)[:, 0]
    smooth = correlation(residual / np.abs(residual), counted) > SMOOTH
    smooth &= (counted * (abs2(residual) - SYSTEMATIC**2 * known)).sum(axis=1) > 0
    return mean, np.where(smooth, np.minimum(mean, 3 * median), 0)


def _noise_share(f: Array, variance: Array, smooth: Array) -> Array:
    """(B,) the rms error over f, weighted by the inverse variance but no more than the lowest node.

    Unless the error is `smooth` (B,), the weights count twice: a noisy tail then adds nothing.
    """
    lowest = np.take_along_axis(variance, (variance < np.inf).argmax(axis=1)[:, None], axis=1)
    weights = np.minimum(lowest / variance, 1)
    twice = np.where(smooth[:, None], 1, weights)
    errors = twice * np.minimum(lowest, variance) * (weights > 0)
    return np.sqrt(errors.sum(axis=1) / (twice * weights * abs2(f)).sum(axis=1))


def _as_independent(noise: Noise) -> Array:
    """(B, K) the variance with which correlated errors may pass for independent ones.

    With a correlation r between neighbours, (1 + r) / (1 - r) nodes say as much as one. The
    factor counts twice: the fit has taken up a like share of such an error where it shows.
    """
    kept, nodes = ~noise.outliers, np.arange(noise.outliers.shape[1])
    scores = kept * noise.scores
    products = (scores[:, 1:] * scores[:, :-1].conj()).real
    products = (np.pad(products, ((0, 0), (0, 1))) + np.pad(products, ((0, 0), (1, 0)))) / 2
    window = np.maximum(1 - np.abs(nodes - nodes[:, None]) / _NEIGHBOURS, 0)
    stacked = np.stack([products, abs2(scores), kept * noise.fit.freedom], axis=1)
    products, squares, freedom = (stacked @ window).transpose(1, 0, 2)
    r = np.clip(np.nan_to_num(products / squares), 0, _MOST_CORRELATED)
    size = np.minimum(squares / np.maximum(freedom, 1), 1)
    factor = size * ((1 + r) / (1 - r)) ** 2
    whole = np.minimum(correlation(scores, kept), _MOST_CORRELATED)[:, None]
    factor = np.where(whole > CORRELATED, np.maximum(factor, size * (1 + whole) / (1 - whole)), 1)
    return np.maximum(noise.variance * np.maximum(factor, 1), ~kept * 30 * abs2(noise.fit.residual))
