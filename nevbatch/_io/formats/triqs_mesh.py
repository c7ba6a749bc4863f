"""The meshes of TRIQS: frequency, time, Legendre and DLR, and their products with k."""

from dataclasses import dataclass, replace

import h5py
import numpy as np

from ..._records.arrays import Array
from ..._records.axis import Axis, numbered
from ..._records.errors import InputError
from ..containers.hdf5 import as_text, member
from ..containers.stored_array import from_dataset
from ..domains.meshes import Domain, ImaginaryTime, Legendre
from ..frequencies import matsubara
from ..raw import NO_FREQUENCIES

_DOMAINS = {
    "ImFreq": "matsubara",
    "DLRImFreq": "matsubara",
    "ImTime": "tau",
    "DLRImTime": "tau",
    "Legendre": "legendre",
}
_OTHER_MESHES = {
    "ReFreq": "is on the real axis already",
    "ReTime": "is in real time",
    "DLR": "holds DLR coefficients; convert it with make_gf_dlr_imfreq",
    "CyclicLattice": "is in real space, so mostly off-diagonal; transform it to k",
    "CycLat": "is in real space, so mostly off-diagonal; transform it to k",
}


@dataclass(frozen=True, eq=False)
class Mesh:
    """The leading axes of a function's data: its points, and perhaps k before or after them."""

    points: Array
    domain_name: str
    beta: float
    statistics: str
    k: Axis | None = None
    k_axis: int = 0

    @property
    def shape(self) -> tuple[int, ...]:
        shape = [self.points.size]
        if self.k is not None:
            shape.insert(self.k_axis, len(self.k.labels))
        return tuple(shape)

    @property
    def wn(self) -> Array:
        return self.points if self.domain is None else NO_FREQUENCIES

    @property
    def domain(self) -> Domain | None:
        if self.domain_name == "matsubara":
            return None
        return (ImaginaryTime if self.domain_name == "tau" else Legendre)(self.points, self.beta)

    def equals(self, other: "Mesh") -> bool:
        return self.shape == other.shape and np.array_equal(self.points, other.points)


def type_of(node: h5py.HLObject) -> str:
    return as_text(node.attrs.get("Format", node.attrs.get("TRIQS_HDF5_data_scheme", "")))


def obstacle(gf: h5py.Group) -> str | None:
    """Why this function cannot be continued, as a predicate; None if its mesh is fine."""
    components = _components(gf)
    kinds = [kind for kind, _ in components]
    for kind in kinds:
        if kind in _OTHER_MESHES:
            return _OTHER_MESHES[kind]
    others = [kind for kind in kinds if kind not in _DOMAINS]
    if len(kinds) != len(others) + 1 or others not in ([], ["BrZone"], ["BrillouinZone"]):
        return f"has the mesh {' x '.join(kinds)}, not one frequency or time and at most one k"
    return None


def form_of(gf: h5py.Group) -> tuple[str, str]:
    """The domain and the statistics of a function that has no `obstacle`."""
    kind, mesh = next(pair for pair in _components(gf) if pair[0] in _DOMAINS)
    fermionic = as_text(_domain(mesh, "statistic"))[:1] == "F"
    return _DOMAINS[kind], "fermion" if fermionic else "boson"


def read_mesh(gf: h5py.Group) -> Mesh:
    """The mesh of a function that has no `obstacle`."""
    components = _components(gf)
    lengths = member(gf, "data").shape
    at = next(i for i, (kind, _) in enumerate(components) if kind in _DOMAINS)
    (kind, stored), (domain, statistics) = components[at], form_of(gf)
    from_dataset(member(gf, "data")).check_lengths(at)
    sizes = [int(stored[name][()]) for name in ("size", "n_tau") if name in stored]
    if not kind.startswith("DLR") and sizes and sizes[0] != lengths[at]:
        raise InputError(
            f"{gf.file.filename}: {gf.name} has {lengths[at]} rows of data, but a mesh of "
            f"{sizes[0]} points. The archive is damaged."
        )
    beta = float(_domain(stored, "beta"))
    points = _points(kind, stored, lengths[at])
    if domain == "matsubara":
        points = matsubara(points, beta, statistics)
    mesh = Mesh(points * beta if domain == "tau" else points, domain, beta, statistics)
    if len(components) == 1:
        return mesh
    return replace(mesh, k=_k_axis(components[1 - at][1], lengths[1 - at]), k_axis=1 - at)


def _points(kind: str, mesh: h5py.Group, size: int) -> Array:
    """The indices n, tau / beta, or the orders l."""
    n = np.arange(size)
    if kind == "DLRImFreq":
        return member(mesh, "dlr_if/if")[()].ravel()
    if kind == "DLRImTime":  # the second half counts back from beta
        relative = member(mesh, "dlr_it/it")[()].ravel()
        return np.where(relative < 0, 1 + relative, relative)
    if kind == "ImTime":  # TRIQS 1.0 had bin centres, both ends, or all but the last
        style = int(mesh["kind"][()]) if "kind" in mesh else 1
        return (n + 0.5 * (style == 0)) / max(size - (style == 1), 1)
    flags = [mesh[name][()] for name in ("positive_freq_only", "start_at_0") if name in mesh]
    return n - (0 if kind == "Legendre" or any(flags) else size // 2)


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
