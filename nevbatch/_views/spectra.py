"""The chosen spectra of a result, in memory or on disk, read a bounded block at a time."""

import math
import os
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from .._io.raw import listing
from .._io.result_file import open_result, read_header
from .._io.subset import select
from .._records.arrays import Array
from .._records.axis import Axis, cut, named_or_numbered
from .._records.errors import InputError
from .._records.layout import FIELDS
from .._records.printable import printable
from .._records.result import Result
from .._records.status import Status

HARTREE = 27.211386245981  # eV, CODATA 2022
BLOCK_VALUES = 1 << 20

_OVER_OMEGA = {"rho": "rho_over_omega"} | {
    name: f"rho_over_omega_{name}" for name in ("lower", "upper", "uncertainty")
}
_PRECISE = 1e-6  # noise over signal, below which a fit is limited by its own accuracy

Box = tuple[slice, ...]


@dataclass(frozen=True, eq=False)
class Spectra:
    """A selection from a result. Every value comes out in the unit that it is shown in.

    Attributes:
        stored: the result's arrays by name; they need only support slicing.
        all_axes, kept: the result's batch axes, and the ascending indices chosen on each.
        grid: the part of the result's real grid that is chosen.
        energy: the unit shown is the result's own times 1 / `energy`.
        over_omega: rho, its band and its uncertainty stand for those of a boson's rho / omega.
    """

    stored: Mapping[str, Any]
    settings: Mapping[str, Any]
    all_axes: tuple[Axis, ...]
    kept: tuple[Array, ...]
    grid: slice
    energy: float
    unit: str
    over_omega: bool = False

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(len(indices) for indices in self.kept)

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    @property
    def is_self_energy(self) -> bool:
        return self.settings.get("kind") == "self-energy"

    @property
    def is_bosonic(self) -> bool:
        return self.settings.get("statistics") == "boson"

    @property
    def is_signed(self) -> bool:
        """Whether rho has the sign of omega."""
        return self.is_bosonic and not self.over_omega

    @cached_property
    def axes(self) -> tuple[Axis, ...]:
        return tuple(map(cut, self.all_axes, self.kept))

    @cached_property
    def omega(self) -> Array:
        return self.stored["omega"][self.grid] * self.energy

    @cached_property
    def status(self) -> Array:
        status = self.read("status")
        if not (known := np.isin(status, list(Status))).all():
            raise InputError(
                f"The result holds the status {status[~known].flat[0]}, which this version of "
                "nevbatch does not know. Upgrade nevbatch."
            )
        return status

    @cached_property
    def failed(self) -> Array:
        return np.isin(self.status, [status for status in Status if not status.has_result])

    def has(self, field: str) -> bool:
        """Whether the result holds this array; many are optional."""
        return self.stored.get(self._stored_name(field)) is not None

    def _stored_name(self, field: str) -> str:
        return _OVER_OMEGA.get(field, field) if self.over_omega else field

    def power(self, field: str) -> int:
        """A field's dimension, as a power of energy: G is 1/energy, a self-energy is energy."""
        name, own = self._stored_name(field), 1 if self.is_self_energy else -1
        if name in ("slope", *_OVER_OMEGA.values()):
            return own - 1
        if FIELDS[name].dims or name in ("noise", "static"):
            return own
        return {"weight": own + 1, "max_frequency": 1}.get(name, 0)

    def part(self, box: Box) -> "Spectra":
        kept = tuple(indices[some] for indices, some in zip(self.kept, box, strict=True))
        return replace(self, kept=kept)

    def boxes(self, width: int) -> Iterator[Box]:
        """Parts that cover the selection in C order, each cheap to read at `width` values a row."""
        waiting = [tuple(slice(0, length) for length in self.shape)]
        while waiting:
            box = waiting.pop()
            spans = [
                int(k[s.stop - 1] - k[s.start]) + 1 for k, s in zip(self.kept, box, strict=True)
            ]
            if math.prod(spans) <= max(1, BLOCK_VALUES // width):
                yield box
                continue
            at = next(i for i, span in enumerate(spans) if span > 1)
            middle = (box[at].start + box[at].stop) // 2
            for half in (slice(middle, box[at].stop), slice(box[at].start, middle)):
                waiting.append((*box[:at], half, *box[at + 1 :]))

    def blocks(self, field: str) -> Iterator[tuple[Box, Array]]:
        """Each box, with the values of `field` in it.

        A matrix has the columns that go with the chosen entries of the last axis.
        """
        dims, dataset = FIELDS[field].dims, self.stored[self._stored_name(field)]
        grid = (self.grid,) if "omega" in dims else ()
        columns = self.kept[-1:] if "column" in dims else ()
        width = math.prod(int(np.ptp(k)) + 1 for k in columns) * (self.omega.size if grid else 1)
        for box in self.boxes(width):
            kept = (*self.part(box).kept, *columns)
            around = tuple(slice(k[0], k[-1] + 1) for k in kept)
            values = np.asarray(dataset[(*around, *grid)])
            values = np.asarray(values[np.ix_(*(k - k[0] for k in kept))])
            power = self.power(field)
            yield box, values * self.energy**power if power else values

    def read(self, field: str) -> Array:
        """All of `field`, with the batch axes of the selection."""
        each = [self.omega.size if dim == "omega" else self.shape[-1] for dim in FIELDS[field].dims]
        flat = np.concatenate([values.ravel() for _, values in self.blocks(field)])
        return flat.reshape((*self.shape, *each))

    def telling_chi2(self) -> Array:
        """chi2, but NaN for a sound fit of data so precise that it measures only rounding.

        The noise over the signal is about residual / sqrt(chi2).
        """
        chi2, sound = self.read("chi2"), self.read("status") != Status.POOR_FIT
        return np.where(sound & (self.read("residual") ** 2 < _PRECISE**2 * chi2), np.nan, chi2)

    def place(self, index: Sequence[Any], without: int | None = None) -> str:
        """Such as 'spin=up, k=3', leaving out the axes on which the result offers no choice."""
        return ", ".join(
            printable(f"{axis.name}={axis.labels[i]}")
            for position, (axis, i) in enumerate(zip(self.axes, index, strict=True))
            if position != without and len(self.all_axes[position].labels) > 1
        )

    def find_axis(self, name: str) -> int:
        names = [axis.name for axis in self.all_axes]
        if name not in names:
            have = f"its axes are {listing(names)}" if names else "it is a single spectrum"
            raise InputError(f"The result has no axis named {name}: {have}.")
        return names.index(name)


@contextmanager
def open_spectra(
    result: Result | str | os.PathLike[str],
    chosen: Mapping[str, Any] | Sequence[str],
    window: Any,
    hartree_to_ev: bool,
) -> Iterator[Spectra]:
    """`chosen` maps axis names to indices or labels, or lists requests of the form AXIS=WHICH."""
    with _opened(result) as (stored, settings, axes):
        unit = str(settings.get("unit", ""))
        if hartree_to_ev and unit not in ("", "Ha"):
            raise InputError(
                f"The result is in {unit}, not in Hartree; leave out the hartree_to_ev option."
            )
        energy, unit = (HARTREE, "eV") if hartree_to_ev else (1.0, unit)
        axes = named_or_numbered(axes, stored["status"].shape)
        kept = select(axes, [] if isinstance(chosen, Mapping) else chosen)
        grid = _within(stored["omega"][:] * energy, window)
        spectra = Spectra(stored, settings, axes, tuple(kept), grid, energy, unit)
        for name, which in chosen.items() if isinstance(chosen, Mapping) else ():
            position = spectra.find_axis(name)
            kept[position] = _indices(axes[position], which)
        if spectra.size == 0:
            raise InputError(f"The result holds no spectra: its batch shape is {spectra.shape}.")
        yield replace(spectra, kept=tuple(kept))


@contextmanager
def _opened(result: Any) -> Iterator[tuple[Any, Mapping[str, Any], tuple[Axis, ...]]]:
    if isinstance(result, Result):
        yield vars(result), result.settings, result.axes
    elif isinstance(result, str | os.PathLike):
        with open_result(Path(result)) as file:
            header = read_header(file)
            yield file, header.settings, header.axes
    else:
        raise InputError(
            f"result is of type {type(result).__name__}; pass what solve or load returned, "
            "or the path of a result file."
        )


def _indices(axis: Axis, which: Any) -> Array:
    """Strings mean what they do on the command line; all else indexes as in NumPy."""
    words = [which] if isinstance(which, str) else which
    if isinstance(words, list | tuple) and words and all(isinstance(w, str) for w in words):
        return np.unique(np.concatenate([select([axis], [f"{axis.name}={w}"])[0] for w in words]))
    try:
        index = which if isinstance(which, slice) else np.asarray(which)
        if (found := np.unique(np.arange(len(axis.labels))[index])).size:
            return found
    except (IndexError, TypeError, ValueError):
        pass
    raise InputError(
        f"{which!r} selects nothing on the axis {axis.name}. Give indices below "
        f"{len(axis.labels)}, a slice, or labels among {listing(axis.labels.tolist())}."
    )


def _within(omega: Array, window: Any) -> slice:
    if window is None:
        return slice(None)
    try:
        low, high = map(float, window)
    except (TypeError, ValueError):
        raise InputError(f"window is {window!r}; it must be two numbers, MIN and MAX.") from None
    inside = np.flatnonzero((low <= omega) & (omega <= high))
    if inside.size < 2:
        raise InputError(
            f"The window from {low:g} to {high:g} holds fewer than two points of the grid, which "
            f"runs from {omega[0]:g} to {omega[-1]:g}. Widen it."
        )
    return slice(inside[0], inside[-1] + 1)
