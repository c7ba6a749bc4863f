"""Matsubara data of the models, as `nevbatch example` writes them."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from .._records.arrays import Array
from .._records.axis import Axis
from .._records.errors import InputError
from .models import (
    PAPER_MODELS,
    band,
    dyson_gain,
    impurity_self_energy,
    nambu,
    rice_mele,
    sparse_frequencies,
    susceptibility,
)

_MOST_K_POINTS = 1_000_000
_BETAS = (1e-3, 1e6)


@dataclass(frozen=True)
class _Model:
    at: Callable[..., Array]  # of z, and of k if it has a `k_count`
    k_count: int = 0
    orbitals: tuple[str, ...] = ()  # of a matrix
    statistics: str = "fermion"
    beta: float = 100.0
    window: str = "-8 8 801"
    kind: str | None = None
    spins: tuple[str, ...] = ()
    dense: int = 0  # that many consecutive frequencies, in place of sparse ones
    noise_gain: Callable[[Array], Array] | None = None  # from the noise of G to that of the model


_MODELS = {
    "band": _Model(band, k_count=1000),
    **{name: _Model(at) for name, at in PAPER_MODELS.items()},
    "lorentzian": _Model(PAPER_MODELS["lorentzian"], window="-50 50 4001"),
    "large-gap": _Model(PAPER_MODELS["large-gap"], beta=10.0),
    "self-energy": _Model(
        impurity_self_energy,
        beta=40.0,
        kind="self-energy",
        spins=("up", "down"),
        dense=200,
        noise_gain=dyson_gain,
    ),
    "susceptibility": _Model(susceptibility, statistics="boson"),
    "matrix": _Model(rice_mele, k_count=100, orbitals=("A", "B"), window="-6 6 601"),
    "nambu": _Model(nambu, orbitals=("particle", "hole"), window="-5 5 1001"),
}


@dataclass(frozen=True, eq=False)
class Example:
    """`g` has the `axes`, then M frequencies. `flags` are those of `run` that suit the model."""

    beta: float
    wn: Array
    g: Array
    error: Array | None
    axes: tuple[Axis, ...]
    flags: str
    statistics: str
    matrix: bool
    kind: str | None


def example_frequencies(beta: float) -> Array:
    """Sparse frequencies that reach far beyond the models' energies at any temperature."""
    if not _BETAS[0] <= beta <= _BETAS[1]:
        raise InputError(f"beta is {beta:g}; it must be from {_BETAS[0]:g} to {_BETAS[1]:g}.")
    return sparse_frequencies(beta, highest=max(1e4, 100 * beta))


def make_example(
    name: str, k_count: int | None, beta: float | None, noise: float, seed: int | None
) -> Example:
    """`noise` is the standard error of each value of G, the same at every frequency."""
    if name not in _MODELS:
        raise InputError(f"No example is named {name!r}; choose {', '.join(_MODELS)}.")
    model = _MODELS[name]
    if not model.k_count and k_count is not None:
        raise InputError(f"{name} has no k axis. Leave out --k-count.")
    if not 0 <= noise < np.inf:
        raise InputError(f"--noise is {noise:g}; it must be a finite number, zero or more.")
    if seed is not None and (seed < 0 or not noise):
        raise InputError("--seed takes a whole number from 0 up, and needs --noise to act on.")
    beta = model.beta if beta is None else beta
    wn, flags = example_frequencies(beta), f"--omega {model.window} --eta 0.05"
    if model.dense:
        wn = wn[0] * (2 * np.arange(model.dense) + 1)
    if model.statistics == "boson":
        wn = wn - wn[0]

    axes: tuple[Axis, ...] = ()
    if model.k_count:
        k = _zone(model.k_count if k_count is None else k_count)
        g, axes = model.at(1j * wn, k), (Axis("k", np.arange(k.size).astype(str), k[:, None]),)
    else:
        g = model.at(1j * wn)
    if model.spins:
        axes += (Axis("spin", np.array(model.spins)),)
    if model.orbitals:
        axes += tuple(Axis(title, np.array(model.orbitals)) for title in ("orbital", "column"))
        flags = f"--matrix {flags}"
    gain = np.ones(wn.size) if model.noise_gain is None else model.noise_gain(1j * wn)
    if noise:
        pairs = np.random.default_rng(seed or 0).normal(0, noise / np.sqrt(2), (*g.shape, 2))
        g = g + gain * pairs.view(complex)[..., 0]
    error = noise * gain if noise else None
    return Example(
        beta, wn, g, error, axes, flags, model.statistics, bool(model.orbitals), model.kind
    )


def _zone(count: int) -> Array:
    """Points of equal weight that cover the Brillouin zone once."""
    if not 1 <= count <= _MOST_K_POINTS:
        raise InputError(f"--k-count is {count}; it must be from 1 to {_MOST_K_POINTS:,}.")
    return np.linspace(-np.pi, np.pi, count, endpoint=False)
