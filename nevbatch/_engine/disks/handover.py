"""Gives CuPy's arrays to JAX without leaving the GPU."""

import logging
import os
from functools import cache
from typing import Any

from .unusable import INSTALL

_PREALLOCATE = "XLA_PYTHON_CLIENT_PREALLOCATE"


@cache
def jax_has_gpu() -> bool:
    """Starts JAX, such that it takes GPU memory as it needs it and not three quarters at once.

    A JAX that is already running, and the user's own choice of preallocation, are left alone.
    """
    import jax

    chosen = _PREALLOCATE in os.environ
    os.environ.setdefault(_PREALLOCATE, "false")
    try:
        jax.devices("cuda")
    except RuntimeError as error:
        logging.getLogger("nevbatch").warning(
            "JAX has no GPU, so the disks are copied back and smoothed on the CPU. %s JAX said: %s",
            INSTALL,
            error,
        )
        return False
    finally:
        if not chosen:
            del os.environ[_PREALLOCATE]
    return True


def hand_over(arrays: list[Any]) -> list[Any]:
    """JAX arrays that share the memory of these CuPy arrays, or NumPy copies if JAX has no GPU."""
    if not jax_has_gpu():
        return [array.get() for array in arrays]
    import jax

    with jax.enable_x64(True):  # or else the import silently rounds to float32
        return [jax.dlpack.from_dlpack(array) for array in arrays]
