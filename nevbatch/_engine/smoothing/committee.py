"""Which members each smoother has, and for which spectra each is worth fitting."""

from collections.abc import Callable
from functools import partial

import numpy as np

from ..._records.arrays import Array, take
from .functions import no_functions
from .members import conformal, convex, rational, real_poles
from .members.member import Member
from .task import Task

_CONVEX = ("convex", "convex gapped", "convex self-energy")
MEMBERS = {
    "auto": ("rational", "real poles", *_CONVEX, "Fisher", "conformal"),
    "rational": ("rational", "real poles", "Fisher"),
    "convex": (*_CONVEX, "rational"),
}
"""In the order of fitting. The gate has one table for each smoother."""

WITNESS = {"rational": "Fisher", "convex": "rational"}
"""A member that gets no share. Fits of one kind err alike, so the uncertainty needs another."""

_FITS: dict[str, Callable[[Task], Member]] = {
    "rational": rational.fit,
    "real poles": real_poles.fit,
    "convex": partial(convex.fit, penalty=convex.CURVATURE, self_energy=False),
    "convex gapped": partial(convex.fit, penalty=convex.GAPPED, self_energy=False),
    "convex self-energy": partial(convex.fit, penalty=convex.COARSE, self_energy=True),
    "Fisher": partial(convex.fit, penalty=convex.FISHER, self_energy=False),
}
_DEEP = 0.3  # digits from the rim, from which the data show a gap
_RICH = 26  # informative nodes, from which on a causal rational fit beats all others


def reported_as(name: str) -> str:
    """The smoother that `Result.smoothing` names where this member has the largest share."""
    return "rational" if name in ("rational", "real poles", "conformal") else "convex"


def fit_members(task: Task, smoothing: str) -> dict[str, Member]:
    found: dict[str, Member] = {}
    for name in MEMBERS[smoothing]:
        rows = np.flatnonzero(_promising(task, name, found))
        if not len(rows):
            found[name] = _absent(task)
        elif name == "conformal":
            earlier = found["Fisher"].probed[rows]
            found[name] = conformal.fit(take(task, rows), earlier).placed(rows, len(task))
        else:
            found[name] = _FITS[name](take(task, rows)).placed(rows, len(task))
    return found


def _promising(task: Task, name: str, found: dict[str, Member]) -> Array:
    """(B,) whether the member has a chance against those `found` so far."""
    wanted = task.rim_digits > _DEEP if name == "convex gapped" else np.ones(len(task), bool)
    if "rational" not in found:
        return wanted
    first = found["rational"]
    if name == "real poles":
        # n real poles leave n informative nodes, where a continuum that n complex poles fit has 2n.
        return (task.rank <= 1.3 * first.size / 4 + 2) | (first.acausal > 1e-2) | ~first.present
    return wanted & ~((task.rank >= _RICH) & first.present & (first.acausal < 1e-4))


def _absent(task: Task) -> Member:
    probed, figure = np.zeros_like(task.probes), np.zeros(len(task))
    at_nodes = np.zeros_like(task.evidence.f)
    return Member(no_functions(len(task)), probed, probed, at_nodes, figure, figure)
