"""A sparse file in memory, on which HDF5 can lay out a large file without touching a disk.

HDF5 does not recover from a failed write: a full disk ends in a segmentation fault. So it only
draws up the metadata, and plain writes, which fail cleanly, put that and the data on disk.
"""

import io
from collections import defaultdict
from typing import Any, BinaryIO

import h5py
import numpy as np

_PAGE = 4096


class Sketch(io.RawIOBase):
    """Remembers each write. What was never written reads as zeros and takes no memory."""

    def __init__(self) -> None:
        self._writes: list[tuple[int, bytes]] = []
        self._by_page: defaultdict[int, list[int]] = defaultdict(list)  # the writes that touch it
        self._position = self._size = 0

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        self._position = offset + (0, self._position, self._size)[whence]
        return self._position

    def truncate(self, size: int | None = None) -> int:
        self._size = self._position if size is None else size
        return self._size

    def write(self, data: Any) -> int:
        content = bytes(data)
        for page in _pages(self._position, self._position + len(content)):
            self._by_page[page].append(len(self._writes))
        self._writes.append((self._position, content))
        self._position += len(content)
        self._size = max(self._size, self._position)
        return len(content)

    def readinto(self, buffer: Any) -> int:
        view = memoryview(buffer).cast("B")
        start, stop = self._position, self._position + len(view)
        view[:] = bytes(len(view))
        touching = {i for page in _pages(start, stop) for i in self._by_page.get(page, ())}
        for offset, content in (self._writes[i] for i in sorted(touching)):
            low, high = max(start, offset), min(stop, offset + len(content))
            if low < high:
                view[low - start : high - start] = content[low - offset : high - offset]
        self._position = stop
        return len(view)

    def copy_to(self, stream: BinaryIO) -> None:
        """Repeat the writes on `stream`, which grows to the full size and keeps all else."""
        last = [(self._size - 1, b"\0")] if stream.seek(0, io.SEEK_END) < self._size else []
        for offset, content in [*last, *self._writes]:
            stream.seek(offset)
            stream.write(content)


def _pages(start: int, stop: int) -> range:
    return range(start // _PAGE, stop // _PAGE + 1)


def reserve(group: h5py.Group, name: str, shape: tuple[int, ...], dtype: np.dtype) -> h5py.Dataset:
    """A dataset with one contiguous, unwritten range of the file."""
    stored = np.dtype(f"S{dtype.itemsize // 4}") if dtype.kind == "U" else dtype
    creation = h5py.h5p.create(h5py.h5p.DATASET_CREATE)
    creation.set_alloc_time(h5py.h5d.ALLOC_TIME_EARLY)
    creation.set_fill_time(h5py.h5d.FILL_TIME_NEVER)
    creation.set_obj_track_times(False)
    space, kind = h5py.h5s.create_simple(shape), h5py.h5t.py_create(stored)
    return h5py.Dataset(h5py.h5d.create(group.id, name.encode(), kind, space, dcpl=creation))
