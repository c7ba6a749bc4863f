"""Chooses the device that the grid is evaluated on."""

import logging
from functools import cache

from .disks.gpus import visible_gpus
from .disks.unusable import INSTALL, Absent, Unusable
from .evaluation.self_check import check_gpu

_UNFITTED = ("hardy", "none")  # most of their work is on the grid, however small that is
_FEWEST_POINTS = 4000  # from which the grid costs about as much as the fits
_FEWEST_VALUES = 1_000_000  # points of all spectra: what a core does while the GPU is started


def resolve_device(name: str, smoothing: str, n_points: int = 0, n_spectra: int = 0) -> str:
    """The device, "cpu" or "cuda", for the `device` setting.

    "auto" looks for a GPU only if the work on the grid repays it. A GPU that computes wrong
    numbers is refused even then.
    """
    large = n_points >= _FEWEST_POINTS and n_points * n_spectra >= _FEWEST_VALUES
    if name == "cpu" or (name == "auto" and not large and smoothing not in _UNFITTED):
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
        check_gpu()
    except MemoryError as error:
        raise Unusable(f"The GPU is full ({error}). Free it, or choose another.") from None
    except RuntimeError as error:  # the base of CuPy's and JAX's errors
        raise Unusable(
            f"The GPU did not run the kernels ({error}). If another job holds it, choose another "
            f"with CUDA_VISIBLE_DEVICES. Otherwise CUDA may not match the driver. {INSTALL}"
        ) from None
