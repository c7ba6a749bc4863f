"""How far each datum lies inside its Weyl disk, node after node, in float64 for a whole batch.

The nodes taken so far confine f at each other node to the disk f0 + s t / (1 + p t), |t| <= 1. A
datum carries information while its distance from the rim of that disk is well above its error.
These figures only plan the interpolation; ball arithmetic then proves it. The loop is
`kernels/interpolation/scan.cpp`.
"""

from dataclasses import dataclass

import numpy as np

from ..._records.arrays import Array, abs2
from ..library import call

MARGIN = 8.0
"""Standard errors that a datum must keep from the rim of its disk to be interpolated."""


@dataclass(frozen=True)
class Start:
    """The disks before any node is taken, each (B, K); `miss` is f - f0 and m is 1 - |p|^2."""

    miss: Array
    s: Array
    p: Array
    m: Array


@dataclass(frozen=True)
class Scan:
    """The nodes that are safe from noise, and what the others say."""

    order: Array  # (B, K) the first `count` are the nodes taken
    gaps: Array  # (B, K) 1 - |phi|^2 of those
    count: Array  # (B,)
    marginal: Array  # (B,) the node left over whose phi is known best
    phi_error: Array  # (B,) MARGIN standard errors of that phi; infinite if there is none
    violation: Array  # (B,) if `pivot`, the standard errors by which a datum is most outside


def start(wn: Array, f: Array, gain: Array, a: Array, beta: Array) -> Start:
    """The disks that causality and the moment levels a, beta (B, L) leave."""
    z, one = 1j * wn, np.ones_like(f)
    top = 1j * gain[:, None] * one
    big_a, big_b, c, d, det = top, top, -one, one, 2 * top
    for level in reversed(range(a.shape[1])):
        shifted, weight = z - a[:, level, None], beta[:, level, None]
        big_a, big_b, c, d = -weight * c, -weight * d, big_a + shifted * c, big_b + shifted * d
        det = det * weight
    p = c / d
    return Start(f - big_b / d, det / d**2, p, np.maximum(1 - abs2(p), 0))


def scan(wn: Array, begin: Start, sigma: Array, pivot: bool) -> Scan:
    """Take nodes while they keep the `MARGIN`: the farthest inside if `pivot`, else the lowest."""
    size, width = sigma.shape
    taken = np.zeros((size, width), np.int64), np.ones((size, width))
    found = (*taken, *np.zeros((2, size), np.int64), *np.zeros((2, size)))
    call(
        "scan",
        *(size, width, int(pivot), MARGIN, np.asarray(wn, float)),
        *(np.asarray(x, complex) for x in (begin.miss, begin.s, begin.p)),
        *(np.asarray(begin.m, float), np.asarray(sigma, float), *found, np.empty((width, 12))),
    )
    return Scan(*found)
