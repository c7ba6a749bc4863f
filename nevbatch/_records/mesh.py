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


def quadrature_error(x: Array, g: Array, odd: bool = False) -> Array:
    """(B,) the relative error of the trapezoidal integral of Im g, for analytic g (B, N) on x (N,).

    Around each point, g is taken as the constant plus one pole that also passes through both
    neighbours, g(x + t) = g(x) + s t / (1 - t / q), which is integrated in closed form. That is
    exact for a lone peak, however narrow. If Im g is `odd`, sign(x) Im g is integrated.
    """
    before, after = -np.diff(x)[:-1], np.diff(x)[1:]
    width, sign = (after - before) / 2, np.sign(x) if odd else np.ones_like(x)
    with np.errstate(all="ignore"):
        slopes = np.diff(g) / np.diff(x)
        q = (g[:, 2:] - g[:, :-2]) / np.diff(slopes)
        s = slopes[:, 1:] * (1 - after / q)
        gain = -s * q * (width + q * np.log((q - after / 2) / (q - before / 2)))
        straight = ~(np.abs(q) < 1e4 * width) | ~np.isfinite(gain)  # there the terms cancel
        gain = np.where(straight, slopes[:, 1:] * (after**2 - before**2) / 8, gain)
        missed = (gain.imag * sign[1:-1]).sum(axis=1)
        summed = (g.imag * sign * trapezoid_weights(x)).sum(axis=1)
        return np.abs(missed / (summed + missed))
