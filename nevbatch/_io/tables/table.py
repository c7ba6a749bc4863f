"""Text tables: a column of frequencies, then one or many spectra, read exactly."""

from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from pathlib import Path

import numpy as np

from ..._records.arrays import Array
from ..._records.errors import InputError
from ..._records.limits import MAX_FREQUENCIES
from ..frequencies import interpret_frequencies
from ..options import ReadOptions
from ..raw import Index, RawInput, numbered
from .columns import column_roles
from .text import read_rows, require_finite

OPTIONS = ("beta", "columns", "negate")

_FULL_PRECISION = 15  # significant digits


@dataclass(frozen=True, slots=True)
class _ExactComplex:
    real: Decimal
    imag: Decimal

    def __complex__(self) -> complex:
        return complex(float(self.real), float(self.imag))

    def __neg__(self) -> "_ExactComplex":
        return _ExactComplex(self.real.copy_negate(), self.imag.copy_negate())


def open_table(path: Path, options: ReadOptions) -> RawInput:
    rows = read_rows(path)
    if len(rows.lines) > MAX_FREQUENCIES:
        raise InputError(
            f"{path} has {len(rows.lines):,} rows and the limit is {MAX_FREQUENCIES:,}. "
            "Leave out the highest frequencies."
        )
    with np.errstate(all="ignore"):
        roles = column_roles(path, rows.values.astype(float), rows.header, options)
    step = -1 if roles[-1] == "w" and roles.index("im") < roles.index("re") else 1  # mirrored
    w, re, im, err = (
        rows.values[:, np.array(roles) == role].T[::step] for role in ("w", "re", "im", "err")
    )
    require_finite(path, w[0], rows.lines)
    _require_distinct(path, w[0], rows.lines)
    exact = np.frompyfunc(Fraction, 1, 1)(w[0])
    wn, notes = interpret_frequencies(str(path), exact, options.beta, _last_place(w[0]))
    arrays = {"g": np.asarray(np.frompyfunc(_ExactComplex, 2, 1)(re, im))}
    errors = err.astype(float).reshape(len(re), -1, len(rows.lines))
    with np.errstate(all="ignore"):
        if errors.any():
            modulus = np.hypot.reduce(errors, axis=1).clip(max=1e300)
            arrays["error"] = np.where((errors < 0).any(axis=1), -modulus, modulus)
        if (place := _last_place(np.array([re, im]))) is not None:
            arrays["error_floor"] = np.hypot(*place) / np.sqrt(12)
    if roles != ["w", *["re", "im"] * len(re)]:
        shown = ",".join(roles[:13]) + ",..." * (len(roles) > 13)
        notes += (f"The columns were read as {shown}; --columns can name them otherwise.",)

    def fetch(index: Index) -> dict[str, Array]:
        return {name: array[index or slice(None)] for name, array in arrays.items()}

    axes = (numbered("orbital", len(re)),) if len(re) > 1 else ()
    return RawInput(f"text table of {len(rows.lines)} rows", axes, wn, fetch, notes=notes)


def _require_distinct(path: Path, frequencies: Array, lines: list[int]) -> None:
    first: dict[Decimal, int] = {}
    for w, line in zip(frequencies, lines, strict=True):
        if first.setdefault(w, line) != line:
            raise InputError(
                f"{path}: the frequency {float(w):g} appears twice, on lines {first[w]} and "
                f"{line}. Put several spectra side by side, or name the columns with --columns."
            )


def _last_place(numbers: Array) -> Array | None:
    """The place value of each number's last digit; None for numbers in full precision.

    A format fixes either the significant digits or the decimals. The longest number shows the
    one and the finest the other, whether or not trailing zeros were written.
    """
    leading = np.full(numbers.shape, -np.inf)
    digits, finest = 0, 400
    for at, number in np.ndenumerate(numbers):
        if number.is_finite() and number:
            count = len(bytes(number.as_tuple().digits).rstrip(b"\0"))
            if count >= _FULL_PRECISION:
                return None
            leading[at] = number.adjusted()
            digits, finest = max(digits, count), min(finest, number.adjusted() - count + 1)
    return 10.0 ** np.clip(leading - digits + 1, finest, None).clip(-300, 300) if digits else None
