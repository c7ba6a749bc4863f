"""The spectral weight between two frequencies, as an integral over a half circle above them.

There f is smooth whatever the spectrum is, so a few points do what no grid could.
"""

import numpy as np

from .._records.arrays import Array, take
from .disks import cpu
from .interpolant import Interpolant
from .smoothing.functions import Functions

_X, _WEIGHTS = np.polynomial.legendre.leggauss(24)
_SPOKES = np.exp(0.5j * np.pi * (1 - _X))


def weight_between(
    functions: Functions, interpolant: Interpolant, low: complex, high: complex
) -> Array:
    """(B,) the integral of Im f / pi from `low` to `high`. f is f0 where there are no functions."""
    radius = (high - low).real / 2
    z = (low + high) / 2 + radius * _SPOKES
    f = functions.blended(z)
    if len(rows := np.flatnonzero(~functions.present)):
        f[rows] = cpu.evaluate(take(interpolant, rows), z).f0
    return radius * _around(f)


def total_weight(functions: Functions, reach: Array, otherwise: Array) -> Array:
    """(B,) the same out to twice the `reach`, or `otherwise` where there are no functions.

    The mean of Re f on that circle is the integral of rho / x beyond it, so the weight is at
    least the radius times its size. That is how a constant in the data counts.
    """
    radius = 2 * reach
    f = functions.blended(radius[:, None] * _SPOKES)
    total = radius * np.maximum(_around(f), np.abs((f.real * _WEIGHTS).sum(axis=1)) / 2)
    return np.where(functions.present, total, otherwise)


def _around(f: Array) -> Array:
    return -(f * (_WEIGHTS * _SPOKES)).real.sum(axis=1) / 2
