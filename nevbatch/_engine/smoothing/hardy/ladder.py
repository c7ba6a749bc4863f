"""Raises the order H step by step, for as long as the result still reproduces the data.

The conjugate basis functions are not analytic, so at a large H the optimiser can leave the true
interpolants and smooth real structure away. That shows as a residual on the Matsubara axis. The
user's grid is too short or too coarse to measure it directly: what is transformed is therefore
the difference from a rational fit of the data, whose own quadrature error cancels. That fit also
has a veto: an order is kept only if it comes closer to it than the one before, or than t = 0.
"""

from dataclasses import dataclass

import numpy as np

from ...._records.arrays import Array, abs2
from ..guide import guide
from ..problem import Problem, Smoothed
from .cost import basis, terms
from .tiles import Tiles

_ORDERS = (4, 8, 12, 16, 20, 25, 32, 40, 50, 70, 100, 140, 200)
_TOLERANCE = 10.0  # times the least residual so far, up to which a higher order is preferred
_NEGLIGIBLE = 1e-6  # relative misfit below which its changes mean nothing
_REPRODUCED = 8e-4  # relative misfit that is good enough whatever the noise
_PROGRESS = 0.8  # an order brings little unless it cuts the distance from the fit to this
_BLOCK = 4096  # points evaluated at once
_STRIKES = 2  # orders in a row that may bring little


@dataclass(frozen=True, eq=False)
class Optimum:
    order: Array  # (B,) zero where no order improved on t = 0
    coefficients: Array  # (B, 2 h_max) complex, of `cost.basis`
    f: Array  # (B, Z)


def smooth(problem: Problem) -> Smoothed:
    return Smoothed(optimise(problem).f, np.full(len(problem), "hardy"))


def optimise(problem: Problem) -> Optimum:
    settings, evidence, points = problem.settings, problem.evidence, problem.points
    cost, guessed, size = terms(points, settings.lam), guide(problem), len(problem)
    f0, s, p = (np.asarray(x) for x in (problem.disks.f0, problem.disks.s, problem.disks.p))
    unit = evidence.weight[:, None] if settings.sum_rule is None else np.ones((size, 1))
    expected = guessed[:, cost.columns].imag / np.pi
    target = (expected[:, None] @ cost.transform.T)[:, 0]
    if settings.sum_rule is not None:
        target[:, 0] += settings.sum_rule - evidence.weight
    tiles = Tiles(problem.disks, cost, target, guessed, unit)
    to_nodes = (cost.weights / (cost.z.real - points.z[points.nodes, None])).T.copy().view(float)
    norm, noise = abs2(evidence.f).sum(axis=1), (evidence.error**2).sum(axis=1)
    allowed, negligible = np.maximum(_REPRODUCED**2 * norm, 5 * noise), _NEGLIGIBLE**2 * norm

    def departure(rho: Array, rows: Array | slice) -> Array:
        return (np.abs(rho - expected[rows]) * (cost.weights * cost.on_grid)).sum(axis=1)

    orders = [h for h in _ORDERS if h < settings.h_max] + [settings.h_max]
    best = Optimum(np.zeros(size, int), np.zeros((size, 2 * orders[-1]), complex), f0.copy())
    rows = np.flatnonzero(s[:, points.grid].any(axis=1))  # elsewhere the solution is unique
    current = best.coefficients.copy()
    nearest = departure(f0[:, cost.columns].imag / np.pi, slice(None))
    least, strikes = np.full(size, np.inf), np.zeros(size, int)
    for order in orders:
        if not len(rows):
            break
        steps = settings.initial_iterations if order == orders[0] else settings.iterations
        found, rho = tiles.descend(rows, current[rows, : 2 * order], steps)
        current[rows, : 2 * order] = found
        shift = ((rho - expected[rows])[:, None] @ to_nodes)[:, 0].view(complex)
        residual, distance = abs2(shift).sum(axis=1), departure(rho, rows)
        tight = residual <= _TOLERANCE**2 * np.maximum(least[rows], negligible[rows])
        good = tight & (residual <= allowed[rows]) & (distance < nearest[rows])
        strikes[rows] = np.where(distance < _PROGRESS * nearest[rows], 0, strikes[rows] + 1)
        least[rows] = np.fmin(residual, least[rows])
        won = rows[good]
        best.order[won], best.coefficients[won], nearest[won] = order, current[won], distance[good]
        best.f[won, points.nodes] = guessed[won, points.nodes] + shift[good]
        rows = rows[tight & (strikes[rows] < _STRIKES)]
    _fill_line(best, s, p, points.z[points.line])
    return best


def _fill_line(best: Optimum, s: Array, p: Array, z: Array) -> None:
    """Add the free function's part to f, on the whole line."""
    for start in range(0, len(z), _BLOCK):
        part = slice(start, min(start + _BLOCK, len(z)))
        functions = basis(z[part], best.order.max())
        for row in np.flatnonzero(best.order):
            used = 2 * best.order[row]
            c = best.coefficients[row, :used]
            t = c.real @ functions[:used] + 1j * (c.imag @ functions[:used])
            t /= np.maximum(np.abs(t), 1)
            best.f[row, part] += s[row, part] * t / (1 + p[row, part] * t)
