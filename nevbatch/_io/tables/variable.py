"""What the rows of a table run over: frequency, imaginary time or Legendre order."""

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ..._records.arrays import Array
from ..._records.errors import InputError
from ..domains.recognition import SMALL, UNDECIDED, domain_of
from ..options import ReadOptions
from ..raw import OptionsNeeded
from . import titles
from .cells import numbers_in
from .stacked import Blocks

NAMES = {"matsubara": "w", "tau": "tau", "legendre": "l"}

_BETA = re.compile(r"(?<![\w/*])(?:beta|\u03b2)[ \t,;\"]*[=:][ \t,;\"]*([-+.,\deE]*\d)", re.I)
_BOSONIC = re.compile(r"\bboson", re.I)


@dataclass(frozen=True)
class Variable:
    """`column` holds the points; `statistics` is what the options or the file say."""

    domain: str = "matsubara"
    column: int = 0
    statistics: str | None = None

    @property
    def may_be_real(self) -> bool:
        return self.domain != "matsubara" or self.statistics == "boson"


def variable_of(path: Path, table: Blocks, options: ReadOptions) -> Variable:
    """From the options, else from the titles, else from the numbers."""
    first = table.values[0]
    stated = [name.strip().lower() for name in (options.columns or "").split(",")]
    column, domain = _position(table), options.domain
    titled = [titles.domain(title) for title in table.header[:3]]
    if named := [(i, d) for d, name in NAMES.items() for i, n in enumerate(stated) if n == name]:
        column = min(named[0][0], table.width - 1)
        if domain is None and named[0][1] != "matsubara":
            domain = named[0][1]
    elif "tau" in titled or titled[column : column + 1] in (["legendre"], ["matsubara"]):
        column = titled.index("tau") if "tau" in titled else column
        domain = domain or titled[column]
    points, values = first[:, column], first[:, column + 1 :].T
    says_boson = bool(_BOSONIC.search(table.preamble)) or titles.name_bosons(
        table.header[column + 1 :]
    )
    if domain is None and values.size and np.isfinite(points).all():
        order, bosonic = np.argsort(points), says_boson or options.statistics == "boson"
        domain = domain_of(points[order], values[:, order], bosonic)
    undecided, domain = domain == UNDECIDED, None if domain == UNDECIDED else domain
    has_zero = bool(np.any(points == 0))
    statistics = options.statistics
    if statistics is None and (domain in ("tau", "legendre") or has_zero):
        statistics = "boson" if says_boson else None
    is_open = not (domain or statistics or options.columns or options.negate)
    if is_open and (undecided or _falls_from_zero(points, values)):
        raise OptionsNeeded(
            f"{path} has values that only fall, like a function of bosonic frequencies or of "
            "imaginary time. Add --statistics boson for the first, or --domain tau for the second.",
            [{"statistics": "boson"}, {"domain": "tau"}],
        )
    return Variable(domain or "matsubara", column, statistics)


def _position(table: Blocks) -> int:
    """The points come after the index of the block, and after a count of the rows."""
    column = int(table.has_index)
    if table.width < column + 3 or table.values.shape[1] < 3:
        return column
    count, points = table.values[0, :, column : column + 2].T
    counted = np.all(np.diff(count) == 1) and points[0] == 0 and np.all(np.diff(points) > 0)
    return column + int(counted)


def _falls_from_zero(points: Array, values: Array) -> bool:
    """As a susceptibility does, or in time an empty orbital."""
    if points.size < 3 or not values.size or np.abs(points).min() != 0:
        return False
    first = values[0][np.argsort(np.abs(points))]
    falls = abs(first[0]) >= np.abs(first).max() > 0
    if np.all(points == np.rint(points)):  # as the indices of fermionic frequencies are
        small = np.abs(values[1:]).max(initial=0) < SMALL * first[0]
        falls &= small and first[-1] < SMALL * first[0] and not np.all(values < 0, axis=1).any()
    return bool(falls and (points.min() == 0 or (len(values) > 1 and _is_even(values[0]))))


def _is_even(values: Array) -> bool:
    return bool(np.abs(values - values[::-1]).max() < 0.05 * np.abs(values).max())


def stated_beta(path: Path, preamble: str) -> float | None:
    """From a comment such as `# beta = 40`."""
    found = _BETA.search(preamble)
    beta = next((float(number) for number in numbers_in(found[1])), None) if found else None
    if beta is not None and not 0 < beta < np.inf:
        raise InputError(f"{path} has beta = {beta:g} in its header. Correct that line.")
    return beta
