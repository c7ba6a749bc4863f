"""Two things that no status says: what was left out of the data, and that a grid is too coarse.

Each is gathered a chunk at a time, from the arrays of a result by name.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from .arrays import Array
from .mesh import quadrature_error

_WORTH_A_NOTE = 0.03  # of a spectrum's weight
_FEWEST_POINTS = 20  # fewer are values at chosen frequencies, which nobody sums
_BLOCK_VALUES = 1 << 18


def counted(count: int, one: str = "spectrum", many: str = "spectra") -> str:
    return f"{count:,} {one if count == 1 else many}"


@dataclass
class LeftOut:
    """What the survey did not trust: a tail, single values, or a term linear in z."""

    total: int = 0
    shortened: int = 0  # spectra
    lowest_cut: float = math.inf
    highest_cut: float = 0.0
    outliers: int = 0
    with_outliers: int = 0
    with_slope: int = 0
    steepest: float = 0.0

    def add(self, arrays: Mapping[str, Array]) -> None:
        self.total += arrays["status"].size
        if "n_ignored" in arrays:
            cuts = arrays["max_frequency"][arrays["n_ignored"] > 0]
            self.shortened += cuts.size
            self.lowest_cut = float(cuts.min(initial=self.lowest_cut))
            self.highest_cut = float(cuts.max(initial=self.highest_cut))
        outliers = arrays.get("n_outliers", 0)
        self.outliers += int(np.sum(outliers))
        self.with_outliers += int(np.count_nonzero(outliers))
        slopes = np.abs(np.nan_to_num(arrays.get("slope", 0)))
        self.with_slope += int(np.count_nonzero(slopes))
        self.steepest = float(np.max(slopes, initial=self.steepest))

    def note(self) -> str:
        """One line; empty if all the data were used."""
        cuts = " to ".join(dict.fromkeys(f"{w:.3g}" for w in (self.lowest_cut, self.highest_cut)))
        slope = f"{'up to ' * (self.with_slope > 1)}{self.steepest:.2g}"
        findings = {
            f"the frequencies above {cuts}": self.shortened,
            counted(self.outliers, "outlier", "outliers"): self.with_outliers,
            f"a linear term of slope {slope}": self.with_slope,
        }
        parts = [
            what + (f" in {counted(count)}" if self.total > 1 else "")
            for what, count in findings.items()
            if count
        ]
        return f"Left out of the data: {'; '.join(parts)}." if parts else ""


class CoarseGrid:
    """The spectra with peaks that fall between the points of the grid."""

    def __init__(self, omega: Array, settings: Mapping[str, Any]) -> None:
        self._omega, self._eta = omega, settings.get("eta", math.inf)
        self._odd = settings.get("statistics") == "boson"
        self._step = float(np.diff(omega).max(initial=0))
        self.count, self.worst = 0, 0.0

    @property
    def possible(self) -> bool:
        """With steps of eta, the sum over the sharpest peak is still right to 0.4%."""
        return self._omega.size >= _FEWEST_POINTS and self._step > self._eta

    def add(self, arrays: Mapping[str, Array]) -> None:
        if not self.possible:
            return
        green = arrays["green"].reshape(-1, self._omega.size)
        rows = max(1, _BLOCK_VALUES // self._omega.size)
        for start in range(0, len(green), rows):
            errors = quadrature_error(self._omega, green[start : start + rows], self._odd)
            self.count += int(np.count_nonzero(errors > _WORTH_A_NOTE))
            self.worst = float(np.nanmax(errors, initial=self.worst))

    def note(self) -> str:
        """Empty if the grid resolves every spectrum."""
        if not self.count:
            return ""
        return (
            f"The grid is too coarse for eta = {self._eta:.3g}: peaks fall between its points, "
            f"which are up to {self._step:.3g} apart. rho is right at each point, but pictures "
            f"and sums are not: the weight of {counted(self.count)} is off by "
            f"{'up to' if self.count > 1 else 'about'} {self.worst:.0%}. Use more points or a "
            "larger eta, so that they are at most eta apart."
        )
