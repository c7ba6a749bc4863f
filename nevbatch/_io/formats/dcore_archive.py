"""DCore's SEED.out.h5: dmft_out/Sigma_iw/iteN/shM/SPIN/data is (frequency, n, n, 2), on `wn`."""

import re
from dataclasses import replace
from pathlib import Path

import h5py

from ..._records.errors import InputError
from ..containers.hdf5 import member, open_hdf5
from ..containers.stored_array import from_dataset
from ..frequencies import resolve_frequencies
from ..options import ReadOptions
from ..raw import RawInput, listing
from .block_matrices import Block, from_blocks

OPTIONS = ("dataset", "beta", "negate")

_HISTORY = "dmft_out/Sigma_iw"
_PLACE = re.compile(rf"/?(?:{_HISTORY}/?)?(?:(ite\d+)(?:/(sh\d+)(?:/(up|down|ud))?)?)?/?")
_SPINS = ("up", "down", "ud")


def is_archive(file: h5py.File, options: ReadOptions) -> bool:
    history = file.get(_HISTORY)
    filled = isinstance(history, h5py.Group) and bool(_numbered(history, "ite"))
    return filled and bool(_PLACE.fullmatch(options.dataset or ""))


def open_archive(path: Path, options: ReadOptions) -> RawInput:
    place = _PLACE.fullmatch(options.dataset or "")
    iteration, shell, spin = place.groups() if place else (None, None, None)
    with open_hdf5(path) as file:
        iterations = _numbered(file[_HISTORY], "ite")
        name = f"{_HISTORY}/{iteration or iterations[-1]}"
        shells = _numbered(file[name], "sh") if name in file else []
        groups = {
            f"{block}_{sh[2:]}" if len(shells) > 1 else block: file[f"{name}/{sh}/{block}"]
            for sh in shells
            for block in _SPINS
            if shell in (None, sh) and spin in (None, block) and f"{name}/{sh}/{block}" in file
        }
        if not groups:
            raise InputError(
                f"{path} has no self-energy {options.dataset or name}. With --dataset, choose one "
                f"of {listing(iterations[::-1])}."
            )
        first = next(iter(groups.values()))
        wn, notes = resolve_frequencies(from_dataset(member(first, "wn")), options.beta)
        blocks = [_block(label, group, wn.size) for label, group in groups.items()]
    title = "block" if len(shells) > 1 else "spin"
    raw = from_blocks(f"self-energy of DCore, /{name}", wn, blocks, title, [])
    return replace(raw, kind="self-energy", notes=notes, statistics="fermion")


def _numbered(group: h5py.Group, prefix: str) -> list[str]:
    names = [name for name in group if re.fullmatch(rf"{prefix}\d+", name)]
    return sorted(names, key=lambda name: int(name.removeprefix(prefix)))


def _block(name: str, group: h5py.Group, count: int) -> Block:
    data = from_dataset(member(group, "data")).as_complex()
    n = data.shape[-1]
    if not n or data.shape != (count, n, n):
        raise InputError(
            f"{data.name} has shape {data.shape}. With {count} frequencies DCore writes "
            f"({count}, n, n). The file is damaged."
        )
    return Block(name, [str(i) for i in range(n)], lambda _, i, j: {"g": data.rows({1: i, 2: j})})
