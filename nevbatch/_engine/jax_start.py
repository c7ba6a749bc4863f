"""Starting JAX. Asked for any device, it starts every back end that is installed."""

import logging
import os
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, suppress
from functools import cache
from typing import Any


def devices(platform: str) -> list[Any]:
    """Starts JAX, such that it takes GPU memory as it needs it and not three quarters at once.

    A JAX that is already running, and the user's own choice of preallocation, are left alone.
    """
    import jax

    preallocate = os.environ.get("XLA_PYTHON_CLIENT_PREALLOCATE", "false")
    with _environment(XLA_PYTHON_CLIENT_PREALLOCATE=preallocate), _without_tracebacks():
        return jax.devices(platform)


@cache
def cpu_device() -> Any:
    """The CPU, also where a plugin cannot open its GPU."""
    import jax

    with suppress(RuntimeError):
        return devices("cpu")[0]
    chosen = jax.config.jax_platforms  # type: ignore[attr-defined]
    jax.config.update("jax_platforms", "cpu")
    try:
        return devices("cpu")[0]
    finally:
        jax.config.update("jax_platforms", chosen)


def cpu_only(threads: int) -> AbstractContextManager[None]:
    """A JAX that is first imported in this block never touches a GPU, then or later.

    So it is for commands, whose process is their own, and not for calls from Python.
    """
    return _environment(JAX_PLATFORMS="cpu", PJRT_NPROC=str(threads))


@contextmanager
def _environment(**variables: str) -> Iterator[None]:
    before = {name: os.environ[name] for name in variables if name in os.environ}
    os.environ.update(variables)
    try:
        yield
    finally:
        for name in variables:
            del os.environ[name]
        os.environ.update(before)


@contextmanager
def _without_tracebacks() -> Iterator[None]:
    """JAX logs one for each plugin that finds no device, whichever platforms are wanted."""

    def is_serious(record: logging.LogRecord) -> bool:
        return record.exc_info is None and "Falling back to cpu" not in record.getMessage()

    logger = logging.getLogger("jax._src.xla_bridge")
    logger.addFilter(is_serious)
    try:
        yield
    finally:
        logger.removeFilter(is_serious)
