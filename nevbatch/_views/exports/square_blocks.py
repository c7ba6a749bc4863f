"""Spectra as the square blocks in which TRIQS and DCore keep a function."""

import json
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from ..._records.arrays import Array
from ..._records.errors import InputError
from ..spectra import Spectra


@dataclass(frozen=True, eq=False)
class Block:
    """One matrix function.

    Attributes:
        outer: its position on the axes that count neither blocks nor orbitals, such as k.
        name: empty if the function has no blocks.
        orbitals: the n labels.
        spectra: the n spectra of its diagonal.
    """

    outer: tuple[int, ...]
    name: str
    orbitals: list[str]
    spectra: Spectra

    def diagonal(self, field: str) -> Array:
        """(N, n) of an array on the grid."""
        return self.spectra.read(field).reshape(len(self.orbitals), -1).T

    def values(self) -> Array:
        """(N, n, n) with the static part. It is diagonal unless the result holds matrices."""
        n = len(self.orbitals)
        if self.spectra.has("matrix"):
            return np.ascontiguousarray(
                self.spectra.read("matrix").reshape(n, n, -1).transpose(2, 0, 1)
            )
        matrices = np.zeros((self.spectra.omega.size, n, n), dtype=complex)
        matrices[:, np.arange(n), np.arange(n)] = self.diagonal("green")
        return matrices


def _roles(spectra: Spectra) -> tuple[int | None, int | None]:
    """The positions of the axes of the blocks and of the orbitals."""
    names = [axis.name for axis in spectra.axes]
    orbital = next((names.index(name) for name in ("orbital", "band") if name in names), None)
    if spectra.has("matrix"):
        orbital = len(names) - 1
    candidates = (names.index(name) for name in ("spin", "block") if name in names)
    return next((i for i in candidates if i != orbital), None), orbital


def outer_axes(spectra: Spectra) -> list[int]:
    return [i for i in range(len(spectra.shape)) if i not in _roles(spectra)]


def blocks(spectra: Spectra) -> Iterator[Block]:
    """In C order over the outer axes, and within that in the input's order."""
    block_axis, orbital_axis = _roles(spectra)
    outer = outer_axes(spectra)
    names = [""] if block_axis is None else spectra.axes[block_axis].labels.tolist()
    groups = {"": {0: "0"}} if orbital_axis is None else _groups(spectra, orbital_axis)
    for *position, number in np.ndindex(*(spectra.shape[i] for i in outer), len(names)):
        for group, orbitals in groups.items():
            some = {block_axis: [number], orbital_axis: list(orbitals)}
            some |= {axis: [i] for axis, i in zip(outer, position, strict=True)}
            kept = tuple(indices[some[axis]] for axis, indices in enumerate(spectra.kept))
            name = "_".join(filter(None, (names[number], group)))
            yield Block(tuple(position), name, [*orbitals.values()], replace(spectra, kept=kept))


def _groups(spectra: Spectra, axis: int) -> dict[str, dict[int, str]]:
    """The orbitals of each block that shares this axis with others, by position."""
    labels = spectra.axes[axis].labels.tolist()
    recorded = json.loads(spectra.settings.get("input_blocks", "{}"))
    labels = [recorded.get(label, label) for label in labels]
    if not all("/" in label for label in labels):
        return {"": dict(enumerate(labels))}
    groups: dict[str, dict[int, str]] = {}
    for position, label in enumerate(labels):
        name, _, orbital = label.rpartition("/")
        groups.setdefault(name, {})[position] = orbital
    return {"": dict(enumerate(labels))} if _are_coupled(spectra, groups) else groups


def _are_coupled(spectra: Spectra, groups: dict[str, dict[int, str]]) -> bool:
    """Whether a matrix has elements between these blocks, which apart they would lose."""
    if not spectra.has("matrix"):
        return False
    owner = np.empty(spectra.shape[-1], dtype=int)
    for number, orbitals in enumerate(groups.values()):
        owner[list(orbitals)] = number
    for position in np.ndindex(spectra.shape[:-1]):
        kept = (*(k[[i]] for k, i in zip(spectra.kept, position, strict=False)), spectra.kept[-1])
        matrix = replace(spectra, kept=kept).read("matrix").reshape(owner.size, owner.size, -1)
        if np.nan_to_num(matrix[owner[:, None] != owner]).any():
            return True
    return False


def require_uniform(spectra: Spectra, program: str) -> None:
    omega = spectra.omega
    uniform = np.linspace(omega[0], omega[-1], omega.size)
    if np.abs(omega - uniform).max() > 1e-6 * (uniform[1] - uniform[0]):
        raise InputError(
            f"{program} takes equally spaced frequencies only, and those of this result are not. "
            "Run it again with --mesh linear, or export it with --format netcdf."
        )
