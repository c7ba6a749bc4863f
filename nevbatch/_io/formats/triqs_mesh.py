"""The meshes of TRIQS Green's functions: Matsubara, DLR, and their products with k."""

from dataclasses import dataclass, replace

import h5py
import numpy as np

from ..._records.arrays import Array
from ..._records.errors import InputError
from ..._records.result import Axis
from ..containers.hdf5 import as_text, member
from ..frequencies import matsubara
from ..raw import numbered

_OTHER_MESHES = {
    "ReFreq": "is on the real axis already",
    "ReTime": "is in real time",
    "DLRImTime": "is in imaginary time; convert it with make_gf_dlr_imfreq",
    "ImTime": "is in imaginary time; convert it with make_gf_from_fourier",
    "Legendre": "holds Legendre coefficients; convert it with set_from_legendre",
    "DLR": "holds DLR coefficients; convert it with make_gf_dlr_imfreq",
    "CyclicLattice": "is in real space, so mostly off-diagonal; transform it to k",
    "CycLat": "is in real space, so mostly off-diagonal; transform it to k",
}


@dataclass(frozen=True, eq=False)
class Mesh:
    """The leading axes of a function's data: frequency, and perhaps k before or after it."""

    wn: Array
    k: Axis | None = None
    k_axis: int = 0

    @property
    def shape(self) -> tuple[int, ...]:
        shape = [self.wn.size]
        if self.k is not None:
            shape.insert(self.k_axis, len(self.k.labels))
        return tuple(shape)


def type_of(node: h5py.HLObject) -> str:
    return as_text(node.attrs.get("Format", node.attrs.get("TRIQS_HDF5_data_scheme", "")))


def obstacle(gf: h5py.Group) -> str | None:
    """Why this function cannot be continued, as a predicate; None if its mesh is fine."""
    components = _components(gf)
    kinds = [kind for kind, _ in components]
    for kind, mesh in components:
        if kind in _OTHER_MESHES:
            return _OTHER_MESHES[kind]
        if kind.endswith("ImFreq") and as_text(_domain(mesh, "statistic"))[:1] != "F":
            return "is bosonic, and only fermionic functions can be continued"
    others = [kind for kind in kinds if not kind.endswith("ImFreq")]
    if len(kinds) != len(others) + 1 or others not in ([], ["BrZone"], ["BrillouinZone"]):
        return f"has the mesh {' x '.join(kinds)}, not one frequency and at most one k"
    return None


def read_mesh(gf: h5py.Group) -> Mesh:
    """The mesh of a function that has no `obstacle`."""
    components = _components(gf)
    lengths = member(gf, "data").shape
    at = next(i for i, (kind, _) in enumerate(components) if kind.endswith("ImFreq"))
    kind, mesh = components[at]
    if kind == "DLRImFreq":
        n = member(mesh, "dlr_if/if")[()].ravel()
    else:
        size = int(member(mesh, "size")[()])
        if size != lengths[at]:
            raise InputError(
                f"{gf.file.filename}: {gf.name} has {lengths[at]} rows of data, but a mesh of "
                f"{size} frequencies. The archive is damaged."
            )
        flags = [mesh[name][()] for name in ("positive_freq_only", "start_at_0") if name in mesh]
        n = np.arange(size) - (0 if any(flags) else size // 2)
    wn = matsubara(n, float(_domain(mesh, "beta")))
    if len(components) == 1:
        return Mesh(wn)
    return Mesh(wn, _k_axis(components[1 - at][1], lengths[1 - at]), 1 - at)


def _components(gf: h5py.Group) -> list[tuple[str, h5py.Group]]:
    mesh = gf["mesh"]
    if "MeshComponent0" in mesh:
        count = sum(name.startswith("MeshComponent") for name in mesh)
        parts = [mesh[f"MeshComponent{i}"] for i in range(count)]
        return [(_mesh_kind(part, ""), part) for part in parts]
    return [(_mesh_kind(mesh, type_of(gf).removeprefix("Gf").split("_")[0]), mesh)]


def _mesh_kind(mesh: h5py.Group, implied: str) -> str:
    """Old meshes have no type: the function's type or the mesh's members imply it."""
    marks = {"positive_freq_only": "ImFreq", "periodization_matrix": "BrZone", "max": "ReFreq"}
    marked = next((kind for name, kind in marks.items() if name in mesh), "unknown")
    return type_of(mesh).removeprefix("Mesh") or implied or marked


def _domain(mesh: h5py.Group, name: str) -> Array:
    return member(mesh, name, f"domain/{name}")[()]


def _k_axis(mesh: h5py.Group, count: int) -> Axis:
    axis = replace(numbered("k", count), weights=np.full(count, 1 / count))
    if "dims" in mesh:
        dims = mesh["dims"][()]
    elif "periodization_matrix" in mesh:
        dims = np.diag(mesh["periodization_matrix"][()])
    else:
        return axis
    if np.prod(dims) != count:
        return axis
    steps = np.indices(dims).reshape(len(dims), -1).T
    return replace(axis, points=steps / dims)
