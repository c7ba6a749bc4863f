"""The result file, as docs/result-format.md specifies it."""

import math
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path
from typing import Any, BinaryIO

import h5py
import numpy as np

from .._records.arrays import Array
from .._records.axis import Axis
from .._records.errors import InputError
from .._records.layout import FIELDS, REQUIRED, arrays_of
from .._records.result import Result
from .._records.shell import command
from .._version import __version__
from .containers.hdf5 import open_for_reading
from .containers.sketch import Sketch, reserve
from .dimension_scales import Scales

FORMAT_VERSION = 1
PART_MARK = "part_of"
"""The root attribute of a file that belongs to an unfinished run, and so is no result."""

_NOT_SETTINGS = ("format_version", "version", "fingerprint", PART_MARK)


@dataclass(frozen=True, eq=False)
class Header:
    """What a result holds besides its spectra. `fingerprint` names the run that wrote it."""

    omega: Array
    settings: Mapping[str, Any]
    axes: tuple[Axis, ...] = ()
    fingerprint: str = ""


@contextmanager
def open_result(path: Path) -> Iterator[h5py.File]:
    """The open file, once it is known to be a finished result of a format that we read."""
    parts = Path(f"{path}.parts")
    if not path.exists() and parts.is_dir():
        raise InputError(
            f"{path} is not finished: there are only its parts, in {parts}. Repeat the "
            f"`nevbatch run` command, or after a sharded run, `{command('merge', path)}`."
        )
    if not path.is_file():
        raise InputError(f"{path} {'is not a file' if path.exists() else 'does not exist'}.")
    try:
        with open_for_reading(path) as file:
            _check(file, path)
            yield file
    except (OSError, KeyError, RuntimeError) as error:
        raise InputError(f"{path} is damaged, or is not a nevbatch result: {error}.") from None


def _check(file: h5py.File, path: Path) -> None:
    if PART_MARK in file.attrs:
        raise InputError(
            f"{path} is one part of a run, not a result. `nevbatch merge` joins the parts."
        )
    version = file.attrs.get("format_version")
    if isinstance(version, np.integer) and version > FORMAT_VERSION:
        raise InputError(
            f"{path} has format {version}, newer than the format {FORMAT_VERSION} that nevbatch "
            f"{__version__} reads. Upgrade nevbatch."
        )
    if not isinstance(version, np.integer) or not {"omega", "status"} <= set(file):
        raise InputError(
            f"{path} is not a nevbatch result. If it holds Matsubara data, `nevbatch run` "
            "makes a result from it."
        )
    for name in (name for name in FIELDS if name in REQUIRED or name in file):
        found: tuple[int, ...] = getattr(file.get(name), "shape", None) or ()
        sizes = {"omega": file["omega"].size, "column": found[-2] if len(found) > 1 else 1}
        shape = (*file["status"].shape, *(sizes[dim] for dim in FIELDS[name].dims))
        if name not in file or found != shape:
            raise InputError(f"{path} is damaged: it has no dataset /{name} of shape {shape}.")


def read_header(file: h5py.File) -> Header:
    settings = {
        name: value.item() if isinstance(value, np.generic) else value
        for name, value in file.attrs.items()
        if name not in _NOT_SETTINGS
    }
    groups = [file[f"axes/{i}"] for i in range(len(file.get("axes", ())))]
    axes = tuple(
        Axis(g.attrs["name"], **{name: read_dataset(g[name]) for name in g}) for g in groups
    )
    return Header(read_dataset(file["omega"]), settings, axes, file.attrs.get("fingerprint", ""))


def read_result(file: h5py.File) -> Result:
    header = read_header(file)
    arrays = {name: read_dataset(file[name]) for name in FIELDS if name in file}
    return Result(omega=header.omega, **arrays, settings=header.settings, axes=header.axes)


def read_dataset(dataset: h5py.Dataset) -> Array:
    values = dataset[...]
    if values.dtype.kind != "S":
        return values
    return np.asarray(np.strings.decode(values, "utf-8"), dtype=f"U{values.itemsize}")


def write_header(file: h5py.File, header: Header) -> None:
    file.attrs.update(header.settings, format_version=FORMAT_VERSION, version=__version__)
    if header.fingerprint:
        file.attrs["fingerprint"] = header.fingerprint
    file.create_dataset("omega", data=header.omega).make_scale("omega")
    for i, axis in enumerate(header.axes):
        group = file.create_group(f"axes/{i}")
        group.attrs["name"] = axis.name
        labels = np.strings.encode(np.asarray(axis.labels, dtype=str), "utf-8")
        scales = {
            "labels": labels.astype(h5py.string_dtype("utf-8", labels.itemsize)),
            "points": axis.points,
            "weights": axis.weights,
        }
        for name, values in scales.items():
            if values is not None:
                group.create_dataset(name, data=values).make_scale(name)


def write_result(
    stream: BinaryIO, header: Header, shape: tuple[int, ...], chunks: Iterable[Result]
) -> None:
    """Write a batch of `shape` to an empty stream. `chunks` hold its spectra, in flat order.

    The file has every array that some chunk has, and it is blank for the other chunks.
    """
    sketch, bounds = Sketch(), [0]
    places: dict[str, _Place] = {}
    with h5py.File(sketch, "w") as file:
        write_header(file, header)
        scales = Scales(file, header.axes, shape)
        for chunk in chunks:
            arrays, start = arrays_of(chunk), bounds[-1]
            for name, array in arrays.items():
                if name not in places:
                    each = array.shape[chunk.status.ndim :]
                    dataset = reserve(file, name, (*shape, *each), np.dtype(FIELDS[name].dtype))
                    scales.attach(dataset, FIELDS[name].dims)
                    places[name] = _Place(name, dataset.id.get_offset() or 0, dataset.dtype, each)
                    for earlier in pairwise(bounds):
                        places[name].write(stream, *earlier, None)
            bounds.append(start + chunk.status.size)
            for name, place in places.items():
                place.write(stream, start, bounds[-1], arrays.get(name))
    if bounds[-1] != math.prod(shape):
        raise ValueError(f"{bounds[-1]} spectra were given for a batch of shape {shape}.")
    sketch.copy_to(stream)


@dataclass(frozen=True)
class _Place:
    """Where a dataset lies in the file. `each` is its shape for one spectrum."""

    name: str
    offset: int
    dtype: np.dtype
    each: tuple[int, ...]

    def write(self, stream: BinaryIO, start: int, stop: int, values: Array | None) -> None:
        """The spectra from `start` to `stop`: blank, if there are no values."""
        if values is None:
            values = FIELDS[self.name].blank((stop - start, *self.each))
        stream.seek(self.offset + start * math.prod(self.each) * self.dtype.itemsize)
        stream.write(np.ascontiguousarray(values, self.dtype).reshape(-1).data)
