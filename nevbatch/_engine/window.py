"""Chooses the real-frequency window and the broadening from the data.

The closest positive spectrum shows roughly where the weight is, and what lies too far out to share
a picture with the rest. A trial continuation there then gives the ends.
"""

import math
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
from threadpoolctl import threadpool_limits

from .._records.arrays import Array
from .._records.matsubara import Matsubara
from .._records.mesh import quadrature_error
from .._records.settings import Settings
from .evidence import Evidence
from .pipeline import Interpolated, finish_chunk, fit_chunk
from .survey.positive import SIGNED, basis_on, fit_positive

SAMPLE = 48
"""Spectra that are continued on trial."""

_POINTS = 1001
_MOST_POINTS = 20_001
_LEFT_OUT = 0.01  # of a spectrum's weight, on each side
_LEFT_OUT_IN_NOISE = 0.07  # the same for far weight that the error at its frequency hides
_RESOLVED = 0.02  # the error of a sum over the grid, as a share of the weight
_PADDING = 0.15
_APART = 8.0  # widths of the others' window, beyond which a whole spectrum is a core level
_FAR_APART = 50.0  # the same for a part of one, which might be a satellite


@dataclass(frozen=True, eq=False)
class Window:
    """A linear grid that holds zero, and a broadening that it resolves."""

    low: float
    high: float
    points: int
    eta: float
    note: str  # on weight that was left outside; empty if none

    @property
    def omega(self) -> Array:
        return np.linspace(self.low, self.high, self.points)


def eta_for(omega: Array) -> float:
    """A broadening that the grid resolves: twice its typical spacing, to two digits."""
    return float(f"{2 * np.median(np.diff(omega)):.2g}")


def sample_rows(total: int, orbitals: int = 1) -> Array:
    """Spectra from all over a batch, in runs that hold each of its last axis's `orbitals`."""
    run = orbitals if orbitals <= SAMPLE else 1
    starts = np.linspace(0, total // run - 1, SAMPLE // run).round().astype(int)
    return np.unique(starts[:, None] * run + np.arange(run))


def choose_window(sample: Matsubara, settings: Settings, eta: float | None) -> Window:
    """The window for the spectra of `sample`, with points enough for `eta` if that is given."""
    with threadpool_limits(1), np.errstate(all="ignore"):  # shards must choose alike
        low, high, outside = _extent(sample, settings)
    padding = _PADDING * (high - low)
    digits = 1 - math.floor(math.log10(high - low))
    low, high, points = round(low - padding, digits), round(high + padding, digits), _POINTS
    suggested = eta_for(np.linspace(low, high, points))
    if eta is not None and 0 < eta < suggested:
        points = max(points, math.ceil(min(2 * (high - low) / eta + 1, _MOST_POINTS)))
    return Window(low, high, points, suggested if eta is None else eta, _note(outside))


def choose_eta(sample: Matsubara, settings: Settings, omega: Array) -> float:
    """For an uneven grid: as near to `eta_for` as leaves no peak of `sample` between its points.

    The widest step resolves any peak. From there eta is halved while sums over the grid hold.
    """
    least, eta = eta_for(omega), float(f"{np.diff(omega).max():.2g}")
    with threadpool_limits(1), np.errstate(all="ignore"):
        fitted, trial = _fit_on_trial(sample, settings)
        while eta > least:
            finer = max(least, float(f"{eta / 2:.2g}"))
            green = finish_chunk(fitted, replace(trial, omega=omega, eta=finer)).green
            if (quadrature_error(omega, green, settings.statistics == "boson") > _RESOLVED).any():
                break
            eta = finer
    return max(eta, least)


def _fit_on_trial(sample: Matsubara, settings: Settings) -> tuple[Interpolated, Settings]:
    """The default fit of each spectrum, or of a matrix's diagonal, and the settings it took."""
    zero = None if sample.zero is None else replace(sample.zero, matrix=None)
    trial = replace(settings, matrix=False, smoothing="auto", selection="auto", device="cpu")
    return fit_chunk(replace(sample, matrix=None, zero=zero), trial), trial


def _extent(sample: Matsubara, settings: Settings) -> tuple[float, float, Array]:
    """The ends of the spectra, and the places of weight that is far outside them."""
    fitted, trial = _fit_on_trial(sample, settings)
    fallback = float(np.median(sample.wn))
    if fitted.evidence is None or not len(fitted.rows):  # nothing can be continued on any grid
        return -fallback, fallback, np.zeros(0)
    x, shares = _rough_spectra(fitted.evidence)
    near = _valence(x, shares, sample.wn[0])
    held = x[near & shares.any(axis=0)]
    low, high = float(held.min(initial=0)), float(held.max(initial=0))
    margin = max(0.5 * (high - low), sample.wn[0])
    omega = np.linspace(low - margin, high + margin, 4 * _POINTS)
    rho = finish_chunk(fitted, replace(trial, omega=omega, eta=omega[1] - omega[0])).rho
    below = np.cumsum(np.abs(rho[fitted.rows][(shares * near).sum(axis=1) > 0.1]), axis=1)
    share = below / below[:, -1:]
    held = omega[(share > _LEFT_OUT).any(axis=0) & (share < 1 - _LEFT_OUT).any(axis=0)]
    if not len(held):
        return -fallback, fallback, np.zeros(0)
    far = shares * ~near
    outside = [
        np.average(x, weights=side)
        for row in far
        for side in (row * (x < 0), row * (x > 0))
        if side.any()
    ]
    return (
        float(held.min(initial=0)),
        float(held.max(initial=omega[1] - omega[0])),
        np.array(outside),
    )


def _rough_spectra(evidence: Evidence) -> tuple[Array, Array]:
    """Places (N,) and each spectrum's share of weight there (B, N), less its faint ends."""
    basis, error = (
        basis_on(evidence.wn),
        np.maximum(evidence.error, 1e-6 * evidence.largest[:, None]),
    )
    allowed = (np.abs(basis.x) <= evidence.reach[:, None]) & (np.arange(len(basis.x)) >= SIGNED)
    x = basis.x[SIGNED:]
    weights = fit_positive(basis, evidence.f, error**2, allowed).coefficients[:, SIGNED:]
    shares = np.nan_to_num(weights / weights.sum(axis=1, keepdims=True))
    # Weight m at x shows as about m / x in the data at that frequency.
    there = error[:, np.searchsorted(evidence.wn, np.abs(x)).clip(max=len(evidence.wn) - 1)]
    for step in (1, -1):
        beyond = np.cumsum(shares[:, ::step], axis=1)
        shown = np.cumsum((weights / np.abs(x))[:, ::step], axis=1) > 5 * there[:, ::step]
        left_out = np.where(shown, _LEFT_OUT, _LEFT_OUT_IN_NOISE)
        kept = np.logical_or.accumulate(beyond > left_out, axis=1)
        shares = shares * kept[:, ::step]
    return x, shares


def _valence(x: Array, shares: Array, least_width: float) -> Array:
    """(N,) the places up to the first wide gap that has at least half of all weight inside it."""
    occupied = np.unique(np.abs(x[shares.any(axis=0)]))
    for inner, outer in pairwise(occupied):
        near = np.abs(x) <= inner
        held = x[near & shares.any(axis=0)]
        width = max(held.max(initial=0) - held.min(initial=0), least_width)
        inside = (shares * near).sum(axis=1) / shares.sum(axis=1)
        whole = not ((inside > 0.1) & (inside < 0.99)).any()
        if np.nanmean(inside) > 0.49 and outer > (_APART if whole else _FAR_APART) * width:
            return near
    return np.ones(len(x), bool)


def _note(outside: Array) -> str:
    if not len(outside):
        return ""
    ends = (float(f"{x:.1g}") for x in (outside.min(), outside.max()))
    places = " to ".join(dict.fromkeys(f"{x:g}" for x in ends))
    return (
        f"Weight near omega = {places} was left outside the window, as it would blur the rest. "
        "To see it, set omega."
    )
