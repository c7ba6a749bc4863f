"""Least-squares rational fits of rising order, for a whole batch.

    r(i w) = (a_0 + sum_j a_j / (w - w_j)) / (b_0 + sum_j b_j / (w - w_j)),      j = 1 .. n.

As in AAA, each order adds the sample point w_j that is fitted worst. Unlike AAA, r need not pass
through those points, and the linearised error is divided by the previous denominator
(Sanathanan-Koerner), so that the sum that is minimised is chi-squared. A "ladder" is the
sequence of these fits to one spectrum, for n = 0, 1, 2, ... The work is done by
`kernels/fitting/ladder.cpp`.
"""

from dataclasses import dataclass, field

import numpy as np

from ..._records.arrays import SHARED, Array
from ..library import call

MOST_POLES = 40
_ROUNDING = 2e-16  # of each value: float64 fits resolve nothing below this


@dataclass(frozen=True, eq=False)
class Samples:
    """Values at P points: infinity, K nodes, and perhaps their K mirror images."""

    w: Array = field(metadata=SHARED)  # (P,) with zero in the place of infinity
    f: Array  # (B, P)
    weight: Array  # (B, P) one over the standard error; zero for a point that is left out
    count: int = field(metadata=SHARED)  # independent complex values
    floor: Array  # (B,) the chi-squared that is good enough


@dataclass(frozen=True, eq=False)
class Fit:
    """One rational function for each spectrum. Entries past its order are zero."""

    order: Array  # (B,)
    support: Array  # (B, MOST_POLES + 1) places among the samples, infinity first
    a: Array
    b: Array

    def values(self, w: Array, z: Array) -> Array:
        """(B, Z) the functions at the points z, none of which may be a sample point."""
        return evaluate(w, self.support, self.a[:, None], self.b[:, None], z)[:, 0]


@dataclass(frozen=True, eq=False)
class Ladder:
    """The fits with 0 to N - 1 poles. Those that were not tried have an infinite chi-squared."""

    support: Array  # (B, MOST_POLES + 1)
    a: Array  # (B, N, MOST_POLES + 1)
    b: Array
    chi2: Array  # (B, N)
    best: Array  # (B,) the order past which more poles only fit the noise
    score: Array  # (B,) its -2 log likelihood for an error of unknown size, plus the poles' price

    def at(self, order: Array) -> Fit:
        rows = np.arange(len(order))
        support = np.where(np.arange(MOST_POLES + 1) <= order[:, None], self.support, 0)
        return Fit(order, support, self.a[rows, order], self.b[rows, order])


def samples(
    wn: Array,
    f: Array,
    sigma: Array,
    vanishes: bool,
    trusted: Array | bool,
    mirrored: Array | None = None,
) -> Samples:
    """f(i wn) with its standard error, both (B, K), and what else is known about it.

    If it `vanishes`, f is zero at infinity. If sigma is `trusted`, nothing below it is fitted;
    otherwise only its shape matters. At the nodes that are `mirrored` (B, K), the fit also has
    f(-i w) = conj f(i w), which is true of one analytic branch beyond the spectrum's ends.
    """
    rounding = _ROUNDING * np.abs(f)
    weight, w = 1 / np.maximum(sigma, rounding), wn
    floor = np.square(rounding * weight).sum(axis=1) + trusted * 0.1 * len(wn)
    far = vanishes * 1e4 * weight.max(axis=1)
    if mirrored is not None:
        weight = np.where(mirrored, np.sqrt(0.5), 1) * weight
        w, f = np.append(w, -w), np.hstack([f, f.conj()])
        weight = np.hstack([weight, weight * mirrored])
    return Samples(
        w=np.append(0, w),
        f=np.column_stack([np.zeros(len(f)), f]),
        weight=np.column_stack([far, weight]),
        count=len(wn) + vanishes,
        floor=floor,
    )


def fit_ladder(
    data: Samples, sweeps: int, start: Fit | None = None, most: Array | int = MOST_POLES
) -> Ladder:
    """Add poles to `start` for as long as they pay for themselves, and up to `most`."""
    size, points = data.f.shape
    start = start or _constant(size)
    most = np.clip(np.minimum(most, (data.count - 1) // 2), start.order, MOST_POLES)
    width = int(most.max(initial=0)) + 1
    found = Ladder(
        np.array(start.support, np.int64, order="C"),
        np.zeros((size, width, MOST_POLES + 1), complex),
        np.zeros((size, width, MOST_POLES + 1), complex),
        np.full((size, width), np.inf),
        np.array(start.order, np.int64),
        np.full(size, np.inf),
    )
    call(
        "ladder",
        *(size, points, width, MOST_POLES + 1, int(data.count), sweeps),
        *(np.asarray(data.w, float), np.asarray(data.f, complex), np.asarray(data.weight, float)),
        *(np.asarray(data.floor, float), most.astype(np.int64), np.asarray(start.b, complex)),
        *(found.support, found.a, found.b, found.chi2, found.best, found.score),
        np.empty((6 * width + 10) * (points + 8) + 6 * width * (width + 2) + 64),  # scratch
    )
    return found


def evaluate(w: Array, support: Array, a: Array, b: Array, z: Array) -> Array:
    """(B, E, Z) the fits a, b (B, E, N) on `support` (B, N), at the points z."""
    cauchy = 1 / (-1j * z - w[:, None])
    cauchy[0] = 1
    values = np.empty((*a.shape[:2], len(z)), complex)
    for row, used in enumerate(np.count_nonzero(support, axis=1) + 1):
        basis = cauchy[support[row, :used]]
        values[row] = (a[row, :, :used] @ basis) / (b[row, :, :used] @ basis)
    return values


def _constant(size: int) -> Fit:
    b = np.zeros((size, MOST_POLES + 1), complex)
    b[:, 0] = 1
    return Fit(np.zeros(size, int), np.zeros(b.shape, int), 0 * b, b)
