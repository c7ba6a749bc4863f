"""What each format's reader hands to `open_input`, which does the steps common to all."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from .._records.arrays import Array
from .._records.axis import Axis, numbered
from .._records.errors import InputError
from .._records.printable import printable
from .domains.meshes import Domain, ImaginaryTime

Index = tuple[Array, ...]
"""The positions of B spectra: one (B,) integer array for each batch axis."""

Values = dict[str, Array]
Fetch = Callable[[Index], Values]

NO_FREQUENCIES = np.empty(0)


@dataclass(frozen=True, eq=False)
class RawInput:
    """Spectra as the file has them: frequencies of any sign and order, nothing selected.

    `fetch` gives the keyword arguments of `from_arrays` besides `wn`: "g" (B, M) and whichever
    others the file holds. With no batch axes, the index is empty and B is 1.

    With a `domain`, `wn` is `NO_FREQUENCIES`, and "g", "error" and "error_floor" are (B, T) on
    the domain's points, real or complex. A "static" part is then not in "g", and is added to it.
    `statistics` is "boson" or "fermion" where the file says which.

    Where the spectra are diagonals of matrices, along the last axis, `matrices` takes positions on
    the other axes. It gives "g" and its errors as (B, n, n, M), and "static" as (B, n, n).
    """

    description: str
    axes: tuple[Axis, ...]
    wn: Array
    fetch: Fetch
    kind: str | None = None
    unit: str = ""
    notes: tuple[str, ...] = ()
    domain: Domain | None = None
    statistics: str | None = None
    matrices: Fetch | None = None
    origin: Mapping[str, str] = field(default_factory=dict)
    bins: int = 1  # how many are read for each function
    stored_domain: str | None = None  # "tau", if the reader itself has left imaginary time
    alternatives: tuple[dict[str, Any], ...] = ()  # options for each function, if this is a default

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(len(axis.labels) for axis in self.axes)

    @property
    def length(self) -> int:
        """The number of frequencies, tau points or Legendre coefficients."""
        if self.domain is None:
            return self.wn.size
        return (
            self.domain.tau if isinstance(self.domain, ImaginaryTime) else self.domain.orders
        ).size

    def mapped(self, change: Callable[[Values], Values]) -> "RawInput":
        """With `change` applied to whatever is fetched, diagonals and matrices alike."""
        fetch, matrices = self.fetch, self.matrices
        return replace(
            self,
            fetch=lambda index: change(fetch(index)),
            matrices=matrices and (lambda index: change(matrices(index))),
        )


class OptionsNeeded(InputError):
    """The file may be fine, but takes more options. Each of `choices` is a set worth trying.

    A value that only the user knows is a placeholder in capitals, such as BETA.
    """

    def __init__(self, message: str, choices: Iterable[dict[str, Any]] = ()) -> None:
        super().__init__(message)
        self.choices = tuple(choices)


def conjugated(values: Values) -> Values:
    return values | {"g": np.conjugate(values["g"])}


def spin_axis(count: int) -> Axis:
    return Axis("spin", np.array(["up", "down"])) if count == 2 else numbered("spin", count)


def unravel(flat: Array, shape: tuple[int, ...]) -> Index:
    return np.unravel_index(np.asarray(flat, dtype=np.intp), shape) if shape else ()


def listing(names: Sequence[str] | Array, most: int = 12) -> str:
    """`names` for a message, cut short if there are many."""
    more = f" and {len(names) - most:,} more" if len(names) > most else ""
    return printable(", ".join(names[:most])) + more
