"""What reaches the terminal: no control characters, and flags where Python has arguments."""

import re
from collections.abc import Collection
from dataclasses import fields
from typing import Any, TextIO

from .._records.printable import printable
from .._records.settings import Settings

_ARGUMENTS = (
    *(field.name for field in fields(Settings)),
    *("max_frequency", "static", "moments", "error", "workers", "executor", "mesh", "domain"),
    *("view", "along", "window", "log", "band", "uncertain", "over_omega", "hartree_to_ev"),
)
_ANY = "|".join(_ARGUMENTS)
_COMPOUND = "|".join(name for name in _ARGUMENTS if "_" in name)
_MENTIONS = (
    rf"^(?P<name>{_ANY})(?= (?:is|must|has|holds) )",  # eta is -1
    rf"(?<![\w-])(?P<name>{_ANY}) '(?P<value>[\w-]+)'",  # use kind 'self-energy'
    rf"(?<![\w-])(?P<name>{_ANY})(?= and --\w+ (?P<value>[\w-]+))",  # both of two
    rf"\bthe (?P<name>{_ANY}) option\b",
    rf"(?<= )(?P<name>{_COMPOUND})(?=[,.;:]?(?: |$))",
    r"(?:(?<=larger )|(?<=smaller )|(?<=, set ))(?P<name>eta|omega)\b",
)
_PHRASES = {
    "negate the input": "use --negate",
    "Widen the window": "Widen the window (--omega)",
}


def with_flags(message: str, available: Collection[str] | None = None) -> str:
    """`message` with the arguments of the Python functions spelled as flags.

    Messages that both interfaces share are written for Python, in the forms of `_MENTIONS`.
    Only the flags in `available` are put in, if that is given.
    """

    def spelled(mention: re.Match[str]) -> str:
        name = mention["name"].lower()
        flag = "--lambda" if name == "lam" else f"--{name.replace('_', '-')}"
        if available is not None and flag not in available:
            return mention[0]
        return " ".join(filter(None, (flag, mention.groupdict().get("value"))))

    for pattern in _MENTIONS:
        message = re.sub(pattern, spelled, message, flags=re.IGNORECASE * ("value" in pattern))
    for phrase, spelling in _PHRASES.items():
        message = message.replace(phrase, spelling)
    return message


class PrintableStream:
    """A text stream that spells out control characters, and what its encoding lacks."""

    def __init__(self, stream: TextIO) -> None:
        self._stream = stream

    def write(self, text: str) -> int:
        lines = "\n".join(map(printable, text.split("\n")))
        encoding = getattr(self._stream, "encoding", None) or "utf-8"
        self._stream.write(lines.encode(encoding, "backslashreplace").decode(encoding))
        return len(text)

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)
