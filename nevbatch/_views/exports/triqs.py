"""A TRIQS archive with one function on a MeshReFreq, written without TRIQS."""

from typing import BinaryIO

import h5py
import numpy as np

from ..._records.axis import dimension_names
from ..._records.layout import FIELDS
from ..spectra import Spectra
from .hdf5_stream import add_dataset, add_field, hdf5_file
from .square_blocks import Block, blocks, outer_axes, require_uniform

_IN_THE_FUNCTION = ("green", "matrix", "rho", "smoothing")


def write_triqs(spectra: Spectra, stream: BinaryIO) -> list[str]:
    """A Gf or BlockGf with its static part, within a list for each further axis, such as k.

    The other arrays of the result stand in the dictionary `nevbatch`.
    """
    require_uniform(spectra, "TRIQS")
    key = "Sigma_w" if spectra.is_self_energy else "chi_w" if spectra.is_bosonic else "G_w"
    with hdf5_file(stream) as file:
        for block in blocks(spectra):
            parent, name = file, key
            for position in block.outer:
                parent, name = _group(parent, name, "List"), str(position)
            if block.name:
                parent = _group(parent, name, "BlockGf")
                names = _group(parent, "block_names", "List")
                (name,) = dimension_names([block.name], parent)
                names[str(len(names))] = name
            _write_function(stream, _group(parent, name, "Gf"), block)
        rest = _group(file, "nevbatch", "Dict")
        for field in FIELDS:
            if spectra.has(field) and field not in _IN_THE_FUNCTION:
                add_field(stream, rest, spectra, field)
        if "eta" in spectra.settings:
            rest["eta"] = spectra.settings["eta"] * spectra.energy
    lists = "".join(f"[{spectra.axes[i].name}]" for i in outer_axes(spectra))
    return [f"{key}{lists} is a {'BlockGf' if block.name else 'Gf'}."]


def _group(parent: h5py.Group, name: str, format: str) -> h5py.Group:
    if name not in parent:
        parent.create_group(name).attrs["Format"] = format
    return parent[name]


def _write_function(stream: BinaryIO, gf: h5py.Group, block: Block) -> None:
    omega, values = block.spectra.omega, block.values()
    data = add_dataset(stream, gf, "data", (*values.shape, 2), float, [values.view(np.float64)])
    data.attrs["__complex__"] = "1"
    _group(gf, "mesh", "MeshReFreq").update(min=omega[0], max=omega[-1], size=omega.size)
