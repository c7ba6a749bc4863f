"""The smoothest positive spectrum that fits the data within their error.

    minimise the integral of rho''^2      with rho >= 0 and chi2 <= least chi2 + a margin.

rho is a sum of cubic B-splines, so this is a non-negative least-squares problem with one Lagrange
multiplier to find. A quasiparticle peak is too sharp for it, but its self-energy is not: the same
is therefore done for -weight/f - z, and the smoother of the two fits prevails.
"""

from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from ..._records.arrays import Array
from ..evidence import Evidence
from .problem import Problem, Smoothed
from .remainder import moments, peel, restore
from .splines import COUNT, GAPPED, WIDE, Splines

FINEST = 1e-8
"""The error, over the largest value, below which the splines cannot follow the data."""

_SPLINES = (WIDE, GAPPED)
_DEEP, _PRECISE = 0.4, 3e-6  # the depth and relative error from which a gap needs its own knots
_MARGIN = 6.0  # in chi-squared of real values
_MOMENT_ERROR = 1e-7  # relative
_LOG_MULTIPLIERS = (-9.0, 4.0)
_HALVINGS = 5
_SCALE_STEP = 2**0.25  # scales are rounded to its powers, so that spectra share their splines
_BLOCK = 2048  # points evaluated at once


@dataclass(frozen=True, eq=False)
class Fits:
    """Two fits for each spectrum, (B, 2, ...): of f, and of its self-energy."""

    fraction: tuple[Array, Array]  # the levels that each fit leaves to `remainder.restore`
    scale: Array  # (B,)
    splines: Array  # (B, 2) places in _SPLINES
    heights: Array  # (B, 2, COUNT) each spline's weight
    linear: Array  # (B, 2, 2) the coefficients of 1 and z
    least: Array  # (B, 2) the least chi-squared, of real values; infinite where there is no fit

    def bases(self, wanted: Array) -> dict[tuple[int, float], list[tuple[int, int]]]:
        """The places (row, route) of the `wanted` (B, 2) fits, by their splines and scale."""
        users: dict[tuple[int, float], list[tuple[int, int]]] = {}
        for row, route in np.argwhere(wanted):
            users.setdefault((self.splines[row, route], self.scale[row]), []).append((row, route))
        return dict(sorted(users.items()))

    def roughness(self) -> Array:
        """(B, 2) log10 of the integral of rho''^2 at unit weight and variance, from 0 up."""
        shape = self.heights / self.heights.sum(axis=2, keepdims=True)
        x = np.array([splines.middles for splines in _SPLINES])[self.splines]
        variance = (shape * (x - (shape * x).sum(axis=2, keepdims=True)) ** 2).sum(axis=2)
        bends = [np.square(shape @ splines.curvature.T).sum(axis=2) for splines in _SPLINES]
        curvature = np.choose(self.splines, bends)
        return np.fmax(np.log10(curvature * (variance + 1e-4) ** 2.5), 0)


def smooth(problem: Problem) -> Smoothed:
    found = fit(problem, np.full(len(problem), np.inf))
    score = found.least / 5 + 1.6 * found.roughness()
    odds = np.nan_to_num(np.exp(2 * (score.min(axis=1, keepdims=True) - score)))
    shares = np.where(odds > 0.01, odds, 0)
    f = mix(problem, found, np.nan_to_num(shares / shares.sum(axis=1, keepdims=True)))
    return problem.or_unsmoothed(f, "convex")


def reachable_error(evidence: Evidence) -> Array:
    """(B, K) the error within which the fits follow the data."""
    return np.maximum(evidence.error, FINEST * evidence.largest[:, None])


def gapped(problem: Problem) -> Array:
    """(B, 2) the fits on `GAPPED`: those of f, for precise data that show a gap."""
    precise = problem.evidence.error[:, 0] < _PRECISE * problem.evidence.largest
    return np.outer(precise & (problem.depth > _DEEP), [True, False])


def fit(problem: Problem, worst: Array) -> Fits:
    """Both fits, but none whose least chi-squared is above `worst` (B,).

    Given moments join the data in the first fit; the second is of what their fraction leaves.
    """
    evidence, size, with_moments = problem.evidence, len(problem), problem.fraction.size > 0
    wn, unit = evidence.wn, evidence.wn[0]
    scale = unit * _SCALE_STEP ** np.rint(np.log(evidence.scale / unit) / np.log(_SCALE_STEP))
    error = reachable_error(evidence)
    own = np.stack([np.zeros(size), evidence.weight], axis=1)[:, None]
    found = Fits(
        (own[:, :0], problem.fraction if with_moments else own),
        scale,
        gapped(problem).astype(int),
        np.zeros((size, 2, COUNT)),
        np.zeros((size, 2, 2)),
        np.full((size, 2), np.inf),
    )
    kernels = {key: _basis(*key, 1j * wn) for key in found.bases(np.ones((size, 2), bool))}
    for route in range(2):
        f, sigma = peel(found.fraction[route], wn, evidence.f, error)
        # A weight read off noisy data is slightly wrong, which adds a term in z.
        free = np.array([wn**0, 1j * wn])[: route * (2 - with_moments)]
        for row in range(size):
            number = found.splines[row, route]
            columns = np.vstack([free, kernels[number, scale[row]], f[row]])
            system, splines = (columns * (np.sqrt(2) / sigma[row])).view(float).T, _SPLINES[number]
            if with_moments and route == 0:
                system = np.vstack(
                    [_moment_rows(splines, problem.fraction[row], scale[row]), system]
                )
            with suppress(RuntimeError, np.linalg.LinAlgError):  # no convergence: no fit
                if (best := _smoothest(splines, system, len(free), worst[row])) is not None:
                    found.linear[row, route, : len(free)] = best[0]
                    found.heights[row, route], found.least[row, route] = best[1], best[2]
    return found


def mix(problem: Problem, found: Fits, shares: Array) -> Array:
    """(B, Z) the fits at the problem's points, summed with the weights `shares` (B, 2)."""
    f, bases = np.zeros(problem.disks.f0.shape, complex), found.bases(shares > 0)
    for start in range(0, len(problem.points.z), _BLOCK):
        z = problem.points.z[(part := slice(start, start + _BLOCK))]
        for key, users in bases.items():
            basis = _basis(*key, z).view(float)
            for row, route in users:
                constant, slope = found.linear[row, route]
                fit = (found.heights[row, route] @ basis).view(complex) + constant + slope * z
                f[row, part] += (
                    shares[row, route] * restore(found.fraction[route][[row]], z, fit[None])[0]
                )
    return f


def _basis(number: int, scale: float, z: Array) -> Array:
    return _SPLINES[number].transforms(z / scale) / scale


def _moment_rows(splines: Splines, fraction: Array, scale: float) -> Array:
    """The equations that give the splines the moments of `fraction`, each over its error."""
    h = moments(fraction)
    h /= scale ** np.arange(len(h))
    sizes = np.exp(np.interp(np.arange(len(h)), np.arange(0, len(h), 2), np.log(h[::2])))
    return np.column_stack([splines.moments(len(h)), h]) / (_MOMENT_ERROR * sizes[:, None])


def _smoothest(
    splines: Splines, system: Array, free: int, worst: float
) -> tuple[Array, Array, float] | None:
    """The columns of `system` are `free` terms of either sign, the splines, and the data.

    Returns the factors of the first two, and the least chi-squared of any positive spectrum.
    """
    from scipy.optimize import nnls  # half a second, which precise data seldom need to spend

    if not np.isfinite(system).all() or len(system) <= free:
        return None
    r = np.asarray(np.linalg.qr(system, mode="r"))
    matrix, data = r[free:, free:-1], r[free:, -1]
    u, s, vh = np.linalg.svd(matrix, full_matrices=False)
    weight = np.median(np.linalg.norm(data) / np.linalg.norm(matrix, axis=0))  # a rough total
    if not 0 < weight < np.inf:
        return None
    kept = s * weight > 1e-2  # other directions lie far below the noise
    reduced = weight * s[kept, None] * vh[kept]
    target = np.append(data @ u[:, kept], np.zeros(COUNT))

    def solve(log_multiplier: float) -> tuple[Array, float]:
        stacked = np.vstack([reduced, 10 ** (log_multiplier / 2) * splines.curvature])
        heights = weight * nnls(stacked, target, maxiter=50 * COUNT)[0]
        return heights, float(np.sum((matrix @ heights - data) ** 2))

    low, high = _LOG_MULTIPLIERS
    rough, least = solve(low)
    if not least <= worst:
        return None
    # What positivity alone cannot fit is a fault in the data: chasing it would make spikes.
    fault = np.sum((reduced @ rough / weight - target[: len(reduced)]) ** 2) - len(reduced) / 2
    limit, smoother, below, above = least + _MARGIN + max(fault, 0) / 2, rough, least, np.inf
    for _ in range(_HALVINGS):
        heights, chi2 = solve(middle := (low + high) / 2)
        if chi2 <= limit:
            low, rough, below = middle, heights, chi2
        else:
            high, smoother, above = middle, heights, chi2
    heights = rough + (smoother - rough) * (limit - below) / (above - below)
    linear = np.linalg.solve(r[:free, :free], r[:free, -1] - r[:free, free:-1] @ heights)
    return linear, heights, least
