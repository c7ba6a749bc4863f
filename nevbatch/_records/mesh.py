"""Real-frequency meshes and their quadrature."""

import numpy as np

from .arrays import Array
from .errors import InputError

_LOG_START = 1e-5


def log_mesh(n: int, w_max: float) -> Array:
    """Nevanlinna.jl's mesh: n/2 geometric points from 1e-5 to w_max, mirrored; odd n adds zero."""
    if n < 4 or not _LOG_START < w_max < np.inf:
        raise InputError(
            f"A log mesh needs at least 4 points and an upper end above {_LOG_START:g}, "
            f"but got {n} points up to {w_max:g}."
        )
    half = np.geomspace(_LOG_START, w_max, n // 2)
    return np.concatenate([-half[::-1], np.zeros(n % 2), half])


def trapezoid_weights(x: Array) -> Array:
    """The weights w for which the integral of y over x is w @ y."""
    steps = np.diff(x) / 2
    return np.append(steps, 0) + np.append(0, steps)
