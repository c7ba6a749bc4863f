"""`nevbatch example`: write an input file whose exact spectrum is known."""

import io
from pathlib import Path
from typing import Annotated, Any

import typer

from .._records.shell import command
from .flags import Overwrite

_NAMES = (
    "band, matrix, nambu, self-energy, susceptibility, or one of delta, gaussian, lorentzian, "
    "two-peak, kondo, hubbard, large-gap."
)


def example(
    name: Annotated[str, typer.Argument(metavar="NAME", help=_NAMES)],
    output: Annotated[
        Path, typer.Option("-o", "--output", metavar="IN.h5", help="The file to write.")
    ],
    k_count: Annotated[
        int | None, typer.Option(metavar="N", help="The k-points of band (1000) or matrix (100).")
    ] = None,
    beta: Annotated[
        float | None,
        typer.Option(metavar="X", help="Inverse temperature. Default: 100, or the model's own."),
    ] = None,
    noise: Annotated[
        float, typer.Option(metavar="X", help="Add Gaussian noise with this standard error.")
    ] = 0.0,
    seed: Annotated[
        int | None, typer.Option(metavar="N", help="The seed of the noise. Default: 0.")
    ] = None,
    overwrite: Overwrite = False,
) -> None:
    """Write Matsubara data of a model to try nevbatch on.

    band is a quasiparticle band with two satellites, one spectrum for each k-point. matrix is a
    chain with two orbitals, nambu a superconductor and susceptibility a bosonic function.
    self-energy is like that of a QMC run: its noise is that of G, amplified by Dyson's equation.
    The others are the single spectra of the Nevanlinna.jl paper.
    """
    from .._examples.samples import make_example
    from .._io.formats.native import write_native
    from .._records.notes import counted
    from .output import claim

    opened = claim(output, overwrite)
    made = make_example(name, k_count, beta, noise, seed)
    image: Any = io.BytesIO()  # HDF5 does not survive a failed write; a plain one fails cleanly
    write_native(
        image,
        made.wn,
        made.g,
        axes=made.axes,
        error=made.error,
        kind=made.kind,
        statistics=made.statistics,
    )
    with opened() as stream:
        stream.write(image.getbuffer())

    result, figure = (output.with_name(output.stem + end) for end in ("-out.h5", ".png"))
    count = made.g.size // made.wn.size // (made.g.shape[-2] if made.matrix else 1)
    print(
        f"Wrote {output}: {counted(count)} of the model {name} on "
        f"{made.wn.size} frequencies, beta = {made.beta:g}. To continue and draw it:\n"
        f"  {command('run', output, '-o', result)} {made.flags}\n"
        f"  {command('plot', result, '-o', figure)}"
    )
