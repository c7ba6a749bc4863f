"""Gathers the evidence about each spectrum."""

import numpy as np

from ..._records.arrays import Array
from ..._records.matsubara import Matsubara
from ..evidence import Evidence
from .condense import Condensed, condense
from .noise import EXACT, Trial, likeliest, shapes, try_error

_ROUNDING = 2e-16
_BEYOND = 5.0  # scales, from which on the spectrum is taken to have ended
_CORRELATED = 1.3  # factor by which the misfit of averages may exceed that of independent noise
_CLEARLY = 2.0  # factor by which a misfit must exceed a known error to overrule it


def survey(data: Matsubara, kind: str) -> Evidence:
    """Fit a rational function, and read the noise off its misfit and the rest off its tail."""
    nodes, vanishes = condense(data.wn, data.g), kind == "green" or data.static is not None
    wn = data.wn[nodes.columns]
    static = np.zeros(len(data)) if data.static is None else data.static
    if not vanishes:
        static = np.median(nodes.g.real[:, len(wn) * 3 // 4 :], axis=1)
    f = static[:, None] - nodes.g
    if data.error is None:
        error, doubt, trial = _estimated_error(data, nodes, f, vanishes)
    else:
        error = _given_error(data.error, data.g)
        trial = try_error(wn, f, nodes.error(error), vanishes, trusted=True)
        doubt = trial.level.copy()
    sigma = nodes.error(error)
    if len(rows := np.flatnonzero(nodes.averaged.any(axis=1) & (doubt > _CORRELATED))):
        sigma[rows] = error[rows][:, nodes.columns]  # averaging gains nothing on such noise
        again = try_error(wn, f[rows], sigma[rows], vanishes, trusted=True)
        trial.adopt(rows, again, np.ones(len(rows), bool))
        doubt[rows] = again.level
    doubt = np.where(doubt > _CLEARLY, doubt, 1)
    _refit_noisy_tails(trial, wn, f, sigma * doubt[:, None], vanishes)
    static = static if vanishes else static - trial.tail.constant
    votes, scatter = nodes.chi2_terms(error)
    return Evidence(
        columns=nodes.columns,
        wn=wn,
        f=static[:, None] - nodes.g,
        sigma=sigma,
        averaged=nodes.averaged.sum(axis=1) > 0,
        doubt=doubt,
        noise=np.sqrt(np.mean(error**2, axis=1)),
        votes=votes,
        scatter=scatter,
        given=data.error is not None,
        static=static,
        weight=trial.tail.weight,
        scale=trial.tail.scale,
    )


def _rounding(g: Array) -> Array:
    size = np.abs(g)
    return _ROUNDING * np.maximum(size, 1e-6 * size.max(axis=1, keepdims=True))


def _given_error(error: Array, g: Array) -> Array:
    """A zero among real error bars marks a value that was filled in, not a perfect one."""
    least = np.where(error > 0, error, np.inf).min(axis=1, keepdims=True)
    return np.maximum(np.maximum(error, np.where(least < np.inf, least, 0)), _rounding(g))


def _estimated_error(
    data: Matsubara, nodes: Condensed, f: Array, vanishes: bool
) -> tuple[Array, Array, Trial]:
    """The error (B, M), the factor by which the fit exceeds it, and that fit."""
    least = _rounding(data.g)
    if data.error_floor is not None:
        least = np.maximum(least, data.error_floor)
    local = nodes.local_noise(data.wn)
    errors = [np.maximum(shape, least) for shape in shapes(data.wn, data.g, local, data.noise_gain)]
    chosen, trial = likeliest(data.wn[nodes.columns], f, list(map(nodes.error, errors)), vanishes)
    measured = np.isfinite(local[:, -1])
    error = np.choose(chosen[:, None], errors) * np.where(measured, 1, trial.level)[:, None]
    size = np.abs(data.g)
    relative = (error.max(axis=1) / size.max(axis=1))[:, None]
    error = np.maximum(np.where(relative < EXACT, relative * size, error), least)
    # The two signs of frequency disagree by twice the error of their mean.
    error *= np.maximum(data.asymmetry / 2 / np.sqrt(np.mean(error**2, axis=1)), 1)[:, None]
    return error, np.where(measured, trial.level, 1), trial


def _refit_noisy_tails(trial: Trial, wn: Array, f: Array, sigma: Array, vanishes: bool) -> None:
    """Noise blurs the tail; that the moments of a spectrum are real sharpens it again."""
    if len(rows := np.flatnonzero(sigma.max(axis=1) > EXACT * np.abs(f).max(axis=1))):
        mirrored = wn > np.minimum(_BEYOND * trial.tail.scale[rows, None], wn[-1] / 2)
        again = try_error(wn, f[rows], sigma[rows], vanishes, trusted=True, mirrored=mirrored)
        trial.adopt(rows, again, (again.level > 0) & (again.level < _CLEARLY))
