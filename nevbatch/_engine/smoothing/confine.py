"""Holds a smoother's values inside the disks, which makes rho positive and gives its band."""

from dataclasses import dataclass

import numpy as np

from ..._records.arrays import Array, abs2
from .problem import Problem

_SLACK = 1.15  # on the radius: the true value of a sum of poles lies on the rim itself
_NOISE = 4.0  # standard errors added to it: close to a node, a disk shrinks to its noisy datum
_ROUNDING = 1e-12
_POOR_CHI2 = 10.0
_NOTICEABLE = 1e-2
_GROSS = 5e-2  # a misfit that only error bars can excuse: an estimate of the noise cannot


@dataclass(frozen=True, eq=False)
class Confined:
    f: Array  # (B, N) on the grid
    lower: Array  # (B, N) bounds on Im f
    upper: Array
    residual: Array  # (B,) rms misfit of f on the nodes, over the rms of the data
    excess: Array  # (B,) the like, less the noise; nodes noisier than the lowest count for less
    poor: Array  # (B,) whether the misfit is beyond both the error and what anyone would notice


def confine(problem: Problem, f: Array) -> Confined:
    """Move each of the values f (B, Z) on the grid to the nearest point of its disk."""
    points, evidence = problem.points, problem.evidence
    centre = np.asarray(problem.disks.centre)[:, points.grid]
    radius = np.asarray(problem.disks.radius)[:, points.grid]
    free, on_nodes = f[:, points.grid], f[:, points.nodes].copy()
    error, nearest = evidence.error, np.abs(evidence.wn - problem.settings.eta).argmin()
    radius = _SLACK * radius + _ROUNDING * np.abs(centre) + _NOISE * error[:, nearest, None]
    arm = free - centre
    distance = np.abs(arm)
    held = np.where(distance <= radius, free, centre + arm * (radius / distance))
    held.imag = np.maximum(held.imag, 0)
    moved = (held.imag - free.imag) / np.pi
    if len(rows := np.flatnonzero(moved.any(axis=1))):
        transform = points.back_transform(points.grid).T.copy().view(float)
        on_nodes[rows] += (moved[rows, None] @ transform)[:, 0].view(complex)
    misfit = abs2(on_nodes - evidence.f)
    residual, weights = _relative(misfit, evidence.f), np.minimum(error[:, :1] / error, 1) ** 2
    weighted, noise = (_relative(x, evidence.f, weights) for x in (misfit, error**2))
    poor = ((misfit / error**2).mean(axis=1) > _POOR_CHI2) & (weighted > _NOTICEABLE)
    poor |= (weighted > _GROSS) & (not evidence.given)
    lower, upper = np.maximum(centre.imag - radius, 0), centre.imag + radius
    return Confined(held, lower, upper, residual, np.maximum(weighted - noise, 0), poor)


def _relative(squares: Array, f: Array, weights: Array | float = 1.0) -> Array:
    return np.sqrt((weights * squares).sum(axis=1) / (weights * abs2(f)).sum(axis=1))
