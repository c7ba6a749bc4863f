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

    blaschke, disks = _kernels(int(cupy.cuda.Device().id))
    n_spectra, n_nodes = len(interpolant.plans), len(interpolant.nodes)
    blocks = min(scratch_bytes, _MAX_SCRATCH) // (batch.SCRATCH_BYTES * n_nodes * nvrtc.BLOCK)
    slab = max(1, min(len(z), max(1, blocks) * nvrtc.BLOCK))
    # No pool: memory that CuPy kept after use would be lost to JAX.
    with cupy.cuda.using_allocator(None):
        inputs = [cupy.asarray(a.reshape(-1).view(np.uint8)) for a in batch.inputs(interpolant, z)]
        outputs = [cupy.empty((n_spectra, len(z)), dtype) for dtype in batch.OUTPUTS]
        scratch = cupy.empty(batch.SCRATCH_BYTES * n_nodes * slab, np.uint8)
    packed = batch.pack(interpolant, z, (a.data.ptr for a in (*inputs, *outputs, scratch)))
    for start in range(0, len(z), slab):
        count = min(slab, len(z) - start)
        for kernel, rows in ((blaschke, n_nodes), (disks, n_spectra)):
            grid = (-(-count // nvrtc.BLOCK), max(1, min(rows, MAX_GRID_Y)))
            kernel(grid, (nvrtc.BLOCK,), (packed, np.int64(start), np.int64(count)))
    # The inputs are freed on return, and a fault should surface here rather than in JAX.
    cupy.cuda.get_current_stream().synchronize()
    return outputs


@cache
def _kernels(device: int) -> tuple[Any, Any]:
    import cupy

    module = cupy.cuda.Module()
    module.load(nvrtc.image_for(int(cupy.cuda.Device(device).compute_capability)))
    return module.get_function("nev_blaschke"), module.get_function("nev_disks")
