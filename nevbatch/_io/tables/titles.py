"""What the titles of a table's columns say: their roles, and the names of the spectra."""

import re

_ROLES = {
    "err": re.compile(r"(?<![a-z])err|err(or)?s?(?![a-z])|error|std|uncert|^d_?(re|im)"),
    "w": re.compile(r"^(i[ *_]?)?(w|omega|\u03c9|nu|\u03bd)_?[nm]?(?![a-z0-9])|^(matsubara|freq)"),
    "re": re.compile(r"^re(?!m|f)|(?<![a-z])(re|real)(?![a-z])"),
    "im": re.compile(r"^im(?!p)|(?<![a-z])(im|imag)(?![a-z])"),
}
_DEVIATION = re.compile(r"sig|\u03c3|delta|\u03b4|^[ds](?![a-z])|^d[gs]")
_SELF_ENERGY = re.compile(r"(?i:sigma|self.?energy)|\u03a3")
_PART = re.compile(r"(?<![A-Za-z])(?:[Rr]e(?:al)?|RE(?:AL)?|[Ii]m(?:ag)?|IM(?:AG)?)(?![a-z])")
_ARGUMENT = re.compile(r"\((i[ *_]?)?(w|omega|\u03c9|nu|\u03bd|tau|\u03c4|l)_?[nm]?\)", re.I)
_TIME = re.compile(r"^(tau|\u03c4|(imag\w*\W*)?time)", re.I)
_ORDER = re.compile(r"^(l|\u2113|order|legendre\w*)$", re.I)
_BOSONIC = re.compile(r"chi(?![a-z]{3})|\u03c7|suscept", re.I)
_ELEMENT = re.compile(r"(\D*?)(?:(\d{1,2})\D{1,2}(\d{1,2})|(\d)(\d))(\D*)")
_ENCLOSED = re.compile(r"[(\[{](.*)[)\]}]")


def role(title: str) -> str:
    return next((role for role, pattern in _ROLES.items() if pattern.search(title.lower())), "skip")


def domain(title: str) -> str | None:
    """The domain whose points a column with this title holds."""
    if role(title) == "w":
        return "matsubara"
    return "tau" if _TIME.search(title) else "legendre" if _ORDER.search(title) else None


def may_be_deviation(title: str) -> bool:
    """Such as sigma_re, which is an error in one table and a self-energy in another."""
    return bool(_DEVIATION.search(title.lower()))


def name_self_energies(titles: list[str]) -> bool:
    return bool(titles) and all(_SELF_ENERGY.search(title) for title in titles)


def name_bosons(titles: list[str]) -> bool:
    return any(_BOSONIC.search(title) for title in titles)


def matrix_elements(names: list[str]) -> list[tuple[int, int]] | None:
    """(i, j) from 0 for names such as G_11, G_12, G_22 that fill a matrix or a triangle of it."""
    found = [match for name in names if (match := _ELEMENT.fullmatch(name))]
    if len(found) < max(len(names), 3) or len({(match[1], match[6]) for match in found}) > 1:
        return None
    pairs = [(int(match[2] or match[4]), int(match[3] or match[5])) for match in found]
    first, last = min(map(min, pairs)), max(map(max, pairs))
    pairs = [(i - first, j - first) for i, j in pairs]
    n = last - first + 1
    filled = len({*pairs, *((j, i) for i, j in pairs)}) == n * n
    return pairs if filled and len(set(pairs)) == len(pairs) in (n * n, n * (n + 1) // 2) else None


def labels(titles: list[str]) -> list[str] | None:
    """G_up for Re(G_up), if that tells the spectra apart.

    Bare numbers are left out: a selection by index would mistake them.
    """
    names = []
    for title in titles:
        name = _ARGUMENT.sub("", _PART.sub("", title, count=1)).strip(" _.:-")
        enclosed = _ENCLOSED.fullmatch(name)
        names.append((enclosed[1] if enclosed else name).strip()[:60])
    distinct = len(set(names)) == len(names)
    return names if distinct and all(name and not name.isdigit() for name in names) else None
