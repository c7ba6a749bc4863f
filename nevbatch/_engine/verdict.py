"""The status of a spectrum that has a result."""

import numpy as np

from .._records.arrays import Array, abs2
from .._records.status import Status
from .evidence import Evidence

_BEYOND = 3.0  # standard errors: a misfit that noise does not explain
_NOTICEABLE = 0.01  # of the data: a misfit that matters
_DROWNED = 0.05  # of the data: noise that leaves little of them
_STEEP = 0.1  # of the data: a linear term that is no drift, as in 1 / G
MISSING = 0.1  # of the weight
_ROUNDING = 1e-12


def verdict(evidence: Evidence, at_nodes: Array, missing_weight: Array, finite: Array) -> Array:
    """(B,) for the results whose transforms take the values `at_nodes` (B, K)."""
    verdicts = {
        Status.OVERFLOW: ~finite,
        Status.POOR_FIT: _poor_fit(evidence, at_nodes),
        Status.WEIGHT_MISSED: ~(missing_weight <= MISSING),
    }
    return np.select(list(verdicts.values()), list(verdicts))


def _poor_fit(evidence: Evidence, at_nodes: Array) -> Array:
    """(B,) whether the result or the data miss what they should match, as `Status` defines it."""
    misfit, noise = relative_misfit(evidence, at_nodes), _relative(evidence, evidence.error**2)
    poor = np.maximum(np.where(misfit > _BEYOND * noise, misfit, 0), evidence.acausal) > _NOTICEABLE
    poor |= evidence.steepness > _STEEP
    if evidence.given:
        found = (evidence.error**2 * evidence.chi2_weights).sum(axis=1) + evidence.chi2_rest
        return poor | (np.minimum(found, chi2(evidence, at_nodes)) > _BEYOND**2) & (
            noise > _ROUNDING
        )
    return poor | ~(evidence.distance <= _DROWNED)


def chi2(evidence: Evidence, at_nodes: Array) -> Array:
    """(B,) the mean over the input frequencies in use, with the errors as given or surveyed."""
    return (abs2(at_nodes - evidence.f) * evidence.chi2_weights).sum(axis=1) + evidence.chi2_rest


def relative_misfit(evidence: Evidence, at_nodes: Array) -> Array:
    """(B,) rms, over that of the data. Nodes that are noisier than the lowest count for less."""
    return _relative(evidence, abs2(at_nodes - evidence.f))


def _relative(evidence: Evidence, squares: Array) -> Array:
    error = np.where(evidence.used, evidence.error, np.inf)
    lowest = np.take_along_axis(error, evidence.used.argmax(axis=1)[:, None], axis=1)
    weights = np.minimum(lowest / error, 1) ** 2
    return np.sqrt((weights * squares).sum(axis=1) / (weights * abs2(evidence.f)).sum(axis=1))
