"""After the scalar engine: puts each matrix together, and makes its diagonal the result."""

from dataclasses import replace

import numpy as np

from ..._records.arrays import Array, abs2
from ..._records.layout import FIELDS, arrays_of
from ..._records.mesh import trapezoid_weights
from ..._records.result import Result
from ..._records.settings import Settings
from ..._records.status import Status
from ..assessment import UNRELATED
from ..verdict import MISSING
from .consensus import consensus
from .nodes import adjoint
from .split import Group, Matrices

# Over the members' spread. `benchmarks/matrices.py` prints how well each of them holds.
_UNCERTAINTY, _EXPECTED = 0.8, 0.35
_EXACT = 1e-3  # expected error
_Arrays = dict[str, Array]


def assemble(scalars: Result, matrices: Matrices, settings: Settings) -> Result:
    """The result with `matrix`, from that of the spectra which `split` gave the scalar engine."""
    total, n = len(matrices.constant), matrices.between.shape[1]
    arrays = {name: array[:total] for name, array in arrays_of(scalars).items()}
    rows, between = np.arange(total), matrices.between.reshape(total, n)
    _without_spectrum(arrays, rows[matrices.constant])
    constants = between[rows, rows % n].real[matrices.constant]
    arrays["static"][matrices.constant] = constants
    arrays["green"][matrices.constant] = constants[:, None]
    arrays["matrix"] = np.repeat(between[..., None], len(settings.omega), axis=2)
    arrays["matrix"][rows, rows % n] = arrays["green"]
    for group in matrices.groups:
        if failure := _failure(group, scalars.status) or _place(arrays, group, scalars, settings):
            for name, array in arrays.items():
                array[group.rows] = FIELDS[name].blank(())
            arrays["status"][group.rows] = failure
    return replace(scalars, **arrays)  # type: ignore[arg-type]


def _without_spectrum(arrays: _Arrays, rows: Array) -> None:
    """An orbital without a spectrum is a sound part of its matrix."""
    for name, array in arrays.items():
        if name != "matrix":
            array[rows] = "none" if name == "smoothing" else 0


def _failure(group: Group, status: Array) -> Status | None:
    """Why a group has no result: one bad element spoils all that it is coupled to."""
    if not group.fit.status.has_result:
        return group.fit.status
    if not all(Status(status[spectrum]).has_result for spectrum in group.spectra):
        return Status.NOT_CAUSAL
    for code in status[group.rows[np.logical_not(group.fit.silent | group.fit.faint)]].tolist():
        if code in (Status.WRONG_SIGN, Status.ALL_ZERO):  # which is not true of the others
            return Status.NOT_CAUSAL
        if not Status(code).has_result:
            return Status(code)
    return None


def _place(arrays: _Arrays, group: Group, scalars: Result, settings: Settings) -> Status | None:
    """Write the group's matrix and its diagonal, or say why that failed."""
    rows, m = group.rows, len(group.rows)
    try:
        g, static, uncertainty, error = _sum_of_blocks(group, scalars, settings)
    except np.linalg.LinAlgError:
        return Status.OVERFLOW
    if not np.isfinite(g).all():
        return Status.OVERFLOW
    green = g[:, np.arange(m), np.arange(m)].T
    rho = np.maximum(-green.imag / np.pi, 0)
    weight = (rho * trapezoid_weights(settings.omega)).sum(axis=1)
    lost = np.array([not Status(code).has_result for code in scalars.status[rows].tolist()])
    expected_error = np.where(group.fit.silent & lost, 0, np.fmin(error / weight, UNRELATED))
    unbounded = np.where(group.fit.silent, 0, np.inf)[:, None]
    found = {
        "green": green,
        "rho": rho,
        "lower": np.where(lost[:, None], 0, np.minimum(arrays["lower"][rows], rho)),
        "upper": np.maximum(np.where(lost[:, None], unbounded, arrays["upper"][rows]), rho),
        "status": _statuses(group, scalars, lost, expected_error),
        "smoothing": "matrix",
        "weight": weight,
        "static": np.diagonal(static).real,
        "uncertainty": uncertainty,
        "expected_error": expected_error,
    }
    _without_spectrum(arrays, rows[lost])
    for name in found.keys() & arrays.keys():
        arrays[name][rows] = found[name]
    arrays["matrix"][rows[:, None], rows % arrays["matrix"].shape[1]] = np.moveaxis(g, 0, 2)
    return None


def _statuses(group: Group, scalars: Result, lost: Array, expected_error: Array) -> Array:
    """(m,) those of the diagonal, in the light of the matrix. The `lost` have no result alone."""
    own, spectra = scalars.status[group.rows], scalars.status[list(group.spectra)]
    poor = group.fit.status == Status.POOR_FIT or Status.POOR_FIT in spectra.tolist()
    # A diagonal element alone may have more poles than its data fix, while the matrix is exact.
    exact = (own == Status.POOR_FIT) & (expected_error < _EXACT) & (not group.spectra)
    exact &= scalars.missing_weight[group.rows] <= MISSING
    own = np.where(exact | group.fit.silent, Status.OK, np.where(lost, Status.POOR_FIT, own))
    return np.where(poor, Status.POOR_FIT, own)


def _sum_of_blocks(group: Group, scalars: Result, settings: Settings) -> tuple[Array, ...]:
    """G (N, m, m), its static part, and its diagonal's uncertainty (m, N) and L1 error (m,)."""
    z, m = settings.omega + 1j * settings.eta, len(group.rows)
    static = group.static + group.fit.constant + 0j
    g, spread = np.tile(static, (len(z), 1, 1)), np.zeros((m, len(z)))
    for basis, members in group.fit.blocks:
        values, spreads = consensus(members, z, basis)
        g += values
        spread += spreads.T / np.pi
        static += members.static if basis is None else basis @ members.static @ adjoint(basis)
    uncertainty = _UNCERTAINTY * spread
    error = _EXPECTED * (spread * trapezoid_weights(settings.omega)).sum(axis=1)
    for direction, spectrum in zip(group.fit.directions, group.spectra, strict=True):
        projector = np.outer(direction, direction.conj())
        g += scalars.green[spectrum][:, None, None] * projector
        static += scalars.static[spectrum] * projector
        if scalars.uncertainty is not None and scalars.expected_error is not None:
            uncertainty += abs2(direction)[:, None] * scalars.uncertainty[spectrum]
            error += abs2(direction) * scalars.expected_error[spectrum] * scalars.weight[spectrum]
    return g, static, uncertainty, error
