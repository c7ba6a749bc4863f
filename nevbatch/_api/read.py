"""`nevbatch.read`: open any input file for `solve`."""

import os
import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import fields
from numbers import Integral, Real
from pathlib import Path
from typing import Any

import numpy as np

from .._io.options import ReadOptions
from .._io.source import Source
from .._io.subset import NAMED_AXES
from .._records.errors import InputError

_OPTIONS = {field.name: field for field in fields(ReadOptions)}
_FLAG = re.compile(
    r"(?<![\w/.-])--([a-z][a-z-]*)(?: (self-energy|green|boson|fermion|tau|legendre)\b)?"
)


def read(path: str | os.PathLike[str], **options: Any) -> Source:
    """Open a file of any format that `nevbatch run` reads, to pass to `solve` in place of `wn, g`.

    Args:
        path: the file.
        **options: the reading flags of `nevbatch run`, with underscores for hyphens: `dataset`,
            `kind`, `beta`, `matrix`, `statistics`, `domain`, `bins`, `grid` and so on. An array is
            named as on the command line, "FILE", "FILE:DATASET" or "DATASET", or is a number.
            `spin`, `k` and `orbital` take a label, an index, a slice or a list; `select` takes a
            dict of those by axis name.

    Returns:
        The input, with its `axes`, `shape`, `kind`, `statistics`, `unit` and the `notes` on how it
        was read. Its `wn`, `g` and `error` are the data on Matsubara frequencies, which stay in
        the file until they are asked for.

    Raises:
        InputError: the file cannot be read, or needs an option.

    Example:
        >>> data = read("run.hdf5", kind="self-energy", spin=0)  # doctest: +SKIP
        >>> solve(data, np.linspace(-8, 8, 801), eta=0.02).rho.shape  # doctest: +SKIP
        (3, 1, 801)
    """
    from .._io.readers import open_input

    if not isinstance(path, str | os.PathLike):
        raise InputError(f"path is a {type(path).__name__}; give the name of a file.")
    if unknown := [name for name in options if name not in _OPTIONS]:
        raise InputError(f"read has no option {unknown[0]}. It takes {', '.join(_OPTIONS)}.")
    given = {name: _option(name, value) for name, value in options.items() if value is not None}
    with in_python_terms():
        return open_input(Path(path), ReadOptions(**given))


@contextmanager
def in_python_terms() -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(with_keywords(str(error))) from None


def with_keywords(message: str) -> str:
    """A reader's message, with its flags spelled as keywords."""

    def keyword(match: re.Match[str]) -> str:
        name = match[1].replace("-", "_")
        if name not in _OPTIONS:
            return match[0]
        if _OPTIONS[name].default is False:
            return f"{name}=True"
        return f"{name}={match[2]!r}" if match[2] else f"{name}="

    return _FLAG.sub(keyword, message).replace("=.", "=...")


def _option(name: str, value: Any) -> Any:
    if name == "select":
        if isinstance(value, Mapping):
            return tuple(f"{axis}={_which(which)}" for axis, which in value.items())
        return tuple(map(str, value if isinstance(value, list | tuple) else [value]))
    if name in (*NAMED_AXES, "axes", "columns"):
        return _which(value)
    if _OPTIONS[name].default is False:
        expected, valid, convert = "True or False", isinstance(value, bool | np.bool_), bool
        return convert(value) if valid else _refuse(name, value, expected)
    if name == "beta":
        return float(value) if isinstance(value, Real) else _refuse(name, value, "a number")
    if name == "frequency_axis":
        return int(value) if isinstance(value, Integral) else _refuse(name, value, "an integer")
    if not isinstance(value, str | os.PathLike | Real):
        _refuse(name, value, "a name or a number; arrays in memory go to solve")
    return Path(str(value)) if name in ("grid", "green_input") else str(value)


def _refuse(name: str, value: Any, expected: str) -> None:
    raise InputError(f"{name} is a {type(value).__name__}; it must be {expected}.")


def _which(value: Any) -> str:
    if isinstance(value, slice):
        return ":".join("" if n is None else str(n) for n in (value.start, value.stop, value.step))
    return ",".join(map(_which, value)) if np.ndim(value) else str(value)
