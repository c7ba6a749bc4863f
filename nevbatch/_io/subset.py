"""Choosing spectra along named axes, by label, index or range."""

import re
from collections.abc import Iterable, Sequence
from fnmatch import fnmatchcase

import numpy as np

from .._records.arrays import Array, take
from .._records.axis import Axis, cut
from .._records.errors import InputError
from .._records.matsubara import Matsubara, check_orbitals, from_arrays
from .options import ReadOptions
from .raw import RawInput, Values, listing, unravel
from .source import Source

NAMED_AXES = ("spin", "k", "orbital")
_INTEGER = re.compile(r"-?\d{1,18}")
_RANGE = re.compile(r"(-?\d{1,18})?:(-?\d{1,18})?(?::([1-9]\d{0,17})?)?")


def _axis_of_blocks(raw: RawInput, options: ReadOptions) -> str | None:
    """With no spin axis, the free axis whose labels begin with the names of TRIQS's blocks."""
    labels = {axis.name: axis.labels for axis in raw.axes}
    if "spin" in labels:
        return None
    if "block" in labels:
        return "block"
    joined = "orbital" in labels and "/" in labels["orbital"][0]
    return "orbital" if joined and options.orbital is None else None


def selected(raw: RawInput, options: ReadOptions) -> Source:
    given = options.given()
    requests = [f"{name}={given[name]}" for name in NAMED_AXES if name in given]
    if options.spin is not None and (axis := _axis_of_blocks(raw, options)):  # up_0, up_1, ...
        requests[0] = f"{axis}=" + ",".join(f"{spin.strip()}*" for spin in options.spin.split(","))
    kept = select(raw.axes, [*requests, *options.select])
    shape = tuple(len(indices) for indices in kept)
    if options.matrix:
        check_orbitals(shape[-1])
    statistics = raw.statistics or "fermion"

    def positions(flat: Array, rank: int) -> tuple[Array, ...]:
        return tuple(old[new] for old, new in zip(kept, unravel(flat, shape[:rank]), strict=False))

    def record(values: Values) -> Matsubara:
        if values["g"].dtype in (np.float32, np.complex64):
            values["error_floor"] = np.abs(values["g"]) * (np.finfo(np.float32).eps / 4)
        return from_arrays(raw.wn, **values, matrix=options.matrix, statistics=statistics)

    def read(flat: Array) -> Matsubara:
        if not options.matrix:
            return record(raw.fetch(positions(flat, len(shape))))
        assert raw.matrices is not None
        flat, n = np.asarray(flat), shape[-1]
        matrices, which = np.unique(flat // n, return_inverse=True)
        values = raw.matrices(positions(matrices, len(shape) - 1))
        return take(record(_submatrices(values, kept[-1])), which * n + flat % n)

    axes = tuple(cut(axis, indices) for axis, indices in zip(raw.axes, kept, strict=True))
    facts = (raw.kind, raw.unit, raw.notes, options.matrix, statistics, raw.alternatives)
    return Source(raw.description, axes, read, *facts, origin=raw.origin)


def _submatrices(values: Values, orbitals: Array) -> Values:
    shape = values["g"].shape
    parts = {"moments": values["moments"][:, orbitals]} if "moments" in values else {}
    for name in values.keys() - parts.keys():
        full = np.broadcast_to(values[name], shape[:-1] if name == "static" else shape)
        parts[name] = full[:, orbitals[:, None], orbitals]
    return parts


def select(axes: Sequence[Axis], requests: Iterable[str]) -> list[Array]:
    """For each axis, the ascending indices that requests of the form AXIS=WHICH leave."""
    names = [axis.name for axis in axes]
    chosen: dict[int, Array] = {}
    for request in requests:
        name, equals, which = (part.strip() for part in request.partition("="))
        if not equals:
            raise InputError(f"Cannot select '{request}'; write AXIS=WHICH, as in k=0:4.")
        if name not in names:
            have = f"its axes are {listing(names)}" if names else "it is a single spectrum"
            remedy = " Choose along one with --select AXIS=WHICH." if names else ""
            if any(re.fullmatch(r"axis\d+", other) for other in names):
                remedy = f"{remedy[:-1]}, or name them with --axes."
            raise InputError(f"The file has no axis named {name}: {have}.{remedy}")
        if (position := names.index(name)) in chosen:
            raise InputError(f"The axis {name} is selected twice; join the choices with commas.")
        chosen[position] = _indices(axes[position], which)
    return [chosen.get(i, np.arange(len(axis.labels))) for i, axis in enumerate(axes)]


def _indices(axis: Axis, which: str) -> Array:
    words = [which] if which in axis.labels else [word.strip() for word in which.split(",")]
    return np.unique(np.concatenate([_matches(axis, word) for word in words]))


def _matches(axis: Axis, word: str) -> Array:
    """A label wins over an index, and where the labels are numbers, a number is a label."""
    if (labelled := np.flatnonzero(axis.labels == word)).size:
        return labelled
    length, numbers = len(axis.labels), _numbers(axis)
    first, end = (int(numbers.min()), int(numbers.max()) + 1) if length else (0, 0)
    if span := _RANGE.fullmatch(word):
        start, stop, step = (int(part) if part else None for part in span.groups())
        if all(bound is None or -length <= bound <= end for bound in (start, stop)):
            kept = np.ones(length, dtype=bool)
            if start is not None:
                kept &= ~_before(start, numbers)
            if stop is not None:
                kept &= _before(stop, numbers)
            if kept.any():
                return np.flatnonzero(kept)[::step]
    elif _INTEGER.fullmatch(word) and -length <= int(word) < length:
        if word.startswith("-") or not np.char.isdigit(axis.labels).all():
            return np.array([int(word) % length])
    elif found_by_pattern := [i for i, label in enumerate(axis.labels) if fnmatchcase(label, word)]:
        return np.array(found_by_pattern)
    raise InputError(
        f"'{word}' selects nothing that the axis {axis.name} has. Its {length} labels are "
        f"{listing(axis.labels.tolist())}; the range {first}:{end} is all of them."
    )


def _numbers(axis: Axis) -> Array:
    """What the ends of a range refer to: the labels if they are numbers, else the indices."""
    numeric = all(re.fullmatch(r"[0-9]{1,18}", label) for label in axis.labels.tolist())
    return axis.labels.astype(int) if numeric else np.arange(len(axis.labels))


def _before(bound: int, numbers: Array) -> Array:
    """Which entries precede an end of a range. A negative one counts back from the last."""
    return numbers < bound if bound >= 0 else np.arange(-len(numbers), 0) < bound
