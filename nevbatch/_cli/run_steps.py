"""What `nevbatch run` does, step by step, and what it says meanwhile."""

import os
import sys
from collections.abc import Callable
from concurrent.futures import Executor
from contextlib import AbstractContextManager, closing, nullcontext
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from .._batch import compute
from .._batch.executors import dask_executor, mpi_executor, mpi_world
from .._batch.parts import Parts
from .._batch.shards import parse_shard
from .._batch.storage import check_output, protect_inputs
from .._engine import devices
from .._engine.jax_start import cpu_only
from .._engine.pipeline import check
from .._io.options import ReadOptions
from .._io.readers import open_input
from .._io.source import Source
from .._parallel.chunks import default_workers
from .._parallel.cores import usable_cores
from .._parallel.progress_bar import progress_bar
from .._records.errors import InputError
from .._records.layout import arrays_of
from .._records.notes import counted
from .._records.settings import Settings
from .._records.shell import command
from .merge_steps import conclude_if_merged, merge_and_conclude
from .run_grid import OmegaRange, choose_grid
from .signals import stop_on_signals
from .summary import conclude

_HARDY = {
    "sum_rule": "--sum-rule",
    "lam": "--lambda",
    "h_max": "--h-max",
    "iterations": "--iterations",
    "initial_iterations": "--initial-iterations",
}
_StartExecutor = Callable[[int], AbstractContextManager[tuple[Executor | None, int]]]
"""From the number of local processes that would pay, to an executor and its size."""


@dataclass(frozen=True)
class Request:
    """The command line. `method` holds the settings that need no look at the data."""

    path: Path
    options: ReadOptions
    output: Path
    overwrite: bool
    window: OmegaRange | None
    mesh: str
    eta: float | None
    method: dict[str, Any]
    workers: int | None
    shard: str | None
    chunk_size: int | None


def carry_out(request: Request, executor: str | None) -> None:
    if executor is None:
        _run(request, lambda workers: nullcontext((None, workers)))
    elif executor == "dask":
        _run(request, lambda _: dask_executor(request.workers or usable_cores()))
    elif executor == "mpi":
        if request.workers is not None:
            raise InputError("With --executor mpi, mpiexec -n sets the workers; omit --workers.")
        world = mpi_world()
        only_rank_0_speaks = stop_on_signals(None) if world.rank > 0 else nullcontext()
        with only_rank_0_speaks, mpi_executor(world) as ranks:
            if ranks[0] is not None:
                _run(request, lambda _: nullcontext(ranks))
    else:
        raise InputError(f"executor is {executor!r}; choose one of mpi, dask.")


def _run(request: Request, start_executor: _StartExecutor) -> None:
    parts = Parts(request.output)
    files = (request.path, *request.options.files())
    protect_inputs(request.output, files)
    if not parts.predate_output():  # else this may be a killed merge, with nothing to replace
        check_output(request.output, request.overwrite)
    shard = None
    if request.shard is not None:
        shard = parse_shard(request.shard, os.environ, parts.read_array())

    source = compute.while_unchanged(open_input(request.path, request.options), files)
    first = source.read(np.zeros(1, dtype=int))
    settings, chosen = _settings(request, source)
    check(first, settings)
    plan = compute.make_plan(
        request.path, request.options, source, settings, first.wn.size, request.chunk_size
    )
    if shard is None:
        conclude_if_merged(parts, plan)
        parts.discard_temporaries()
    check_output(request.output, request.overwrite)
    compute.require_disk_space(parts, plan)
    parts.begin(plan, None if shard is None else shard.array)

    _say(f"Reading {request.path}: {source.description}", *source.notes, *_idle_flags(settings))
    if chosen:
        _say(*chosen)
    share = range(len(plan.chunks)) if shard is None else shard.share(len(plan.chunks))
    to_do, tally = compute.chunks_to_do(parts, plan, share)
    if len(to_do) < len(share):
        _say(f"Resuming: {len(share) - len(to_do):,} of {len(share):,} chunks are already done.")
    if count := sum(len(plan.chunks.rows(number)) for number in to_do):
        wanted = request.workers or default_workers(count, first.wn.size, settings)
        with start_executor(min(wanted, len(to_do))) as (executor, workers):
            _say(f"Continuing {counted(count)} (device {settings.device}, workers {workers}).")
            results = compute.compute(source, settings, parts, plan, to_do, workers, executor)
            bar = progress_bar("Continuing", count, sys.stderr.isatty())
            jax = (
                cpu_only(min(wanted, usable_cores())) if settings.device == "cpu" else nullcontext()
            )
            with jax, bar as advance, closing(results):
                for start, part in results:
                    tally.add(start, arrays_of(part))
                    advance(part.status.size)

    if shard is None:
        merge_and_conclude(parts, plan, request.overwrite)
    conclude(
        f"Shard {shard} is done: {len(share):,} of the run's {len(plan.chunks):,} chunks. "
        f"When all shards are, run `{command('merge', request.output)}`.",
        tally,
        source.axes,
    )


def _say(*lines: str) -> None:
    print(*lines, sep="\n", flush=True)


def _idle_flags(settings: Settings) -> list[str]:
    """A note on the flags of Hardy smoothing, if they were set and another smoother was chosen."""
    given = [f for name, f in _HARDY.items() if getattr(settings, name) != getattr(Settings, name)]
    if not given or settings.smoothing == "hardy":
        return []
    *others, last = given
    flags = f"{', '.join(others)} and {last}" if others else last
    return [f"Only Hardy smoothing uses {flags}; ask for it with --smoothing hardy."]


def _settings(request: Request, source: Source) -> tuple[Settings, list[str]]:
    """The effective settings, and what to say of those that were chosen from the data."""
    kind = source.kind or Settings.kind
    gridless = Settings(  # refused before any trial
        np.arange(2.0),
        kind=kind,
        matrix=source.matrix,
        statistics=source.statistics,
        **request.method,
    )
    settings, chosen = choose_grid(source, gridless, request.window, request.mesh, request.eta)
    sizes = settings.omega.size, len(source)
    device = devices.resolve_device(settings.device, settings.smoothing, *sizes)
    return replace(settings, device=device), chosen
