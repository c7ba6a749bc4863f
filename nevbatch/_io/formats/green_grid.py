"""Green's grid files, and the transform from their tau points to their frequencies.

w_n = (2n + 1) pi / beta,  tau = (x + 1) beta / 2,  G(i w) = (beta / sqrt 2) uwl uxl^-1 G(tau)

On a Chebyshev grid the factor is beta / 2, and x descends.
"""

from dataclasses import dataclass
from pathlib import Path

import h5py
import numpy as np

from ..._records.arrays import Array
from ..._records.errors import InputError
from ..containers.files import container
from ..containers.hdf5 import as_text, member, neighbours, open_hdf5
from ..containers.stored_array import from_dataset
from ..frequencies import matsubara
from ..overlap import one_thread
from ..raw import OptionsNeeded

_SAME_TAU = 1e-10  # of beta


@dataclass(frozen=True, eq=False)
class Transform:
    wn: Array  # (M,)
    matrix: Array  # (M, T - 2): tau = 0 and beta are not sampling points

    def __call__(self, g_tau: Array) -> Array:
        """(..., T) to (..., M), row by row so that no row depends on the others."""
        with np.errstate(all="ignore"):
            rows = g_tau.reshape(-1, g_tau.shape[-1])
            mapped = np.array([(self.matrix * row[1:-1]).sum(axis=1) for row in rows])
        return mapped.reshape(*g_tau.shape[:-1], -1)


def is_grid(file: h5py.File) -> bool:
    return "fermi/uxl" in file


def open_transform(results: Path, tau: Array, grid: Path | None) -> Transform:
    """The transform for data on `tau`, which runs from 0 to beta."""
    if grid is None:
        found = _matching_grids(results, tau)
        raise OptionsNeeded(
            f"{results} holds data in imaginary time, on {tau.size - 2} sampling points. Name the "
            f"grid file that the run used with --grid{_hint(found)}.",
            [{"grid": path} for path in found or [Path("GRID.h5")]],
        )
    if container(grid) != "hdf5":
        raise InputError(f"{grid} is not a grid file of Green, which is HDF5 with a group /fermi.")
    with open_hdf5(grid) as file:
        difference = _difference(file, tau)
    if difference is not None:
        raise InputError(
            f"{results} was not computed on the grid {grid}: {difference}. Green has shipped "
            "different grids under one name; pass the one that the run used with --grid"
            f"{_hint(_matching_grids(results, tau))}."
        )
    beta = float(tau[-1])
    with open_hdf5(grid) as file, one_thread():
        wn = matsubara(member(file, "fermi/ngrid", "fermi/wsample")[()], beta)
        uwl, uxl = (from_dataset(member(file, f"fermi/{n}")).whole() for n in ("uwl", "uxl"))
        basis = file.get("fermi/metadata/type")
        norm = 2 if basis is not None and as_text(basis[()]) == "chebyshev" else np.sqrt(2)
        order = np.argsort(_points(file)[()])[np.argsort(np.argsort(tau[1:-1]))]
        matrix = np.ascontiguousarray((beta / norm * np.linalg.solve(uxl.T, uwl.T).T)[:, order])
        transform = Transform(wn, matrix)
        free = transform(np.full((1, tau.size), -0.5))[0]
        if not np.abs(free - 1 / (1j * wn)).max() < 1e-3 * beta:
            raise InputError(
                f"The grid {grid} does not transform G(tau) = -1/2 to 1/(i w); it is damaged, "
                "or of an unknown kind. Take it from Green's distribution again."
            )
    return transform


def _points(grid: h5py.File) -> h5py.Dataset:
    return member(grid, "fermi/xgrid", "fermi/xsample")


def _difference(grid: h5py.File, tau: Array) -> str | None:
    x = _points(grid)
    if x.shape != (tau.size - 2,):
        return f"they have {tau.size - 2} and {x.size} tau points"
    gap = np.abs((np.sort(x[()]) + 1) * tau[-1] / 2 - np.sort(tau[1:-1])).max()
    return None if gap <= _SAME_TAU * tau[-1] else f"their tau points differ by up to {gap:.2g}"


def _matching_grids(results: Path, tau: Array) -> list[Path]:
    return neighbours(results, lambda file: _difference(file, tau) is None)


def _hint(found: list[Path]) -> str:
    return f" ({found[0]} has the right points)" if found else ""
