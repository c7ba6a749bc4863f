"""The seeded cases of `scripts/fit_gate.py`, with what each member makes of them."""

from dataclasses import dataclass, replace

import families
import numpy as np
import physical
import varied
from noises import NOISES

from nevbatch._engine.evaluation.grid import evaluate
from nevbatch._engine.pipeline import interpolate_chunk
from nevbatch._engine.smoothing.blend import fit_blend, task_of
from nevbatch._engine.smoothing.committee import fit_members
from nevbatch._engine.smoothing.functions import Functions
from nevbatch._engine.smoothing.task import Task
from nevbatch._examples.models import sparse_frequencies
from nevbatch._records.matsubara import from_arrays
from nevbatch._records.settings import Settings

SEED, SIZE = 1, 32
SETTINGS = Settings(np.linspace(-8, 8, 288), eta=0.05, smoothing="none", device="cpu")
_FAMILIES = [
    *families.FAMILIES.values(),
    *physical.FAMILIES.values(),
    *varied.FAMILIES.values(),
    *(varied.dressed_level, varied.overlapping_bands, families.gaussian_mixture),
]
_BETAS = (1, 2, 5, 10, 10, 20, 20, 30, 40, 40, 60, 60, 100, 100, 100, 100, 100, 200, 400, 1000)


@dataclass(frozen=True)
class Batch:
    """On the grid, means and band are differences from the truth, so that float32 holds them."""

    families: list[str]
    noise: np.ndarray  # (B,)
    task: Task
    members: dict
    exact: np.ndarray  # (B, N) f
    means: dict  # (B, N) for each member
    scatters: dict
    band: np.ndarray  # (B, 2, N)

    @property
    def truth(self):
        return (self.exact.imag / np.pi).astype("f4")


def _mesh(rng, beta):
    choice = rng.integers(5)
    if choice < 3:
        return families.frequencies(beta) if choice else sparse_frequencies(beta)
    count = np.clip(beta * rng.uniform(3, 15), 40, 3000)
    return (2 * np.arange(int(count)) + 1) * np.pi / beta


def _levels(rng):
    kind = rng.random(SIZE)
    digits = np.where(kind < 0.3, rng.uniform(7, 13, SIZE), rng.uniform(2.4, 7.3, SIZE))
    return np.where(kind < 0.15, 0, 10**-digits)


def _symmetrised(model):
    """With particle-hole symmetry, as at half filling."""
    return lambda z: (model(z) - model(-z.conj()).conj()) / 2


def draw_batch(number, choices=_FAMILIES):
    rng = np.random.default_rng([SEED, number])
    wn, z = _mesh(rng, rng.choice(_BETAS)), SETTINGS.omega + 1j * SETTINGS.eta
    drawn = rng.choice(choices, SIZE)
    models, levels = [family(rng) for family in drawn], _levels(rng)
    if symmetric := rng.random() < 0.12:
        models = list(map(_symmetrised, models))
    g = np.array([model(1j * wn) for model in models])
    noise = NOISES[rng.choice(list(NOISES), p=[0.44, 0.05, 0.11, 0.29, 0.06, 0.05])]
    error = None
    if rng.random() < 0.2:  # error bars come with the data, and may be too large
        sizes = np.sqrt(np.mean([np.abs(noise(rng, wn, g)) ** 2 for _ in range(12)], axis=(0, 1)))
        error = levels[:, None] * sizes * rng.choice([1, 1, 3])
    g += levels[:, None] * noise(rng, wn, g)
    data = from_arrays(wn, 1j * g.imag if symmetric and rng.random() < 0.6 else g, error=error)
    kind = "self-energy" if rng.random() < 0.25 else "green"  # which leaves the static part open
    half = interpolate_chunk(data, replace(SETTINGS, kind=kind))
    evidence, found = half.evidence, half.interpolation
    exact = np.array([-models[row](z) for row in half.rows])
    task = task_of(evidence, found, SETTINGS.eta)
    members, means, scatters = fit_members(task, "auto"), {}, {}
    for name, member in members.items():
        mean, values = member.functions.blended(z), member.functions.values(z)
        squares = np.square((values - mean[:, None]).view(float))
        scatter = (member.functions.forms["share"][..., None] * squares).sum(axis=1).view(complex)
        means[name], scatters[name] = (mean - exact).astype("c8"), scatter.astype("c8")
        bare = Functions(member.functions.forms, member.functions.terms[:0])
        members[name] = replace(member, functions=bare, scatter=member.scatter.astype("c8"))
    curves = evaluate(evidence, found.interpolant, fit_blend(evidence, found, SETTINGS), SETTINGS)
    band = np.stack([curves.lower, curves.upper], axis=1) - exact.imag[:, None] / np.pi
    names = [drawn[row].__name__ for row in half.rows]
    return Batch(names, levels[half.rows], task, members, exact, means, scatters, band.astype("f4"))
