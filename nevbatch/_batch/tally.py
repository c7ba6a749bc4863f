"""What became of the spectra of a run, counted chunk by chunk."""

from collections import Counter
from dataclasses import dataclass, field

import numpy as np

from .._records.arrays import Array
from .._records.status import Status


@dataclass
class Tally:
    statuses: Counter[Status] = field(default_factory=Counter)
    first: dict[Status, int] = field(default_factory=dict)  # lowest flat index with each status
    smoothers: Counter[str] = field(default_factory=Counter)
    missing_weight: float = 0.0  # the largest

    def add(self, start: int, status: Array, smoothing: Array, missing_weight: Array) -> None:
        """Count the spectra from flat index `start` on."""
        codes, firsts, counts = np.unique(status, return_index=True, return_counts=True)
        for code, first, count in zip(map(Status, codes), start + firsts, counts, strict=True):
            self.statuses[code] += int(count)
            self.first[code] = int(min(first, self.first.get(code, first)))
        self.smoothers.update(name for name in smoothing.ravel().tolist() if name)
        self.missing_weight = float(np.nanmax(missing_weight, initial=self.missing_weight))

    @property
    def without_result(self) -> int:
        return sum(count for status, count in self.statuses.items() if not status.has_result)
