"""DCore's sigma.dat: a pair of columns for each matrix element, named in the comments."""

import re
from pathlib import Path

import numpy as np

from ..._records.arrays import Array
from ..._records.axis import Axis, numbered
from ..._records.errors import InputError
from ..options import ReadOptions
from ..raw import listing
from .stacked import Blocks
from .table_layout import ZERO, TableLayout, side_by_side

_ELEMENT = re.compile(
    r"Re\(Sigma_\{shell=(\d{1,6})\W{1,9}spin=(\w{1,30})\W{1,9}(\d{1,6})\W{1,9}(\d{1,6})\}"
)


def dcore_layout(path: Path, table: Blocks, options: ReadOptions) -> TableLayout | None:
    elements = _ELEMENT.findall(table.preamble)
    if not elements or options.columns is not None or len(table) > 1:
        return None
    if table.width != 1 + 2 * len(elements):
        raise InputError(
            f"{path} has {table.width} columns, but its comments name {1 + 2 * len(elements)}. "
            "Correct them, or say what each column holds with --columns."
        )
    diagonals: dict[tuple[str, str], list[int]] = {}
    for function, (shell, spin, i, j) in enumerate(elements):
        if i == j:
            diagonals.setdefault((shell, spin), []).append(function)
    if not diagonals:
        raise InputError(f"{path} has off-diagonal elements only. Give the whole matrices.")
    functions = np.concatenate(list(diagonals.values()))
    origin = {}
    if len(diagonals) == len(elements):
        origin["blocks"] = [f"{name}/0" for name in _block_names(diagonals)]
        axes = side_by_side(len(elements))[0]
        note = f"The spectra are, in this order, {listing(_block_names(diagonals))}."
    else:
        axes, note = _axes(diagonals), "The spectra are the diagonal of each matrix."
    functions = functions.reshape([len(axis.labels) for axis in axes] or -1)
    return TableLayout(
        name="DCore self-energy",
        roles=["w", *["re", "im"] * len(elements)],
        axes=axes,
        functions=functions if axes else functions[0],
        kind="self-energy",
        notes=() if options.matrix and len(diagonals) < len(elements) else (note,),
        elements=_matrices(elements, functions) if axes else None,
        origin=origin,
    )


def _matrices(elements: list[tuple[str, ...]], diagonal: Array) -> Array:
    """Blocks that share the last axis of `diagonal` make up one block-diagonal matrix."""
    position = {element: function for function, element in enumerate(elements)}
    matrices = np.full((*diagonal.shape, diagonal.shape[-1]), ZERO)
    for *outer, i, j in np.ndindex(matrices.shape):
        row, column = elements[diagonal[*outer, i]], elements[diagonal[*outer, j]]
        if row[:2] == column[:2]:
            matrices[*outer, i, j] = position.get((*row[:3], column[3]), ZERO)
    return matrices


def _block_names(blocks: dict[tuple[str, str], list[int]]) -> list[str]:
    several = len({shell for shell, _ in blocks}) > 1
    return [f"{spin}_{shell}" if several else spin for shell, spin in blocks]


def _axes(blocks: dict[tuple[str, str], list[int]]) -> tuple[Axis, ...]:
    """Shell, spin and orbital. A lone block, or blocks of different sizes, have one axis."""
    shells, spins = (list(dict.fromkeys(names)) for names in zip(*blocks, strict=True))
    sizes = [len(diagonal) for diagonal in blocks.values()]
    regular = list(blocks) == [(shell, spin) for shell in shells for spin in spins]
    if len(blocks) == 1 or len(set(sizes)) > 1 or not regular:
        named = zip(_block_names(blocks), sizes, strict=True)
        return (Axis("orbital", np.array([f"{name}/{i}" for name, n in named for i in range(n)])),)
    outer = [Axis("shell", np.array(shells))] if len(shells) > 1 else []
    return (*outer, Axis("spin", np.array(spins)), numbered("orbital", sizes[0]))
