"""How far an unfinished run has come."""

from pathlib import Path

from .._records.shell import command
from .parts import Parts, output_of
from .shards import name_shards


def describe_progress(path: Path) -> str | None:
    """A few sentences on the run that `path` names, or None if it has no parts.

    `path` is the output, its parts folder or a file in that. Checksums are left to the merge.
    """
    parts = Parts(output_of(path))
    if not parts.folder.is_dir():
        return None
    if (plan := parts.read_plan()) is None:
        return (
            f"The plan in {parts.folder} is missing or damaged. Repeat the `nevbatch run` command."
        )
    numbers = set(range(len(plan.chunks)))
    done, array = numbers & parts.present(), parts.read_array()
    spectra = sum(len(plan.chunks.rows(number)) for number in done)
    if done == numbers:
        next_step = f"Join them with `{command('merge', parts.output)}`."
    elif array is None:
        next_step = "If it has stopped, repeat the `nevbatch run` command."
    else:
        next_step = f"Still to finish: {name_shards(numbers - done, array)}."
    return (
        f"{parts.output} is an unfinished run: {len(done):,} of {len(numbers):,} chunks are done "
        f"({spectra:,} of {plan.chunks.total:,} spectra). {next_step}"
    )
