"""The error of each node, from what the closest causal function leaves over.

Whatever no positive spectrum explains is an error of the data, be it white, smooth or a replaced
tail. Its variance at node k is v_k = max(known_k, gain_k s_k), where log s_k is a random walk along
the frequency axis that may rise at will and fall no faster than 1 / w^2: a smooth tail after noisy
data is a model, and no better than the data that it was fitted to. The likeliest walk and the fit
are found in turn. The likelihood is the restricted one, which counts each residual by its freedom.
"""

from dataclasses import dataclass

import numpy as np

from ..._records.arrays import Array, abs2
from ..library import call
from .positive import Basis, PositiveFit, fit_positive

CORRELATED = 0.25
"""Between neighbouring residuals: white noise on 40 nodes stays below it."""

SMOOTH = 0.5
"""The like for their phases, on the few nodes of a part of the data."""

SYSTEMATIC = 3.0
"""Factor by which an error must exceed the known one to be of another kind."""

# Prices are in units of -log likelihood, so a price p accepts a chance event about once in e^p.
_STEP_PRICE = 2.5  # for a change of the variance by a factor e
_OUTLIER_PRICE = 12.0
_LOG_STEP = 0.5  # between the variances that are tried
_LEVELS = 200
_CLEARLY = 2.0  # factor by which a variance must exceed a known one to overrule it
_SUSPECT = 4.0  # variances, beyond which a node counts for less
_ROUNDS = 16
_FIRST_GUESS = 1e-4  # of the error, over the largest value
_LOW = 8  # nodes that can hide an outlier
_COLLAPSE = 10.0  # factor by which chi-squared falls without such a node
_LEAST_FREEDOM = 1e-6  # below which a residual is rounding


@dataclass(frozen=True, eq=False)
class Noise:
    """What the residuals say, each (B, K)."""

    variance: Array
    outliers: Array  # bool
    fit: PositiveFit

    @property
    def scores(self) -> Array:
        """The residuals over their errors."""
        return self.fit.residual / np.sqrt(self.variance)


def find_noise(basis: Basis, f: Array, known: Array, gain: Array) -> Noise:
    """The variance of f (B, K), which is at least `known`."""
    found = _alternate(basis, f, known, gain, np.zeros(f.shape, bool))
    hidden = _hidden_outliers(basis, f, found, gain)
    if len(rows := np.flatnonzero(hidden.any(axis=1))):
        again = _alternate(basis, f[rows], known[rows], gain[rows], hidden[rows])
        found.variance[rows], found.outliers[rows] = again.variance, again.outliers
        found.fit.adopt(rows, again.fit)
    return found


def _alternate(basis: Basis, f: Array, known: Array, gain: Array, out: Array) -> Noise:
    """Fit and walk in turn, with the nodes that are `out` taken for outliers from the start."""
    largest = abs2(f).max(axis=1, keepdims=True)
    walk = np.maximum(known, _FIRST_GUESS**2 * largest * gain / gain[:, :1])
    variance, outliers = np.where(out, largest, walk), out.copy()
    fit, rows = fit_positive(basis, f, variance), np.arange(len(f))
    for _ in range(_ROUNDS):
        # A node's misfit if it were left out, and the variance with which the others predict it.
        freedom = np.maximum(fit.freedom[rows], _LEAST_FREEDOM)
        missed = np.where(freedom > _LEAST_FREEDOM, abs2(fit.residual[rows]) / freedom**2, 0)
        predicted = variance[rows] * (1 - freedom) / freedom
        freedom = ~out[rows] * walk[rows] / (walk[rows] + predicted)
        new = _likeliest(basis.wn, missed * freedom**2, freedom, known[rows], gain[rows])
        outliers[rows] = out[rows] | (missed > _OUTLIER_PRICE * (new + predicted))
        walk[rows], new = new, np.maximum(new, missed / _SUSPECT - predicted)
        new = np.where(out[rows], largest[rows], new)
        moved = np.abs(np.log(new / variance[rows])).max(axis=1) > 1.5 * _LOG_STEP
        variance[rows] = new
        fit.adopt(rows, fit_positive(basis, f[rows], new, start=fit.coefficients[rows]))
        if not len(rows := rows[moved]):
            break
    return Noise(np.where(variance > _CLEARLY * walk, variance, walk), outliers, fit)


def _hidden_outliers(basis: Basis, f: Array, found: Noise, gain: Array) -> Array:
    """(B, K) the low node, if any, without which the others fit as well as the higher ones do.

    The fit follows each of the lowest nodes so closely that a fault there shows in its neighbours.
    """
    level = np.where(found.outliers, np.inf, found.variance / gain)
    quiet = np.minimum.accumulate(level[:, ::-1], axis=1)[:, ::-1] * gain
    quiet = np.where(found.outliers, found.variance, quiet)
    bar = (abs2(found.fit.residual) / quiet).sum(axis=1) / _COLLAPSE
    hidden, rows = np.zeros(f.shape, bool), np.flatnonzero(bar > f.shape[1] / 2)
    if len(rows) and f.shape[1] > 2 * _LOW:
        whole = fit_positive(basis, f[rows], quiet[rows], start=found.fit.coefficients[rows])
        chi2 = []
        for node in range(_LOW):
            without = quiet[rows]
            without[:, node] = abs2(f[rows]).max(axis=1)
            chi2.append(fit_positive(basis, f[rows], without, start=whole.coefficients).chi2)
        hidden[rows, np.argmin(chi2, axis=0)] = _COLLAPSE * np.min(chi2, axis=0) < whole.chi2
    return hidden


def _likeliest(wn: Array, squares: Array, freedom: Array, known: Array, gain: Array) -> Array:
    variance = np.empty(squares.shape)
    fall = np.diff(np.floor(2 * np.log(wn / wn[0]) / _LOG_STEP), prepend=0).astype(np.int64)
    call(
        "noise_path",
        *(*squares.shape, _LEVELS, _LOG_STEP, _STEP_PRICE * _LOG_STEP, _OUTLIER_PRICE, _CLEARLY),
        *(fall, (known / gain).min(axis=1), squares, freedom, gain, known, variance),
        np.empty(_LEVELS * (len(wn) + 1) + 32),  # scratch
    )
    return variance


def correlation(scores: Array, among: Array) -> Array:
    """(B,) between neighbouring ones of the `scores` (B, K), each a residual over its error."""
    scores = np.where(among, scores, 0)
    products = (scores[:, 1:] * scores[:, :-1].conj()).real.sum(axis=1)
    return products / np.maximum(abs2(scores).sum(axis=1), np.finfo(float).tiny)
