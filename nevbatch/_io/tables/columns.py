"""What each column of a table holds: w, re, im, err, or something to skip."""

import re
from pathlib import Path

import numpy as np

from ..._records.arrays import Array
from ..._records.errors import InputError
from ..frequencies import infer_beta
from ..options import ReadOptions
from ..raw import OptionsNeeded

_ROLES = ("w", "re", "im", "err", "skip")
_WITH_ERRORS = (["re", "im", "err"], ["re", "im", "err", "err"], ["re", "err", "im", "err"])
_TITLES = {
    "err": re.compile(r"err|std|uncert|^d_?(re|im)"),
    "w": re.compile(r"^(i[ *_]?)?(w|omega|\u03c9)_?n?(?![a-z0-9])|^(matsubara|freq)"),
    "re": re.compile(r"^re(?!m|f)|(?<![a-z])(re|real)(?![a-z])"),
    "im": re.compile(r"^im(?!p)|(?<![a-z])(im|imag)(?![a-z])"),
}


def column_roles(path: Path, table: Array, header: list[str], options: ReadOptions) -> list[str]:
    """From --columns, else from the header, else from the numbers in `table` (rows, columns)."""
    if options.columns is not None:
        return _stated(path, table.shape[1], options.columns)
    if header and re.match(r"tau|\u03c4|time", header[0].lower()):
        raise InputError(
            f"{path} holds data in time: its first column is {header[0]}. "
            "Transform them to Matsubara frequencies."
        )
    if _is_transposed(table):
        raise InputError(
            f"{path} has its frequencies along the first row. Transpose it, so that each row is "
            "w, Re G, Im G; numpy.savetxt does so if given numpy.column_stack([w, re, im])."
        )
    if table.shape[1] < 3:
        raise InputError(
            f"{path} has {table.shape[1]} column{'s' * (table.shape[1] > 1)}, like a spectrum on "
            "the real axis, data in time or a list of moments. Matsubara data have three or "
            "more: w, Re G, Im G."
        )
    titled = [_role(title.lower()) for title in header]
    split_up = any(  # "w Re G Im G" is five words, but no header for five columns
        title.lower() in ("re", "real") and role == "skip"
        for title, role in zip(header, titled[1:], strict=False)
    )
    if titled.count("w") == 1 and "re" in titled and "im" in titled and not split_up:
        if not _is_complete(titled):
            raise InputError(
                f"{path} has the columns {', '.join(header)}, which do not pair up as Re and Im. "
                "Add the missing one, or say what each holds with --columns."
            )
        return titled
    lead = ["skip", "w"] if _starts_with_counter(table) else ["w"]
    w, values = table[:, len(lead) - 1], table[:, len(lead) :]
    return lead + _from_values(path, lead, values, np.sign(w) * (-1 if options.negate else 1))


def _role(title: str) -> str:
    return next((role for role, pattern in _TITLES.items() if pattern.search(title)), "skip")


def _is_complete(roles: list[str]) -> bool:
    spectra = roles.count("re")
    errors = roles.count("err") in (0, spectra, 2 * spectra)
    return roles.count("w") == 1 and roles.count("im") == spectra > 0 and errors


def _stated(path: Path, width: int, text: str) -> list[str]:
    """The names after w repeat, if that fills the row."""
    roles = [name.strip().lower() for name in text.split(",")]
    if not set(roles) <= set(_ROLES) or not _is_complete(roles):
        raise InputError(
            f"--columns {text} is not a layout. Name each column {', '.join(_ROLES)}: w once, "
            "and for each spectrum re, im, and no, one or two err."
        )
    group = roles[roles.index("w") + 1 :]
    missing = width - len(roles)
    if missing and (missing < 0 or not {"re", "im"} <= set(group) or missing % len(group)):
        raise InputError(f"--columns names {len(roles)} columns, but {path} has {width}.")
    return roles + group * (missing // len(group)) if missing else roles


def _is_transposed(table: Array) -> bool:
    first = table[0]
    if not 3 <= len(table) < first.size or first.size < 8 or not np.isfinite(first).all():
        return False
    steps = np.diff(first)
    return bool(steps.min() > 0 and infer_beta(first, 1e-5 * np.abs(first)))


def _starts_with_counter(table: Array) -> bool:
    """Whether the frequencies come second, after an index or a real part of zero."""
    first, second = table[:, 0], table[:, 1]
    if table.shape[1] < 4 or len(table) < 3 or not np.isfinite(table[:, :2]).all():
        return False
    distinct = np.unique(second).size == second.size
    whole = np.all(first == np.rint(first))
    return bool(whole and distinct and infer_beta(second, 1e-4 * np.abs(second)))


def _from_values(path: Path, lead: list[str], values: Array, sign: Array) -> list[str]:
    """Errors are never negative, and smaller than the values; Im G has the sign of -w."""
    width = values.shape[1]
    pairs = [["re", "im"]] if width % 2 == 0 else []
    fitting = [group for group in _WITH_ERRORS if width % len(group) == 0]
    likely = [g for g in fitting if _has_errors(values, g, may_be_zero=not pairs)]
    if pairs and not likely:
        return pairs[0] * (width // 2)
    if len(likely) == 1:
        roles = likely[0] * (width // len(likely[0]))
        if not pairs or np.mean(values[:, np.array(roles) == "im"] * sign[:, None] < 0) > 0.5:
            return roles
    choices = [",".join(lead + group) for group in likely + pairs]
    examples = " or ".join(choices) or ",".join([*lead, "re", "im", "skip"])
    raise OptionsNeeded(
        f"{path} has {width} columns after the frequency, and the numbers do not show which are "
        f"Re G, Im G and errors. Name them with --columns, as in {examples}.",
        [{"columns": choice} for choice in choices],
    )


def _has_errors(values: Array, group: list[str], may_be_zero: bool) -> bool:
    spectra = values.reshape(len(values), -1, len(group))
    errors = spectra[..., np.array(group) == "err"]
    size = np.hypot(spectra[..., 0], spectra[..., group.index("im")])
    if np.any(errors < 0) or not (may_be_zero or np.any(errors > 0)):
        return False
    return bool(np.mean(errors.max(axis=-1) / 0.5 < size) > (0.5 if not may_be_zero else 0.05))
