"""The signature that all smoothers share."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..._records.arrays import Array, take
from ..._records.settings import Settings
from ..disks.record import Disks
from ..evidence import Evidence
from ..points import Points


@dataclass(frozen=True, eq=False)
class Problem:
    """B spectra to smooth, with their disks at `points.z`."""

    disks: Disks
    evidence: Evidence
    fraction: Array  # (B, L, 2) a and beta of the continued fraction that the moments fix
    rank: Array  # (B,) how many nodes carry information
    blur: Array  # (B,) about how far from the rim the next node's phi can be
    depth: Array  # (B,) how many digits from the rim the last informative phi lie
    points: Points
    settings: Settings

    def __len__(self) -> int:
        return len(self.evidence.f)

    def rows(self, rows: Array) -> "Problem":
        records = take(self.disks, rows), take(self.evidence, rows)
        arrays = self.fraction[rows], self.rank[rows], self.blur[rows], self.depth[rows]
        return Problem(*records, *arrays, self.points, self.settings)

    def or_unsmoothed(self, f: Array, method: str) -> "Smoothed":
        """The answer f (B, Z) of `method`, with t = 0 where it found none or there is no choice."""
        fixed = np.asarray(self.disks.radius)[:, self.points.grid.start] == 0
        if (failed := fixed | ~np.isfinite(f).all(axis=1) | ~f.any(axis=1)).any():
            f[failed] = np.asarray(self.disks.f0)[failed]
        return Smoothed(f, np.where(failed, "none", method).astype("U8"))


@dataclass(frozen=True, eq=False)
class Smoothed:
    """A smoother's answer."""

    f: Array  # (B, Z) at `points.z`; on the nodes, what this answer implies for the data
    method: Array  # (B,) str, the smoother that gave it


Smoother = Callable[[Problem], Smoothed]
