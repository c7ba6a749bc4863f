"""Telling imaginary time and Legendre coefficients from frequencies, by the values alone."""

import numpy as np

from ..._records.arrays import Array

SMALL = 0.1  # of the largest value: the size of errors, noise and off-diagonal elements


def domain_of(points: Array, values: Array, bosonic: bool = False) -> str | None:
    """The domain, tau or legendre, if the real `values` (F, T) on `points` clearly are such data.

    Small rows, such as error bars, may stand among the functions. A fermionic function
    of time has G(0) + G(beta) = -1, in the usual sign.
    """
    values = values[np.isfinite(values).all(axis=1)]
    if points.size < 5 or not values.any() or not (points[0] >= 0 and np.all(np.diff(points) > 0)):
        return None
    size = np.abs(values).max(axis=1)
    large = size > SMALL * size.max()
    functions, rest = values[large] / size[large, None], values[~large]
    counts = points[0] == 0 and np.all(points == np.rint(points))
    normalised = np.abs(np.abs(values[large, 0] + values[large, -1]) - 1) < 0.02
    normalised &= np.array([_is_convex(points, g) for g in functions]) & (not bosonic)
    sags = np.array([_sags(points, g) for g in functions])
    if points[0] == 0 and not counts:  # no fermionic frequencies, so less evidence will do
        return "tau" if any(normalised | sags) else None
    if np.any(np.all(rest < 0, axis=1)):  # the imaginary part of a self-energy
        return None
    if all(sags):
        return "tau"
    return (
        "legendre" if counts and not any(normalised) and all(map(_is_legendre, functions)) else None
    )


def _is_convex(tau: Array, g: Array) -> bool:
    """|G(tau)| is a positive sum of exponentials. `g` has a largest modulus of 1."""
    g = g * np.sign(g[0] + g[-1])
    return bool(g.min() > -SMALL and np.all(g < np.interp(tau, tau[[0, -1]], g[[0, -1]]) + SMALL))


def _sags(tau: Array, g: Array) -> bool:
    """Whether |G| falls from both ends, which a function of frequency does not."""
    size = g * np.sign(g[0] + g[-1])
    middle = np.median(size[len(g) // 4 : -(len(g) // 4)])
    noise = np.median(np.abs(np.diff(size, 2)))
    ends = min(size[0], size[-1])
    return _is_convex(tau, g) and bool(ends > max(middle / 0.95, middle + 3 * noise, 1e-3))


def _is_legendre(g: Array) -> bool:
    """Even and odd orders differ, and both fall off faster than any function of frequency."""
    low = g[:10]
    zigzags = np.abs(np.diff(low, 2)).sum() > np.abs(low).sum() and abs(g[2]) > abs(g[1])
    zigzags &= abs(g[2]) > 1e-3 + 5 * np.median(np.abs(g[len(g) // 2 :]))
    alternates = np.all(g[:3] * g[1:4] < 0) and abs(g[1]) > SMALL
    tail = np.median(np.abs(g[-max(len(g) // 4, 1) :]))
    falls = abs(g[0]) > 0.3 and tail < SMALL
    rises = abs(g[1]) > abs(g[0]) and tail < 0.01 * SMALL
    return bool(falls and (zigzags or alternates or rises or tail < 0.01 / len(g) ** 2))
