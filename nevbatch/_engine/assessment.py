"""Turns the values on the grid into results, with the figures that say how far to trust them."""

from dataclasses import replace

import numpy as np

from .._records.arrays import Array, abs2
from .._records.layout import arrays_of, blank_arrays, place_rows
from .._records.result import Result
from .._records.settings import Settings
from .._records.status import Status
from .evaluation.arguments import Curves
from .evidence import Evidence
from .interpolation.interpolate import Interpolation
from .smoothing.blend import Blend

_MISSING_WEIGHT = 0.1
_CONTRADICTED = 3.0  # times the error
_POOR_CHI2 = 10.0
_NOTICEABLE = 1e-2
_GROSS = 5e-2  # a misfit that only error bars can excuse: an estimate of the noise cannot
_UNRELATED = 2.0  # the L1 distance between two spectra that share no weight


def assess(
    evidence: Evidence,
    found: Interpolation,
    blend: Blend,
    curves: Curves,
    inside: Array,
    settings: Settings,
) -> Result:
    """`inside` (B,) is the weight in the window, before the values were held in their disks."""
    on_grid, moved, uncertain = curves.integrals
    misfit = abs2(blend.at_nodes - evidence.f)
    fraction = found.interpolant.fraction()
    total = fraction[:, 0, 1] if fraction.size else evidence.weight
    missing = np.clip(1 - (inside + moved) / total, 0, 1)
    verdicts = {
        Status.OVERFLOW: ~np.isfinite(on_grid + uncertain + curves.upper.max(axis=1)),
        Status.POOR_FIT: _poor(evidence, misfit) | _contradicted(evidence),
        Status.WEIGHT_MISSED: ~(missing <= _MISSING_WEIGHT),
    }
    verdict = np.select(list(verdicts.values()), list(verdicts))
    doubt = 1 if evidence.given else evidence.doubt
    estimated = settings.smoothing not in ("none", "hardy")
    expected_error = np.fmin(blend.factor * uncertain / on_grid, _UNRELATED)
    return Result(
        omega=settings.omega,
        green=curves.green,
        rho=curves.rho,
        lower=curves.lower,
        upper=curves.upper,
        status=np.where(found.status == Status.OK, verdict, found.status),
        smoothing=blend.method,
        n_nodes=found.n_nodes,
        weight=on_grid,
        residual=_relative(misfit, evidence.f),
        chi2=((misfit * evidence.votes).sum(axis=1) + evidence.scatter) / doubt**2,
        noise=evidence.noise * doubt,
        static=evidence.static,
        missing_weight=missing,
        uncertainty=curves.uncertainty if estimated else None,
        expected_error=expected_error if estimated else None,
    )


def _poor(evidence: Evidence, misfit: Array) -> Array:
    """(B,) whether the squared misfit is beyond both the error and what anyone would notice."""
    error = evidence.error
    weighted = _relative(misfit, evidence.f, np.minimum(error[:, :1] / error, 1) ** 2)
    poor = ((misfit / error**2).mean(axis=1) > _POOR_CHI2) & (weighted > _NOTICEABLE)
    return poor | (weighted > _GROSS) & (not evidence.given)


def _relative(squares: Array, f: Array, weights: Array | float = 1.0) -> Array:
    return np.sqrt((weights * squares).sum(axis=1) / (weights * abs2(f)).sum(axis=1))


def _contradicted(evidence: Evidence) -> Array:
    """(B,) whether the data miss every causal function by more than their error explains.

    An estimated error is blind to smooth, systematic faults, which all real data have. They count
    once they are large, or no longer small while the data are otherwise far more precise.
    """
    fault = evidence.error[:, 0] / evidence.largest
    if evidence.given:
        return (evidence.doubt > _CONTRADICTED) & (fault > 1e-12)
    beyond_noise = (evidence.doubt > 30 * _CONTRADICTED) & (fault > 1e-4)
    return beyond_noise | (evidence.doubt > _CONTRADICTED) & (fault > 1e-2)


def with_failures(omega: Array, status: Array, rows: Array, solved: Result | None) -> Result:
    """The whole batch: `solved` at `rows`, and NaN wherever the status has no result."""
    codes = set() if solved is None or len(rows) < len(status) else set(solved.status.tolist())
    if solved is not None and codes and all(Status(code).has_result for code in codes):
        return replace(solved, status=solved.status.astype(np.int32))
    arrays = blank_arrays(len(status), len(omega))
    arrays["status"][:] = status
    if solved is not None:
        kept = np.array([Status(code).has_result for code in solved.status.tolist()])
        some = slice(None) if kept.all() else kept
        place_rows(arrays, rows[kept], {name: a[some] for name, a in arrays_of(solved).items()})
        arrays["status"][rows] = solved.status
    return Result(omega=omega, **arrays)  # type: ignore[arg-type]
