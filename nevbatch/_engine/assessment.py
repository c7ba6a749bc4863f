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
from .verdict import chi2, verdict

UNRELATED = 2.0  # the L1 distance between two spectra that share no weight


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
    misfit, size = (evidence.used * abs2(f) for f in (blend.at_nodes - evidence.f, evidence.f))
    fraction = found.interpolant.fraction()
    total = fraction[:, 0, 1] if fraction.size else blend.weight
    missing = np.clip(1 - (inside + moved) / total, 0, 1)
    finite = np.isfinite(on_grid + uncertain + curves.upper.max(axis=1))
    status = verdict(evidence, blend.at_nodes, missing, finite)
    inflation = 1 if evidence.given else evidence.inflation
    estimated = settings.smoothing not in ("none", "hardy")
    expected_error = np.fmin(blend.factor * uncertain / on_grid, UNRELATED)
    return Result(
        omega=settings.omega,
        green=curves.green,
        rho=curves.rho,
        lower=curves.lower,
        upper=curves.upper,
        status=np.where(found.status == Status.OK, status, found.status),
        smoothing=blend.method,
        n_nodes=found.n_nodes,
        weight=on_grid,
        residual=np.sqrt(misfit.sum(axis=1) / size.sum(axis=1)),
        chi2=chi2(evidence, blend.at_nodes) / inflation**2,
        noise=evidence.noise * inflation,
        static=evidence.static,
        missing_weight=missing,
        uncertainty=curves.uncertainty if estimated else None,
        expected_error=expected_error if estimated else None,
        **vars(evidence.left_out),
    )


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
