"""Bosonic functions, as a map onto fermionic ones and back.

For chi(z) = constant + integral of rho(w) / (w - z) dw, with w rho(w) >= 0,

    G(z) = (chi(0) - chi(z)) / z = integral of (rho(w) / w) / (z - w) dw

has a positive spectrum. The engine continues G, and chi = chi(0) - z G. A conserved quantity adds
to the datum at zero alone: that is a pole of G at zero, which cancels in chi. Where the other
frequencies show its weight, it is taken out of G and returned to rho / w.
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
from .fitting.least_squares import fit_ladder, samples
from .matrices.nodes import adjoint
from .survey.condense import condense

_ROUNDING = 2e-16
_REAL = 1e-13  # imaginary part, over the first value
_CLEARLY = 15.0  # times the error of the extrapolation: a value at zero that is off the curve
_WAY = np.arange(16) / 16  # from zero to the lowest frequency


@dataclass(frozen=True, eq=False)
class Bosons:
    """What it takes to get from G back to the input's function, at_zero - sign z G."""

    sign: Array  # (B,) +1 if the input is chi, -1 if it is -chi
    at_zero: Array  # (B,)
    excess: Array  # (B,) of the datum at zero: a conserved term, or if negative a fault
    odd: Array  # (B,) whether the input is real, and so its spectrum odd
    row_at_zero: Array  # (B, n) of a matrix
    constant: Array  # (B,) the input at infinite frequency
    noise_gain: float  # rms error of G over that of the input


def to_fermionic(data: Matsubara, kind: str) -> tuple[Matsubara, Bosons]:
    """The data of G, and the way back."""
    wn, zero, rows = data.wn, data.zero, data.matrix
    sign, row_at_zero = _sign_and_rows_at_zero(data)
    places = np.arange(len(data))
    at_zero = row_at_zero[places, places % row_at_zero.shape[1]].real
    excess = np.zeros(len(data)) if zero is None else sign * (zero.g[:, 0].real - at_zero)
    factor = sign[:, None] / (1j * wn)
    g = factor * (at_zero[:, None] - data.g)

    def spread(error: Array | None, there: Array | None) -> Array | None:
        if error is None:
            return None
        return np.copysign(np.hypot(error, error[..., :1] if there is None else there), error) / wn

    floor = spread(data.error_floor, zero.error_floor if zero else None)
    rounding = _ROUNDING * np.hypot(np.abs(data.g), at_zero[:, None]) / wn
    if rows is not None:
        there = zero.matrix if zero else None
        rows = MatrixRows(
            factor[:, None] * (row_at_zero[..., None] - rows.g),
            rows.asymmetry / wn[0],
            spread(rows.error, there.error if there else None),
        )
    gain = 1 / wn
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
    odd = _is_real(data.g if data.matrix is None else data.matrix.g, row_at_zero.shape[1])
    noise_gain = _rms(gain) * (1 if data.error is None else np.sqrt(2))
    return mapped, Bosons(sign, at_zero, excess, odd, row_at_zero, constant, noise_gain)


def symmetrised(result: Result, mirrored: Result, odd: Array) -> Result:
    """The result for G, with an even spectrum where `odd`. `mirrored` is on the grid -omega."""
    fields: dict[str, Any] = {}
    for name in ("green", "matrix", "rho", "lower", "upper", "uncertainty"):
        if (own := getattr(result, name)) is not None:
            image = getattr(mirrored, name)[..., ::-1]
            image = -image.conj() if name in ("green", "matrix") else image
            where = odd.reshape(-1, *[1] * (own.ndim - 1)) & np.isfinite(image)
            fields[name] = np.where(where, (own + image) / 2, own)
    return replace(result, **fields)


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
    conserved = np.maximum(bosons.excess, 0)[:, None] * (eta / np.pi / np.abs(z) ** 2)
    fields: dict[str, Any] = {
        "green": bosons.at_zero[:, None] + bosons.sign[:, None] * change,
        "rho": rho,
        "lower": np.minimum(centre - radius, rho),
        "upper": np.maximum(centre + radius, rho),
        "rho_over_omega": result.rho + conserved,
        "rho_over_omega_lower": result.lower + conserved,
        "rho_over_omega_upper": result.upper + conserved,
        "weight": (rho * quadrature).sum(axis=1),
        "noise": result.noise / bosons.noise_gain,
        "static": result.static + bosons.constant,
    }
    if result.n_outliers is not None:
        fields["n_outliers"] = result.n_outliers + (bosons.excess < 0)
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
    if result.matrix is not None:
        change = -bosons.sign[:, None, None] * z * result.matrix
        fields["matrix"] = bosons.row_at_zero[..., None] + change
    return replace(result, **fields)


def _rms(values: Array) -> float:
    return float(np.sqrt(np.mean(values**2)))


def _is_real(rows: Array, n: int) -> Array:
    """(B,) for each of the `rows` (B, ..., M), whether its whole n x n matrix is real."""
    g = rows.reshape(-1, n * n, rows.shape[-1])
    return np.repeat(np.abs(g.imag).max(axis=(1, 2)) <= _REAL * np.abs(g[..., 0]).max(axis=1), n)


def _sign_and_rows_at_zero(data: Matsubara) -> tuple[Array, Array]:
    """(B,) and (B, n), where a scalar is a matrix of size one. Re chi(i w) falls with w.

    The value is the datum, unless that is missing or clearly not the limit of the other data. Such
    a limit is taken on the high side, which adds a small pole to G and keeps it causal. Matrices
    keep a conserved term, and data with more digits than float64 keep whatever they have.
    """
    zero, rows = data.zero, data.matrix
    known = data.error_floor if data.error is None else data.error
    n, g, known = (1, data.g, known) if rows is None else (rows.g.shape[1], rows.g, None)
    limit, error = _extrapolated(data.wn, g.reshape(-1, len(data.wn)), known)
    limit, error = _hermitian(limit, n), error.reshape(-1, n, n)
    first = data.g[:, 0].real.reshape(-1, n)
    far = np.median(data.g.real[:, len(data.wn) // 2 :], axis=1).reshape(-1, n)
    sign = np.where((first - far).sum(axis=1, keepdims=True) < 0, -1.0, 1.0)
    step = sign * (np.diagonal(limit, axis1=1, axis2=2).real - first)
    # A diagonal matrix that exceeds the error. A limit below the first value is wrong by that much.
    error[np.isinf(error) & ~np.eye(n, dtype=bool)] = 0  # elements that hold only noise
    error = (error + error.swapaxes(1, 2)).sum(axis=2) / 2 + 2 * np.maximum(-step, 0)
    value = limit + (sign * np.where(error < np.inf, error, 0))[..., None] * np.eye(n)
    if zero is not None:
        datum = zero.g[:, 0].real.reshape(-1, n)
        own = 0 if zero.error is None else zero.error.reshape(-1, n)
        # Smooth noise can mislead the fit by a part of the step from the lowest frequency.
        tolerance = np.abs(step) + _CLEARLY * np.hypot(error, own)
        above = sign * (datum - first) - step
        apart = (np.abs(above) if rows is None else -above) > tolerance
        given = _hermitian(zero.g if zero.matrix is None else zero.matrix.g, n)
        kept = ~apart.any(axis=1) | ~np.isfinite(given).all(axis=(1, 2))
        kept |= data.exact_g is not None
        value[kept] = given[kept]
        sign[kept, 0] = np.where((datum + first - 2 * far).sum(axis=1) < 0, -1.0, 1.0)[kept]
    return np.repeat(sign, n), value.reshape(-1, n)


def _hermitian(elements: Array, n: int) -> Array:
    matrices = elements.reshape(-1, n, n)
    return (matrices + adjoint(matrices)) / 2


def _extrapolated(wn: Array, g: Array, error: Array | None) -> tuple[Array, Array]:
    """(B,) the value at zero of the best rational fit to g (B, M), and (B,) its error.

    That error is the geometric mean of the distances to the fits with one pole less and more, plus
    any detour on the way from the lowest frequency: a soft mode's poles may land on that way.
    """
    values, errors = g[:, 0].copy(), np.full(len(g), np.inf)
    size = np.abs(g).max(axis=1, keepdims=True)
    if len(rows := np.flatnonzero((size[:, 0] > 0) & (size[:, 0] < np.inf))):
        known = np.zeros(g[rows].shape) if error is None else np.nan_to_num(error[rows])
        nodes, trusted = condense(wn, g[rows]), known.min(axis=1) > 0
        sigma = nodes.error(np.where(trusted[:, None], known, size[rows]), nodes.averaged)
        data = samples(wn[nodes.columns], nodes.g, sigma, vanishes=False, trusted=trusted)
        ladder = fit_ladder(data, sweeps=2)
        last = np.isfinite(ladder.chi2).sum(axis=1) - 1
        orders = (np.clip(ladder.best + step, 0, last) for step in (0, -1, 1))
        way, fewer, more = (ladder.at(k).values(data.w, 1j * wn[0] * _WAY) for k in orders)
        best, fewer, more = way[:, 0], fewer[:, 0], more[:, 0]
        detour = np.abs(np.diff(way.real)).sum(axis=1) - np.abs((way[:, -1] - best).real)
        more = np.where(last > ladder.best, more, fewer)
        gap = np.sqrt(np.abs(fewer - best) * np.abs(more - best)) + detour
        values[rows] = np.where(np.isfinite(best), best, values[rows])
        errors[rows] = np.where(ladder.best > 0, gap + _REAL * size[rows, 0], np.inf)
    return values, errors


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
