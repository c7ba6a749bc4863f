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


@dataclass(frozen=True)
class Condensed:
    """The data on K of the M input frequencies."""

    columns: Array  # (K,)
    g: Array  # (B, K)
    octaves: list[tuple[slice, slice, Array]]  # frequencies, their nodes, the averaging matrix
    averaged: Array  # (B, octaves) bool
    scatter: Array  # (B, octaves) rms noise about the polynomial

    def error(self, error: Array) -> Array:
        """(B, K) the standard error of `g`, from that of the input (B, M)."""
        sigma = error[:, self.columns]
        for (inputs, nodes, matrix), on in zip(self.octaves, self.averaged.T, strict=True):
            sigma[on, nodes] = np.sqrt(error[on, None, inputs] ** 2 @ matrix**2)[:, 0]
        return sigma

    def chi2_terms(self, error: Array) -> tuple[Array, Array]:
        """The input's mean chi-squared is |misfit of g|^2 @ the first (B, K), plus the second."""
        total, count = np.zeros(len(error)), np.full(len(error), len(self.columns))
        for k, (inputs, _, matrix) in enumerate(self.octaves):
            removed = self.averaged[:, k] * (len(matrix) - _TERMS)
            total += removed * self.scatter[:, k] ** 2 / np.mean(error[:, inputs] ** 2, axis=1)
            count += removed
        return 1 / (count[:, None] * self.error(error) ** 2), total / count

    def local_noise(self, wn: Array) -> Array:
        """(B, M) the scatter, interpolated; NaN below the first octave that was noisy enough.

        It may fall no faster than 1 / w: a smooth tail after noisy data is a model, not data.
        """
        noise, log_w = np.full((len(self.g), len(wn)), np.nan), np.log(wn)
        middles = np.array([log_w[inputs].mean() for inputs, _, _ in self.octaves])
        for row, on in enumerate(self.averaged & (self.scatter > 0)):
            if on.any():
                least = np.maximum.accumulate(np.log(self.scatter[row, on]) + middles[on])
                logs = np.interp(log_w, middles[on], least - middles[on], left=np.nan)
                noise[row] = np.exp(logs)
        return noise


def condense(wn: Array, g: Array) -> Condensed:
    """The nodes for the ascending frequencies wn (M,), and g (B, M) on them."""
    octave = np.floor(np.log2(wn[-1] / wn) + 1e-9)
    edges = [0, *(np.flatnonzero(np.diff(octave)) + 1).tolist(), len(wn)]
    columns: list[int] = []
    values, octaves, tests = [], [], []
    for inputs in map(slice, edges, edges[1:]):
        here = g[:, inputs]
        if len(wn) <= _SPARSE or here.shape[1] < _CROWDED:
            picked, average = np.arange(here.shape[1]), here
        else:
            picked, basis = _polynomials(np.log(wn[inputs]))
            matrix = basis[:, :_TERMS] @ basis[picked, :_TERMS].T
            terms = here[:, None] @ basis
            variance = abs2(here - (terms @ basis.T)[:, 0]).sum(axis=1) / np.subtract(*basis.shape)
            noisy = abs2(terms[:, 0, _TERMS:]).sum(axis=1) < _SIGNIFICANT * variance
            average = np.where(noisy[:, None], (here[:, None] @ matrix)[:, 0], here[:, picked])
            octaves.append((inputs, slice(len(columns), len(columns) + _TERMS), matrix))
            tests.append((noisy, np.sqrt(variance)))
        columns += (inputs.start + picked).tolist()
        values.append(average)
    averaged, scatter = np.reshape(tests, (len(octaves), 2, len(g))).transpose(1, 2, 0)
    return Condensed(np.array(columns), np.hstack(values), octaves, averaged > 0, scatter)


def _polynomials(x: Array) -> tuple[Array, Array]:
    """The places in x (m,) nearest to its Gauss points, and (m, T) orthonormal polynomials."""
    x = 2 * (x - x[0]) / (x[-1] - x[0]) - 1
    basis = np.linalg.qr(np.polynomial.legendre.legvander(x, _TERMS + _TEST_TERMS - 1)).Q
    gauss = np.linalg.eigvalsh(basis[:, :_TERMS].T @ (x[:, None] * basis[:, :_TERMS]))
    picked, steps = np.abs(x - gauss[:, None]).argmin(axis=1), np.arange(_TERMS)
    return np.minimum(np.maximum.accumulate(picked - steps), len(x) - _TERMS) + steps, basis
