"""The error of each node, from what the closest causal function leaves over.

Whatever no positive spectrum explains is an error of the data, be it white, smooth or a replaced
tail. Its variance at node k is v_k = max(known_k, gain_k s_k), where log s_k is a random walk along
the frequency axis that may rise at will, and fall only as `fall_of` allows. The likeliest walk and
the fit are found in turn, starting from errors that grow, so that a wrong tail cannot lay the blame
on the low frequencies. The likelihood is the restricted one: each residual counts by its freedom.
"""

from dataclasses import dataclass

import numpy as np

from ..._records.arrays import Array, abs2, take
from ..library import call
from .observed import Observed
from .positive import Basis, PositiveFit, fit_positive

CORRELATED = 0.25
"""Between neighbouring residuals: white noise on 40 nodes stays below it."""

SMOOTH = 0.5
"""The same for their phases, on the few nodes of a part of the data."""

SYSTEMATIC = 3.0
"""Factor by which an error must exceed the known one to be of another kind."""

# Prices are in units of -log likelihood, so a price p accepts a chance event about once in e^p.
_STEP_PRICE = 1.5, 2.5  # for a factor e in the variance, by `fall`: a self-energy's often grows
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
    breaks: Array  # bool: too many in a row stood out to be outliers
    fit: PositiveFit

    @property
    def scores(self) -> Array:
        """The residuals over their errors."""
        return self.fit.residual / np.sqrt(self.variance)

    def adopt(self, rows: Array, other: "Noise") -> None:
        """Take over the findings of `other` at these `rows`."""
        self.variance[rows], self.outliers[rows] = other.variance, other.outliers
        self.breaks[rows] = other.breaks
        self.fit.adopt(rows, other.fit)


def find_noise(basis: Basis, data: Observed) -> Noise:
    """The variance of the data, which is at least the known one."""
    none, nodes = np.zeros(data.f.shape, bool), np.arange(len(data.wn))
    found = _alternate(basis, data, out=none, breaks=none)
    hidden = _hidden_outliers(basis, data.f, found, data.gain**2)
    if len(rows := np.flatnonzero(hidden.any(axis=1))):
        found.adopt(rows, _alternate(basis, take(data, rows), hidden[rows], none[rows]))
    # Without a low node the fit can follow smooth noise, which makes that node look like a fault.
    low = ~none & (nodes < _LOW)
    if len(rows := np.flatnonzero(_smooth_at_first(found) & (found.outliers & low).any(axis=1))):
        found.adopt(rows, _alternate(basis, take(data, rows), none[rows], low[rows]))
    return found


def _alternate(basis: Basis, data: Observed, out: Array, breaks: Array) -> Noise:
    """Fit and walk in turn. Nodes that are `out` are outliers from the start, `breaks` never."""
    f, largest = data.f, abs2(data.f).max(axis=1, keepdims=True)
    growth = data.gain * (1 + data.wn / data.wn[: 2 * _LOW][-1]) ** (2 - data.fall)
    walk = np.maximum(data.known**2, largest * (_FIRST_GUESS * growth / growth[:, :1]) ** 2)
    variance, outliers, breaks = np.where(out, largest, walk), out.copy(), breaks.copy()
    fit, rows = fit_positive(basis, f, variance), np.arange(len(f))
    for _ in range(_ROUNDS):
        # A node's misfit if it were left out, and the variance with which the others predict it.
        freedom = np.maximum(fit.freedom[rows], _LEAST_FREEDOM)
        missed = np.where(freedom > _LEAST_FREEDOM, abs2(fit.residual[rows]) / freedom**2, 0)
        predicted = variance[rows] * (1 - freedom) / freedom
        freedom = ~out[rows] * walk[rows] / (walk[rows] + predicted)
        new = _likeliest(take(data, rows), missed * freedom**2, freedom, breaks[rows])
        outlying = missed > _OUTLIER_PRICE * (new + predicted)
        fresh = _in_a_run(outlying) & ~breaks[rows]
        breaks[rows] |= fresh
        outliers[rows] = out[rows] | outlying & ~breaks[rows]
        walk[rows], new = new, np.maximum(new, missed / _SUSPECT - predicted)
        new = np.where(out[rows], largest[rows], new)
        moved = np.abs(np.log(new / variance[rows])).max(axis=1) > 1.5 * _LOG_STEP
        moved |= fresh.any(axis=1)
        variance[rows] = new
        fit.adopt(rows, fit_positive(basis, f[rows], new, start=fit.coefficients[rows]))
        if not len(rows := rows[moved]):
            break
    return Noise(np.where(variance > _CLEARLY * walk, variance, walk), outliers, breaks, fit)


def _smooth_at_first(found: Noise) -> Array:
    """(B,) whether the residuals at the low frequencies turn slowly, as no white noise does."""
    among = ~found.outliers & (np.arange(found.outliers.shape[1]) < 3 * _LOW)
    return correlation(found.scores / np.abs(found.scores), among) > CORRELATED


def _in_a_run(marked: Array) -> Array:
    """(B, K) those of the `marked` nodes that are among three or more in a row."""
    middles = np.pad(marked[:, :-2] & marked[:, 1:-1] & marked[:, 2:], ((0, 0), (2, 2)))
    return (middles[:, :-2] | middles[:, 1:-1] | middles[:, 2:])[:, : marked.shape[1]]


def _hidden_outliers(basis: Basis, f: Array, found: Noise, gain: Array) -> Array:
    """(B, K) the low node, if any, without which the others fit as well as the higher ones do.

    The fit follows each of the lowest nodes so closely that a fault there shows in its neighbours.
    """
    level = np.where(found.outliers, np.inf, found.variance / gain)
    quiet = np.minimum.accumulate(level[:, ::-1], axis=1)[:, ::-1] * gain
    quiet = np.where(found.outliers, found.variance, quiet)
    bar = (abs2(found.fit.residual) / quiet).sum(axis=1) / _COLLAPSE
    hidden = np.zeros(f.shape, bool)
    rows = np.flatnonzero((bar > f.shape[1] / 2) | _smooth_at_first(found))
    if len(rows) and f.shape[1] > 2 * _LOW:
        whole = fit_positive(basis, f[rows], quiet[rows], start=found.fit.coefficients[rows])
        chi2 = []
        for node in range(_LOW):
            without = quiet[rows]
            without[:, node] = abs2(f[rows]).max(axis=1)
            chi2.append(fit_positive(basis, f[rows], without, start=whole.coefficients).chi2)
        hidden[rows, np.argmin(chi2, axis=0)] = _COLLAPSE * np.min(chi2, axis=0) < whole.chi2
    return hidden


def _likeliest(data: Observed, squares: Array, freedom: Array, breaks: Array) -> Array:
    wn, known, gain, variance = data.wn, data.known**2, data.gain**2, np.empty(squares.shape)
    fallen = np.floor(2 * data.fall * np.log(wn / wn[0]) / _LOG_STEP)
    fall = np.diff(fallen, prepend=0).astype(np.int64)
    price = np.where(breaks, np.inf, _OUTLIER_PRICE)
    call(
        "noise_path",
        *(*squares.shape, _LEVELS, _LOG_STEP, _STEP_PRICE[data.fall] * _LOG_STEP, _CLEARLY),
        *(fall, (known / gain).min(axis=1), squares, freedom, gain, known, price, variance),
        np.empty(_LEVELS * (len(wn) + 1) + 32),  # scratch
    )
    return variance


def correlation(scores: Array, among: Array) -> Array:
    """(B,) between neighbouring ones of the `scores` (B, K), each a residual over its error."""
    scores = np.where(among, scores, 0)
    products = (scores[:, 1:] * scores[:, :-1].conj()).real.sum(axis=1)
    return products / np.maximum(abs2(scores).sum(axis=1), np.finfo(float).tiny)
