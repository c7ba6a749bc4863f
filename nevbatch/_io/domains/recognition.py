"""Whether values can be a diagonal function of imaginary time, or its Legendre coefficients."""

import numpy as np
import scipy  # which loads each of its packages on first use

from ..._records.arrays import Array
from ..overlap import one_thread
from .kernels import in_legendre, in_time, pole_grid

_MOST_POINTS = 120
_TOLERANCE = 4e-3  # rms, of the largest value; a pole between those of the grid misses by less


def looks_like_time(values: Array, tau: Array | None = None) -> bool:
    """Whether (T,) values are real, and a positive spectrum fits them, or their negative.

    `tau` runs from 0 to 1, and is uniform if absent.
    """
    if values.size < 5 or not np.isfinite(values).all() or not values.any():
        return False
    values = values / np.abs(values).max()
    if np.linalg.norm(values.imag) > 0.3 * np.linalg.norm(values.real):
        return False
    y = values.real * (-1 if values.real.sum() > 0 else 1)
    tau = np.linspace(0, 1, y.size) if tau is None else tau
    noise = np.sqrt(np.mean(np.sort(np.diff(y, 4) ** 2)[: max(y.size * 9 // 10 - 4, 1)]) / 70)
    rows = np.unique(np.linspace(0, y.size - 1, _MOST_POINTS).round().astype(int))
    poles = pole_grid(4 / np.diff(np.unique(tau)).min(), 1.0)
    with one_thread():
        misfit = scipy.optimize.nnls(
            in_time(tau[rows], poles, 1.0), y[rows], maxiter=100 * poles.size
        )[1]
    return bool(misfit / np.sqrt(rows.size) < min(_TOLERANCE + 3 * noise, 0.7 * np.std(y) + 1e-3))


def has_two_ends(values: Array) -> bool:
    """Whether real values keep one sign and rise toward both ends, as G(tau) does on any mesh."""
    if values.size < 8 or not np.isfinite(values).all():
        return False
    parts = np.array([part.mean() for part in np.array_split(values, min(values.size // 2, 24))])
    parts *= np.sign(parts.sum())
    lowest, slack = int(parts.argmin()), 0.02 * parts.max()
    falls, rises = np.diff(parts[: lowest + 1]) < slack, np.diff(parts[lowest:]) > -slack
    ends = (
        min(parts[0], parts[-1]) - parts[lowest] > slack
        or abs(abs(values[0] + values[-1]) - 1) < 0.01
    )
    return bool(ends and parts.min() > -slack and falls.all() and rises.all())


def looks_like_legendre(values: Array) -> bool:
    """Whether real values die away, and a positive spectrum fits them as G_0, G_1, ..."""
    if not 8 <= values.size <= 500 or not np.isfinite(values).all() or not values[0]:
        return False
    y = values / np.abs(values).max() * -np.sign(values[0])
    if (noise := np.sqrt(np.mean(y[-(y.size // 4) :] ** 2))) > _TOLERANCE:
        return False
    poles = pole_grid(y.size**2, 1.0)
    with one_thread():
        misfit = scipy.optimize.nnls(
            in_legendre(np.arange(y.size), poles, 1.0), y, maxiter=100 * poles.size
        )[1]
    return bool(misfit < _TOLERANCE + 3 * noise * np.sqrt(y.size))
