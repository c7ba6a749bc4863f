"""Whether a matrix is causal, which its diagonal alone does not tell."""

import numpy as np

from ..._records.arrays import abs2
from ..._records.status import Status
from .blocks import dynamic_part
from .consensus import median
from .members import Members
from .nodes import Nodes, adjoint

_CONTRADICTED = 3.0  # times the error
_NOTICEABLE = 1e-3  # of the matrix's size. The distance from a causal matrix is about ten times it
_GROSS = 1e-2
_NEGATIVE = 0.003  # share of an orbital's weight; ten times that is gross
_PROBES, _HEIGHT = 64, 0.1  # points on a line that many scales above the real axis
_REACH = 4.0  # scales, on either side


def judge_data(nodes: Nodes, excess: float, given: bool) -> Status:
    """The status, where it took `excess` times the error to make the Pick matrix positive.

    `nodes` has that larger error. An error that was not `given` is blind to smooth faults, which
    all real data have: they count once they are large, or far above the noise and noticeable.
    """
    fault = nodes.sigma[0] / np.sqrt(abs2(dynamic_part(nodes)).mean(axis=(1, 2)).max())
    if excess > 10 * _CONTRADICTED and fault > _GROSS:
        return Status.NOT_CAUSAL
    far_beyond = excess > 30 * _CONTRADICTED and fault > _NOTICEABLE
    if far_beyond or (excess > _CONTRADICTED and fault > (1e-12 if given else _GROSS)):
        return Status.POOR_FIT
    return Status.OK


def judge_fits(members: Members, scale: float, contradicted: bool) -> Status:
    """The status by the negative weight that the fits agree on, even when it is broadened.

    Noise causes a little of it, unless the Pick matrix has `contradicted` the noise too.
    """
    if members.decided:
        return Status.OK
    angles = np.arctan(_REACH) * np.linspace(-1, 1, _PROBES)
    g = median(members, scale * (np.tan(angles) + 1j * _HEIGHT))[0]
    weights = np.linalg.eigvalsh(1j * (g - adjoint(g))) / np.cos(angles)[:, None] ** 2
    share = np.maximum(-weights[:, 0], 0).sum() / np.abs(weights).mean(axis=1).sum()
    if share > 10 * _NEGATIVE:
        return Status.NOT_CAUSAL if contradicted else Status.POOR_FIT
    return Status.POOR_FIT if contradicted and share > _NEGATIVE else Status.OK
