"""Errors, static parts and moments that options name, in place of the file's."""

from dataclasses import replace

import numpy as np

from .._records.arrays import Array
from .._records.errors import InputError
from .containers.stored_array import StoredArray, broadcasts
from .raw import Index, RawInput, Values


def supplemented(raw: RawInput, matrix: bool, **named: StoredArray | None) -> RawInput:
    """`named` may hold "error" (M,), "moments" (..., 2n - 1), and "static" (...) or (..., n, n)."""
    stored = {name: array for name, array in named.items() if array is not None}
    if "error" in stored and stored["error"].shape not in ((), (raw.length,)):
        raise InputError(
            f"{stored['error'].name} has shape {stored['error'].shape}. For this format --error "
            f"takes one number, or one for each of the file's {raw.length} frequencies or points."
        )
    square = "static" in stored and _is_square(stored["static"].shape, raw.shape, matrix)

    def rows(name: str, index: Index) -> Array:
        array = stored[name]
        if array.shape in ((), (1,)):
            return array.whole().reshape(1)
        if name == "static" and square:
            return array.broadcast_rows((*index, index[-1]), (*raw.shape, raw.shape[-1]), 0)
        return array.broadcast_rows(index, raw.shape, int(name != "static"))

    def fetch(index: Index) -> Values:
        return raw.fetch(index) | {name: rows(name, index) for name in stored}

    def matrices(lead: Index) -> Values:
        assert raw.matrices is not None
        values = raw.matrices(lead)
        count, n = values["g"].shape[:2]
        diagonal = (*(np.repeat(i, n) for i in lead), np.tile(np.arange(n), count))
        if "error" in stored:
            values["error"] = stored["error"].whole()
        if "moments" in stored:
            moments = rows("moments", diagonal)
            values["moments"] = np.resize(moments, (count, n, moments.shape[-1]))
        if square:
            values["static"] = stored["static"].broadcast_rows(lead, raw.shape[:-1], 2)
        elif "static" in stored:
            values["static"] = np.resize(rows("static", diagonal), (count, n, 1)) * np.eye(n)
        return values

    return replace(raw, fetch=fetch, matrices=raw.matrices and matrices)


def _is_square(shape: tuple[int, ...], batch: tuple[int, ...], matrix: bool) -> bool:
    """Whether static parts of this shape are matrices, rather than one number for each spectrum."""
    fits = bool(batch) and shape[-2:] == (batch[-1], batch[-1]) and broadcasts(shape[:-1], batch)
    return fits and (matrix or not broadcasts(shape, batch))
