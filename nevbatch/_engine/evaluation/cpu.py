"""The results on a grid, by the CPU kernels."""

import ctypes
from collections.abc import Mapping

import numpy as np

from ..._records.arrays import Array
from ..disks import cpu
from ..disks.record import Disks
from ..library import entry
from .arguments import Continuation, Curves, blank_curves, blocks, inputs, pack

_IN_WORK = 1 << 16  # disks at once, which then stay in the cache


def evaluate(
    continuation: Continuation,
    z: Array,
    quadrature: Array,
    instruction_set: str | None = None,
    out: Mapping[str, Array] | None = None,
) -> Curves:
    """The results at the points z (N,), with their integrals by the weights `quadrature` (N,)."""
    size = len(continuation.frames)
    curves = blank_curves(size, len(z), out)
    for block in blocks(len(z), _IN_WORK // max(size, 1)):
        disks = cpu.evaluate(continuation.interpolant, z[block], instruction_set)
        _blend(continuation, disks, z[block], quadrature[block], curves, block, instruction_set)
    return curves


def _blend(
    continuation: Continuation,
    disks: Disks,
    z: Array,
    quadrature: Array,
    curves: Curves,
    block: slice,
    instruction_set: str | None,
) -> None:
    arrays = [
        np.ascontiguousarray(z, complex),
        np.ascontiguousarray(quadrature, float),
        *inputs(continuation),
        *(disks.f0, disks.centre, disks.radius),
        *(array[:, block] for array in curves.on_grid),
        np.empty(disks.radius.shape),
        curves.strands,
    ]
    packed = pack(continuation, len(z), curves.rho.shape[1], (a.ctypes.data for a in arrays))
    entry("blend", instruction_set)(ctypes.c_void_p(packed.ctypes.data))
