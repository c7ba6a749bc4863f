"""Finds the blocks of a matrix that do not couple, in the input's basis or in any other."""

import numpy as np

from ..._records.arrays import Array, abs2
from .nodes import Nodes, adjoint

_ROUNDING = 1e-14  # of the largest element
_NOISE = 4.0  # mean chi-squared, up to which an element is zero
_WEAK = 1e4  # the same, up to which a small rotation may remove it
_ROTATIONS = 8
_FAINT = 1e-3  # of the chi-squared of the whole matrix


def orbital_groups(g: Array, asymmetry: Array, vanishes: bool) -> list[Array]:
    """The orbitals of each block of g (M, n, n). A constant couples nothing unless g `vanishes`.

    An element with an `asymmetry` (n, n) couples, though its two signs of frequency may cancel.
    """
    size = np.abs(g if vanishes else g - (g[-1] + adjoint(g[-1])) / 2).max(axis=0)
    size = np.maximum(size, asymmetry)
    finite = np.nan_to_num(size, nan=0, posinf=0)
    return _components(~(size <= _ROUNDING * finite.max()))


def invariant_subspaces(nodes: Nodes) -> list[Array]:
    """Orthonormal bases (n, m) of the subspaces between which the matrix has only noise.

    All its values commute with the projectors on these. So does a Hermitian combination of them,
    each of whose eigenvectors then lies in one subspace. A subspace with a constant is left out.
    """
    g = dynamic_part(nodes) / nodes.sigma[:, None, None]
    flat = g.reshape(len(g), -1)
    # The combination follows the trace, which has the most signal, with a phase that is generic.
    trace = np.trace(g, axis1=1, axis2=2)
    combination = ((0.6 + 0.8j) * trace.conj() @ flat).reshape(g.shape[1:])
    vectors = np.linalg.eigh(combination + adjoint(combination))[1]
    turned = adjoint(vectors) @ g @ vectors
    if (weak := _apart(abs2(turned).mean(axis=0) > _WEAK)).any():
        for _ in range(_ROTATIONS):
            vectors = vectors @ _rotation(turned, weak)
            turned = adjoint(vectors) @ g @ vectors
    coupled = abs2(turned).mean(axis=0) > _NOISE
    groups = _components(coupled)
    return [vectors[:, some] for some in groups if len(some) > 1 or coupled[some[0], some[0]]]


def _rotation(g: Array, pairs: Array) -> Array:
    """A unitary near 1 that shrinks the elements `pairs` (n, n) of g (K, n, n), as in Jacobi's.

    Noise turns the eigenvectors a little, which couples the subspaces by more than the noise.
    """
    commutators = (adjoint(g) @ (g * pairs) - (g * pairs) @ adjoint(g)).sum(axis=0)
    within, diagonal = abs2(g * ~pairs).sum(axis=0), np.diagonal(g, axis1=1, axis2=2)
    sizes = (within.sum(axis=0) + within.sum(axis=1)) / 2 - np.diag(within)
    gaps = abs2(diagonal[:, :, None] - diagonal[:, None]).sum(axis=0) + sizes + sizes[:, None]
    half = pairs * (adjoint(commutators) - commutators) / (4 * gaps + 4 * _NOISE * len(g))
    return np.linalg.solve(np.eye(len(half)) - half, np.eye(len(half)) + half)


def silent_orbitals(nodes: Nodes) -> Array:
    """(n,) whether an orbital's row is a constant, within the noise."""
    return _signal(nodes).max(axis=1) <= _NOISE


def faint_orbitals(nodes: Nodes, whole: Nodes) -> Array:
    """(n,) whether a diagonal element is near the noise, and a small part of the `whole`."""
    return np.diag(_signal(nodes)) < min(_WEAK, _FAINT * _signal(whole).sum())


def _signal(nodes: Nodes) -> Array:
    """(n, n) the mean chi-squared of a constant."""
    return abs2(dynamic_part(nodes) / nodes.sigma[:, None, None]).mean(axis=0)


def dynamic_part(nodes: Nodes) -> Array:
    return nodes.g if nodes.vanishes else nodes.g - nodes.hermitian_mean(nodes.g)


def _apart(linked: Array) -> Array:
    """(n, n) whether no path along the edges `linked` (n, n) joins two orbitals."""
    reach = linked | linked.T | np.eye(len(linked), dtype=bool)
    while not np.array_equal(wider := reach @ reach, reach):
        reach = wider
    return ~reach


def _components(linked: Array) -> list[Array]:
    first = _apart(linked).argmin(axis=1)
    return [np.flatnonzero(first == label) for label in np.unique(first)]
