"""Which nodes each spectrum interpolates, and how many of them its band may trust."""

from dataclasses import dataclass, fields

import numpy as np

from ..._records.arrays import Array, take
from ..evidence import Evidence
from .scan import MARGIN, Scan, scan, start

_ROUNDING = 2.0**-50  # of the largest datum: a small one is often what is left of large terms
_UNIQUE = 1e-4  # a phi on the rim, and known this well, marks a sum of poles
_ROUNDS = 12
_LAST = 4  # nodes whose phi give `rim_digits`


@dataclass(frozen=True)
class Selection:
    """A plan for each spectrum. Nodes are numbered as in the `Evidence`."""

    order: Array  # (B, K)
    count: Array  # (B,) nodes of `order` that are safe from noise
    marginal: Array  # (B,) one more node, used with its phi held `phi_error` away from the rim
    phi_error: Array  # (B,) 1 or more if there is no such node
    rim_digits: Array  # (B,) mean -log10(1 - |phi|^2) of the last nodes: large behind a gap
    unique: Array  # (B,) the data are a sum of poles, with the marginal node's phi on the rim
    safe_prefix: Array  # (B,) how many of the lowest nodes are safe from noise
    raised: Array  # (B,) the factor on the error that it took to make the data causal
    misfit: Array  # (B,) that error over the largest datum; zero if it was not raised


def select(evidence: Evidence, gain: Array, a: Array, beta: Array) -> Selection:
    """Take first the data that lie farthest inside their disks, and stop at the noise.

    Data that fall outside their disks show that the error is larger than it was thought to be,
    or not random. The error is then raised until they fit.
    """
    wn, largest = evidence.wn, evidence.largest
    rounding = _ROUNDING * (largest + np.abs(evidence.static))
    sigma = np.maximum(evidence.error, rounding[:, None])
    begin = start(wn, evidence.f, gain, a, beta)
    found = scan(wn, begin, sigma, pivot=True)
    raised = np.ones(len(sigma))
    for _ in range(_ROUNDS):
        rows = np.flatnonzero(found.violation > MARGIN)
        if not len(rows):
            break
        factor = np.maximum(2, np.sqrt(found.violation[rows] / MARGIN))
        sigma[rows] *= factor[:, None]
        raised[rows] *= factor
        again = scan(wn, take(begin, rows), sigma[rows], pivot=True)
        for field in fields(Scan):
            getattr(found, field.name)[rows] = getattr(again, field.name)
    last = found.count[:, None] - 1 - np.arange(_LAST)
    gaps = np.where(last < 0, 1, np.take_along_axis(found.gaps, np.maximum(last, 0), axis=1))
    return Selection(
        order=found.order,
        count=found.count,
        marginal=found.marginal,
        phi_error=found.phi_error,
        rim_digits=-np.log10(np.fmax(gaps, _ROUNDING)).mean(axis=1),
        unique=found.phi_error < _UNIQUE,
        safe_prefix=scan(wn, begin, sigma, pivot=False).count,
        raised=raised,
        misfit=np.where(raised > 1, sigma.min(axis=1) / largest, 0),
    )
