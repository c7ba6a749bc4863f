"""What every reader returns: an input file that can be read a few spectra at a time."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from .._records.arrays import Array
from .._records.axis import Axis
from .._records.matsubara import Matsubara


@dataclass(frozen=True, eq=False, repr=False)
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
        alternatives: options for each of the file's functions, where this one is its default.
        origin: what an export needs to restore the input's layout; the result keeps it.
    """

    description: str
    axes: tuple[Axis, ...]
    read: Callable[[Array], Matsubara]
    kind: str | None = None
    unit: str = ""
    notes: tuple[str, ...] = ()
    matrix: bool = False
    statistics: str = "fermion"
    alternatives: tuple[dict[str, Any], ...] = ()
    origin: Mapping[str, str] = field(default_factory=dict)

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(len(axis.labels) for axis in self.axes)

    def __len__(self) -> int:
        return math.prod(self.shape)

    def __repr__(self) -> str:
        sizes = ", ".join(f"{axis.name}: {len(axis.labels)}" for axis in self.axes)
        what = f"{self.statistics}ic {self.kind or 'green'}{' matrices' * self.matrix}"
        return f"<{self.description}: {what} ({sizes})>"

    @property
    def wn(self) -> Array:
        """(M,) the frequencies: ascending, with negative ones folded onto them."""
        first = self.read(np.zeros(1, dtype=int))
        return np.concatenate([part.wn for part in (first.zero, first) if part is not None])

    @property
    def g(self) -> Array:
        """(..., M) all values, or (..., n, n, M) for matrices."""
        values = self._whole("g")
        assert values is not None
        return values

    @property
    def error(self) -> Array | None:
        """The standard errors of `g`, if the input gives them, or their bins or covariance."""
        return self._whole("error")

    def _whole(self, name: str) -> Array | None:
        data = self.read(np.arange(len(self)))
        parts = [getattr(p.matrix or p, name) for p in (data.zero, data) if p is not None]
        if parts[0] is None:
            return None
        joined = np.concatenate(parts, axis=-1)
        return joined.reshape(*self.shape, *joined.shape[1:])
