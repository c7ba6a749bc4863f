"""The flags that say how to read an input file, shared by the commands that take one."""

import functools
import inspect
from collections.abc import Callable
from dataclasses import fields
from pathlib import Path
from typing import Annotated, Any

import typer

from .._io.options import ReadOptions, flag
from .flags import SELECTING

_READING = "Reading the input (ARRAY is FILE, FILE:DATASET, a dataset of the input, or a number)"

_FLAGS: dict[str, tuple[str, str | None, str]] = {
    "kind": (_READING, "KIND", "green or self-energy. Default: what the file says, else green."),
    "matrix": (_READING, None, "Continue whole matrices, not only their diagonal."),
    "statistics": (_READING, "NAME", "fermion or boson. Default: the file's, else fermion."),
    "dataset": (_READING, "PATH", "The dataset or group to continue, in an HDF5 or .npz file."),
    "grid": (_READING, "FILE", "Green: the grid file that the run used."),
    "green_input": (_READING, "FILE", "Green: the run's input.h5. Default: the one beside it."),
    "beta": (_READING, "BETA", "Inverse temperature, for files that hold no frequencies."),
    "frequencies": (_READING, "ARRAY", "The frequencies; with --beta, also n or 2n+1."),
    "frequency_axis": (_READING, "AXIS", "The axis of the data that runs over frequency."),
    "axes": (_READING, "NAMES", "Name each axis, as in frequency,k,orbital,orbital."),
    "columns": (_READING, "NAMES", "Text: name the columns, as in w,re,im,err."),
    "error": (_READING, "ARRAY", "Standard error of the complex values."),
    "overlap": (_READING, "ARRAY", "Overlap matrices, to orthogonalise the basis."),
    "moments": (_READING, "ARRAY", "Moments h_0, h_1, ..., shared or for each spectrum."),
    "static": (_READING, "ARRAY", "The static part that a self-energy includes, if known."),
    "k_points": (_READING, "ARRAY", "Coordinates for the axis named k."),
    "k_weights": (_READING, "ARRAY", "Weights for the axis named k."),
    "negate": (_READING, None, "The file stores -G."),
    "conjugate": (_READING, None, "The file stores the complex conjugate of G."),
    "domain": (_READING, "DOMAIN", "matsubara, tau or legendre. Default: what the file shows."),
    "tau": (_READING, "ARRAY", "The points in imaginary time. Default: uniform, 0 to beta."),
    "bins": (
        _READING,
        "AXIS",
        "Average over this axis of Monte Carlo bins, which give the errors.",
    ),
    "covariance": (_READING, "ARRAY", "Covariance matrix of the values, in place of --error."),
    "spin": (SELECTING, "WHICH", "Only these spins."),
    "k": (SELECTING, "WHICH", "Only these k-points."),
    "orbital": (SELECTING, "WHICH", "Only these orbitals."),
    "select": (SELECTING, "AXIS=WHICH", "The same for any axis. Can be repeated."),
}
_TYPES: dict[str, Any] = {
    "grid": Path | None,
    "green_input": Path | None,
    "beta": float | None,
    "frequency_axis": int | None,
    "matrix": bool,
    "negate": bool,
    "conjugate": bool,
    "select": list[str] | None,
}


def with_read_options(command: Callable[..., Any]) -> Callable[..., Any]:
    """Replace a command's parameter `options: ReadOptions` by one flag for each field.

    `--kind` is among them: the command finds it in `options.kind`, and in `Source.kind`.
    """
    signature = inspect.signature(command, eval_str=True)
    own = [p for p in signature.parameters.values() if p.name != "options"]
    names = [f.name for f in fields(ReadOptions)]

    @functools.wraps(command)
    def wrapper(*args: Any, **values: Any) -> Any:
        given = {name: values.pop(name) for name in names if name in values}
        given["select"] = tuple(given.get("select") or ())
        return command(*args, **values, options=ReadOptions(**given))

    parameters = [*own, *map(_parameter, names)]
    wrapper.__signature__ = signature.replace(parameters=parameters)  # type: ignore[attr-defined]
    wrapper.__annotations__ = {p.name: p.annotation for p in parameters}
    return wrapper


def _parameter(name: str) -> inspect.Parameter:
    panel, metavar, text = _FLAGS[name]
    option = typer.Option(flag(name), metavar=metavar, help=text, rich_help_panel=panel)
    kind = _TYPES.get(name, str | None)
    return inspect.Parameter(
        name,
        inspect.Parameter.KEYWORD_ONLY,
        default=False if kind is bool else None,
        annotation=Annotated[kind, option],
    )
