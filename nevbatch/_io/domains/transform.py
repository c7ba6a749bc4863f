"""From G(tau) or G_l to G(i w) with its error, through a fit with fixed real poles.

The data are y = K c + noise, and G(i w) = F c, with the kernels K and F of `kernels`. The residues
c have a Gaussian prior of standard deviation a exp(-|x| / W) at the pole x. The amplitude a, the
width W and the noise level maximise the marginal likelihood of each function. The error of G(i w)
is the noise carried through this linear estimate, together with what the mesh leaves undetermined,
so a coarse mesh or a truncated series gives larger errors.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, partial

import numpy as np
from scipy.ndimage import uniform_filter1d

from ..._records.arrays import Array, abs2

_ROUNDING = 4e-16  # of the largest value, and of the largest singular value
_RIDGES = np.geomspace(_ROUNDING, 1, 48)  # noise / a, over the largest singular value
_WIDTH_RATIO = 2.5
_WINDOW = 41  # points, over which the scatter is averaged: its estimate is then good to 11%
_LEAST_ERROR = 1e-4  # of the median error; a smaller one would spoil the fit's conditioning
_SPARE = 20  # points beyond the rank of K, from which on their scatter can be judged


@dataclass(frozen=True, eq=False)
class _Modes:
    """The singular value decomposition of K under one prior, in the basis of the data."""

    left: Array  # (r, r)
    values: Array  # (r,)
    output: Array  # (M, r) F on each right singular vector
    unseen: Array  # (M,) the squared norm of F on all other vectors


@dataclass(frozen=True, eq=False)
class _Projection:
    """C elements, as real rows, split by an orthonormal basis of the range of K."""

    basis: Array  # (T, r)
    inside: Array  # (rows, r)
    outside: Array  # (T,) the squared remainder, averaged over the elements
    elements: int

    @classmethod
    def of(cls, y: Array, basis: Array) -> "_Projection":
        rows = np.concatenate([y.real, y.imag]) if y.imag.any() else np.ascontiguousarray(y.real)
        inside = rows @ basis
        return cls(basis, inside, np.sum((rows - inside @ basis.T) ** 2, axis=0) / len(y), len(y))


@dataclass(frozen=True, eq=False)
class _Fit:
    score: float  # -2 log marginal likelihood
    modes: _Modes
    ridge: float  # noise / a
    noise: float


class Transform:
    """The map for one mesh: `kernel` is K (T, P), and `target` is F (M, P)."""

    def __init__(self, kernel: Array, target: Array, poles: Array) -> None:
        u, s, _ = np.linalg.svd(kernel, full_matrices=False)
        self._basis = np.ascontiguousarray(u[:, s > _ROUNDING * s[0]])
        self._kernel = self._basis.T @ kernel
        self._target, self._distance = target, np.abs(poles)
        least, most = 10 * self._distance.min(), self._distance.max()
        count = np.log(most / least) / np.log(_WIDTH_RATIO)
        self._widths = least * _WIDTH_RATIO ** np.arange(count)
        self._unweighted = cache(partial(self._modes, self._kernel))

    def __call__(
        self,
        y: Array,
        error: Array | None = None,
        floor: float = 0.0,
        variance_of: Callable[[Array], Array] | None = None,
    ) -> tuple[Array, Array]:
        """G(i w) and its error, each (C, M), for the C elements y (C, T) of one function.

        The elements share one linear map, so that it commutes with a change of basis. `error` is
        (C, T), and no estimate of it falls below `floor`. For correlated errors, `variance_of`
        gives the (C, M) variance of A y from a matrix A (M, T).
        """
        scale = np.abs(y).max()
        y, floor = y / scale, max(floor / scale, _ROUNDING / 4)
        data = _Projection.of(y, self._basis)
        fits = [_likeliest(self._unweighted(k), data, floor) for k in range(len(self._widths))]
        best = int(np.argmin([fit.score for fit in fits]))
        if error is None:
            sigma = _scatter(data, fits[best].noise, floor)
        else:
            sigma = _positive(np.sqrt(np.mean((error / scale) ** 2, axis=0)), floor)
        level, weight = sigma.max(), sigma.max() / sigma
        modes_at: Callable[[int], _Modes] = self._unweighted
        if np.ptp(weight) > 0:
            basis, triangle = np.linalg.qr(self._basis * weight[:, None])
            data = _Projection.of(y * weight, basis)
            modes_at = partial(self._modes, triangle @ self._kernel)
        fit = self._descend(cache(lambda k: _likeliest(modes_at(k), data, level)), best)

        modes, damped = fit.modes, fit.modes.values**2 + fit.ridge**2
        gain = modes.output * (modes.values / damped)
        g = (data.inside @ modes.left) @ gain.T
        g = g if len(g) == len(y) else g[: len(y)] + 1j * g[len(y) :]
        lost = abs2(modes.output) @ (fit.ridge**2 / damped) ** 2 + modes.unseen
        variance = abs2(gain).sum(axis=1) * fit.noise**2
        if variance_of is not None:
            variance = variance_of(gain @ modes.left.T @ data.basis.T * weight / scale)
        elif error is not None:
            shares = np.mean((error / (scale * sigma)) ** 2, axis=1)
            variance = shares[:, None] * variance * _correlation_factor(data, level)
        total = variance + lost * (fit.noise / fit.ridge) ** 2 + abs2(4 * _ROUNDING * g)
        return scale * g, scale * np.sqrt(total)

    def _descend(self, fit_at: Callable[[int], _Fit], k: int) -> _Fit:
        """The nearest width at which the likelihood peaks."""
        while True:
            near = [j for j in (k, k - 1, k + 1) if 0 <= j < len(self._widths)]
            if (best := min(near, key=lambda j: fit_at(j).score)) == k:
                return fit_at(k)
            k = best

    def _modes(self, kernel: Array, k: int) -> _Modes:
        reach = self._distance / self._widths[k]
        prior = np.exp(-reach[reach < 40])
        left, values, right = np.linalg.svd(kernel[:, reach < 40] * prior, full_matrices=False)
        target = self._target[:, reach < 40] * prior
        output = target @ right.T
        return _Modes(left, values, output, abs2(target - output @ right).sum(axis=1))


def _likeliest(modes: _Modes, data: _Projection, least: float) -> _Fit:
    """The best amplitude a, and the best noise of at least `least`."""
    along = data.inside @ modes.left
    rest = np.sum((data.inside - along @ modes.left.T) ** 2) / data.elements + data.outside.sum()
    ridges = _RIDGES * modes.values[0]
    spread = 1 + (modes.values / ridges[:, None]) ** 2
    misfit = (np.sum(along**2, axis=0) / spread).sum(axis=1) / data.elements + rest
    count = data.outside.size
    variance = np.maximum(misfit / count, least**2)
    score = misfit / variance + count * np.log(variance) + np.log(spread).sum(axis=1)
    best = int(score.argmin())
    return _Fit(score[best], modes, ridges[best], np.sqrt(variance[best]))


def _positive(sigma: Array, floor: float) -> Array:
    """A zero among error bars marks a value that was filled in, not a perfect one."""
    known = sigma[sigma > 0]
    return np.maximum(sigma, max(known.min(), _LEAST_ERROR * np.median(known), floor))


def _scatter(data: _Projection, noise: float, floor: float) -> Array:
    """(T,) the noise: local where the mesh has points to spare and it clearly varies."""
    count, rank = data.basis.shape
    if count >= 4 * rank and noise > 100 * floor:
        squares = data.outside * count / (count - rank)
        local = np.sqrt(uniform_filter1d(squares, max(_WINDOW, count // 50)).clip(0))
        if local.max() > 3 * local.min():
            return _positive(local, max(floor, 0.03 * noise))
    return np.full(count, noise)


def _correlation_factor(data: _Projection, error: float) -> float:
    """Noise that the error bars state and the scatter lacks is smooth, and does not average out."""
    count, rank = data.basis.shape
    if count - rank < _SPARE:
        return 1.0
    seen = data.outside.sum() / ((count - rank) * error**2)
    return 1.0 if seen > 0.5 else 1 + (1 - seen) * (count - rank) / rank
