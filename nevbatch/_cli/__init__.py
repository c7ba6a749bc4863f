"""The command line. Each command is one file, which imports heavy modules only when it runs."""

import sys
from collections.abc import Sequence
from concurrent.futures import BrokenExecutor
from contextlib import redirect_stdout
from typing import Annotated

import typer

from .._records.errors import InputError
from .._version import __version__
from .doctor import doctor
from .example import example
from .help import Commands, Sectioned
from .inspect import inspect
from .merge import merge
from .nevanlinna_jl import bare, hamburger
from .run import run
from .terminal import PrintableStream
from .views import export, plot

app = typer.Typer(
    cls=Commands,
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
app.command(cls=Sectioned)(run)
app.command()(merge)
app.command()(doctor)
app.command(cls=Sectioned)(inspect)
app.command(cls=Sectioned)(plot)
app.command(cls=Sectioned)(export)
app.command(cls=Sectioned)(example)
app.command()(bare)
app.command()(hamburger)


def _show_version(asked: bool) -> None:
    if asked:
        print(f"nevbatch {__version__}")
        raise typer.Exit


@app.callback()
def _top(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Batch Nevanlinna analytic continuation of Matsubara data.

    Exit status: 0 done; 2 refused; 3 done and written, but some spectra have no result.
    """


def main(arguments: Sequence[str] | None = None) -> None:
    """Run a command and exit. What the user can put right is one message, and status 2."""
    try:
        with redirect_stdout(PrintableStream(sys.stdout)):
            app(arguments, prog_name="nevbatch")
    except (InputError, BrokenExecutor, ImportError) as error:
        message = str(error)
    except OSError as error:
        message = f"{error.filename}: {error.strerror}." if error.filename else str(error)
    except MemoryError as error:
        message = f"Out of memory. {error}".strip()
    print(f"Error: {message}", file=PrintableStream(sys.stderr))
    sys.exit(2)
