"""Chooses the real-frequency window and the broadening from the data."""

import numpy as np

from .._records.arrays import Array, take
from .._records.matsubara import Matsubara
from .._records.settings import Settings

_POINTS = 1001
_SPECTRA = 48  # that are continued on trial
_TRIAL_REACH = 8.0  # in units of the widest spectrum's scale
_LEFT_OUT = 0.01  # of a spectrum's weight, on each side
_PADDING = 0.15


def eta_for(omega: Array) -> float:
    """A broadening that the grid resolves: twice its typical spacing, to two digits."""
    return float(f"{2 * np.median(np.diff(omega)):.2g}")


def choose_window(sample: Matsubara, kind: str) -> tuple[Array, float]:
    """A grid that holds zero and the weight of all spectra of `sample`, and eta for it."""
    low, high = _extent(sample, kind)
    padding = _PADDING * (high - low)
    digits = 1 - int(np.floor(np.log10(high - low)))
    omega = np.linspace(round(low - padding, digits), round(high + padding, digits), _POINTS)
    return omega, eta_for(omega)


def _extent(sample: Matsubara, kind: str) -> tuple[float, float]:
    from .pipeline import finish_chunk, fit_chunk

    rows = np.unique(np.linspace(0, len(sample) - 1, _SPECTRA).round().astype(int))
    half = fit_chunk(take(sample, rows), Settings(np.arange(2.0), smoothing="rational", kind=kind))
    fallback = float(np.median(sample.wn))
    if half.evidence is None or not len(half.rows):  # nothing can be continued on any grid
        return -fallback, fallback
    scales = half.evidence.scale
    reach = _TRIAL_REACH * min(scales.max(), 20 * np.median(scales))
    omega = np.linspace(-reach, reach, 4 * _POINTS)
    trial = Settings(omega, eta=omega[1] - omega[0], smoothing="rational", kind=kind, device="cpu")
    below = np.cumsum(finish_chunk(half, trial).rho, axis=1)
    below = below[below[:, -1] > 0]
    if not len(below):
        return -fallback, fallback
    share = below / below[:, -1:]
    held = omega[((share > _LEFT_OUT).any(axis=0)) & ((share < 1 - _LEFT_OUT).any(axis=0))]
    return float(held.min(initial=0)), float(held.max(initial=trial.eta))
