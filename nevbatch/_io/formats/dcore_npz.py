"""SEED_sigma_iw.npz, which DCore writes for an outside program to continue.

It has `iwn`, and for each pair of a shell and a spin block `dataI` (frequency, n, n) and its static
part `hartree_fockI` (n, n).
"""

import itertools
from collections.abc import Container
from dataclasses import replace
from pathlib import Path

from ..._records.arrays import Array
from ..._records.errors import InputError
from ..containers.files import arrays_in, container
from ..containers.stored_array import StoredArray
from ..frequencies import resolve_frequencies
from ..options import ReadOptions
from ..raw import Index, RawInput, Values
from ..static_check import with_checked_static
from .block_matrices import Block, from_blocks
from .plain import LAYOUT_OPTIONS

OPTIONS = ("dataset", "beta", "negate")


def is_dcore(path: Path, options: ReadOptions) -> bool:
    """Options that describe one array in their own terms leave it to the reader of those."""
    stated = [name for name in (*LAYOUT_OPTIONS, "error") if name in options.given()]
    if container(path) != "npz" or (options.dataset and stated):
        return False
    held = set(arrays_in(path))
    named = options.dataset is None or options.dataset in _block_names(held)
    return named and {"iwn", "data0", "hartree_fock0"} <= held


def open_dcore(path: Path, options: ReadOptions) -> RawInput:
    held = arrays_in(path)
    if not {"iwn", "data0", options.dataset or "data0"} <= held.keys():
        raise InputError(f"{path} has DCore's names, but not all of them hold numbers.")
    wn, notes = resolve_frequencies(held["iwn"], options.beta)
    names = [options.dataset] if options.dataset else _block_names(held)
    blocks = [_block(path, name, held, wn.size) for name in names]
    title = "block" if len(names) > 1 else None
    raw = from_blocks(f"self-energy of DCore, {', '.join(names)}", wn, blocks, title, [])
    raw = replace(raw, kind="self-energy", notes=notes, statistics="fermion")
    return raw if options.static else with_checked_static(raw, "hartree_fock")


def _block_names(held: Container[str]) -> list[str]:
    return list(itertools.takewhile(held.__contains__, (f"data{i}" for i in itertools.count())))


def _block(path: Path, name: str, held: dict[str, StoredArray], count: int) -> Block:
    data, other = held[name], name.replace("data", "hartree_fock")
    n = data.shape[-1] if data.shape else 0
    if not n or data.shape != (count, n, n) or other not in held or held[other].shape != (n, n):
        raise InputError(
            f"{data.name} has shape {data.shape}. With {count} frequencies DCore writes "
            f"({count}, n, n), and {other} as (n, n); write {path} again."
        )

    def elements(_: Index, i: Array, j: Array) -> Values:
        return {"g": data.rows({1: i, 2: j}), "static": held[other].rows({0: i, 1: j})}

    return Block(name, [str(i) for i in range(n)], elements)
