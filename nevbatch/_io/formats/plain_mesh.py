"""What a plain array runs along: frequencies, imaginary time or Legendre orders."""

import math
import posixpath
import re
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path, PurePosixPath
from typing import Any

import numpy as np

from ..._records.arrays import Array
from ..._records.errors import InputError
from ..containers.hdf5 import open_hdf5
from ..containers.stored_array import StoredArray, container, in_memory, open_array
from ..domains.meshes import Domain, ImaginaryTime, Legendre
from ..domains.positivity import has_two_ends, looks_like_legendre, looks_like_time
from ..frequencies import infer_beta, matsubara, resolve_frequencies
from ..options import ReadOptions
from ..raw import NO_FREQUENCIES, OptionsNeeded, unravel
from ..references import open_reference
from . import coqui_companions
from .plain_layout import FEWEST_GUESSED, Layout, find_layout, stated_domain

FREQUENCY_NAMES = ("wn", "iwn", "iw")
TAU_NAMES = ("tau", "taus", "τ", "τs", "tau_mesh", "tau_grid")

_NAMED_FOR_TIME = re.compile(r"tau|τ|time", re.IGNORECASE)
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
    if options.tau is not None and options.frequencies is not None:
        raise InputError("--tau and --frequencies each give the mesh; keep one of them.")
    domain = stated_domain(options) or _evident_domain(path, name, data, held, options)
    if domain == "matsubara":
        return _on_frequencies(path, name, data, held, options)
    data = _paired_if_real(data)
    stored = sibling(name, TAU_NAMES, held) if domain == "tau" else None
    if (reference := options.tau or options.frequencies) is not None:
        stored = open_reference(reference, path)
    if stored is not None and (stored.is_complex or math.prod(stored.shape) not in stored.shape):
        raise InputError(f"{stored.name} must be one list of real numbers, to serve as the mesh.")
    points = None if stored is None else stored.whole().ravel()
    layout = find_layout(data, points, replace(options, domain=domain))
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


def _evident_domain(
    path: Path, name: str, data: StoredArray, held: _Held, options: ReadOptions
) -> str:
    """What a mesh beside the data says, or else what their values do."""
    if options.frequencies is not None:
        return "matsubara"
    real = _paired_if_real(data)
    along = int(np.argmax(real.shape)) if options.frequency_axis is None else options.frequency_axis
    line = _first_line(real, along % len(real.shape))
    if not np.abs(line.imag).max() <= 1e-3 * np.abs(line.real).max():
        return "matsubara"
    if has_tau_mesh(name, held):
        return "tau"
    if sibling(name, FREQUENCY_NAMES, held) is not None:
        return "matsubara"
    values, bosonic = line.real.astype(float), options.statistics == "boson"
    if has_two_ends(values) and not (bosonic and abs(values[-1]) < 0.5 * abs(values[0])):
        if looks_like_time(values):
            return "tau"
        raise InputError(
            f"{data.name} looks like a function of imaginary time, on a mesh that is not uniform. "
            "Name its points with --tau."
        )
    zigzags = np.any(np.diff(np.abs(values[:4])) > 0) or np.prod(values[:2]) < 0
    return "legendre" if zigzags and not bosonic and looks_like_legendre(values) else "matsubara"


def _first_line(data: StoredArray, along: int) -> Array:
    return data.rows({a: np.zeros(1, dtype=int) for a in range(len(data.shape)) if a != along})[0]


def _paired_if_real(data: StoredArray) -> StoredArray:
    """In time, a last axis of 2 holds Re and Im only if the first function is then real."""
    if data.is_complex or len(data.shape) < 2 or data.shape[-1] != 2 or data.dtype.kind != "f":
        return data
    paired = data.as_complex()
    line = _first_line(paired, int(np.argmax(paired.shape)))
    is_matrix = data.shape[-2] == 2 and data.shape[-3:-2] != (2,)
    return paired if not is_matrix and abs(line.imag).max() < 1e-6 * abs(line.real).max() else data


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
    sample = _sample(data, layout)
    n = _consecutive_bosonic(sample) if bosonic else _consecutive(data, sample)
    note = f"The frequencies were taken to be consecutive, n = {n[0]} to {n[-1]}."
    return Mesh(data, layout, matsubara(n, options.beta, options.statistics), notes=(note,))


def _complex(data: StoredArray, bosonic: bool) -> StoredArray:
    """A bosonic function may be real, with a last axis of 2 that counts functions."""
    if not bosonic:
        return data.as_complex()
    if data.is_complex or data.shape[1:][-1:] != (2,) or data.dtype.kind != "f":
        return data
    if data.shape[-2] == 2 and data.shape[-3:-2] != (2,):
        return data
    line = _first_line(data.as_complex(), int(np.argmax(data.shape)))
    peak = line[np.abs(line.real).argmax()]  # at zero frequency, where Im G vanishes
    return data.as_complex() if abs(peak.imag) < 0.01 * abs(peak.real) else data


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


def _sample(data: StoredArray, layout: Layout) -> Array:
    """(few, M) some of the finite spectra."""
    batch = tuple(layout.batch.values())
    spread = np.unique(np.linspace(0, math.prod(batch) - 1, 9).astype(int))
    g = layout.rows(data, layout.named(unravel(spread, batch))).astype(complex)
    return g[np.isfinite(g).all(axis=1)]


def _consecutive_bosonic(sample: Array) -> Array:
    """The indices n: from 0, or of both signs where G(-i w) is the conjugate of G(i w)."""
    count, varying = sample.shape[1], sample - sample.mean(axis=1, keepdims=True)
    mirrored = np.linalg.norm(varying - varying[:, ::-1].conj()) < 0.5 * np.linalg.norm(varying)
    return np.arange(count) - (count // 2 if mirrored and count % 2 else 0)


def _is_sparse(imag: Array) -> bool:
    """On the right frequencies w |Im G| never falls; here it does steadily, to the end."""
    loss = np.abs(imag * (2 * np.arange(imag.shape[1]) + 1))[:, -8:]
    falling = (np.diff(loss) < 0).all(axis=1) & (loss[:, -1] < 0.5 * loss[:, 0])
    return imag.shape[1] >= 8 and 2 * int(falling.sum()) > len(imag)


def _consecutive(data: StoredArray, sample: Array) -> Array:
    """The indices n: from 0, or of both signs where Im G is odd about the middle."""
    imag = sample.imag[sample.imag.any(axis=1)]
    imag /= np.abs(imag).max(axis=1, keepdims=True)
    n = _fermionic_indices(data, imag)
    if _is_sparse(imag[:, n >= 0]):
        raise InputError(
            f"{data.name} falls off faster than 1/w on consecutive frequencies, so it is on a "
            "sparse grid (IR, DLR) or is off-diagonal. List its frequencies with --frequencies."
        )
    return n


def _fermionic_indices(data: StoredArray, imag: Array) -> Array:
    count = imag.shape[1]
    odd = np.linalg.norm(imag + imag[:, ::-1], axis=1) < 0.7 * np.linalg.norm(imag, axis=1)
    if 2 * odd.sum() <= len(odd):
        return np.arange(count)
    if count % 2:
        raise OptionsNeeded(
            f"{data.name} is symmetric about a middle point of {count}, as on bosonic "
            "frequencies. For a bosonic function, add --statistics boson.",
            [{"statistics": "boson"}],
        )
    outer, inner = (part.sum() for part in np.array_split(imag[odd, : count // 2], 2, axis=1))
    if outer < inner < 0:
        raise InputError(
            f"{data.name} has both signs of frequency, but seems to start with the positive "
            "ones, in FFT order. List them with --frequencies."
        )
    return np.arange(count) - count // 2
