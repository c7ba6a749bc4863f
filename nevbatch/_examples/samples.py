"""Matsubara data of the models, as `nevbatch example` writes them."""

from dataclasses import dataclass

import numpy as np

from .._records.arrays import Array
from .._records.errors import InputError
from .._records.result import Axis
from .models import PAPER_MODELS, band, sparse_frequencies

_MOST_K_POINTS = 1_000_000
_BETAS = (1e-3, 1e6)


@dataclass(frozen=True, eq=False)
class Example:
    """`g` is (M,), or (K, M) for `band`. `grid_flags` give a real axis that suits the model."""

    beta: float
    wn: Array
    g: Array
    error: Array | None
    axes: tuple[Axis, ...]
    grid_flags: str


def example_frequencies(beta: float) -> Array:
    """Sparse frequencies that reach far beyond the models' energies at any temperature."""
    if not _BETAS[0] <= beta <= _BETAS[1]:
        raise InputError(f"beta is {beta:g}; it must be from {_BETAS[0]:g} to {_BETAS[1]:g}.")
    return sparse_frequencies(beta, highest=max(1e4, 100 * beta))


def make_example(
    name: str, k_count: int | None, beta: float | None, noise: float, seed: int | None
) -> Example:
    """`noise` is the standard error of each complex value, the same at every frequency."""
    if name != "band" and name not in PAPER_MODELS:
        raise InputError(f"No example is named {name!r}; choose band, {', '.join(PAPER_MODELS)}.")
    if name != "band" and k_count is not None:
        raise InputError(f"{name} is one spectrum, with no k axis. Leave out --k-count.")
    if not 0 <= noise < np.inf:
        raise InputError(f"--noise is {noise:g}; it must be a finite number, zero or more.")
    if seed is not None and (seed < 0 or not noise):
        raise InputError("--seed takes a whole number from 0 up, and needs --noise to act on.")
    if beta is None:
        beta = 10.0 if name == "large-gap" else 100.0
    wn = example_frequencies(beta)

    axes: tuple[Axis, ...] = ()
    if name == "band":
        k = _zone(1000 if k_count is None else k_count)
        g, axes = band(1j * wn, k), (Axis("k", np.arange(k.size).astype(str), k[:, None]),)
    else:
        g = PAPER_MODELS[name](1j * wn)
    if noise:
        pairs = np.random.default_rng(seed or 0).normal(0, noise / np.sqrt(2), (*g.shape, 2))
        g = g + pairs.view(complex)[..., 0]
    window = "-50 50 4001" if name == "lorentzian" else "-8 8 801"
    error = np.full(wn.size, noise) if noise else None
    return Example(beta, wn, g, error, axes, f"--omega {window} --eta 0.05")


def _zone(count: int) -> Array:
    """Points of equal weight that cover the Brillouin zone once."""
    if not 1 <= count <= _MOST_K_POINTS:
        raise InputError(f"--k-count is {count}; it must be from 1 to {_MOST_K_POINTS:,}.")
    return np.linspace(-np.pi, np.pi, count, endpoint=False)
