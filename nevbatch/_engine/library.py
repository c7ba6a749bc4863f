"""The kernel files that the build installs with the package, and the compiled CPU library."""

import ctypes
import struct
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray


def shipped_file(name: str) -> Path:
    """The path of `name` in the package's `_kernels` folder."""
    beside = Path(__file__).resolve().parents[1] / "_kernels" / name
    if beside.exists():
        return beside
    # Imported from a checkout: the built files are with the installed distribution.
    from importlib.metadata import distributions

    for installed in distributions(name="nevbatch"):
        if (path := Path(str(installed.locate_file(f"nevbatch/_kernels/{name}")))).exists():
            return path
    raise ImportError(f"nevbatch's kernel file {name} is missing. Run `pip install .` to build it.")


@cache
def _library() -> ctypes.CDLL:
    return ctypes.CDLL(str(shipped_file("libnevbatch.so")))


def instruction_sets() -> tuple[str, ...]:
    """The builds that this processor can run, fastest last. They all give the same bits."""
    levels = (("portable",), ("scalar", "avx2"), ("avx512",))
    return sum(levels[: _library().nev_cpu_level() + 1], ())


def entry(kernel: str, instruction_set: str | None = None) -> Any:
    """A kernel's function, by default in its fastest build. ctypes releases the GIL for it."""
    return getattr(_library(), f"nev_{kernel}_{instruction_set or instruction_sets()[-1]}")


def call(kernel: str, *fields: int | float | NDArray[Any]) -> None:
    """Run a kernel on the struct of these `fields`, each of eight bytes.

    An array stands for the address of its items in C order. It must have the kernel's type, and be
    contiguous if the kernel writes to it.
    """
    held = [np.ascontiguousarray(x) if isinstance(x, np.ndarray) else x for x in fields]
    words = [x.ctypes.data if isinstance(x, np.ndarray) else x for x in held]
    entry(kernel)(struct.pack("".join("d" if isinstance(x, float) else "q" for x in words), *words))
