"""The HDF5 dimension scales of a result file, laid out so that netCDF's readers open it too.

netCDF takes the last scale attached to a dimension as that dimension, and looks for it at the
root. So each batch axis has one there, attached after those in its group `axes/I`.
"""

from collections.abc import Sequence

import h5py
import numpy as np

from .._records.axis import Axis, coordinate, dimension_names, named_or_numbered
from .._records.layout import RESERVED_NAMES

_BARE_DIMENSION = "This is a netCDF dimension but not a netCDF variable."  # netCDF's own mark


class Scales:
    """The scales of a file that has its header and is to hold a batch of `shape`."""

    def __init__(self, file: h5py.File, axes: Sequence[Axis], shape: tuple[int, ...]) -> None:
        self._file, self._axes = file, named_or_numbered(axes, shape)
        names = dimension_names((axis.name for axis in self._axes), RESERVED_NAMES)
        self._batch = [
            [*file.get(f"axes/{i}", {}).values(), self._create(name, axis)]
            for i, (name, axis) in enumerate(zip(names, self._axes, strict=True))
        ]
        self._count = 0
        for scale in (file["omega"], *(scale for scales in self._batch for scale in scales)):
            self._number(scale)
        for name, scales in zip(names, self._batch, strict=True):
            for points in (scale for scale in scales if scale.ndim == 2):
                self._name_components(points, f"{name}_component")

    def attach(self, dataset: h5py.Dataset, dims: Sequence[str]) -> None:
        """`dims` are the dataset's dimensions after those of the batch."""
        if "column" in dims and "column" not in self._file:
            length = dataset.shape[-2]  # a part of a run holds rows, not whole matrices
            last = self._axes[-1]
            columns = last if len(last.labels) == length else Axis("", np.arange(length))
            self._number(self._create("column", columns))
        labels = [*(axis.name for axis in self._axes), *dims]
        scales = [*self._batch, *([self._file[dim]] for dim in dims)]
        for dimension, label, its_scales in zip(dataset.dims, labels, scales, strict=True):
            dimension.label = label
            for scale in its_scales:
                dimension.attach_scale(scale)

    def _create(self, name: str, axis: Axis) -> h5py.Dataset:
        values = coordinate(axis)
        if values.dtype.kind == "U":
            values = np.array(values.tolist(), dtype=h5py.string_dtype())
        scale = self._file.create_dataset(name, data=values)
        scale.make_scale(name)
        return scale

    def _number(self, scale: h5py.Dataset) -> None:
        scale.attrs["_Netcdf4Dimid"] = np.int32(self._count)
        self._count += 1

    def _name_components(self, points: h5py.Dataset, wanted: str) -> None:
        """netCDF refuses a whole file in which a scale of two dimensions does not number both."""
        (name,) = dimension_names([wanted], (*RESERVED_NAMES, *self._file))
        components = self._file.create_dataset(name, points.shape[1:], "int8")
        components.make_scale(f"{_BARE_DIMENSION}{points.shape[1]:10d}")
        self._number(components)
        numbers = [scale.attrs["_Netcdf4Dimid"] for scale in (points, components)]
        points.attrs["_Netcdf4Coordinates"] = np.array(numbers, dtype=np.int32)
