"""Spots the spectra that are not worth interpolating."""

import numpy as np

from .._records.arrays import Array
from .._records.matsubara import Matsubara
from .._records.status import Status

_LOWEST = 20  # frequencies that tell the sign: a tail may drift or drown in noise


def screen(data: Matsubara) -> Array:
    """(B,) a status for each spectrum: OK, or why it has no result."""
    broken = np.zeros(len(data), bool)
    for array in (data.g, data.asymmetry, data.error, data.error_floor, data.moments, data.static):
        if array is not None:
            broken |= ~np.isfinite(array).all(axis=tuple(range(1, array.ndim)))
    if data.error is not None:
        broken |= (data.error < 0).any(axis=1)
    with np.errstate(all="ignore"):
        constant = (data.g == data.g.real[:, :1]).all(axis=1)
        wrong_sign = (data.g.imag[:, :_LOWEST] > 0).mean(axis=1) > 0.9
        out_of_range = np.abs(np.log10(np.abs(data.g).max(axis=1))) > 60
    return np.select(
        [broken, constant, wrong_sign, out_of_range],
        [Status.NOT_FINITE, Status.ALL_ZERO, Status.WRONG_SIGN, Status.OVERFLOW],
    ).astype(np.int8)
