"""Whether values can be a diagonal function of imaginary time."""

import numpy as np
from scipy.optimize import nnls

from ..._records.arrays import Array
from ..overlap import one_thread
from .kernels import in_time, pole_grid

_MOST_POINTS = 120
_TOLERANCE = 4e-3  # rms, of the largest value; a pole between those of the grid misses by less


def looks_like_time(values: Array, tau: Array | None = None) -> bool:
    """Whether (T,) values are real, and a positive spectrum fits them, or their negative.

    `tau` runs from 0 to 1, and is uniform if absent.
    """
    if values.size < 5 or not np.isfinite(values).all() or not values.any():
        return False
    if np.linalg.norm(values.imag) > 0.3 * np.linalg.norm(values.real):
        return False
    y = values.real / np.abs(values.real).max() * (-1 if values.real.sum() > 0 else 1)
    tau = np.linspace(0, 1, y.size) if tau is None else tau
    noise = np.sqrt(np.mean(np.sort(np.diff(y, 4) ** 2)[: max(y.size * 9 // 10 - 4, 1)]) / 70)
    rows = np.unique(np.linspace(0, y.size - 1, _MOST_POINTS).round().astype(int))
    poles = pole_grid(4 / np.diff(np.unique(tau)).min(), 1.0)
    with one_thread():
        misfit = nnls(in_time(tau[rows], poles, 1.0), y[rows], maxiter=100 * poles.size)[1]
    return bool(misfit / np.sqrt(rows.size) < min(_TOLERANCE + 3 * noise, 0.7 * np.std(y) + 1e-3))
