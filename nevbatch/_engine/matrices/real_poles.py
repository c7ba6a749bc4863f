"""A sum of real poles with positive residues, as mean-field theory and exact diagonalisation give.

    G(z) = static + sum_m c_m c_m^H / (z - e_m).

The Pick matrix is then F F^H with F_j = C (i w_j - E)^-1, so that i w_j F_j = C + F_j E gives a
first C and E by linear least squares. Levenberg-Marquardt steps take them to the least chi-squared.
"""

from dataclasses import dataclass, replace

import numpy as np
import scipy  # which loads each of its packages on first use

from ..._records.arrays import Array, abs2
from .nodes import Nodes, adjoint

_STEPS = 12
_FIRST_DAMPING = 1e-12
_MISJUDGED = 1.25  # factor by which the estimate of the variance may be off
_DEVIATIONS = 4.0  # of chi-squared, that a fit may exceed it by
_HOPELESS = 64.0  # times that: a chi-squared at which to give up. It halves with each step
_ROUNDING = 2e-15  # of the matrix's norm: the error of a sum of poles
_CONVERGED = 2.0  # gain in chi-squared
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


def fit_real_poles(nodes: Nodes, factor: Array) -> RealPoles | None:
    """The fit with r poles, from the Pick matrix's `factor` (K, n, r); None if it misses."""
    fit = _with_static(nodes, *_first_estimate(nodes, factor))
    norms = np.linalg.norm(nodes.g, axis=(1, 2))
    nodes = replace(nodes, sigma=np.hypot(nodes.sigma, _ROUNDING * norms))
    freedom = max(nodes.g.size - fit.vectors.size, 1)
    enough = freedom / nodes.g.size * (_MISJUDGED + _DEVIATIONS / np.sqrt(freedom))
    chi2, damping, equations = nodes.chi2(fit(1j * nodes.w)), _FIRST_DAMPING, None
    for step in range(_STEPS if 2 * fit.vectors.size < _MOST_UNKNOWNS else 0):
        if not chi2 < enough * (1 + _HOPELESS / 2**step):
            break
        equations = equations or _normal_equations(nodes, fit)
        try:
            trial = _with_static(nodes, *_step(fit, *equations, damping))
            gain = chi2 - nodes.chi2(trial(1j * nodes.w))
        except np.linalg.LinAlgError:
            gain = -np.inf
        if gain > 0:
            fit, chi2, equations = trial, chi2 - gain, None
        if abs(gain) * nodes.g.size < _CONVERGED:
            break
        damping *= 0.2 if gain > 0 else 100
    return fit if chi2 < enough else None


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


def _step(
    fit: RealPoles, normal: Array, gradient: Array, sizes: Array, damping: float
) -> tuple[Array, Array]:
    damped = normal.copy()
    damped[np.diag_indices_from(damped)] += damping * sizes
    factor = scipy.linalg.cho_factor(damped.T, lower=True, overwrite_a=True, check_finite=False)
    step, rank = scipy.linalg.cho_solve(factor, gradient, check_finite=False), len(fit.energies)
    return fit.energies + step[-rank:], fit.vectors + step[:-rank].view(complex).reshape(rank, -1)


def _normal_equations(nodes: Nodes, fit: RealPoles) -> tuple[Array, Array, Array]:
    """The matrix, the right side and the scale of each unknown: the vectors, then the energies.

    Their entries are products of a sum over frequencies and a sum over orbitals.
    """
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
    return normal, gradient, sizes
