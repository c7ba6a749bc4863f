"""A consensus of rational fits.

No single fit is reliable: the right number of poles is uncertain, and so is what else is true of
the spectrum. So several are made, on different assumptions, and weighted by how well they explain
the data with few poles. The result is close to their weighted median, which ignores a stray pole.
"""

from dataclasses import dataclass

import numpy as np

from ..._records.arrays import Array, abs2, take
from ..fitting.least_squares import Ladder, Samples, climb, evaluate
from ..fitting.poles import acausal_part
from .consensus import consensus
from .guide import samples_of
from .problem import Problem, Smoothed
from .remainder import restore

_ENDS = (15.0, 5.0)  # scales, beyond which a fit takes the spectrum to have ended
_PRICE = 8.0  # of a complex pole, in units of -2 log likelihood
_REAL_PRICE, _REAL_ODDS = 0.7 * _PRICE, 6.0  # for a fit whose poles are all real
_DECISIVE = 10.0  # a spectrum is a sum of poles or it is not: that choice is made less softly
_LENIENCE = 30.0  # on the variance of exact data, where a fit's own rounding is much of its misfit
_ON_THE_RIM = 5e-3  # a continuum's last phi seldom comes this close to it
_PROBES = 256  # points of the line on which fits are compared
_HARMLESS = 3e-5  # rms effect of poles above the axis, over the largest value
_AROUND = np.array([-1, 0, 1])


@dataclass(frozen=True, eq=False)
class _Members:
    """E fits for each of the spectra at `rows`, on support points that they share."""

    rows: Array
    w: Array
    support: Array
    a: Array  # (rows, E, N)
    b: Array
    score: Array  # (rows, E) -2 log likelihood, plus the price of the poles

    def values(self, problem: Problem, z: Array) -> Array:
        fitted = evaluate(self.w, self.support, self.a, self.b, z)
        return restore(problem.fraction[self.rows], z, fitted)


def smooth(problem: Problem) -> Smoothed:
    groups, points, z = _fit_all(problem), problem.points, problem.points.off_nodes()
    probes = z[points.grid][:: max(len(problem.settings.omega) // _PROBES, 1)]
    shape = (len(problem), len(_ENDS) + 2, len(_AROUND))
    score, faults, rho = np.full(shape, np.inf), np.zeros(shape), np.zeros((*shape, len(probes)))
    leaks = [_leak(problem, group) for group in groups]
    for k, (group, (_, fault)) in enumerate(zip(groups, leaks, strict=True)):
        score[group.rows, k], faults[group.rows, k] = group.score, fault
        rho[group.rows, k] = group.values(problem, probes).imag
    flat = (len(problem), shape[1] * shape[2])
    shares = consensus(score.reshape(flat), faults.reshape(flat), rho.reshape(*flat, -1))
    mixed = np.zeros(problem.disks.f0.shape, complex)
    for k, (group, (leak, _)) in enumerate(zip(groups, leaks, strict=True)):
        values, share = group.values(problem, z), shares.reshape(shape)[group.rows, k]
        values[..., points.nodes] -= leak
        values[share == 0] = 0
        mixed[group.rows] += (share[:, None] @ values.view(float))[:, 0].view(complex)
    return problem.or_unsmoothed(mixed, "rational")


def _leak(problem: Problem, group: _Members) -> tuple[Array, Array]:
    """What poles above the axis add on the nodes, (rows, E, K), and how much that matters."""
    evidence, z = (
        take(problem.evidence, group.rows),
        problem.points.off_nodes()[problem.points.nodes],
    )
    leak = acausal_part(group.w, group.support, group.a, group.b, evidence.wn, problem.settings.eta)
    if (fraction := problem.fraction[group.rows]).size:
        remainder = evaluate(group.w, group.support, group.a, group.b, z)
        leak = restore(fraction, z, remainder) - restore(fraction, z, remainder - leak)
    harmless = _HARMLESS * evidence.largest[:, None]
    fault = (abs2(leak) / np.maximum(evidence.error, harmless)[:, None] ** 2).mean(axis=2)
    return np.where(fault[..., None] > 0.1, leak, 0), fault


def _fit_all(problem: Problem) -> list[_Members]:
    """The fits on each assumption."""
    wn, scale, everyone = problem.evidence.wn, problem.evidence.scale, np.arange(len(problem))
    data = samples_of(problem)
    plain = climb(data, sweeps=2)
    start, most = plain.at(np.maximum(plain.best - 1, 0)), plain.best + 2
    freedom = np.maximum(data.count - 2 * plain.best - 1, 1)
    variance = (plain.chi2[everyone, plain.best] + data.floor) / freedom
    lenient = variance * np.where(problem.evidence.exact, _LENIENCE, 1)
    groups = [_members(everyone, data, plain, lenient, _PRICE)]
    for ends in _ENDS:
        data = samples_of(problem, mirrored=wn > ends * scale[:, None])
        groups.append(_members(everyone, data, climb(data, 2, start, most), lenient, _PRICE))
    # n real poles leave n informative nodes, where a continuum that n complex poles fit has 2n.
    if len(rows := np.flatnonzero(problem.rank <= 1.3 * plain.best + 2)):
        data = take(samples_of(problem, mirrored=np.ones((len(problem), len(wn)), bool)), rows)
        ladder = climb(data, 2, take(start, rows), most[rows] + 1)
        variance = np.where(problem.blur < _ON_THE_RIM, lenient, variance)
        real = _members(rows, data, ladder, variance[rows], _REAL_PRICE)
        real.score[:] -= 4 * np.log(np.clip(_ON_THE_RIM / problem.blur[rows, None], 1, 1e9))
        rival = np.min([group.score[rows] for group in groups], axis=(0, 2))
        real.score[:] += _DECISIVE * (real.score.min(axis=1) - rival - _REAL_ODDS)[:, None]
        groups.append(real)
    return groups


def _members(rows: Array, data: Samples, ladder: Ladder, variance: Array, price: float) -> _Members:
    """The best order and its two neighbours."""
    orders, here = ladder.best[:, None] + _AROUND, np.arange(len(rows))[:, None]
    held = np.clip(orders, 0, ladder.chi2.shape[1] - 1)
    chi2 = np.where(orders == held, ladder.chi2[here, held], np.inf)
    score = 2 * chi2 / variance[:, None] + price * orders
    return _Members(rows, data.w, ladder.support, ladder.a[here, held], ladder.b[here, held], score)
