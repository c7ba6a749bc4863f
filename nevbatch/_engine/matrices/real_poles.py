"""A sum of real poles with positive residues, as mean-field theory and exact diagonalisation give.

    G(z) = static + sum_m c_m c_m^H / (z - e_m).

The Pick matrix is then F F^H with F_j = C (i w_j - E)^-1, so that i w_j F_j = C + F_j E gives a
first C and E by linear least squares. Levenberg-Marquardt steps take them to the least chi-squared.
"""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import cho_factor, cho_solve

from ..._records.arrays import Array, abs2
from .nodes import Nodes, adjoint

_STEPS = 25
_CONVERGED = 0.5  # gain in chi-squared
_MOST_UNKNOWNS = 2500  # beyond which the first estimate stands


@dataclass(frozen=True, eq=False)
class RealPoles:
    energies: Array  # (r,)
    vectors: Array  # (r, n)
    static: Array  # (n, n)

    def __call__(self, z: Array) -> Array:
        """(Z, n, n)"""
        residues = self.vectors[:, :, None] * self.vectors[:, None].conj()
        return np.tensordot(1 / (z[:, None] - self.energies), residues, 1) + self.static


def fit_real_poles(nodes: Nodes, factor: Array) -> RealPoles:
    """The fit with r poles, from the leading `factor` (K, n, r) of the Pick matrix."""
    fit = _with_static(nodes, *_first_estimate(nodes, factor))
    chi2, damping = nodes.chi2(fit(1j * nodes.w)), 1e-12
    for _ in range(_STEPS if 2 * fit.vectors.size < _MOST_UNKNOWNS else 0):
        try:
            trial = _with_static(nodes, *_step(nodes, fit, damping))
            gain = chi2 - nodes.chi2(trial(1j * nodes.w))
        except np.linalg.LinAlgError:
            gain = -np.inf
        if gain > 0:
            fit, chi2 = trial, chi2 - gain
        if abs(gain) * nodes.g.size < _CONVERGED or abs(gain) < 1e-3 * chi2:
            break
        damping *= 0.2 if gain > 0 else 30
    return fit


def _first_estimate(nodes: Nodes, factor: Array) -> tuple[Array, Array]:
    count, n, rank = factor.shape
    weight = (np.sqrt(nodes.w / nodes.sigma) / np.hypot(nodes.w, nodes.scale))[:, None, None]
    both = np.dstack([factor, 1j * nodes.w[:, None, None] * factor])
    mean = (weight**2 * both).sum(axis=0) / (weight**2).sum()
    centred = (weight * (both - mean)).reshape(count * n, -1)
    size = np.linalg.norm(centred[:, :rank], axis=0)
    e = np.linalg.lstsq(centred[:, :rank] / size, centred[:, rank:])[0] / size[:, None]
    # Row j of E is the better known the larger column j of F is; it stands for column j too.
    share = size[:, None] ** 2 / (size[:, None] ** 2 + size**2)
    e = share * e + adjoint(share * e)
    energies, modes = np.linalg.eigh(e)
    return energies, ((mean[:, rank:] - mean[:, :rank] @ e) @ modes).T


def _with_static(nodes: Nodes, energies: Array, vectors: Array) -> RealPoles:
    fit = RealPoles(energies, vectors, np.zeros(nodes.g.shape[1:]))
    if nodes.vanishes:
        return fit
    return RealPoles(energies, vectors, nodes.hermitian_mean(nodes.g - fit(1j * nodes.w)))


def _step(nodes: Nodes, fit: RealPoles, damping: float) -> tuple[Array, Array]:
    """One step. Its normal equations are products of sums over frequencies and over orbitals."""
    c, (rank, n), weight = fit.vectors, fit.vectors.shape, 1 / nodes.sigma[:, None]
    poles = 1 / (1j * nodes.w[:, None] - fit.energies)
    shapes = np.hstack([poles, poles**2])
    if not nodes.vanishes:
        shapes = shapes - np.average(shapes.real, axis=0, weights=weight[:, 0] ** 2)
    shapes = weight * shapes
    misfit = weight * (nodes.g - fit(1j * nodes.w)).reshape(len(weight), -1)
    pulls = (shapes.conj().T @ misfit).reshape(2, rank, n, n)
    pulled = ((pulls + adjoint(pulls)) @ c[..., None])[..., 0]
    gradient = np.append(pulled[0].view(float), (c.conj() * pulled[1]).real.sum(axis=1) / 2)

    gram, overlap = (shapes.conj().T @ shapes).real, c.conj() @ c.T
    by_vectors, mixed, by_energies = gram[:rank, :rank], gram[:rank, rank:], gram[rank:, rank:]
    plain = np.einsum("ml,ij->milj", by_vectors * overlap.T, np.eye(n))
    crossed = by_vectors[:, None, :, None] * c.T[:, :, None] * c[:, None, None]
    columns = np.stack([plain + crossed, 1j * (plain - crossed)], axis=-1).reshape(rank * n, -1)
    columns = np.hstack([columns, ((mixed * overlap.T)[:, None] * c.T).reshape(rank * n, rank)])
    top = 2 * np.stack([columns.real, columns.imag], axis=1).reshape(2 * rank * n, -1)
    normal = np.vstack([top, np.hstack([top[:, -rank:].T, by_energies * abs2(overlap)])])
    sizes = np.append(
        np.repeat(2 * np.diag(by_vectors * overlap.real), 2 * n), np.diag(normal)[-rank:]
    )
    normal[np.diag_indices_from(normal)] += damping * sizes
    step = cho_solve(cho_factor(normal, check_finite=False), gradient, check_finite=False)
    return fit.energies + step[-rank:], c + step[:-rank].view(complex).reshape(rank, n)
