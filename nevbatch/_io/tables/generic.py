"""Any table that no program's header claims: spectra side by side, in one block or several."""

from pathlib import Path

import numpy as np

from ..._records.arrays import Array
from ..._records.result import Axis
from ..options import ReadOptions
from ..raw import numbered
from . import titles
from .blocks import Blocks
from .columns import column_roles
from .layout import TableLayout, side_by_side


def generic_layout(path: Path, table: Blocks, options: ReadOptions) -> TableLayout:
    with np.errstate(all="ignore"):
        roles = column_roles(path, table, options)
    count = roles.count("im")
    titled = [t for t, role in zip(table.header, roles, strict=False) if role == "im"]
    titled = titled if all(titles.role(title) == "im" for title in titled) else []
    labels = titles.labels(titled[:: -1 if is_mirrored(roles) else 1])
    axes, functions = (
        side_by_side(count, labels) if len(table) == 1 else _stacked(table, count, labels)
    )
    shown = ",".join(roles[:13]) + ",..." * (len(roles) > 13)
    note = f"The columns were read as {shown}; --columns can name them otherwise."
    return TableLayout(
        name="text table",
        roles=roles,
        axes=axes,
        functions=functions,
        kind="self-energy" if titles.name_self_energies(titled) else None,
        notes=() if roles == ["w", *["re", "im"] * count] else (note,),
    )


def is_mirrored(roles: list[str]) -> bool:
    """Whether the table runs from right to left."""
    return roles[-1] == "w" and "re" in roles and roles.index("im") < roles.index("re")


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
