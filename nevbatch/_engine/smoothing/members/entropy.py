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
_ALPHA = 25.0
_FINEST = 1e-6  # relative error: more precise data would take many more steps
_STEPS, _SETTLING = 28, 3
_LENGTHS = np.array([1, 0.5, 0.2, 0.05, 0.01, 0])[:, None]
_LOWERING = np.array([5, 2, 1, 1, 1, 1])  # of alpha, after a step of each of those lengths


def fit(task: Task) -> Member:
    system = system_of(task, _BUMPS, False, _FINEST)
    heights, divergence = _most_entropic(system)
    size = 10 * divergence[:, None]
    return member_of(task, system.functions(heights), np.zeros(size.shape), size)


def _most_entropic(system: System) -> tuple[Array, Array]:
    """(B, n) the heights, and (B,) their Kullback-Leibler divergence from the model."""
    a, b, rows = system.matrix, system.data[:, None], np.arange(len(system.data))
    model, diagonal = _MODEL / _MODEL.sum(), np.arange(a.shape[2])
    y, exponent = np.zeros_like(b), np.zeros((len(a), 1, len(model)))
    alpha, best = np.square(b).sum(axis=2, keepdims=True) / 10, np.zeros(len(a), int)
    for step in range(_STEPS):
        if step < _STEPS - _SETTLING:
            alpha = np.maximum(alpha / _LOWERING[best, None, None], _ALPHA)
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
