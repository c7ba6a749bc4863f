"""Grids, noise and the error measure, for the tests of the numerics."""

import numpy as np

import nevbatch
from nevbatch._examples.models import sparse_frequencies

WN = sparse_frequencies(100.0)
DENSE = (2 * np.arange(2000) + 1) * np.pi / 100
OMEGA = np.linspace(-10, 10, 1000)  # one size for all, so that Hardy compiles once
ETA = 0.05


def solve(g, wn=WN, omega=OMEGA, **options):
    return nevbatch.solve(wn, g, omega, **{"eta": ETA, "workers": 1, "device": "cpu"} | options)


def exact(model, omega=OMEGA, eta=ETA):
    return -model(omega + 1j * eta).imag / np.pi


def distance(rho, other, omega=OMEGA):
    return np.trapezoid(np.abs(rho - other), omega)


def error(result, model):
    return distance(result.rho, exact(model, result.omega, result.settings["eta"]), result.omega)


def noisy(g, size, seed=0):
    """`g` with complex Gaussian noise whose modulus has the rms `size`."""
    pairs = np.random.default_rng(seed).normal(size=(*np.shape(g), 2))
    return g + size * (pairs @ [1, 1j]) / np.sqrt(2)


def geometric_mean(values):
    return np.exp(np.log(values).mean())
