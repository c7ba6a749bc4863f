"""Join the parts of a run into its result file."""

from collections.abc import Callable, Iterator
from contextlib import suppress

from .._io.result_file import open_result, write_result
from .._records.errors import InputError
from .._records.layout import arrays_of
from .._records.result import Result
from .parts import Parts, Plan
from .shards import name_shards
from .storage import check_output, replacing, require_space
from .tally import Tally, tally_of


def merge(parts: Parts, plan: Plan, overwrite: bool, advance: Callable[[int], None]) -> Tally:
    """Write the result a chunk at a time, and remove the parts once it is safely in place."""
    numbers = range(len(plan.chunks))
    check_output(parts.output, overwrite)
    if gaps := set(numbers) - parts.present():
        raise _incomplete(parts, plan, gaps, "missing")
    parts.discard_temporaries()
    require_space(parts.output, plan.n_bytes)
    tally = Tally(plan.header.omega, plan.header.settings)

    def chunks() -> Iterator[Result]:
        for number in numbers:
            if (part := parts.read(number, plan)) is None:
                later = {n for n in numbers[number + 1 :] if parts.read(n, plan) is None}
                raise _incomplete(parts, plan, {number} | later, "damaged")
            start = plan.chunks.rows(number).start
            tally.add(start, arrays_of(part))
            yield part
            advance(part.status.size)

    with replacing(parts.output, parts.folder) as stream:
        write_result(stream, plan.header, plan.shape, chunks())
        check_output(parts.output, overwrite)
    parts.remove()
    return tally


def complete_merge(parts: Parts, plan: Plan) -> Tally | None:
    """Finish a merge that was killed while it removed the parts. None if there was none."""
    tally = None
    if parts.predate_output():
        with suppress(InputError), open_result(parts.output) as file:
            if file.attrs.get("fingerprint") == plan.header.fingerprint:
                tally = tally_of(parts.output)
    if tally is not None:
        parts.remove()
    return tally


def _incomplete(parts: Parts, plan: Plan, chunks: set[int], fault: str) -> InputError:
    array = parts.read_array()
    remedy = (
        "Repeat the `nevbatch run` command"
        if array is None
        else f"Run {name_shards(chunks, array)} again, then merge"
    )
    return InputError(
        f"{parts.output} was not written: {len(chunks):,} of its {len(plan.chunks):,} chunks "
        f"{'is' if len(chunks) == 1 else 'are'} {fault}. {remedy}; the other chunks are kept."
    )
