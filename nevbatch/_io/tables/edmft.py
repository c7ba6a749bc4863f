"""eDMFT's self-energies: sig.inp with the static parts in its header, and the solver's Sig.out."""

import re
from decimal import Decimal
from pathlib import Path

import numpy as np

from ..._records.arrays import Array
from ..._records.errors import InputError
from ..kind_check import static_part
from ..options import ReadOptions
from ..raw import listing
from .cells import numbers_in
from .columns import stated_roles
from .stacked import Blocks
from .table_layout import TableLayout, side_by_side

_NAME = "self-energy in an eDMFT table"
_SOLVER = re.compile(r"\bnf=.{0,200}\bTrSigmaG=")


def edmft_layout(path: Path, table: Blocks, options: ReadOptions) -> TableLayout | None:
    """With --static, or --kind green, the user has said what the columns hold as they stand."""
    if options.kind == "green" or options.static or options.negate or len(table) > 1:
        return None
    if (static := _listed(path, table.preamble, "s_oo")) is not None:
        return _with_header(path, table, static, options)
    if options.columns is None and table.width % 2 and _SOLVER.search(table.preamble):
        return _from_solver(table.values[0])
    return None


def _listed(path: Path, preamble: str, name: str) -> Array | None:
    """The numbers of a line such as `# s_oo= [25.4, 25.7]`."""
    found = re.search(rf"(?<![\w-])(?:{name})[ \t,;\"]*=[ \t,;\"]*(\[[^\]]*\]|.*)", preamble)
    if found is None:
        return None
    numbers = numbers_in(re.sub(r"np\.float\d+|[][()#\"]", " ", found[1]))
    if not numbers:
        raise InputError(
            f"{path}: cannot read {' '.join(found[0].split())[:60]!r} in its header. "
            "Write a list of real numbers, as in s_oo= [25.4, 25.7]."
        )
    return np.array(numbers)


def _with_header(path: Path, table: Blocks, static: Array, options: ReadOptions) -> TableLayout:
    """Averaging can append the standard deviations of all columns."""
    count = len(static)
    roles = ["w", *["re", "im"] * count]
    if table.width == 1 + 4 * count and not np.any(table.values[..., len(roles) :] < 0):
        roles += ["err"] * (2 * count)
    if len(roles) != table.width:
        raise InputError(
            f"{path} has {count} static part{'s' * (count > 1)} in its header, s_oo, and "
            f"{table.width} columns, not {1 + 2 * count}. Correct the header."
        )
    double_counting = _listed(path, table.preamble, "Edc|Vdc")
    header = {"s_oo": static}
    if double_counting is None or len(double_counting) != count:
        double_counting = np.full(count, Decimal(0))
    else:
        header["Edc"] = double_counting
    # The columns lack s_oo, but those of some solvers lack Edc instead, or nothing.
    lacking = np.array([static, double_counting, np.full(count, Decimal(0))])
    far = np.argsort(np.abs(table.values[0, :, 0]))[-max(len(table.values[0]) // 8, 1) :]
    limit = np.median(table.values[0, far, 1 : 1 + 2 * count : 2], axis=0)
    misses = np.nansum(np.abs((lacking - static).astype(float) + limit), axis=1)
    choice = int(np.argmin(misses * [1, 10, 10]))
    added = (f"The static parts s_oo of the header, {_shown(static)}, were added.",)
    notes = (added, (f"The header's Edc, {_shown(double_counting)}, was added.",), ())[choice]
    if options.columns is not None:
        roles = stated_roles(path, table.width, options.columns)
    chosen = [(i - 1) // 2 % count for i, role in enumerate(roles) if role == "im"]
    axes, functions = side_by_side(len(chosen))
    origin = {name: values[chosen].astype(float).tolist() for name, values in header.items()}
    constants = lacking[choice, chosen]
    return TableLayout(
        _NAME, roles, axes, functions, "self-energy", constants, notes, origin=origin
    )


def _shown(numbers: Array) -> str:
    return listing([f"{float(number):.6g}" for number in numbers], most=5)


def _from_solver(values: Array) -> TableLayout | None:
    """The solver heads G and the self-energy alike, but only the latter tends to a constant."""
    g = values[:, 1::2].T + 1j * values[:, 2::2].T
    if not np.isfinite(values).all() or not any(static_part(values[:, 0], one) for one in g):
        return None
    return TableLayout(_NAME, ["w", *["re", "im"] * len(g)], *side_by_side(len(g)), "self-energy")
