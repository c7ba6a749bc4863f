"""Which GPUs this process can see. CUDA itself applies CUDA_VISIBLE_DEVICES."""

import ctypes
import os
from dataclasses import dataclass
from importlib.util import find_spec

from .unusable import INSTALL, Absent, Unusable

_ELSEWHERE = "Run on a node with an NVIDIA GPU (under Slurm, ask for one with --gres=gpu:1)."


@dataclass(frozen=True)
class Gpu:
    name: str
    capability: int  # 80 for sm_80
    memory: int  # bytes


def visible_gpus() -> list[Gpu]:
    """At least one GPU, or `Unusable`. CuPy is slow to import, so that comes last."""
    if find_spec("cupy") is None:
        raise Absent(f"CuPy is not installed. {INSTALL}")
    if not _has_driver():
        raise Absent(f"This machine has no NVIDIA driver. {_ELSEWHERE}")
    try:
        import cupy
    except ImportError as error:
        raise Unusable(f"CuPy cannot be imported. {INSTALL} It said: {error}") from None
    try:
        count = cupy.cuda.runtime.getDeviceCount()
        found = [cupy.cuda.runtime.getDeviceProperties(number) for number in range(count)]
    except RuntimeError as error:
        if "cudaErrorNoDevice" not in str(error):
            raise Unusable(f"CUDA does not start ({error}). {INSTALL}") from None
        found = []
    if not found:
        mask = os.environ.get("CUDA_VISIBLE_DEVICES")
        cause = "" if mask is None else f" with CUDA_VISIBLE_DEVICES={mask!r}"
        raise Absent(f"CUDA sees no GPU{cause}. {_ELSEWHERE}")
    return [
        Gpu(p["name"].decode(), 10 * p["major"] + p["minor"], p["totalGlobalMem"]) for p in found
    ]


def _has_driver() -> bool:
    try:
        ctypes.CDLL("libcuda.so.1")
    except OSError:
        return False
    return True
