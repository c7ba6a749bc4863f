"""The table of input formats. A file has the first whose test its content passes."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import NoReturn

import h5py

from .._records.errors import InputError
from .containers.files import container
from .containers.hdf5 import open_hdf5
from .formats import (
    coqui,
    coqui_companions,
    dcore_archive,
    dcore_npz,
    green,
    green_grid,
    green_input,
    native,
    plain,
    smoqy,
    triqs,
    w2dynamics,
)
from .options import ReadOptions
from .raw import RawInput
from .tables import table

_Test = Callable[[Path, ReadOptions], bool]


@dataclass(frozen=True)
class Format:
    """`options` are those that `open` takes, besides the ones that all formats share."""

    title: str
    matches: _Test
    open: Callable[[Path, ReadOptions], RawInput]
    options: tuple[str, ...] = ()


def _hdf5(test: Callable[[h5py.File, ReadOptions], bool]) -> _Test:
    def matches(path: Path, options: ReadOptions) -> bool:
        if container(path) != "hdf5":
            return False
        with open_hdf5(path) as file:
            return test(file, options)

    return matches


def _companion(title: str, test: Callable[[h5py.File], bool], option: str) -> Format:
    """A file that belongs to a run but holds no Green's function."""

    def refuse(path: Path, options: ReadOptions) -> NoReturn:
        raise InputError(
            f"{path} is {title}, with no Green's function in it. "
            f"Give the results of the run, and this file as {option}."
        )

    matches = _hdf5(lambda file, options: options.dataset is None and test(file))
    return Format(title, matches, refuse, (*plain.OPTIONS, *green.OPTIONS, *table.OPTIONS))


_FORMATS = (
    Format("a text table", lambda p, _: container(p) == "text", table.open_table, table.OPTIONS),
    Format(
        "a native input file", _hdf5(native.is_rearranged), native.open_rearranged, plain.OPTIONS
    ),
    Format("a native input file", _hdf5(native.is_native), native.open_native, native.OPTIONS),
    Format("a file of Green results", _hdf5(green.is_green), green.open_green, green.OPTIONS),
    _companion("a grid file of Green", green_grid.is_grid, "--grid"),
    _companion("the input.h5 of Green", green_input.is_input, "--green-input"),
    _companion(
        "a grid file of CoQui",
        lambda f: coqui_companions.MESH in f,
        f"--frequencies FILE:{coqui_companions.MESH}",
    ),
    _companion(
        "a mean-field file of CoQui",
        lambda f: coqui_companions.OVERLAP in f,
        f"--overlap FILE:{coqui_companions.OVERLAP}",
    ),
    Format(
        "a checkpoint of CoQui", _hdf5(coqui.is_checkpoint), coqui.open_checkpoint, coqui.OPTIONS
    ),
    Format(
        "an output of w2dynamics",
        _hdf5(w2dynamics.is_rearranged),
        w2dynamics.open_rearranged,
        plain.OPTIONS,
    ),
    Format(
        "an output of w2dynamics",
        _hdf5(w2dynamics.is_w2dynamics),
        w2dynamics.open_w2dynamics,
        w2dynamics.OPTIONS,
    ),
    Format("a file of SmoQy", _hdf5(smoqy.is_smoqy), smoqy.open_smoqy, smoqy.OPTIONS),
    Format("a self-energy of DCore", dcore_npz.is_dcore, dcore_npz.open_dcore, dcore_npz.OPTIONS),
    Format(
        "an output of DCore",
        _hdf5(dcore_archive.is_archive),
        dcore_archive.open_archive,
        dcore_archive.OPTIONS,
    ),
    Format("a TRIQS archive", _hdf5(triqs.is_triqs), triqs.open_triqs, triqs.OPTIONS),
    Format("a file of plain arrays", lambda *_: True, plain.open_arrays, plain.OPTIONS),
)


def detect(path: Path, options: ReadOptions) -> Format:
    if is_result(path):
        raise InputError(
            f"{path} is a result of nevbatch, on the real axis. Give the Matsubara file that it "
            "came from, or look at this one with nevbatch inspect or nevbatch plot."
        )
    return next(format for format in _FORMATS if format.matches(path, options))


def is_result(path: Path) -> bool:
    """Whether this is a file that `nevbatch run` wrote."""
    if container(path) != "hdf5":
        return False
    with open_hdf5(path) as file:
        return all(isinstance(file.get(name), h5py.Dataset) for name in ("omega", "rho", "status"))
