"""The columns of tables in imaginary time, of Legendre coefficients, and of bosonic functions.

These can be real, so a function takes one column, or up to four with Im and the errors.
"""

import math
from pathlib import Path

import numpy as np

from ..._records.arrays import Array
from ..domains.recognition import SMALL
from ..raw import OptionsNeeded
from . import titles

_GROUPS = (
    ["re", "err", "im", "err"],
    ["re", "im", "err", "err"],
    ["re", "err"],
    ["re", "im"],
    ["re", "im", "err"],
)


def roles_from_titles(header: list[str], values: Array) -> list[str]:
    """Any title that names no error and no imaginary part names a function."""
    roles = [titles.role(title) for title in header]
    return [
        "err"
        if titles.may_be_deviation(title) and _is_error(column, np.nanmax(np.abs(values)))
        else (role if role in ("err", "im") else "re")
        for title, role, column in zip(header, roles, values.T, strict=True)
    ]


def roles_from_values(
    path: Path, lead: list[str], values: Array, at_zero: Array | None, matrix: bool
) -> list[str]:
    """Errors are small and never negative. Im is small too, or vanishes `at_zero` frequency."""
    values = np.nan_to_num(values, posinf=0, neginf=0)
    size, width = np.abs(values).max(axis=0), values.shape[1]
    odd = np.zeros(width, dtype=bool)
    if at_zero is not None:
        odd = np.abs(at_zero) < 1e-6 * size
    error = np.array([_is_error(column, size.max()) for column in values.T])
    for group in _GROUPS:
        count, rest = divmod(width, len(group))
        if rest or (matrix and not (count > 1 and math.isqrt(count) ** 2 == count)):
            continue
        roles = np.array(group * count)
        follows_re = np.roll(roles == "re", 1)
        fits = np.select(
            [roles == "err", roles == "im"],
            [error & ~(odd & follows_re), (size < SMALL * size.max()) | odd],
            matrix | ~error,
        )
        if fits.all():
            if len(group) == 2 and not matrix:
                _refuse_weak_function(path, lead, values, group)
            return group * count
    if width % 2 == 0 and error[width // 2 :].all() and not (matrix or error[: width // 2].any()):
        return ["re"] * (width // 2) + ["err"] * (width // 2)
    return ["re"] * width


def _is_error(column: Array, largest: float) -> bool:
    return bool(column.min() >= 0 and column.max() < SMALL * largest)


def _refuse_weak_function(path: Path, lead: list[str], values: Array, group: list[str]) -> None:
    """A weak charge susceptibility beside that of the spin looks like its error bar."""
    first, second = values[:, 0], values[:, 1]
    ends = np.abs(second[[0, -1]]).max()
    alike = np.mean(first * second > 0) > 0.9 and ends > 1.5 * np.median(np.abs(second))
    if alike and ends > 0.01 * np.abs(first).max():
        choices = [",".join([*lead, "g"]), ",".join([*lead, "g", *group[1:]])]
        raise OptionsNeeded(
            f"{path}: the numbers do not show whether its second column of values is a function "
            f"of its own. Say so with --columns {choices[0]}, or else give {choices[1]}.",
            [{"columns": choice} for choice in choices],
        )
