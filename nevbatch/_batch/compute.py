"""Plan a run, and compute those of its chunks that are not on disk yet."""

import shlex
from collections.abc import Generator, Iterator, Sequence
from concurrent.futures import Executor
from contextlib import closing
from dataclasses import replace
from pathlib import Path

import numpy as np

from .._io.options import ReadOptions
from .._io.result_file import Header
from .._io.source import Source
from .._parallel.chunks import cut, whole_matrices
from .._parallel.schedule import continue_chunks
from .._records.errors import InputError
from .._records.layout import arrays_of
from .._records.matsubara import Matsubara
from .._records.result import Result
from .._records.settings import Settings
from .identity import fingerprint, identify, stamp
from .parts import Parts, Plan
from .storage import require_space
from .tally import Tally

_PIECES = 32  # fixed, since shards and reruns on any number of cores must cut the batch alike


def make_plan(
    path: Path,
    options: ReadOptions,
    source: Source,
    settings: Settings,
    n_frequencies: int,
    chunk_size: int | None,
) -> Plan:
    orbitals = len(source.axes[-1].labels) if settings.matrix else 1
    if chunk_size is None:
        chunks = cut(len(source), n_frequencies, settings.omega.size, _PIECES, orbitals)
    else:
        chunks = whole_matrices(len(source), chunk_size, orbitals)
    identity = identify(path, options, settings, chunks)
    origin = {
        "input": str(path),
        "input_options": shlex.join(options.arguments()),
        "unit": source.unit,
        **source.origin,
    }
    recorded = settings.scalars() | {  # HDF5 takes UTF-8 only, and a file name need not be that
        name: text.encode(errors="replace").decode() for name, text in origin.items() if text
    }
    header = Header(settings.omega, recorded, source.axes, fingerprint(identity))
    return Plan(header, chunks, identity)


def while_unchanged(source: Source, files: Sequence[Path]) -> Source:
    """The same source, but it refuses to be read once one of `files` has changed."""
    stamps = {file: stamp(file) for file in files}

    def read(rows: np.ndarray) -> Matsubara:
        data = source.read(rows)
        for file, before in stamps.items():
            if stamp(file) != before:
                raise InputError(
                    f"{file} changed while it was being read. Wait for the program that writes "
                    "it, or continue a copy."
                )
        return data

    return replace(source, read=read)


def require_disk_space(parts: Parts, plan: Plan) -> None:
    """The parts still to come and the merged file must fit on the disk together."""
    to_come = max(0, plan.chunks.total - len(parts.present()) * plan.chunks.size)
    require_space(parts.output, plan.n_bytes + plan.n_bytes * to_come // plan.chunks.total)


def chunks_to_do(parts: Parts, plan: Plan, share: range) -> tuple[list[int], Tally]:
    """The chunks of `share` that are missing or damaged, and the tally of the others."""
    present, to_do, tally = parts.present(), [], Tally(plan.header.omega, plan.header.settings)
    for number in share:
        if number in present and (part := parts.read(number, plan)) is not None:
            start = plan.chunks.rows(number).start
            tally.add(start, arrays_of(part))
        else:
            to_do.append(number)
    return to_do, tally


def compute(
    source: Source,
    settings: Settings,
    parts: Parts,
    plan: Plan,
    numbers: Sequence[int],
    workers: int,
    executor: Executor | None,
) -> Generator[tuple[int, Result]]:
    """Write a part for each chunk of `numbers`, and yield its first flat index and its result.

    Only this process touches files, so an executor's workers need not see them.
    """

    def inputs() -> Iterator[tuple[int, Matsubara]]:
        for number in numbers:
            yield number, source.read(np.array(plan.chunks.rows(number)))

    with closing(continue_chunks(inputs(), settings, workers, executor)) as results:
        for number, part in results:
            parts.write(number, plan, part)
            yield plan.chunks.rows(number).start, part
