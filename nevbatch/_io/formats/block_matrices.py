"""A function that is stored as several square blocks, as one batch of spectra."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from ..._records.arrays import Array
from ..._records.axis import Axis, numbered
from ..raw import Index, RawInput, Values

Elements = Callable[[Index, Array, Array], Values]
"""From B positions on the shared axes, B rows and B columns, to "g" (B, M) and the like."""


@dataclass(frozen=True, eq=False)
class Block:
    name: str
    orbitals: Sequence[str]  # empty for a scalar function
    elements: Elements

    @property
    def size(self) -> int:
        return max(len(self.orbitals), 1)


def from_blocks(
    description: str, wn: Array, blocks: Sequence[Block], title: str | None, shared: Sequence[Axis]
) -> RawInput:
    """The axes are the blocks, if they have a `title`; the `shared` ones; and the orbitals.

    Blocks of different sizes stand on one orbital axis, and form one block-diagonal matrix.
    """
    outer, inner = _axes(blocks, title)
    starts = np.cumsum([0, *(block.size for block in blocks)])

    def elements(lead: Index, row: Array, column: Array) -> Values:
        if outer:
            row, column = row + starts[lead[0]], column + starts[lead[0]]
        which, other = (np.searchsorted(starts, i, side="right") - 1 for i in (row, column))
        values: Values = {}
        for number in np.unique(which):
            at, start = (which == number) & (other == number), starts[number]
            positions = tuple(index[at] for index in lead[len(outer) :])
            found = blocks[number].elements(positions, row[at] - start, column[at] - start)
            for key, part in found.items():
                dtype = np.result_type(part, np.complex64 if key == "g" else np.float32)
                values.setdefault(key, np.zeros((row.size, *part.shape[1:]), dtype))
                values[key] = values[key].astype(np.result_type(values[key], dtype), copy=False)
                values[key][at] = part
        return values

    def fetch(index: Index) -> Values:
        orbital = index[-1] if inner else np.zeros(len(index[0]) if index else 1, dtype=int)
        values = elements(index[: len(index) - len(inner)], orbital, orbital)
        return values | {key: values[key].real for key in values.keys() & {"static"}}

    def matrices(lead: Index) -> Values:
        shape = (len(lead[0]) if lead else 1, *2 * [len(inner[0].labels)])
        matrix, row, column = np.indices(shape).reshape(3, -1)
        values = elements(tuple(index[matrix] for index in lead), row, column)
        return {key: array.reshape(shape + array.shape[1:]) for key, array in values.items()}

    axes = (*outer, *shared, *inner)
    return RawInput(description, axes, wn, fetch, matrices=matrices if inner else None)


def _axes(blocks: Sequence[Block], title: str | None) -> tuple[list[Axis], list[Axis]]:
    """Those before and after the shared ones."""
    lists = [list(block.orbitals) for block in blocks]
    if len({len(names) for names in lists}) > 1:
        labels = [f"{block.name}/{i}" for block in blocks for i in block.orbitals or "0"]
        return [], [Axis("orbital", np.array(labels))]
    outer = [Axis(title, np.array([block.name for block in blocks]))] if title else []
    if not lists[0]:
        return outer, []
    if all(names == lists[0] for names in lists):
        return outer, [Axis("orbital", np.array(lists[0]))]
    return outer, [numbered("orbital", len(lists[0]))]
