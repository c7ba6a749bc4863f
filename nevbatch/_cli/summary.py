"""The closing words of `run` and `merge`, which `inspect` shares."""

from typing import TYPE_CHECKING, NoReturn

import typer

from .._records.axis import Axis, place
from .._records.notes import counted
from .._records.status import Status
from .terminal import with_flags

if TYPE_CHECKING:
    from .._batch.tally import Tally

_WEIGHT_WORTH_A_WORD = 0.02


def conclude(headline: str, tally: "Tally", axes: tuple[Axis, ...]) -> NoReturn:
    """Say what became of the spectra, and exit: with status 3 if some have no result."""
    print(headline)
    for code, count in sorted(tally.statuses.items()):
        if (status := Status(code)) == Status.OK:
            print(f"  OK: {counted(count)}.")
            continue
        outcome = "" if status.has_result else ", with no result"
        where = f"; first at {place(tally.first[status], axes)}" if axes else ""
        print(f"  {status.name}: {counted(count)}{outcome}{where}.\n{advice(status)}")
    for line in findings(tally, axes):
        print(f"  {line}")
    raise typer.Exit(3 if tally.without_result else 0)


def advice(status: Status) -> str:
    return f"    {with_flags(status.message)}\n    {with_flags(status.remedy)}"


def findings(tally: "Tally", axes: tuple[Axis, ...]) -> list[str]:
    """A line on each thing that the statuses leave unsaid."""
    used = ", ".join(f"{name} ({count:,})" for name, count in tally.smoothers.most_common())
    lines = [_expected_error(tally, axes), used and f"Smoothing: {used}.", tally.left_out.note()]
    if tally.missing_weight > _WEIGHT_WORTH_A_WORD:
        lines.append(
            f"Up to {tally.missing_weight:.1%} of a spectrum's weight lies outside the window. "
            "Widen --omega to see it."
        )
    return list(filter(None, [*lines, with_flags(tally.coarse_grid.note())]))


def _expected_error(tally: "Tally", axes: tuple[Axis, ...]) -> str:
    if (median := tally.median_error) is None:
        return ""
    worst, flat = tally.worst
    figures = f"{worst:.2g}"
    if tally.statuses.total() > 1:
        figures = f"median {median:.2g}, worst {figures}"
        figures += f" at {place(flat, axes)}" if axes else ""
    return f"Expected error of rho, as a share of its weight: {figures}."
