"""Writing an HDF5 file a block at a time, so that a full disk is an ordinary error."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import Any, BinaryIO

import h5py
import numpy as np

from ..._io.containers.sketch import Sketch, reserve
from ..._records.arrays import Array
from ..._records.layout import FIELDS
from ..spectra import Spectra


@contextmanager
def hdf5_file(stream: BinaryIO) -> Iterator[h5py.File]:
    sketch = Sketch()
    with h5py.File(sketch, "w", track_order=True) as file:
        yield file
    sketch.copy_to(stream)


def add_dataset(
    stream: BinaryIO,
    group: h5py.Group,
    name: str,
    shape: tuple[int, ...],
    dtype: Any,
    pieces: Iterable[Array],
) -> h5py.Dataset:
    """`pieces` hold the values in C order, and go straight to the stream."""
    dataset = reserve(group, name, shape, np.dtype(dtype))
    stream.seek(dataset.id.get_offset())
    for piece in pieces:
        stream.write(np.ascontiguousarray(piece, dataset.dtype).reshape(-1).data)
    return dataset


def add_field(
    stream: BinaryIO,
    group: h5py.Group,
    spectra: Spectra,
    field: str,
    part: Callable[[Array], Array] | None = None,
) -> h5py.Dataset:
    """An array of the result; with `part`, its real or imaginary part, as in green_real."""
    sizes = {"omega": spectra.omega.shape, "column": spectra.shape[-1:]}
    shape = sum((sizes[dim] for dim in FIELDS[field].dims), spectra.shape)
    pieces = (values for _, values in spectra.blocks(field))
    if part is None:
        return add_dataset(stream, group, field, shape, FIELDS[field].dtype, pieces)
    return add_dataset(stream, group, f"{field}_{part.__name__}", shape, float, map(part, pieces))
