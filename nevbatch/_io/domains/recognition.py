"""Telling imaginary time and Legendre coefficients from frequencies, by the values alone."""

import numpy as np
import scipy  # which loads each of its packages on first use

from ..._records.arrays import Array
from ..overlap import one_thread
from .kernels import in_legendre, in_time, pole_grid

SMALL = 0.1  # of the largest value: the size of errors, noise and off-diagonal elements
UNDECIDED = "tau or bosonic frequencies"

_MOST_POINTS = 120
_MOST_FUNCTIONS = 6
_TOLERANCE = 4e-3  # rms, of the largest value; a pole between those of the grid misses by less


def domain_of(points: Array, values: Array, bosonic: bool = False) -> str | None:
    """The domain of real `values` (F, T): tau, legendre, `UNDECIDED`, or None for frequencies.

    Small rows, such as error bars, may stand among the functions.
    """
    values = values[np.isfinite(values).all(axis=1)]
    if points.size < 5 or not values.any() or not (points[0] >= 0 and np.all(np.diff(points) > 0)):
        return None
    size = np.abs(values).max(axis=1)
    large = size > SMALL * size.max()
    functions = values[large][:_MOST_FUNCTIONS]
    counts = points[0] == 0 and bool(np.all(points == np.rint(points)))
    tau = points / (points[0] + points[-1])
    evident = [g for g in functions if _shows_time(tau, g, bosonic, counts)]
    if points[0] == 0 and not counts:  # no fermionic frequencies, so one function will do
        return "tau" if any(_is_convex(tau, g) for g in evident) else None
    if np.any(np.all(values[~large] < 0, axis=1)):  # the imaginary part of a self-energy
        return None
    w = points + 0.5 * counts
    if any(_may_be_imaginary_part(w, g) and not (_sags(g) or _is_flat(tau, g)) for g in functions):
        return None
    convex = all(_is_convex(tau, g) for g in functions)
    fits = convex and all(fits_time(g, tau) for g in functions)
    if (fits and evident) or (convex and not counts and all(map(_sags, functions))):
        return "tau"
    if counts and any(map(_shows_orders, functions)) and all(map(_fits_legendre, functions)):
        return "legendre"
    return UNDECIDED if fits else None


def end_values(tau: Array, g: Array) -> Array:
    """G(0) and G(beta), extrapolated as exponentials from ascending `tau`, in units of beta."""
    ends, inner = g[[0, -1]], g[[1, -2]]
    steps = np.array([tau[0], 1 - tau[-1]]) / (tau[[1, -1]] - tau[[0, -2]])
    with np.errstate(all="ignore"):
        return ends * np.nan_to_num(ends / inner, nan=1).clip(0.5, 2) ** steps.clip(0, 1)


def fits_time(values: Array, tau: Array) -> bool:
    """Whether (T,) values are real, and a positive spectrum fits them, or their negative.

    `tau` ascends, in units of beta.
    """
    if values.size < 5 or not np.isfinite(values).all() or not values.any():
        return False
    values = values / np.abs(values).max()
    if np.linalg.norm(values.imag) > 0.3 * np.linalg.norm(values.real):
        return False
    y = values.real * (-1 if values.real.sum() > 0 else 1)
    noise = np.sqrt(np.mean(np.sort(np.diff(y, 4) ** 2)[: max(y.size * 9 // 10 - 4, 1)]) / 70)
    rows = np.unique(np.linspace(0, y.size - 1, _MOST_POINTS).round().astype(int))
    poles = pole_grid(min(4 / np.diff(np.unique(tau)).min(), 1e12), 1.0)
    misfit = _misfit(in_time(tau[rows], poles, 1.0), y[rows]) / np.sqrt(rows.size)
    return bool(misfit < min(_TOLERANCE + 3 * noise, 0.7 * np.std(y) + 1e-3))


def has_two_ends(g: Array) -> bool:
    """Whether real values fall and then rise, as G(tau) does on any mesh."""
    if g.size < 8 or not np.isfinite(g).all() or not _sags(g):
        return False
    means = _binned(_upright(g))
    lowest, steps = int(means.argmin()), np.diff(means) / means.max()
    return bool(np.all(steps[:lowest] < 0.02) and np.all(steps[lowest:] > -0.02))


def _misfit(kernel: Array, y: Array) -> float:
    with one_thread():
        return float(scipy.optimize.nnls(kernel, y, maxiter=100 * kernel.shape[1])[1])


def _upright(g: Array) -> Array:
    """Positive at the ends, with a largest modulus of 1."""
    return g * np.copysign(1 / np.abs(g).max(), g[0] + g[-1])


def _binned(g: Array) -> Array:
    return np.array([part.mean() for part in np.array_split(g, min(g.size // 2, 24))])


def _is_normalised(tau: Array, g: Array) -> bool:
    return bool(abs(abs(end_values(tau, g).sum()) - 1) < 0.02)


def _is_flat(tau: Array, g: Array) -> bool:
    """Whether this is G(tau) of levels within a few k T of zero. Im G would fall further."""
    return g.size >= 32 and _is_normalised(tau, g) and bool(_upright(g).min() > 0.04)


def _shows_time(tau: Array, g: Array, bosonic: bool, counts: bool) -> bool:
    """Whether |G| rises at the end, or G(0) + G(beta) = -1, unlike a function of frequency."""
    if bosonic or _sags(g):
        return _sags(g)
    rises = abs(g[0]) < 0.5 * abs(g[-1]) and np.median(np.abs(g)) < 0.5 * abs(g[0] + g[-1])
    unlike_chi = not counts or _is_flat(tau, g) or _shows_orders(g)
    return bool(rises or (_is_normalised(tau, g) and unlike_chi))


def _is_convex(tau: Array, g: Array) -> bool:
    """|G(tau)| is a positive sum of exponentials."""
    g = _upright(g)
    return bool(g.min() > -SMALL and np.all(g < np.interp(tau, tau[[0, -1]], g[[0, -1]]) + SMALL))


def _sags(g: Array) -> bool:
    """Whether |G| falls from both ends, which a function of frequency does not."""
    g = _upright(g)
    middle = np.median(g[len(g) // 4 : -(len(g) // 4)])
    noise = np.median(np.abs(np.diff(g, 2)))
    return bool(
        g.min() > -SMALL and min(g[0], g[-1]) > max(middle / 0.95, middle + 3 * noise, 1e-3)
    )


def _may_be_imaginary_part(w: Array, g: Array) -> bool:
    """With a positive spectrum, w |Im G| never falls and |Im G| / w never rises."""
    g = np.copysign(1 / np.abs(g).max(), np.sum(g[: max(g.size // 4, 2)])) * g
    noise = 3 * np.median(np.abs(np.diff(g, 2)))
    low, high = g - noise, g + noise
    falls = w * high < 0.7 * np.maximum.accumulate(w * low)
    rises = 0.7 * low / w > np.minimum.accumulate(np.abs(high) / w)
    return bool(np.mean(g > 0) > 0.7 and np.mean(falls | rises) < 0.1)


def _shows_orders(g: Array) -> bool:
    """Whether values zigzag or die away. On bosonic frequencies they fall steadily, as 1 / n^2."""
    g = g * np.sign(g[0])
    noise = np.median(np.abs(np.diff(g[len(g) // 2 :: 2])))
    zigzags = np.any(np.diff(g[:5]) > 1e-3 * g[0] + 3 * noise) or np.any(g[:4] < -3 * noise)
    squares = np.arange(g.size) ** 2
    highest = np.maximum.accumulate(squares * (g - 3 * noise))
    return bool(zigzags or np.any(squares * (np.abs(g) + 3 * noise) < 0.2 * highest))


def _fits_legendre(g: Array) -> bool:
    """Whether a positive spectrum fits real values as G_0, G_1, ..., or their negative."""
    if not 8 <= g.size <= 500 or not g[0]:
        return False
    y = g / np.abs(g).max() * -np.sign(g[0])
    tail = y[-max(y.size // 4, 6) :]
    noise = min(np.std(np.diff(tail[::2], 2, prepend=tail[:1])), np.sqrt(np.mean(tail**2)))
    misfit = _misfit(in_legendre(np.arange(y.size), pole_grid(y.size**2, 1.0), 1.0), y)
    return bool(misfit < min(_TOLERANCE + 3 * noise * np.sqrt(y.size), 2 * SMALL))
