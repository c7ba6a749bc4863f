"""A basis of positive bumps, and the linear system that their heights must solve.

A bump is a Gaussian of unit weight in a variable t, on an axis x(t) that is finest where the data
resolve most. Its Green's function is an integral over t. Moved below the real axis and summed by
the trapezoidal rule, that is a sum of poles, which all bumps share:

    f(z) = integral of g(t) / (x(t) - z) dt = sum_k h g(t_k - i d) / (x(t_k - i d) - z).

A quasiparticle peak is too sharp for such a basis, but its self-energy is not. So the bumps are
fitted either to f, or to -weight / f - z.
"""

from dataclasses import dataclass

import numpy as np

from ...._records.arrays import Array
from ..functions import Functions, pole_sums
from ..remainder import moments, peel
from ..task import Task

FINEST = 1e-8
"""The error, over the largest value, below which the bumps cannot follow the data."""

_WIDTH = 0.65  # of a bump, over their spacing
_CONTOUR_SHIFT = 0.75  # d, in spacings; h is half a spacing, so the rule is good to exp(-3 pi)
_DIRECTIONS = 36  # that the data can fix, at the most
_BLOCKS = 8  # of neighbouring bumps, which have their weight on the same few poles
_MOMENT_ERROR = 1e-7  # relative


class Bumps:
    """`count` bumps out to +-`reach`, evenly spaced within `core` of +-`densest`, in scales."""

    def __init__(self, count: int, densest: float, core: float, reach: float) -> None:
        def place(t: Array) -> Array:
            return np.sinh(t) * np.sqrt(core**2 + (densest / np.cosh(t)) ** 2)

        end = np.arcsinh((reach + np.array([-densest, densest])) / core).mean()
        middles, spacing = np.linspace(-end, end, count, retstep=True)
        t = spacing * (np.arange(-7, 2 * count + 6) / 2 - 1j * _CONTOUR_SHIFT) - end
        gaussians = np.exp(-(((t - middles[:, None]) / (_WIDTH * spacing)) ** 2) / 2)
        self.middles = place(middles)  # (n,)
        self.widths = place(middles + spacing / 2) - place(middles - spacing / 2)
        self.poles = place(t)  # (P,)
        self.residues = gaussians / gaussians.sum(axis=1, keepdims=True)  # (n, P)
        self.mixing = np.random.default_rng(0).normal(size=(_DIRECTIONS, count))

    def transforms(self, scale: Array, z: Array) -> Array:
        """(B, n, K) each bump's f at the points z, for the scales (B,)."""
        kernel = scale[:, None, None] * self.poles[:, None] - z
        np.reciprocal(kernel, out=kernel)
        blocks = []
        for rows in np.array_split(self.residues, _BLOCKS):
            first, last = np.flatnonzero((np.abs(rows) > 1e-18).any(axis=0))[[0, -1]]
            blocks.append(rows[:, first : last + 1] @ kernel[:, first : last + 1])
        return np.concatenate(blocks, axis=1)


@dataclass(frozen=True, eq=False)
class System:
    """chi2 = |heights @ matrix - data|^2 + a constant, for heights that add up to about one."""

    matrix: Array  # (B, n, R)
    data: Array  # (B, R)
    _bumps: Bumps
    _scale: Array  # (B,)
    _total: Array  # (B,) the weight that a height of one stands for
    _linear: Array  # (B, n + 1, F) what the free terms take up of each bump and of the data
    _fraction: Array

    def functions(self, heights: Array) -> Functions:
        """(B, 1) from the heights (B, n)."""
        weights = heights[:, None] * self._total[:, None, None]
        linear = np.zeros((len(heights), 2))
        linear[:, : self._linear.shape[2]] = (
            self._linear[:, -1] - (weights @ self._linear[:, :-1])[:, 0]
        )
        fraction, stretch = self._fraction.copy(), 1 + linear[:, 1:]  # a term in z rescales a level
        fraction[:, -1:] /= stretch[..., None]
        residues = (weights @ self._bumps.residues.view(float)).view(complex) / stretch[..., None]
        places = self._scale[:, None, None] * self._bumps.poles
        return pole_sums(places, residues, linear[:, :1] / stretch, fraction)


def system_of(task: Task, bumps: Bumps, self_energy: bool) -> System:
    """Given moments join the data in the fit of f; the other is of what their fraction leaves."""
    evidence, with_moments, z = task.evidence, task.fraction.size > 0, 1j * task.evidence.wn
    own = np.stack([np.zeros(len(task)), task.weight], axis=1)[:, None]
    fraction = (task.fraction if with_moments else own) if self_energy else own[:, :0]
    f, sigma = peel(fraction, evidence.wn, evidence.f, task.error(FINEST))
    weight = (np.sqrt(2) / sigma)[:, None]
    # A weight read off noisy data is slightly wrong, which adds a term in z.
    free = (np.array([z**0, z])[: self_energy * (2 - with_moments)] * weight).view(float)
    green = bumps.transforms(evidence.scale, z)
    columns = np.nan_to_num((np.concatenate([green, f[:, None]], axis=1) * weight).view(float))
    # Random sums of the bumps span all that they can do to the data, like an SVD but sooner.
    spanning = np.concatenate([np.nan_to_num(free), bumps.mixing @ columns[:, :-1]], axis=1)
    q, r = np.linalg.qr(spanning.mT)
    turned, n_free = columns @ q, free.shape[1]
    pivots = r[:, :n_free, :n_free] + 1e-300 * np.eye(n_free)
    linear, turned = np.linalg.solve(pivots, turned[..., :n_free].mT).mT, turned[..., n_free:]
    sizes = np.linalg.norm(turned, axis=2)
    total = np.median(sizes[:, -1:] / sizes[:, :-1], axis=1) if self_energy else task.weight
    if with_moments and not self_energy:
        turned = np.dstack([_moment_columns(task, bumps), turned])
    matrix = np.nan_to_num(turned[:, :-1] * total[:, None, None])
    return System(matrix, turned[:, -1], bumps, evidence.scale, total, linear, fraction)


def _moment_columns(task: Task, bumps: Bumps) -> Array:
    """(B, n + 1, M) the bumps' moments and the given ones, each over its error."""
    powers = np.arange(2 * task.fraction.shape[1] - 1)
    h = np.array(list(map(moments, task.fraction))) / task.evidence.scale[:, None] ** powers
    sizes = np.sqrt(h[:, powers // 2 * 2] * h[:, (powers + 1) // 2 * 2])
    own = (bumps.residues @ bumps.poles[:, None] ** powers).real
    columns = np.concatenate([np.broadcast_to(own, (len(h), *own.shape)), h[:, None]], axis=1)
    return np.nan_to_num(columns / (_MOMENT_ERROR * sizes[:, None]), posinf=0, neginf=0)
