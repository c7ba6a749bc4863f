"""Whether a matrix is causal, which its diagonal alone does not tell."""

import numpy as np

from ..._records.arrays import abs2
from ..._records.status import Status
from .blocks import dynamic_part
from .consensus import median
from .members import Members
from .nodes import Nodes, adjoint

_CONTRADICTED = 3.0  # times the error
_NOTICEABLE = 1e-4  # of the matrix's size: a fault that counts where the noise is far smaller
_GROSS = 1e-2
_NEGATIVE = 0.01  # share of the spectral weight
_PROBES, _HEIGHT = 64, 0.1  # points on a line that many scales above the real axis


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


def has_negative_weight(members: Members, scale: float) -> bool:
    """Whether the fits agree on a spectral matrix that is not positive, even when broadened."""
    angles = np.pi * ((np.arange(_PROBES) + 0.5) / _PROBES - 0.5)
    g = median(members, scale * (np.tan(angles) + 1j * _HEIGHT))[0]
    weights = np.linalg.eigvalsh(1j * (g - adjoint(g))) / np.cos(angles)[:, None] ** 2
    shares = np.maximum(-weights[:, 0], 0).sum() / np.abs(weights).mean(axis=1).sum()
    return bool(shares > _NEGATIVE)
