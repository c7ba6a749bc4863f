"""The disks on a GPU."""

import numpy as np

from ..._records.arrays import Array, take
from ..interpolant import Interpolant
from . import batch
from .cuda_launch import launch
from .handover import hand_over
from .record import Disks


def evaluate(interpolant: Interpolant, z: Array) -> Disks:
    """The disks at the points z (N,), as JAX arrays on the GPU if JAX has one.

    They may take half of the free memory, and the scratch a quarter. A batch that needs more is
    computed in pieces and gathered on the host.
    """
    import cupy

    free, _ = cupy.cuda.runtime.memGetInfo()
    n_spectra = len(interpolant.plans)
    row_bytes = batch.OUTPUT_BYTES * len(z) + interpolant.steps[:1].nbytes
    rows = max(1, free // 2 // max(row_bytes, 1))
    if n_spectra <= rows:
        return Disks(*hand_over(launch(interpolant, z, free // 4)))
    pieces = [
        [array.get() for array in launch(take(interpolant, slice(k, k + rows)), z, free // 4)]
        for k in range(0, n_spectra, rows)
    ]
    return Disks(*map(np.concatenate, zip(*pieces, strict=True)))
