"""Seeded spectra that look like real physics, each an exact G(z) of unit weight for Im z > 0.

They suit omega in [-8, 8] at eta = 0.05. None is a Gaussian mixture or a short sum of poles.
"""

from functools import partial

import numpy as np
from scipy.special import expm1, log1p  # unlike numpy's, accurate for small complex arguments


def bethe(z, half):
    """A semicircle on [-half, half]."""
    return 2 / (z + np.sqrt(z - half) * np.sqrt(z + half))


def square(z, half):
    """The square lattice: one over the arithmetic-geometric mean of z -+ half."""
    a, b = z - half, z + half
    for _ in range(10):
        a, b = (a + b) / 2, np.sqrt(a) * np.sqrt(b)
    return 1 / a


def flat(z, low, high):
    """A box on [low, high]."""
    return -log1p((low - high) / (z - low)) / (high - low)


def damped(z, centre, width):
    """A scattering rate that starts as omega^2, peaks at +-centre and has long tails."""
    return 1 / (z - centre**2 / z - 3.5 * width * bethe(z, 7.0))


def mott(z, u, half):
    """A self-energy with a pole in the gap, and scattering within the Hubbard bands."""
    bands = (bethe(z - u / 2, half) + bethe(z + u / 2, half)) / 2
    return u**2 / 4 / (z - half**2 / 4 * bands)


def square_lattice(rng):
    """Steps at the edges, and a logarithmic van Hove peak."""
    half = rng.uniform(1.5, 4)
    centre = half * rng.uniform(-0.4, 0.4)
    return lambda z: square(z - centre, half)


def fermi_liquid(rng):
    centre, mass, level = rng.uniform(1, 2), rng.uniform(1.5, 3), rng.uniform(-2.5, 2.5)
    return lambda z: 1 / (z - level - (mass - 1) * centre**2 * damped(z, centre, 1.5 * centre))


def kondo_metal(rng):
    """DMFT's three peaks: a narrow resonance between two Hubbard bands."""
    u, residue, half = rng.uniform(4, 6.5), rng.uniform(0.08, 0.3), rng.uniform(1.2, 2)
    level, centre = rng.uniform(-0.4, 0.4), u / 2 * np.sqrt(residue / (1 - residue))
    return lambda z: bethe(z - level - u**2 / 4 * damped(z, centre, 0.6), half)


def mott_insulator(rng):
    u, half = rng.uniform(4.5, 8), rng.uniform(1, 1.6)
    shift, level = rng.uniform(-0.5, 0.5), rng.uniform(-0.3, 0.3)
    return lambda z: bethe(z - shift - level - mott(z - shift, u, half), half)


def superconductor(rng):
    """BCS coherence peaks, with inverse square roots at the edges of the gap."""
    gap, half = rng.uniform(0.15, 0.8), rng.uniform(2, 5)

    def green(z):
        xi = np.sqrt(z - gap) * np.sqrt(z + gap)
        return z / xi * bethe(xi, half)

    return green


def holstein_polaron(rng):
    """A polaron and its phonon satellites, in the momentum-average approximation."""
    half, phonon = rng.uniform(0.5, 1.2), rng.uniform(0.5, 0.9)
    g2, level = phonon**2 * rng.uniform(0.8, 2), half * rng.uniform(-1, 0)
    shift = g2 / phonon + half * rng.uniform(0, 1)

    def green(z):
        sigma = 0
        for n in range(30, 0, -1):
            sigma = n * g2 / (1 / bethe(z - shift - n * phonon, half) - sigma)
        return 1 / (z - shift - level - sigma)

    return green


def power_law_edge(rng):
    """rho ~ ((end - omega) / (omega - edge))^alpha, as at an X-ray threshold."""
    edge, width, alpha = rng.uniform(-1, 1), rng.uniform(3, 6), rng.uniform(0.2, 0.7)
    return lambda z: -expm1(alpha * log1p(-width / (z - edge))) / (alpha * width)


FAMILIES = {
    "square lattice": square_lattice,
    "Fermi liquid": fermi_liquid,
    "Kondo metal": kondo_metal,
    "Mott insulator": mott_insulator,
    "superconductor": superconductor,
    "Holstein polaron": holstein_polaron,
    "power-law edge": power_law_edge,
}


def _kink(z, k):
    phonon = (flat(z, -7.0, -0.5) + flat(z, 0.5, 7.0)) / 2
    return 1 / (z + 2.5 * np.cos(k) - (1.8 + 0.5 * np.cos(k)) * phonon)


def _hubbard(z, k):
    return 1 / (z + 1.5 * np.cos(k) - mott(z - 0.4 * np.cos(k), 6.0, 1.8))


def _hybridisation(z, k):
    level = -0.4 - 0.3 * bethe(z + 1, 3.0)
    return 1 / (z + 3 * np.cos(k) - 0.5 * bethe(z, 6.0) - 0.8 / (z + level))


def _waterfall(z, k):
    return 1 / (z + 3.2 * np.cos(k) + 0.4 * np.cos(2 * k) - 3.0 * damped(z, 1.6, 2.2))


def maps(count=60):
    """Yields (name, G), where G takes z (Z,) to (count, Z) along k from 0 to pi."""
    k = np.linspace(0, np.pi, count)[:, None]
    yield "phonon kink", partial(_kink, k=k)
    yield "Hubbard bands", partial(_hubbard, k=k)
    yield "hybridisation", partial(_hybridisation, k=k)
    yield "waterfall", partial(_waterfall, k=k)
