"""What the names that programs give their datasets say of them."""

import re
from collections.abc import Iterable

_AUXILIARY = re.compile(r"(f|o|k|jperp|d0|sign|g2|g3|g4)(_.*|\d*)|.*(err|cov|mesh|grid|moment).*")
_BARE = re.compile(r"(g_?0|delta|hyb|weiss).*")
_OTHER_DOMAIN = re.compile(r".*(tau|time|_l(_|$)|leg).*")


def kind_from_name(dataset: str) -> str | None:
    """Recognise a self-energy by the names that codes give it."""
    parts = dataset.lower().replace("-", "").strip("/").split("/")[-2:]
    if parts[-1].startswith("g"):  # such as sigma_scan/G_iw
        return None
    marks = ("sigma", "selfenergy", "self_energy", "siw", "s_iw")
    return "self-energy" if any(part.startswith(marks) for part in parts) else None


def is_auxiliary(dataset: str) -> bool:
    """Whether this names what is no Green's function, such as an improved estimator F or errors."""
    return bool(_AUXILIARY.fullmatch(dataset.lower().rpartition("/")[2]))


def by_interest(datasets: Iterable[str]) -> list[str]:
    """The last iteration first, and in it G and the self-energy on frequencies."""

    def key(dataset: str) -> tuple[object, ...]:
        group, _, name = dataset.lower().rpartition("/")
        last = bool(re.search("last|final", group))
        numbers = [-int(number) for number in re.findall(r"(?:it|dmft|loop)\D*(\d{1,9})", group)]
        role = 0 if name.startswith("g") else 1 if kind_from_name(dataset) else 2
        minor = is_auxiliary(name), bool(_BARE.fullmatch(name)), bool(_OTHER_DOMAIN.fullmatch(name))
        return not last, numbers or [0], minor, role

    return sorted(datasets, key=key)
