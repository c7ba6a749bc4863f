"""The ways to read a file, found by following what each refusal suggests."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from .._records.errors import InputError
from .options import ReadOptions
from .raw import OptionsNeeded
from .readers import open_input
from .source import Source

TRIAL_BETA = 100.0
"""Stands in for a beta that only the user knows. Shapes and causality do not depend on it."""

_MOST_ATTEMPTS = 60


@dataclass(frozen=True, eq=False)
class Candidate:
    """Options, and what came of them: a source, or else a refusal.

    `unknown` holds the placeholders, by option, that the user must still fill in.
    """

    options: ReadOptions
    unknown: dict[str, Any]
    source: Source | None = None
    refusal: InputError | None = None


def candidates(path: Path, options: ReadOptions) -> Iterator[Candidate]:
    """The ends of every chain of suggestions, depth first."""
    pending, listed = [Candidate(options, {})], bool(options.kind or options.domain)
    for _ in range(_MOST_ATTEMPTS):
        if not pending:
            return
        attempt = pending.pop()
        try:
            source = open_input(path, attempt.options)
        except InputError as refusal:
            choices = refusal.choices if isinstance(refusal, OptionsNeeded) else ()
            fresh = [c for c in choices if replace(attempt.options, **c) != attempt.options]
            if not fresh:
                yield replace(attempt, refusal=refusal)
            for choice in reversed(fresh):
                unknown = {k: v for k, v in choice.items() if str(v) in ("GRID.h5", "INPUT.h5")}
                if unknown:
                    yield replace(attempt, unknown=attempt.unknown | unknown, refusal=refusal)
                    continue
                if choice.get("beta") == "BETA":
                    unknown, choice = {"beta": "BETA"}, choice | {"beta": TRIAL_BETA}
                tried = replace(attempt.options, **choice)
                pending.append(Candidate(tried, attempt.unknown | unknown))
        else:
            if listed or not source.alternatives:
                yield replace(attempt, source=source)
                continue
            listed, others = True, reversed(source.alternatives)
            pending += [replace(attempt, options=replace(attempt.options, **c)) for c in others]
