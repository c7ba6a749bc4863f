"""The arguments that the CPU and CUDA kernels take: `kernels/batch.h`, seen from Python."""

from collections.abc import Iterable

import numpy as np

from ..._records.arrays import Array
from ..interpolant import LEVEL, PLAN, STEP, Interpolant

OUTPUTS = (np.dtype(complex),) * 4 + (np.dtype(float),)
"""The types of the fields of `Disks`."""

OUTPUT_BYTES = sum(dtype.itemsize for dtype in OUTPUTS)  # for each spectrum and point
SCRATCH_BYTES = 32  # for each node and each point in work

_ALL_FUNCTIONS = -1
_BATCH = np.dtype([("sizes", np.int64, 6), ("addresses", np.uintp, 12)])


def inputs(interpolant: Interpolant, z: Array) -> list[Array]:
    """The arrays that the kernels read, in their order and layout."""
    return [
        np.ascontiguousarray(z, complex),
        np.ascontiguousarray(interpolant.nodes, float),
        np.ascontiguousarray(interpolant.plans, PLAN),
        np.ascontiguousarray(interpolant.levels, LEVEL),
        np.ascontiguousarray(interpolant.steps, STEP),
        np.ascontiguousarray(() if interpolant.series is None else interpolant.series, complex),
    ]


def pack(interpolant: Interpolant, z: Array, addresses: Iterable[int]) -> Array:
    """The struct, as an array of one. `addresses` are the inputs', outputs' and the scratch's."""
    n_spectra, max_steps = interpolant.steps.shape
    sizes = (n_spectra, len(z), len(interpolant.nodes), interpolant.levels.shape[1], max_steps)
    n_series = _ALL_FUNCTIONS if interpolant.series is None else interpolant.series.shape[1]
    return np.array([((*sizes, n_series), tuple(addresses))], _BATCH)
