"""Gives CuPy's arrays to JAX without leaving the GPU."""

import logging
from functools import cache
from typing import Any

from ..jax_start import devices
from .unusable import INSTALL


@cache
def jax_has_gpu() -> bool:
    try:
        devices("cuda")
    except RuntimeError as error:
        logging.getLogger("nevbatch").warning(
            "JAX has no GPU, so the disks are copied back and smoothed on the CPU. %s JAX said: %s",
            INSTALL,
            error,
        )
        return False
    return True


def hand_over(arrays: list[Any]) -> list[Any]:
    """JAX arrays that share the memory of these CuPy arrays, or NumPy copies if JAX has no GPU."""
    if not jax_has_gpu():
        return [array.get() for array in arrays]
    import jax

    with jax.enable_x64(True):  # or else the import silently rounds to float32
        return [jax.dlpack.from_dlpack(array) for array in arrays]
