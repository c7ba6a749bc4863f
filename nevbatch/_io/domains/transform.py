"""From G(tau) or G_l to G(i w) with its error, through a fit with fixed real poles.

The data are y = K c + noise, and G(i w) = F c, with the kernels K and F of `kernels`. The residues
c have a Gaussian prior of standard deviation a exp(-|x / W|^p) at the pole x. The amplitude a, the
width W, the power p and the noise level maximise the marginal likelihood of each function. The
error of G(i w) is the noise carried through this linear estimate, together with what the mesh
leaves undetermined, so a coarse mesh or a truncated series gives larger errors.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, partial

import numpy as np
import scipy  # which loads each of its packages on first use

from ..._records.arrays import Array, abs2

_ROUNDING = 4e-16  # of the largest value, and of the largest singular value
_OUTPUT_ROUNDING = 1e-14  # relative; what the products of the map add
_RIDGES = np.geomspace(_ROUNDING, 1, 48)  # noise / a, over the largest singular value
_PRIOR_FAMILIES = ((1, 2.5), (4, 1.6))  # the power p, and the ratio of neighbouring widths
_DECISIVE = 20.0  # in -2 log likelihood: what it takes to rule out the heavier tails of p = 1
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

    rows: Array  # (rows, T)
    basis: Array  # (T, r)
    inside: Array  # (rows, r)
    outside: Array  # (T,) the squared remainder, averaged over the elements
    elements: int

    @classmethod
    def of(cls, y: Array, basis: Array) -> "_Projection":
        rows = np.concatenate([y.real, y.imag]) if y.imag.any() else np.ascontiguousarray(y.real)
        inside = rows @ basis
        outside = np.sum((rows - inside @ basis.T) ** 2, axis=0) / len(y)
        return cls(rows, basis, inside, outside, len(y))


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
        self._priors = [
            (power, least * ratio**step)
            for power, ratio in _PRIOR_FAMILIES
            for step in range(int(np.log(most / least) / np.log(ratio)) + 1)
        ]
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
        y, floor = y / scale, max(floor / scale, 2 * _ROUNDING)
        data = _Projection.of(y, self._basis)
        fits = [_likeliest(self._unweighted(k), data, floor) for k in range(len(self._priors))]
        handicaps = [_DECISIVE * (power > 1) for power, _ in self._priors]
        best = int(np.argmin(np.add([fit.score for fit in fits], handicaps)))
        if error is not None and error.max() < _ROUNDING * scale:
            error = variance_of = None  # what is below the rounding says nothing
        if error is None:
            sigma = _scatter(data, fits[best], floor)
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
        total = (variance + lost * (fit.noise / fit.ridge) ** 2) * _multiplicity(gain)
        total = total + abs2(_OUTPUT_ROUNDING * g)
        return scale * g, scale * np.sqrt(total)

    def _descend(self, fit_at: Callable[[int], _Fit], k: int) -> _Fit:
        """The nearest width at which the likelihood peaks."""
        while True:
            near = [j for j in (k, k - 1, k + 1) if 0 <= j < len(self._priors)]
            near = [j for j in near if self._priors[j][0] == self._priors[k][0]]
            if (best := min(near, key=lambda j: fit_at(j).score)) == k:
                return fit_at(k)
            k = best

    def _modes(self, kernel: Array, k: int) -> _Modes:
        power, width = self._priors[k]
        reach = (self._distance / width) ** power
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


def _scatter(data: _Projection, fit: _Fit, floor: float) -> Array:
    """(T,) the noise: local where the mesh has points to spare and it clearly varies."""
    count, values = data.outside.size, fit.modes.values
    if count >= 2 * _WINDOW and fit.noise > 100 * floor:
        kept, vectors = values**2 / (values**2 + fit.ridge**2), data.basis @ fit.modes.left
        fitted = (data.inside @ fit.modes.left * kept) @ vectors.T
        squares = np.sum((data.rows - fitted) ** 2, axis=0) / data.elements
        freedom = 1 - vectors**2 @ (kept * (2 - kept))
        smooth = partial(scipy.ndimage.uniform_filter1d, size=max(_WINDOW, count // 50))
        local = np.sqrt(smooth(squares).clip(0) / smooth(freedom).clip(0.1))
        if local.max() > 3 * local.min():
            return _positive(local, max(floor, 0.03 * fit.noise))
    return np.full(count, fit.noise)


def _multiplicity(gain: Array) -> Array:
    """(M,) the sum over j of |correlation(i, j)|^2: how many frequencies share the noise of each.

    The continuation takes the frequencies as independent. With variances this much larger, it
    counts each piece of information once.
    """
    rows = gain / np.linalg.norm(gain, axis=1, keepdims=True)
    return abs2(rows @ rows.conj().T).sum(axis=1)


def _correlation_factor(data: _Projection, error: float) -> float:
    """Noise that the error bars state and the scatter lacks is smooth, and does not average out."""
    count, rank = data.basis.shape
    if count - rank < _SPARE:
        return 1.0
    seen = data.outside.sum() / ((count - rank) * error**2)
    return 1.0 if seen > 0.5 else 1 + (1 - seen) * (count - rank) / rank
