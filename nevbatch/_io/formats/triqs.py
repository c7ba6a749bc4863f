"""Gf, BlockGf and Block2Gf in TRIQS archives, old and new, read without TRIQS."""

from dataclasses import replace
from pathlib import Path

import h5py
import numpy as np

from ..._records.arrays import Array
from ..._records.errors import InputError
from ..._records.shell import quoted
from ..containers.hdf5 import as_text, contents, member, open_hdf5
from ..containers.stored_array import from_dataset
from ..names import by_interest, is_auxiliary, kind_from_name
from ..options import ReadOptions
from ..raw import Index, OptionsNeeded, RawInput, Values, listing
from .block_matrices import Block, from_blocks
from .triqs_mesh import Mesh, form_of, obstacle, read_mesh, type_of

OPTIONS = ("dataset", "negate")

_SPINS = {"up", "down", "dn", "dw", "do"}
_CONTAINERS = ("BlockGf", "Block2Gf")
_USUAL = ("matsubara", "fermion")
_WORDS = {
    "matsubara": "is on {}ic Matsubara frequencies",
    "tau": "is {}ic, in imaginary time",
    "legendre": "holds {}ic Legendre coefficients",
}


def is_triqs(file: h5py.File, options: ReadOptions) -> bool:
    """Whether the file has TRIQS functions, and the user did not name a plain dataset."""
    named = file.get(options.dataset) if options.dataset else None
    if isinstance(named, h5py.Dataset):
        return False
    return bool((named and _functions(named)) or _functions(file))


def open_triqs(path: Path, options: ReadOptions) -> RawInput:
    with open_hdf5(path) as file:
        group, others = _choose(path, file, options)
        name, members = group.name.strip("/"), _members(group)
        form = type_of(group) if type_of(group) in _CONTAINERS else "Gf"
        mesh, *meshes = map(read_mesh, members.values())
        if not all(map(mesh.equals, meshes)):
            first = f"{name}/{next(iter(members))}"
            raise OptionsNeeded(
                f"The blocks of {name} in {path} have different meshes. "
                f"Continue them one by one, as in --dataset {quoted(first)}",
                [{"dataset": gf.name.strip("/")} for gf in members.values()],
            )
        blocks = [_block(label, gf, mesh) for label, gf in members.items()]
        title = "spin" if {label.lower() for label in members} <= _SPINS else "block"
        if coupled := form == "Block2Gf" and options.matrix:
            blocks = [_coupled(group, blocks, mesh)]
    shared = [] if mesh.k is None else [mesh.k]
    outer = None if coupled or form == "Gf" else title
    diagonal = not options.matrix and (form == "Block2Gf" or max(b.size for b in blocks) > 1)
    return replace(
        from_blocks(f"TRIQS {form} /{name}", mesh.wn, blocks, outer, shared),
        kind=kind_from_name(name),
        notes=("The spectra are the diagonal of each matrix.",) * diagonal,
        domain=mesh.domain,
        statistics=mesh.statistics,
        alternatives=tuple({"dataset": other} for other in others),
    )


def _is_function(node: h5py.HLObject) -> bool:
    if not isinstance(node, h5py.Group):
        return False
    kind = type_of(node)
    return kind in _CONTAINERS or (kind.startswith("Gf") and "mesh" in node)


def _functions(group: h5py.Group) -> list[h5py.Group]:
    """The functions at or under `group`, not counting the blocks of a BlockGf."""
    if _is_function(group):
        return [group]
    found = (node for _, node in contents(group) if _is_function(node))
    return [node for node in found if type_of(node.parent) not in _CONTAINERS]


def _forms(group: h5py.Group) -> dict[str, tuple[str, str] | str]:
    """For each function at or under `group`: its domain and statistics, or else its obstacle."""
    forms: dict[str, tuple[str, str] | str] = {}
    for function in _functions(group):
        parts = list(_members(function).values())
        reason = next(filter(None, map(obstacle, parts)), None)
        forms[function.name.strip("/")] = reason or form_of(parts[0])
    return forms


def describe_functions(group: h5py.Group) -> list[str]:
    forms = _forms(group)
    return [
        f"{name} {form if isinstance(form, str) else _WORDS[form[0]].format(form[1])}"
        for name in by_interest(forms)
        for form in [forms[name]]
    ]


def _choose(path: Path, file: h5py.File, options: ReadOptions) -> tuple[h5py.Group, list[str]]:
    """The function that is named, or the only likely one; and all that are worth offering."""
    dataset = options.dataset
    found = _forms(file[dataset or "/"]) if not dataset or dataset in file else {}
    forms = found or _forms(file)
    usable = {name: form for name, form in forms.items() if not isinstance(form, str)}
    if not usable:
        causes = listing([f"{name} {reason}" for name, reason in forms.items()], most=4)
        raise InputError(f"{path}: {causes}. Give a function of Matsubara frequency or of tau.")
    names = by_interest(usable)
    if not found:
        raise InputError(
            f"{path} holds no Green's function {dataset}. "
            f"With --dataset, choose one of {listing(names)}."
        )
    stated = {options.domain, options.statistics} - {None}
    names = [name for name in names if stated <= set(usable[name])] or names
    offered = [name for name in names if not is_auxiliary(name)]
    likely = [name for name in names if usable[name] == _USUAL] or offered or names
    likely = [name for name in likely if usable[name][1] == "fermion"] or likely
    if options.kind == "self-energy":
        likely = [name for name in likely if kind_from_name(name)] or likely
    if len(likely) == 1:
        return file[likely[0] or "/"], offered if len(offered) > 1 else []
    raise OptionsNeeded(
        f"{path} holds several Green's functions. With --dataset, choose one of {listing(names)}.",
        [{"dataset": name} for name in offered],
    )


def _members(group: h5py.Group) -> dict[str, h5py.Group]:
    """The blocks on the diagonal."""
    if (form := type_of(group)) not in _CONTAINERS:
        return {"": group}
    names = _strings(group["block_names" if form == "BlockGf" else "block_names1"])
    if not names:
        raise InputError(f"{group.file.filename}: the {form} {group.name} has no blocks.")
    return {name: group[name if form == "BlockGf" else f"{name}_{name}"] for name in names}


def _strings(node: h5py.Group | h5py.Dataset) -> list[str]:
    if isinstance(node, h5py.Group):
        return [as_text(node[key][()]) for key in sorted(node, key=int)]
    return [as_text(value) for value in np.ravel(node[()])]


def _block(name: str, gf: h5py.Group, mesh: Mesh, square: bool = True) -> Block:
    """Of a target (a, b, c, d), the density-density elements (a, a, c, c) form the matrix."""
    data, rank = from_dataset(member(gf, "data")), len(mesh.shape)
    unmarked = not data.is_complex and (len(data.shape) - rank) % 2 == 1
    data = data.as_complex() if unmarked or mesh.domain is None else data
    target = data.shape[rank:]
    if data.shape[:rank] != mesh.shape or 0 in data.shape:
        raise InputError(
            f"{data.name} has shape {data.shape}, but its mesh has {mesh.shape}. "
            "The archive is damaged."
        )
    ranks = (0, 2, 4) if mesh.statistics == "boson" else (0, 2)
    if len(target) not in ranks or (square and len(set(target)) > 1):
        raise InputError(
            f"{data.name} has the target shape {target}, which has no diagonal to continue. "
            "Give a scalar or a square matrix function."
        )
    orbitals = _strings(gf["indices/left"]) if target and "indices/left" in gf else []
    if target and not len(set(orbitals)) == len(orbitals) == target[0]:
        orbitals = [str(i) for i in range(target[0])]

    def elements(k: Index, row: Array, column: Array) -> Values:
        half = len(target) // 2
        at = dict(enumerate([row] * half + [column] * half, rank))
        return {"g": data.rows(at | dict(enumerate(k, mesh.k_axis)))}

    return Block(name, orbitals, elements)


def _coupled(group: h5py.Group, blocks: list[Block], mesh: Mesh) -> Block:
    """All blocks of a Block2Gf as one matrix."""
    parts = [[_block("", group[f"{a.name}_{b.name}"], mesh, False) for b in blocks] for a in blocks]
    places = [(number, i) for number, block in enumerate(blocks) for i in range(block.size)]
    owner, inside = np.array(places).T

    def elements(k: Index, row: Array, column: Array) -> Values:
        g = np.empty((row.size, mesh.points.size), dtype=complex)
        for a, b in np.unique([owner[row], owner[column]], axis=1).T:
            at = (owner[row] == a) & (owner[column] == b)
            positions = tuple(index[at] for index in k)
            g[at] = parts[a][b].elements(positions, inside[row[at]], inside[column[at]])["g"]
        return {"g": g}

    return Block("", [f"{b.name}/{i}" for b in blocks for i in b.orbitals or "0"], elements)
