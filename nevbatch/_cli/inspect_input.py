"""What `nevbatch inspect` says about an input."""

import itertools
import re
import zlib
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from .._engine.bosons import to_fermionic
from .._engine.screening import screen
from .._engine.survey import survey
from .._io.candidates import TRIAL_BETA, Candidate, candidates
from .._io.contents import list_contents
from .._io.frequencies import infer_beta
from .._io.kind_check import tail_weight
from .._io.options import ReadOptions
from .._io.raw import listing
from .._io.source import Source
from .._io.subset import NAMED_AXES
from .._records.arrays import Array, take
from .._records.errors import InputError
from .._records.matsubara import Matsubara
from .._records.notes import counted
from .._records.shell import command
from .._records.status import Status

_MOST_LINES = 20
_MOST_CANDIDATES = 6
_SAMPLE = 16
_LONGEST_NAME = 120


def describe_input(path: Path, options: ReadOptions) -> None:
    """Print the contents and each way to run them. If there is none, raise the refusal."""
    found = candidates(path, options)
    refused: list[Candidate] = []
    usable = list(itertools.islice(_usable(found, refused), _MOST_CANDIDATES + 1))
    try:
        lines = list_contents(path)
    except InputError:
        if usable:
            raise
    else:
        more = [f"and {len(lines) - _MOST_LINES:,} more"] * (len(lines) > _MOST_LINES)
        print(f"{path} holds", *lines[:_MOST_LINES], *more, sep="\n  ", flush=True)
    if not usable:
        raise refused[0].refusal or InputError(f"{path} cannot be read.")
    outputs: list[str] = []
    for candidate in usable[:_MOST_CANDIDATES]:
        outputs.append(_output_name(path, candidate.options, outputs))
        print("", *_describe(path, candidate, outputs[-1]), sep="\n")
    if len(usable) > _MOST_CANDIDATES:
        print("\nThere are more. To see one of them, name it with --dataset.")


def _usable(found: Iterator[Candidate], refused: list[Candidate]) -> Iterator[Candidate]:
    """One reading of each function. Those with no sound spectrum count only if all are so."""
    faulty, seen = [], set()
    for candidate in found:
        options, source = candidate.options, candidate.source
        if source is None:
            if candidate.unknown.keys() - {"beta"}:
                yield candidate
            else:
                refused.append(candidate)
        elif not np.any(screen(_sample(source)[1]) == Status.OK):
            faulty.append(candidate)
        elif (
            reading := replace(options, statistics=None, domain=None, frequencies=None, beta=None)
        ) not in seen:
            seen.add(reading)
            yield candidate
    if not seen:
        yield from faulty


def _sample(source: Source) -> tuple[Matsubara, Matsubara]:
    """Some spectra of the diagonal: as they are, and as the fermionic functions they map to."""
    rows = np.linspace(0, len(source) - 1, min(len(source), _SAMPLE)).round().astype(int)
    data = replace(source.read(rows), matrix=None)
    if source.statistics == "fermion":
        return data, data
    with np.errstate(all="ignore"):
        data = replace(data, zero=data.zero and replace(data.zero, matrix=None))
        return data, to_fermionic(data, source.kind or "green")[0]


def _output_name(path: Path, options: ReadOptions, taken: list[str]) -> str:
    """A name in the working folder that tells the input and the part of it from any other."""
    whole = path.parent.resolve() / path.name
    if whole.is_relative_to(Path.cwd()):
        parts = list(whole.relative_to(Path.cwd()).parts)
    else:
        parts = [f"{whole.parent.name}-{zlib.crc32(bytes(whole.parent)) % 16**4:04x}", whole.name]
    parts[-1] = parts[-1].removesuffix(".h5")
    given = options.given()
    parts += [
        given.get("dataset", "").removesuffix("/value") or options.kind or options.domain or ""
    ]
    parts += [f"{name}{given[name]}" for name in NAMED_AXES if name in given]
    parts += [*options.select, *["matrix"] * options.matrix]
    stem = re.sub(r"[^\w.+-]+", "_", "_".join(filter(None, parts))).lstrip("-.")[-_LONGEST_NAME:]
    names = (f"{stem}_real{number if number > 1 else ''}.h5" for number in itertools.count(1))
    return next(name for name in names if name not in taken).lstrip("-")


def _describe(path: Path, candidate: Candidate, output: str) -> Iterator[str]:
    source = candidate.source
    if source is None:
        yield str(candidate.refusal)
    else:
        yield source.description[0].upper() + source.description[1:]
        facts = _facts(source, beta_known="beta" not in candidate.unknown)
        yield from (f"  {name + ':':<13}{text}" for name, text in facts)
    words = replace(candidate.options, **candidate.unknown).arguments()
    blanks = " and ".join(map(str, candidate.unknown.values()))
    yield f"Fill in {blanks}, and run it with" if blanks else "Run it with"
    yield "  " + command("run", path, "-o", output, *words)


def _facts(source: Source, beta_known: bool) -> Iterator[tuple[str, str]]:
    kind = source.kind or "green"
    data, mapped = _sample(source)
    count, wn = len(data), source.wn
    bosonic = source.statistics == "boson"
    yield "kind", "bosonic " * bosonic + kind + (f", in {source.unit}" if source.unit else "")
    yield "shape", f"{source.shape}, {counted(len(source))}" if source.axes else "1 spectrum"
    for axis in source.axes:
        known = [name for name in ("points", "weights") if getattr(axis, name) is not None]
        labels = listing(axis.labels, most=8)
        yield axis.name, labels + (f"; with {' and '.join(known)}" if known else "")
    status = screen(mapped)
    sound = take(data, np.flatnonzero(status == Status.OK))
    if beta_known:
        yield "frequencies", f"{wn.size:,} from {wn[0]:.6g} to {wn[-1]:.6g}"
        beta = infer_beta(data.wn, 1e-9 * data.wn, source.statistics)
        yield "beta", f"{beta:.9g}" if beta else "none: these are no Matsubara frequencies"
        yield from (("note", note) for note in source.notes)
    else:
        yield "frequencies", f"{wn.size:,}"
        hint = _beta_hint(sound) if kind == "green" and not bosonic else ""
        yield "beta", f"not in the file{hint}"
    if len(sound) and not bosonic:
        yield from _estimates(sound, kind, beta_known)
    if len(sound) < count:
        names = sorted({Status(code).name for code in status.tolist()} - {"OK"})
        yield "faults", f"{count - len(sound)} of {count} sampled: {', '.join(names)}"


def _beta_hint(data: Matsubara) -> str:
    weights = [weight for g in data.g if (weight := tail_weight(data.wn, g)) is not None]
    if not weights:
        return ""
    beta = float(f"{TRIAL_BETA * np.median(weights):.3g}")
    return f"; about {beta:g} would give a weight of 1"


def _estimates(data: Matsubara, kind: str, beta_known: bool) -> Iterator[tuple[str, str]]:
    with np.errstate(all="ignore"):
        evidence = survey(data, kind)
        noise = np.sqrt(np.mean(evidence.error**2, axis=1))
    origin = "estimated" if data.error is None else "given"
    yield "noise", f"{_span(noise, 2)} (rms, {origin})"
    if beta_known:
        yield "weight", _span(evidence.weight, 4)
    if kind == "self-energy":
        yield "static part", _span(evidence.static, 4)


def _span(values: Array, digits: int) -> str:
    low, high = (f"{value:.{digits}g}" for value in (values.min(), values.max()))
    return low if low == high else f"{low} to {high}"
