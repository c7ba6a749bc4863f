"""The kernel files that the build installs with the package, and the compiled CPU library."""

import ctypes
from functools import cache
from pathlib import Path
from typing import Any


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
