"""The results on a grid, by the CUDA kernels. The disks never leave the GPU."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ..._records.arrays import Array, take
from ..disks import batch
from ..disks.cuda_launch import launch, run, synchronize, upload
from .arguments import OUTPUTS, STRANDS, Continuation, Curves, blank_curves, blocks, inputs, pack

_BYTES = batch.OUTPUT_BYTES + sum(dtype.itemsize for dtype in OUTPUTS) + 8  # a spectrum and point


def evaluate(
    continuation: Continuation, z: Array, quadrature: Array, out: Mapping[str, Array] | None = None
) -> Curves:
    """As `cpu.evaluate`, in blocks that take a third of the free memory, and scratch a quarter."""
    import cupy

    free, _ = cupy.cuda.runtime.memGetInfo()
    size = len(continuation.frames)
    curves, rows = blank_curves(size, len(z), out), max(free // (3 * _BYTES * STRANDS), 1)
    with cupy.cuda.using_allocator(None):
        for start in range(0, size, rows):
            some = slice(start, start + rows)
            _fill(take(curves, some), take(continuation, some), z, quadrature, free)
    return curves


def _fill(curves: Curves, continuation: Continuation, z: Array, weights: Array, free: int) -> None:
    import cupy

    shared = [upload(array) for array in inputs(continuation)]
    strands = cupy.asarray(curves.strands)
    for block in blocks(len(z), free // (3 * _BYTES * len(curves.rho))):
        grid = np.asarray(z[block], complex), np.asarray(weights[block], float)
        targets = [array[:, block] for array in curves.on_grid]
        _fill_block(targets, continuation, grid, [*shared, strands], free // 4)
    curves.strands[:] = strands.get()


def _fill_block(
    targets: list[Array],
    continuation: Continuation,
    grid: tuple[Array, Array],
    on_device: list[Any],
    scratch_bytes: int,
) -> None:
    import cupy

    (size, count), (*shared, strands) = targets[0].shape, on_device
    f0, _, _, centre, radius = launch(continuation.interpolant, grid[0], scratch_bytes)
    outputs = [cupy.empty((size, count), dtype) for dtype in (*OUTPUTS, float)]
    arrays = [*map(upload, grid), *shared, f0, centre, radius, *outputs, strands]
    packed = pack(continuation, count, count, (array.data.ptr for array in arrays))
    run("nev_blend", packed, size, 0, count)
    run("nev_integrate", packed, size, 0, STRANDS)
    synchronize()
    for target, output in zip(targets, outputs, strict=False):
        if target.flags.c_contiguous:
            output.get(out=target)
        else:
            target[:] = output.get()
