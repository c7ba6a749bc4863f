"""How the numbers of a table make up spectra."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..._records.arrays import Array
from ..._records.axis import Axis, numbered
from .variable import Variable

ZERO = -1


@dataclass(frozen=True, eq=False)
class TableLayout:
    """The F functions of a table are counted from left to right, block after block.

    Attributes:
        name: what to call the table.
        roles: what each column holds.
        axes: the batch axes.
        functions: (batch shape) which function each spectrum is.
        kind: "self-energy" where the table says so.
        constants: (F,) of Decimal, to be added to the real parts.
        notes: for the user.
        elements: (batch shape, n) which function each element of a matrix is, if the last batch
            axis runs along its diagonal. `ZERO` marks those that the table leaves out.
        variable: what the rows run over.
        origin: for each name, a value for each label of the orbitals, which an export needs.
    """

    name: str
    roles: list[str]
    axes: tuple[Axis, ...]
    functions: Array
    kind: str | None = None
    constants: Array | None = None
    notes: tuple[str, ...] = ()
    elements: Array | None = None
    variable: Variable = field(default_factory=Variable)
    origin: dict[str, list[Any]] = field(default_factory=dict)


def side_by_side(count: int, labels: list[str] | None = None) -> tuple[tuple[Axis, ...], Array]:
    """The axes and functions of a table whose columns are orbitals. One alone has no axis."""
    if count == 1:
        return (), np.zeros((), dtype=int)
    axis = Axis("orbital", np.array(labels)) if labels else numbered("orbital", count)
    return (axis,), np.arange(count)
