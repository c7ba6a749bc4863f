"""Weights for rival spectra, which put their mean close to their median."""

import numpy as np

from ...._records.arrays import Array

_NEGATIVE = 10.0  # times its negative weight counts as a rival's distance from the truth
_ITERATIONS = 4
_NEGLIGIBLE = 0.015  # taken off every weight, so that most rivals need not be evaluated again


def consensus(cost: Array, rho: Array, negative: Array) -> Array:
    """(B, E) weights, by Weiszfeld's iteration. They are zero where every cost is infinite.

    `cost` (B, E) is the negative log of a prior weight, `rho` (B, E, N) are the spectra and
    `negative` (B, E) their negative weights.
    """
    prior = np.exp(cost.min(axis=1, keepdims=True) - cost)
    weights = prior / prior.sum(axis=1, keepdims=True)
    for _ in range(_ITERATIONS if cost.shape[1] > 2 else 0):
        distance = np.abs(rho - weights[:, None] @ rho).sum(axis=2)
        spread = (distance * weights).sum(axis=1, keepdims=True)
        weights = prior / ((distance + _NEGATIVE * negative) / (spread + 1e-300) + 0.3)
        weights /= weights.sum(axis=1, keepdims=True)
    weights = np.maximum(weights - _NEGLIGIBLE, 0)
    return np.nan_to_num(weights / weights.sum(axis=1, keepdims=True))
