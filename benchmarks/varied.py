"""More seeded families of G(z), of unit weight: unbounded tails, gaps, clusters and composites.

The gate is fitted to `FAMILIES`, among others. It never sees `UNSEEN`, on which it is judged.
"""

from functools import partial

import numpy as np
from physical import bethe, damped, flat, mott, power_law_edge, square
from scipy.special import factorial, psi

from nevbatch._examples.models import gaussians, poles


def _band(rng, centre, half):
    """One band of a random shape."""
    edge, side = power_law_edge(rng), rng.choice([-1, 1])

    def threshold(z):
        x = (z - centre) * 2.2 / half
        return 2.2 / half * (edge(x + 2) if side > 0 else -edge(2 - x.conj()).conj())

    shapes = (
        lambda z: bethe(z - centre, half),
        lambda z: square(z - centre, half),
        lambda z: flat(z, centre - half, centre + half),
        lambda z: gaussians(z, [(1, centre, half / 2)]),
        lambda z: gaussians(z + 0.15j * half, [(1, centre, half / 2.5)]),
        lambda z: bethe(z - centre - half**2 / 9 * bethe(z - centre, half), 0.6 * half),
        threshold,
    )
    return shapes[rng.integers(len(shapes))]


def _mixture(rng, parts):
    weights = rng.dirichlet([3] * len(parts))
    return lambda z: sum(w * part(z) for w, part in zip(weights, parts, strict=True))


def lorentzians(rng):
    count = rng.integers(1, 5)
    places = rng.uniform(-4, 4, count) - 1j * rng.uniform(0.05, 0.9, count)
    return partial(poles, peaks=list(zip(rng.dirichlet([3] * count), places, strict=True)))


def voigt_peaks(rng):
    count, damping = rng.integers(1, 4), rng.uniform(0.03, 0.4)
    peaks = rng.dirichlet([3] * count), rng.uniform(-4, 4, count), rng.uniform(0.15, 1, count)
    return lambda z: gaussians(z + 1j * damping, list(zip(*peaks, strict=True)))


def overlapping_bands(rng):
    count = rng.integers(1, 5)
    return _mixture(
        rng, [_band(rng, rng.uniform(-3, 3), rng.uniform(0.6, 3)) for _ in range(count)]
    )


def semiconductor(rng):
    """Bands on both sides of a gap."""
    parts = []
    for side in (-1, 1):
        edge = rng.uniform(0.15, 2)
        for _ in range(rng.integers(1, 3)):
            half = rng.uniform(0.5, 1.8)
            parts.append(_band(rng, side * (edge + half), half))
            edge += half * rng.uniform(0, 1)
    return _mixture(rng, parts)


def dressed_level(rng):
    """A level or a band, with a self-energy of random shape."""
    bath = (overlapping_bands, semiconductor, voigt_peaks)[rng.integers(3)](rng)
    level, coupling, half = rng.uniform(-3, 3), rng.uniform(0.2, 3), rng.uniform(0.5, 2.5)
    outer = (lambda x: 1 / x, partial(bethe, half=half), partial(square, half=half))
    lattice = outer[rng.choice(3, p=[0.6, 0.25, 0.15])]
    return lambda z: lattice(z - level - coupling * bath(z))


def doped_insulator(rng):
    """One k-point of a Mott insulator, with the gap at or near zero."""
    u, half, level = rng.uniform(3.5, 8), rng.uniform(1, 2.2), rng.uniform(-2, 2)
    shift, damping = rng.uniform(-1, 1), rng.choice([0, 0, 0.03, 0.2])
    return lambda z: 1 / (z - level - mott(z - shift + 1j * damping, u, half))


def metal_self_energy(rng):
    """A scattering rate with a dip at zero, two peaks and broad shoulders."""
    centre, width, shift = rng.uniform(0.4, 2.5), rng.uniform(0.4, 2.5), rng.uniform(-0.3, 0.3)
    shoulders = semiconductor(rng)
    return _mixture(
        rng, [lambda z: damped(z - shift, centre, width), shoulders][: rng.integers(1, 3)]
    )


def three_peaks(rng):
    """A narrow peak near zero between two broad bands."""
    sides = [_band(rng, side * rng.uniform(1.5, 4), rng.uniform(0.8, 2)) for side in (-1, 1)]
    return _mixture(rng, [*sides, _band(rng, rng.uniform(-0.2, 0.2), rng.uniform(0.1, 0.8))])


def cluster(rng):
    """Tens of poles of very different weights, as from exact diagonalisation."""
    count = rng.integers(7, 120)
    places, weights = rng.normal(rng.uniform(-1, 1), 2.2, count), rng.exponential(size=count) ** 3
    places += np.sign(places) * rng.choice([0, rng.uniform(0, 1.5)])
    return partial(poles, peaks=list(zip(weights / weights.sum(), places, strict=True)))


def molecule(rng):
    """A strong pole, and weak satellites far from it."""
    level, residue, satellites = rng.uniform(-2.5, 2.5), rng.uniform(0.7, 0.98), cluster(rng)
    return lambda z: residue / (z - level) + (1 - residue) * satellites(z / 1.5) / 1.5


FAMILIES = {
    "Lorentzians": lorentzians,
    "Voigt peaks": voigt_peaks,
    "overlapping bands": overlapping_bands,
    "semiconductor": semiconductor,
    "dressed level": dressed_level,
    "doped insulator": doped_insulator,
    "metal self-energy": metal_self_energy,
    "three peaks": three_peaks,
    "cluster": cluster,
    "molecule": molecule,
}


def d_wave(rng):
    """A superconductor with nodes: a V-shaped gap between logarithmic peaks."""
    gaps = rng.uniform(0.3, 1) * np.cos(np.pi / 2 * (np.arange(200) + 0.5) / 200)[:, None]
    half = rng.uniform(2.5, 5)

    def green(z):
        xi = np.sqrt(z - gaps) * np.sqrt(z + gaps)
        return (z / xi * bethe(xi, half)).mean(axis=0)

    return green


def heavy_fermion(rng):
    """A conduction band that hybridises with a damped flat level."""
    half, level, v = rng.uniform(2, 4), rng.uniform(-0.6, 0.6), rng.uniform(0.4, 1.2)
    damping = rng.uniform(0.02, 0.2)
    return lambda z: bethe(z - v**2 / (z - level + 1j * damping), half)


def plasmon_satellites(rng):
    """The cumulant expansion: a Poisson series of ever broader peaks."""
    level, plasmon, a = rng.uniform(-1, 1), rng.uniform(1.2, 2), rng.uniform(0.2, 0.8)
    n, width = np.arange(9), rng.uniform(0.08, 0.25)
    peaks = np.exp(-a) * a**n / factorial(n), level - n * plasmon, width * np.sqrt(1 + 4 * n)
    return partial(gaussians, peaks=list(zip(*peaks, strict=True)))


def exponential_tails(rng):
    """rho = sech(pi (omega - centre) / width) / width, alone or in a pair."""

    def peak(centre, width):
        def green(z):
            x = -0.5j * (z - centre) / width
            return -0.5j / width * (psi(x + 0.75) - psi(x + 0.25))

        return green

    count = rng.integers(1, 3)
    return _mixture(rng, [peak(rng.uniform(-3, 3), rng.uniform(0.6, 2.5)) for _ in range(count)])


def cubic_lattice(rng):
    """Square-root edges and two kinks."""
    t, centre = rng.uniform(0.3, 0.8), rng.uniform(-1.5, 1.5)
    layers = 2 * t * np.cos(np.pi * (np.arange(200) + 0.5) / 200)[:, None]
    return lambda z: square(z - centre - layers, 4 * t).mean(axis=0)


UNSEEN = {
    "d-wave superconductor": d_wave,
    "heavy fermion": heavy_fermion,
    "plasmon satellites": plasmon_satellites,
    "exponential tails": exponential_tails,
    "cubic lattice": cubic_lattice,
}
