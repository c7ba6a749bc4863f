"""What Hardy smoothing, which is defined on the grid, takes and gives."""

from dataclasses import dataclass

from ..._records.arrays import Array
from ..._records.settings import Settings
from ..disks.record import Disks
from ..evidence import Evidence
from ..points import Points
from .functions import Functions


@dataclass(frozen=True, eq=False)
class Problem:
    """B spectra to smooth, with their disks at `points.z`."""

    disks: Disks
    evidence: Evidence
    fitted: Functions  # one quick rational fit for each
    points: Points
    settings: Settings

    def __len__(self) -> int:
        return len(self.evidence.f)


@dataclass(frozen=True, eq=False)
class Smoothed:
    f: Array  # (B, Z) at `points.z`; on the nodes, what this answer implies for the data
    method: Array  # (B,) str
