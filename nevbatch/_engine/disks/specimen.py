"""Made-up interpolants that take every path through the kernels, for checks and benchmarks."""

import numpy as np

from ..._records.arrays import Array, abs2
from ..interpolant import LEVEL, PLAN, STEP, Interpolant


def specimen(n_spectra: int, max_steps: int, max_levels: int = 2) -> Interpolant:
    """Random chains whose lengths fall from `max_steps` to none, with up to `max_levels` levels.

    Their marginal steps are in turn a step of their own, the identity, and the chain's last step.
    """
    random = np.random.default_rng(0)
    frequencies = np.append(0.0, (2 * np.arange(max_steps + 1) + 1) * np.pi / 30)
    levels = np.zeros((n_spectra, max(max_levels, 1)), LEVEL)
    levels["a"] = _with_tail(random.normal(size=levels.shape), random)
    levels["beta"] = _with_tail(random.uniform(0.5, 2, levels.shape), random)

    steps = np.zeros((n_spectra, max(max_steps, 1) + 1), STEP)
    phi = random.uniform(0, 0.99, steps.shape) * np.exp(2j * np.pi * random.random(steps.shape))
    steps["re"], steps["im"] = _with_tail(phi.real, random), _with_tail(phi.imag, random)
    steps["gap"], steps["node"] = 1 - abs2(phi), random.integers(len(frequencies), size=phi.shape)

    plans, row = np.zeros(n_spectra, PLAN), np.arange(n_spectra)
    plans["gain"] = random.uniform(0.5, 2, n_spectra)
    plans["n_levels"] = row // 2 % (max_levels + 1)
    plans["n_steps"] = np.linspace(max_steps, 0, n_spectra).round()
    plans["n_safe"] = np.where(row % 3 == 2, plans["n_steps"] - 1, plans["n_steps"] // 2).clip(0)
    plans["marginal"] = steps[row, np.where(row % 3 == 2, plans["n_safe"], -1)]
    plans["marginal"][1::3] = ((0, 0), (0, 0), 1, 0)
    return Interpolant(_with_tail(frequencies, random), plans, levels, steps[:, :-1].copy())


def _with_tail(hi: Array, random: np.random.Generator) -> Array:
    """(..., 2) double-double numbers with these leading parts."""
    return np.stack([hi, hi * random.uniform(-1, 1, hi.shape) * 2.0**-55], axis=-1)
