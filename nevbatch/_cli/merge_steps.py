"""What `nevbatch merge` does, and an unsharded `nevbatch run` at its end."""

import sys
from pathlib import Path
from typing import NoReturn

from .._batch import merge as merging
from .._batch.parts import Parts, Plan, output_of
from .._parallel.progress_bar import progress_bar
from .._records.errors import InputError
from .._records.notes import counted
from .summary import conclude


def carry_out(output: Path, overwrite: bool) -> None:
    parts = Parts(output_of(output))
    if (plan := parts.read_plan()) is None:
        raise InputError(_why_no_plan(parts))
    conclude_if_merged(parts, plan)
    merge_and_conclude(parts, plan, overwrite)


def _why_no_plan(parts: Parts) -> str:
    if parts.present():
        return (
            f"The plan in {parts.folder} is missing or damaged. Repeat the `nevbatch run` command "
            "of any one shard, which restores it, and then merge."
        )
    hint = "If it came from a run, it is merged already." if parts.output.is_file() else ""
    return f"{parts.output} has no parts in {parts.folder} to merge. " + (
        hint
        or "Give the name that followed -o in `nevbatch run --shard`. If you did, no shard has "
        "begun its work: see their logs."
    )


def conclude_if_merged(parts: Parts, plan: Plan) -> None:
    """Exit, as the merge would have, if it was killed with the result already in place."""
    if (tally := merging.complete_merge(parts, plan)) is not None:
        conclude(_headline(parts, plan), tally, plan.header.axes)


def merge_and_conclude(parts: Parts, plan: Plan, overwrite: bool) -> NoReturn:
    with progress_bar("Merging", plan.chunks.total, sys.stderr.isatty()) as advance:
        tally = merging.merge(parts, plan, overwrite, advance)
    conclude(_headline(parts, plan), tally, plan.header.axes)


def _headline(parts: Parts, plan: Plan) -> str:
    shape = (*plan.shape, plan.header.omega.size)
    return f"Wrote {parts.output}: {counted(plan.chunks.total)}, rho of shape {shape}."
