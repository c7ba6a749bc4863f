"""What became of the spectra of a run, counted chunk by chunk."""

import math
from collections import Counter
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from .._records.arrays import Array
from .._records.layout import FIELDS
from .._records.notes import CoarseGrid, LeftOut
from .._records.status import Status
from .._views.spectra import open_spectra


class Tally:
    """Its memory does not grow with the number of spectra."""

    def __init__(self, omega: Array, settings: Mapping[str, Any]) -> None:
        self.statuses: Counter[int] = Counter()
        self.first: dict[int, int] = {}  # the lowest flat index with each status
        self.smoothers: Counter[str] = Counter()
        self.missing_weight = 0.0  # the largest
        self.worst = (-math.inf, 0)  # the largest expected error, and its flat index
        self.left_out, self.coarse_grid = LeftOut(), CoarseGrid(omega, settings)
        self._errors: Counter[float] = Counter()  # expected errors, to two digits

    def add(self, start: int, arrays: Mapping[str, Array]) -> None:
        """Count the spectra from flat index `start` on, given the arrays of their result."""
        found = np.unique(arrays["status"], return_index=True, return_counts=True)
        for code, first, count in zip(*(column.tolist() for column in found), strict=True):
            self.statuses[code] += count
            self.first[code] = min(start + first, self.first.get(code, start + first))
        self.smoothers.update(filter(None, arrays["smoothing"].astype(str).ravel().tolist()))
        self.missing_weight = float(
            np.nanmax(arrays["missing_weight"], initial=self.missing_weight)
        )
        errors = np.ravel(arrays.get("expected_error", math.nan))
        if (known := errors[~np.isnan(errors)]).size:
            self._errors.update(float(f"{error:.2g}") for error in known.tolist())
            worst = (float(known.max()), start + int(np.nanargmax(errors)))
            self.worst = max(self.worst, worst, key=lambda pair: (pair[0], -pair[1]))
        self.left_out.add(arrays)
        self.coarse_grid.add(arrays)

    @property
    def median_error(self) -> float | None:
        """The median of the expected errors, to two digits; None if there are none."""
        if not self._errors:
            return None
        values, counts = zip(*sorted(self._errors.items()), strict=True)
        ranks = np.cumsum(counts)
        middle = np.searchsorted(ranks, [(ranks[-1] + 1) // 2, ranks[-1] // 2 + 1])
        return float(np.mean(np.take(values, middle)))

    @property
    def without_result(self) -> int:
        return sum(self.statuses[status] for status in Status if not status.has_result)


def tally_of(path: Path) -> Tally:
    """The tally of a result file, which is read a block at a time."""
    with open_spectra(path, {}, None, hartree_to_ev=False) as spectra:
        tally, start = Tally(spectra.omega, spectra.settings), 0
        names = [name for name, field in FIELDS.items() if not field.dims and spectra.has(name)]
        names += ["green"] * tally.coarse_grid.possible
        for part in map(spectra.part, spectra.boxes(spectra.omega.size)):
            tally.add(start, {name: part.read(name) for name in names})
            start += part.size
    return tally
