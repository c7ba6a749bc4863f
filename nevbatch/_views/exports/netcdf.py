"""netCDF-4 with nothing that a reader may lack: no groups, and no complex numbers."""

from typing import Any, BinaryIO

import h5py
import numpy as np

from ..._records.arrays import Array
from ..._records.axis import auxiliary_coordinates, coordinate, dimension_names
from ..._records.layout import FIELDS, RESERVED_NAMES
from ..._records.status import Status
from ..._version import __version__
from ..spectra import Spectra
from .hdf5_stream import add_field, hdf5_file

_COMPLEX = [name for name, field in FIELDS.items() if np.dtype(field.dtype).kind == "c"]
_TAKEN = (*RESERVED_NAMES, *(f"{name}_{part}" for name in _COMPLEX for part in ("real", "imag")))


def write_netcdf(spectra: Spectra, stream: BinaryIO) -> list[str]:
    """The names are those of `Result.to_xarray`."""
    batch = dimension_names((axis.name for axis in spectra.axes), _TAKEN)
    with hdf5_file(stream) as file:
        file.attrs.update(_attributes(spectra))
        dimensions = dict(zip(batch, map(coordinate, spectra.axes), strict=True))
        if spectra.has("matrix"):
            dimensions["column"] = dimensions[batch[-1]]
        for number, (name, values) in enumerate((dimensions | {"omega": spectra.omega}).items()):
            scale = file.create_dataset(name, data=_storable(values))
            scale.make_scale(name)
            scale.attrs["_Netcdf4Dimid"] = np.int32(number)
        _describe(file["omega"], [], spectra.unit, 1)
        auxiliary = []
        for dimension, axis in zip(batch, spectra.axes, strict=True):
            for name, values in auxiliary_coordinates(dimension, axis, (*_TAKEN, *batch)).items():
                _describe(file.create_dataset(name, data=values), [dimension])
                auxiliary.append(name)
        for field in filter(spectra.has, FIELDS):
            for part in (np.real, np.imag) if field in _COMPLEX else (None,):
                dataset = add_field(stream, file, spectra, field, part)
                dims = [*batch, *FIELDS[field].dims]
                _describe(dataset, dims, spectra.unit, spectra.power(field))
                if auxiliary:
                    dataset.attrs["coordinates"] = " ".join(auxiliary)
        file["status"].attrs.update(
            flag_values=np.array(list(Status), dtype=file["status"].dtype),
            flag_meanings=" ".join(status.name for status in Status),
        )
    return []


def _attributes(spectra: Spectra) -> dict[str, Any]:
    """The settings, with the energies among them in the unit of the file."""
    settings = {n: int(v) if isinstance(v, bool) else v for n, v in spectra.settings.items()}
    for name in settings.keys() & {"eta", "max_frequency"}:
        settings[name] = settings[name] * spectra.energy
    unit = {"unit": spectra.unit} if spectra.unit else {}
    return settings | unit | {"source": f"nevbatch {__version__}"}


def _storable(values: Array) -> Array:
    is_text = values.dtype.kind == "U"
    return np.array(values.tolist(), dtype=h5py.string_dtype()) if is_text else values


def _describe(dataset: h5py.Dataset, dims: list[str], unit: str = "", power: int = 0) -> None:
    for dimension, name in zip(dataset.dims, dims, strict=False):
        dimension.attach_scale(dataset.file[name])
    if unit and power:
        dataset.attrs["units"] = unit if power == 1 else f"{unit}^{power}"
