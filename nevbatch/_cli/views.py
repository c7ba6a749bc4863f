"""`nevbatch plot` and `nevbatch export`: the chosen spectra as a picture, or as a file."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from .._records.errors import InputError
from .flags import SELECTING, Overwrite

if TYPE_CHECKING:
    from .._views.spectra import Spectra

_FORMATS = ("png", "pdf", "svg", "jpg", "jpeg")
_DOTS_PER_INCH = 200


def _selector(text: str, metavar: str = "WHICH") -> Any:
    return typer.Option(metavar=metavar, help=text, rich_help_panel=SELECTING)


_Result = Annotated[Path, typer.Argument(metavar="OUT.h5", help="A result of nevbatch run.")]
_Spin = Annotated[str | None, _selector("Only these spins.")]
_K = Annotated[str | None, _selector("Only these k-points.")]
_Orbital = Annotated[str | None, _selector("Only these orbitals.")]
_Select = Annotated[
    list[str] | None, _selector("The same for any axis. Can be repeated.", "AXIS=WHICH")
]
_Along = Annotated[
    str | None, typer.Option(metavar="AXIS", help="The axis that takes the part of k.")
]
_Window = Annotated[
    tuple[float, float] | None,
    typer.Option(metavar="MIN MAX", help="Only these frequencies, in the unit shown."),
]
_ToEv = Annotated[
    bool, typer.Option("--hartree-to-ev", help="The result is in Hartree; show it in eV.")
]


def plot(
    result: _Result,
    output: Annotated[
        Path, typer.Option("-o", "--output", metavar="FIG.png", help="Also .pdf, .svg or .jpg.")
    ],
    view: Annotated[
        str, typer.Option(metavar="NAME", help="spectrum, map, dos, matrix, diagnostics or auto.")
    ] = "auto",
    along: _Along = None,
    window: _Window = None,
    hartree_to_ev: _ToEv = False,
    log: Annotated[bool, typer.Option("--log", help="A logarithmic scale for rho.")] = False,
    band: Annotated[
        bool, typer.Option("--band", help="Also draw the rigorous band of each spectrum.")
    ] = False,
    uncertain: Annotated[
        bool, typer.Option("--uncertain", help="On a map, tint the parts not to be trusted.")
    ] = False,
    over_omega: Annotated[
        bool, typer.Option("--over-omega", help="For bosons, show rho / omega.")
    ] = False,
    overwrite: Overwrite = False,
    spin: _Spin = None,
    k: _K = None,
    orbital: _Orbital = None,
    select: _Select = None,
) -> None:
    """Draw spectra, an A(k, w) map, the density of states, a matrix or diagnostics.

    By default one matrix is drawn whole, and up to 12 spectra singly, each with twice its
    uncertainty. More become a density of states if their k-points have weights, else a map.
    """
    if (suffix := output.suffix[1:].lower()) not in _FORMATS:
        raise InputError(f"{output} names no picture format; end it in .{', .'.join(_FORMATS)}.")
    from .._views.draw import draw
    from .._views.spectra import open_spectra
    from .output import claim

    opened = claim(output, overwrite, result)
    requests = _requests(select, spin=spin, k=k, orbital=orbital)
    with open_spectra(result, requests, window, hartree_to_ev) as spectra:
        figure = draw(
            spectra, view, along, log=log, band=band, uncertain=uncertain, over_omega=over_omega
        )
        report = _report(output, spectra)
    with opened() as stream:
        figure.savefig(stream, format=suffix, dpi=_DOTS_PER_INCH)
    print(report)


def export(
    result: _Result,
    output: Annotated[
        Path, typer.Option("-o", "--output", metavar="FILE", help="The file to write.")
    ],
    format: Annotated[
        str, typer.Option(metavar="NAME", help="text, netcdf, triqs, dcore or edmft.")
    ] = "text",
    view: Annotated[
        str, typer.Option(metavar="NAME", help="For text: spectrum, map or dos.")
    ] = "spectrum",
    uncertainty: Annotated[
        bool, typer.Option("--uncertainty", help="For text: add a column with the error of rho.")
    ] = False,
    along: _Along = None,
    window: _Window = None,
    hartree_to_ev: _ToEv = False,
    overwrite: Overwrite = False,
    spin: _Spin = None,
    k: _K = None,
    orbital: _Orbital = None,
    select: _Select = None,
) -> None:
    """Write a result as text, or for xarray, TRIQS, DCore or eDMFT.

    Text can also be a map or the density of states, and its comments name its columns. The
    static part of a self-energy is in the values, but eDMFT has it in the header.
    """
    from .._views.exports.write import format_hint, write
    from .._views.spectra import open_spectra
    from .output import claim

    opened = claim(output, overwrite, result)
    requests = _requests(select, spin=spin, k=k, orbital=orbital)
    with open_spectra(result, requests, window, hartree_to_ev) as spectra, opened() as stream:
        notes = write(spectra, stream, format, view, along, uncertainty)
        report = _report(output, spectra)
    print(report, *(format_hint(output.suffix) if format == "text" else notes), sep="\n  ")


def _requests(select: list[str] | None, **named: str | None) -> list[str]:
    given = [f"{name}={which}" for name, which in named.items() if which is not None]
    return [*given, *(select or ())]


def _report(output: Path, spectra: "Spectra") -> str:
    from .._records.notes import counted
    from .._views.wording import caveats

    return "\n  ".join([f"Wrote {output}, from {counted(spectra.size)}.", *caveats(spectra)])
