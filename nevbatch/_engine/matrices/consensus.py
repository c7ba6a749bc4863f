"""The members' consensus at each point, made causal.

It is their geometric median in the Frobenius norm, which ignores a member near one of its spurious
poles. The negative eigenvalues of its spectral matrix, i (G - G^H) / (2 pi), are then set to zero.
"""

from dataclasses import dataclass

import numpy as np

from ..._records.arrays import Array
from ..library import call
from .members import Members
from .nodes import adjoint

_ROUNDS = 4  # of Weiszfeld's iteration
_VALUES = 1 << 16  # of one member, that are held at a time


@dataclass(frozen=True, eq=False)
class Median:
    """E members of an m x m block at Z points."""

    values: Array  # (E, Z, m, m)
    weights: Array  # (Z, E)
    centre: Array  # (Z, m, m) their weighted sum


def median(members: Members, z: Array) -> Median:
    """By `kernels/matrices/median.cpp`, which takes up to eight members."""
    values = np.stack([fit(z) for fit in members.fits])
    count, length = len(values), 2 * members.static.size
    found = Median(values, np.empty((len(z), count)), np.empty_like(values[0], order="C"))
    scratch = np.empty((count + 2) * (length + 8) + 8)
    call("median", count, len(z), length, _ROUNDS, values, found.centre, found.weights, scratch)
    return found


def consensus(members: Members, z: Array, basis: Array | None) -> tuple[Array, Array]:
    """B G B^H (Z, n, n) for the `basis` B (n, m), and the spread (Z, n) of its diagonal."""
    step = max(_VALUES // members.static.size, 1)
    found = [_part(members, z[i : i + step], basis) for i in range(0, len(z), step)]
    return np.concatenate([g for g, _ in found]), np.concatenate([s for _, s in found])


def _part(members: Members, z: Array, basis: Array | None) -> tuple[Array, Array]:
    if members.decided:
        g, values = members.fits[0](z), members.fits[1](z)[None]
        weights = np.ones((len(z), 1))
    else:
        found = median(members, z)
        g, values, weights = found.centre, found.values, found.weights
    g = _causal(members.blended(g, z))
    if basis is None:
        diagonals = np.diagonal(values, axis1=2, axis2=3)
    else:
        diagonals, g = ((basis @ values) * basis.conj()).sum(axis=3), basis @ g @ adjoint(basis)
    gaps = np.nan_to_num(np.abs(diagonals - np.diagonal(g, axis1=1, axis2=2)), posinf=0)
    return g, (weights.T[..., None] * gaps).sum(axis=0)


def _causal(g: Array) -> Array:
    damping = 0.5j * (g - adjoint(g))
    try:
        np.linalg.cholesky(damping)
    except np.linalg.LinAlgError:
        values, vectors = np.linalg.eigh(np.nan_to_num(damping))
        return g + 1j * (vectors * np.minimum(values, 0)[:, None]) @ adjoint(vectors)
    return g
