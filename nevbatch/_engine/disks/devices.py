"""Chooses the device, and evaluates the disks on it."""

import logging
from functools import cache

from ..._records.arrays import Array
from ..interpolant import Interpolant
from . import cpu, cuda
from .gpus import visible_gpus
from .record import Disks
from .self_check import check
from .unusable import INSTALL, Absent, Unusable

# The other smoothers run on the CPU, and with a GPU all in the one process that drives it.
_SMOOTHERS_THAT_GAIN = ("hardy", "none")


def resolve_device(name: str, smoothing: str) -> str:
    """The device, "cpu" or "cuda", for the `device` setting.

    "auto" looks for a GPU only if `smoothing` gains by it. A GPU that computes wrong numbers is
    refused even then.
    """
    if name == "cpu" or (name == "auto" and smoothing not in _SMOOTHERS_THAT_GAIN):
        return "cpu"
    try:
        require_gpu()
    except Unusable as reason:
        if name == "cuda":
            raise Unusable(f"Device 'cuda' cannot be used. {reason} Or use device 'cpu'.") from None
        if not isinstance(reason, Absent):
            logging.getLogger("nevbatch").warning("Running on the CPU. %s", reason)
        return "cpu"
    return "cuda"


@cache
def require_gpu() -> None:
    """Find the GPU, compile for it and check it against the CPU, once in a process."""
    visible_gpus()
    try:
        check("GPU", cuda.evaluate, "Use device 'cpu', and report what `nevbatch doctor` prints.")
    except MemoryError as error:
        raise Unusable(f"The GPU is full ({error}). Free it, or choose another.") from None
    except RuntimeError as error:  # the base of CuPy's and JAX's errors
        raise Unusable(
            f"The GPU did not run the kernels ({error}). If another job holds it, choose another "
            f"with CUDA_VISIBLE_DEVICES. Otherwise CUDA may not match the driver. {INSTALL}"
        ) from None


def evaluate(interpolant: Interpolant, z: Array, device: str) -> Disks:
    """The disks at the points z (N,), computed on a resolved device."""
    return cuda.evaluate(interpolant, z) if device == "cuda" else cpu.evaluate(interpolant, z)
