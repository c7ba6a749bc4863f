"""Spectra as text that gnuplot and numpy.loadtxt read. What has no result is NaN."""

from collections.abc import Iterable, Iterator

import numpy as np

from .._records.arrays import Array
from .._records.errors import InputError
from .._records.status import Status
from . import sums
from .spectra import Spectra
from .wording import broadening, caveats, with_unit


def tabulate(spectra: Spectra, view: str, along: str | None) -> Iterator[str]:
    """The text of a view, a piece at a time."""
    sums.check_along(view, along)
    if view == "spectrum":
        return _each_spectrum(spectra)
    if view == "map":
        return _map(spectra, sums.require_map_axis(spectra, along))
    if view == "dos":
        return _density(spectra, sums.k_axis(spectra, along))
    raise InputError(f"view is {view!r}; choose one of spectrum, map, dos.")


def rows(*columns: Array) -> str:
    """Tab-separated columns, each number with the digits that give it back exactly."""
    lines = ("\t".join(map(repr, row)) + "\n" for row in np.column_stack(columns).tolist())
    return "".join(lines).replace("nan", "NaN")


def _each_spectrum(spectra: Spectra) -> Iterator[str]:
    """Blocks two blank lines apart, which gnuplot's `index` counts."""
    symbol = "Sigma" if spectra.is_self_energy else "G"
    yield _header(spectra, "", ["rho", "lower", "upper", f"Re {symbol}", f"Im {symbol}"])
    number = 0
    for part in map(spectra.part, spectra.boxes(spectra.omega.size)):
        rho, lower, upper, green = map(part.read, ("rho", "lower", "upper", "green"))
        for i in np.ndindex(part.shape):
            facts = filter(None, (part.place(i), f"status {Status(int(part.status[i])).name}"))
            yield "\n\n" * (number > 0) + _comments([f"index {number}: {', '.join(facts)}"])
            yield rows(spectra.omega, rho[i], lower[i], upper[i], green[i].real, green[i].imag)
            number += 1


def _map(spectra: Spectra, axis: int) -> Iterator[str]:
    """Scans one blank line apart, as gnuplot's `pm3d` wants them."""
    along = spectra.axes[axis]
    x = sums.coordinates(along)
    name = f"{along.name} (position)" if x is None else along.name
    x = np.arange(len(along.labels)) if x is None else x
    yield _header(spectra, sums.describe_sum(spectra, axis), ["rho"], [name])
    for start, block in sums.traces(spectra, axis):
        for i, rho in enumerate(block, start):
            yield "\n" * (i > 0) + _comments([f"{along.name}={along.labels[i]}"])
            yield rows(np.full(rho.size, x[i]), spectra.omega, rho)


def _density(spectra: Spectra, axis: int | None) -> Iterator[str]:
    density = sums.density_of_states(spectra, axis)
    yield _header(spectra, density.description, ["total", *density.channels])
    yield rows(spectra.omega, density.total, *density.channels.values())


def _header(spectra: Spectra, title: str, values: list[str], leading: Iterable[str] = ()) -> str:
    names = [*leading, with_unit(spectra, "omega", 1)]
    names += [with_unit(spectra, name, spectra.power("rho")) for name in values]
    eta = broadening(spectra)
    columns = "; ".join(f"{i}: {name}" for i, name in enumerate(names, 1))
    return _comments([title, eta and f"eta = {eta}", *caveats(spectra), f"columns {columns}"])


def _comments(lines: Iterable[str]) -> str:
    return "".join(f"# {' '.join(line.split())}\n" for line in lines if line)
