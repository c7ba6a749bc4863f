"""Bosonic functions, as a map onto fermionic ones and back.

For chi(z) = constant + integral of rho(w) / (w - z) dw, with w rho(w) >= 0,

    G(z) = (chi(0) - chi(z)) / z = integral of (rho(w) / w) / (z - w) dw

has a positive spectrum. The engine continues G, and chi = chi(0) - z G. A conserved quantity adds
to the datum at zero alone: that is a pole of G at zero, which cancels in chi.
"""

from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any

import numpy as np

from .._records.arrays import Array
from .._records.matsubara import MatrixRows, Matsubara
from .._records.mesh import trapezoid_weights
from .._records.result import Result
from .._records.settings import Settings
from .assessment import UNRELATED
from .fitting.least_squares import climb, samples

_ROUNDING = 2e-16
_FITTED = 48  # frequencies, at most, from which a missing value at zero is extrapolated


@dataclass(frozen=True, eq=False)
class Bosons:
    """What it takes to get from G back to the input's function, at_zero - sign z G."""

    sign: Array  # (B,) +1 if the input is chi, -1 if it is -chi
    at_zero: Array  # (B,)
    row_at_zero: Array | None  # (B, n) for matrices
    constant: Array  # (B,) the input at infinite frequency
    noise_gain: float  # rms error of G over that of the input


def to_fermionic(data: Matsubara, kind: str) -> tuple[Matsubara, Bosons]:
    """The data of G, and the way back. Re chi(i w) falls with w, which tells the input's sign."""
    wn, zero, rows = data.wn, data.zero, data.matrix
    at_zero = _extrapolated(wn, data.g).real if zero is None else zero.g[:, 0].real
    upper_half = data.g.real[:, len(wn) // 2 :]
    sign = np.where(at_zero + data.g.real[:, 0] < 2 * np.median(upper_half, axis=1), -1.0, 1.0)
    factor = sign[:, None] / (1j * wn)
    g = factor * (at_zero[:, None] - data.g)

    def spread(error: Array | None, there: Array | None) -> Array | None:
        if error is None:
            return None
        return np.copysign(np.hypot(error, error[..., :1] if there is None else there), error) / wn

    floor = spread(data.error_floor, zero.error_floor if zero else None)
    rounding = _ROUNDING * np.hypot(np.abs(data.g), at_zero[:, None]) / wn
    row_at_zero = None
    if rows is not None:
        there = zero.matrix if zero else None
        row_at_zero = _row_at_zero(wn, rows, there)
        rows = MatrixRows(
            factor[:, None] * (row_at_zero[..., None] - rows.g),
            spread(rows.error, there.error if there else None),
        )
    gain = np.sqrt(2) / wn
    mapped = Matsubara(
        wn=wn,
        g=g,
        asymmetry=data.asymmetry * _rms(gain),
        error=spread(data.error, zero.error if zero else None),
        error_floor=rounding if floor is None else np.maximum(floor, rounding),
        exact_wn=data.exact_wn,
        exact_g=_exactly(data, sign),
        matrix=rows,
        noise_gain=gain,
    )
    constant = np.zeros(len(data)) if kind == "green" else _constant(data)
    return mapped, Bosons(sign, at_zero, row_at_zero, constant, _rms(gain))


def to_bosonic(result: Result, bosons: Bosons, settings: Settings) -> Result:
    """The result for chi, from that for G."""
    omega, eta = settings.omega, settings.eta
    z, quadrature = omega + 1j * eta, trapezoid_weights(omega)
    change = -z * result.green
    rho = change.imag / np.pi
    # G lies in a disk, which z turns and stretches. Its real centre is within a half chord of G.
    radius, middle = (result.upper - result.lower) / 2, (result.upper + result.lower) / 2
    half_chord = np.sqrt((result.upper - result.rho) * (result.rho - result.lower))
    centre, radius = rho + omega * (middle - result.rho), np.abs(z) * radius + eta * half_chord
    fields: dict[str, Any] = {
        "green": bosons.at_zero[:, None] + bosons.sign[:, None] * change,
        "rho": rho,
        "lower": np.minimum(centre - radius, rho),
        "upper": np.maximum(centre + radius, rho),
        "rho_over_omega": result.rho,
        "rho_over_omega_lower": result.lower,
        "rho_over_omega_upper": result.upper,
        "weight": (rho * quadrature).sum(axis=1),
        "noise": result.noise / bosons.noise_gain,
        "static": result.static + bosons.constant,
    }
    if result.uncertainty is not None and result.expected_error is not None:
        uncertainty = np.abs(z) * result.uncertainty
        before, after = (
            (error * quadrature).sum(axis=1) / (np.abs(value) * quadrature).sum(axis=1)
            for error, value in ((result.uncertainty, result.rho), (uncertainty, rho))
        )
        fields["rho_over_omega_uncertainty"] = result.uncertainty
        fields["uncertainty"] = uncertainty
        expected = result.expected_error * np.where(before > 0, after / before, 1)
        fields["expected_error"] = np.minimum(expected, UNRELATED)
    if result.matrix is not None and bosons.row_at_zero is not None:
        change = -bosons.sign[:, None, None] * z * result.matrix
        fields["matrix"] = bosons.row_at_zero[..., None] + change
    return replace(result, **fields)


def _rms(values: Array) -> float:
    return float(np.sqrt(np.mean(values**2)))


def _extrapolated(wn: Array, g: Array) -> Array:
    """(B,) the value at zero of the best rational fit to g (B, M)."""
    columns = np.unique(np.geomspace(1, len(wn), 2 * _FITTED).round().astype(int)) - 1
    columns = np.arange(len(wn)) if len(wn) <= _FITTED else columns
    g, values = g[:, columns], g[:, 0].copy()
    size = np.abs(g).max(axis=1, keepdims=True)
    if len(rows := np.flatnonzero((size[:, 0] > 0) & (size[:, 0] < np.inf))):
        sigma = np.broadcast_to(size[rows], g[rows].shape)
        data = samples(wn[columns], g[rows], sigma, vanishes=False, trusted=False)
        ladder = climb(data, sweeps=2)
        found = ladder.at(ladder.best).values(data.w, np.zeros(1, complex))[:, 0]
        values[rows] = np.where(np.isfinite(found), found, values[rows])
    return values


def _row_at_zero(wn: Array, rows: MatrixRows, zero: MatrixRows | None) -> Array:
    """(B, n) the rows of the Hermitian matrices at the frequency zero."""
    n = rows.g.shape[1]
    values = _extrapolated(wn, rows.g.reshape(-1, len(wn))) if zero is None else zero.g
    values = values.reshape(-1, n, n)
    return ((values + values.conj().swapaxes(1, 2)) / 2).reshape(-1, n)


def _constant(data: Matsubara) -> Array:
    """(B,) as given, or from Re chi = constant + c / w^2 at the two ends of the last octave."""
    if data.static is not None:
        return data.static
    first = min(np.searchsorted(data.wn, data.wn[-1] / 2), len(data.wn) - 2)
    low, high = data.g.real[:, first], data.g.real[:, -1]
    return high + (high - low) / ((data.wn[-1] / data.wn[first]) ** 2 - 1)


def _exactly(data: Matsubara, sign: Array) -> Array | None:
    """(B, M, 2) G in fractions, if the input has more digits than float64."""
    if data.exact_g is None or data.zero is None or data.zero.exact_g is None:
        return None
    wn = np.array([Fraction(w) for w in data.wn]) if data.exact_wn is None else data.exact_wn
    parts = [-data.exact_g[..., 1], data.exact_g[..., 0] - data.zero.exact_g[..., 0]]
    return np.stack(parts, axis=-1) * sign.astype(int).astype(object)[:, None, None] / wn[:, None]
