"""What each column of a table holds: w, re, im, err, or something to skip."""

import re
from pathlib import Path

import numpy as np

from ..._records.arrays import Array
from ..._records.errors import InputError
from ..._records.limits import MAX_ORBITALS
from ..frequencies import infer_beta
from ..options import ReadOptions
from ..raw import OptionsNeeded
from . import titles
from .real_functions import roles_from_titles, roles_from_values
from .stacked import Blocks
from .variable import NAMES, Variable

_ROLES = ("w", "re", "im", "err", "skip")
_SYNONYMS = {"tau": "w", "l": "w", "g": "re"}
_WITH_ERRORS = (["re", "im", "err"], ["re", "im", "err", "err"], ["re", "err", "im", "err"])
_ELIASHBERG = re.compile(
    r"\bznorm|^\W*(i?w|omega)\S*\W.*\bZ\b.*(\bdelta|\bgap|\u0394)", re.I | re.M
)


def column_roles(path: Path, table: Blocks, variable: Variable, options: ReadOptions) -> list[str]:
    """From --columns, else from the header, else from the numbers."""
    if options.columns is not None:
        return stated_roles(path, table.width, options.columns, variable.may_be_real)
    if variable.may_be_real:
        return _real_roles(path, table, variable, options.matrix)
    header, first = table.header, table.values[0]
    if _is_transposed(first):
        raise InputError(
            f"{path} has its frequencies along the first row. Transpose it, so that each row is "
            "w, Re G, Im G; numpy.savetxt does so if given numpy.column_stack([w, re, im])."
        )
    if table.width < 3:
        raise InputError(
            f"{path} has {table.width} column{'s' * (table.width > 1)}, like a spectrum on "
            "the real axis or a list of moments. Matsubara data have three or more: w, Re G, "
            "Im G. If Re G is zero and left out, add --columns w,im. If these are data in "
            "imaginary time, add --domain tau."
        )
    rows = table.values.reshape(-1, table.width)
    if titled := _from_titles(path, header, rows):
        return titled
    lead = ["skip", "w"] if len(table) > 1 or _starts_with_counter(first) else ["w"]
    w, values = rows[:, len(lead) - 1], rows[:, len(lead) :]
    if not options.negate:
        _refuse_eliashberg(path, table.preamble, w, values)
        if _is_imaginary_part(first[:, len(lead) - 1], first[:, len(lead) :]):
            _refuse_other_domains(path, first[:, len(lead) - 1 :])
            return [*lead, "im", "err"]
    if table.has_index and values.shape[1] == 4 and not values[:, 2:].any():  # iQIST, unmeasured
        return [*lead, "re", "im", "err", "err"]
    if options.matrix and values.shape[1] in [2 * n * n for n in range(2, MAX_ORBITALS + 1)]:
        return [*lead, *["re", "im"] * (values.shape[1] // 2)]
    return lead + _from_values(path, lead, values, np.sign(w) * (-1 if options.negate else 1))


def _real_roles(path: Path, table: Blocks, variable: Variable, matrix: bool) -> list[str]:
    start = variable.column + 1
    rows = table.values.reshape(-1, table.width)
    if start >= table.width:
        raise InputError(f"{path} has no column of values after its points. Is it complete?")
    lead = ["skip"] * variable.column
    if table.header and titles.domain(table.header[variable.column]):
        roles = [*lead, "w", *roles_from_titles(table.header[start:], rows[:, start:])]
        if _is_complete(roles, may_be_real=True):
            return roles
    zero = rows[rows[:, variable.column] == 0, start:]
    at_zero = zero[0] if len(zero) and variable.domain == "matsubara" else None
    named = [*lead, NAMES[variable.domain]]
    return [*lead, "w", *roles_from_values(path, named, rows[:, start:], at_zero, matrix)]


def stated_roles(path: Path, width: int, text: str, may_be_real: bool = False) -> list[str]:
    """The names after w repeat, if that fills the row."""
    names = [name.strip().lower() for name in text.split(",")]
    roles = [_SYNONYMS.get(name, name) for name in names]
    if not set(roles) <= set(_ROLES) or not _is_complete(roles, may_be_real):
        raise InputError(
            f"--columns {text} is not a layout. Name each column {', '.join(_ROLES)}: w once, "
            "and for each spectrum re, im, and no, one or two err. Leave out re if it is zero. "
            "For real data, write tau,g,err or l,g,err, or w,g,err with --statistics boson."
        )
    group = roles[roles.index("w") + 1 :]
    missing = width - len(roles)
    repeats = set(roles) - {"w", "skip"} <= set(group)
    if missing and (missing < 0 or not repeats or missing % len(group)):
        raise InputError(f"--columns names {len(roles)} columns, but {path} has {width}.")
    return roles + group * (missing // len(group)) if missing else roles


def function_role(roles: list[str]) -> str:
    """The role that each function has once."""
    return "im" if "im" in roles else "re"


def _is_complete(roles: list[str], may_be_real: bool = False) -> bool:
    spectra = roles.count(function_role(roles) if may_be_real else "im")
    errors = roles.count("err") in (0, spectra, spectra + roles.count("im"))
    return roles.count("w") == 1 and spectra > 0 and roles.count("re") in (0, spectra) and errors


def _from_titles(path: Path, header: list[str], rows: Array) -> list[str] | None:
    roles = [titles.role(title) for title in header]
    split_up = any(  # "w Re G Im G" is five words, but no header for five columns
        title.lower() in ("re", "real", "im", "imag") and role == "skip"
        for title, role in zip(header, roles[1:], strict=False)
    )
    has_values = {"re", "im"} <= set(roles) or set(roles) == {"w", "im", "err"}
    if roles.count("w") != 1 or not has_values or split_up:
        return None
    size = np.abs(rows[:, np.isin(roles, ("re", "im"))]).max(axis=1)
    deviations = [
        "err"
        if titles.may_be_deviation(title) and role != "w" and _is_error(column, size)
        else role
        for title, role, column in zip(header, roles, rows.T, strict=True)
    ]
    if _is_complete(deviations) and ("re" in deviations) == ("re" in roles):
        return deviations
    if not _is_complete(roles):
        raise InputError(
            f"{path} has the columns {', '.join(header)}, which do not pair up as Re and Im. "
            "Add the missing one, or say what each holds with --columns."
        )
    return roles


def _is_error(column: Array, size: Array) -> bool:
    return bool(column.min() >= 0 and column.any() and np.mean(column < 0.5 * size) > 0.05)


def _is_imaginary_part(w: Array, values: Array) -> bool:
    """Whether these are Im G and its error, which ALPS takes where Re G vanishes by symmetry.

    The other reading is -G with a negative real part. That falls off as 1/w^2, or not at all.
    """
    if values.shape[1] != 2 or len(w) < 4 or not np.all(values[:, 1] >= 0):
        return False
    order = np.argsort(np.abs(w))
    loss, error = (-values[:, 0] * np.where(w < 0, -1, 1))[order], values[order, 1]
    low = slice(max(min(len(w) // 2, 20), 2))
    if not (np.all(loss[low] > 0) and error.any()):
        return False
    falls = np.median(loss[-max(len(w) // 8, 1) :]) < 0.5 * loss[low].max()
    weights = (np.abs(w[order]) * loss)[low]
    small = np.median(error[low] / loss[low]) < 0.2
    follows = np.ptp(error[low] / weights) < 0.2 * np.min(error[low] / weights)  # as Im of -G does
    return bool(np.ptp(error) == 0 or (falls and small and not follows))


def _refuse_other_domains(path: Path, rows: Array) -> None:
    """G(tau) and G_l have the same three columns as Im G. But w |Im G| never falls."""
    w, value, error = np.abs(rows[np.argsort(np.abs(rows[:, 0]))]).T
    ends_as_in_time = w[0] == 0 and abs(value[0] + value[-1] - 1) < 0.02 + 3 * error[0]
    w = w + 0.5 * (w[0] == 0)
    fallen = w * (value + 3 * error) < 0.5 * np.maximum.accumulate(w * (value - 3 * error))
    if ends_as_in_time or np.mean(fallen) > 0.2:
        raise OptionsNeeded(
            f"{path} has one column of values and their errors, which do not look like "
            "Im G. For imaginary time add --domain tau, and for Legendre coefficients "
            "--domain legendre. If they are Im G after all, add --columns w,im,err.",
            [{"domain": "tau"}, {"domain": "legendre"}],
        )


def _refuse_eliashberg(path: Path, preamble: str, w: Array, values: Array) -> None:
    """Z falls to 1, and the gap is positive and largest at the lowest frequency."""
    z, gap = values[np.argsort(np.abs(w)), :2].T
    alike = z.min() > 0.99 and z[-1] < 1 + 0.5 * (z[0] - 1) and gap[0] == gap.max() > 0
    if _ELIASHBERG.search(preamble[-2000:]) or (alike and z[-1] < 1.2):
        raise InputError(
            f"{path} is an Eliashberg table of w, Z and Delta, as EPW writes, and neither is a "
            "Green's function. Build the Nambu self-energy from them, i w (1 - Z) on its "
            "diagonal and Z Delta off it, and continue that with --matrix."
        )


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
    distinct = np.unique(second).size == second.size and _is_spaced(second)
    whole = np.all(first == np.rint(first))
    return bool(whole and distinct and infer_beta(second, 1e-4 * np.abs(second)))


def _is_spaced(w: Array) -> bool:
    """Matsubara frequencies never crowd together, as the tail of a real part does."""
    gaps = np.diff(np.sort(w))
    return bool(gaps.min() > 0.4 * gaps[np.abs(np.sort(w)[:-1]).argmin()] > 1e-5 * np.abs(w).min())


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
