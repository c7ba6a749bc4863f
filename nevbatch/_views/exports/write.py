"""Which file to write."""

from collections.abc import Callable
from typing import BinaryIO

from ..._records.errors import InputError
from ..spectra import Spectra
from ..tables import tabulate
from .dcore import write_dcore
from .edmft import write_edmft
from .netcdf import write_netcdf
from .triqs import write_triqs

_WRITERS: dict[str, Callable[[Spectra, BinaryIO], list[str]]] = {
    "netcdf": write_netcdf,
    "triqs": write_triqs,
    "dcore": write_dcore,
    "edmft": write_edmft,
}
_SUFFIXES = {".nc": "netcdf", ".h5": "triqs", ".npz": "dcore"}


def write(
    spectra: Spectra, stream: BinaryIO, format: str, view: str, along: str | None, uncertainty: bool
) -> list[str]:
    """Write to an empty stream, and return notes for the user."""
    if format == "text":
        stream.writelines(piece.encode() for piece in tabulate(spectra, view, along, uncertainty))
        return []
    if format not in _WRITERS:
        raise InputError(f"--format is {format!r}; choose one of text, {', '.join(_WRITERS)}.")
    if view != "spectrum" or along is not None:
        raise InputError(f"--format {format} holds every spectrum; leave out --view and --along.")
    if uncertainty and format == "edmft":
        raise InputError("eDMFT's layout has no place for errors; leave out --uncertainty.")
    return _WRITERS[format](spectra, stream)


def format_hint(suffix: str) -> list[str]:
    """For text that was written under the suffix of another format."""
    meant = _SUFFIXES.get(suffix.lower())
    return [f"It is text, despite its name. Did you mean --format {meant}?"] if meant else []
