"""Which chunks of a run belong to one task of a job array."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from itertools import groupby

from .._records.errors import InputError

_INDEX_VARIABLES = (
    "SLURM_ARRAY_TASK_ID",
    "PBS_ARRAY_INDEX",
    "PBS_ARRAYID",
    "LSB_JOBINDEX",
    "SGE_TASK_ID",
)
_SPELL_OUT = "Name the whole array, as in --shard auto:1-16, or pass --shard I/N."


@dataclass(frozen=True)
class Shard:
    """The task with this `index` among the scheduler's indices `array`.

    Its position in the array is its zero-based `number`, the I of `--shard I/N`.
    """

    index: int
    array: range

    @property
    def number(self) -> int:
        return self.array.index(self.index)

    def share(self, n_chunks: int) -> range:
        """Every Nth chunk, so that a costly stretch of the batch is spread over all tasks."""
        return range(self.number, n_chunks, len(self.array))

    def __str__(self) -> str:
        return f"{self.number}/{len(self.array)}"


def parse_shard(text: str, environment: Mapping[str, str], earlier: range | None) -> Shard:
    """Read `I/N`, `auto` or `auto:FIRST-LAST[:STEP]`.

    `earlier` is the array that this run was submitted as before, if any. For `auto`, an array
    that lies within it is a rerun of some of its tasks, and keeps its division of the chunks.
    """
    if given := re.fullmatch(r"(\d{1,9})/(\d{1,9})", text):
        index, count = map(int, given.groups())
        if index >= count:
            raise InputError(f"--shard {text} is out of range: in I/N, I runs from 0 to N - 1.")
        return Shard(index, range(count))
    auto = re.fullmatch(r"auto(?::(\d{1,9})-(\d{1,9})(?::([1-9]\d{0,8}))?)?", text)
    if auto is None:
        raise InputError(f"--shard is {text!r}; it must be I/N, auto or auto:FIRST-LAST[:STEP].")
    variable, index = _task_index(environment)
    if auto[1] is not None:
        array = range(int(auto[1]), int(auto[2]) + 1, int(auto[3] or 1))
    else:
        submitted = _submitted_array(variable, index, environment)
        if earlier is not None and index in earlier and _within(submitted, earlier):
            array = earlier
        elif submitted is not None:
            array = submitted
        else:
            raise InputError(
                f"{variable} is {index}, but the scheduler gives no evenly spaced range of "
                f"indices that it belongs to. {_SPELL_OUT}"
            )
    if index not in array:
        raise InputError(
            f"{variable} is {index}, which is not in the array "
            f"{array.start}-{array.stop - 1}:{array.step}. {_SPELL_OUT}"
        )
    return Shard(index, array)


def _number(environment: Mapping[str, str], name: str) -> int | None:
    text = environment.get(name, "")
    return int(text) if re.fullmatch(r"\d{1,9}", text) else None


def _task_index(environment: Mapping[str, str]) -> tuple[str, int]:
    for name in _INDEX_VARIABLES:
        index = _number(environment, name)
        if index is not None and (name, index) != ("LSB_JOBINDEX", 0):  # LSF's 0 is no array
            return name, index
    raise InputError(
        f"--shard auto needs a job array, but none of {', '.join(_INDEX_VARIABLES)} holds a "
        "task index. Submit the job as an array, or pass --shard I/N."
    )


def _submitted_array(variable: str, index: int, environment: Mapping[str, str]) -> range | None:
    """The indices of this job array, or None where they are uneven or untold, as under PBS."""
    count = None
    if variable == "SLURM_ARRAY_TASK_ID":
        first, last, step, count = (
            _number(environment, f"SLURM_ARRAY_TASK_{name}")
            for name in ("MIN", "MAX", "STEP", "COUNT")
        )
    elif variable == "SGE_TASK_ID":
        first, last, step = (
            _number(environment, f"SGE_TASK_{name}") for name in ("FIRST", "LAST", "STEPSIZE")
        )
    elif variable == "LSB_JOBINDEX":
        last, step = (_number(environment, f"LSB_JOBINDEX_{name}") for name in ("END", "STEP"))
        first = (index - 1) % (step or 1) + 1  # LSF does not tell: take the lowest possible
    else:
        return None
    if first is None or last is None:
        return None
    array = range(first, last + 1, step or 1)
    return array if array and count in (None, len(array)) else None


def _within(array: range | None, whole: range) -> bool:
    return array is None or all(index in whole for index in (*array[:2], array[-1]))


def name_shards(chunks: Iterable[int], array: range) -> str:
    """The shards that own `chunks`, with the scheduler's indices where these differ."""
    numbers = sorted({chunk % len(array) for chunk in chunks})
    text = f"shard{'s' * (len(numbers) > 1)} {_ranges(numbers)} of {len(array)}"
    indices = [array[number] for number in numbers]
    return text if indices == numbers else f"{text} (array indices {_ranges(indices)})"


def _ranges(numbers: list[int]) -> str:
    """Such as '0-3,7', which `sbatch --array` takes."""
    runs = [[n for _, n in run] for _, run in groupby(enumerate(numbers), lambda p: p[1] - p[0])]
    return ",".join(f"{run[0]}-{run[-1]}" if len(run) > 1 else str(run[0]) for run in runs)
