"""The native input: /wn (M,) or /tau, /g (..., M), and optionally /error and /moments."""

from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import h5py
import numpy as np

from ..._records.arrays import Array
from ..._records.axis import Axis, numbered
from ..._records.errors import InputError
from ..._records.settings import CHOICES
from ..containers.hdf5 import as_text, member, open_hdf5
from ..containers.stored_array import StoredArray, broadcasts, from_dataset
from ..frequencies import resolve_frequencies
from ..names import kind_from_name
from ..options import ReadOptions
from ..raw import Index, OptionsNeeded, RawInput
from ..references import open_reference
from .plain import LAYOUT_OPTIONS, open_with_layout
from .plain_layout import Layout, find_layout

OPTIONS = ("dataset", "beta", "error", "negate")


def is_native(file: h5py.File, options: ReadOptions) -> bool:
    names = (options.dataset or "g").strip("/") == "g"
    held = {name for name in ("wn", "tau", "g") if isinstance(file.get(name), h5py.Dataset)}
    return names and "g" in held and len(held) > 1


def is_rearranged(file: h5py.File, options: ReadOptions) -> bool:
    stated = any(name in options.given() for name in (*LAYOUT_OPTIONS, "matrix"))
    in_time = "wn" not in file or options.domain in ("tau", "legendre")
    return is_native(file, options) and (stated or in_time)


def open_native(path: Path, options: ReadOptions) -> RawInput:
    with open_hdf5(path) as file:
        stated = _statistics(file, options)
        statistics = stated or options.statistics
        listed = from_dataset(member(file, "wn"))
        wn, notes = resolve_frequencies(listed, options.beta, statistics)
        g = from_dataset(member(file, "g"))
        g.check_lengths()
        if statistics != "boson" or g.shape[-1:] != wn.shape:
            g = g.as_complex()
        if g.shape[-1:] != wn.shape:
            others = [axis for axis, length in enumerate(g.shape) if length == wn.size]
            raise OptionsNeeded(
                f"{g.name} has shape {g.shape}, but /wn has {wn.size} frequencies. The last axis "
                "of /g must have that length, unless you name another with --frequency-axis.",
                [{"frequency_axis": axis} for axis in others],
            )
        batch = g.shape[:-1]
        axes = _axes(file["g"], range(len(batch)))
        extras = {n: from_dataset(member(file, n)) for n in ("error", "moments") if n in file}
        kind = _kind(file, options)
    if options.error is not None:
        extras["error"] = open_reference(options.error, path)
    if "moments" in extras and 0 in extras["moments"].shape:
        raise InputError(f"{extras['moments'].name} is empty. Remove it, or store h_0, h_1, ...")
    if "error" in extras and not broadcasts(extras["error"].shape, g.shape):
        raise InputError(
            f"{extras['error'].name} has shape {extras['error'].shape}, which does not broadcast "
            f"to the shape of /g, {g.shape}."
        )

    def rows(array: StoredArray, index: Index) -> Array:
        core = min(len(array.shape), 1)
        return array.broadcast_rows(index, batch, core).reshape(-1, *array.shape[-1:] or (1,))

    return RawInput(
        description="native input, dataset /g",
        axes=axes,
        wn=wn,
        fetch=lambda index: {name: rows(a, index) for name, a in {"g": g, **extras}.items()},
        kind=kind,
        notes=(*notes, *_matrix_note(g, wn, axes, statistics)),
        statistics=stated,
    )


def open_rearranged(path: Path, options: ReadOptions) -> RawInput:
    """/g in the layout that the options give it, with the file's kind, labels and k-points."""
    with open_hdf5(path) as file:
        kind, stated = _kind(file, options), _statistics(file, options)
        mesh = member(file, "wn", "tau")
        last = file["g"].shape[-1:] == mesh.shape and not options.axes
    options = replace(options, kind=options.kind or kind, statistics=stated or options.statistics)
    if last and options.frequency_axis is None:
        options = replace(options, frequency_axis=-1)
    raw, layout = open_with_layout(path, options)
    with open_hdf5(path) as file:
        positions = [layout.names.index(name) for name in layout.batch]
        stored = dict(zip(positions, _axes(file["g"], positions), strict=True))
    names = layout.names if options.axes else _names(layout, stored)
    axes = tuple(replace(axis, name=names[position]) for position, axis in stored.items())
    notes = tuple(note.replace(", ".join(layout.names), ", ".join(names)) for note in raw.notes)
    return replace(raw, axes=axes, kind=kind, notes=notes, statistics=stated)


def _statistics(file: h5py.File, options: ReadOptions) -> str | None:
    statistics = as_text(file.attrs.get("statistics", ""))
    if statistics in CHOICES["statistics"]:
        return statistics
    if statistics and options.statistics is None:
        raise InputError(
            f"{file.filename} has the attribute statistics = {statistics!r}, which is neither "
            "fermion nor boson. Correct it, or say which with --statistics."
        )
    return None


def _kind(file: h5py.File, options: ReadOptions) -> str | None:
    kind = as_text(file.attrs.get("kind", ""))
    if kind in CHOICES["kind"]:
        return kind
    if kind and options.kind is None:
        raise OptionsNeeded(
            f"{file.filename} has the attribute kind = {kind!r}, which is neither green nor "
            "self-energy. Correct it, or say which with --kind.",
            [{"kind": kind_from_name(kind) or "green"}],
        )
    return None


def _names(layout: Layout, stored: dict[int, Axis]) -> tuple[str, ...]:
    """The names of an inferred layout, with the file's own for the axes that it only numbers."""
    own = {f"axis{i}": axis.name for i, axis in stored.items() if axis.name not in layout.names}
    return tuple(own.get(name, name) for name in layout.names)


def _matrix_note(
    g: StoredArray, wn: Array, axes: Sequence[Axis], statistics: str | None
) -> tuple[str, ...]:
    """A native file is continued element by element, even where it holds matrices."""
    with suppress(OptionsNeeded):
        if 0 not in g.shape and min(g.shape[-3:]) > 1:
            layout = find_layout(g, wn, ReadOptions(frequency_axis=-1, statistics=statistics))
            if layout.matrix is not None:
                names = _names(layout, dict(enumerate(axes)))
                return (
                    "/g seems to hold matrices, whose off-diagonal elements are not causal. "
                    f"Add --matrix, or for the diagonal alone --axes {','.join(names)}.",
                )
    return ()


def _axes(g: h5py.Dataset, positions: Iterable[int]) -> tuple[Axis, ...]:
    axes: list[Axis] = []
    for position in positions:
        length, dimension = g.shape[position], g.dims[position]
        name = dimension.label
        if not name or name in (axis.name for axis in axes):
            name = f"axis{position}"
        labels, points, weights = numbered(name, length).labels, None, None
        for title, scale in reversed(dimension.items()):
            if scale.shape[:1] != (length,):
                raise InputError(
                    f"{g.file.filename}: the scale {scale.name} has shape {scale.shape}, but "
                    f"axis {position} of /g has length {length}."
                )
            if scale.ndim == 2:
                points = scale[()].astype(float)
            elif "weight" in (title or scale.name):
                weights = scale[()].astype(float)
            elif scale.dtype.kind == "f":
                points = scale[()][:, None]
            else:
                labels = np.array([as_text(label) for label in scale[()]])
        axes.append(Axis(name, labels, points, weights))
    return tuple(axes)


def write_native(
    path: Path,
    wn: Array,
    g: Array,
    *,
    axes: Sequence[Axis] = (),
    error: Array | None = None,
    moments: Array | None = None,
    kind: str | None = None,
    statistics: str = "fermion",
) -> None:
    """Write a native input file, replacing any at `path`."""
    with h5py.File(path, "w") as file:
        for name, values in {"wn": wn, "g": g, "error": error, "moments": moments}.items():
            if values is not None:
                file[name] = values
        if kind is not None:
            file.attrs["kind"] = kind
        if statistics != "fermion":
            file.attrs["statistics"] = statistics
        for dimension, axis in zip(file["g"].dims, axes, strict=False):
            dimension.label = axis.name
            labels = np.asarray(axis.labels, dtype=str).astype(h5py.string_dtype())
            scales = {"labels": labels, "points": axis.points, "weights": axis.weights}
            for title, values in scales.items():
                if values is not None:
                    scale = file.create_dataset(f"axes/{axis.name}/{title}", data=values)
                    scale.make_scale(title)
                    dimension.attach_scale(scale)
