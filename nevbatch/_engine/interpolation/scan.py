"""How much room each datum has in its disk, node after node, in float64 for a whole batch.

The nodes taken so far confine f at each other node to f0 + s t / (1 + p t), |t| <= 1. A datum
carries information while its distance from the rim of that disk is well above its error. These
figures only plan the interpolation; ball arithmetic then proves it.
"""

from dataclasses import dataclass

import numpy as np

from ..._records.arrays import Array, abs2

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
    guard: Array  # (B,) the node left over whose phi is known best
    blur: Array  # (B,) MARGIN standard errors of that phi; infinite if there is none
    violation: Array  # (B,) standard errors by which the worst datum lies outside its disk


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
    """Take nodes while they have room: the roomiest first if `pivot`, else from the lowest up."""
    size, width = sigma.shape
    taken = np.zeros((size, width), int), np.ones((size, width))
    found = Scan(*taken, *np.zeros((2, size), int), *np.zeros((2, size), float))
    rows, free = np.arange(size), np.ones((size, width), bool)
    miss, s, p, m = begin.miss, begin.s, begin.p, begin.m
    for step in range(width + 1):
        below = s - p * miss  # the datum's t is miss / below
        reach = np.sqrt(abs2(s)) + np.sqrt(abs2(m * miss + s * p.conj()))
        room = (abs2(below) - abs2(miss)) / (reach * sigma)
        room[np.isnan(room)], room[~free] = 0, -np.inf
        best = room.argmax(axis=1) if pivot else np.full(len(rows), min(step, width - 1))
        going = room[np.arange(len(rows)), best] > MARGIN
        if not going.all():
            done = ~going
            noise = _blur(MARGIN * sigma[done], s[done], p[done], m[done], below[done])
            usable = free[done] & (room[done] > -MARGIN) & (noise > 0)
            noise = np.where(usable, noise, np.inf)
            found.count[rows[done]] = step
            found.guard[rows[done]] = noise.argmin(axis=1)
            found.blur[rows[done]] = noise.min(axis=1)
            found.violation[rows[done]] = np.where(free[done], -room[done], 0).max(axis=1)
            state = (rows, free, best, miss, s, p, m, below, sigma)
            rows, free, best, miss, s, p, m, below, sigma = (x[going] for x in state)
            if not len(rows):
                break
        here = np.arange(len(rows))
        found.order[rows, step], free[here, best] = best, False
        phi = (miss[here, best] / below[here, best])[:, None]
        b = (wn - wn[best, None]) / (wn + wn[best, None])
        turned = 1 + p * phi
        shrink, gap = 1 / abs2(turned), 1 - abs2(phi)
        found.gaps[rows, step], inverse = gap[:, 0], turned.conj() * shrink
        s = s * inverse
        miss, s = miss - s * phi, s * inverse * (b * gap)
        m = (1 - b * b) + b * b * gap * m * shrink
        p = b * (p + phi.conj()) * inverse
    return found


def _blur(error: Array, s: Array, p: Array, m: Array, below: Array) -> Array:
    """How far an error in the datum moves its t; negative if it may move it anywhere.

    An error that is large beside the disk leaves t unknown, wherever the datum happens to fall.
    """
    moved = error * np.abs(s) / (abs2(below) - abs2(error * p))
    return np.where(moved > 0, np.maximum(moved, error * m / np.abs(s)), -1)
