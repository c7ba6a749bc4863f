"""Weights for rival spectra, which put their mean close to their median."""

import numpy as np

from ..._records.arrays import Array

_TEMPERATURE = 20.0  # softens the weights, so that similar data give similar mixtures
_NEGATIVE = 10.0  # times its negative weight counts as a rival's distance from the truth
_ITERATIONS = 4


def consensus(score: Array, fault: Array, rho: Array) -> Array:
    """(B, E) weights, by Weiszfeld's iteration. They are zero where all rivals are unusable.

    `score` (B, E) is -2 log likelihood, `fault` a mean chi-squared that the score does not
    show, and `rho` (B, E, N) the spectra.
    """
    broken = ~np.isfinite(rho).all(axis=2) | np.isnan(score + fault)
    score = np.where(broken, np.inf, score / (2 * _TEMPERATURE) + np.log1p(fault))
    rho = np.where(broken[..., None], 0, rho)
    prior = np.exp(score.min(axis=1, keepdims=True) - score)
    negative = _NEGATIVE * np.maximum(-rho, 0).sum(axis=2)
    weights = prior / prior.sum(axis=1, keepdims=True)
    for _ in range(_ITERATIONS):
        distance = np.abs(rho - weights[:, None] @ rho).sum(axis=2)
        spread = (distance * weights).sum(axis=1, keepdims=True)
        weights = prior / ((distance + negative) / (spread + 1e-300) + 0.3)
        weights /= weights.sum(axis=1, keepdims=True)
    return np.nan_to_num(weights)
