"""What the user says about an input file. Light to import, since `--help` needs it."""

from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any

_REFERENCES = (
    "frequencies",
    "error",
    "overlap",
    "moments",
    "static",
    "k_points",
    "k_weights",
    "covariance",
    "tau",
)


@dataclass(frozen=True)
class ReadOptions:
    """One field for each reader flag; `nevbatch._cli.input_options` explains them.

    An array is referred to as FILE, FILE:DATASET, a DATASET of the input, or a plain number.
    """

    kind: str | None = None
    matrix: bool = False
    statistics: str | None = None
    dataset: str | None = None
    grid: Path | None = None
    green_input: Path | None = None
    beta: float | None = None
    frequencies: str | None = None
    frequency_axis: int | None = None
    axes: str | None = None
    columns: str | None = None
    error: str | None = None
    overlap: str | None = None
    moments: str | None = None
    static: str | None = None
    k_points: str | None = None
    k_weights: str | None = None
    negate: bool = False
    spin: str | None = None
    k: str | None = None
    orbital: str | None = None
    select: tuple[str, ...] = ()
    domain: str | None = None
    bins: str | None = None
    covariance: str | None = None
    tau: str | None = None
    conjugate: bool = False

    def given(self) -> dict[str, Any]:
        """The options that were set, by field name."""
        values = ((f, getattr(self, f.name)) for f in fields(self))
        return {f.name: value for f, value in values if value != f.default}

    def files(self) -> tuple[Path, ...]:
        """The files besides the input that these options name."""
        references = (getattr(self, name) for name in _REFERENCES)
        named = [split_reference(text)[0] for text in references if text and not is_number(text)]
        paths = (self.grid, self.green_input, *named)
        return tuple(dict.fromkeys(Path(path) for path in paths if path is not None))

    def arguments(self) -> list[str]:
        """The command-line words that set these options."""
        words = []
        for name, value in self.given().items():
            for item in value if isinstance(value, tuple) else (value,):
                words += [flag(name)] if item is True else [flag(name), str(item)]
        return words


def flag(name: str) -> str:
    return "--" + name.replace("_", "-")


def is_number(reference: str) -> bool:
    try:
        float(reference)
    except ValueError:
        return False
    return True


def split_reference(reference: str) -> tuple[Path | None, str | None]:
    """The file and the dataset of an array. No file stands for the input itself."""
    try:
        if Path(reference).is_file():
            return Path(reference), None
    except OSError:  # too long for a file name, or in a folder that is closed to us
        pass
    file, _, dataset = reference.rpartition(":")
    return Path(file) if file else None, dataset or None
