"""What the kernels of `kernels/blend.h` take and give, seen from Python."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, fields

import numpy as np

from ..._records.arrays import Array
from ..interpolant import Interpolant
from ..smoothing.functions import Functions

STRANDS, INTEGRALS = 64, 3
"""Blocks of points start at multiples of STRANDS, so their size does not change any sum."""

OUTPUTS = (np.dtype(complex),) + (np.dtype(float),) * 4
"""The types of the arrays of `Curves` on the grid."""

_BLENDS = np.dtype([("sizes", np.int64, 4), ("addresses", np.uintp, 15)])


@dataclass(frozen=True, eq=False)
class Continuation:
    """All that the values of B spectra depend on, at any point."""

    interpolant: Interpolant  # with its free function chosen
    functions: Functions
    frames: Array  # (B, 4) the fields of the struct `Frame`


@dataclass(frozen=True, eq=False)
class Curves:
    """The results on a grid, each (B, N)."""

    green: Array
    rho: Array
    lower: Array
    upper: Array
    uncertainty: Array
    strands: Array  # (B, INTEGRALS, STRANDS) partial sums

    @property
    def on_grid(self) -> list[Array]:
        return [self.green, self.rho, self.lower, self.upper, self.uncertainty]

    @property
    def integrals(self) -> Array:
        """(3, B) of rho, of what the confinement added to it, and of the uncertainty."""
        return self.strands.sum(axis=2).T


def blank_curves(size: int, n_points: int, out: Mapping[str, Array] | None = None) -> Curves:
    """Arrays to write into: those of `out` that have the right name and shape, or new ones."""
    arrays = []
    for field, dtype in zip(fields(Curves), OUTPUTS, strict=False):
        given = (out or {}).get(field.name)
        fits = given is not None and given.shape == (size, n_points)
        arrays.append(np.require(given, dtype, "C") if fits else np.empty((size, n_points), dtype))
    green, rho, lower, upper, uncertainty = arrays
    return Curves(green, rho, lower, upper, uncertainty, np.zeros((size, INTEGRALS, STRANDS)))


def blocks(n_points: int, most: int) -> list[slice]:
    """Of at most `most` points each, or of STRANDS if that is more."""
    width = max(most // STRANDS, 1) * STRANDS
    return [slice(start, min(start + width, n_points)) for start in range(0, n_points, width)]


def inputs(continuation: Continuation) -> list[Array]:
    """The arrays that the kernels read for each spectrum, in their order and layout."""
    functions = continuation.functions
    arrays = (np.asarray(continuation.frames, float), functions.forms, functions.terms)
    return [np.ascontiguousarray(array) for array in arrays]


def pack(continuation: Continuation, n_points: int, stride: int, addresses: Iterable[int]) -> Array:
    """The struct `Blends`, as an array of one."""
    size, count = continuation.functions.forms.shape
    return np.array([((size, n_points, count, stride), tuple(addresses))], _BLENDS)
