"""The shape and type of each array of a result, in memory and on disk alike.

A new array is a row of `FIELDS` and an attribute of `Result`. Once the engine fills it, `solve`,
the parts, the result file and `load` carry it.
"""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from .arrays import Array

_BLANKS = {"f": np.nan, "c": complex(np.nan, np.nan), "i": 0, "U": ""}


@dataclass(frozen=True)
class Field:
    """One array of a result.

    Attributes:
        dims: its axes after the batch axes: "omega" is the grid, "column" that of a matrix.
        dtype: its type.
        expected: None if every result has it. Else whether a run with these settings should.
    """

    dims: tuple[str, ...] = ()
    dtype: str = "float64"
    expected: Callable[[Mapping[str, Any]], bool] | None = None

    def blank(self, shape: tuple[int, ...]) -> Array:
        """What it holds for spectra without a result: NaN, zero or an empty string."""
        return np.full(shape, _BLANKS[np.dtype(self.dtype).kind], self.dtype)


def _always(settings: Mapping[str, Any]) -> bool:
    return True


def _with_estimates(settings: Mapping[str, Any]) -> bool:
    return settings.get("smoothing") not in ("none", "hardy")


def _bosonic(settings: Mapping[str, Any]) -> bool:
    return settings.get("statistics") == "boson"


def _bosonic_with_estimates(settings: Mapping[str, Any]) -> bool:
    return _bosonic(settings) and _with_estimates(settings)


def _whole_matrices(settings: Mapping[str, Any]) -> bool:
    return bool(settings.get("matrix"))


_GRID = ("omega",)
FIELDS = {
    "green": Field(_GRID, "complex128"),
    "rho": Field(_GRID),
    "lower": Field(_GRID),
    "upper": Field(_GRID),
    "status": Field(dtype="int32"),
    "smoothing": Field(dtype="U8"),
    "n_nodes": Field(dtype="int32"),
    "weight": Field(),
    "residual": Field(),
    "chi2": Field(),
    "noise": Field(),
    "static": Field(),
    "missing_weight": Field(),
    "uncertainty": Field(_GRID, expected=_with_estimates),
    "expected_error": Field(expected=_with_estimates),
    "max_frequency": Field(expected=_always),
    "n_ignored": Field(dtype="int32", expected=_always),
    "n_outliers": Field(dtype="int32", expected=_always),
    "slope": Field(expected=_always),
    "rho_over_omega": Field(_GRID, expected=_bosonic),
    "rho_over_omega_lower": Field(_GRID, expected=_bosonic),
    "rho_over_omega_upper": Field(_GRID, expected=_bosonic),
    "rho_over_omega_uncertainty": Field(_GRID, expected=_bosonic_with_estimates),
    "matrix": Field(("column", "omega"), "complex128", _whole_matrices),
}
REQUIRED = tuple(name for name, field in FIELDS.items() if field.expected is None)
RESERVED_NAMES = (*FIELDS, "omega", "column", "axes")
"""What no batch axis may be called where it stands beside the arrays, as in xarray."""


def arrays_of(result: Any) -> dict[str, Array]:
    """The arrays with the batch axes that `result` has, by name."""
    return {name: array for name in FIELDS if (array := getattr(result, name)) is not None}


def layout(
    batch: tuple[int, ...], n_omega: int, settings: Mapping[str, Any] | None = None
) -> dict[str, tuple[tuple[int, ...], np.dtype]]:
    """(shape, dtype) of the arrays of every result, and of those that `settings` should add."""
    sizes = {"omega": n_omega, "column": batch[-1] if batch else 1}
    return {
        name: ((*batch, *(sizes[dim] for dim in field.dims)), np.dtype(field.dtype))
        for name, field in FIELDS.items()
        if field.expected is None or (settings is not None and field.expected(settings))
    }


def blank_arrays(total: int, n_omega: int) -> dict[str, Array]:
    """The arrays of every result, for `total` spectra that have none yet."""
    shapes = layout((total,), n_omega)
    return {name: FIELDS[name].blank(shape) for name, (shape, _) in shapes.items()}


def place_rows(arrays: dict[str, Array], rows: Array | slice, values: Mapping[str, Array]) -> None:
    """Put `values` at `rows` of a flat batch. An array that is new to it starts blank."""
    for name, array in values.items():
        if name not in arrays:
            arrays[name] = FIELDS[name].blank((len(arrays["status"]), *array.shape[1:]))
        arrays[name][rows] = array


def result_bytes(batch: tuple[int, ...], n_omega: int, settings: Mapping[str, Any]) -> int:
    fields = layout(batch, n_omega, settings).values()
    return sum(math.prod(shape) * dtype.itemsize for shape, dtype in fields)


def describe_size(n_bytes: float) -> str:
    """Such as '1.5 GB'."""
    power = min(int(math.log10(max(n_bytes, 1))) // 3, 5)
    return f"{n_bytes / 1000**power:.1f} {('B', 'kB', 'MB', 'GB', 'TB', 'PB')[power]}"
