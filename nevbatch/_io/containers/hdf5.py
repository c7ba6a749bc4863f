"""Opening other programs' HDF5 files, so that any damage becomes an `InputError`."""

import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import h5py

from ..._records.errors import InputError

_NO_LOCK = re.compile("unable to lock|file locking")
_PRIVATE = ".environment"  # w2dynamics keeps the job's environment variables here


@contextmanager
def open_hdf5(path: Path) -> Iterator[h5py.File]:
    try:
        with open_for_reading(path) as file:
            yield file
    except InputError:
        raise
    except (OSError, LookupError, RuntimeError, ValueError, TypeError, AttributeError) as error:
        cause = "is truncated" if "truncated" in str(error) else "is damaged or incomplete"
        raise InputError(
            f"{path} {cause}: {error}. Copy it again, and check that the run which wrote it ended."
        ) from None


def open_for_reading(path: Path) -> h5py.File:
    """With a lock where the file system has them.

    HDF5's own "best effort" forgives only ENOSYS, while NFS gives ENOLCK and Cray's DVS 524.
    """
    try:
        return h5py.File(path, "r")
    except BlockingIOError:
        raise InputError(f"{path} is still being written; wait until that program ends.") from None
    except OSError as error:
        if not _NO_LOCK.search(str(error)):
            if isinstance(error, PermissionError):
                raise InputError(f"Cannot read {path}: Permission denied.") from None
            raise
    try:
        return h5py.File(path, "r", locking=False)
    except OSError as error:
        if not _NO_LOCK.search(str(error)):
            raise
        raise InputError(
            f"{path} is on a file system without locks, on which HDF5 was told to insist. "
            "Run `export HDF5_USE_FILE_LOCKING=FALSE` first."
        ) from None


def neighbours(path: Path, fits: Callable[[h5py.File], bool]) -> list[Path]:
    """The HDF5 files in the same folder that pass a test, to be suggested to the user."""
    found = []
    for other in sorted(path.parent.glob("*.h5"))[:200]:
        with suppress(InputError):
            if other.is_file():
                with open_hdf5(other) as file:
                    found += [other] * fits(file)
    return found


def member(group: h5py.Group, *names: str) -> h5py.Dataset:
    """The first of these datasets that exists."""
    for name in names:
        if isinstance(found := group.get(name), h5py.Dataset):
            return found
    paths = " or ".join(f"{group.name.rstrip('/')}/{name.lstrip('/')}" for name in names)
    raise InputError(f"{group.file.filename} has no dataset {paths}; is it the right file?")


def contents(group: h5py.Group) -> Iterator[tuple[str, h5py.Group | h5py.Dataset]]:
    """Everything under `group` that may be shown, with its path."""
    names: list[str] = []
    group.visit(names.append)
    return ((name, group[name]) for name in names if not is_private(name))


def is_private(name: str) -> bool:
    return _PRIVATE in name.split("/")


def as_text(value: Any) -> str:
    return value.decode(errors="replace") if isinstance(value, bytes) else str(value)
