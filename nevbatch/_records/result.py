"""What a continuation returns."""

import os
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np

from .arrays import Array
from .axis import Axis
from .indexing import indexed
from .layout import arrays_of
from .notes import LeftOut
from .status import Status

if TYPE_CHECKING:
    import xarray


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
        n_ignored: (...) frequencies above it, which were left out.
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
    n_ignored: Array | None = None

    @property
    def shape(self) -> tuple[int, ...]:
        """The batch shape `...`."""
        return self.status.shape

    def __getitem__(self, index: Any) -> "Result":
        """Some of the spectra, with their labels: `result[1, 2:5]`, `result["up", ..., [0, 2]]`.

        Each batch axis takes an integer, a label or a slice, and one of them a list. A boolean
        mask of the whole shape gives one axis, named spectrum. Of a matrix, a slice or list on
        the last axis keeps that block, and an integer or a mask the diagonal elements alone.
        """
        return indexed(self, index)

    def __iter__(self) -> Iterator["Result"]:
        if not self.shape:
            raise TypeError("A result of a single spectrum has no axis to iterate over.")
        return (self[i] for i in range(self.shape[0]))

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the result file that `load`, `nevbatch plot` and `nevbatch export` read.

        An earlier result at `path` is replaced once the new one is whole; no other file is.

        Raises:
            InputError: `path` is some other file, or cannot be written.
        """
        from .._api.save import save

        save(self, path)

    def to_xarray(self) -> "xarray.Dataset":
        """The arrays, not copied, on the dimensions of `axes` and omega. It needs xarray.

        The settings are its attributes. Unnamed axes are axis0, axis1, ...; the columns of a
        matrix are `column`. An axis k brings the coordinates k_weight and k_point_0, k_point_1,
        ... where it has them.
        """
        from .._api.to_xarray import to_xarray

        return to_xarray(self)

    def __repr__(self) -> str:
        codes, counts = np.unique(self.status[self.status != Status.OK], return_counts=True)
        others = "".join(
            f"{count} {status_name(code)}, "
            for code, count in zip(codes.tolist(), counts.tolist(), strict=True)
        )
        left_out = LeftOut()
        left_out.add(arrays_of(self))
        return (
            f"Result(shape={self.shape}, {self.status.size - counts.sum()} of {self.status.size} "
            f"OK, {others}{self.omega.size} points on [{self.omega[0]:g}, {self.omega[-1]:g}])"
            f"\n{left_out.note()}"
        ).rstrip()


def status_name(code: int) -> str:
    """A later version may have written a status that this one does not know."""
    return Status(code).name if code in set(Status) else f"status {code}"
