"""What a plain array runs along: frequencies, imaginary time or Legendre orders."""

import math
import posixpath
import re
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path, PurePosixPath
from typing import Any

import numpy as np

from ..._records.arrays import Array
from ..._records.errors import InputError
from ..containers.files import container, open_array
from ..containers.hdf5 import open_hdf5
from ..containers.stored_array import StoredArray, in_memory
from ..domains.meshes import Domain, ImaginaryTime, Legendre
from ..domains.recognition import domain_of, has_two_ends
from ..frequencies import infer_beta, matsubara, resolve_frequencies
from ..options import ReadOptions
from ..raw import NO_FREQUENCIES, OptionsNeeded
from ..references import open_reference
from . import coqui_companions
from .plain_indices import consecutive_indices
from .plain_layout import FEWEST_GUESSED, Layout, find_layout, stated_domain

FREQUENCY_NAMES = ("wn", "iwn", "iw")
TAU_NAMES = ("tau", "taus", "τ", "τs", "tau_mesh", "tau_grid")

_NAMED_FOR_TIME = re.compile(r"tau|τ|time", re.IGNORECASE)
_LONGEST_GUESSED = 1 << 18
_Held = dict[str, StoredArray]


@dataclass(frozen=True, eq=False)
class Mesh:
    """`data` is the array as it is to be read: complex, if its last axis holds Re and Im."""

    data: StoredArray
    layout: Layout
    wn: Array = field(default_factory=lambda: NO_FREQUENCIES)
    domain: Domain | None = None
    notes: tuple[str, ...] = ()


def find_mesh(path: Path, name: str, data: StoredArray, held: _Held, options: ReadOptions) -> Mesh:
    if not data.shape or 0 in data.shape:
        data.as_complex()
        raise InputError(f"{data.name} holds no spectra: its shape is {data.shape}.")
    data.check_lengths()
    if options.tau is not None and options.frequencies is not None:
        raise InputError("--tau and --frequencies each give the mesh; keep one of them.")
    options = replace(options, domain=stated_domain(options))
    if options.domain is None:
        with np.errstate(all="ignore"):
            options = _with_evident_domain(name, data, held, options)
    if (domain := options.domain) in (None, "matsubara"):
        return _on_frequencies(path, name, data, held, options)
    data = _paired_if_real(data)
    stored = sibling(name, TAU_NAMES, held) if domain == "tau" else None
    if (reference := options.tau or options.frequencies) is not None:
        stored = open_reference(reference, path)
    if stored is not None and (stored.is_complex or math.prod(stored.shape) not in stored.shape):
        raise InputError(f"{stored.name} must be one list of real numbers, to serve as the mesh.")
    points = None if stored is None else stored.whole().ravel()
    layout = find_layout(data, points, options)
    points = np.arange(data.shape[layout.frequency]) if points is None else points
    beta = stored_beta(path, name, held)
    mesh = ImaginaryTime(points, beta) if domain == "tau" else Legendre(points, beta)
    notes = (f"The tau points are from {stored.name}.",) if stored and not reference else ()
    return Mesh(data, layout, domain=mesh, notes=notes)


def sibling(name: str, names: tuple[str, ...], held: _Held) -> StoredArray | None:
    """The first of these arrays that stands in the same group as `name`."""
    places = (posixpath.join(posixpath.dirname(name), other) for other in names)
    return next((held[place] for place in places if place in held and place != name), None)


def has_tau_mesh(name: str, held: _Held) -> bool:
    """Whether a tau mesh beside the array fits it, and no frequencies do."""
    tau, wn = (sibling(name, names, held) for names in (TAU_NAMES, FREQUENCY_NAMES))
    shape = held[name].shape if name in held else ()
    if tau is None or len(tau.shape) != 1 or tau.shape[0] not in shape:
        return False
    named = _NAMED_FOR_TIME.search(posixpath.basename(name))
    return bool(named) or wn is None or math.prod(wn.shape) not in shape


def _with_evident_domain(
    name: str, data: StoredArray, held: _Held, options: ReadOptions
) -> ReadOptions:
    """With the domain that a mesh beside the data shows, or else their values along some axis."""
    timed = has_tau_mesh(name, held)
    if options.frequencies is not None or (sibling(name, FREQUENCY_NAMES, held) and not timed):
        return options
    lines = _first_lines(_paired_if_real(data))
    if not _are_real(lines.values(), 1e-3):
        return options
    if timed:
        return replace(options, domain="tau")
    bosonic = options.statistics == "boson"
    found = {a: _domain_of(line.real.astype(float), bosonic) for a, line in lines.items()}
    for domain in ("tau", "legendre"):
        if axes := [axis for axis in found if found[axis] == domain]:
            stated = options.axes is not None or options.frequency_axis is not None
            along = options.frequency_axis if stated or len(axes) > 1 else axes[0]
            return replace(options, domain=domain, frequency_axis=along)
    if "uneven tau" in found.values():
        raise InputError(
            f"{data.name} looks like a function of imaginary time, on a mesh that is not uniform. "
            "Name its points with --tau."
        )
    return options


def _domain_of(values: Array, bosonic: bool) -> str | None:
    """An array comes without its points, so they are taken to be uniform."""
    found = domain_of(np.arange(values.size), values[None], bosonic)
    if found is None and has_two_ends(values):
        return "uneven tau"
    return found


def _first_lines(data: StoredArray) -> dict[int, Array]:
    """Along each axis that could be a mesh, the values through the first element."""
    first = dict.fromkeys(range(len(data.shape)), np.zeros(1, dtype=int))
    return {
        along: data.rows({axis: at for axis, at in first.items() if axis != along})[0]
        for along, length in enumerate(data.shape)
        if min(FEWEST_GUESSED, max(data.shape)) <= length <= _LONGEST_GUESSED
    }


def _are_real(lines: Iterable[Array], tolerance: float) -> bool:
    return all(abs(line.imag).max() <= tolerance * abs(line.real).max() for line in lines)


def _may_be_paired(data: StoredArray) -> bool:
    """Whether a last axis of 2 may hold Re and Im. Two such axes, alone, are a matrix."""
    if data.is_complex or data.shape[1:][-1:] != (2,) or data.dtype.kind != "f":
        return False
    return data.shape[-2] != 2 or data.shape[-3:-2] == (2,)


def _paired_if_real(data: StoredArray) -> StoredArray:
    """In time, a last axis of 2 holds Re and Im only if the first function is then real."""
    paired = _may_be_paired(data) and _are_real(_first_lines(data.as_complex()).values(), 1e-6)
    return data.as_complex() if paired else data


def _on_frequencies(
    path: Path, name: str, data: StoredArray, held: _Held, options: ReadOptions
) -> Mesh:
    bosonic = options.statistics == "boson"
    stored = sibling(name, FREQUENCY_NAMES, held)
    if options.frequencies is not None:
        stored = open_reference(options.frequencies, path)
    if stored is not None:
        wn, notes = resolve_frequencies(stored, options.beta, options.statistics)
        if options.frequencies is None:
            notes = (f"The frequencies are from {stored.name}.", *notes)
        data = _complex(data, bosonic)
        return Mesh(data, find_layout(data, wn, options), wn, notes=notes)
    data = _complex(data, bosonic)
    if options.beta is None:
        choices = _frequency_lists(data, {k: a for k, a in held.items() if k != name})
        choices += coqui_companions.suggestions(path, data.shape, options)
        beta = stored_beta(path, name, held) or _beta_beside(path)
        if max(data.shape) >= FEWEST_GUESSED and (beta or not choices):
            choices.append({"beta": beta or "BETA"})
        raise OptionsNeeded(
            f"{data.name} comes without frequencies: there is no dataset /wn. Name them with "
            "--frequencies, or give --beta if the data are on consecutive Matsubara frequencies.",
            choices,
        )
    layout = find_layout(data, None, options)
    n = consecutive_indices(data, layout, bosonic)
    note = f"The frequencies were taken to be consecutive, n = {n[0]} to {n[-1]}."
    return Mesh(data, layout, matsubara(n, options.beta, options.statistics), notes=(note,))


def _complex(data: StoredArray, bosonic: bool) -> StoredArray:
    """A bosonic function may be real, with a last axis of 2 that counts functions."""
    if not bosonic and data.shape == (2,) and not data.is_complex:
        raise InputError(
            f"{data.name} is real, with shape (2,): one value at most, and no function."
        )
    if not bosonic:
        return data.as_complex()
    if not _may_be_paired(data):
        return data
    lines = _first_lines(data.as_complex()).values()
    peaks = (line[[np.abs(line.real).argmax()]] for line in lines)  # Im G vanishes at w = 0
    return data.as_complex() if _are_real(peaks, 0.01) else data


def listed_statistics(array: StoredArray) -> str | None:
    """Whose Matsubara frequencies, or integers for them, an array lists; if anyone's."""
    for statistics in ("fermion", "boson") if len(array.shape) == 1 else ():
        with suppress(InputError):
            size = np.abs(resolve_frequencies(array, None, statistics)[0]).astype(float)
            if size.size > 3 and infer_beta(size, 1e-6 * size, statistics) is not None:
                return statistics
    return None


def _frequency_lists(data: StoredArray, others: _Held) -> list[dict[str, Any]]:
    """The lists that hold Matsubara frequencies for some axis; else those for the longest."""
    lists = {k: a for k, a in others.items() if len(a.shape) == 1 and a.shape[0] in data.shape}
    names = [name for name, array in lists.items() if listed_statistics(array)]
    names = names or [name for name, array in lists.items() if array.shape[0] == max(data.shape)]
    return [{"frequencies": f":{name}"} for name in names]


def stored_beta(path: Path, name: str, held: _Held) -> float | None:
    """A number called beta: an attribute of the array or of a group around it, or a dataset."""
    found = [a for place, a in held.items() if place.lower().endswith(("beta", "β"))]
    if container(path) == "hdf5":
        with open_hdf5(path) as file:
            owners = (file[str(place)] for place in (name, *PurePosixPath(name).parents))
            values = [np.asarray(owner.attrs["beta"]) for owner in owners if "beta" in owner.attrs]
        found = [in_memory("beta", v) for v in values if v.dtype.kind in "iuf"] + found
    numbers = [array for array in found if array.shape in ((), (1,))]
    return float(numbers[0].whole().real.item()) if numbers else None


def _beta_beside(path: Path) -> float | None:
    with suppress(InputError, ValueError):
        return float(open_array(path.with_name("beta.npy"), None).whole().real.item())
    return None
