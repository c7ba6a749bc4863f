"""Keeps compiled code between runs.

JAX's own persistent cache is a process-wide setting, and writes its entries in place, where a
killed array task leaves a broken one for good. Here an entry appears by a rename, one that does
not load is made again, and a folder that cannot be written only costs the compilation.
"""

import hashlib
import os
import pickle
import platform
import tempfile
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import jax
import jaxlib
import numpy as np
from jax.experimental import serialize_executable

_loaded: dict[tuple, Callable[..., Any]] = {}


def compiled(function: Any, arguments: tuple, device: Any) -> Callable[..., Any]:
    """The jitted `function` of this folder, compiled for the shapes of `arguments`."""
    if device.platform != "cpu":
        return function
    key = (function.__name__, *(leaf.shape for leaf in jax.tree.leaves(arguments)))
    if key not in _loaded:
        name = hashlib.sha256(f"{_build()} {key}".encode()).hexdigest()[:32]
        _loaded[key] = _read(name, device) or _write(name, _compile(function.lower(*arguments)))
    return _loaded[key]


def _compile(lowered: Any) -> Any:
    try:  # XLA's older code generator takes half the time, for code that is no slower
        return lowered.compile({"xla_cpu_use_fusion_emitters": False})
    except jax.errors.JaxRuntimeError:  # a release without that option
        return lowered.compile()


def _folder() -> Path:
    if chosen := os.environ.get("NEVBATCH_CACHE"):
        return Path(chosen)
    return Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "nevbatch"


@cache
def _build() -> str:
    """All that the machine code depends on. The nodes of a cluster share a home, not a CPU."""
    processor = [platform.machine(), platform.processor()]
    with suppress(OSError):
        lines = Path("/proc/cpuinfo").read_text().partition("\n\n")[0].splitlines()
        processor += [x for x in lines if x.startswith(("flags", "Features", "model name"))]
    source = [Path(__file__).with_name(name).read_text() for name in ("descent.py", "pointwise.py")]
    versions = (platform.python_version(), jax.__version__, jaxlib.__version__)
    return f"{processor} {versions} {os.environ.get('XLA_FLAGS')} {source}"


def _read(name: str, device: Any) -> Callable[..., Any] | None:
    try:
        stored = (_folder() / name).read_bytes()
        if hashlib.sha256(stored[32:]).digest() != stored[:32]:
            return None
        jax.jit(jax.numpy.linalg.cholesky).lower(np.eye(2))  # has JAX register its LAPACK
        code, inputs, outputs = pickle.loads(stored[32:])
        return serialize_executable.deserialize_and_load(
            code, inputs, outputs, backend="cpu", execution_devices=[device]
        )
    except Exception:  # whatever is wrong with an entry, compiling afresh mends it
        return None


def _write(name: str, executable: Any) -> Callable[..., Any]:
    with suppress(Exception):
        payload, folder = pickle.dumps(serialize_executable.serialize(executable)), _folder()
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=folder) as private:
            (draft := Path(private, name)).write_bytes(hashlib.sha256(payload).digest() + payload)
            draft.replace(folder / name)
    return executable
