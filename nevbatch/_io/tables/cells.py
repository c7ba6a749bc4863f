"""The cells of one line, whatever separates them, and the exact numbers that they spell."""

import re
from decimal import Decimal

_MAX_CELL = 2000  # characters
_NUMBER = re.compile(  # Fortran drops the letter from an exponent of three digits
    r"([+-]?(?:\d++[.,]?\d*+|[.,]\d++))(?:[edq]([+-]?\d++)|(?<=\d{3})([+-]\d{3}))?", re.I | re.A
)
_NOT_FINITE = re.compile(r"[+-]?(?:nan|inf|infinity)", re.I | re.A)
_PART = r"(?:[\d.]++(?:[ed][+-]?\d++)?|nan|inf)"
_COMPLEX = re.compile(  # (1.0,-2.0) from Fortran and C++, (1.0-2.0j) from NumPy
    rf"\( *+([+-]?{_PART}) *+(?:, *+([+-]?{_PART}) *+|\+?([+-]{_PART})j)\)", re.I | re.A
)
_TOUCHING = re.compile(r"(?<=\d)(?=-\d{0,20}\.\d)")  # fixed-width fields with no space left
_CELL = re.compile(r' *+(?:"([^"]*+)" *+|([^,]*+))(?:,|$)')


def split_cells(content: str) -> list[str]:
    content = content.strip().rstrip(",; \t")
    if "(" in content:
        content = _COMPLEX.sub(_two_cells, content).strip()
    content = _TOUCHING.sub(" ", content)
    words = content.split()
    if ";" in content:
        cells = content.split(";")
    elif len(words) > 1 and all(as_decimal(word.strip('"')) is not None for word in words):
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


def as_decimal(cell: str) -> Decimal | None:
    """The exact value. Past the range of float64 it is infinite or zero."""
    if len(cell) > _MAX_CELL or not (match := _NUMBER.fullmatch(cell)):
        return Decimal(cell) if _NOT_FINITE.fullmatch(cell) else None
    exponent = max(-9999, min(9999, int(match[2] or match[3] or 0)))
    value = Decimal(f"{match[1].replace(',', '.')}e{exponent}")
    if not value or value.adjusted() < -400:
        return Decimal(0)
    return value if value.adjusted() < 400 else Decimal("inf").copy_sign(value)


def numbers_in(text: str) -> list[Decimal]:
    """The numbers of a list in a header; none unless each is a finite number."""
    decimal_commas = "." not in text and re.search(r"\d,\d+,?[\s;]+[-+]?\d|^\W*\d+,\d+\W*$", text)
    words = re.findall(r"[^\s;]*[^\s,;]" if decimal_commas else r"[^\s,;]+", text)
    numbers = [as_decimal(word) for word in words]
    finite = [number for number in numbers if number is not None and number.is_finite()]
    return finite if len(finite) == len(numbers) else []


def _parts_of(cell: str) -> list[str]:
    words = cell.split()
    several = len(words) > 1 and all(as_decimal(word) is not None for word in words)
    return words if several else [cell]


def _two_cells(match: re.Match[str]) -> str:
    parts = [match[1], match[2] or match[3]]
    if match.start() == 0:  # a frequency that was written as a complex number
        parts = [part for part in parts if as_decimal(part) != 0] or ["0"]
    return f" {' '.join(parts)} "
