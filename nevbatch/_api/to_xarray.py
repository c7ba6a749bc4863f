"""`Result.to_xarray`. xarray is optional, and is imported only here."""

from typing import TYPE_CHECKING, Any

import numpy as np

from .._records.axis import auxiliary_coordinates, coordinate, dimension_names, named_or_numbered
from .._records.layout import FIELDS, RESERVED_NAMES, arrays_of
from .._records.result import Result
from .._records.status import Status

if TYPE_CHECKING:
    import xarray


def to_xarray(result: Result) -> "xarray.Dataset":
    try:
        import xarray
    except ImportError:
        raise ImportError(
            "Result.to_xarray needs xarray, which is optional. Run: pip install xarray"
        ) from None
    axes = named_or_numbered(result.axes, result.shape)
    batch = dimension_names((axis.name for axis in axes), RESERVED_NAMES)
    unit = {"units": result.settings["unit"]} if result.settings.get("unit") else {}
    coordinates: dict[str, Any] = {"omega": ("omega", result.omega, unit)}
    for name, axis in zip(batch, axes, strict=True):
        coordinates[name] = coordinate(axis)
        auxiliary = auxiliary_coordinates(name, axis, (*RESERVED_NAMES, *batch))
        coordinates |= {key: (name, values) for key, values in auxiliary.items()}
    if result.matrix is not None:
        coordinates["column"] = coordinate(axes[-1])
    variables = {n: ((*batch, *FIELDS[n].dims), a) for n, a in arrays_of(result).items()}
    settings = {n: int(v) if isinstance(v, bool) else v for n, v in result.settings.items()}
    dataset = xarray.Dataset(variables, coordinates, settings)
    dataset["status"].attrs.update(  # as the CF conventions name the values of a flag
        flag_values=np.array(list(Status), dtype=result.status.dtype),
        flag_meanings=" ".join(status.name for status in Status),
    )
    return dataset
