"""What every member returns: its rival fits with their weights, and figures on how they did.

A member is one kind of fit. Its rivals are the fits of that kind to the same spectrum, which differ
in their order or in what they assume.
"""

from dataclasses import dataclass, fields

import numpy as np

from ...._records.arrays import Array
from ..functions import Functions
from ..task import Task
from .consensus import consensus

HARMLESS = 3e-5
"""The effect on the data, over their largest value, below which an acausal part is ignored."""

_PER_PEAK = 2.5  # added to a rival's cost: a narrow peak must earn its place
_FAINT = 0.003  # of Im f, in units of weight / scale
_SMOOTH = 0.02  # of that curvature, from one probe to the next


@dataclass(frozen=True, eq=False)
class Member:
    """The arrays are means over the rivals, and zero for a spectrum that has none."""

    functions: Functions  # their shares add up to one
    probed: Array  # (B, Z) f at the probes
    scatter: Array  # (B, Z) the variance of Re f there, plus i times that of Im f
    at_nodes: Array  # (B, K) the transform of the spectrum, which lacks any acausal part of f
    size: Array  # (B,) the number of parameters that the data fixed
    acausal: Array  # (B,) the share of the weight that is negative or in poles above the axis

    @property
    def present(self) -> Array:
        """(B,) bool"""
        return self.functions.present

    def placed(self, rows: Array, size: int) -> "Member":
        """As the `rows` of a batch of `size` spectra, of which the others have no fit."""
        arrays = []
        for field in fields(self)[1:]:
            part = getattr(self, field.name)
            arrays.append(np.zeros((size, *part.shape[1:]), part.dtype))
            arrays[-1][rows] = part
        return Member(self.functions.placed(rows, size), *arrays)


def sharpness(task: Task, probed: Array) -> Array:
    """(B, E) about the number of narrow peaks of f (B, E, Z), weak ones on a background included.

    It sums the curvature of log rho, where that is a peak's and beyond a smooth band's.
    """
    faint = (_FAINT * task.weight / task.evidence.scale)[:, None, None]
    bends = -np.diff(np.log(np.abs(probed.imag) + faint), 2)
    return np.maximum(bends - _SMOOTH, 0).sum(axis=2)


def member_of(
    task: Task,
    rivals: Functions,
    cost: Array,
    size: Array,
    acausal: Array | float = 0.0,
    leak: Array | float = 0.0,
) -> Member:
    """Weigh the `rivals` by their `cost` (B, E), a negative log weight, and by their agreement.

    `size` and `acausal` are (B, E). `leak` (B, E, K) is what acausal poles add on the nodes.
    """
    probed = rivals.values(task.probes)
    at_nodes = rivals.values(1j * task.evidence.wn) - leak
    usable = np.isfinite(probed.sum(axis=2) + at_nodes.sum(axis=2) + cost + acausal)
    usable &= (rivals.forms["n_terms"] > 0) & probed.any(axis=2)
    probed[~usable], at_nodes[~usable] = 0, 0
    rho = probed.imag * task.measure[:, None]
    negative = np.maximum(-rho, 0).sum(axis=2)
    tolerated = task.error(HARMLESS).min(axis=1) * task.evidence.scale / task.weight
    cost = cost + np.log1p((negative / tolerated[:, None]) ** 2)
    cost += _PER_PEAK * sharpness(task, probed)
    weights = consensus(np.where(usable, cost, np.inf), rho, negative)

    def mean(values: Array) -> Array:
        return (weights[:, None] @ values.view(float))[:, 0].view(complex)

    centre = mean(probed)
    probed -= centre[:, None]
    return Member(
        rivals.weighted(weights, weights),
        centre,
        mean(np.square(probed.view(float))),
        mean(at_nodes),
        (weights * np.where(usable, size, 0)).sum(axis=1),
        (weights * np.where(usable, negative + acausal, 0)).sum(axis=1),
    )
