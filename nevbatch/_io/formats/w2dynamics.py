"""The output of w2dynamics: ITERATION/ineq-NNN/QUANTITY/{value, error}.

A quantity is (band, spin, mesh), and its twin QUANTITY-full is (band, spin, band, spin, mesh).
"""

import re
from dataclasses import dataclass, replace
from pathlib import Path

import h5py
import numpy as np

from ..._records.arrays import Array
from ..._records.axis import numbered
from ..._records.errors import InputError
from ..containers.hdf5 import as_text, member, open_hdf5
from ..containers.stored_array import StoredArray, from_dataset
from ..domains.meshes import Domain, ImaginaryTime, Legendre
from ..frequencies import resolve_frequencies
from ..options import ReadOptions, is_number
from ..raw import NO_FREQUENCIES, Index, OptionsNeeded, RawInput, Values, conjugated, listing
from ..static_check import with_checked_static
from . import plain
from .block_matrices import Block, from_blocks

OPTIONS = ("dataset", "beta", "negate")

_FREQUENCIES = ".axes/iw"
_ITERATION = re.compile(r"(dmft|stat|worm)-(\d+|last)|start|finish")
_ATOM = re.compile(r"ineq-\d+")
_MESHES = {  # by quantity, in the order in which they are offered
    "giw": "iw",
    "siw": "iw",
    "gtau": "taubin",
    "gleg": "l",
    "glocnew": "iw",
    "fiw": "iw",
    "g0iw": "iw",
    "glocold": "iw",
    "glocnew-lattice": "iw",
    "glocold-lattice": "iw",
    "siw-trial": "iw",
    "ftau": "tauf",
    "ntau-n0": "tausus",
}
_DEFAULTS = {"tau": "gtau", "legendre": "gleg", "boson": "ntau-n0", "self-energy": "siw"}


@dataclass(frozen=True, eq=False)
class _Atom:
    name: str
    arrays: dict[str, StoredArray]  # "g", and perhaps "error" and "static"

    @property
    def bands(self) -> int:
        return self.arrays["g"].shape[0]

    def elements(self, row: Index, column: Index) -> Values:
        """`row` and `column` are (band, spin)."""
        values = {
            key: array.rows(dict(enumerate((*row, *column)[: len(array.shape) - 1])))
            for key, array in self.arrays.items()
        }
        return values | {key: values[key][:, 0] for key in values.keys() & {"static"}}

    def couples_spins(self) -> bool:
        g, band = self.arrays["g"], np.arange(self.bands)
        return g.shape[1] > 1 and bool(g.rows({0: band, 1: 0 * band, 3: 0 * band + 1}).any())


def is_w2dynamics(file: h5py.File, options: ReadOptions) -> bool:
    return _FREQUENCIES in file and any(map(_ITERATION.fullmatch, file))


def is_rearranged(file: h5py.File, options: ReadOptions) -> bool:
    """Whether the options describe one array in their own terms."""
    given, quantity = options.given(), _parse(options.dataset)[2]
    own_error = options.error is not None and not is_number(options.error)
    stated = own_error or any(name in given for name in plain.LAYOUT_OPTIONS)
    unknown = bool(quantity) and quantity.removesuffix("-full") not in _MESHES
    return _FREQUENCIES in file and bool(options.dataset) and (stated or unknown)


def open_rearranged(path: Path, options: ReadOptions) -> RawInput:
    with open_hdf5(path) as file:
        name = (options.dataset or "").strip("/")
        rank = getattr(file.get(f"{name}/value", file.get(name)), "ndim", 0)
    if rank == 3 and options.frequency_axis is None:
        options = replace(options, axes=options.axes or "orbital,spin,frequency")
    if options.frequencies is None and options.tau is None:
        options = replace(options, frequencies=f":{_FREQUENCIES}")
    return plain.open_arrays(path, options)


def open_w2dynamics(path: Path, options: ReadOptions) -> RawInput:
    iteration, atom, quantity = _parse(options.dataset)
    wishes = (options.domain, options.statistics, options.kind)
    quantity = quantity or next((_DEFAULTS[w] for w in wishes if w in _DEFAULTS), "giw")
    stem = quantity.removesuffix("-full")
    with open_hdf5(path) as file:
        iteration = iteration or _last_iteration(file, stem)
        groups = _groups(file, iteration, atom, stem)
        if len(groups) == 1 and _ATOM.fullmatch(only := groups[0].name.rpartition("/")[2]):
            atom = only
        others = [q for q in _MESHES if _groups(file, iteration, atom, q)]
        place = "/".join(filter(None, (iteration, atom)))
        choices = [{"dataset": f"{place}/{other}"} for other in others]
        if not groups:
            raise OptionsNeeded(
                f"{path} has no dataset {place}/{quantity}. With --dataset, choose one of "
                f"{listing(others or [name for name in file if _ITERATION.fullmatch(name)])}.",
                [] if options.dataset else choices,
            )
        atoms = [_atom(group, quantity, options.matrix) for group in groups]
        if not any(_is_measured(atom.arrays["g"]) for atom in atoms):
            raise InputError(
                f"{path}: the run did not measure {quantity}. Under /{place} it has only zeros or "
                "NaN; choose another quantity with --dataset."
            )
        wn, domain = _mesh(file, stem, atoms[0].arrays["g"], options)
    keys = set.intersection(*(set(atom.arrays) for atom in atoms))
    atoms = [replace(a, arrays={k: v for k, v in a.arrays.items() if k in keys}) for a in atoms]
    raw = _batch(f"w2dynamics output, /{place}/{quantity}", wn, atoms, options.matrix, stem)
    notes = [f"The errors are from {atoms[0].arrays['error'].name}."] if "error" in keys else []
    if "static" in keys and not options.static:
        notes += (raw := with_checked_static(raw, "smom")).notes
    if stem == "fiw":
        raw = raw.mapped(conjugated)
        notes.append("fiw was conjugated, which gives the hybridisation function.")
    return replace(
        raw,
        kind="self-energy" if stem.startswith("siw") else None,
        notes=tuple(notes),
        domain=domain,
        statistics="boson" if stem == "ntau-n0" else "fermion",
        alternatives=() if _parse(options.dataset)[2] else tuple(choices),
    )


def _parse(dataset: str | None) -> tuple[str, str, str]:
    """The iteration, the atom and the quantity. Any of them may be left out."""
    parts = (dataset or "").strip("/").removesuffix("/value").split("/")
    iteration = parts.pop(0) if _ITERATION.fullmatch(parts[0]) else ""
    atom = parts.pop(0) if parts and _ATOM.fullmatch(parts[0]) else ""
    return iteration, atom, "/".join(parts)


def _last_iteration(file: h5py.File, quantity: str) -> str:
    """Steps that only gather statistics follow those of the DMFT loop."""
    steps = [match for name in file if (match := _ITERATION.fullmatch(name)) and match[1]]
    steps.sort(key=lambda m: (m[1] == "stat", m[1] == "dmft", m[2] == "last", int(m[2], 36)))
    names = [match[0] for match in reversed(steps)] or ["finish"]
    return next((name for name in names if _groups(file, name, "", quantity)), names[0])


def _groups(file: h5py.File, iteration: str, atom: str, quantity: str) -> list[h5py.Group]:
    """The groups of the atoms, or else of the iteration itself, that hold a quantity."""
    if not isinstance(step := file.get(iteration), h5py.Group):
        return []
    names = [atom] if atom else [*sorted(filter(_ATOM.fullmatch, step)), "."]
    forms = (f"{quantity}/value", f"{quantity}-full/value")
    return [step[name] for name in names if any(f"{name}/{form}" in step for form in forms)]


def _atom(group: h5py.Group, quantity: str, matrix: bool) -> _Atom:
    stem = quantity.removesuffix("-full")
    forms = [f"{stem}-full", stem] if matrix or quantity != stem else [stem, f"{stem}-full"]

    def stored(names: list[str], part: str) -> list[StoredArray]:
        arrays = (from_dataset(group[n][part]) for n in names if f"{n}/{part}" in group)
        return [a for a in arrays if len(a.shape) in (5, 5 if matrix else 3) and 0 not in a.shape]

    def measured(names: list[str], part: str) -> StoredArray | None:
        return next(filter(_is_measured, stored(names, part)), None)

    if (g := measured(forms, "value") or next(iter(stored(forms, "value")), None)) is None:
        remedy = "Leave out --matrix, or choose" if matrix else "Choose"
        raise InputError(
            f"{group.file.filename}: under {group.name}, {quantity} has no "
            f"{'off-diagonal elements' if matrix else 'bands and spins'}. {remedy} another "
            "quantity with --dataset."
        )
    error = measured(forms, "error")
    static = measured(["smom-full", "smom"], "value") if stem == "siw" else None
    found = {"g": g, "error": error if error and error.shape[-1] == g.shape[-1] else None}
    arrays = {key: a for key, a in (found | {"static": static}).items() if a is not None}
    return _Atom(group.name.rpartition("/")[2], arrays)


def _is_measured(array: StoredArray) -> bool:
    """w2dynamics fills what it did not measure with zeros or NaN."""
    places = np.indices(array.shape[:2]).reshape(2, -1)
    diagonal = array.rows({axis: places[axis % 2] for axis in range(len(array.shape) - 1)})
    return bool(np.any(np.isfinite(diagonal).all(axis=1) & diagonal.any(axis=1)))


def _mesh(
    file: h5py.File, quantity: str, g: StoredArray, options: ReadOptions
) -> tuple[Array, Domain | None]:
    name = _MESHES[quantity]
    if (described := file.get(f".quantities/{quantity}")) is not None and "axes" in described.attrs:
        name = as_text(described.attrs["axes"][-1])
    stated = file[".config"].attrs.get("general.beta") if ".config" in file else None
    beta = None if stated is None else float(stated)
    if _MESHES[quantity] == "l":
        return NO_FREQUENCIES, Legendre(np.arange(g.shape[-1]), beta)
    points = from_dataset(member(file, f".axes/{name}"))
    if points.shape != g.shape[-1:]:
        raise InputError(
            f"{g.name} has shape {g.shape}, which does not match the mesh {points.name}, of shape "
            f"{points.shape}. The file is damaged."
        )
    if _MESHES[quantity] == "iw":
        return resolve_frequencies(points, options.beta)[0], None
    tau = points.whole()  # ftau runs backwards in time, as fiw is the conjugate
    return NO_FREQUENCIES, ImaginaryTime(tau[::-1] if quantity == "ftau" else tau, beta)


def _batch(
    description: str, wn: Array, atoms: list[_Atom], matrix: bool, quantity: str
) -> RawInput:
    """(atom, orbital, spin); matrices are (atom, spin, orbital), or span both if they couple."""
    spins, title = atoms[0].arrays["g"].shape[1], "atom" if len(atoms) > 1 else None
    if matrix and (quantity == "ntau-n0" or any(atom.couples_spins() for atom in atoms)):
        return from_blocks(description, wn, [_spin_orbitals(a, spins) for a in atoms], title, [])
    raw = from_blocks(description, wn, list(map(_bands, atoms)), title, [numbered("spin", spins)])
    if matrix:
        return raw
    axes = (*raw.axes[:-2], raw.axes[-1], raw.axes[-2])
    return RawInput(description, axes, wn, lambda at: raw.fetch((*at[:-2], at[-1], at[-2])))


def _bands(atom: _Atom) -> Block:
    labels = [str(band) for band in range(atom.bands)]
    return Block(atom.name, labels, lambda spin, i, j: atom.elements((i, *spin), (j, *spin)))


def _spin_orbitals(atom: _Atom, spins: int) -> Block:
    labels = [f"{band}/{spin}" for band in range(atom.bands) for spin in range(spins)]
    return Block(
        atom.name, labels, lambda _, i, j: atom.elements(np.divmod(i, spins), np.divmod(j, spins))
    )
