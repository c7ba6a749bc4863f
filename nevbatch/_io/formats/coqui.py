"""CoQui's checkpoint, PREFIX.mbpt.h5: G and the self-energy on the k mesh and on a band path."""

import re
from dataclasses import replace
from pathlib import Path

import h5py
import numpy as np

from ..._records.arrays import Array
from ..._records.axis import Axis, numbered
from ..._records.errors import InputError
from ..containers.hdf5 import as_text, member, open_hdf5
from ..containers.stored_array import StoredArray, from_dataset
from ..domains.meshes import Domain, ImaginaryTime
from ..frequencies import matsubara
from ..options import ReadOptions
from ..overlap import hermitian_power, orthogonalised
from ..raw import NO_FREQUENCIES, Index, OptionsNeeded, RawInput, listing, spin_axis
from ..references import open_reference

OPTIONS = ("dataset", "grid")

_GRID = "imaginary_fourier_transform"
_PATH = "wannier_inter"
_ITERATION = re.compile(r"iter\d+")
_STATIC = {  # by function, in the order in which they are offered
    "G_tskij": None,
    "Sigma_tskij": "F_skij",
    f"{_PATH}/G_wskab": None,
    f"{_PATH}/Sigma_tskab": f"{_PATH}/F_skab",
    f"{_PATH}/G_tskab": None,
}


def is_checkpoint(file: h5py.File, options: ReadOptions) -> bool:
    """Options that describe one array in their own terms leave it to the reader of those."""
    own = ("frequencies", "tau", "frequency_axis", "axes", "overlap", "beta")
    stated = options.dataset is not None and any(name in options.given() for name in own)
    return _GRID in file and any(f"{g}/final_iter" in file for g in ("scf", "embed")) and not stated


def open_checkpoint(path: Path, options: ReadOptions) -> RawInput:
    with open_hdf5(path) as file:
        iteration, function, others = _choose(path, file, options)
        data = from_dataset(member(file[iteration], function)).as_complex()
        wn, domain = _mesh(path, file, function, options.grid)
        count = wn.size if domain is None else domain.tau.size  # type: ignore[union-attr]
        if len(data.shape) != 5 or data.shape[0] != count or len(set(data.shape[3:])) != 1:
            raise InputError(
                f"{data.name} has shape {data.shape}, which does not match its mesh: CoQui writes "
                f"({count}, spin, k, orbital, orbital)."
            )
        constant = _STATIC[function]
        static = _square(file[iteration], constant, data) if constant else None
        on_path = function.startswith(_PATH)
        overlap = None if on_path else _square(file, "system/S_skij", data)
        k = (_band_path if on_path else _k_mesh)(file[iteration], data.shape[2])

    def load(lead: Index) -> tuple[Array, list[Array]]:
        matrices = data.rows(dict(enumerate(lead, 1)))
        if static is not None:
            matrices = np.concatenate([matrices, static.rows(dict(enumerate(lead)))[:, None]], 1)
        if overlap is None:
            return matrices, [np.eye(data.shape[-1])] * len(matrices)
        overlaps = overlap.rows({0: lead[0] % overlap.shape[0], 1: lead[1]})
        return matrices, [hermitian_power(s, -0.5 if static else 0.5) for s in overlaps]

    fetch, matrices = orthogonalised(load, data.shape, static is not None)
    what = "S^-1/2 Sigma S^-1/2" if static else "S^1/2 G S^1/2"
    notes = [] if on_path else [f"The spectra are those of {what}."]
    if constant:
        notes.append(f"The static part is {constant}, {'with' if on_path else 'without'} H0.")
    return RawInput(
        description=f"CoQui checkpoint, /{iteration}/{function}",
        axes=(spin_axis(data.shape[1]), k, numbered("orbital", data.shape[3])),
        wn=wn,
        fetch=fetch,
        kind="self-energy" if static else "green",
        unit="Ha",
        notes=tuple(notes),
        domain=domain,
        statistics="fermion",
        matrices=matrices,
        alternatives=tuple({"dataset": name} for name in others),
    )


def _choose(path: Path, file: h5py.File, options: ReadOptions) -> tuple[str, str, list[str]]:
    """The iteration, the function in it, and all that are worth offering."""
    parts = [part for part in (options.dataset or "").split("/") if part]
    methods = [name for name in ("scf", "embed") if f"{name}/final_iter" in file]
    method = parts.pop(0) if parts[:1] and parts[0] in methods else methods[0]
    last = {name: f"{name}/iter{int(file[name]['final_iter'][()])}" for name in methods}
    named = bool(parts) and _ITERATION.fullmatch(parts[0])
    iteration = f"{method}/{parts.pop(0)}" if named else last[method]
    wanted = "/".join(parts)
    fitting = [
        function
        for function, static in _STATIC.items()
        if wanted in (function, *function.split("/"), "")
        and options.kind in (None, "self-energy" if static else "green")
        and f"{iteration}/{function}" in file
    ]
    places = dict.fromkeys((iteration, *last.values()))
    present = [f"{i}/{f}" for i in places for f in list(_STATIC)[:-1] if f"{i}/{f}" in file]
    if not fitting:
        kind = f" of the kind {options.kind}" if options.kind else ""
        raise OptionsNeeded(
            f"{path} has no {wanted or 'function of time'}{kind} under /{iteration}. With "
            f"--dataset, choose one of {listing(present) or 'none: the run stored no G'}.",
            [] if options.dataset else [{"dataset": name} for name in present],
        )
    return iteration, fitting[0], [] if wanted else present


def _mesh(
    path: Path, file: h5py.File, function: str, grid: Path | None
) -> tuple[Array, Domain | None]:
    """CoQui lists x = 2 tau / beta - 1, and 2n + 1."""
    beta, in_time = float(member(file, f"{_GRID}/beta")[()]), "_wsk" not in function
    own = f"{_GRID}/{'tau' if in_time else 'iwn'}_mesh/fermion"
    if grid is not None:
        points = open_reference(f"{grid}:fermion/{'tau' if in_time else 'wn'}_mesh", path).whole()
    elif own in file:
        points = member(file, own)[()]
    else:
        raise OptionsNeeded(
            f"{path} is from a version of CoQui that did not store its meshes. Name the file of "
            "sampling points that the run used, such as 1e4.1e-15.h5, with --grid.",
            [{"grid": Path("GRID.h5")}],
        )
    if in_time:
        return NO_FREQUENCIES, ImaginaryTime((points + 1) * beta / 2, beta)
    return matsubara((points - 1) / 2, beta), None


def _square(group: h5py.Group, name: str, data: StoredArray) -> StoredArray:
    array = from_dataset(member(group, name)).as_complex()
    if array.shape[2:] != data.shape[3:] or array.shape[1] < data.shape[2]:
        raise InputError(
            f"{array.name} has shape {array.shape}, but {data.name} needs {data.shape[1:]}. "
            "The file is damaged, or mixes two runs."
        )
    return array


def _k_mesh(iteration: h5py.Group, count: int) -> Axis:
    """The irreducible points come first, and weigh as much as all that map to them."""
    system = iteration.file["system"]
    weights = member(system, "k_weight")[()].astype(float)
    if "kp_to_ibz" in system:
        images = system["kp_to_ibz"][()]
        weights = np.bincount(images, minlength=count).astype(float)
    points = member(system, "kpoints")[:count]
    if len(weights) != count or len(points) != count:
        return numbered("k", count)
    return replace(numbered("k", count), points=points, weights=weights / weights.sum())


def _band_path(iteration: h5py.Group, count: int) -> Axis:
    """Its corners are labelled, one letter each, at indices that count from 1."""
    group, labels = iteration[_PATH], numbered("k", count).labels.tolist()
    if "kpt_labels" in group and "kpt_label_idx" in group:
        corners = zip(as_text(group["kpt_labels"][()]), group["kpt_label_idx"][()], strict=False)
        for letter, index in corners:
            if 0 < index <= count:
                labels[index - 1] = letter + "'" * sum(x.rstrip("'") == letter for x in labels)
    points = group["kpts"][()] if "kpts" in group and len(group["kpts"]) == count else None
    return Axis("k", np.array(labels), points)
