"""The table in a text file: its rows of exact numbers, and the titles above them."""

import re
from collections import Counter
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from itertools import islice, takewhile
from pathlib import Path

import numpy as np

from ..._records.arrays import Array
from ..._records.errors import InputError
from ..._records.limits import MAX_COLUMNS, MAX_FREQUENCIES
from .cells import as_decimal, split_cells
from .text import PLAIN_CHARACTERS, decoded, plain_lines

_MOST_TITLES = 100  # lines with digits above a table that is at the limit
_COMMENT = re.compile(r"#(?!DIV/0!|N/A|VALUE!|REF!|NUM!|NAME\?|NULL!|#+[,;\t])|(?<!\S)(?:[!%]|//)")
_PLAIN_ROW = re.compile(  # no possessive group: before Python 3.11.5, one could match in part
    r"[ \t]*+(?:[+-]?\d{1,99}+(?:\.\d{0,200}+)?(?:[eE][+-]?\d{1,2}+)?(?:[ \t]++|$))+", re.A
)
_FAULTY_NUMBER = re.compile(
    r"[-+(]?[.,]?\d.*|#.*|n/?a|null|none|[-?]*+|\S++ [-+]?\d++[.,]\d++", re.I
)
_ROW = re.compile(r"(?<![^\r\n])[^\r\n#!%/\d]*+\d[^\r\n#!%]*+")  # a digit, and no comment before it
_WORD = re.compile(r"[^\s,;]++(?:,\d++(?=[\s;]))?")


@dataclass(frozen=True, eq=False)
class Rows:
    """The numbers of a text file."""

    values: Array  # (rows, columns) of Decimal
    lines: list[int]  # where each row stands, from 1
    header: list[str]  # a title for each column, or empty
    preamble: str  # the text above the table, comments included


@dataclass(frozen=True)
class _Line:
    number: int
    cells: list[str]
    values: list[Decimal | None]

    @property
    def pattern(self) -> tuple[bool, ...]:
        return tuple(value is not None for value in self.values)


def read_rows(path: Path) -> Rows:
    """The table in a file. One too long or too wide is refused unparsed."""
    text = decoded(path)
    found = [row[0] for row in islice(_ROW.finditer(text), MAX_FREQUENCIES + _MOST_TITLES)]
    if len(found) > MAX_FREQUENCIES:
        *first, last = map(_count_numbers, [*found[:_MOST_TITLES], found[MAX_FREQUENCIES]])
        titles = sum(1 for _ in takewhile(lambda count: count != last, first))
        if len(found) - titles > MAX_FREQUENCIES or titles == _MOST_TITLES:
            raise InputError(
                f"{path} has more than {MAX_FREQUENCIES:,} rows, which is the limit. "
                "Leave out the highest frequencies, or save the data as .npy or HDF5."
            )
    widest = max(found, key=len, default="")
    if len(widest) > MAX_COLUMNS and next(islice(_WORD.finditer(widest), MAX_COLUMNS, None), None):
        raise InputError(
            f"{path} has more than {MAX_COLUMNS:,} columns, which is the limit. "
            "Save the data as .npy or HDF5."
        )
    return _parsed(path, plain_lines(text))


def read_numbers(path: Path) -> Array:
    """(rows, columns) finite numbers, as fractions."""
    rows = read_rows(path)
    require_finite(path, rows.values, rows.lines)
    return np.asarray(np.frompyfunc(Fraction, 1, 1)(rows.values))


def require_finite(path: Path, values: Array, lines: list[int]) -> None:
    finite = np.isfinite(values.astype(float)).reshape(len(lines), -1).all(axis=1)
    if not finite.all():
        raise InputError(
            f"{path}, line {lines[int(np.argmin(finite))]}: a number is NaN, infinite or too "
            "large. Correct that line."
        )


def _count_numbers(line: str) -> int:
    return sum(
        as_decimal(cell) is not None
        for cell in split_cells(line[:100_000].translate(PLAIN_CHARACTERS))
    )


def _parsed(path: Path, texts: list[str]) -> Rows:
    """Titles above the table and columns of words are passed over."""
    lines, titles = [], []
    for number, text in enumerate(texts, 1):
        if _PLAIN_ROW.fullmatch(text):  # a short cut for most lines of most files
            cells = text.split()
            lines.append(_Line(number, cells, list(map(Decimal, cells))))
            continue
        content, *comment = _COMMENT.split(text, maxsplit=1)
        if cells := split_cells(content):
            lines.append(_Line(number, cells, [as_decimal(cell) for cell in cells]))
        if words := cells or split_cells("".join(comment).lstrip("#")[:100_000]):
            titles.append((number, words))
    patterns = Counter(line.pattern for line in reversed(lines) if any(line.pattern))
    if not patterns:
        start = f"; line {lines[0].number} begins {lines[0].cells[0][:40]!r}" if lines else ""
        raise InputError(f"{path} holds no numbers{start}. Is it the right file, and complete?")
    pattern = max(patterns, key=lambda p: (patterns[p], sum(p)))
    first = next(i for i, line in enumerate(lines) if line.pattern == pattern)
    body = lines[first:]
    if len(pattern) > 2 and body[1:] and body[0].cells == [str(i) for i in range(len(pattern))]:
        body = body[1:]  # the column numbers that pandas writes
    for line in [*(line for line in lines[:first] if not _is_title(line, body)), *body]:
        _check(path, line, pattern, is_last=line is lines[-1])
    _check_decimal_marks(path, body)
    row = texts[body[0].number - 1]
    above = [
        reading
        for number, words in titles
        if number < body[0].number
        for reading in (
            " ".join(words).split() if " " in row.strip() and len(words) == 2 else [],
            words,
            _over_filled_cells(texts[number - 1], row),
        )
    ]
    header = next((w for w in reversed(above) if len(w) == len(pattern) and _has_names(w)), [])
    values = np.array([line.values for line in body], dtype=object)[:, np.array(pattern)]
    kept = [title for title, numeric in zip(header, pattern, strict=False) if numeric]
    preamble = "\n".join(texts[: body[0].number - 1])
    return Rows(values, [line.number for line in body], kept, preamble)


def _is_title(line: _Line, body: list[_Line]) -> bool:
    """Whether a line above the table is clearly not a faulty first row."""
    width = sum(body[0].pattern)
    if width == 1:
        is_date = line.cells[0].count("-") == 2
        return is_date or not _FAULTY_NUMBER.fullmatch(" ".join(line.cells))
    if line.values == [len(body)]:  # the number of rows
        return True
    numbers = sum(line.pattern)
    return 2 * numbers <= width and numbers < len(line.cells)


def _over_filled_cells(header: str, row: str) -> list[str]:
    """The titles of the columns that have a value, if the row leaves some empty."""
    for delimiter in ";\t,":
        titles, cells = header.split(delimiter), [cell.strip() for cell in row.split(delimiter)]
        if len(titles) == len(cells) > 1 and not all(cells):
            return [title.strip(' #"') for title, cell in zip(titles, cells, strict=True) if cell]
    return []


def _has_names(words: list[str]) -> bool:
    """Whether these are titles of columns, rather than their units."""
    return sum(word[:1].isalpha() for word in words) >= len(set(words)) / 2 > 0.5


def _check(path: Path, line: _Line, pattern: tuple[bool, ...], is_last: bool) -> None:
    where = f"{path}, line {line.number}"
    remedy = "Correct the line, or put # before it."
    expected = (*pattern, *[True] * len(line.cells))
    for cell, value, numeric in zip(line.cells, line.values, expected, strict=False):
        if value is None and (numeric or not cell[:1].isalpha()):
            what = f"{cell[:40]!r} is not a number" if cell else "a cell is empty"
            cut = " Is the file truncated?" if is_last and cell is line.cells[-1] else ""
            raise InputError(f"{where}: {what}.{cut} {remedy}")
    if line.pattern != pattern and sum(line.pattern) == sum(pattern):
        raise InputError(f"{where}: its words and numbers are not in the usual columns. {remedy}")
    if line.pattern != pattern:
        cut = " Is the file truncated?" if is_last and len(line.cells) < len(pattern) else ""
        raise InputError(
            f"{where}: there are {sum(line.pattern)} numbers, where the other rows have "
            f"{sum(pattern)}.{cut} {remedy}"
        )


def _check_decimal_marks(path: Path, body: list[_Line]) -> None:
    def first_with(mark: str) -> tuple[int, str] | None:
        cells = ((n.number, c) for n in body for c, v in zip(n.cells, n.values, strict=True) if v)
        return next((found for found in cells if mark in found[1]), None)

    if (comma := first_with(",")) and (point := first_with(".")):
        raise InputError(
            f"{path} has both {comma[1]} (line {comma[0]}) and {point[1]} (line {point[0]}). "
            "Use one decimal mark throughout, and no thousands separator."
        )
