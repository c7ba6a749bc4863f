"""Rational fits in a conformal variable, for a spectrum with two outer edges.

    f = P(u) / Q(u),      u = 1 / (y + sqrt(y^2 - 1)),      y = (z - centre) / half_width.

u maps the plane, cut between the edges, onto the unit disk. P and Q have real coefficients, so the
spectrum vanishes beyond the edges, apart from bound states, and needs no poles to imitate them.
The edges are not known: many pairs are tried, around those of an earlier fit. The work is done by
`kernels/fitting/conformal.cpp`.
"""

import numpy as np

from ...._records.arrays import Array
from ...library import call
from ..functions import functions_of
from ..remainder import peel
from ..task import Task
from .member import Member, member_of

_QUANTILE = 0.02
_OUTWARDS = np.array([-0.15, 0.1, 0.45, 1.1, 2.6])  # from that quantile, in standard deviations
_FURTHER = np.array([0, 0, 0, 0.1, 1.0])  # in scales, lest a faint tail be drawn as a line
_TERMS = 17
_PER_CUT, _RIVALS = 2, 20
_PRICE = 14.0  # of one degree, in units of -2 log likelihood
_TEMPERATURE = 7.0
_ACAUSAL = 1500.0  # the cost of poles that break causality, for each share of the weight
_FINEST = 1e-13


def fit(task: Task, earlier: Array) -> Member:
    """`earlier` (B, Z) is another fit at the probes."""
    evidence, cuts = task.evidence, _cuts(task, earlier)
    f, sigma = peel(task.fraction, evidence.wn, evidence.f, task.error(_FINEST))
    size, nodes = f.shape
    shape, terms = (size, cuts.shape[1] * _PER_CUT), min(_TERMS, max(nodes, 2))
    p, q = np.zeros((2, *shape, terms))
    chi2, degree, acausal = np.full(shape, np.inf), np.zeros(shape, np.int64), np.zeros(shape)
    lowest = np.clip(task.rank // 4, 1, terms - 1).astype(np.int64)
    call(
        "conformal",
        *(size, cuts.shape[1], nodes, terms, _PER_CUT, int(not task.fraction.size), _PRICE),
        *(np.asarray(evidence.wn, float), f, np.sqrt(2) / sigma, cuts, lowest),
        *(p, q, chi2, degree, acausal, np.empty((4 * terms + 6) * (2 * nodes + 8))),
    )
    acausal /= evidence.scale[:, None] ** 2 if task.fraction.size else task.weight[:, None]
    variance = np.maximum(chi2.min(axis=1, keepdims=True) / (2 * nodes), 1)
    cost = (chi2 / variance + _PRICE * degree) / _TEMPERATURE + 6 * np.log1p(_ACAUSAL / 6 * acausal)
    best = np.arange(size)[:, None], np.argsort(cost, axis=1, kind="stable")[:, :_RIVALS]
    rivals = functions_of(0.0, p[best], q[best], task.fraction, cuts[best[0], best[1] // _PER_CUT])
    return member_of(task, rivals, cost[best], 2.0 * degree[best], acausal[best])


def _cuts(task: Task, earlier: Array) -> Array:
    """(B, C, 2) centres and half widths."""
    x, parts = task.probes.real, (earlier * task.steps).imag
    below = np.maximum.accumulate(np.cumsum(parts, axis=1) - parts / 2, axis=1)
    below /= below[:, -1:]
    levels = np.linspace(_QUANTILE, 1 - _QUANTILE, 25)
    quantiles = np.array([np.interp(levels, *row) for row in zip(below, x, strict=True)])
    width = quantiles.std(axis=1, keepdims=True) + 0.01 * task.evidence.scale[:, None]
    moves = width * _OUTWARDS + task.evidence.scale[:, None] * _FURTHER
    low = np.repeat(quantiles[:, :1] - moves, len(_OUTWARDS), axis=1)
    high = np.tile(quantiles[:, -1:] + moves, len(_OUTWARDS))
    return np.stack([(high + low) / 2, np.maximum(high - low, width / 10) / 2], axis=2)
