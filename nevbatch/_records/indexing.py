"""`result[...]`: some of the spectra of a result, with their labels."""

from collections.abc import Callable
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from .arrays import Array
from .axis import Axis, cut, named_or_numbered, place
from .layout import arrays_of

if TYPE_CHECKING:
    from .result import Result

_Entries = int | slice | Array


def indexed(result: "Result", index: Any) -> "Result":
    """See `Result.__getitem__`."""
    items = index if isinstance(index, tuple) else (index,)
    if len(items) == 1 and np.ndim(items[0]) > 1:
        return _masked(result, np.asarray(items[0]))
    axes = named_or_numbered(result.axes, result.shape)
    chosen = list(map(_entries, _one_for_each_axis(items, result.shape), axes))
    if sum(isinstance(entries, np.ndarray) for entries in chosen) > 1:
        raise IndexError(
            "Only one axis at a time takes a list. Index in steps: result[[0, 1]][:, [2, 4]]."
        )
    matrix = None
    if result.matrix is not None and not isinstance(chosen[-1], int):
        matrix = _take(result.matrix, [*chosen, chosen[-1]])
    named = zip(result.axes, chosen, strict=False)
    kept = tuple(cut(axis, entries) for axis, entries in named if not isinstance(entries, int))
    return _rebuilt(result, lambda array: _take(array, chosen), kept, matrix)


def _one_for_each_axis(items: tuple[Any, ...], shape: tuple[int, ...]) -> list[Any]:
    dots = [i for i, item in enumerate(items) if item is Ellipsis]
    absent = len(shape) - len(items) + len(dots)
    if absent < 0 or len(dots) > 1:
        raise IndexError(
            f"Too many indices for a result of shape {shape}. They choose spectra; for a part "
            "of the grid, index an array such as result.rho."
        )
    at = dots[0] if dots else len(items)
    return [*items[:at], *[slice(None)] * absent, *items[at + 1 :]]


def _entries(item: Any, axis: Axis) -> _Entries:
    if isinstance(item, slice):
        return item
    given = np.asarray(item)
    if given.dtype.kind == "U" and given.ndim <= 1:
        labels = np.asarray(axis.labels).tolist()
        if unknown := [word for word in given.ravel().tolist() if word not in labels]:
            raise IndexError(f"The axis {axis.name} has no label {unknown[0]!r}.")
        given = np.reshape([labels.index(word) for word in given.ravel().tolist()], given.shape)
    if given.ndim > 1 or (given.size and given.dtype.kind not in ("iub" if given.ndim else "iu")):
        raise IndexError(
            f"{item!r} is no index for the axis {axis.name}. Give an integer, a label, a slice, "
            "or a list of integers, labels or booleans."
        )
    try:
        found = np.arange(len(axis.labels))[given if given.size else []]
    except IndexError:
        raise IndexError(
            f"{item!r} does not fit the axis {axis.name}, of length {len(axis.labels)}."
        ) from None
    return found if given.ndim else int(found)


def _take(array: Array, chosen: list[_Entries]) -> Array:
    """One axis after another, the last first, so that none moves."""
    for position, entries in reversed(list(enumerate(chosen))):
        array = array[(*[slice(None)] * position, entries, ...)]
    return array


def _masked(result: "Result", mask: Array) -> "Result":
    if mask.dtype != bool or mask.shape != result.shape:
        raise IndexError(
            f"An index of {mask.ndim} dimensions must be a boolean mask of the result's shape, "
            f"{result.shape}."
        )
    axes = named_or_numbered(result.axes, result.shape)
    labels = np.array([place(flat, axes) for flat in np.flatnonzero(mask).tolist()], dtype=str)
    return _rebuilt(result, lambda array: array[mask], (Axis("spectrum", labels),), None)


def _rebuilt(
    result: "Result", take: Callable[[Array], Array], axes: tuple[Axis, ...], matrix: Array | None
) -> "Result":
    arrays: dict[str, Any] = {n: take(a) for n, a in arrays_of(result).items() if n != "matrix"}
    settings = dict(result.settings)
    if matrix is None and settings.get("matrix"):
        settings["matrix"] = False
    return replace(result, **arrays, matrix=matrix, axes=axes, settings=settings)
