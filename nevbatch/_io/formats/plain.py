"""Any array in an HDF5, .npy or .npz file, given its mesh or beta."""

import math
import posixpath
from pathlib import Path

import numpy as np

from ..._records.arrays import Array, abs2
from ..._records.errors import InputError
from ..containers.files import arrays_in, container, open_array
from ..containers.stored_array import StoredArray, broadcasts, in_memory
from ..names import by_interest, is_auxiliary, kind_from_name
from ..options import ReadOptions
from ..overlap import Load, hermitian_power, transformed, transformed_diagonal
from ..raw import Index, OptionsNeeded, RawInput, Values, listing, unravel
from ..references import open_reference
from .plain_layout import Layout, stated_domain
from .plain_mesh import (
    FREQUENCY_NAMES,
    TAU_NAMES,
    find_mesh,
    has_tau_mesh,
    listed_statistics,
    sibling,
)

LAYOUT_OPTIONS = ("frequencies", "tau", "frequency_axis", "axes", "overlap")
OPTIONS = ("dataset", "beta", "error", "negate", *LAYOUT_OPTIONS)

_ARRAY_OPTIONS = ("frequencies", "tau", "error", "covariance", "static", "overlap")


def open_arrays(path: Path, options: ReadOptions) -> RawInput:
    return open_with_layout(path, options)[0]


def open_with_layout(path: Path, options: ReadOptions) -> tuple[RawInput, Layout]:
    held = {} if container(path) == "npy" else arrays_in(path, near=options.dataset)
    chosen = options.dataset.strip("/") if options.dataset else _only_candidate(path, held, options)
    name = f"{chosen}/value" if f"{chosen}/value" in held else chosen or ""
    mesh = find_mesh(path, name, held.get(name) or open_array(path, chosen), held, options)
    data, layout, notes = mesh.data, mesh.layout, mesh.notes
    stem = posixpath.basename(name)
    error = sibling(name, ("error",), held) if stem in ("g", "value") else None
    moments = sibling(name, ("moments",), held) if stem == "g" else None
    if options.error is not None:
        error = open_reference(options.error, path)
    elif error is not None:
        notes += (f"The errors are from {error.name}.",)
    stored = {"g": data} | ({} if error is None else {"error": _aligned(error, layout)})
    overlap = None if options.overlap is None else _overlap(path, options.overlap, layout)
    kind = kind_from_name(name)
    is_self_energy = (options.kind or kind) == "self-energy"
    power, batch = -0.5 if is_self_energy else 0.5, tuple(layout.batch.values())

    def fetch(index: Index) -> Values:
        at = layout.named(index)
        if overlap is None:
            values = {key: layout.rows(array, at) for key, array in stored.items()}
        else:
            orbital, size = at.pop(layout.matrix or ""), math.prod(layout.shape)
            size //= math.prod(layout.lead.values())
            values = {
                key: transformed_diagonal(tuple(at.values()), orbital, size, load)
                for key, load in _loaders(stored, overlap, power, layout).items()
            }
        if moments is not None:
            values["moments"] = moments.broadcast_rows(index, batch, 1)
        return _finished(values, overlap)

    def matrices(lead: Index) -> Values:
        if overlap is None:
            values = {key: layout.matrices(array, lead) for key, array in stored.items()}
        else:
            loaders = _loaders(stored, overlap, power, layout)
            values = {key: transformed(*load(lead)) for key, load in loaders.items()}
        if moments is not None and layout.whole:
            count, n = values["g"].shape[:2]
            index = (*(np.repeat(i, n) for i in lead), np.tile(np.arange(n), count))
            values["moments"] = moments.broadcast_rows(index, batch, 1).reshape(count, n, -1)
        return _finished(values, overlap)

    part = "whole matrices" if options.matrix else "diagonal"
    if overlap is not None:
        what = "S^-1/2 Sigma S^-1/2" if is_self_energy else "S^1/2 G S^1/2"
        notes += (f"The spectra are the {part} of {what}, with S from {overlap.name}.",)
    elif layout.matrix is not None:
        notes += (f"The axes are {', '.join(layout.names)}; the spectra are the {part}.",)
    raw = RawInput(
        description=f"array {name} of shape {data.shape}".replace("  ", " "),
        axes=layout.axes(),
        wn=mesh.wn,
        fetch=fetch,
        kind=kind,
        notes=notes,
        domain=mesh.domain,
        matrices=matrices if layout.whole else None,
    )
    return raw, layout


def _only_candidate(path: Path, held: dict[str, StoredArray], options: ReadOptions) -> str | None:
    if not held and container(path) == "npy":
        return None
    if "g" in held:
        return "g"
    auxiliary = (*FREQUENCY_NAMES, *TAU_NAMES, "error")
    arrays = {
        name: array
        for name, array in held.items()
        if array.shape
        and posixpath.basename(name) not in auxiliary
        and name not in {(getattr(options, o) or "").strip(":/") for o in _ARRAY_OPTIONS}
        and not listed_statistics(array)
    }
    names = [
        name
        for name, array in arrays.items()
        if array.is_complex or (array.shape[1:][-1:] == (2,) and array.dtype.kind == "f")
    ]
    placed = options.beta or options.frequencies
    placed = placed or any(sibling(name, FREQUENCY_NAMES, held) for name in names)
    timed = [name for name in arrays if has_tau_mesh(name, held)]
    domain = stated_domain(options)
    if timed and (domain == "tau" or not (domain or (placed and names))):
        names = timed
    elif domain in ("tau", "legendre") or not names:
        names = [n for n, a in arrays.items() if max(a.shape) > 4 and a.dtype.kind not in "iu"]
    if len(names) == 1:
        return names[0]
    if not names:
        raise InputError(
            f"{path} has no dataset /g, nor any other complex array to continue. "
            f"It holds {listing(list(held)) or 'no numbers'}."
        )
    names = by_interest(names)
    shown = [f"{name} {held[name].shape}" for name in names]
    raise OptionsNeeded(
        f"{path} holds several arrays. With --dataset, choose one of {listing(shown)}.",
        [{"dataset": name} for name in names if not is_auxiliary(name)],
    )


def _aligned(error: StoredArray, layout: Layout) -> StoredArray:
    """The errors, with one axis for each of the data's."""
    shape = layout.shape
    if error.shape == (*shape, 2):
        return error.as_complex()
    if error.shape in ((), (shape[layout.frequency],)):
        ones = [-1 if axis == layout.frequency else 1 for axis in range(len(shape))]
        return in_memory(error.name, error.whole().reshape(ones))
    if len(error.shape) != len(shape) or not broadcasts(error.shape, shape):
        raise InputError(
            f"{error.name} has shape {error.shape}. The errors must be one number, one for each "
            f"frequency, or of the data's shape, {shape}."
        )
    return error


def _overlap(path: Path, reference: str, layout: Layout) -> StoredArray:
    if layout.matrix is None or layout.names.count(layout.matrix) > 2:
        raise InputError(
            f"--overlap applies to matrices, and the data have shape {layout.shape}. "
            "If two axes do form a matrix, give them the same name in --axes."
        )
    overlap, n = open_reference(reference, path), layout.batch[layout.matrix]
    lead = tuple(layout.lead.values())

    def fits(shape: tuple[int, ...]) -> bool:
        return shape[-2:] == (n, n) and broadcasts(shape[:-2], lead)

    if not overlap.is_complex and overlap.shape == (*lead, n, n, 2):
        overlap = overlap.as_complex()
    if not fits(overlap.shape):
        raise InputError(
            f"{overlap.name} has shape {overlap.shape}; the overlap must have the shape "
            f"{(*lead, n, n)}, or broadcast to it."
        )
    first = overlap.broadcast_rows(unravel(np.zeros(1), lead), lead, 2)[0]
    if np.isfinite(first).all() and np.abs(first - first.conj().T).max() > 1e-5 * abs(first).max():
        raise InputError(f"{overlap.name} is not Hermitian, so it is no overlap matrix.")
    return overlap


def _loaders(
    stored: dict[str, StoredArray], overlap: StoredArray, power: float, layout: Layout
) -> dict[str, Load]:
    """A and X = S^power for X A X, and likewise for the variances of independent elements."""

    def loader(array: StoredArray, squared: bool) -> Load:
        def load(lead: Index) -> tuple[Array, list[Array]]:
            rows = layout.rows(array, dict(zip(layout.lead, lead, strict=True)))
            overlaps = overlap.broadcast_rows(lead, tuple(layout.lead.values()), 2)
            roots = [hermitian_power(s, power) for s in overlaps]
            return (abs2(rows), [abs2(root) for root in roots]) if squared else (rows, roots)

        return load

    return {key: loader(array, key == "error") for key, array in stored.items()}


def _finished(values: Values, overlap: StoredArray | None) -> Values:
    """What was orthogonalised in place of the error is its square."""
    if overlap is not None and "error" in values:
        values["error"] = np.sqrt(values["error"])
    return values
