"""A basis of positive bumps, and the linear system that their heights must solve.

A bump is a Gaussian of unit weight in a variable t, on an axis x(t) that is finest where the data
resolve most. Its Green's function is an integral over t. Moved below the real axis and summed by
the trapezoidal rule, that is a sum of poles, which all bumps share:

    f(z) = integral of g(t) / (x(t) - z) dt = sum_k h g(t_k - i d) / (x(t_k - i d) - z).

A quasiparticle peak is too sharp for such a basis, but its self-energy is not. So the bumps are
fitted either to f, or to -weight / f - z. `kernels/fitting/bumps.cpp` sums the poles.
"""

from dataclasses import dataclass

import numpy as np

from ...._records.arrays import Array
from ...fitting.nonnegative import staircase
from ...library import call
from ..functions import Functions, pole_sums
from ..remainder import moments, peel
from ..task import Task

FINEST = 1e-8
"""The error, over the largest value, below which the bumps cannot follow the data."""

_WIDTH = 0.65  # of a bump, over their spacing
_CONTOUR_SHIFT = 0.75  # d, in spacings; h is half a spacing, so the rule is good to exp(-3 pi)
_DIRECTIONS = 36  # that the data can fix, at the most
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
        near = np.abs(self.residues) > 1e-18
        self._near = np.array([np.flatnonzero(row)[[0, -1]] + [0, 1] for row in near], np.int64)

    def turned(self, scale: Array, wn: Array, weight: Array, free: Array, f: Array) -> Array:
        """(B, F + n + 1, F + R) the `free` terms (F, K), the bumps and f, each times `weight`.

        They are given in an orthonormal basis of the free terms and of random sums of the bumps,
        which span all that these can do to the data, like an SVD but sooner.
        """
        (size, nodes), (count, n_poles) = f.shape, self.residues.shape
        given = np.concatenate([np.broadcast_to(free, (size, *free.shape)), f[:, None]], axis=1)
        turned = np.empty((size, len(free) + count + 1, min(len(free) + _DIRECTIONS, 2 * nodes)))
        call(
            "bumps",
            *(size, nodes, count, n_poles, len(free), _DIRECTIONS),
            *(self.poles, self.residues, self._near, self.mixing, np.asarray(wn, float), scale),
            *(np.nan_to_num(weight), np.nan_to_num(given * weight[:, None]), turned),
            np.empty((len(free) + _DIRECTIONS + count + 2 * n_poles + 3) * (2 * nodes + 8)),
        )
        return turned


@dataclass(frozen=True, eq=False)
class System:
    """chi2 = |(heights, -1) @ columns|^2 + a constant, for heights that add up to about one."""

    columns: Array  # (B, n + 1, R) of the bumps, then the data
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
    # A weight read off noisy data is slightly wrong, which adds a term in z.
    n_free = self_energy * (2 - with_moments)
    free = np.array([z**0, z])[:n_free]
    turned = bumps.turned(evidence.scale, evidence.wn, np.sqrt(2) / sigma, free, f)
    pivots, turned = turned[:, :n_free, :n_free].mT + 1e-300 * np.eye(n_free), turned[:, n_free:]
    linear, turned = np.linalg.solve(pivots, turned[..., :n_free].mT).mT, turned[..., n_free:]
    total = task.weight
    if self_energy:
        sizes = np.linalg.norm(turned, axis=2)
        total = np.median(sizes[:, -1:] / sizes[:, :-1], axis=1)
    elif with_moments:
        turned = np.dstack([_moment_columns(task, bumps), turned])
    turned[:, :-1] = np.nan_to_num(turned[:, :-1] * total[:, None, None])
    return System(staircase(turned), bumps, evidence.scale, total, linear, fraction)


def _moment_columns(task: Task, bumps: Bumps) -> Array:
    """(B, n + 1, M) the bumps' moments and the given ones, each over its error."""
    powers = np.arange(2 * task.fraction.shape[1] - 1)
    h = np.array(list(map(moments, task.fraction))) / task.evidence.scale[:, None] ** powers
    sizes = np.sqrt(h[:, powers // 2 * 2] * h[:, (powers + 1) // 2 * 2])
    own = (bumps.residues @ bumps.poles[:, None] ** powers).real
    columns = np.concatenate([np.broadcast_to(own, (len(h), *own.shape)), h[:, None]], axis=1)
    return np.nan_to_num(columns / (_MOMENT_ERROR * sizes[:, None]), posinf=0, neginf=0)
