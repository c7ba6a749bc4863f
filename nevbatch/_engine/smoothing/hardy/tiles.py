"""Feeds spectra to JAX in blocks of one shape, on the device that holds their disks."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from ...._records.arrays import Array
from ...disks.record import Disks
from ...jax_start import cpu_device
from . import pointwise
from .compiled import compiled
from .cost import Terms, basis
from .descent import Shared, descend

# Spectra in one call, and in one vmapped tile of it. A tile takes as many steps as its slowest
# spectrum, and on a CPU it should fit the cache.
_SHAPES = {"cpu": (16, 2), "gpu": (128, 64)}
_RARE = 12  # the order from which on a block has few spectra left, and tiles are half as large


class Tiles:
    """The disks of a batch at the cost's points, scaled by 1 / `unit` (B,), and a `guess` at f.

    The sum rule exceeds the guess's weight by `excess` (B,).
    """

    def __init__(self, disks: Disks, cost: Terms, guess: Array, unit: Array, excess: Array) -> None:
        first: Any = disks.f0
        on_gpu = isinstance(first, jax.Array)
        self._device = next(iter(first.devices())) if on_gpu else cpu_device()
        self._block, self._tile = _SHAPES["gpu" if on_gpu else "cpu"]
        self._z, self._unit = cost.z, unit
        with self._on_device():
            self._stencil, self._transform, self._to_nodes, self._weights = map(
                jnp.asarray, (cost.stencil, cost.transform, cost.to_nodes, cost.grid_weights)
            )
            self._posed = [
                self._run(
                    pointwise.pose,
                    self._transform,
                    tuple(x[rows] for x in (disks.f0, disks.s, disks.p)),
                    *(x[rows] for x in (guess, unit, excess)),
                )
                for rows in _blocks(len(unit), self._block)
            ]

    def unsmoothed_distance(self) -> Array:
        """(B,) the L1 distance of the t = 0 function's rho from the guess's."""
        with self._on_device():
            found = [self._compare(spectra.rho0, expected)[1] for spectra, expected in self._posed]
            return np.concatenate(found)[: len(self._unit)] * self._unit

    def descend(self, rows: Array, start: Array, steps: int) -> tuple[Array, Array, Array]:
        """Optimise the sorted `rows` from their coefficients `start` (n, 2H).

        Returns the new ones, the (n, K) change of f at the nodes from the guess, and the L1
        distance from the guess.
        """
        blocks, places = np.divmod(rows, self._block)
        pending, tile = [], self._tile // (2 if start.shape[1] >= 2 * _RARE else 1)
        with self._on_device():
            functions = jnp.asarray(basis(self._z, start.shape[1] // 2))
            shared = Shared(functions, self._stencil, self._transform)
            for block in np.unique(blocks):
                (spectra, expected), own = self._posed[block], places[blocks == block]
                starts = np.zeros((self._block, 2, start.shape[1]))
                starts[own] = _parts(start[blocks == block])
                tiles = own[np.minimum(np.arange(self._block), len(own) - 1)].reshape(-1, tile)
                count = np.int64(-(-len(own) // tile))
                found = self._run(descend, shared, spectra, starts, tiles, count, np.int64(steps))
                pending.append((own, (found.coefficients, *self._compare(found.rho, expected))))
            c, shift, distance = (
                np.concatenate([np.asarray(parts[k])[own] for own, parts in pending])
                for k in range(3)
            )
        unit = self._unit[rows]
        return c[:, 0] + 1j * c[:, 1], shift.view(complex) * unit[:, None], distance * unit

    def _compare(self, rho: jax.Array, expected: jax.Array) -> tuple[jax.Array, jax.Array]:
        return self._run(pointwise.compare, self._to_nodes, self._weights, rho, expected)

    def _run(self, function: Any, *arguments: Any) -> Any:
        return compiled(function, arguments, self._device)(*arguments)

    @contextmanager
    def _on_device(self) -> Iterator[None]:
        with jax.enable_x64(True), jax.default_device(self._device):
            yield


def _blocks(count: int, size: int) -> Array:
    """(n, size) the numbers below `count`, with the last repeated to fill the last block."""
    return np.minimum(np.arange(count + -count % size), count - 1).reshape(-1, size)


def _parts(c: Array) -> Array:
    return np.stack([c.real, c.imag], axis=1)
