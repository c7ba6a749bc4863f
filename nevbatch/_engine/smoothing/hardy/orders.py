"""Raises the order H step by step, for as long as the result still reproduces the data.

The conjugate basis functions are not analytic, so at a large H the optimiser can leave the true
interpolants and smooth real structure away. That shows as a residual on the Matsubara axis. The
user's grid is too short or too coarse to measure it directly: what is transformed is therefore
the difference from a rational fit of the data, whose own quadrature error cancels. That fit also
has a veto: an order is kept only if it comes closer to it than the one before, or than t = 0.
"""

from dataclasses import dataclass

import numpy as np

from ...._records.arrays import Array, abs2, take
from ...._records.settings import Settings
from ...disks import cpu, dispatch
from ...evidence import Evidence
from ...interpolant import Interpolant
from ..functions import Functions
from .cost import terms
from .line import lay_out
from .tiles import Tiles

_ORDERS = (4, 8, 12, 16, 20, 25, 32, 40, 50, 70, 100, 140, 200)
_TOLERANCE = 10.0  # times the least residual so far, up to which a higher order is preferred
_NEGLIGIBLE = 1e-6  # relative misfit below which its changes mean nothing
_REPRODUCED = 8e-4  # relative misfit that is good enough whatever the noise
_PROGRESS = 0.8  # an order brings little unless it cuts the distance from the fit to this
_PATIENCE = 2  # orders in a row that may bring little


@dataclass(frozen=True, eq=False)
class Optimum:
    order: Array  # (B,) zero where no order improved on t = 0
    coefficients: Array  # (B, 2 h_max) complex, of `cost.basis`
    at_nodes: Array  # (B, K) the transform of the smoothed spectrum


def optimise(
    evidence: Evidence, interpolant: Interpolant, guide: Functions, settings: Settings
) -> Optimum:
    """The best free function of each spectrum. `guide` is the rational fit, where there is one."""
    cost = terms(lay_out(settings.omega, settings.eta), evidence.wn, settings.lam)
    disks, size = dispatch.evaluate(interpolant, cost.z, settings.device), len(evidence.f)
    unit, excess = evidence.weight, np.zeros(size)
    if settings.sum_rule is not None:
        unit, excess = np.ones(size), settings.sum_rule - evidence.weight
    tiles = Tiles(disks, cost, guide.blended(cost.z), unit, excess)
    norm, noise = abs2(evidence.f).sum(axis=1), (evidence.error**2).sum(axis=1)
    allowed, negligible = np.maximum(_REPRODUCED**2 * norm, 5 * noise), _NEGLIGIBLE**2 * norm

    orders = [h for h in _ORDERS if h < settings.h_max] + [settings.h_max]
    chosen, coefficients = np.zeros(size, int), np.zeros((size, 2 * orders[-1]), complex)
    guessed = guide.blended(1j * evidence.wn)
    at_nodes, current = guessed.copy(), coefficients.copy()
    rows = np.flatnonzero(guide.present & ~interpolant.unique())
    nearest = tiles.unsmoothed_distance()
    least, stalled = np.full(size, np.inf), np.zeros(size, int)
    for order in orders:
        if not len(rows):
            break
        steps = settings.initial_iterations if order == orders[0] else settings.iterations
        found, shift, distance = tiles.descend(rows, current[rows, : 2 * order], steps)
        current[rows, : 2 * order], residual = found, abs2(shift).sum(axis=1)
        tight = residual <= _TOLERANCE**2 * np.maximum(least[rows], negligible[rows])
        good = tight & (residual <= allowed[rows]) & (distance < nearest[rows])
        stalled[rows] = np.where(distance < _PROGRESS * nearest[rows], 0, stalled[rows] + 1)
        least[rows] = np.fmin(residual, least[rows])
        won = rows[good]
        chosen[won], coefficients[won], nearest[won] = order, current[won], distance[good]
        at_nodes[won] = guessed[won] + shift[good]
        rows = rows[tight & (stalled[rows] < _PATIENCE)]
    if len(rows := np.flatnonzero(chosen == 0)):
        at_nodes[rows] = cpu.evaluate(take(interpolant, rows), 1j * evidence.wn).f0
    return Optimum(chosen, coefficients, at_nodes)
