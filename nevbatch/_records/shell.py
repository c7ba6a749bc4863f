"""Commands for the user to paste into a shell."""

import os
import shlex

from .printable import printable


def command(*words: str | os.PathLike[str]) -> str:
    """`nevbatch` with these arguments. A path is spelled so that it cannot pass for a flag."""
    return " ".join(map(quoted, ("nevbatch", *words)))


def quoted(word: str | os.PathLike[str]) -> str:
    """One word. What a terminal cannot show is written as $'\\x1b', which bash and zsh read."""
    text = os.fspath(word)
    if not isinstance(word, str) and text.startswith("-"):
        text = f"./{text}"
    if printable(text) == text:
        return shlex.quote(text)
    plain = set(range(0x20, 0x7F)) - set(b"\\'!")
    return "$'" + "".join(chr(b) if b in plain else f"\\x{b:02x}" for b in os.fsencode(text)) + "'"
