"""Surveys noisy or flawed data by the closest causal function."""

from dataclasses import replace

import numpy as np

from ..._records.arrays import Array, abs2
from .finding import Finding, energy_scale, probes
from .noise import Noise, correlation, find_noise
from .positive import ACCURACY, Basis, basis_on
from .support import find_support, without_background

_CORRELATED = 0.25  # between neighbouring residuals: white noise on 40 nodes stays below it
_SMOOTH = 0.5  # the like, for the few nodes of a part of the data
_FAULTY = 30.0  # factor by which a tail's error must exceed that of the lowest nodes
_SYSTEMATIC = 3.0  # factor by which an error must exceed the known one
_GROSS = 0.1  # of Im f: a smooth error, from which on nothing is trusted
_FEWEST = 6  # nodes on which the distance from a causal function is measured
_NEEDLESS = 0.25  # leverage of a whole tail, which then says nothing that the rest does not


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
    largest, nodes = np.abs(f).max(axis=1, keepdims=True), np.arange(f.shape[1])
    least = np.maximum(known, ACCURACY * largest) ** 2
    noise = find_noise(basis, f, least, gain**2)
    scores = noise.fit.residual / np.sqrt(noise.variance)
    level = np.where(noise.outliers, np.inf, noise.variance / gain**2)
    faulty = level > _FAULTY**2 * level.min(axis=1, keepdims=True)
    # A tail goes if it is smoothly wrong: by much, or where the fit has no need of it.
    rising = may_cut & (nodes > level.argmin(axis=1)[:, None])
    wrong = rising & (noise.variance > _SYSTEMATIC**2 * np.maximum(least, noise.variance[:, :1]))
    gross = noise.variance > (_GROSS * np.maximum.accumulate(np.abs(f.imag), axis=1)) ** 2
    first = _tail_start(scores, wrong & gross)
    variance = _as_independent(noise, scores, faulty)
    weightless = np.where(nodes < first[:, None], variance, np.maximum(variance, 100 * largest**2))
    support = find_support(basis, f, weightless, noise.fit, has_constant)
    leverage = np.cumsum((1 - support.fit.freedom)[:, ::-1], axis=1)[:, ::-1]
    needless = faulty & (leverage < _NEEDLESS)
    start = _tail_start(scores, rising & needless)[:, None]
    last = np.where(~needless & (nodes < start), nodes, -1).max(axis=1)  # the joint goes with it
    n_trusted = np.minimum(first, np.where(start[:, 0] < len(nodes), last + 1, len(nodes)))

    w, weight = probes(basis.wn), support.weights.sum(axis=1)
    risen = (support.weights[:, None] @ (w**2 / (w**2 + basis.x[:, None] ** 2)))[:, 0]
    spectral = f - support.constant[:, None] - support.drift
    distance, acausal = _distance(spectral, support.fit.residual, least, noise.outliers)
    found = Finding(
        sigma=np.sqrt(variance),
        model=f - support.fit.residual,
        outliers=noise.outliers,
        n_trusted=n_trusted,
        constant=support.constant,
        slope=support.slope,
        drift=support.drift,
        weight=weight,
        scale=energy_scale(w, risen / weight[:, None]),
        reach=support.reach,
        distance=distance,
        acausal=acausal,
    )
    return found, support.close


def _distance(f: Array, residual: Array, known: Array, outliers: Array) -> tuple[Array, Array]:
    """(B,) the mean misfit over f where f is large, and the like if it is smooth and widespread."""
    crowded = np.pad(outliers[:, 1:], ((0, 0), (0, 1))) | np.pad(outliers[:, :-1], ((0, 0), (1, 0)))
    size = np.abs(f - residual)
    fallen = np.logical_or.accumulate(size < 0.5 * np.maximum.accumulate(size, axis=1), axis=1)
    counted = (~fallen | (np.arange(f.shape[1]) < _FEWEST)) & (~outliers | crowded)
    misfit = np.abs(residual) * (counted.sum(axis=1) / (counted * np.abs(f)).sum(axis=1))[:, None]
    mean = (counted * misfit).sum(axis=1) / counted.sum(axis=1)
    middle = counted.sum(axis=1, keepdims=True) // 2
    median = np.take_along_axis(np.sort(np.where(counted, misfit, np.inf)), middle, axis=1)[:, 0]
    smooth = correlation(residual / np.abs(residual), counted) > _SMOOTH
    smooth &= (counted * (abs2(residual) - _SYSTEMATIC**2 * known)).sum(axis=1) > 0
    return mean, np.where(smooth, np.minimum(mean, 3 * median), 0)


def _as_independent(noise: Noise, scores: Array, faulty: Array) -> Array:
    """(B, K) the variance with which correlated errors may pass for independent ones.

    With a correlation r between neighbours, (1 + r) / (1 - r) nodes say as much as one. The
    factor counts twice, since the fit has taken up a like share of such an error. The `faulty`
    nodes are judged apart from the others.
    """
    variance = np.maximum(noise.variance, noise.outliers * _FAULTY * abs2(noise.fit.residual))
    for part in (~faulty, faulty & ~noise.outliers):
        r, freedom = correlation(scores, part), (part * noise.fit.freedom).sum(axis=1)
        chi2 = (part * abs2(scores)).sum(axis=1) / np.maximum(freedom, 1)
        factor = np.where(r > _CORRELATED, np.minimum(chi2, 1) * ((1 + r) / (1 - r)) ** 2, 1)
        variance = variance * np.where(part, np.maximum(factor, 1)[:, None], 1)
    return variance


def _tail_start(scores: Array, suspect: Array) -> Array:
    """(B,) the first of two `suspect` nodes in a row, if the misfit is smooth from there; or K."""
    count, starts = scores.shape[1], suspect[:, :-1] & suspect[:, 1:]
    first = np.column_stack([starts, np.ones(len(scores), bool)]).argmax(axis=1)
    tail = np.arange(count) >= first[:, None]
    return np.where(correlation(scores / np.abs(scores), tail) > _SMOOTH, first, count)
