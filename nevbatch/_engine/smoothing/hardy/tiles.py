"""Feeds spectra to the optimiser in tiles of one shape, on the device that holds their disks."""

from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from ...._records.arrays import Array
from ...disks.record import Disks
from .compiled import compiled
from .cost import Terms, basis
from .descent import Shared, Spectrum, descend

_CPU_TILE = 2  # a tile takes as many steps as its slowest spectrum, and should fit the cache
_GPU_TILE = 64


class Tiles:
    """The disks of a batch on the line, scaled by 1 / `unit` (B, 1), with the cost's targets."""

    def __init__(self, disks: Disks, cost: Terms, target: Array, guess: Array, unit: Array) -> None:
        first: Any = disks.f0
        on_gpu = isinstance(first, jax.Array)
        self._device = next(iter(first.devices())) if on_gpu else jax.devices("cpu")[0]
        self._size, self._cost, self._unit = _GPU_TILE if on_gpu else _CPU_TILE, cost, unit
        with jax.enable_x64(True):
            f0, s, p = (x[:, cost.columns] for x in (disks.f0, disks.s, disks.p))
            self._spectra: tuple[Any, ...] = (
                f0 / unit,
                s / unit,
                p,
                target / unit,
                guess[:, cost.columns] / unit,
            )

    def descend(self, rows: Array, start: Array, steps: int) -> tuple[Array, Array]:
        """Optimise from the coefficients `start` (rows, 2H): the new ones, and rho."""
        cost, count = self._cost, len(rows)
        parts = np.stack([start.real, start.imag], axis=1)
        filled = np.minimum(np.arange(count + -count % self._size), count - 1)
        with jax.enable_x64(True), jax.default_device(self._device):
            functions = basis(cost.z, start.shape[1] // 2)
            shared = Shared(*map(jnp.asarray, (functions, cost.stencil, cost.transform)))
            outcomes: list[Any] = []
            for tile in filled.reshape(-1, self._size):
                spectra = Spectrum(*(x[rows[tile]] for x in self._spectra))
                arguments = (shared, spectra, parts[tile], np.int64(steps))
                if not outcomes:
                    run = compiled(descend, arguments, self._device)
                outcomes.append(run(*arguments))
            found, rho = (np.concatenate(x)[:count] for x in zip(*outcomes, strict=True))
        return found[:, 0] + 1j * found[:, 1], rho * self._unit[rows]
