"""What Green's input.h5 adds to its results: k-points, weights and the one-body Hamiltonian."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path

import h5py
import numpy as np

from ..._records.arrays import Array
from ..._records.axis import Axis, numbered
from ..._records.errors import InputError
from ..containers.files import container
from ..containers.hdf5 import member, open_hdf5
from ..containers.stored_array import StoredArray, from_dataset

_ROTATIONS = "symmetry/k/k_sym_transform_ao"
_ORIGINS = "symmetry/k/bz2ibz"


@dataclass(frozen=True, eq=False)
class GreenInput:
    path: Path
    k: Axis
    full_index: Array  # of each k-point of the results, on the mesh of input.h5

    def hamiltonian(self) -> StoredArray:
        """(spin, full k, n, n)"""
        with open_hdf5(self.path) as file:
            return from_dataset(member(file, "HF/H-k")).as_complex()

    def stars(self, orbitals: int) -> Callable[[int], Array] | None:
        """From a k-point of the results to the rotations (S, n, n) that give the rest of its star.

        None if no rotation mixes orbitals. Time reversal leaves the diagonal as it is.
        """
        with open_hdf5(self.path) as file:
            if _ROTATIONS not in file:
                return None
            stored, origin = from_dataset(member(file, _ROTATIONS)), member(file, _ORIGINS)[()]
        stored = stored.as_complex() if len(stored.shape) == 4 else stored
        if stored.shape != (origin.size, orbitals, orbitals) or set(origin) != set(self.full_index):
            raise InputError(
                f"{stored.name}, of shape {stored.shape}, does not unfold these results. "
                "Name the run's own input.h5 with --green-input."
            )

        def star(k: int) -> Array:
            return stored.rows({0: np.flatnonzero(origin == self.full_index[k])})

        stars = map(star, range(self.full_index.size))
        return None if all(np.allclose(abs(u), np.eye(orbitals)) for u in stars) else star


def is_input(file: h5py.File) -> bool:
    return "HF/S-k" in file


def find_input(
    results: Path, named: Path | None, read: Callable[[Path], GreenInput]
) -> tuple[GreenInput | None, str]:
    """The named file, or else the one beside the results if it fits them; and a note."""
    path = named or results.with_name("input.h5")
    remedy = "name the run's input.h5 with --green-input"
    if named is None and not path.is_file():
        return None, f"For k-points and their weights, {remedy}."
    try:
        if container(path) != "hdf5":
            raise InputError(f"{path} is not an input.h5 of Green, which is an HDF5 file.")
        return read(path), f"The k-points are from {path}."
    except InputError as error:
        if named is not None:
            raise
        return None, f"{error} It was not used."


def read_mesh(path: Path, inverse_overlaps: dict[int, Array], count: int) -> GreenInput:
    """The irreducible mesh. `inverse_overlaps`, at some k-points, identify the system."""
    with open_hdf5(path) as file:
        index = member(file, "symmetry/k/ibz2bz", "grid/ir_list")[()].astype(int)
        _check_count(path, index.size, count)
        weights = member(file, "symmetry/k/weight_ibz", "grid/weight")[()][index].astype(float)
        points = member(file, "symmetry/k/mesh_scaled", "grid/k_mesh_scaled")[()][index]
        overlap = from_dataset(member(file, "HF/S-k")).as_complex()
    if not weights.sum() > 0:
        raise InputError(f"{path} is damaged: its k weights add up to {weights.sum():g}.")
    for k, inverse in inverse_overlaps.items():
        s = overlap.rows({0: np.zeros(1, dtype=int), 1: index[[k]]})[0]
        if s.shape != inverse.shape or np.abs(s @ inverse - np.eye(len(s))).max() > 1e-2:
            raise InputError(
                f"{path} belongs to another run: its overlap is not that of the results. "
                "Name the right one with --green-input."
            )
    axis = replace(numbered("k", count), points=points, weights=weights / weights.sum())
    return GreenInput(path, axis, index)


def read_path(path: Path, count: int) -> GreenInput:
    """The band path, which has no weights."""
    with open_hdf5(path) as file:
        points = member(file, "high_symm_path/k_mesh")[()].astype(float)
        _check_count(path, len(points), count)
    axis = replace(numbered("k", count), points=points.reshape(count, -1))
    return GreenInput(path, axis, np.arange(count))


def _check_count(path: Path, have: int, want: int) -> None:
    if have != want:
        raise InputError(
            f"{path} belongs to another run: it has {have} k-points and the results have {want}. "
            "Name the right one with --green-input."
        )
