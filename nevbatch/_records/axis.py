"""The batch axes of an input or a result, and their names and coordinates in netCDF's terms."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from .arrays import Array
from .printable import printable


@dataclass(frozen=True, eq=False)
class Axis:
    """One batch axis of length n, such as spin, k or orbital.

    Attributes:
        name: what the axis counts.
        labels: (n,) str, one for each index.
        points: (n, d) coordinates of k-points, where known.
        weights: (n,) weights of k-points, where known.
    """

    name: str
    labels: Array
    points: Array | None = None
    weights: Array | None = None


def numbered(name: str, length: int) -> Axis:
    """An axis labelled by its indices."""
    return Axis(name, np.arange(length).astype(f"U{len(str(length))}"))


def named_or_numbered(axes: Sequence[Axis], shape: Sequence[int]) -> tuple[Axis, ...]:
    """`axes`, or axis0, axis1, ... for a batch that has none."""
    return tuple(axes) or tuple(numbered(f"axis{i}", length) for i, length in enumerate(shape))


def cut(axis: Axis, indices: Array | slice) -> Axis:
    """The axis with only these entries."""
    points, weights = (None if a is None else a[indices] for a in (axis.points, axis.weights))
    return Axis(axis.name, axis.labels[indices], points, weights)


def place(flat: int, axes: Sequence[Axis]) -> str:
    """Such as 'spin=up, k=3', for the spectrum with this index in C order."""
    index = np.unravel_index(flat, [len(axis.labels) for axis in axes])
    pairs = zip(axes, index, strict=True)
    return printable(", ".join(f"{axis.name}={axis.labels[i]}" for axis, i in pairs))


def coordinate(axis: Axis) -> Array:
    """(n,) the labels: as integers if they all spell one, so that `sel(k=3)` finds it."""
    labels = np.asarray(axis.labels, dtype=str)
    whole = re.compile(r"0|-?[1-9][0-9]{0,17}").fullmatch
    return labels.astype(np.int64) if all(map(whole, labels.tolist())) else labels


def auxiliary_coordinates(name: str, axis: Axis, taken: Iterable[str]) -> dict[str, Array]:
    """(n,) arrays such as k_weight, k_point_0 and k_point_1, for the dimension `name`."""
    weight, point = dimension_names((f"{name}_weight", f"{name}_point"), taken)
    found = {} if axis.weights is None else {weight: axis.weights}
    if axis.points is not None:
        components = np.atleast_2d(np.transpose(axis.points))
        found |= {f"{point}_{i}": x for i, x in enumerate(components)}
    return found


def dimension_names(wanted: Iterable[str], taken: Iterable[str]) -> list[str]:
    """Names that netCDF allows, and that differ from each other and from `taken`."""
    names, used = [], set(taken)
    for name in wanted:
        name = re.sub(r"^\W|[/\x00-\x1f\x7f]|\s$", "_", name) or "_"
        while name in used:
            name += "_"
        used.add(name)
        names.append(name)
    return names
