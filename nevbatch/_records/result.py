"""What a continuation returns."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from .arrays import Array

GRID_FIELDS = ("green", "rho", "lower", "upper")
SPECTRUM_FIELDS = (
    "status",
    "smoothing",
    "n_nodes",
    "weight",
    "residual",
    "chi2",
    "noise",
    "static",
    "missing_weight",
)


@dataclass(frozen=True, eq=False)
class Axis:
    """One batch axis of length n, such as spin, k or orbital.

    Attributes:
        name: what the axis counts.
        labels: (n,) str, one for each index.
        points: (n, d) coordinates of k-points, where known.
        weights: (n,) weights of k-points, where known.
    """

    name: str
    labels: Array
    points: Array | None = None
    weights: Array | None = None


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    """Continued spectra. `...` is the input's batch shape and N the size of the grid.

    Attributes:
        omega: (N,) the real grid.
        green: (..., N) the continued function at omega + i eta, static part included.
        rho: (..., N) the spectrum, -Im green / pi.
        lower, upper: (..., N) the band that the data confine rho to.
        status: (...) `Status` codes.
        smoothing: (...) str, the smoother used; empty where there is no result.
        n_nodes: (...) frequencies interpolated.
        weight: (...) integral of rho over the grid.
        residual: (...) rms misfit on the Matsubara axis, over the rms of the input.
        chi2: (...) mean of |misfit / error|^2, with the error given or estimated.
        noise: (...) rms of that error over the frequencies.
        static: (...) static part of a self-energy; zero for a Green's function.
        missing_weight: (...) share of the total weight that lies outside the grid.
        settings: the effective settings by name, eta and device among them.
        axes: an `Axis` for each batch axis; empty if the input named none.
    """

    omega: Array
    green: Array
    rho: Array
    lower: Array
    upper: Array
    status: Array
    smoothing: Array
    n_nodes: Array
    weight: Array
    residual: Array
    chi2: Array
    noise: Array
    static: Array
    missing_weight: Array
    settings: Mapping[str, Any] = field(default_factory=dict)
    axes: tuple[Axis, ...] = ()

    def __repr__(self) -> str:
        good = int((self.status == 0).sum())
        return (
            f"Result(shape={self.status.shape}, {good} of {self.status.size} OK, "
            f"{self.omega.size} points on [{self.omega[0]:g}, {self.omega[-1]:g}])"
        )
