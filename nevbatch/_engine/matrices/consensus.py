"""The members' consensus at each point, made causal.

It is their geometric median in the Frobenius norm, which ignores a member near one of its spurious
poles. The negative eigenvalues of its spectral matrix, i (G - G^H) / (2 pi), are then set to zero.
"""

import numpy as np

from ..._records.arrays import Array
from .members import Members
from .nodes import adjoint

_ITERATIONS = 4
_VALUES = 1 << 16  # of one member, that are held at a time


def consensus(members: Members, z: Array, basis: Array | None) -> tuple[Array, Array]:
    """G (Z, n, n) in the columns of `basis` (n, m), and the spread (Z, n) of its diagonal."""
    step = max(_VALUES // members.static.size, 1)
    found = [_block(members, z[i : i + step], basis) for i in range(0, len(z), step)]
    return np.concatenate([g for g, _ in found]), np.concatenate([s for _, s in found])


def median(members: Members, z: Array) -> tuple[Array, Array, Array]:
    """The consensus (Z, m, m), the members' values (Z, E, m, m) and their weights (Z, E)."""
    values = np.stack([fit(z) for fit in members.fits], axis=1)
    values = np.where(np.isfinite(values), values, values[:, :1])
    offsets = values - values[:, :1]
    flat = offsets.reshape(*values.shape[:2], -1).view(float)
    if members.decided:
        weights, g = np.ones(values.shape[:2]) / (values.shape[1] - 1), values[:, 0]
    else:
        weights = _median_weights(flat @ flat.swapaxes(1, 2))
        g = values[:, 0] + (weights[:, None] @ flat).view(complex).reshape(values[:, 0].shape)
    return g, values, weights


def _block(members: Members, z: Array, basis: Array | None) -> tuple[Array, Array]:
    g, values, weights = median(members, z)
    if members.smooth is not None:
        g += members.share * (members.smooth(z) - g)
    g = _causal(g)
    gaps = values - g[:, None]
    if basis is None:
        diagonal = np.diagonal(gaps, axis1=2, axis2=3)
    else:
        diagonal, g = ((basis @ gaps) * basis.conj()).sum(axis=3), basis @ g @ adjoint(basis)
    return g, (weights[:, None] @ np.abs(diagonal))[:, 0]


def _median_weights(gram: Array) -> Array:
    """(Z, E) Weiszfeld's weights, from the scalar products (Z, E, E) of the members."""
    squares = np.diagonal(gram, axis1=1, axis2=2)
    distances = np.sqrt(np.maximum(squares[:, None] + squares[:, :, None] - 2 * gram, 0))
    least = 1e-9 * distances.min(axis=2, where=distances > 0, initial=1e-100) + 1e-100
    weights = (distances.sum(axis=2) + least) ** -2
    for _ in range(_ITERATIONS):
        weights /= weights.sum(axis=1, keepdims=True)
        pulled = (gram @ weights[..., None])[..., 0]
        away = squares - 2 * pulled + (weights * pulled).sum(axis=1, keepdims=True)
        weights = 1 / (np.sqrt(np.abs(away)) + least)
    return weights / weights.sum(axis=1, keepdims=True)


def _causal(g: Array) -> Array:
    damping = 0.5j * (g - adjoint(g))
    try:
        np.linalg.cholesky(damping)
    except np.linalg.LinAlgError:
        values, vectors = np.linalg.eigh(np.nan_to_num(damping))
        return g + 1j * (vectors * np.minimum(values, 0)[:, None]) @ adjoint(vectors)
    return g
