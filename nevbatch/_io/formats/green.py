"""Results of Green (green-mbpt): G and the self-energy on the k mesh, and G on a band path.

The basis is not orthogonal, and -(G(0) + G(beta)) is the inverse of its overlap S. What is
continued is the diagonal of S^(1/2) G S^(1/2), or of S^(-1/2) Sigma S^(-1/2).
"""

import math
import re
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path

import h5py
import numpy as np

from ..._records.arrays import Array
from ..._records.errors import InputError
from ..._records.result import Axis
from ..containers.hdf5 import member, open_hdf5
from ..containers.stored_array import StoredArray, from_dataset
from ..options import ReadOptions
from ..overlap import hermitian_power, transformed_diagonal
from ..raw import Index, OptionsNeeded, RawInput, listing, numbered
from .green_grid import open_transform
from .green_input import GreenInput, find_input, read_mesh, read_path

OPTIONS = ("dataset", "grid", "green_input")

_BAND_PATH = "G_tau_hs"
_ITERATION = re.compile(r"iter\d+")

_Fetch = Callable[[Index], dict[str, Array]]


def is_green(file: h5py.File, options: ReadOptions) -> bool:
    return _BAND_PATH in file or ("iter" in file and any(map(_ITERATION.fullmatch, file)))


def open_green(path: Path, options: ReadOptions) -> RawInput:
    with open_hdf5(path) as file:
        group = _choose_group(path, file, options)
        name = group.name.strip("/")
        data, tau = _time_data(group, rank=4 if name == _BAND_PATH else 5)
    transform = open_transform(path, tau, options.grid)
    spins, count, orbitals = data.shape[1:4]
    if name == _BAND_PATH:
        found, note = find_input(path, options.green_input, partial(read_path, count=count))
        fetch, notes = _on_path(data, transform), [note]
    else:
        fetch, found, notes = _on_mesh(path, name, data, transform, options)
    spin = numbered("spin", spins)
    axes: tuple[Axis, ...] = (
        replace(spin, labels=np.array(["up", "down"])) if spins == 2 else spin,
        found.k if found else numbered("k", count),
        numbered("orbital", orbitals),
    )
    return RawInput(
        description=f"Green results, /{name}",
        axes=axes,
        wn=transform.wn,
        fetch=fetch,
        kind=_kind(name),
        unit="Ha",
        notes=tuple(notes),
    )


def _kind(name: str) -> str:
    return "self-energy" if name.endswith("Selfenergy") else "green"


def _choose_group(path: Path, file: h5py.File, options: ReadOptions) -> h5py.Group:
    name = (options.dataset or "").strip("/").removesuffix("/data")
    default = "Selfenergy" if options.kind == "self-energy" else "G_tau"
    if _ITERATION.fullmatch(name):
        name = f"{name}/{default}"
    elif name in ("", "G_tau", "Selfenergy") and "iter" in file:
        name = f"iter{int(member(file, 'iter')[()].item())}/{name or default}"
    name = name or _BAND_PATH
    pairs = (f"{n}/{f}" for n in file if _ITERATION.fullmatch(n) for f in ("G_tau", "Selfenergy"))
    present = [group for group in (_BAND_PATH, *pairs) if group in file]
    if name not in present:
        raise OptionsNeeded(
            f"{path} has no Green's function or self-energy /{name}. "
            f"With --dataset, choose one of {listing(present) or 'none: it is incomplete'}.",
            [] if options.dataset else [{"dataset": group} for group in present],
        )
    if options.kind not in (None, _kind(name)):
        raise InputError(
            f"/{name} in {path} is of the kind {_kind(name)}, not {options.kind}. "
            "Leave out --kind, or choose another dataset."
        )
    return file[name]


def _time_data(group: h5py.Group, rank: int) -> tuple[StoredArray, Array]:
    data = from_dataset(member(group, "data"))
    if len(data.shape) == rank + 1:
        data = data.as_complex()
    tau = member(group, "mesh")[()]
    if len(data.shape) != rank or len(set(data.shape[3:])) != 1 or np.shape(tau) != data.shape[:1]:
        raise InputError(
            f"{data.name} has shape {data.shape} and its mesh {np.shape(tau)}. Green writes "
            f"(tau, spin, k, orbital{', orbital' * (rank - 4)}) and (tau,); is the file complete?"
        )
    if tau.dtype.kind != "f" or tau.size < 3 or tau[0] != 0 or not np.all(np.diff(tau) > 0):
        raise InputError(
            f"The mesh of {data.name} does not rise from tau = 0 to beta. If the file is already "
            "on the real axis, give the imaginary-time results instead."
        )
    if 0 in data.shape:
        raise InputError(f"{data.name} holds no spectra: its shape is {data.shape}.")
    return data, tau


def _on_path(data: StoredArray, transform: Callable[[Array], Array]) -> _Fetch:
    return lambda index: {"g": transform(data.rows(dict(enumerate(index, 1))))}


def _on_mesh(
    path: Path,
    name: str,
    data: StoredArray,
    transform: Callable[[Array], Array],
    options: ReadOptions,
) -> tuple[_Fetch, GreenInput | None, list[str]]:
    iteration, is_green_function = name.split("/")[0], _kind(name) == "green"
    with open_hdf5(path) as file:
        g = _time_data(member(file, f"{iteration}/G_tau/data").parent, rank=5)[0]
    _check_shape(g, data.shape)

    def inverse_overlap(lead: Index) -> Array:
        at = dict(enumerate(lead, 1))
        start, end = (g.rows({0: np.full(lead[0].size, t), **at}) for t in (0, g.shape[0] - 1))
        return -(start + end)

    count = data.shape[2]
    probes = np.unique([0, count // 2, count - 1])
    with np.errstate(all="ignore"):
        sampled = zip(probes.tolist(), inverse_overlap((0 * probes, probes)), strict=True)
        sound = {k: s for k, s in sampled if np.isfinite(hermitian_power(s, 1)).all()}
    read = partial(read_mesh, inverse_overlaps=sound, count=count)
    found, note = find_input(path, options.green_input, read)
    static = None if is_green_function else _static_part(path, iteration, data, found)

    def load(lead: Index) -> tuple[Array, list[Array]]:
        matrices = data.rows(dict(enumerate(lead, 1)))
        if static is not None:  # transformed along with the rest, as one more tau point
            matrices = np.concatenate([matrices, static(lead)[:, None]], axis=1)
        power = -0.5 if is_green_function else 0.5
        return matrices, [hermitian_power(s, power) for s in inverse_overlap(lead)]

    def fetch(index: Index) -> dict[str, Array]:
        size = data.shape[0] * math.prod(data.shape[3:])
        diagonal = transformed_diagonal(index[:2], index[2], size, load)
        if static is None:
            return {"g": transform(diagonal)}
        constant = diagonal[:, -1].real
        return {"g": transform(diagonal[:, :-1]) + constant[:, None], "static": constant}

    what = "S^1/2 G S^1/2" if is_green_function else "S^-1/2 Sigma S^-1/2, with its static part"
    return fetch, found, [f"The spectra are the diagonal of {what}.", note]


def _static_part(
    path: Path, iteration: str, data: StoredArray, found: GreenInput | None
) -> Callable[[Index], Array]:
    """Sigma1, or in the legacy layout the Fock matrix less H0."""
    with open_hdf5(path) as file:
        dataset = member(file[iteration], "Sigma1", "Fock-k")
        stored, is_fock = from_dataset(dataset), dataset.name.endswith("Fock-k")
    stored = stored.as_complex() if len(stored.shape) == 5 else stored
    _check_shape(stored, data.shape[1:])
    if not is_fock:
        return lambda lead: stored.rows(dict(enumerate(lead)))
    if found is None:
        raise OptionsNeeded(
            f"{path} stores the static self-energy together with H0, which is in the run's "
            "input.h5. Name that file with --green-input.",
            [{"green_input": Path("INPUT.h5")}],
        )
    h0, full_index = found.hamiltonian(), found.full_index
    _check_shape(h0, (*h0.shape[:2], *data.shape[3:]))

    def static(lead: Index) -> Array:
        spin, k = lead
        return stored.rows({0: spin, 1: k}) - h0.rows({0: spin % h0.shape[0], 1: full_index[k]})

    return static


def _check_shape(array: StoredArray, shape: tuple[int, ...]) -> None:
    if array.shape != shape:
        raise InputError(
            f"{array.name} has shape {array.shape}, but the self-energy beside it needs {shape}. "
            "The file is damaged, or mixes two runs."
        )
