"""Text as people save it: in any common encoding, and with any line ends."""

import codecs
import re
from pathlib import Path

from ..._records.errors import InputError

_MAX_BYTES = 64 << 20
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_COMPRESSED = (b"\x1f\x8b", b"BZh9", b"\xfd7zXZ", b"\x28\xb5\x2f\xfd")
PLAIN_CHARACTERS = str.maketrans(
    {"\u2212": "-", "\u2013": "-", "\u00a0": " ", "\u202f": " ", "\ufeff": "", "\x1a": ""}
)


def read_text(path: Path) -> str:
    """The text, with plain line ends, spaces and minus signs, and without code fences.

    Bytes of an unknown code page become U+FFFD: harmless in a comment, refused in a number.
    """
    return "\n".join(plain_lines(decoded(path)))


def decoded(path: Path) -> str:
    try:
        with Path(path).open("rb") as file:
            raw = file.read(_MAX_BYTES + 1)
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
    if len(raw) > _MAX_BYTES:
        raise InputError(
            f"{path} is larger than {_MAX_BYTES >> 20} MiB, the limit for text. "
            "Save the data as .npy or HDF5."
        )
    return text


def plain_lines(text: str) -> list[str]:
    lines = re.split(r"\r*+\n|\r", re.sub(r"\r{3,}", "\r\r", text.translate(PLAIN_CHARACTERS)))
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
