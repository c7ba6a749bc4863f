"""A few real poles with positive weights: f = sum_j w_j / (x_j - z).

A rational fit that also has f(-i w) = conj f(i w) gives the places to start from. Gauss-Newton
steps move them along the real axis, with the weights solved for at each (variable projection).
"""

from dataclasses import replace

import numpy as np

from ...._records.arrays import Array
from ...fitting.least_squares import fit_ladder
from ...fitting.nonnegative import nonnegative
from ...fitting.poles import poles
from ..functions import pole_sums
from ..remainder import peel
from ..task import Task
from .member import Member, member_of
from .rational import near_best, samples_of

_PRICE = 6.0  # of a pole, in units of -2 log likelihood
_TEMPERATURE = 6.0
_STEPS = 5
_FEW = 12  # nodes
_ROUNDING = 1e-15


def fit(task: Task) -> Member:
    evidence = task.evidence
    data = samples_of(task, mirrored=np.ones(evidence.f.shape, bool))
    if len(evidence.wn) <= _FEW:  # a real pole takes up half as many values as a complex one
        data = replace(data, count=2 * len(evidence.wn))
    fits = near_best(data, fit_ladder(data, sweeps=2))
    found = 1j * poles(fits.w, fits.support, fits.a, fits.b)[0]
    places = found.real + found.imag  # which parts a complex pair
    f, sigma = peel(task.fraction, evidence.wn, evidence.f, task.error(_ROUNDING))
    weights, chi2 = np.zeros(places.shape), np.full(fits.chi2.shape, np.inf)
    constant = np.zeros(chi2.shape)
    usable = np.isfinite(fits.chi2) & np.isfinite(places).all(axis=2) & (fits.order > 0)
    for count in np.unique(fits.order[usable]).tolist():
        row, column = np.nonzero(usable & (fits.order == count))
        problem = _Problem(
            1j * evidence.wn, f[row], np.sqrt(2) / sigma[row], task.fraction.size > 0
        )
        best = problem.refine(places[row, column, :count])
        places[row, column, :count], weights[row, column, :count] = best[:2]
        constant[row, column], chi2[row, column] = best[2:]
    size = np.count_nonzero(weights, axis=2)
    variance = np.maximum(chi2.min(axis=1, keepdims=True) / (2 * len(evidence.wn)), 1)
    cost = (chi2 / variance + _PRICE * size) / _TEMPERATURE
    return member_of(task, pole_sums(places, weights, constant, task.fraction), cost, 2.0 * size)


class _Problem:
    """f (B, K) at z, with the `weight` of each real part, and perhaps a constant to allow for."""

    def __init__(self, z: Array, f: Array, weight: Array, with_constant: bool) -> None:
        self._z, self._f, self._weight, self._with_constant = z, f, weight, with_constant

    def refine(self, places: Array) -> tuple[Array, Array, Array, Array]:
        """The places and weights (B, n), the constant and chi-squared (B,)."""
        weights, chi2 = self._weigh(places, None)
        length = np.ones(len(places))
        for _ in range(_STEPS):
            moved = places + length[:, None] * self._step(places, weights)
            trial, reached = self._weigh(moved, weights)
            better = reached < chi2
            places[better], weights[better] = moved[better], trial[better]
            chi2[better], length = reached[better], np.where(better, 1, length / 4)
        fitted = (weights[..., None] / (places[..., None] - self._z)).sum(axis=1)
        return places, weights, self._mean((self._f - fitted)[:, None])[:, 0, 0], chi2

    def _mean(self, columns: Array) -> Array:
        """(B, n, 1) the real constant that fits each of the `columns` (B, n, K) best."""
        if not self._with_constant:
            return np.zeros((*columns.shape[:2], 1))
        squares = self._weight[..., None] ** 2
        return columns.real @ (squares / squares.sum(axis=1, keepdims=True))

    def _system(self, *blocks: Array) -> Array:
        """(B, n + 1, 2 K) these columns and the data, whitened and free of the constant."""
        columns = np.concatenate([*blocks, self._f[:, None]], axis=1)
        return ((columns - self._mean(columns)) * self._weight[:, None]).view(float)

    def _weigh(self, places: Array, start: Array | None) -> tuple[Array, Array]:
        system = self._system(1 / (places[..., None] - self._z))
        weights = nonnegative(system, start)
        misfit = (weights[:, None] @ system[:, :-1])[:, 0] - system[:, -1]
        return weights, np.square(misfit).sum(axis=1)

    def _step(self, places: Array, weights: Array) -> Array:
        """(B, n) the Gauss-Newton step. A pole without weight stays where it is."""
        count, inverse = places.shape[1], 1 / (places[..., None] - self._z)
        system = self._system(inverse, -(inverse**2))
        sizes = np.linalg.norm(system[:, :-1], axis=2)
        held = np.where(np.tile(weights > 0, 2), 1e-15, 1e6) * sizes
        damping = held[:, None] * np.eye(2 * count + 1, 2 * count)
        r = np.asarray(np.linalg.qr(np.nan_to_num(np.dstack([system, damping])).mT, mode="r"))
        pivots = r[:, count:-1, count:-1] + 1e-300 * np.eye(count)
        shifts = np.linalg.solve(pivots, r[:, count:-1, -1:])[..., 0]
        reach = 0.3 * np.abs(places - self._z[0])
        return np.clip(
            np.nan_to_num(shifts / np.where(weights > 0, weights, np.inf)), -reach, reach
        )
