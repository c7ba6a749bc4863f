"""The CPU kernel."""

import ctypes

import numpy as np

from ..._records.arrays import Array
from ..interpolant import Interpolant
from ..library import entry
from . import batch
from .record import Disks

_TILE = 64  # points in work at once; see kernels/cpu.cpp
_ALIGNMENT = 64


def evaluate(interpolant: Interpolant, z: Array, instruction_set: str | None = None) -> Disks:
    """The disks at the points z (N,) of the upper half-plane."""
    shape = (len(interpolant.plans), len(z))
    inputs = batch.inputs(interpolant, z)
    *fields, scratch = _allocate(
        *(shape[0] * shape[1] * dtype.itemsize for dtype in batch.OUTPUTS),
        batch.SCRATCH_BYTES * _TILE * len(interpolant.nodes),
    )
    arguments = batch.pack(interpolant, z, (a.ctypes.data for a in (*inputs, *fields, scratch)))
    entry("disks", instruction_set)(ctypes.c_void_p(arguments.ctypes.data))
    return Disks(*(f.view(t).reshape(shape) for f, t in zip(fields, batch.OUTPUTS, strict=True)))


def _allocate(*sizes: int) -> list[Array]:
    """Aligned byte arrays cut from one block.

    One block gets huge pages and is reused by the next chunk. Separate ones are mapped afresh,
    and their page faults cost as much as five Schur steps.
    """
    starts = np.cumsum([0, *(size + -size % _ALIGNMENT for size in sizes)])
    block = np.empty(starts[-1] + _ALIGNMENT, np.uint8)
    starts += -block.ctypes.data % _ALIGNMENT
    return [block[start : start + size] for start, size in zip(starts[:-1], sizes, strict=True)]
