"""Poles above the real axis, which a causal function does not have."""

import numpy as np

from ..._records.arrays import Array


def acausal_part(w: Array, support: Array, a: Array, b: Array, wn: Array, eta: float) -> Array:
    """(B, E, K) by how much each fit at i wn differs from the transform of its own spectrum.

    The fits are a, b (B, E, N) on `support` (B, N). A term c / (z - p) with Im p > eta has the
    same spectrum as -conj(c) / (z - conj p), so it is there in the data but not in rho.
    """
    parts = np.zeros((*a.shape[:2], len(wn)), complex)
    orders = np.where(np.isfinite(b).all(axis=2) & (b[..., 0] != 0), np.count_nonzero(b, axis=2), 0)
    for n in np.unique(orders[orders > 1]):
        rows, members = np.nonzero(orders == n)
        nodes, top, below = w[support[rows, None, 1:n]], a[rows, members, :n], b[rows, members, :n]
        matrix = np.eye(n - 1) * nodes - (below[:, 1:] / below[:, :1])[:, None]
        roots = np.linalg.eigvals(np.nan_to_num(matrix))[..., None]  # p / i
        inverse = 1 / (roots - nodes)
        residues = -(top[:, :1, None] + inverse @ top[:, 1:, None]) / (
            inverse**2 @ below[:, 1:, None]
        )
        terms = residues / (wn - roots) - residues.conj() / (wn + roots.conj())
        parts[rows, members] = np.where(roots.real > eta, np.nan_to_num(terms), 0).sum(axis=1)
    return parts
