"""What a continuation returns."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from .arrays import Array
from .layout import FIELDS, REQUIRED

GRID_FIELDS = tuple(name for name in REQUIRED if FIELDS[name].dims)
SPECTRUM_FIELDS = tuple(name for name in REQUIRED if not FIELDS[name].dims)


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

    These are None where they do not apply, or where the file that was loaded lacks them:
        uncertainty: (..., N) an estimate of rho's error; twice it should cover the truth.
        expected_error: (...) an estimate of the L1 error of rho, over its weight.
        max_frequency: (...) the highest Matsubara frequency used.
        n_outliers: (...) single values below it that were left out.
        slope: (...) a term -slope * z was removed from the data.
        rho_over_omega: (..., N) for bosons; never negative.
        rho_over_omega_lower, rho_over_omega_upper, rho_over_omega_uncertainty: (..., N) its
            band and uncertainty.
        matrix: (..., n, n, N) the continued matrix. The batch shape is then (..., n), and the
            other arrays describe the diagonal. Each spectrum carries its row, (n, N).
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
    uncertainty: Array | None = None
    expected_error: Array | None = None
    max_frequency: Array | None = None
    n_outliers: Array | None = None
    slope: Array | None = None
    rho_over_omega: Array | None = None
    rho_over_omega_lower: Array | None = None
    rho_over_omega_upper: Array | None = None
    rho_over_omega_uncertainty: Array | None = None
    matrix: Array | None = None

    def __repr__(self) -> str:
        good = int((self.status == 0).sum())
        return (
            f"Result(shape={self.status.shape}, {good} of {self.status.size} OK, "
            f"{self.omega.size} points on [{self.omega[0]:g}, {self.omega[-1]:g}])"
        )
