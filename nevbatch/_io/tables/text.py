"""Text as people save it: any common encoding and line end, and rows of exact numbers."""

import codecs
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

MAX_TEXT_BYTES = 64 << 20

_MAX_CELL = 2000  # characters
_MOST_TITLES = 100  # lines with digits above a table that is at the limit
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_COMPRESSED = (b"\x1f\x8b", b"BZh9", b"\xfd7zXZ", b"\x28\xb5\x2f\xfd")
_PLAIN = str.maketrans(
    {"\u2212": "-", "\u2013": "-", "\u00a0": " ", "\u202f": " ", "\ufeff": "", "\x1a": ""}
)

_COMMENT = re.compile(r"#(?!DIV/0!|N/A|VALUE!|REF!|NUM!|NAME\?|NULL!|#+[,;\t])|(?<!\S)(?:[!%]|//)")
_NUMBER = re.compile(  # Fortran drops the letter from an exponent of three digits
    r"([+-]?(?:\d++[.,]?\d*+|[.,]\d++))(?:[edq]([+-]?\d++)|(?<=\d{3})([+-]\d{3}))?", re.I | re.A
)
_PLAIN_ROW = re.compile(
    r"[ \t]*+(?:[+-]?\d{1,99}+(?:\.\d{0,200}+)?+(?:[eE][+-]?\d{1,2}+)?+(?:[ \t]++|$))++", re.A
)
_NOT_FINITE = re.compile(r"[+-]?(?:nan|inf|infinity)", re.I | re.A)
_PART = r"(?:[\d.]++(?:[ed][+-]?\d++)?|nan|inf)"
_COMPLEX = re.compile(  # (1.0,-2.0) from Fortran and C++, (1.0-2.0j) from NumPy
    rf"\( *+([+-]?{_PART}) *+(?:, *+([+-]?{_PART}) *+|\+?([+-]{_PART})j)\)", re.I | re.A
)
_FAULTY_NUMBER = re.compile(
    r"[-+(]?[.,]?\d.*|#.*|n/?a|null|none|[-?]*+|\S++ [-+]?\d++[.,]\d++", re.I
)
_TOUCHING = re.compile(r"(?<=\d)(?=-\d{0,20}\.\d)")  # fixed-width fields with no space left
_ROW = re.compile(r"(?<![^\r\n])[^\r\n#!%/\d]*+\d[^\r\n#!%]*+")  # a digit, and no comment before it
_WORD = re.compile(r"[^\s,;]++(?:,\d++(?=[\s;]))?")
_CELL = re.compile(r' *+(?:"([^"]*+)" *+|([^,]*+))(?:,|$)')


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


def read_text(path: Path) -> str:
    """The text, with plain line ends, spaces and minus signs, and without code fences.

    Bytes of an unknown code page become U+FFFD: harmless in a comment, refused in a number.
    """
    return "\n".join(_plain_lines(_decoded(path)))


def _decoded(path: Path) -> str:
    try:
        with Path(path).open("rb") as file:
            raw = file.read(MAX_TEXT_BYTES + 1)
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror or error}.") from None
    if raw.startswith(_COMPRESSED):
        raise InputError(f"{path} is compressed; unpack it first.")
    text = raw.decode(_encoding(raw), errors="replace")
    if "\0" in text:
        raise InputError(
            f"{path} is neither text nor an HDF5 or NumPy file: it is of another binary format, "
            "or damaged. Save the data as a table, or with numpy.save."
        )
    if len(raw) > MAX_TEXT_BYTES:
        raise InputError(
            f"{path} is larger than {MAX_TEXT_BYTES >> 20} MiB, the limit for text. "
            "Save the data as .npy or HDF5."
        )
    return text


def _plain_lines(text: str) -> list[str]:
    lines = re.split(r"\r*+\n|\r", re.sub(r"\r{3,}", "\r\r", text.translate(_PLAIN)))
    return ["" if line.lstrip().startswith("```") else line for line in lines]


def _encoding(raw: bytes) -> str:
    for mark, name in _MARKS:
        if raw.startswith(mark):
            return name
    start = raw[:200]
    for zeros, name in ((start[1::2], "utf-16-le"), (start[::2], "utf-16-be")):
        if 0.9 * len(zeros) < zeros.count(0) <= 1.1 * len(start) / 2 >= start.count(0):
            return name
    return "utf-8"


def read_rows(path: Path) -> Rows:
    """The table in a file. One too long or too wide is refused unparsed."""
    text = _decoded(path)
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
    return _parsed(path, _plain_lines(text))


def _count_numbers(line: str) -> int:
    return sum(_decimal(cell) is not None for cell in _split(line[:100_000].translate(_PLAIN)))


def _parsed(path: Path, texts: list[str]) -> Rows:
    """Titles above the table and columns of words are passed over."""
    lines, titles = [], []
    for number, text in enumerate(texts, 1):
        if _PLAIN_ROW.fullmatch(text):  # a short cut for most lines of most files
            cells = text.split()
            lines.append(_Line(number, cells, list(map(Decimal, cells))))
            continue
        content, *comment = _COMMENT.split(text, maxsplit=1)
        if cells := _split(content):
            lines.append(_Line(number, cells, [_decimal(cell) for cell in cells]))
        if words := cells or _split("".join(comment).lstrip("#")[:100_000]):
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


def read_numbers(path: Path) -> Array:
    """(rows, columns) finite numbers, as fractions."""
    rows = read_rows(path)
    require_finite(path, rows.values, rows.lines)
    return np.asarray(np.frompyfunc(Fraction, 1, 1)(rows.values))


def numbers_in(text: str) -> list[Decimal]:
    """The numbers of a list in a header; none unless each is a finite number."""
    decimal_commas = "." not in text and re.search(r"\d,\d+,?[\s;]+[-+]?\d|^\W*\d+,\d+\W*$", text)
    words = re.findall(r"[^\s;]*[^\s,;]" if decimal_commas else r"[^\s,;]+", text)
    numbers = [_decimal(word) for word in words]
    finite = [number for number in numbers if number is not None and number.is_finite()]
    return finite if len(finite) == len(numbers) else []


def require_finite(path: Path, values: Array, lines: list[int]) -> None:
    finite = np.isfinite(values.astype(float)).reshape(len(lines), -1).all(axis=1)
    if not finite.all():
        raise InputError(
            f"{path}, line {lines[int(np.argmin(finite))]}: a number is NaN, infinite or too "
            "large. Correct that line."
        )


def _split(content: str) -> list[str]:
    content = content.strip().rstrip(",; \t")
    if "(" in content:
        content = _COMPLEX.sub(_two_cells, content).strip()
    content = _TOUCHING.sub(" ", content)
    words = content.split()
    if ";" in content:
        cells = content.split(";")
    elif len(words) > 1 and all(_decimal(word.strip('"')) is not None for word in words):
        cells = words
    elif "\t" in content and "," not in content:
        cells = [cell for cell in content.split("\t") if cell.strip()]
    elif "," in content:
        cells = [quoted or bare for quoted, bare in _CELL.findall(content)[:-1]]
    else:
        cells = words
    cells = [cell.strip().strip('"').strip() for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return [part for cell in cells for part in _parts_of(cell)]


def _parts_of(cell: str) -> list[str]:
    words = cell.split()
    several = len(words) > 1 and all(_decimal(word) is not None for word in words)
    return words if several else [cell]


def _two_cells(match: re.Match[str]) -> str:
    parts = [match[1], match[2] or match[3]]
    if match.start() == 0:  # a frequency that was written as a complex number
        parts = [part for part in parts if _decimal(part) != 0] or ["0"]
    return f" {' '.join(parts)} "


def _decimal(cell: str) -> Decimal | None:
    """The exact value. Past the range of float64 it is infinite or zero."""
    if len(cell) > _MAX_CELL or not (match := _NUMBER.fullmatch(cell)):
        return Decimal(cell) if _NOT_FINITE.fullmatch(cell) else None
    exponent = max(-9999, min(9999, int(match[2] or match[3] or 0)))
    value = Decimal(f"{match[1].replace(',', '.')}e{exponent}")
    if not value or value.adjusted() < -400:
        return Decimal(0)
    return value if value.adjusted() < 400 else Decimal("inf").copy_sign(value)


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
