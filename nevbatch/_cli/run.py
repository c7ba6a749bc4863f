"""`nevbatch run`: its flags. `run_steps` does the work."""

from pathlib import Path
from typing import Annotated, Any

import typer

from .._io.options import ReadOptions
from .._records.settings import CHOICES, Settings
from .flags import Overwrite
from .input_options import with_read_options
from .merge import KEPT
from .signals import stop_on_signals

_GRID = "The real axis (chosen from the data where not given)"
_METHOD = "Method"
_HARDY = "Hardy smoothing"
_MACHINES = "Cores, GPUs and clusters"


def _option(panel: str, metavar: str, text: str, *names: str, **more: Any) -> Any:
    return typer.Option(*names, metavar=metavar, help=text, rich_help_panel=panel, **more)


def _choice(panel: str, name: str, text: str) -> Any:
    return _option(panel, "NAME", f"{text}: {', '.join(CHOICES[name])}.")


@with_read_options
def run(
    path: Annotated[Path, typer.Argument(metavar="INPUT", help="A file of Matsubara data.")],
    output: Annotated[
        Path, typer.Option("-o", "--output", metavar="OUT.h5", help="The result file.")
    ],
    *,
    overwrite: Overwrite = False,
    omega: Annotated[
        tuple[float, float, int] | None,
        _option(_GRID, "MIN MAX N", "N points from MIN to MAX, both included."),
    ] = None,
    mesh: Annotated[
        str, _option(_GRID, "NAME", "linear, or log (dense near zero; MIN is -MAX).")
    ] = "linear",
    eta: Annotated[float | None, _option(_GRID, "X", "Broadening, above zero.")] = None,
    smoothing: Annotated[str, _choice(_METHOD, "smoothing", "The smoother")] = Settings.smoothing,
    selection: Annotated[
        str, _choice(_METHOD, "selection", "The frequencies to interpolate")
    ] = Settings.selection,
    max_frequency: Annotated[
        float | None,
        _option(_METHOD, "X", "Ignore the data above it. Default: found for each spectrum."),
    ] = Settings.max_frequency,
    precision: Annotated[
        int, _option(_METHOD, "BITS", "Starting precision of the interpolation.")
    ] = Settings.precision,
    sum_rule: Annotated[
        float | None, _option(_HARDY, "X", "Total weight. Default: from the data.")
    ] = Settings.sum_rule,
    lam: Annotated[
        float, _option(_HARDY, "X", "Weight of the curvature in the cost.", "--lambda")
    ] = Settings.lam,
    h_max: Annotated[int, _option(_HARDY, "H", "Largest order of the basis.")] = Settings.h_max,
    iterations: Annotated[
        int, _option(_HARDY, "N", "Most steps for each order.")
    ] = Settings.iterations,
    initial_iterations: Annotated[
        int, _option(_HARDY, "N", "Most steps for the first order.")
    ] = Settings.initial_iterations,
    device: Annotated[str, _choice(_MACHINES, "device", "Where to compute")] = Settings.device,
    workers: Annotated[
        int | None, _option(_MACHINES, "N", "Processes. Default: every core that pays.", min=1)
    ] = None,
    shard: Annotated[
        str | None,
        _option(
            _MACHINES,
            "I/N",
            "Do share I of N, from 0, and leave the rest to nevbatch merge. In a job array: "
            "auto, or auto:FIRST-LAST under PBS.",
        ),
    ] = None,
    executor: Annotated[
        str | None, _option(_MACHINES, "NAME", "Use mpi or dask in place of local processes.")
    ] = None,
    chunk_size: Annotated[
        int | None,
        _option(_MACHINES, "N", "Spectra in each part. Default: 256 at most.", min=1, max=65536),
    ] = None,
    options: ReadOptions,
) -> None:
    """Continue every spectrum in a file to the real axis.

    After a kill, the same command carries on from the chunks that were finished.
    """
    with stop_on_signals(KEPT):
        from .run_steps import Request, carry_out

        method = {
            "smoothing": smoothing,
            "selection": selection,
            "max_frequency": max_frequency,
            "device": device,
            "sum_rule": sum_rule,
            "lam": lam,
            "h_max": h_max,
            "iterations": iterations,
            "initial_iterations": initial_iterations,
            "precision": precision,
        }
        request = Request(
            path, options, output, overwrite, omega, mesh, eta, method, workers, shard, chunk_size
        )
        carry_out(request, executor)
