"""Bins in a JLD2 file, as SmoQyDEAC takes them: Gτ (tau, bin) and Gω (frequency, bin), with β.

Its G has the opposite sign.
"""

from dataclasses import replace
from pathlib import Path

import h5py
import numpy as np

from ..._records.arrays import Array
from ..._records.axis import numbered
from ..._records.errors import InputError
from ..containers.hdf5 import member, open_hdf5
from ..containers.stored_array import from_dataset
from ..domains.meshes import ImaginaryTime
from ..frequencies import resolve_frequencies
from ..monte_carlo import averaged
from ..options import ReadOptions
from ..raw import NO_FREQUENCIES, Index, RawInput, Values
from .plain import LAYOUT_OPTIONS

OPTIONS = ("dataset", "beta")

_MESHES = {"Gτ": "τs", "Gτ_calc": "τs", "Gω": "ωns", "Gω_calc": "ωns"}


def is_smoqy(file: h5py.File, options: ReadOptions) -> bool:
    """Options that describe one array in their own terms leave it to the reader of those."""
    stated = any(name in options.given() for name in (*LAYOUT_OPTIONS, "negate"))
    return "β" in file and not stated and _chosen(file, options) in _present(file)


def open_smoqy(path: Path, options: ReadOptions) -> RawInput:
    with open_hdf5(path) as file:
        name = _chosen(file, options)
        data, mesh = from_dataset(member(file, name)), member(file, _MESHES[name])
        others = [n for n in _present(file) if not n.endswith("_calc")]
        if _MESHES[name] == "τs":
            wn, domain = NO_FREQUENCIES, ImaginaryTime(_points(mesh), float(file["β"][()]))
        else:
            wn = resolve_frequencies(from_dataset(mesh), options.beta, options.statistics)[0]
            domain = None
    negated = options.statistics != "boson"

    def fetch(index: Index) -> Values:
        g = data.rows(dict(enumerate(index, 1)))
        return {"g": -g if negated else g}

    raw = RawInput(
        description=f"SmoQy data, {name}",
        axes=tuple(numbered("bin", count) for count in data.shape[1:2]),
        wn=wn,
        fetch=fetch,
        notes=("SmoQy stores -G, so the values were negated.",) * negated,
        domain=domain,
    )
    if len(data.shape) > 2 or data.shape[:1] != (raw.length,):
        raise InputError(
            f"{data.name} has shape {data.shape}, which does not match its mesh of {raw.length} "
            "points, with bins as the second axis. Describe it with --axes and --bins."
        )
    if raw.axes and options.bins is None:
        raw = averaged(str(path), raw, "bin")
    return replace(raw, alternatives=tuple({"dataset": n} for n in others if not options.dataset))


def _present(file: h5py.File) -> list[str]:
    return [name for name, mesh in _MESHES.items() if name in file and mesh in file]


def _chosen(file: h5py.File, options: ReadOptions) -> str:
    in_time = "Gτ" in file and options.domain != "matsubara"
    return (options.dataset or ("Gτ" if in_time else "Gω")).strip("/")


def _points(mesh: h5py.Dataset) -> Array:
    """A vector, or Julia's LinRange."""
    stored = mesh[()]
    if {"start", "stop", "len"} <= set(mesh.dtype.names or ()):
        return np.linspace(stored["start"], stored["stop"], int(stored["len"]))
    return from_dataset(mesh).whole().ravel()
