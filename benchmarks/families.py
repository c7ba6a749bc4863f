"""Seeded random families of spectra, each a function G(z) in closed form with unit weight."""

from functools import partial

import numpy as np

from nevbatch._examples.models import gaussians, poles, semicircle


def _weights(rng, count):
    weights = rng.uniform(0.2, 1, count)
    return weights / weights.sum()


def gaussian_mixture(rng):
    count = rng.integers(1, 5)
    peaks = (_weights(rng, count), rng.uniform(-4, 4, count), rng.uniform(0.3, 1.2, count))
    return partial(gaussians, peaks=list(zip(*peaks, strict=True)))


def quasiparticle(rng):
    level, coupling = rng.uniform(-4, 4), rng.uniform(0.5, 3)
    bath = [(0.5, side * rng.uniform(1.5, 3.5), rng.uniform(0.5, 1.1)) for side in (-1, 1)]
    return lambda z: 1 / (z - level - coupling * gaussians(z, bath))


def sum_of_poles(rng):
    count = rng.integers(1, 7)
    peaks = zip(_weights(rng, count), rng.uniform(-5, 5, count), strict=True)
    return partial(poles, peaks=list(peaks))


def pole_on_continuum(rng):
    share, position, continuum = rng.uniform(0.1, 0.6), rng.uniform(-3, 3), gaussian_mixture(rng)
    return lambda z: share / (z - position) + (1 - share) * continuum(z)


def band_edges(rng):
    count = rng.integers(1, 3)
    shapes = (_weights(rng, count), rng.uniform(-3, 3, count), rng.uniform(0.8, 3, count))
    return lambda z: sum(w * semicircle(z, c, d) for w, c, d in zip(*shapes, strict=True))


FAMILIES = {
    "Gaussian mixtures": gaussian_mixture,
    "quasiparticles": quasiparticle,
    "poles": sum_of_poles,
    "pole on a continuum": pole_on_continuum,
    "band edges": band_edges,
}


def frequencies(beta=100.0):
    """40 fermionic frequencies, about evenly spread on a log scale."""
    index = np.unique(np.rint(np.geomspace(1, 3000, 45)).astype(int)) - 1
    return (2 * index + 1) * np.pi / beta


def draw(seed, count, wn, z, noise):
    """`count` spectra of each family: noisy G(i wn), and the exact rho at z."""
    rng = np.random.default_rng(seed)
    models = [family(rng) for family in FAMILIES.values() for _ in range(count)]
    g = np.array([model(1j * wn) for model in models])
    g += noise * (rng.normal(size=g.shape) + 1j * rng.normal(size=g.shape)) / np.sqrt(2)
    return g, np.array([-model(z).imag / np.pi for model in models])
