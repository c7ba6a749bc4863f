"""Results of Green (green-mbpt): G and the self-energy on the k mesh, and G on a band path.

The basis is not orthogonal, and -(G(0) + G(beta)) is the inverse of its overlap S. What is
continued is the diagonal of S^(1/2) G S^(1/2), or of S^(-1/2) Sigma S^(-1/2).
"""

import re
from collections.abc import Callable
from functools import partial
from pathlib import Path

import h5py
import numpy as np

from ..._records.arrays import Array
from ..._records.axis import numbered
from ..._records.errors import InputError
from ..containers.hdf5 import member, open_hdf5
from ..containers.stored_array import StoredArray, from_dataset
from ..options import ReadOptions
from ..overlap import hermitian_power, orthogonalised
from ..raw import Fetch, Index, OptionsNeeded, RawInput, Values, listing, spin_axis
from .green_grid import open_transform
from .green_input import GreenInput, find_input, read_mesh, read_path

OPTIONS = ("dataset", "grid", "green_input")

_BAND_PATH = "G_tau_hs"
_ITERATION = re.compile(r"iter\d+")

_AVERAGED = (
    "The space group mixes orbitals, so each spectrum is the mean over the star of its k-point: "
    "their weighted sum is the orbital's density of states. --matrix gives the point itself."
)
_NOT_AVERAGED = (
    "The space group mixes orbitals, and these are the irreducible k-points themselves: a weighted "
    "sum over them is right for the trace, but not for one orbital."
)


def is_green(file: h5py.File, options: ReadOptions) -> bool:
    return _BAND_PATH in file or ("iter" in file and any(map(_ITERATION.fullmatch, file)))


def open_green(path: Path, options: ReadOptions) -> RawInput:
    with open_hdf5(path) as file:
        group = _choose_group(path, file, options)
        name = group.name.strip("/")
        data, tau = _time_data(group, rank=4 if name == _BAND_PATH else 5)
        has_self_energy = "Selfenergy" in group.parent
    transform = open_transform(path, tau, options.grid)
    spins, count, orbitals = data.shape[1:4]
    matrices = None
    if name == _BAND_PATH:
        found, note = find_input(path, options.green_input, partial(read_path, count=count))
        fetch, notes = _on_path(data), [note]
    else:
        (fetch, matrices), found, notes = _on_mesh(path, name, data, options)
    k = found.k if found else numbered("k", count)
    is_default = options.dataset is None and options.kind is None

    def on_frequencies(values: Values) -> Values:
        g = transform(values["g"])
        return values | {"g": g + values["static"][..., None] if "static" in values else g}

    return RawInput(
        description=f"Green results, /{name}",
        axes=(spin_axis(spins), k, numbered("orbital", orbitals)),
        wn=transform.wn,
        fetch=fetch,
        kind=_kind(name),
        unit="Ha",
        notes=tuple(notes),
        statistics="fermion",
        matrices=matrices,
        stored_domain="tau",
        alternatives=({}, {"kind": "self-energy"}) * (has_self_energy and is_default),
    ).mapped(on_frequencies)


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
    inside = (
        tau.dtype.kind == "f" and tau.size > 2 and 0 < tau[1:-1].min() <= tau[1:-1].max() < tau[-1]
    )
    if not inside or tau[0] != 0:
        raise InputError(
            f"The mesh of {data.name} does not rise from tau = 0 to beta. If the file is already "
            "on the real axis, give the imaginary-time results instead."
        )
    if 0 in data.shape:
        raise InputError(f"{data.name} holds no spectra: its shape is {data.shape}.")
    return data, tau


def _on_path(data: StoredArray) -> Fetch:
    return lambda index: {"g": data.rows(dict(enumerate(index, 1)))}


def _on_mesh(
    path: Path, name: str, data: StoredArray, options: ReadOptions
) -> tuple[tuple[Fetch, Fetch], GreenInput | None, list[str]]:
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
    stars = found.stars(data.shape[-1]) if found else None
    averaged = is_green_function and not options.matrix

    def load(lead: Index) -> tuple[Array, list[Array]]:
        matrices = data.rows(dict(enumerate(lead, 1)))
        if static is not None:  # transformed along with the rest, as one more tau point
            matrices = np.concatenate([matrices, static(lead)[:, None]], axis=1)
        if stars is not None and averaged:
            pairs = zip(inverse_overlap(lead), lead[1], strict=True)
            return matrices, [_star_roots(inverse, stars(k)) for inverse, k in pairs]
        power = -0.5 if is_green_function else 0.5
        return matrices, [hermitian_power(s, power) for s in inverse_overlap(lead)]

    what = "S^1/2 G S^1/2" if is_green_function else "S^-1/2 Sigma S^-1/2, with its static part"
    notes = [f"The spectra are the {'matrices' if options.matrix else 'diagonal of'} {what}.", note]
    if stars is not None:
        notes.append(_AVERAGED if averaged else _NOT_AVERAGED)
    return orthogonalised(load, data.shape, static is not None), found, notes


def _star_roots(inverse_overlap: Array, rotations: Array) -> Array:
    """(S, n, n) X with X G X^H the orthogonalised G at each point of a star, where S is U S U^H."""
    duals = np.linalg.inv(rotations).conj().swapaxes(1, 2)
    return np.array([hermitian_power(v @ inverse_overlap @ v.conj().T, -0.5) @ v for v in duals])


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
