"""Surveys precise data by a rational fit, which can follow them down to their rounding."""

from dataclasses import dataclass, replace

import numpy as np

from ..._records.arrays import Array, take
from ..fitting.least_squares import MOST_POLES, Fit, fit_ladder, samples
from ..fitting.poles import poles
from .finding import Finding, energy_scale, probes
from .observed import Observed
from .support import OFFSET

EXACT = 1e-14
"""Noise, over the largest value, that is taken for rounding."""

_PLAIN_ODDS = 10.0  # -2 log likelihood by which a relative error must beat a constant one
_SURCHARGE = 15.0  # for a pole: under a wrong shape, poles chase the values with most noise
_SPARED = 4  # values that a fit must leave over, to show the noise
_STILL_FALLING = 30.0  # gain in chi-squared from the last pole, when the values ran out
_CLEARLY = 2.0  # factor by which a misfit must exceed a known error to overrule it
_FAR = 30.0  # highest frequencies, from which on a pole may be a drift
_SCALES = 32.0  # within which a spectrum is taken to lie: a Lorentzian has 2% further out


@dataclass(frozen=True, eq=False)
class _Trial:
    """A fit under one assumption on the error."""

    misfit: Array  # (B,) rms, in units of that error; infinite if no values are left over
    level: Array  # (B,) the same if it is noise; zero if more poles would have lowered it
    score: Array  # (B,) -2 log likelihood, comparable between assumptions
    fit: Fit


def survey_precise(data: Observed) -> tuple[Finding, Array]:
    """The findings, and (B,) the misfit of the function that they come from.

    Beyond the known error, the noise is taken to be white, or to follow the size of the input.
    """
    wn, f, size, has_constant = data.wn, data.f, data.size, data.has_constant
    found, w = Finding.blank(*f.shape), np.append(0, wn)
    found.sigma[:], fit, misfit = _noise(data)
    found.constant[:] = has_constant * _at_infinity(fit).real
    far = _has_far_pole(w, fit)
    if len(rows := np.flatnonzero((far | (misfit > EXACT * size.max(axis=1))) & (misfit < np.inf))):
        slope = _slope(wn, f[rows], found.sigma[rows])
        drift = slope[:, None] * 1j * wn
        sigma, again, left = _noise(replace(take(data, rows), f=f[rows] - drift, has_constant=True))
        constant = _at_infinity(again).real
        bar = misfit[rows] * np.where(far[rows], _STILL_FALLING, 1 / _STILL_FALLING)
        cured = ~_has_far_pole(w, again) & (left < bar)
        cured &= has_constant | (np.abs(constant) < OFFSET * np.abs(f[rows]).max(axis=1))
        rows = rows[cured]
        found.sigma[rows], found.drift[rows] = sigma[cured], drift[cured]
        found.constant[rows], found.slope[rows] = constant[cured], slope[cured].real
        _place(fit, rows, take(again, cured))
    found.weight[:], found.scale[:] = _asymptote(w, fit)
    found.reach[:] = _SCALES * found.scale
    return found, misfit


def _noise(data: Observed) -> tuple[Array, Fit, Array]:
    """The error (B, K), the fit under it, and (B,) its largest misfit."""
    wn, f, size, known, gain = data.wn, data.f, data.size, data.known, data.gain
    shape = np.maximum(gain * (size / gain).max(axis=1, keepdims=True), known)
    trial = _try(wn, f, shape, data.has_constant)
    relative = trial.level * shape.max(axis=1) / size.max(axis=1)
    if len(rows := np.flatnonzero((relative > EXACT) | (relative == 0))):
        other_shape = np.maximum(size, known)[rows]
        other = _try(wn, f[rows], other_shape, data.has_constant)
        better = other.score < trial.score[rows] - _PLAIN_ODDS
        shape[rows[better]], trial.level[rows[better]] = other_shape[better], other.level[better]
        trial.misfit[rows[better]] = other.misfit[better]
        _place(trial.fit, rows[better], take(other.fit, better))
    sigma = trial.level[:, None] * shape
    relative = sigma.max(axis=1, keepdims=True) / size.max(axis=1, keepdims=True)
    sigma = np.where(relative < EXACT, relative * size, sigma)
    stated = (known >= sigma / _CLEARLY).mean(axis=1, keepdims=True) > 0.5
    sigma = np.where(stated, known, np.maximum(sigma, known))
    return sigma, trial.fit, np.maximum(trial.misfit * shape.max(axis=1), known.min(axis=1))


def _try(wn: Array, f: Array, sigma: Array, has_constant: bool) -> _Trial:
    data = samples(wn, f, sigma, vanishes=not has_constant, trusted=False)
    most = min(max((data.count - 1 - _SPARED) // 2, 1), MOST_POLES)
    ladder = fit_ladder(data, sweeps=1, most=most)
    rows, best = np.arange(len(f)), ladder.best
    chi2, freedom = ladder.chi2[rows, best], data.count - 2 * best - 1
    unfinished = (best == most) & (ladder.chi2[rows, best - 1] > _STILL_FALLING * chi2)
    misfit = np.where(freedom > 1, np.sqrt(chi2 / freedom), np.inf)
    return _Trial(
        misfit=misfit,
        level=np.where((misfit < np.inf) & ~unfinished, misfit, 0),
        score=ladder.score + _SURCHARGE * best + 4 * (data.count - 1) * np.log(sigma).mean(axis=1),
        fit=ladder.at(best),
    )


def _place(fits: Fit, rows: Array, others: Fit) -> None:
    fits.order[rows], fits.support[rows] = others.order, others.support
    fits.a[rows], fits.b[rows] = others.a, others.b


def _has_far_pole(w: Array, fit: Fit) -> Array:
    """(B,) a fit stands for a constant or a linear term by a pole far beyond the data."""
    places = poles(w, fit.support, fit.a[:, None], fit.b[:, None])[0][:, 0]
    return ~(np.abs(places).max(axis=1) < _FAR * w[-1])


def _slope(wn: Array, f: Array, sigma: Array) -> Array:
    """(B,) the limit of f / z, complex as the fit has it; zero if the data do not show it."""
    divisor = 1j * (wn + wn[len(wn) // 2])
    slope = _at_infinity(_try(wn, f / divisor, sigma / np.abs(divisor), has_constant=True).fit)
    return np.where(np.abs(slope.real) > 3 * np.abs(slope.imag) + sigma[:, -1] / wn[-1], slope, 0)


def _at_infinity(fit: Fit) -> Array:
    return np.nan_to_num(fit.a[:, 0] / fit.b[:, 0])


def _asymptote(w: Array, fit: Fit) -> tuple[Array, Array]:
    """The weight and the scale in f = constant - weight / z + ..."""
    at = probes(w[1:])
    constant = _at_infinity(fit)
    limit = 1j * (constant * fit.b[:, 1:].sum(axis=1) - fit.a[:, 1:].sum(axis=1)) / fit.b[:, 0]
    risen = at * np.nan_to_num(fit.values(w, 1j * at).imag)
    seen = risen[:, at < 1.02 * w[-1]].max(axis=1)
    sound = (limit.real > 0.5 * seen) & (np.abs(limit.imag) < 0.2 * limit.real)
    weight = np.where(sound, limit.real, np.where(np.abs(limit) < 2 * seen, seen, np.abs(limit)))
    return np.nan_to_num(weight), energy_scale(at, risen / weight[:, None])
