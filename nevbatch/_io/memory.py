"""Arrays in memory as an input, so that they take the same steps as a file's."""

from dataclasses import replace

import numpy as np

from .._records.arrays import Array
from .._records.axis import Axis
from .._records.errors import InputError
from .._records.matsubara import orbital_count
from .containers.stored_array import in_memory
from .domains.meshes import ImaginaryTime, Legendre
from .frequencies import resolve_frequencies
from .options import ReadOptions
from .raw import NO_FREQUENCIES, Index, RawInput, Values
from .readers import check_options, prepare
from .source import Source
from .subset import selected


def open_memory(
    points: Array, g: Array, axes: tuple[Axis, ...], options: ReadOptions, arrays: dict[str, Array]
) -> Source:
    """`g` is (..., T) on `points`. `arrays` are those that the options of a file would name."""
    check_options(replace(options, **dict.fromkeys(arrays, "array")))  # type: ignore[arg-type]
    points, g = _numbers("wn", points), _numbers("g", g)
    stored = {name: in_memory(name, _numbers(name, array)) for name, array in arrays.items()}
    if points.shape != g.shape[-1:]:
        raise InputError(
            f"g has {g.shape[-1]} values along its axis, which does not match a mesh of the shape "
            f"{points.shape}. Give the points at which the data were computed."
        )
    values = {"g": g}
    if (error := stored.pop("error", None)) is not None:
        values["error"] = np.broadcast_to(error.whole(), g.shape)
    if options.matrix:
        orbital_count(g.shape)

    def rows(index: Index) -> Values:
        return {name: array[index] if index else array[None] for name, array in values.items()}

    raw = RawInput("g", axes, NO_FREQUENCIES, rows, options.kind)
    if options.matrix:
        raw = replace(raw, axes=axes[:-1], fetch=lambda at: rows((*at, at[-1])), matrices=rows)
    if options.domain in ("tau", "legendre"):
        if np.iscomplexobj(points):
            raise InputError(f"With domain {options.domain!r}, the mesh must be real.")
        raw = replace(raw, domain=(ImaginaryTime if options.domain == "tau" else Legendre)(points))
    else:
        wn = resolve_frequencies(in_memory("wn", points), options.beta, options.statistics)[0]
        raw = replace(raw, wn=wn)
    return selected(prepare("g", raw, options, stored.get), options)


def _numbers(name: str, array: Array) -> Array:
    array = np.ma.filled(array, np.nan) if np.ma.is_masked(array) else np.asarray(array)
    try:
        if array.dtype.kind == "O":
            array = array.astype(complex)
            return array if array.imag.any() else array.real
        if array.dtype.kind not in "iufc":
            raise TypeError(f"its type is {array.dtype}")
    except (TypeError, ValueError) as problem:
        raise InputError(f"{name} is not an array of numbers: {problem}.") from None
    return array
