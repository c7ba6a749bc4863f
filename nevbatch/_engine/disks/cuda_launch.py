"""Launches the kernels of `kernels/cuda.cu` through CuPy, on its current device and stream."""

from functools import cache
from typing import Any

import numpy as np

from ..._records.arrays import Array
from ..interpolant import Interpolant
from . import batch, nvrtc

MAX_GRID_Y = 65_535  # CUDA's limit; the kernels stride past it
_MAX_SCRATCH = 1 << 28  # bytes. This also keeps the grid's x far below its limit.


def launch(interpolant: Interpolant, z: Array, scratch_bytes: int) -> list[Any]:
    """The five fields of the disks as finished CuPy arrays.

    The points are taken in slabs whose Blaschke factors fit in `scratch_bytes`.
    """
    import cupy

    n_spectra, n_nodes = len(interpolant.plans), len(interpolant.nodes)
    blocks = min(scratch_bytes, _MAX_SCRATCH) // (batch.SCRATCH_BYTES * n_nodes * nvrtc.BLOCK)
    slab = max(1, min(len(z), max(1, blocks) * nvrtc.BLOCK))
    # No pool: memory that CuPy kept after use would be lost to JAX.
    with cupy.cuda.using_allocator(None):
        inputs = [upload(a) for a in batch.inputs(interpolant, z)]
        outputs = [cupy.empty((n_spectra, len(z)), dtype) for dtype in batch.OUTPUTS]
        scratch = cupy.empty(batch.SCRATCH_BYTES * n_nodes * slab, np.uint8)
    packed = batch.pack(interpolant, z, (a.data.ptr for a in (*inputs, *outputs, scratch)))
    for start in range(0, len(z), slab):
        count = min(slab, len(z) - start)
        run("nev_blaschke", packed, n_nodes, start, count)
        kernel = "nev_disks" if interpolant.series is None else "nev_bounds"
        run(kernel, packed, n_spectra, start, count)
    synchronize()
    return outputs


def upload(array: Array) -> Any:
    """The bytes of `array` on the device: not every CuPy has structured types."""
    import cupy

    return cupy.asarray(np.ascontiguousarray(array).reshape(-1).view(np.uint8))


def run(kernel: str, packed: Array, rows: int, start: int, count: int) -> None:
    """Launch one thread for each of `count` points, and stride over `rows` along y."""
    import cupy

    grid = (-(-count // nvrtc.BLOCK), max(1, min(rows, MAX_GRID_Y)))
    function = _kernels(int(cupy.cuda.Device().id)).get_function(kernel)
    function(grid, (nvrtc.BLOCK,), (packed, np.int64(start), np.int64(count)))


def synchronize() -> None:
    """Wait for the kernels, so that their inputs may be freed and a fault surfaces here."""
    import cupy

    cupy.cuda.get_current_stream().synchronize()


@cache
def _kernels(device: int) -> Any:
    import cupy

    module = cupy.cuda.Module()
    module.load(nvrtc.image_for(int(cupy.cuda.Device(device).compute_capability)))
    return module
