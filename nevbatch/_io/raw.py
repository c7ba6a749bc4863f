"""What each format's reader hands to `open_input`, which does the steps common to all."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._records.arrays import Array
from .._records.axis import numbered as numbered
from .._records.errors import InputError
from .._records.result import Axis
from .domains.meshes import Domain

Index = tuple[Array, ...]
"""The positions of B spectra: one (B,) integer array for each batch axis."""

NO_FREQUENCIES = np.empty(0)


@dataclass(frozen=True, eq=False)
class RawInput:
    """Spectra as the file has them: frequencies of any sign and order, nothing selected.

    `fetch` gives the keyword arguments of `from_arrays` besides `wn`: "g" (B, M) and whichever
    others the file holds. With no batch axes, the index is empty and B is 1.

    With a `domain`, `wn` is `NO_FREQUENCIES`, and "g", "error" and "error_floor" are (B, T) on
    the domain's points, real or complex. A "static" part is then not in "g", and is added to it.
    `statistics` is "boson" or "fermion" where the file says which.
    """

    description: str
    axes: tuple[Axis, ...]
    wn: Array
    fetch: Callable[[Index], dict[str, Array]]
    kind: str | None = None
    unit: str = ""
    notes: tuple[str, ...] = ()
    domain: Domain | None = None
    statistics: str | None = None

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(len(axis.labels) for axis in self.axes)


class OptionsNeeded(InputError):
    """The file may be fine, but takes more options. Each of `choices` is a set worth trying.

    A value that only the user knows is a placeholder in capitals, such as BETA.
    """

    def __init__(self, message: str, choices: Iterable[dict[str, Any]] = ()) -> None:
        super().__init__(message)
        self.choices = tuple(choices)


def unravel(flat: Array, shape: tuple[int, ...]) -> Index:
    return np.unravel_index(np.asarray(flat, dtype=np.intp), shape) if shape else ()


def listing(names: Sequence[str] | Array, most: int = 12) -> str:
    """`names` for a message, cut short if there are many."""
    more = f" and {len(names) - most:,} more" if len(names) > most else ""
    return ", ".join(names[:most]) + more


def kind_from_name(dataset: str) -> str | None:
    """Recognise a self-energy by the names that codes give it."""
    parts = dataset.lower().replace("-", "").strip("/").split("/")[-2:]
    if parts[-1].startswith("g"):  # such as sigma_scan/G_iw
        return None
    marks = ("sigma", "selfenergy", "self_energy", "siw", "s_iw")
    return "self-energy" if any(part.startswith(marks) for part in parts) else None
