"""Array types, and row access for the records that the stages hand each other."""

from dataclasses import fields, is_dataclass, replace
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
Record = TypeVar("Record")

SHARED = {"shared": True}
"""Field metadata: this array belongs to the whole batch and has no batch axis."""


def take(record: Record, rows: Array | slice | int) -> Record:
    """The same frozen record, cut down to `rows` of its batch axis."""
    untyped: Any = record
    values = {f.name: getattr(record, f.name) for f in fields(untyped) if f.metadata != SHARED}
    cut = {
        name: take(value, rows) if is_dataclass(value) else value[rows]
        for name, value in values.items()
        if value is not None
    }
    return replace(untyped, **cut)


def abs2(z: Array) -> Array:
    """|z|^2, without the square root."""
    return np.square(z.real) + np.square(z.imag)
