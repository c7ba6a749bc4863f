"""The block Pick matrix, which is positive semidefinite exactly if the data are causal.

    P_jk = i (G_j - G_k^H) / (w_j + w_k) = integral of A(x) / ((i w_j - x) (-i w_k - x)) dx.

Scaled by sqrt(w_j w_k / (sigma_j sigma_k)), its eigenvalues from noise are about sqrt(n) times a
constant, of either sign.
"""

from dataclasses import dataclass

import numpy as np
import scipy  # which loads each of its packages on first use

from ..._records.arrays import Array
from .nodes import Nodes, adjoint

_NOISE = 3.0  # times sqrt(n): the largest eigenvalue that noise gives
_ROUNDING = 1e-15  # of the largest eigenvalue
_CLEARLY = 1.2


@dataclass(frozen=True, eq=False)
class Pick:
    matrix: Array  # (K n, K n) scaled
    weight: Array  # (K,) the scaling of each node
    values: Array  # (K n,) ascending eigenvalues, over the largest that noise gives

    @property
    def excess(self) -> float:
        """The factor on the error that it takes to explain the most negative eigenvalue."""
        return max(float(-self.values[0]), 1.0)

    @property
    def rank(self) -> int:
        """The least number of real rank-one poles that can fit the data."""
        return max(int(np.count_nonzero(self.values > _CLEARLY * self.excess)), 1)

    def leading(self) -> Array:
        """(K, n, rank) F, with P = F F^H but for the noise."""
        size = len(self.matrix)
        values, vectors = scipy.linalg.eigh(
            self.matrix, subset_by_index=(size - self.rank, size - 1)
        )
        factor = (vectors * np.sqrt(np.abs(values))).reshape(len(self.weight), -1, self.rank)
        return factor / self.weight[:, None, None]


def pick(nodes: Nodes) -> Pick:
    (count, n), weight = nodes.g.shape[:2], np.sqrt(nodes.w / nodes.sigma)
    kernel = 1j * np.outer(weight, weight) / (nodes.w[:, None] + nodes.w)
    blocks = kernel[..., None, None] * (nodes.g[:, None] - adjoint(nodes.g))
    matrix = blocks.swapaxes(1, 2).reshape(count * n, -1)
    values = np.linalg.eigvalsh(matrix)
    return Pick(matrix, weight, values / max(_NOISE * np.sqrt(n), _ROUNDING * values[-1]))
