"""The parameter and moment files of Nevanlinna.jl's command line."""

import difflib
import re
import sys
import tomllib
from collections.abc import Iterator
from dataclasses import MISSING, dataclass, fields
from pathlib import Path
from typing import Any

from ..._records.arrays import Array
from ..._records.errors import InputError
from ..tables.rows import read_numbers
from ..tables.text import read_text

_JULIA_SYMBOL = re.compile(r"^([ \t]*+mesh[ \t]*+=[ \t]*+)[\"']?:(\w++)[\"']?", re.M)
_MESHES = ("linear", "log")


@dataclass(frozen=True)
class Parameters:
    """The keys of the file in lower case, with `lam` for lambda, and Nevanlinna.jl's defaults."""

    n_real: int
    w_max: float
    eta: float
    sum_rule: float
    h_max: int
    iter_tol: int
    lam: float
    verbose: bool = False
    pick_check: bool = True
    optimization: bool = True
    ini_iter_tol: int = 500
    mesh: str = "linear"


_KEYS = {"n_real": "N_real", "h_max": "H_max", "lam": "lambda"}
_FIELDS = {_KEYS.get(field.name, field.name): field for field in fields(Parameters)}


def read_parameters(path: Path) -> Parameters:
    """The keys may stand under [basic], under [option] or at the top."""
    try:
        document = tomllib.loads(_JULIA_SYMBOL.sub(r'\1"\2"', read_text(path)))
    except InputError:
        raise
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path} is not valid TOML: {error}.") from None
    values = {}
    for key, value in _entries(document):
        if key not in _FIELDS:
            close = difflib.get_close_matches(key, _FIELDS, n=1)
            hint = f"Is it {close[0]}?" if close else f"The keys are {', '.join(_FIELDS)}."
            raise InputError(f"{path} has the unknown key {key!r}. {hint}")
        if _FIELDS[key].name in values:
            raise InputError(f"{path} sets {key} twice; keep one.")
        values[_FIELDS[key].name] = _checked(path, key, value)
    missing = [key for key, f in _FIELDS.items() if f.default is MISSING and f.name not in values]
    if missing:
        raise InputError(f"{path} lacks {', '.join(missing)}; add each under [basic].")
    return Parameters(**values)


def _entries(document: dict[str, Any]) -> Iterator[tuple[str, Any]]:
    for key, value in document.items():
        if key in ("basic", "option") and isinstance(value, dict):
            yield from value.items()
        else:
            yield key, value


def _checked(path: Path, key: str, value: Any) -> Any:
    kind: Any = _FIELDS[key].type
    positive = type(value) in (int, float) and 0 < value <= sys.float_info.max
    valid, wanted = {
        bool: (isinstance(value, bool), "true or false"),
        str: (value in _MESHES, " or ".join(f'"{mesh}"' for mesh in _MESHES)),
        float: (positive, "a finite number above zero"),
        int: (positive and value == int(value), "a whole number above zero"),
    }[kind]
    if not valid:
        quotes = ", without quotes" if isinstance(value, str) and kind is not str else ""
        shown = "too large" if type(value) is int and value.bit_length() > 999 else repr(value)[:40]
        raise InputError(f"{path}: {key} is {shown}; it must be {wanted}{quotes}.")
    return kind(value)


def read_moments(path: Path) -> Array:
    """(count,) h_0, h_1, ... as exact fractions."""
    values = read_numbers(path)
    if 1 not in values.shape:
        raise InputError(
            f"{path} has {values.shape[1]} numbers on each line. A moment file has one, "
            "written with a decimal point."
        )
    return values.ravel()
