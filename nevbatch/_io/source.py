"""What every reader returns: an input file that can be read a few spectra at a time."""

import math
from collections.abc import Callable
from dataclasses import dataclass

from .._records.arrays import Array
from .._records.matsubara import Matsubara
from .._records.result import Axis


@dataclass(frozen=True, eq=False)
class Source:
    """An opened input. It holds no file handle, and need not be picklable.

    Attributes:
        description: the format and the dataset, in one line.
        axes: the batch axes; none for a single spectrum.
        read: maps ascending flat (C order) indices of spectra to their data. Its memory
            follows the number of indices, not the size of the file.
        kind: "green" or "self-energy" where the file says which.
        unit: the energy unit where the format fixes it, such as "Ha"; else empty.
        notes: what was done to the data on reading, as sentences for the user.
        matrix: whether the last axis runs over the orbitals of whole matrices. Each spectrum then
            carries its row, whichever indices are read.
        statistics: "fermion" or "boson".
    """

    description: str
    axes: tuple[Axis, ...]
    read: Callable[[Array], Matsubara]
    kind: str | None = None
    unit: str = ""
    notes: tuple[str, ...] = ()
    matrix: bool = False
    statistics: str = "fermion"

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(len(axis.labels) for axis in self.axes)

    def __len__(self) -> int:
        return math.prod(self.shape)
