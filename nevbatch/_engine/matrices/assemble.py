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
        silent = group.fit.silent & (scalars.status[group.rows] != Status.OK)
        if (failure := _failure(group, group.rows[~silent], scalars.status)) is None:
            _without_spectrum(arrays, group.rows[silent])
            _place(arrays, group, silent, scalars, settings)
        else:
            for name, array in arrays.items():
                array[group.rows] = FIELDS[name].blank(())
            arrays["status"][group.rows] = failure
    return replace(scalars, **arrays)  # type: ignore[arg-type]


def _without_spectrum(arrays: _Arrays, rows: Array) -> None:
    """An orbital without a spectrum is a sound part of its matrix."""
    for name, array in arrays.items():
        if name != "matrix":
            array[rows] = "none" if name == "smoothing" else 0


def _failure(group: Group, rows: Array, status: Array) -> Status | None:
    """Why a group has no result: one bad element spoils all that it is coupled to."""
    own = [Status(code) for code in status[rows].tolist()]
    if not all(Status(status[spectrum]).has_result for spectrum in group.spectra):
        return Status.NOT_CAUSAL
    failures = [found for found in (group.fit.status, *own) if not found.has_result]
    if not failures:
        return None
    partly_wrong = group.fit.status.has_result and failures[0] in (
        Status.WRONG_SIGN,
        Status.ALL_ZERO,
    )
    return Status.NOT_CAUSAL if partly_wrong else failures[0]


def _place(
    arrays: _Arrays, group: Group, silent: Array, scalars: Result, settings: Settings
) -> None:
    omega, rows, m = settings.omega, group.rows, len(group.rows)
    g, static, uncertainty, error = _sum_of_blocks(group, scalars, settings)
    arrays["matrix"][rows[:, None], rows % arrays["matrix"].shape[1]] = np.moveaxis(g, 0, 2)
    green = g[:, np.arange(m), np.arange(m)].T
    rho, quadrature = np.maximum(-green.imag / np.pi, 0), trapezoid_weights(omega)
    weight = (rho * quadrature).sum(axis=1)
    poor = group.fit.status == Status.POOR_FIT or any(
        scalars.status[spectrum] == Status.POOR_FIT for spectrum in group.spectra
    )
    # A diagonal element alone may have more poles than its data fix, while the matrix is exact.
    exact = (error < _EXACT * weight) & (not group.spectra)
    exact &= (arrays["status"][rows] == Status.POOR_FIT) & (
        arrays["missing_weight"][rows] <= MISSING
    )
    status = np.where(exact, Status.OK, arrays["status"][rows])
    found = {
        "green": green,
        "rho": rho,
        "lower": np.minimum(arrays["lower"][rows], rho),
        "upper": np.maximum(arrays["upper"][rows], rho),
        "status": Status.POOR_FIT if poor else status,
        "smoothing": "matrix",
        "weight": weight,
        "static": np.diagonal(static).real,
        "uncertainty": uncertainty,
        "expected_error": np.where(silent, 0, np.fmin(error / weight, UNRELATED)),
    }
    for name in found.keys() & arrays.keys():
        arrays[name][rows] = found[name]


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
