"""Cubic B-splines as spectra: their Green's functions and their curvature.

Lengths are in units of the spectrum's scale, and each spline has unit weight.
"""

from functools import cache, cached_property

import numpy as np

from ..._records.arrays import Array

COUNT = 64
_NEAR = 2.0  # spans, within which the closed form does not cancel
_MULTIPOLES = 24


class Splines:
    """The COUNT splines on COUNT + 4 knots."""

    def __init__(self, knots: Array) -> None:
        self.knots = knots
        self._own = np.lib.stride_tricks.sliding_window_view(knots, 5)
        self.middles, self._spans = self._own[:, 2], self._own[:, 4] - self._own[:, 0]
        self.moments = cache(self._moments)

    def values(self, x: Array, derivative: int = 0) -> Array:
        """(COUNT, X) the splines, or a derivative, at the real points x."""
        from scipy.interpolate import BSpline

        coefficients = np.eye(COUNT + 6)[:, 3:-3] * 4 / self._spans
        spline = BSpline(np.pad(self.knots, 3, "edge"), coefficients, 3, extrapolate=False)
        return np.nan_to_num(spline(x, derivative)).T

    def _moments(self, count: int, about: Array | float = 0.0) -> Array:
        """(count, COUNT) about zero, or about a point (COUNT, 1) for each spline."""
        x, weights = self._quadrature(count // 2 + 2)
        return ((x - about) ** np.arange(count)[:, None, None] * self.values(x)) @ weights

    @cached_property
    def curvature(self) -> Array:
        """The square matrix D for which |D c|^2 is the integral of rho''^2."""
        x, weights = self._quadrature(2)
        return np.linalg.qr((self.values(x, 2) * np.sqrt(weights)).T).R

    def transforms(self, z: Array) -> Array:
        """(COUNT, Z) the integral of each spline over x - z, for z in the upper half-plane.

        Close by, it is the fourth divided difference of 4 (x - z)^3 log(x - z) over the knots.
        """
        inverse = 1 / (z - self.middles[:, None])
        near = np.abs(inverse) * (_NEAR * self._spans[:, None]) > 1
        inverse[near] = 0
        f = np.zeros_like(inverse)
        for moment in self._multipoles[::-1]:
            f -= moment[:, None]
            f *= inverse
        spline, point = np.nonzero(near)
        arms = self._own[spline] - z[point, None]
        gaps = (self._own[:, :, None] - self._own[:, None, :] + np.eye(5)).prod(axis=2)
        f[near] = 4 * (arms**3 * np.log(arms) / gaps[spline]).sum(axis=1)
        return f

    @cached_property
    def _multipoles(self) -> Array:
        return self._moments(_MULTIPOLES, self.middles[:, None])

    def _quadrature(self, order: int) -> tuple[Array, Array]:
        """Gauss points and weights, `order` of them between each pair of knots."""
        x, weights = np.polynomial.legendre.leggauss(order)
        half = np.diff(self.knots)[:, None] / 2
        return (self.knots[:-1, None] + half * (x + 1)).ravel(), (half * weights).ravel()


def _knots(densest: float, core: float, reach: float) -> Array:
    """Symmetric knots, even within `core` of +-`densest` and geometrically spaced beyond."""
    first, last = np.arcsinh(np.array([-densest, reach - densest]) / core)
    u = np.linspace(-1, 1, COUNT + 4)
    return np.sign(u) * (densest + core * np.sinh(first + np.abs(u) * (last - first)))


WIDE = Splines(_knots(0.0, 0.25, 7.0))
"""Finest at zero, like the data's resolution."""

GAPPED = Splines(_knots(0.9, 0.35, 3.5))
"""Finest where the bands beside a gap lie."""
