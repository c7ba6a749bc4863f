"""Gf and BlockGf in TRIQS archives, old and new, read without TRIQS."""

from dataclasses import dataclass
from pathlib import Path

import h5py
import numpy as np

from ..._records.arrays import Array
from ..._records.errors import InputError
from ..._records.result import Axis
from ..containers.hdf5 import as_text, contents, member, open_hdf5
from ..containers.stored_array import StoredArray, from_dataset
from ..options import ReadOptions
from ..raw import Index, OptionsNeeded, RawInput, kind_from_name, listing, numbered
from .triqs_mesh import Mesh, obstacle, read_mesh, type_of

OPTIONS = ("dataset", "negate")

_SPINS = {"up", "down", "dn", "dw", "do"}


@dataclass(frozen=True, eq=False)
class _Block:
    data: StoredArray
    mesh: Mesh
    orbitals: list[str]  # empty for a scalar function

    def rows(self, k: Array | None, orbital: Array) -> Array:
        rank = len(self.mesh.shape)
        at = {} if k is None else {self.mesh.k_axis: k}
        return self.data.rows(at | {rank: orbital, rank + 1: orbital} if self.orbitals else at)


def is_triqs(file: h5py.File, options: ReadOptions) -> bool:
    """Whether the file has TRIQS functions, and the user did not name a plain dataset."""
    named = file.get(options.dataset) if options.dataset else None
    if isinstance(named, h5py.Dataset):
        return False
    return bool((named and _functions(named)) or _functions(file))


def open_triqs(path: Path, options: ReadOptions) -> RawInput:
    with open_hdf5(path) as file:
        group = _choose(path, file, options.dataset)
        name = group.name.strip("/")
        blocks = {label: _block(gf) for label, gf in _members(group).items()}
        is_block_gf = type_of(group) == "BlockGf"
    parts = list(blocks.values())
    mesh = parts[0].mesh
    if any(b.mesh.shape != mesh.shape or not np.array_equal(b.mesh.wn, mesh.wn) for b in parts):
        raise OptionsNeeded(
            f"The blocks of {name} in {path} have different meshes. "
            f"Continue them one by one, as in --dataset {name}/{next(iter(blocks))}.",
            [{"dataset": f"{name}/{label}"} for label in blocks],
        )
    outer, inner = _block_axes(blocks, is_block_gf)
    sizes = [max(len(part.orbitals), 1) for part in parts]
    starts = np.cumsum([0, *sizes])

    def fetch(index: Index) -> dict[str, Array]:
        count = len(index[0]) if index else 1
        flat = index[-1] if inner else np.zeros(count, dtype=int)
        flat = flat + starts[index[0]] if outer else flat
        which = np.searchsorted(starts, flat, side="right") - 1
        g = np.empty((count, mesh.wn.size), dtype=complex)
        for block in np.unique(which):
            rows = which == block
            k = None if mesh.k is None else index[len(outer)][rows]
            g[rows] = parts[block].rows(k, flat[rows] - starts[block])
        return {"g": g}

    return RawInput(
        description=f"TRIQS {'BlockGf' if is_block_gf else 'Gf'} /{name}",
        axes=(*outer, *([] if mesh.k is None else [mesh.k]), *inner),
        wn=mesh.wn,
        fetch=fetch,
        kind=kind_from_name(name),
        notes=("The spectra are the diagonal of each matrix.",) if max(sizes) > 1 else (),
    )


def _block_axes(blocks: dict[str, _Block], is_block_gf: bool) -> tuple[list[Axis], list[Axis]]:
    """The axes before and after k. Blocks of different sizes share one orbital axis."""
    lists = [block.orbitals for block in blocks.values()]
    if len({len(names) for names in lists}) > 1:
        labels = [f"{name}/{i}" for name, block in blocks.items() for i in block.orbitals or "0"]
        return [], [Axis("orbital", np.array(labels))]
    title = "spin" if {name.lower() for name in blocks} <= _SPINS else "block"
    outer = [Axis(title, np.array(list(blocks)))] if is_block_gf else []
    if not lists[0]:
        return outer, []
    if all(names == lists[0] for names in lists):
        return outer, [Axis("orbital", np.array(lists[0]))]
    return outer, [numbered("orbital", len(lists[0]))]


def _is_function(node: h5py.HLObject) -> bool:
    if not isinstance(node, h5py.Group):
        return False
    kind = type_of(node)
    return kind == "BlockGf" or (kind.startswith("Gf") and "mesh" in node)


def _functions(group: h5py.Group) -> list[h5py.Group]:
    """The functions at or under `group`, not counting the blocks of a BlockGf."""
    if _is_function(group):
        return [group]
    found = (node for _, node in contents(group) if _is_function(node))
    return [node for node in found if type_of(node.parent) != "BlockGf"]


def obstacles(group: h5py.Group) -> dict[str, str | None]:
    """For each function at or under `group`, why it cannot be continued, or None."""
    return {
        gf.name.strip("/"): next(filter(None, map(obstacle, _members(gf).values())), None)
        for gf in _functions(group)
    }


def _choose(path: Path, file: h5py.File, dataset: str | None) -> h5py.Group:
    found = obstacles(file[dataset or "/"]) if not dataset or dataset in file else {}
    missing, reasons = not found, found or obstacles(file)
    usable = [name for name, reason in reasons.items() if reason is None]
    usable.sort(key=lambda name: "last" not in name)  # a long list is cut short
    if len(usable) == 1 and not missing:
        return file[usable[0] or "/"]
    if usable:
        problem = f"no Green's function {dataset}" if missing else "several Matsubara functions"
        raise OptionsNeeded(
            f"{path} holds {problem}. With --dataset, choose one of {listing(usable)}.",
            [] if missing else [{"dataset": name} for name in usable],
        )
    causes = listing([f"{name} {reason}" for name, reason in reasons.items()], most=4)
    raise InputError(f"{path}: {causes}. Give a function on fermionic Matsubara frequencies.")


def _members(group: h5py.Group) -> dict[str, h5py.Group]:
    if type_of(group) != "BlockGf":
        return {"": group}
    names = _strings(group["block_names"])
    if not names:
        raise InputError(f"{group.file.filename}: the BlockGf {group.name} has no blocks.")
    return {name: group[name] for name in names}


def _strings(node: h5py.Group | h5py.Dataset) -> list[str]:
    if isinstance(node, h5py.Group):
        return [as_text(node[key][()]) for key in sorted(node, key=int)]
    return [as_text(value) for value in np.ravel(node[()])]


def _block(gf: h5py.Group) -> _Block:
    data, mesh = from_dataset(member(gf, "data")).as_complex(), read_mesh(gf)
    rank = len(mesh.shape)
    target = data.shape[rank:]
    if data.shape[:rank] != mesh.shape or 0 in data.shape:
        raise InputError(
            f"{data.name} has shape {data.shape}, but its mesh has {mesh.shape}. "
            "The archive is damaged."
        )
    if not target:
        return _Block(data, mesh, [])
    if len(target) != 2 or target[0] != target[1]:
        raise InputError(
            f"{data.name} has the target shape {target}, which has no diagonal to continue. "
            "Give a scalar or a square matrix function."
        )
    names = _strings(gf["indices/left"]) if "indices/left" in gf else []
    if len(set(names)) != target[0] or len(names) != target[0]:
        names = [str(i) for i in range(target[0])]
    return _Block(data, mesh, names)
