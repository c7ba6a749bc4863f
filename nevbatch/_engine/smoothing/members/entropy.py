"""The positive spectrum of greatest entropy relative to a broad default model m.

    minimise chi2 / 2 + alpha sum_j (h_j log(h_j / m_j) - h_j)      over the bumps' heights h.

With chi2 = |h A - b|^2 the solution is h = m exp(A y), where y minimises the convex function
sum_j h_j - b y + alpha |y|^2 / 2. Newton's method follows y while alpha is lowered to its value.
"""

import numpy as np

from ...._records.arrays import Array
from ..task import Task
from .bumps import Bumps, System, system_of
from .member import Member, member_of

_BUMPS = Bumps(96, 0.0, 0.1, 8.0)
_MODEL = _BUMPS.widths * (1 + _BUMPS.middles**2 / 7) ** -4
_ALPHA = 4.0
_LOWERING, _SETTLING = 20, 6  # Newton steps
_LENGTHS = np.array([1, 0.5, 0.2, 0.05, 0.01, 0])[:, None]


def fit(task: Task, self_energy: bool) -> Member:
    system = system_of(task, _BUMPS, self_energy)
    heights, divergence = _most_entropic(system)
    size = 10 * divergence[:, None]
    return member_of(task, system.functions(heights), np.zeros(size.shape), size)


def _most_entropic(system: System) -> tuple[Array, Array]:
    """(B, n) the heights, and (B,) their Kullback-Leibler divergence from the model."""
    a, b, rows = system.matrix, system.data[:, None], np.arange(len(system.data))
    model, diagonal = _MODEL / _MODEL.sum(), np.arange(a.shape[2])
    y, exponent = np.zeros_like(b), np.zeros((len(a), 1, len(model)))
    first = np.maximum(np.square(b).sum(axis=2, keepdims=True) / 100, _ALPHA)
    for step in range(_LOWERING + _SETTLING):
        alpha = _ALPHA * (first / _ALPHA) ** max(1 - step / _LOWERING, 0)
        h = model * np.exp(exponent)
        hessian = (a.mT * h) @ a
        hessian[:, diagonal, diagonal] = hessian[:, diagonal, diagonal] * (1 + 1e-13) + alpha[:, 0]
        gradient = h @ a - b + alpha * y
        change = -np.linalg.solve(np.nan_to_num(hessian), gradient.mT).mT
        ys, exponents = y + _LENGTHS * change, exponent + _LENGTHS * (change @ a.mT)
        dual = (model * np.exp(exponents)).sum(axis=2) + (ys * (alpha * ys / 2 - b)).sum(axis=2)
        best = np.fmin(dual, np.inf).argmin(axis=1)
        y, exponent = ys[rows, best, None], exponents[rows, best, None]
    h = model * np.exp(exponent[:, 0])
    total = h.sum(axis=1)
    return h, (h * exponent[:, 0]).sum(axis=1) / total - np.log(total)
