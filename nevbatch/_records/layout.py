"""The shape and type of each array of a result, in memory and on disk alike."""

import math

import numpy as np

from .result import GRID_FIELDS, SPECTRUM_FIELDS

_TYPES = {"green": "complex128", "status": "int32", "n_nodes": "int32", "smoothing": "U8"}


def layout(batch: tuple[int, ...], n_omega: int) -> dict[str, tuple[tuple[int, ...], np.dtype]]:
    """(shape, dtype) of every field that has the batch axes."""
    shapes = dict.fromkeys(GRID_FIELDS, (*batch, n_omega)) | dict.fromkeys(SPECTRUM_FIELDS, batch)
    return {name: (shape, np.dtype(_TYPES.get(name, "float64"))) for name, shape in shapes.items()}


def result_bytes(n_spectra: int, n_omega: int) -> int:
    fields = layout((n_spectra,), n_omega).values()
    return sum(math.prod(shape) * dtype.itemsize for shape, dtype in fields)


def describe_size(n_bytes: float) -> str:
    """Such as '1.5 GB'."""
    power = min(int(math.log10(max(n_bytes, 1))) // 3, 5)
    return f"{n_bytes / 1000**power:.1f} {('B', 'kB', 'MB', 'GB', 'TB', 'PB')[power]}"
