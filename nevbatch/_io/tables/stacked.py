"""Tables in blocks below each other, each with its index in the first column, as iQIST's are."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ..._records.arrays import Array
from ..._records.errors import InputError
from .rows import Rows


@dataclass(frozen=True, eq=False)
class Blocks:
    """A table as K blocks of M rows. An ordinary table is one block."""

    exact: Array  # (K, M, columns) of Decimal
    values: Array  # the same as floats
    lines: Array  # (K, M) where each row stands
    header: list[str]  # a title for each column, or empty
    preamble: str  # the text above the table

    def __len__(self) -> int:
        return len(self.values)

    @property
    def width(self) -> int:
        return int(self.values.shape[2])

    @property
    def has_index(self) -> bool:
        """Whether the first column numbers the blocks, of which there may be one."""
        first = self.values[0, :, 0]
        return len(self) > 1 or (self.width > 2 and first.size > 2 and bool(np.ptp(first) == 0))


def split_blocks(path: Path, rows: Rows) -> Blocks:
    """A block ends where the first column changes and the second starts over."""
    with np.errstate(all="ignore"):
        values = rows.values.astype(float)
    length, width = values.shape
    starts = np.flatnonzero(values[1:, 0] != values[:-1, 0]) + 1
    if width > 2 and starts.size and starts[0] > 2 and _starts_over(values[:, 1], starts):
        sizes = np.diff([0, *starts, length])
        if (odd := np.flatnonzero(sizes != sizes[0])).size:
            raise InputError(
                f"{path}: the block that starts on line {rows.lines[starts[odd[0] - 1]]} has "
                f"{sizes[odd[0]]:,} rows, and the first has {sizes[0]:,}. Is the file truncated? "
                "Every block needs the same rows."
            )
        length = int(sizes[0])
    shape = (-1, length, width)
    lines = np.reshape(rows.lines, shape[:2])
    exact = rows.values.reshape(shape)
    return Blocks(exact, values.reshape(shape), lines, rows.header, rows.preamble)


def _starts_over(column: Array, starts: Array) -> bool:
    return bool(column[starts[0]] == column[0] != column[1])
