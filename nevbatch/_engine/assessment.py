"""Turns smoothed values into results, with the figures that say how far to trust them."""

import numpy as np

from .._records.arrays import Array, abs2
from .._records.layout import arrays_of, blank_arrays, place_rows
from .._records.mesh import trapezoid_weights
from .._records.result import Result
from .._records.status import Status
from .evidence import Evidence
from .smoothing.confine import confine
from .smoothing.problem import Problem, Smoothed

_MISSING_WEIGHT = 0.1
_CONTRADICTED = 3.0  # times the error


def assess(problem: Problem, smoothed: Smoothed, status: Array, n_nodes: Array) -> Result:
    """Hold each value inside its disk, and measure what that result implies."""
    points, evidence, omega = problem.points, problem.evidence, problem.settings.omega
    held = confine(problem, smoothed.f)
    rho = held.f.imag / np.pi
    chi2 = (abs2(smoothed.f[:, points.nodes] - evidence.f) * evidence.votes).sum(axis=1)
    inside = (smoothed.f[:, points.arc] * points.arc_weights).imag.sum(axis=1) / np.pi
    total = problem.fraction[:, 0, 1] if problem.fraction.size else evidence.weight
    missing = np.clip(1 - inside / total, 0, 1)
    verdicts = {
        Status.OVERFLOW: ~np.isfinite(held.f + held.upper).all(axis=1),
        Status.POOR_FIT: held.poor | _contradicted(evidence),
        Status.WEIGHT_MISSED: ~(missing <= _MISSING_WEIGHT),
    }
    verdict = np.select(list(verdicts.values()), list(verdicts))
    doubt = 1 if evidence.given else evidence.doubt
    return Result(
        omega=omega,
        green=evidence.static[:, None] - held.f,
        rho=rho,
        lower=np.minimum(held.lower / np.pi, rho),
        upper=np.maximum(held.upper / np.pi, rho),
        status=np.where(status == Status.OK, verdict, status),
        smoothing=smoothed.method,
        n_nodes=n_nodes,
        weight=(rho * trapezoid_weights(omega)).sum(axis=1),
        residual=held.residual,
        chi2=(chi2 + evidence.scatter) / doubt**2,
        noise=evidence.noise * doubt,
        static=evidence.static,
        missing_weight=missing,
    )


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
    arrays = blank_arrays(len(status), len(omega))
    arrays["status"][:] = status
    if solved is not None:
        kept = np.array([Status(code).has_result for code in solved.status.tolist()])
        some = slice(None) if kept.all() else kept
        place_rows(arrays, rows[kept], {name: a[some] for name, a in arrays_of(solved).items()})
        arrays["status"][rows] = solved.status
    return Result(omega=omega, **arrays)  # type: ignore[arg-type]
