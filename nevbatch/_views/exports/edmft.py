"""eDMFT's real-axis Sig.out: omega, then Re and Im of each function without its static part."""

import json
from typing import BinaryIO

import numpy as np

from ..._records.arrays import Array
from ..._records.errors import InputError
from ..spectra import BLOCK_VALUES, Spectra
from ..tables import rows

_MOST_FUNCTIONS = 8192  # the table is written row by row, so it is held in memory


def write_edmft(spectra: Spectra, stream: BinaryIO) -> list[str]:
    """The header holds nothing but `s_oo` and `Edc`, since eDMFT runs its lines as Python."""
    n = spectra.shape[-1] if spectra.has("matrix") else 1
    if spectra.size * n > _MOST_FUNCTIONS:
        raise InputError(
            f"eDMFT's table would have {spectra.size * n:,} functions side by side, and the limit "
            f"is {_MOST_FUNCTIONS:,}. Select fewer, or use --format netcdf."
        )
    values = spectra.read("matrix" if spectra.has("matrix") else "green")
    values = values.reshape(-1, spectra.omega.size)
    notes = [f"Each {n} x {n} matrix stands row by row."] if n > 1 else []
    if spectra.is_self_energy:
        header = {"s_oo": _recorded(spectra, "s_oo"), "Edc": _recorded(spectra, "Edc")}
        if header["s_oo"] is None:
            header["s_oo"] = np.nan_to_num(spectra.read("static").ravel())
        for name, diagonal in header.items():
            if diagonal is None:
                notes.append("The input had no Edc. Copy the line # Edc= [...] from your sig.inp.")
                continue
            constants = (diagonal.reshape(-1, n, 1) * np.eye(n)).ravel()
            stream.write(f"# {name}= {constants.tolist()}\n".encode())
            if name == "s_oo":
                values = values - constants[:, None]
    else:
        notes.append("The result is no self-energy, so the table has no header.")
    step = max(BLOCK_VALUES // (8 * len(values)), 1)
    for start in range(0, spectra.omega.size, step):
        some = slice(start, start + step)
        parts = np.ascontiguousarray(values[:, some].T).view(float)
        stream.write(rows(spectra.omega[some], parts).replace("\t", " ").encode())
    return notes


def _recorded(spectra: Spectra, name: str) -> Array | None:
    """A list from the input's header, for the spectra that were chosen."""
    listed = json.loads(spectra.settings.get(f"input_{name}", "{}"))
    if not spectra.axes:
        labels = list(listed) if len(listed) == 1 else [""]
    else:
        labels = spectra.axes[0].labels.tolist()
    if len(labels) != spectra.size or not set(labels) <= listed.keys():
        return None
    return np.array([listed[label] for label in labels]) * spectra.energy
