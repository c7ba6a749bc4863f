"""Compiles the CUDA kernels with NVRTC, which needs no GPU, no driver and no CuPy.

CuPy's own compiler would add options of its own and a cache in the home folder. This way the code
that runs is the code that `nevbatch doctor --compile-cuda` and the tests inspect.
"""

import ctypes
import re
from collections.abc import Sequence
from ctypes import byref, c_char_p, c_int, c_size_t, c_void_p
from dataclasses import dataclass
from functools import cache

from ..library import shipped_file
from .unusable import INSTALL, Unusable

BLOCK = 128
"""Threads in a block."""

OPTIONS = ("--std=c++17", "--fmad=false", f"-DNEV_BLOCK={BLOCK}", "--ptxas-options=-v")
"""Without --fmad=false, products are fused into sums and double-double loses its low half."""

_OLDEST = 70
_SOURCE = "cuda.cu"
_HEADERS = (
    "batch.h",
    "abcd.h",
    "double_double.h",
    "portability.h",
    "blend.h",
    "functions.h",
    "bounds.h",
    "chosen.h",
)


@dataclass(frozen=True)
class Compiled:
    """The kernels for one architecture. `registers` is the most that a thread of any uses."""

    ptx: bytes
    cubin: bytes
    registers: int
    spilled_bytes: int


@cache
def _library() -> ctypes.CDLL:
    try:
        from cuda.pathfinder import load_nvidia_dynamic_lib

        return ctypes.CDLL(load_nvidia_dynamic_lib("nvrtc").abs_path)
    except (ImportError, OSError, RuntimeError):
        raise Unusable(
            f"NVRTC, the CUDA compiler, was not found. {INSTALL} "
            'To compile only, `pip install ".[nvrtc]"` is enough.'
        ) from None


def version() -> str:
    major, minor = c_int(), c_int()
    _call("nvrtcVersion", byref(major), byref(minor))
    return f"{major.value}.{minor.value}"


def architectures() -> list[int]:
    """The compute capabilities from 70 up that this NVRTC compiles for, rising."""
    count = c_int()
    _call("nvrtcGetNumSupportedArchs", byref(count))
    supported = (c_int * count.value)()
    _call("nvrtcGetSupportedArchs", supported)
    return sorted(architecture for architecture in supported if architecture >= _OLDEST)


def image_for(capability: int) -> bytes:
    """What the driver loads on a GPU: a cubin, or PTX if the GPU is unknown to this NVRTC."""
    usable = [architecture for architecture in architectures() if architecture <= capability]
    if not usable:
        remedy = "Install the extra cuda12 in place of cuda13."
        raise Unusable(
            f"The GPU is sm_{capability}, and with NVRTC {version()} the kernels need "
            f"sm_{architectures()[0]} or newer. "
            + (remedy if capability >= _OLDEST else "Use a newer GPU.")
        )
    compiled = compile_kernels(usable[-1])
    return compiled.cubin if usable[-1] == capability else compiled.ptx


@cache
def compile_kernels(architecture: int, options: tuple[str, ...] = OPTIONS) -> Compiled:
    """The shipped source, compiled for sm_`architecture`."""
    program = c_void_p()
    source, *headers = (shipped_file(name).read_bytes() for name in (_SOURCE, *_HEADERS))
    names = _strings([name.encode() for name in _HEADERS])
    described = (source, _SOURCE.encode(), len(headers), _strings(headers), names)
    _call("nvrtcCreateProgram", byref(program), *described)
    try:
        # From 12.9 on NVRTC has a cache, and a hit leaves no log to read the spills from.
        fresh = ["--no-cache"] if tuple(map(int, version().split("."))) >= (12, 9) else []
        flags = [flag.encode() for flag in (*options, *fresh, f"-arch=sm_{architecture}")]
        failed = _library().nvrtcCompileProgram(program, len(flags), _strings(flags))
        log = _fetch(program, "ProgramLog").rstrip(b"\0").decode(errors="replace")
        if failed:
            raise Unusable(
                f"NVRTC {version()} could not compile the kernels for sm_{architecture}. "
                f"Try another version of it, and report this log:\n{log}"
            )
        return Compiled(
            ptx=_fetch(program, "PTX"),
            cubin=_fetch(program, "CUBIN"),
            registers=max(map(int, re.findall(r"Used (\d+) registers", log)), default=0),
            spilled_bytes=sum(map(int, re.findall(r"(\d+) bytes spill stores", log))),
        )
    finally:
        _call("nvrtcDestroyProgram", byref(program))


def _fetch(program: c_void_p, what: str) -> bytes:
    size = c_size_t()
    _call(f"nvrtcGet{what}Size", program, byref(size))
    buffer = ctypes.create_string_buffer(size.value)
    _call(f"nvrtcGet{what}", program, buffer)
    return buffer.raw


def _strings(values: Sequence[bytes]) -> ctypes.Array:
    return (c_char_p * len(values))(*values)


def _call(name: str, *arguments: object) -> None:
    if status := getattr(_library(), name)(*arguments):
        raise Unusable(f"NVRTC failed in {name} with status {status}. {INSTALL}")
