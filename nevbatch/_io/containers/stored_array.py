"""Arrays in HDF5, .npy and .npz files, read a few rows at a time."""

import math
import tokenize
import zipfile
import zlib
from collections.abc import Callable, Iterator, Mapping
from contextlib import AbstractContextManager, contextmanager, nullcontext
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path
from typing import IO, Any

import h5py
import numpy as np

from ..._records.arrays import Array
from ..._records.errors import InputError
from ..._records.limits import MAX_AXIS_LENGTH, MAX_FREQUENCIES
from ..raw import Index, listing
from .hdf5 import contents, is_private, open_hdf5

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


def container(path: Path) -> str:
    """What kind of file this is, by its content: "hdf5", "npy", "npz" or "text"."""
    try:
        if path.exists() and not path.is_file():
            raise InputError(f"{path} is a folder or a pipe; name a regular file.")
        with path.open("rb") as file:
            start = file.read(6)
        if start == b"\x93NUMPY":
            return "npy"
        if start.startswith(b"PK\x03\x04"):
            return "npz"
        return "hdf5" if start.startswith(b"\x89HDF") or h5py.is_hdf5(path) else "text"
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror or error}.") from None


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


def arrays_in(path: Path, near: str | None = None) -> dict[str, StoredArray]:
    """Every array of numbers in an HDF5 or .npz file, by name.

    Links are not followed, except those on the way to `near`, a group or a dataset.
    """
    if container(path) == "hdf5":
        with open_hdf5(path) as file:
            nodes = list(contents(file))
            if near and not is_private(near) and (node := file.get(near)) is not None:
                group = node if isinstance(node, h5py.Group) else node.parent
                nodes += [(v.name.strip("/"), v) for _, v in contents(group)]
            datasets = ((k, v) for k, v in nodes if isinstance(v, h5py.Dataset))
            return {k: from_dataset(v) for k, v in datasets if v.size and is_numeric(v.dtype)}
    found = {}
    with _numpy_errors(path), zipfile.ZipFile(path) as archive:
        for entry in archive.namelist():
            if not entry.endswith(".npy"):
                continue
            with archive.open(entry) as stream:
                shape, dtype = _header(stream)
            if is_numeric(dtype):  # so pickled objects are never loaded
                name, load = entry[:-4], _member_loader(path.absolute(), entry)
                found[name] = StoredArray(f"{path}:{name}", shape, dtype, load)
    if not found:
        raise InputError(
            f"{path} is a zip archive without NumPy arrays of numbers. "
            "Unpack it; from a spreadsheet, save the table as CSV."
        )
    return found


def _header(stream: IO[bytes]) -> tuple[tuple[int, ...], np.dtype]:
    format = np.lib.format
    is_first = format.read_magic(stream) == (1, 0)
    read = format.read_array_header_1_0 if is_first else format.read_array_header_2_0
    shape, _, dtype = read(stream)
    return shape, dtype


def _member_loader(path: Path, entry: str) -> Callable[[], AbstractContextManager[Array]]:
    """A member of an archive cannot be read in parts, so it is kept once it was needed."""

    @cache
    def values() -> Array:
        with _numpy_errors(path), zipfile.ZipFile(path) as archive, archive.open(entry) as stream:
            return np.lib.format.read_array(stream)

    return lambda: nullcontext(values())


def open_array(path: Path, dataset: str | None) -> StoredArray:
    """One array of a binary file. Its name is needed unless it is the only one."""
    kind = container(path)
    if kind == "npy":
        if dataset is not None:
            raise InputError(f"{path} is a single array, with no dataset {dataset} in it.")
        with _numpy_errors(path), path.open("rb") as stream:
            shape, dtype = _header(stream)
        StoredArray(str(path), shape, dtype, nullcontext).check_lengths()  # before it is mapped
        with _numpy_errors(path):
            values = np.load(path, mmap_mode="r")
        if not is_numeric(values.dtype):
            raise InputError(f"{path} does not hold numbers: its type is {values.dtype}.")
        whole_path = path.absolute()  # mapped anew for each read, so that pages do not pile up
        return replace(
            in_memory(str(path), values),
            open=lambda: nullcontext(np.load(whole_path, mmap_mode="r")),
        )
    if kind == "hdf5" and dataset and not is_private(dataset):
        with open_hdf5(path) as file:
            if isinstance(found := file.get(dataset), h5py.Dataset):
                return from_dataset(found)
    arrays = arrays_in(path)
    if dataset in arrays:
        return arrays[dataset]
    if dataset is None and len(arrays) == 1:
        return next(iter(arrays.values()))
    problem = f"has no dataset {dataset}" if dataset else "needs a dataset name, as in FILE:DATASET"
    nearby = [name for name in arrays if dataset and name.startswith(dataset.strip("/"))]
    raise InputError(f"{path} {problem}. It holds {listing(nearby or list(arrays)) or 'none'}.")


@contextmanager
def _numpy_errors(path: Path) -> Iterator[None]:
    damage = (OSError, EOFError, SyntaxError, tokenize.TokenError, zipfile.BadZipFile, zlib.error)
    try:
        yield
    except (*damage, ValueError, TypeError, RuntimeError, OverflowError, MemoryError) as error:
        raise InputError(
            f"{path} is truncated, damaged or not a plain array of numbers: {error}. "
            "Save it again with numpy.save or numpy.savez."
        ) from None
