"""How far the spectrum reaches, and what is no part of it.

Noisy data allow any weight far enough out, and a constant to cancel it. So the static part and the
weight are read off the narrowest positive spectrum that fits about as well as any. A drift of the
tail is fitted by a background: a constant, a linear term, and poles beyond the highest frequency.
"""

from dataclasses import dataclass

import numpy as np

from ..._records.arrays import Array, abs2
from .positive import SIGNED, Basis, PositiveFit, fit_positive

OFFSET = 0.01
"""Of the largest value: a constant that may be an error, where there should be none."""

_TOLERANCE = 8.0  # in chi-squared, over that of the best fit: four standard deviations
_STEP_PRICE = 0.5  # the same for each grid step: the farther out, the more ways to fit noise
_NORMALISED = 0.15  # from a weight of 1: far weight that completes a Green's function is no drift
_MARGIN = 4  # grid steps by which the narrowest fit is widened, since it is squeezed: a factor 1.6
_NARROWER = 9  # grid steps that a background must save: a factor 3
_SLIGHT = 0.1  # share of the lowest value that a drift may be
_FAINT = 30.0  # errors, beyond which a curved background is weight that the data show
_CLEAR = 5.0  # factor by which the data must reach beyond a spectrum to tell a background from it


@dataclass(frozen=True, eq=False)
class Support:
    """f = background + sum_j weights_j / (x_j - z), for the places x of the basis."""

    weights: Array  # (B, N)
    constant: Array  # (B,) of the background, at low frequency
    slope: Array  # (B,)
    drift: Array  # (B, K) the background less its constant
    reach: Array  # (B,) the largest |x| that was allowed
    fit: PositiveFit
    close: Array  # (B,) whether that fit comes close to the best, which may have any background


def without_background(basis: Basis, has_constant: bool) -> Array:
    """(N,) the poles, and the constant if there is a static part to find."""
    return np.append([has_constant, False], basis.allowed[SIGNED:])


def find_support(
    basis: Basis, f: Array, variance: Array, best: PositiveFit, has_constant: bool
) -> Support:
    """The narrowest fit to f (B, K) that comes close to the `best`, which started from it."""
    last = (len(basis.x) - SIGNED) // 2
    steps = np.append(np.full(SIGNED, last + 1), np.abs(np.arange(-last, last + 1)))
    plain = np.arange(len(steps)) < has_constant
    linear = np.arange(len(steps)) < SIGNED
    best = fit_positive(basis, f, variance, start=best.coefficients)
    unit = np.maximum(best.chi2 / best.freedom.sum(axis=1).clip(1), 1)
    bar, price = best.chi2 + _TOLERANCE * unit, _STEP_PRICE * unit

    def fit_within(
        rows: Array, reach: Array, extra: Array, start: Array, **stops: Array
    ) -> PositiveFit:
        allowed = extra | (steps <= reach[:, None])
        return fit_positive(basis, f[rows], variance[rows], allowed, start, **stops)

    def bisect(
        rows: Array, low: Array, high: Array, most: Array, extra: Array, start: Array
    ) -> Array:
        """The least reach above `low` with a chi-squared of at `most` that, or else `high`."""
        low, high = low.copy(), high.copy()
        while len(on := np.flatnonzero(high - low > 1)):
            middle = (low[on] + high[on]) // 2
            fit = fit_within(rows[on], middle, extra, start[on], enough=most[on], useful=most[on])
            good = fit.chi2 <= most[on]
            high[on[good]], low[on[~good]] = middle[good], middle[~good]
            start[on[good]] = fit.coefficients[good]
        return high

    def narrowest(rows: Array, high: Array, extra: Array, start: Array) -> Array:
        """Where weight beyond the bulk does not pay its price, the bulk alone sets the `bar`."""
        start, generous = start.copy(), bar[rows] + price[rows] * high
        low = bisect(rows, np.full(len(rows), -1), high, generous, extra, start) - 1
        bulk = np.minimum(low + 1 + _MARGIN, high)
        fit = fit_within(rows, bulk, extra, start)
        whole = np.where(fit.chi2 <= bar[rows], bulk, high)
        whole = bisect(rows, bulk, whole, bar[rows], extra, fit.coefficients.copy())
        unpaid = (whole > bulk) & (fit.chi2 <= bar[rows] + price[rows] * (whole - bulk))
        bar[rows[unpaid]] = (fit.chi2 + _TOLERANCE * unit[rows])[unpaid]
        needed = (whole > bulk) & ~unpaid
        low, high = np.where(needed, whole - 1, low), np.where(needed, whole, bulk)
        return bisect(rows, low, high, bar[rows], extra, fit.coefficients)

    every = np.arange(len(f))
    reach = narrowest(every, np.full(len(f), last), plain, best.coefficients)
    fit = fit_within(every, np.minimum(reach + _MARGIN, last), plain, best.coefficients)
    causal, excess = fit.chi2 <= bar, np.abs(fit.coefficients[:, SIGNED:].sum(axis=1) - 1)
    normalised = causal & (excess < _NORMALISED) & (not has_constant)
    clear = np.count_nonzero(basis.x[SIGNED + last + 1 :] * _CLEAR < basis.wn[-1])
    tighter = np.minimum(reach - _NARROWER, clear)
    extra = np.tile(plain, (len(f), 1))
    for background, loudest in (
        (linear, np.inf),
        (linear | (np.abs(basis.x) > basis.wn[-1]), _FAINT),
    ):
        rows = np.flatnonzero((tighter >= 0) & ~extra[:, 1])
        start = best.coefficients[rows]
        trial = fit_within(rows, tighter[rows], background, start, useful=bar[rows])
        constant, _, drift = _background(basis, trial.coefficients * background)
        fits = (trial.chi2 <= bar[rows]) & (np.abs(drift[:, 0]) < _SLIGHT * f[rows, 0].imag)
        fits &= ~causal[rows] | (abs2(drift[:, -1]) < loudest**2 * variance[rows, -1])
        fits &= has_constant | (np.abs(constant) < OFFSET * np.abs(f[rows]).max(axis=1))
        weight = (trial.coefficients * ~background).sum(axis=1)
        fits &= ~normalised[rows] | (np.abs(weight - 1) < excess[rows])
        rows = rows[fits]
        extra[rows] = background
        reach[rows] = narrowest(rows, tighter[rows], background, trial.coefficients[fits])
    reach = np.minimum(reach + _MARGIN, last)
    rows = np.flatnonzero(extra[:, 1])
    fit.adopt(rows, fit_within(rows, reach[rows], extra[rows], best.coefficients[rows]))
    background = _background(basis, fit.coefficients * extra)
    return Support(
        fit.coefficients * ~extra, *background, basis.x[SIGNED + last + reach], fit, fit.chi2 <= bar
    )


def _background(basis: Basis, coefficients: Array) -> tuple[Array, Array, Array]:
    """Its constant at low frequency, its mean slope, and its values (B, K) less that constant."""
    values = (coefficients[:, None] @ basis.matrix)[:, 0].view(complex)[:, : len(basis.wn)]
    slope = (values.imag * basis.wn).sum(axis=1) / (basis.wn @ basis.wn)
    return values[:, 0].real, slope, values - values[:, :1].real
