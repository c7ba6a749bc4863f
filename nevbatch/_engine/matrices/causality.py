"""Whether a matrix is causal, which its diagonal alone does not tell."""

import numpy as np

from ..._records.arrays import Array, abs2
from ..._records.status import Status
from .blocks import dynamic_part
from .nodes import Nodes, adjoint

_CONTRADICTED = 3.0  # times the error
_NOTICEABLE = 1e-3  # of the matrix's size. The distance from a causal matrix is about ten times it
_GROSS = 1e-2
_NEGATIVE = 0.003  # share of an orbital's weight; ten times that is gross


def is_one_sided(data: Nodes) -> bool:
    """Whether an element is zero and its mirror image is not, as if one triangle was stored."""
    sizes = np.abs(data.g).max(axis=0)
    return bool(np.any((sizes == 0) & (_NOTICEABLE * sizes.max() < sizes.T)))


def judge_signs(nodes: Nodes, asymmetry: Array, sigma: float) -> Status:
    """The status by the `asymmetry` (m, m) between the two signs of the lowest frequency.

    If G(-i w) was filled in as the conjugate of G(i w), their mean has lost the imaginary part of
    A, and is causal all the same. Smooth noise in a real G(tau) looks alike, but is small.
    """
    share = asymmetry.max() / np.abs(dynamic_part(nodes)).max()
    if asymmetry.max() <= 10 * _CONTRADICTED * sigma or not share > 3 * _GROSS:
        return Status.OK
    return Status.NOT_CAUSAL if share > 30 * _GROSS else Status.POOR_FIT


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


def judge_fits(g: Array, widths: Array, contradicted: bool) -> Status:
    """The status by the negative weight of g (J, n, n), on a line above the real axis.

    Noise causes a little of it, unless the Pick matrix has `contradicted` the noise too.
    """
    weights = np.linalg.eigvalsh(1j * (g - adjoint(g))) * widths[:, None]
    share = np.maximum(-weights[:, 0], 0).sum() / np.abs(weights).mean(axis=1).sum()
    if share > 10 * _NEGATIVE:
        return Status.NOT_CAUSAL if contradicted else Status.POOR_FIT
    return Status.POOR_FIT if contradicted and share > _NEGATIVE else Status.OK
