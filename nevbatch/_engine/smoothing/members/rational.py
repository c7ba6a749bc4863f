"""A consensus of rational fits in z, with complex poles.

No single fit is reliable: the right number of poles is uncertain, and so is what else is true of
the spectrum. So several are made, on different assumptions, and weighted by how well they explain
the data with few poles. The result is close to their weighted median, which ignores a stray pole.
"""

from dataclasses import dataclass

import numpy as np

from ...._records.arrays import Array, abs2
from ...fitting.least_squares import Ladder, Samples, fit_ladder, samples
from ...fitting.poles import acausal_part
from ..functions import Functions, functions_of, joined
from ..remainder import peel, restore
from ..task import Task
from .member import HARMLESS, Member, member_of

# Scales beyond which a fit takes the spectrum to have ended: for precise data, and for noisy.
_ENDS = ((15.0, 8.0), (5.0, 2.5))
_NOISY = 1e-8
_PRICE = 8.0  # of a pole, in units of -2 log likelihood
_TEMPERATURE = 25.0  # softens the weights, so that similar data give similar mixtures
_LENIENCE = 30.0  # on the variance of exact data, where a fit's own rounding is much of its misfit
_AROUND = np.array([-1, 0, 1])


@dataclass(frozen=True, eq=False)
class NearBest:
    """The best order of a ladder and its two neighbours, on the support points that they share."""

    w: Array
    support: Array
    a: Array  # (B, 3, N)
    b: Array
    chi2: Array  # (B, 3)
    order: Array

    def functions(self, fraction: Array) -> Functions:
        """In z = i w, a term a_j / (w - w_j) is i a_j / (z - i w_j)."""
        width = int(self.order.max(initial=0)) + 1
        turn = np.where(np.arange(width) == 0, 1, 1j)
        a, b = self.a[..., :width], self.b[..., :width]
        largest = np.abs(b).max(axis=2, keepdims=True)
        x = 1j * self.w[self.support[:, None, :width]]
        unit = turn * np.exp2(-np.ceil(np.log2(np.where(largest > 0, largest, 1))))
        return functions_of(x, a * unit, b * unit, fraction)


def samples_of(task: Task, mirrored: Array | None = None) -> Samples:
    """The data, or what the moments leave of them.

    Faults that only causality reveals must not be fitted, so a fit stops at the error. Where that
    error is mere rounding it is a poor bound, and the fit goes on until it gains nothing.
    """
    evidence, trusted = task.evidence, ~task.evidence.exact
    error = np.where(trusted[:, None], evidence.error, evidence.sigma)
    f, sigma = peel(task.fraction, evidence.wn, evidence.f, error)
    return samples(evidence.wn, f, sigma, not task.fraction.size, trusted, mirrored)


def near_best(data: Samples, ladder: Ladder) -> NearBest:
    orders, rows = ladder.best[:, None] + _AROUND, np.arange(len(ladder.best))[:, None]
    held = np.clip(orders, 0, ladder.chi2.shape[1] - 1)
    chi2 = np.where(orders == held, ladder.chi2[rows, held], np.inf)
    return NearBest(data.w, ladder.support, ladder.a[rows, held], ladder.b[rows, held], chi2, held)


def one_fit(task: Task, wanted: Array) -> Functions:
    """(B, 1) a single quick fit for the spectra that are `wanted` (B,)."""
    data = samples_of(task)
    found = near_best(data, fit_ladder(data, sweeps=1)).functions(task.fraction)
    best = Functions(found.forms[:, 1:2], found.terms)
    usable = np.isfinite(best.values(1j * task.evidence.wn).sum(axis=2)) * wanted[:, None]
    return best.weighted(usable, usable)


def fit(task: Task) -> Member:
    evidence, data = task.evidence, samples_of(task)
    plain = fit_ladder(data, sweeps=2)
    groups = [near_best(data, plain)]
    freedom = np.maximum(data.count - 2 * plain.best - 1, 1)
    variance = (groups[0].chi2[:, 1] + data.floor) / freedom
    variance *= np.where(evidence.exact, _LENIENCE, 1)
    start, most = plain.at(np.maximum(plain.best - 1, 0)), plain.best + 2
    noisy = evidence.error.min(axis=1) > _NOISY * evidence.largest
    for far, near in _ENDS:
        ends = np.where(noisy, near, far) * evidence.scale
        data = samples_of(task, mirrored=evidence.wn > ends[:, None])
        groups.append(near_best(data, fit_ladder(data, 2, start, most)))
    chi2, order = np.hstack([g.chi2 for g in groups]), np.hstack([g.order for g in groups])
    leak = np.hstack([_leak(task, group) for group in groups])
    fault = (abs2(leak) / task.error(HARMLESS)[:, None] ** 2).mean(axis=2)
    cost = (2 * chi2 / variance[:, None] + _PRICE * order) / _TEMPERATURE + np.log1p(fault)
    rivals = joined([group.functions(task.fraction) for group in groups], axis=1)
    acausal = np.abs(leak).max(axis=2) / evidence.largest[:, None]
    leak[~(fault > 0.1)] = 0
    return member_of(task, rivals, cost, 4.0 * order, acausal, leak)


def _leak(task: Task, group: NearBest) -> Array:
    """(B, 3, K) what poles above the axis add on the nodes."""
    wn, fraction = task.evidence.wn, task.fraction
    leak = acausal_part(group.w, group.support, group.a, group.b, wn, task.eta)
    if not fraction.size:
        return leak
    core = group.functions(fraction[:, :0]).values(1j * wn)
    return restore(fraction, 1j * wn, core) - restore(fraction, 1j * wn, core - leak)
