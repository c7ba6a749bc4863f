"""Any complex array in an HDF5, .npy or .npz file, given its frequencies or beta."""

import math
import posixpath
from contextlib import suppress
from dataclasses import replace
from pathlib import Path, PurePosixPath

import numpy as np

from ..._records.arrays import Array, abs2
from ..._records.errors import InputError
from ..containers.hdf5 import open_hdf5
from ..containers.stored_array import (
    StoredArray,
    arrays_in,
    broadcasts,
    container,
    in_memory,
    open_array,
)
from ..frequencies import infer_beta, matsubara, resolve_frequencies
from ..options import ReadOptions
from ..overlap import hermitian_power, transformed_diagonal
from ..raw import Index, OptionsNeeded, RawInput, kind_from_name, listing, unravel
from ..references import open_reference
from . import coqui
from .plain_layout import Layout, find_layout

LAYOUT_OPTIONS = ("frequencies", "frequency_axis", "axes", "overlap")
OPTIONS = ("dataset", "beta", "error", "negate", *LAYOUT_OPTIONS)

_W2DYNAMICS = ".axes/iw"
_FREQUENCY_NAMES = ("wn", "iwn", "iw")


def open_arrays(path: Path, options: ReadOptions) -> RawInput:
    held = {} if container(path) == "npy" else arrays_in(path, near=options.dataset)
    name = options.dataset.strip("/") if options.dataset else _only_candidate(path, held)
    if f"{name}/value" in held:
        name = f"{name}/value"
    data = (held[name] if name in held else open_array(path, name)).as_complex()
    if not data.shape or 0 in data.shape:
        raise InputError(f"{data.name} holds no spectra: its shape is {data.shape}.")
    name = name or ""
    if _W2DYNAMICS in held and len(data.shape) == 3 and options.frequency_axis is None:
        options = replace(options, axes=options.axes or "orbital,spin,frequency")
    layout, wn, notes = _frequencies(path, name, data, held, options)
    stem = posixpath.basename(name)
    error = held.get(_beside(name, "error")) if stem in ("g", "value") else None
    moments = held.get(_beside(name, "moments")) if stem == "g" else None
    if options.error is not None:
        error = open_reference(options.error, path)
    elif error is not None:
        notes += (f"The errors are from {error.name}.",)
    error = None if error is None else _aligned(error, layout)
    overlap = None if options.overlap is None else _overlap(path, options.overlap, layout)
    kind = kind_from_name(name)
    is_self_energy = (options.kind or kind) == "self-energy"

    def fetch(index: Index) -> dict[str, Array]:
        if overlap is not None:
            power = -0.5 if is_self_energy else 0.5
            values = _orthogonalised(data, error, overlap, power, layout, index)
        else:
            stored = {"g": data, "error": error}
            values = {k: layout.rows(a, layout.named(index)) for k, a in stored.items() if a}
        if moments is not None:
            values["moments"] = moments.broadcast_rows(index, tuple(layout.batch.values()), 1)
        return values

    if overlap is not None:
        what = "S^-1/2 Sigma S^-1/2" if is_self_energy else "S^1/2 G S^1/2"
        notes += (f"The spectra are the diagonal of {what}, with S from {overlap.name}.",)
    elif layout.matrix is not None:
        notes += (f"The axes are {', '.join(layout.names)}; the spectra are the diagonal.",)
    description = f"array {name} of shape {data.shape}".replace("  ", " ")
    return RawInput(description, layout.axes(), wn, fetch, kind, notes=notes)


def _beside(name: str, sibling: str) -> str:
    return posixpath.join(posixpath.dirname(name), sibling)


def _only_candidate(path: Path, held: dict[str, StoredArray]) -> str | None:
    if not held and container(path) == "npy":
        return None
    if "g" in held:
        return "g"
    auxiliary = (*_FREQUENCY_NAMES, "error")
    names = [
        name
        for name, array in held.items()
        if (array.is_complex or (array.shape[1:][-1:] == (2,) and array.dtype.kind == "f"))
        and array.shape
        and posixpath.basename(name) not in auxiliary
    ]
    if len(names) == 1:
        return names[0]
    if not names:
        raise InputError(
            f"{path} has no dataset /g, nor any other complex array to continue. "
            f"It holds {listing(list(held)) or 'no numbers'}."
        )
    shown = [f"{name} {held[name].shape}" for name in names]
    raise OptionsNeeded(
        f"{path} holds several complex arrays. With --dataset, choose one of {listing(shown)}.",
        [{"dataset": name} for name in names],
    )


def _frequencies(
    path: Path, name: str, data: StoredArray, held: dict[str, StoredArray], options: ReadOptions
) -> tuple[Layout, Array, tuple[str, ...]]:
    known = [*(_beside(name, sibling) for sibling in _FREQUENCY_NAMES), _W2DYNAMICS]
    stored = next((held[place] for place in known if place in held), None)
    if options.frequencies is not None:
        stored = open_reference(options.frequencies, path)
    if stored is not None:
        wn, notes = resolve_frequencies(stored, options.beta)
        if options.frequencies is None:
            notes = (f"The frequencies are from {stored.name}.", *notes)
        return find_layout(data, wn, options), wn, notes
    if options.beta is None:
        lists = _frequency_lists(data, {k: a for k, a in held.items() if k != name})
        choices: list[dict] = [{"frequencies": f":{place}"} for place in lists]
        choices += coqui.suggestions(path, data.shape, options) or _stored_beta(path, name, held)
        raise OptionsNeeded(
            f"{data.name} comes without frequencies: there is no dataset /wn. Name them with "
            "--frequencies, or give --beta if the data are on consecutive Matsubara frequencies.",
            choices or [{"beta": "BETA"}],
        )
    layout = find_layout(data, None, options)
    imag = _sample_imag(data, layout)
    n = _consecutive(data, imag)
    if _is_sparse(imag[:, n >= 0]):
        raise InputError(
            f"{data.name} falls off faster than 1/w on consecutive frequencies, so it is on a "
            "sparse grid (IR, DLR) or is off-diagonal. List its frequencies with --frequencies."
        )
    note = f"The frequencies were taken to be consecutive, n = {n[0]} to {n[-1]}."
    return layout, matsubara(n, options.beta), (note,)


def _frequency_lists(data: StoredArray, others: dict[str, StoredArray]) -> list[str]:
    """The lists that hold Matsubara frequencies for some axis; else those for the longest."""
    lists = {k: a for k, a in others.items() if len(a.shape) == 1 and a.shape[0] in data.shape}
    fermionic = []
    for name, array in lists.items():
        with suppress(InputError):
            size = np.abs(resolve_frequencies(array, None)[0]).astype(float)
            if size.size > 3 and infer_beta(size, 1e-6 * size) is not None:
                fermionic.append(name)
    return fermionic or [k for k, a in lists.items() if a.shape[0] == max(data.shape)]


def _stored_beta(path: Path, name: str, held: dict[str, StoredArray]) -> list[dict]:
    """A number called beta, in the file or in beta.npy beside it, is worth suggesting."""
    found = [array for place, array in held.items() if place.lower().endswith("beta")]
    if container(path) == "hdf5":
        with open_hdf5(path) as file:
            owners = (file[str(place)] for place in (name, *PurePosixPath(name).parents))
            values = [np.asarray(owner.attrs["beta"]) for owner in owners if "beta" in owner.attrs]
        found = [in_memory("beta", v) for v in values if v.dtype.kind in "iuf"] + found
    with suppress(InputError):
        found.append(open_array(path.with_name("beta.npy"), None))
    numbers = [array for array in found if array.shape in ((), (1,))]
    return [{"beta": float(array.whole().real.item())} for array in numbers[:1]]


def _sample_imag(data: StoredArray, layout: Layout) -> Array:
    """(few, M) Im G of some spectra, scaled to a largest modulus of 1."""
    batch = tuple(layout.batch.values())
    spread = np.unique(np.linspace(0, math.prod(batch) - 1, 9).astype(int))
    imag = layout.rows(data, layout.named(unravel(spread, batch))).imag.astype(float)
    imag = imag[np.isfinite(imag).all(axis=1) & imag.any(axis=1)]
    return imag / np.abs(imag).max(axis=1, keepdims=True)


def _is_sparse(imag: Array) -> bool:
    """On the right frequencies w |Im G| never falls; here it does steadily, to the end."""
    loss = np.abs(imag * (2 * np.arange(imag.shape[1]) + 1))[:, -8:]
    falling = (np.diff(loss) < 0).all(axis=1) & (loss[:, -1] < 0.5 * loss[:, 0])
    return imag.shape[1] >= 8 and 2 * int(falling.sum()) > len(imag)


def _consecutive(data: StoredArray, imag: Array) -> Array:
    """The indices n: from 0, or of both signs where Im G is odd about the middle."""
    count = imag.shape[1]
    odd = np.linalg.norm(imag + imag[:, ::-1], axis=1) < 0.7 * np.linalg.norm(imag, axis=1)
    if 2 * odd.sum() <= len(odd):
        return np.arange(count)
    if count % 2:
        raise InputError(
            f"{data.name} is symmetric about a middle point of {count}, as on bosonic "
            "frequencies. Only fermionic data can be continued."
        )
    outer, inner = (part.sum() for part in np.array_split(imag[odd, : count // 2], 2, axis=1))
    if outer < inner < 0:
        raise InputError(
            f"{data.name} has both signs of frequency, but seems to start with the positive "
            "ones, in FFT order. List them with --frequencies."
        )
    return np.arange(count) - count // 2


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
    if layout.matrix is None:
        raise InputError(
            f"--overlap applies to matrices, and the data have shape {layout.shape}. "
            "If two axes do form a matrix, give them the same name in --axes."
        )
    overlap, n = open_reference(reference, path), layout.batch[layout.matrix]
    lead = tuple(size for name, size in layout.batch.items() if name != layout.matrix)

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


def _orthogonalised(
    data: StoredArray,
    error: StoredArray | None,
    overlap: StoredArray,
    power: float,
    layout: Layout,
    index: Index,
) -> dict[str, Array]:
    """The diagonal of S^power A S^power. The errors of the elements count as independent."""
    at = layout.named(index)
    orbital = at.pop(layout.matrix or "")
    lead = tuple(layout.batch[name] for name in at)
    size = math.prod(layout.shape) // math.prod(lead)

    def roots(where: Index) -> list[Array]:
        return [hermitian_power(s, power) for s in overlap.broadcast_rows(where, lead, 2)]

    def load(where: Index) -> tuple[Array, list[Array]]:
        return layout.rows(data, dict(zip(at, where, strict=True))), roots(where)

    values = {"g": transformed_diagonal(tuple(at.values()), orbital, size, load)}
    if error is not None:

        def load_variance(where: Index) -> tuple[Array, list[Array]]:
            rows = layout.rows(error, dict(zip(at, where, strict=True)))
            return abs2(rows), [abs2(root) for root in roots(where)]

        variance = transformed_diagonal(tuple(at.values()), orbital, size, load_variance)
        values["error"] = np.sqrt(variance)
    return values
