"""Arrays in HDF5, .npy and .npz files, read a few rows at a time."""

import math
from collections.abc import Callable, Iterator, Mapping
from contextlib import AbstractContextManager, contextmanager, nullcontext
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from ..._records.arrays import Array
from ..._records.errors import InputError
from ..._records.limits import MAX_AXIS_LENGTH, MAX_FREQUENCIES
from ..raw import Index
from .hdf5 import open_hdf5

_SLACK = 1 << 18  # elements that one read may take in beyond those wanted


@dataclass(frozen=True, eq=False)
class StoredArray:
    """An array that stays in its file. `paired`: a last axis of 2 there holds Re and Im."""

    name: str
    shape: tuple[int, ...]
    dtype: np.dtype
    open: Callable[[], AbstractContextManager[Any]]
    paired: bool = False

    @property
    def is_complex(self) -> bool:
        return self.paired or self.dtype.kind == "c" or self.dtype.names is not None

    def as_complex(self) -> "StoredArray":
        if self.is_complex:
            return self
        if self.shape[-1:] != (2,) or self.dtype.kind != "f":
            raise InputError(
                f"{self.name} is real, with shape {self.shape}, like data in time or a spectrum. "
                "Matsubara data are complex, or have a last axis of 2 for Re and Im. For other "
                "data add --domain tau, --domain legendre or --statistics boson."
            )
        return replace(self, shape=self.shape[:-1], paired=True)

    def check_lengths(self, frequency_axis: int | None = None) -> None:
        """Refuse by the shape alone, before anything is read."""
        for axis, length in enumerate(self.shape):
            if length > (MAX_FREQUENCIES if axis == frequency_axis else MAX_AXIS_LENGTH):
                raise InputError(
                    f"{self.name} has an axis of length {length:,}. The limit is "
                    f"{MAX_FREQUENCIES:,} frequencies or tau points, and {MAX_AXIS_LENGTH:,} "
                    "entries along any other axis. Save fewer, or split the file."
                )

    def whole(self) -> Array:
        return self.rows({})[0]

    def rows(self, at: Mapping[int, Array]) -> Array:
        """(B, other axes...) the entries at B positions, given by a (B,) array for some axes."""
        self.check_lengths()
        with self.open() as stored:
            if not at:
                return self._decode(np.array(stored[...]))[None]
            return self._gather(stored, list(at), np.array(list(at.values())))

    def broadcast_rows(self, index: Index, batch: tuple[int, ...], core: int) -> Array:
        """(B, last `core` axes...) of an array whose other axes broadcast to `batch`."""
        lead = self.shape[: len(self.shape) - core]
        if not broadcasts(lead, batch):
            raise InputError(
                f"{self.name} has shape {self.shape}, which does not fit spectra of shape "
                f"{batch}. Give one entry for all spectra, or one for each."
            )
        own = index[len(index) - len(lead) :]
        rows = self.rows({axis: own[axis] % length for axis, length in enumerate(lead)})
        return np.broadcast_to(rows, (len(index[0]) if index else 1, *rows.shape[1:]))

    def _gather(self, stored: Any, axes: list[int], points: Array) -> Array:
        """Read the box around the points if it is small, else each half of them in turn."""
        rest = [length for axis, length in enumerate(self.shape) if axis not in axes]
        count = points.shape[1]
        if count == 0:
            return np.empty((0, *rest), dtype=complex if self.is_complex else float)
        low, high = points.min(axis=1), points.max(axis=1) + 1
        if (math.prod((high - low).tolist()) - 2 * count) * math.prod(rest) > _SLACK:
            halves = np.array_split(points, 2, axis=1)
            return np.concatenate([self._gather(stored, axes, half) for half in halves])
        box = [slice(None)] * len(self.shape)
        for axis, start, stop in zip(axes, low, high, strict=True):
            box[axis] = slice(start, stop)
        block = np.moveaxis(self._decode(np.asarray(stored[tuple(box)])), axes, range(len(axes)))
        return np.ascontiguousarray(block[tuple(points - low[:, None])])

    def _decode(self, block: Array) -> Array:
        if block.dtype.names:
            real, imag = (block[name] for name in _real_first(block.dtype.names))
        elif self.paired:
            real, imag = block[..., 0], block[..., 1]
        else:
            return block
        joined = np.empty(real.shape, np.result_type(real.dtype, np.complex64))
        joined.real, joined.imag = real, imag
        return joined


def _real_first(names: tuple[str, ...]) -> list[str]:
    return sorted(names, key=lambda name: name.lower().startswith("i"))


def broadcasts(shape: tuple[int, ...], target: tuple[int, ...]) -> bool:
    pairs = zip(reversed(shape), reversed(target), strict=False)
    return len(shape) <= len(target) and all(have in (1, want) for have, want in pairs)


def is_numeric(dtype: np.dtype) -> bool:
    """Whether this is a type of numbers, counting a compound of Re and Im."""
    if dtype.names is None:
        return dtype.kind in "iufc"
    initials = {name[:1].lower() for name in dtype.names}
    floats = all(dtype[name].kind == "f" for name in dtype.names)
    return len(dtype.names) == 2 and floats and initials in ({"r", "i"}, {"x", "y"})


def in_memory(name: str, values: Array) -> StoredArray:
    return StoredArray(name, values.shape, values.dtype, lambda: nullcontext(values))


def from_dataset(dataset: h5py.Dataset) -> StoredArray:
    """The array stays readable after the dataset's file is closed."""
    shown, inside = Path(dataset.file.filename), dataset.name
    path, name = shown.absolute(), f"{shown}:{inside.lstrip('/')}"
    if dataset.shape is None or not is_numeric(dataset.dtype):
        raise InputError(f"{name} does not hold numbers.")

    @contextmanager
    def reopen() -> Iterator[h5py.Dataset]:
        with open_hdf5(path) as file:
            yield file[inside]

    array = StoredArray(name, dataset.shape, dataset.dtype, reopen)
    marked = "__complex__" in dataset.attrs and dataset.shape[-1:] == (2,)
    return array.as_complex() if marked and dataset.dtype.kind == "f" else array
