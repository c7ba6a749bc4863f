"""The closing words of `run` and `merge`."""

from typing import NoReturn

import typer

from .._batch.tally import Tally
from .._records.axis import Axis, place
from .._records.status import Status

_WEIGHT_WORTH_A_WORD = 0.02


def spectra(count: int) -> str:
    return f"{count:,} {'spectrum' if count == 1 else 'spectra'}"


def conclude(headline: str, tally: Tally, axes: tuple[Axis, ...]) -> NoReturn:
    """Say what became of the spectra, and exit: with status 3 if some have no result."""
    print(headline)
    for status, count in sorted(tally.statuses.items()):
        if status == Status.OK:
            print(f"  OK: {spectra(count)}.")
            continue
        outcome = "" if status.has_result else ", with no result"
        where = f"; first at {place(tally.first[status], axes)}" if axes else ""
        print(f"  {status.name}: {spectra(count)}{outcome}{where}.")
        print(f"    {status.message}\n    {status.remedy}")
    if tally.smoothers:
        used = ", ".join(f"{name} ({count:,})" for name, count in tally.smoothers.most_common())
        print(f"  Smoothing: {used}.")
    if tally.missing_weight > _WEIGHT_WORTH_A_WORD:
        print(
            f"  Up to {tally.missing_weight:.1%} of a spectrum's weight lies outside the window. "
            "Widen --omega to see it."
        )
    raise typer.Exit(3 if tally.without_result else 0)
