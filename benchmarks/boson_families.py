"""Seeded bosonic functions in closed form.

chi(z) = integral of rho(w) / (w - z) dw, with w rho(w) >= 0. Each maps z (Z,) to (Z,).
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from matrix_families import BETA, OMEGA, gaussian, indices


def bosonic(beta=BETA, count=40):
    """Zero comes first."""
    return 2 * indices(count) * np.pi / beta


@dataclass(frozen=True)
class Boson:
    at: Callable
    odd: bool = True  # rho(-w) = -rho(w), which makes chi(i nu) real

    def __call__(self, z):
        return self.at(np.asarray(z, complex))

    def matsubara(self, nu, conserved=0.0):
        """The data. A conserved quantity adds to nu = 0 alone, and is no part of chi(z)."""
        values = self(1j * nu) + conserved * (nu == 0)
        return values.real if self.odd else values

    def rho(self, z):
        """Im chi / pi: the Lorentzian broadening of rho."""
        return self(z).imag / np.pi

    def rho_over_omega(self, z):
        """Im [(chi(z) - chi(0)) / z] / pi: the Lorentzian broadening of rho / w. Never negative."""
        return ((self(z) - self([0]).real) / z).imag / np.pi


def relative_error(found, exact, omega=OMEGA):
    return np.trapezoid(np.abs(found - exact), omega) / np.trapezoid(np.abs(exact), omega)


def _from_density(centres, widths, weights, odd):
    """rho / w is a sum of Gaussians, with chi(0) = 1."""
    if odd:
        centres, widths, weights = np.r_[centres, -centres], np.tile(widths, 2), np.tile(weights, 2)
    weights = weights / weights.sum()

    def at(z):
        z = z[:, None]
        near = 1 - z * gaussian(z, centres, widths)
        # That difference cancels far away, where the series in the moments takes its place.
        far = np.abs(z) > 40
        safe, series = np.where(far, z, 40.0), 0
        before, moment = np.ones_like(centres), centres
        for k in range(1, 30):
            series = series - moment * (1 / safe) ** k
            before, moment = moment, centres * moment + k * widths**2 * before
        return np.where(far, series, near) @ weights

    return Boson(at, odd)


def odd_gaussians(seed):
    rng = np.random.default_rng([11, seed])
    centres = np.array([rng.uniform(0.7, 1.3), rng.uniform(2.2, 3.0)])
    return _from_density(centres, rng.uniform(0.25, 0.6, 2), rng.uniform(0.3, 1, 2), True)


def drude(seed):
    """rho / w is a conductivity: a Lorentzian Drude peak and a Gaussian mid-infrared band."""
    rng = np.random.default_rng([12, seed])
    rate, share = rng.uniform(0.08, 0.3), rng.uniform(0.3, 0.6)
    band = _from_density(rng.uniform(1.5, 2.5, 1), rng.uniform(0.4, 0.7, 1), np.ones(1), True)
    return Boson(lambda z: share * rate / (rate - 1j * z) + (1 - share) * band(z))


def plasmon(seed):
    """A mode that is damped by a Gaussian particle-hole continuum."""
    rng = np.random.default_rng([13, seed])
    mode, damping, width = rng.uniform(1.5, 2.5), rng.uniform(0.3, 0.8), rng.uniform(1.2, 2.0)
    return Boson(lambda z: mode**2 / (mode**2 - z**2 + damping * z * gaussian(z, 0, width)))


def boson_poles(seed):
    rng = np.random.default_rng([14, seed])
    modes, weights = np.array([0.5, 1.5, 3.0]) * rng.uniform(0.8, 1.2, 3), rng.uniform(0.3, 1, 3)
    return Boson(lambda z: (modes**2 / (modes**2 - z[:, None] ** 2)) @ weights / weights.sum())


def magnon(seed):
    """A b b-dagger propagator: rho is not odd, and chi(i nu) is complex."""
    rng = np.random.default_rng([15, seed])
    centres = np.array([rng.uniform(0.7, 1.2), rng.uniform(2.0, 2.8), -rng.uniform(1.0, 2.0)])
    weights = np.array([1, 0.4, 0.2]) * rng.uniform(0.7, 1.3, 3)
    return _from_density(centres, rng.uniform(0.2, 0.5, 3), weights, False)


BOSONS = {f.__name__: f for f in (odd_gaussians, drude, plasmon, boson_poles, magnon)}
