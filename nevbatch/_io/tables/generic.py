"""Any table that no program's header claims: spectra side by side, in one block or several."""

import math
from dataclasses import replace
from pathlib import Path

import numpy as np

from ..._records.arrays import Array
from ..._records.axis import Axis, numbered
from ..._records.errors import InputError
from ..options import ReadOptions
from . import titles
from .columns import column_roles, function_role
from .stacked import Blocks
from .table_layout import ZERO, TableLayout, side_by_side
from .variable import NAMES, Variable, variable_of


def generic_layout(path: Path, table: Blocks, options: ReadOptions) -> TableLayout:
    with np.errstate(all="ignore"):
        variable = variable_of(path, table, options)
        roles = column_roles(path, table, variable, options)
    main = function_role(roles)
    count = roles.count(main)
    titled = [t for t, role in zip(table.header, roles, strict=False) if role == main]
    titled = titled if main == "re" or all(titles.role(t) == "im" for t in titled) else []
    labels = titles.labels(titled[:: -1 if is_mirrored(roles) else 1])
    axes, functions = (
        side_by_side(count, labels) if len(table) == 1 else _stacked(table, count, labels)
    )
    layout = TableLayout(
        name="text table",
        roles=roles,
        axes=axes,
        functions=functions,
        kind="self-energy" if titles.name_self_energies(titled) else None,
        notes=_reading(roles, variable),
        variable=variable,
    )
    pairs = titles.matrix_elements(labels) if labels and options.columns is None else None
    if pairs and not (options.matrix or variable.may_be_real) and _all_causal(table, roles):
        return layout  # the two indices are others, such as spin and orbital
    if pairs or options.matrix:
        return _as_matrices(path, layout, len(table), pairs, options.matrix)
    return layout


def _all_causal(table: Blocks, roles: list[str]) -> bool:
    """Whether each Im keeps the sign of the first, and has a tail of much the same weight."""
    rows = table.values[0][np.argsort(np.abs(table.values[0, :, roles.index("w")]))]
    imaginary = rows[:, np.array(roles) == "im"]
    with np.errstate(all="ignore"):
        ratios = imaginary / imaginary[:, :1]
        tail = np.median(ratios[-max(len(rows) // 4, 1) :], axis=0)
    return bool(np.all(ratios[:20] > 0) and tail.min() > 0.5 * tail.max())


def _reading(roles: list[str], variable: Variable) -> tuple[str, ...]:
    if roles == ["w", *["re", "im"] * roles.count("im")] and not variable.may_be_real:
        return ()
    names = {"w": NAMES[variable.domain], "re": "re" if "im" in roles else "g"}
    shown = ",".join(names.get(role, role) for role in roles[:13]) + ",..." * (len(roles) > 13)
    return (f"The columns were read as {shown}; --columns can name them otherwise.",)


def _as_matrices(
    path: Path, layout: TableLayout, blocks: int, pairs: list[tuple[int, int]] | None, whole: bool
) -> TableLayout:
    """The columns of each block are a matrix, or else the blocks are its elements."""
    columns = layout.functions.size // blocks
    count = columns if columns > 1 else blocks
    notes = [] if whole else ["The titles name a matrix. The spectra are its diagonal."]
    if pairs is None:
        if (n := math.isqrt(count)) ** 2 != count:
            raise InputError(
                f"{path} holds {count} functions, which make no square matrix. Give all n x n "
                "elements, row by row, or leave out --matrix."
            )
        pairs = [divmod(function, n) for function in range(count)]
        notes.append(f"The functions were read as a {n} x {n} matrix, row by row.")
    rows, across = np.transpose(pairs)
    elements = np.full((rows.max() + 1,) * 2, ZERO)
    elements[across, rows] = np.arange(count)  # stays only where the table has one triangle
    elements[rows, across] = np.arange(count)
    if whole and count < elements.size:
        notes.append("The table has one triangle of the matrix, which was taken as symmetric.")
    axes: tuple[Axis, ...] = (numbered("orbital", len(elements)),)
    if columns > 1 and blocks > 1:
        outer = layout.axes[-1]
        axes = (replace(outer, name="block") if outer.name == "orbital" else outer, *axes)
        elements = elements + count * np.arange(blocks)[:, None, None]
    diagonal = np.einsum("...ii->...i", elements)
    return replace(
        layout, axes=axes, functions=diagonal, elements=elements, notes=(*layout.notes, *notes)
    )


def is_mirrored(roles: list[str]) -> bool:
    """Whether the table runs from right to left."""
    return roles[-1] == "w" and {"re", "im"} <= set(roles) and roles.index("im") < roles.index("re")


def _stacked(table: Blocks, count: int, labels: list[str] | None) -> tuple[tuple[Axis, ...], Array]:
    """Two untitled functions in a row are the spins, as in older versions of iQIST."""
    index = table.values[:, 0, 0]
    title = table.header[0].lower() if table.header else ""
    name = title if title in ("k", "spin", "band", "site", "atom", "shell") else "orbital"
    if np.all(index == np.rint(index)) and np.unique(index).size == index.size:
        blocks = Axis(name, np.array([f"{i:.0f}" for i in index]))
    else:
        blocks = Axis(name, numbered(name, len(index)).labels, points=index[:, None])
    if count == 1:
        return (blocks,), np.arange(len(table))
    if count == 2 and not labels and name != "spin":
        columns = Axis("spin", np.array(["up", "down"]))
    else:
        columns = Axis("column", side_by_side(count, labels)[0][0].labels)
    return (columns, blocks), np.arange(len(table) * count).reshape(-1, count).T
