"""Tells a spectrum with negative weight from a positive one with smooth noise.

Both miss every causal function. But noise is far from any spectrum of moderate size, whatever its
sign, so that only in the first case a little negative weight explains the data.
"""

from dataclasses import replace

import numpy as np

from ..._records.arrays import Array, abs2
from .noise import CORRELATED, correlation
from .positive import SIGNED, Basis, fit_positive

_BETTER = 10.0  # factor by which chi-squared must fall, if only white noise is then left
_OUTRIGHT = 1000.0  # the same if not
_BUDGET = 100.0  # a share of 1 costs the positive fit's chi-squared over this
_MODERATE = 0.5  # share, beyond which large weights cancel each other to mimic the noise
_NEAR = 5.0  # factor by which it must lie below the highest frequency, to be no drift


def negative_share(basis: Basis, f: Array, known: Array, weight: Array) -> Array:
    """(B,) of the `weight`, if it explains f (B, K) with the `known` variance; else zero."""
    variance = known + 1e-10 * abs2(f).max(axis=1, keepdims=True)
    positive = fit_positive(basis, f, variance)
    seen = (_NEAR * np.abs(basis.x) < basis.wn[-1]) & (np.arange(len(basis.x)) >= SIGNED)
    # One more node holds the negative weight, and asks for it to be zero.
    count, columns = len(basis.wn), len(basis.x)
    matrix = np.zeros((columns + seen.sum(), (2 * count + 9) // 8 * 8))
    matrix[:, : 2 * count] = np.vstack([basis.matrix, -basis.matrix[seen]])[:, : 2 * count]
    matrix[columns:, 2 * count] = 1
    both = replace(basis, matrix=matrix, allowed=np.append(basis.allowed, seen[seen]))
    spread = _BUDGET * weight**2 / positive.chi2
    signed = fit_positive(both, np.pad(f, ((0, 0), (0, 1))), np.column_stack([variance, spread]))
    scores = signed.residual[:, :count] / np.sqrt(variance)
    gain = positive.chi2 / abs2(scores).sum(axis=1)
    white = correlation(scores, np.ones(f.shape, bool)) < CORRELATED
    explains = (gain > np.where(white, _BETTER, _OUTRIGHT)) & (positive.chi2 > _BETTER * count)
    share = signed.coefficients[:, columns:].sum(axis=1) / weight
    return np.where(explains & (share < _MODERATE), share, 0)
