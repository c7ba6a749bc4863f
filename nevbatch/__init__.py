"""Batch Nevanlinna analytic continuation. The names in `__all__` are the public interface."""

import importlib as _importlib
import typing as _typing

from ._records.errors import InputError
from ._records.status import Status
from ._version import __version__

if _typing.TYPE_CHECKING:
    from ._api.explain import explain
    from ._api.load import load
    from ._api.plot import plot
    from ._api.read import read
    from ._api.solve import solve
    from ._records.result import Result

__all__ = [
    "InputError",
    "Result",
    "Status",
    "__version__",
    "explain",
    "load",
    "plot",
    "read",
    "solve",
]


def __getattr__(name: str) -> _typing.Any:
    """The names that need NumPy load on first use, which halves the time of `nevbatch --help`."""
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    module = "._records.result" if name == "Result" else f"._api.{name}"
    globals()[name] = getattr(_importlib.import_module(module, __name__), name)
    return globals()[name]


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
