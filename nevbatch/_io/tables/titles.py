"""What the titles of a table's columns say: their roles, and the names of the spectra."""

import re

_ROLES = {
    "err": re.compile(r"(?<![a-z])err|err(or)?s?(?![a-z])|error|std|uncert|^d_?(re|im)"),
    "w": re.compile(r"^(i[ *_]?)?(w|omega|\u03c9)_?n?(?![a-z0-9])|^(matsubara|freq)"),
    "re": re.compile(r"^re(?!m|f)|(?<![a-z])(re|real)(?![a-z])"),
    "im": re.compile(r"^im(?!p)|(?<![a-z])(im|imag)(?![a-z])"),
}
_DEVIATION = re.compile(r"sig|\u03c3|delta|\u03b4|^[ds](?![a-z])|^d[gs]")
_SELF_ENERGY = re.compile(r"(?i:sigma|self.?energy)|\u03a3")
_PART = re.compile(r"(?<![A-Za-z])(?:[Rr]e(?:al)?|RE(?:AL)?|[Ii]m(?:ag)?|IM(?:AG)?)(?![a-z])")
_ARGUMENT = re.compile(r"\((i[ *_]?)?(w|omega|\u03c9|tau|\u03c4)_?n?\)", re.I)
_ENCLOSED = re.compile(r"[(\[{](.*)[)\]}]")


def role(title: str) -> str:
    return next((role for role, pattern in _ROLES.items() if pattern.search(title.lower())), "skip")


def may_be_deviation(title: str) -> bool:
    """Such as sigma_re, which is an error in one table and a self-energy in another."""
    return bool(_DEVIATION.search(title.lower()))


def name_self_energies(titles: list[str]) -> bool:
    return bool(titles) and all(_SELF_ENERGY.search(title) for title in titles)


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
