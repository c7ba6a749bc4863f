"""Writing so that a kill, a full disk or a second writer never leaves half a file in place."""

import io
import os
import shutil
import uuid
import zlib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

import h5py

from .._records.errors import InputError
from .._records.layout import describe_size

TEMPORARY = ".tmp"
_SEAL_BYTES = 4


def protect_inputs(output: Path, inputs: Iterable[Path]) -> None:
    for path in inputs:
        if output.exists() and path.exists() and output.samefile(path):
            raise InputError(
                f"The output {output} is the input {path}, which is never overwritten. "
                "Choose another name."
            )


def check_output(output: Path, overwrite: bool) -> None:
    if output.exists() and not output.is_file():
        raise InputError(f"{output} exists and is not a file. Choose another output name.")
    if not output.parent.is_dir():
        raise InputError(f"The folder {output.parent} does not exist. Create it first.")
    if output.exists() and not overwrite:
        raise InputError(
            f"{output} exists. Pass --overwrite to replace it, or choose another name."
        )


@contextmanager
def replacing(target: Path, folder: Path) -> Iterator[BinaryIO]:
    """Yield a new file in `folder` to write to. Once on disk, it takes the place of `target`."""
    temporary = folder / f"{uuid.uuid4().hex}{TEMPORARY}"
    try:
        with temporary.open("xb") as stream:
            yield stream
            stream.flush()
            os.fsync(stream.fileno())
        temporary.replace(target)
    except OSError as error:
        raise InputError(
            f"{target} could not be written: {error.strerror or error}. Nothing is lost: once "
            "that is put right, the same command carries on."
        ) from None
    finally:
        with suppress(OSError):
            temporary.unlink()
    with suppress(OSError):  # not every file system can sync a folder
        _sync_folder(target.parent)


def _sync_folder(path: Path) -> None:
    descriptor = os.open(path, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)


def _seal(content: bytes | memoryview) -> bytes:
    """A CRC-32. It starts from 1, so that four zero bytes do not pass for a sealed file."""
    return zlib.crc32(content, 1).to_bytes(_SEAL_BYTES)


def write_sealed(path: Path, image: io.BytesIO) -> None:
    """Write the image of a small HDF5 file, followed by its checksum.

    It is read back through memory too. So it needs no HDF5 lock, which some cluster file
    systems refuse, and the HDF5 library never parses a damaged one.
    """
    content = image.getvalue()
    with replacing(path, path.parent) as stream:
        stream.writelines((content, _seal(content)))


def open_sealed(path: Path) -> h5py.File | None:
    """The file that `write_sealed` wrote, or None if it is absent or has changed since."""
    try:
        content = path.read_bytes()
    except FileNotFoundError:
        return None
    if _seal(memoryview(content)[:-_SEAL_BYTES]) != content[-_SEAL_BYTES:]:
        return None
    return h5py.File(io.BytesIO(content), "r")


def require_space(output: Path, needed: int) -> None:
    disk = shutil.disk_usage(output.parent)
    if disk.total and needed > disk.free:  # some network file systems report a size of zero
        raise InputError(
            f"{output} and its parts need {describe_size(needed)} more, but its disk has "
            f"{describe_size(disk.free)} free. Write to another disk, or use fewer grid points "
            "or fewer spectra."
        )
