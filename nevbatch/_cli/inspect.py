"""`nevbatch inspect`: its flags. `inspect_input` and `inspect_result` do the work."""

from pathlib import Path
from typing import Annotated

import typer

from .._io.options import ReadOptions, flag
from .._records.errors import InputError
from .input_options import with_read_options


@with_read_options
def inspect(
    path: Annotated[
        Path, typer.Argument(metavar="FILE", help="An input, a result, or the -o of a run.")
    ],
    *,
    options: ReadOptions,
) -> None:
    """Say what an input holds and how to run it, which results to doubt, or how far a run is."""
    from .._batch.progress import describe_progress
    from .._io.detection import is_result
    from .inspect_input import describe_input
    from .inspect_result import describe_result

    progress = describe_progress(path)
    finished = (progress is None or path.is_file()) and is_result(path)
    if progress is None and not finished:
        describe_input(path, options)
        return
    if given := options.given():
        raise InputError(
            f"{path} is the output of a run, and {flag(next(iter(given)))} applies to inputs. "
            "Leave it out."
        )
    if progress is not None:
        print(progress)
    if finished and not path.parent.name.endswith(".parts"):
        describe_result(path)
