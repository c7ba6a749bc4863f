"""Opening any input file: detect its format, then apply the options that all formats share."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from .._records.arrays import Array
from .._records.axis import cut
from .._records.errors import InputError
from .._records.matsubara import Matsubara, from_arrays
from .._records.settings import CHOICES
from .detection import detect, is_result
from .domains.meshes import DOMAINS
from .domains.step import on_frequencies
from .kind_check import check_tail
from .options import ReadOptions, flag, is_number
from .plausibility import screen
from .raw import Index, RawInput, unravel
from .references import open_reference
from .source import Source
from .subset import select

__all__ = ["ReadOptions", "is_result", "open_input"]

_NAMED_AXES = ("spin", "k", "orbital")
_COMMON = (
    "kind",
    "error",
    "moments",
    "static",
    "k_points",
    "k_weights",
    "select",
    *_NAMED_AXES,
)


def open_input(path: Path, options: ReadOptions) -> Source:
    """Open an input of any format. `Source.kind` is the option if given, else the file's."""
    path = Path(path)
    if options.kind not in (None, *CHOICES["kind"]):
        raise InputError(f"kind is {options.kind!r}; choose one of {', '.join(CHOICES['kind'])}.")
    if options.error is not None and is_number(options.error) and float(options.error) < 0:
        raise InputError(f"--error is {options.error}; a standard error cannot be negative.")
    if options.domain not in (None, *DOMAINS):
        raise InputError(f"domain is {options.domain!r}; choose one of {', '.join(DOMAINS)}.")
    format = detect(path, options)
    accepted = format.options
    if unused := [flag(name) for name in options.given() if name not in (*_COMMON, *accepted)]:
        raise InputError(
            f"{path} is {format.title}, to which {' and '.join(unused)} cannot apply. "
            f"Leave {'them' if len(unused) > 1 else 'it'} out."
        )
    raw = format.open(path, options)
    if 0 in raw.shape:
        raise InputError(f"{path} holds no spectra: their shape is {raw.shape}.")
    raw = on_frequencies(str(path), raw, options)
    if options.negate:
        raw = _negated(raw)
    screen(path, raw, options.negate)
    remarks = check_tail(path, raw, options.kind, may_be_unnormalised="overlap" in accepted)
    raw = replace(raw, kind=options.kind or raw.kind, notes=(*raw.notes, *remarks))
    raw = _with_arrays(path, raw, options, own_error="error" in accepted)
    source = _selected(_with_k_mesh(path, raw, options), options)
    source.read(np.zeros(1, dtype=int))  # faults that all spectra share show now, not mid-run
    return source


def _negated(raw: RawInput) -> RawInput:
    def fetch(index: Index) -> dict[str, Array]:
        values = raw.fetch(index)
        return values | {"g": -values["g"]}

    return replace(raw, fetch=fetch, notes=(*raw.notes, "The values were negated."))


def _with_arrays(path: Path, raw: RawInput, options: ReadOptions, own_error: bool) -> RawInput:
    """Add the moments, static parts and errors that options name, in place of the file's."""
    if options.static is not None and raw.kind != "self-energy":
        raise InputError("--static applies to a self-energy; add --kind self-energy.")
    named = {
        "moments": options.moments,
        "static": options.static,
        "error": None if own_error else options.error,
    }
    stored = {
        name: open_reference(reference, path, exact=name == "moments")
        for name, reference in named.items()
        if reference is not None
    }
    if "error" in stored and stored["error"].shape not in ((), raw.wn.shape):
        raise InputError(
            f"{stored['error'].name} has shape {stored['error'].shape}. For this format --error "
            f"takes one number, or one for each of the file's {raw.wn.size} frequencies."
        )

    def fetch(index: Index) -> dict[str, Array]:
        values = raw.fetch(index)
        for name, array in stored.items():
            if array.shape in ((), (1,)):
                values[name] = array.whole().reshape(1)
            else:
                values[name] = array.broadcast_rows(index, raw.shape, int(name != "static"))
        return values

    return replace(raw, fetch=fetch)


def _with_k_mesh(path: Path, raw: RawInput, options: ReadOptions) -> RawInput:
    axes = {axis.name: axis for axis in raw.axes}
    for field, reference in (("points", options.k_points), ("weights", options.k_weights)):
        if reference is None:
            continue
        if "k" not in axes:
            raise InputError(f"--k-{field} needs an axis named k; name the axes with --axes.")
        array, count = open_reference(reference, path), len(axes["k"].labels)
        ranks = (1, 2) if field == "points" else (1,)
        if array.shape[:1] != (count,) or len(array.shape) not in ranks or array.is_complex:
            raise InputError(
                f"{array.name} has shape {array.shape}, but --k-{field} needs real {field} "
                f"for {count} k-points."
            )
        values = array.whole().astype(float)
        if field == "points":
            axes["k"] = replace(axes["k"], points=values.reshape(count, -1))
        else:
            axes["k"] = replace(axes["k"], weights=values)
    return replace(raw, axes=tuple(axes.values()))


def _axis_of_blocks(raw: RawInput, options: ReadOptions) -> str | None:
    """With no spin axis, the free axis whose labels begin with the names of TRIQS's blocks."""
    labels = {axis.name: axis.labels for axis in raw.axes}
    if "spin" in labels:
        return None
    if "block" in labels:
        return "block"
    joined = "orbital" in labels and "/" in labels["orbital"][0]
    return "orbital" if joined and options.orbital is None else None


def _selected(raw: RawInput, options: ReadOptions) -> Source:
    given = options.given()
    requests = [f"{name}={given[name]}" for name in _NAMED_AXES if name in given]
    if options.spin is not None and (axis := _axis_of_blocks(raw, options)):  # up_0, up_1, ...
        requests[0] = f"{axis}=" + ",".join(f"{spin.strip()}*" for spin in options.spin.split(","))
    kept = select(raw.axes, [*requests, *options.select])
    shape = tuple(len(indices) for indices in kept)

    def read(flat: Array) -> Matsubara:
        index = tuple(old[new] for old, new in zip(kept, unravel(flat, shape), strict=True))
        values = raw.fetch(index)
        if np.iscomplexobj(values.get("error", 0)):  # the errors of Re and Im
            values["error"] = np.abs(values["error"])
        if values["g"].dtype == np.complex64:
            values["error_floor"] = np.abs(values["g"]) * (np.finfo(np.float32).eps / 4)
        return from_arrays(raw.wn, **values, matrix=False, statistics="fermion")

    axes = tuple(cut(axis, indices) for axis, indices in zip(raw.axes, kept, strict=True))
    return Source(raw.description, axes, read, raw.kind, raw.unit, raw.notes)
