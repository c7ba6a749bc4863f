"""Reduces a dense mesh to a few nodes for each octave of frequency.

G is so smooth along the imaginary axis that, within an octave, a short polynomial in log w takes
up all of it. That polynomial's values at the Gauss points are averages with independent errors,
and what it leaves over measures the noise. Data too precise for this keep their own values.
"""

from dataclasses import dataclass

import numpy as np

from ..._records.arrays import Array, abs2

_SPARSE = 100  # frequencies, up to which all are nodes
_TERMS = 6  # of the polynomial, and so the nodes of an octave
_TEST_TERMS = 2  # more, which must find only noise
_CROWDED = 12  # frequencies, from which an octave is condensed
_SIGNIFICANT = 16.0  # chi-squared of the test terms
_WANDERING = 0.15  # the same for each value: correlated noise reaches it, and is still averaged
_OUTLYING = 25.0  # variances: five standard errors
_CHANCE = 1e-5  # that a small octave of Gaussian noise is found to hold an outlier
_MOST = 24  # outliers in an octave; more are noise
_ROUNDING = 1e-13


@dataclass(frozen=True)
class Condensed:
    """The data on K of the M input frequencies."""

    columns: Array  # (K,)
    g: Array  # (B, K)
    octaves: list[tuple[slice, slice, Array]]  # frequencies, their nodes, the averaging matrix
    averaged: Array  # (B, octaves) bool
    scatter: Array  # (B, octaves) rms distance from the polynomial
    rough: Array  # (B, octaves) bool: that is noise, though perhaps too little for averaging
    outliers: Array  # (B, M) bool: left out of the averages

    def error(self, error: Array, averaged: Array) -> Array:
        """(B, K) the standard error of `g`, from the input's (B, M) and the `averaged` octaves."""
        sigma = error[:, self.columns]
        for (inputs, nodes, matrix), on in zip(self.octaves, averaged.T, strict=True):
            sigma[on, nodes] = np.sqrt(error[on, None, inputs] ** 2 @ matrix**2)[:, 0]
        return sigma

    def chi2_terms(self, error: Array, sigma: Array, used: Array) -> tuple[Array, Array]:
        """The input's mean chi-squared is |misfit of g|^2 @ the first (B, K), plus the second.

        The input has the `error` (B, M), and the nodes the error `sigma` (B, K).
        """
        total, count = np.zeros(len(error)), used.sum(axis=1)
        for k, (inputs, nodes, matrix) in enumerate(self.octaves):
            removed = (self.averaged[:, k] & used[:, nodes].all(axis=1)) * (len(matrix) - _TERMS)
            total += removed * self.scatter[:, k] ** 2 / np.mean(error[:, inputs] ** 2, axis=1)
            count += removed
        return used / (count[:, None] * sigma**2), total / count

    def white_noise(self, wn: Array, shape: Array) -> tuple[Array, Array]:
        """(B, M) the scatter, interpolated, and (B, octaves) where it is that of measured values.

        It is zero below the first octave that was noisy enough. It falls no faster than `shape`.
        """
        noise, log_w = np.zeros((len(self.g), len(wn))), np.log(wn)
        offset = -np.log(shape)
        middles = np.array([log_w[inputs].mean() for inputs, _, _ in self.octaves])
        offsets = np.array([offset[inputs].mean() for inputs, _, _ in self.octaves])
        seen = np.log(np.where(self.rough, self.scatter, 0))
        logs = np.maximum.accumulate(seen + offsets, axis=1) - offsets
        for row, on in enumerate(np.isfinite(logs)):
            if on.any():
                first = self.octaves[on.argmax()][0].start
                noise[row, first:] = np.exp(np.interp(log_w[first:], middles[on], logs[row, on]))
        return noise, self.averaged & (logs - seen < 1)


def condense(wn: Array, g: Array) -> Condensed:
    """The nodes for the ascending frequencies wn (M,), and g (B, M) on them."""
    octave = np.floor(np.log2(wn[-1] / wn) + 1e-9)
    edges = [0, *(np.flatnonzero(np.diff(octave)) + 1).tolist(), len(wn)]
    columns: list[int] = []
    values, octaves, tests, outliers = [], [], [], np.zeros(g.shape, bool)
    for inputs in map(slice, edges, edges[1:]):
        here = g[:, inputs]
        if len(wn) <= _SPARSE or here.shape[1] < _CROWDED:
            picked, average = np.arange(here.shape[1]), here
        else:
            picked, basis = _polynomials(np.log(wn[inputs]))
            matrix = basis[:, :_TERMS] @ basis[picked, :_TERMS].T
            here, outliers[:, inputs] = _mended(here, basis)
            terms = here[:, None] @ basis
            residual = here - (terms @ basis.T)[:, 0]
            variance = abs2(residual).sum(axis=1) / np.subtract(*basis.shape)
            rough = abs2(np.diff(residual)).mean(axis=1) > 1.5 * variance
            rough &= variance > _ROUNDING**2 * abs2(here[:, 0])
            bar = max(_SIGNIFICANT, _WANDERING * len(basis))
            noisy = abs2(terms[:, 0, _TERMS:]).sum(axis=1) < bar * variance
            average = np.where(noisy[:, None], (here[:, None] @ matrix)[:, 0], here[:, picked])
            octaves.append((inputs, slice(len(columns), len(columns) + _TERMS), matrix))
            tests.append((noisy, np.sqrt(variance), noisy | rough))
        columns += (inputs.start + picked).tolist()
        values.append(average)
    averaged, scatter, rough = np.reshape(tests, (len(octaves), 3, len(g))).transpose(1, 2, 0)
    return Condensed(
        np.array(columns), np.hstack(values), octaves, averaged > 0, scatter, rough > 0, outliers
    )


def _mended(g: Array, basis: Array) -> tuple[Array, Array]:
    """g (B, m) with the polynomial's values in place of its outliers, and where those are.

    This is Rosner's test. The worst values are taken out one after another, and all are outliers
    up to the last that stands out from those left, so that several cannot hide each other. What is
    smaller than the polynomial's last terms is its own error, and a run of values is a kink.
    """
    (count, terms), outliers = basis.shape, np.zeros(g.shape, bool)
    coefficients, freedom = g[:, None] @ basis, 1 - (basis**2).sum(axis=1)
    squares = abs2(residuals := g - (coefficients @ basis.T)[:, 0])
    rounding = _ROUNDING**2 * abs2(g).max(axis=1)
    worst = (squares / freedom).max(axis=1)
    bar = squares.sum(axis=1) * min(0.3, 0.5 * _OUTLYING / (count - terms))
    bar = np.maximum(bar, rounding + abs2(coefficients[:, 0, _TERMS:]).sum(axis=1))
    g = g.copy()
    for row in np.flatnonzero(worst > bar):
        residual, left, taken, found = residuals[row], freedom.copy(), [], 0
        directions = np.zeros((0, count))
        for spare in range(count - terms - 1, count - terms - 1 - min(count // 6, _MOST), -1):
            shares = abs2(residual) / left
            taken.append(k := int(shares.argmax()))
            column = (np.arange(count) == k) - basis @ basis[k] - directions[:, k] @ directions
            residual = residual - column * (residual[k] / left[k])
            directions = np.vstack([directions, column / np.sqrt(left[k])])
            left -= directions[-1] ** 2
            left[taken] = np.inf
            by_chance = spare * np.expm1(np.log(count / _CHANCE) / spare)
            variance = abs2(residual).sum() / spare
            if shares[k] > max(max(by_chance, _OUTLYING) * variance, rounding[row]):
                found = len(taken)
        places = np.sort(taken[:found])
        if found and (places[2:] - places[:-2] > 2).all():
            outliers[row, places] = True
            kept = ~outliers[row]
            g[row, ~kept] = basis[~kept] @ np.linalg.lstsq(basis[kept], g[row, kept])[0]
    return g, outliers


def _polynomials(x: Array) -> tuple[Array, Array]:
    """The places in x (m,) nearest to its Gauss points, and (m, T) orthonormal polynomials."""
    x = 2 * (x - x[0]) / (x[-1] - x[0]) - 1
    basis = np.linalg.qr(np.polynomial.legendre.legvander(x, _TERMS + _TEST_TERMS - 1)).Q
    gauss = np.linalg.eigvalsh(basis[:, :_TERMS].T @ (x[:, None] * basis[:, :_TERMS]))
    picked, steps = np.abs(x - gauss[:, None]).argmin(axis=1), np.arange(_TERMS)
    return np.minimum(np.maximum.accumulate(picked - steps), len(x) - _TERMS) + steps, basis
