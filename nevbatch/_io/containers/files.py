"""Which kind of file a path is, and the arrays that an HDF5, .npy or .npz file holds."""

import tokenize
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import IO

import h5py
import numpy as np

from ..._records.arrays import Array
from ..._records.errors import InputError
from ..raw import listing
from .hdf5 import contents, is_private, open_hdf5
from .stored_array import StoredArray, from_dataset, in_memory, is_numeric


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
