"""The closest causal function: a least-squares fit by a positive spectrum.

    f(i w) = constant + slope * i w + sum_j m_j / (x_j - i w),      m_j >= 0.

Poles on a fixed grid x_j cannot stand for a sharp level between two of them. So m_j is the weight
under a B-spline around x_j, and 1 / (x_j - i w) gives way to the kernel's spline coefficient. Every
positive spectrum is then matched to 1e-9. `kernels/fitting/positive.cpp` does the work.
"""

from dataclasses import dataclass, fields
from functools import lru_cache

import numpy as np
from numpy.polynomial import polynomial

from ..._records.arrays import Array, abs2
from ..library import call

ACCURACY = 1e-9
"""Of the largest value: the misfit that the splines themselves may leave."""

SIGNED = 2
"""The first coefficients, which may be negative: the constant and the slope."""

_EXACT = 1e-4  # a chi-squared that is as good as zero
_STEP = 0.125  # of the grid, in asinh(x / lowest frequency)
_ORDER = 8  # of the splines
_BEYOND = 30.0  # highest frequencies, at which the grid ends


@dataclass(frozen=True, eq=False)
class Basis:
    """The functions of the fit on K nodes."""

    wn: Array  # (K,)
    x: Array  # (N,) the places of the poles, after a zero for each signed coefficient
    matrix: Array  # (N, R) real and imaginary parts in turn, padded with zeros
    allowed: Array  # (N,) bool: the functions that a fit uses unless it is told others


@dataclass(frozen=True, eq=False)
class PositiveFit:
    """One fit for each spectrum."""

    coefficients: Array  # (B, N)
    residual: Array  # (B, K) data less fit
    freedom: Array  # (B, K) one less the leverage: the share of a node's noise left in the residual
    chi2: Array  # (B,)

    def adopt(self, rows: Array, other: "PositiveFit") -> None:
        """Take over the fits of `other` at these `rows`."""
        for field in fields(self):
            getattr(self, field.name)[rows] = getattr(other, field.name)


def basis_on(wn: Array) -> Basis:
    return _basis(wn.tobytes())


@lru_cache(maxsize=4)
def _basis(packed: bytes) -> Basis:
    wn, margin = np.frombuffer(packed), _ORDER // 2
    last = int(np.arcsinh(_BEYOND * wn[-1] / wn[0]) / _STEP) + margin
    x = wn[0] * np.sinh(_STEP * np.arange(-last, last + 1))
    kernel = 1 / (x[:, None] - 1j * wn)
    # Spline coefficients from values: (arcsin(s) / s)^order, where -4 s^2 is the second difference.
    series = polynomial.polypow([1, 1 / 6, 3 / 40, 5 / 112, 35 / 1152], _ORDER)[: margin + 1]
    columns = sum(
        term * (-0.25) ** n * np.diff(kernel, 2 * n, axis=0)[margin - n :][: len(x) - 2 * margin]
        for n, term in enumerate(series)
    )
    matrix = np.vstack([np.ones(len(wn)), 1j * wn, columns])
    x = np.append(np.zeros(SIGNED), x[margin:-margin])
    return Basis(wn, x, _padded(matrix.view(float)), np.ones(len(x), bool))


def fit_positive(
    basis: Basis,
    f: Array,
    variance: Array,
    allowed: Array | None = None,
    start: Array | None = None,
    enough: Array | float = 0.0,
    useful: Array | float = np.inf,
) -> PositiveFit:
    """Fit f (B, K), whose errors have this `variance`, with the `allowed` (B, N) functions.

    A fit stops early once its chi-squared is down to `enough` (B,), or has all but stalled
    far above what is `useful` (B,).
    """
    (size, nodes), (columns, rows) = f.shape, basis.matrix.shape
    allowed = np.broadcast_to(basis.allowed if allowed is None else allowed, (size, columns))
    weight = _padded(np.repeat(variance**-0.5, 2, axis=1))
    x = np.zeros((size, columns)) if start is None else np.array(start, order="C")
    residual, leverage = np.empty((2, size, rows))
    call(
        "positive",
        *(size, rows, columns, SIGNED, basis.matrix),
        *(_padded(np.ascontiguousarray(f).view(float)), weight, allowed),
        *(np.maximum(enough, np.full(size, _EXACT)), np.full(size, useful), x, residual, leverage),
        np.empty(2 * (rows + 5) * rows + 2 * columns + 64),  # scratch
    )
    weighted = residual.view(complex)[:, :nodes]
    freedom = 1 - (leverage[:, 0 : 2 * nodes : 2] + leverage[:, 1 : 2 * nodes : 2]) / 2
    return PositiveFit(
        x, weighted * np.sqrt(variance), np.maximum(freedom, 0), abs2(weighted).sum(axis=1)
    )


def _padded(rows: Array) -> Array:
    padded = np.zeros((len(rows), (rows.shape[1] + 7) // 8 * 8))
    padded[:, : rows.shape[1]] = rows
    return padded
