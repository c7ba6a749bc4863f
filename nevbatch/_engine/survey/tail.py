"""What a fit's behaviour at large frequencies says of the spectrum as a whole."""

from dataclasses import dataclass

import numpy as np

from ..._records.arrays import Array
from ..fitting.least_squares import Fit, Samples

_SATURATED = 0.97
_PROBES = 96


@dataclass(frozen=True, eq=False)
class Tail:
    """f = constant - weight / z + ..., for a spectrum whose rms frequency is about `scale`."""

    constant: Array
    weight: Array
    scale: Array


def tail(data: Samples, fit: Fit, wn: Array) -> Tail:
    """w Im f(i w) rises to the weight like w^2 / (w^2 + scale^2).

    The scale is read off where it has almost got there, which also suits a Lorentzian.
    """
    w = np.geomspace(1.01 * wn[0], 10.1 * wn[-1], _PROBES)
    constant = fit.a[:, 0] / fit.b[:, 0]
    limit = 1j * (constant * fit.b[:, 1:].sum(axis=1) - fit.a[:, 1:].sum(axis=1)) / fit.b[:, 0]
    risen = w * np.nan_to_num(fit.values(data.w, 1j * w).imag)
    seen = risen[:, w < 1.02 * wn[-1]].max(axis=1)
    sound = (limit.real > 0.5 * seen) & (np.abs(limit.imag) < 0.2 * limit.real)
    weight = np.where(sound, limit.real, np.where(np.abs(limit) < 2 * seen, seen, np.abs(limit)))
    risen = np.maximum.accumulate(risen, axis=1) / weight[:, None]
    reached = np.exp([np.interp(_SATURATED, row, np.log(w)) for row in np.nan_to_num(risen)])
    scale = np.maximum(reached * np.sqrt(1 / _SATURATED - 1), wn[0])
    return Tail(np.nan_to_num(constant.real), np.nan_to_num(weight), scale)
