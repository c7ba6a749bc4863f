"""DCore's post/sigma_w.npz: `omega`, and `dataI` (N, n, n) for each shell and spin block."""

import re
import zipfile
from typing import BinaryIO

import numpy as np

from ..._io.raw import listing
from ..._records.arrays import Array
from ..._records.errors import InputError
from ..spectra import Spectra
from .square_blocks import blocks, require_uniform

_EXTRAS = ("uncertainty", "rho_over_omega", "rho_over_omega_uncertainty")


def write_dcore(spectra: Spectra, stream: BinaryIO) -> list[str]:
    """The static part is included. DCore passes over the arrays with other names."""
    require_uniform(spectra, "DCore")
    if any(axis.name == "k" and len(axis.labels) > 1 for axis in spectra.axes):
        raise InputError(
            "DCore's self-energy is local, and this result has several k-points. Choose one "
            "with --k, or use --format triqs."
        )
    places = []
    with zipfile.ZipFile(stream, "w") as archive:
        _add(archive, "omega", spectra.omega)
        for count, block in enumerate(blocks(spectra)):
            own = re.fullmatch(r"data(\d+)", block.name) if not block.outer else None
            number = own[1] if own else count
            _add(archive, f"data{number}", block.values())
            for field in filter(spectra.has, _EXTRAS):
                _add(archive, f"{field}{number}", block.diagonal(field))
            name = "" if own or not block.name else f"{block.name}, "
            places.append(f"data{number} ({name}{len(block.orbitals)} x {len(block.orbitals)})")
    notes = [f"It holds {listing(places)}."]
    if not spectra.is_self_energy:
        notes.append("DCore would read this file as a self-energy, which the result is not.")
    return notes


def _add(archive: zipfile.ZipFile, name: str, values: Array) -> None:
    with archive.open(f"{name}.npy", "w", force_zip64=True) as member:
        np.lib.format.write_array(member, np.ascontiguousarray(values))
