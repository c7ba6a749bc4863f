"""What a member is given: the evidence, and probes on which its fits are compared.

The probes lie on x + i y = c s sinh(t + i h), for t in steps of h and a spectrum of scale s. Like
the resolution of Matsubara data, their height and spacing grow in proportion to |x|.
"""

from dataclasses import dataclass, field

import numpy as np

from ..._records.arrays import SHARED, Array
from ..evidence import Evidence

_CORE, _REACH, _COUNT = 0.12, 10.0, 224
_END = float(np.arcsinh(_REACH / _CORE))
_T, _STEP = np.linspace(-_END, _END, _COUNT, retstep=True)
_PROBES, _STEPS = _CORE * np.sinh(_T + 1j * _STEP), _CORE * _STEP * np.cosh(_T + 1j * _STEP)


@dataclass(frozen=True, eq=False)
class Task:
    """B spectra to fit."""

    evidence: Evidence
    fraction: Array  # (B, L, 2) a and beta of the continued fraction that the moments fix
    rank: Array  # (B,) how many nodes carry information
    phi_error: Array  # (B,) about how far from the rim the next node's phi can be
    rim_digits: Array  # (B,) how many digits from the rim the last informative phi lie
    eta: float = field(metadata=SHARED)  # a pole less than this above the axis does no harm

    def __len__(self) -> int:
        return len(self.rank)

    @property
    def probes(self) -> Array:
        """(B, Z)"""
        return self.evidence.scale[:, None] * _PROBES

    @property
    def steps(self) -> Array:
        """(B, Z) dz along the probes."""
        return self.evidence.scale[:, None] * _STEPS

    @property
    def measure(self) -> Array:
        """(B, Z) the factors on Im f at the probes that sum it to about one."""
        return self.steps.real / (np.pi * self.weight[:, None])

    @property
    def weight(self) -> Array:
        """(B,) about the total weight, and never zero."""
        return np.fmax(self.evidence.weight, self.evidence.largest * self.evidence.wn[0] / 2)

    def error(self, finest: float) -> Array:
        """(B, K) the standard error, but at least `finest` times the largest value."""
        return np.maximum(self.evidence.error, finest * self.evidence.largest[:, None])
