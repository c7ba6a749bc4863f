"""Spectra as text that gnuplot and numpy.loadtxt read. What has no result is NaN."""

from collections.abc import Iterable, Iterator

import numpy as np

from .._records.arrays import Array
from .._records.errors import InputError
from .._records.layout import FIELDS
from .._records.status import Status
from . import sums
from .spectra import Box, Spectra
from .wording import broadening, caveats, with_unit

_OPTIONAL = ("uncertainty", *(name for name in FIELDS if name.startswith("rho_over_omega")))


def tabulate(spectra: Spectra, view: str, along: str | None, uncertainty: bool) -> Iterator[str]:
    """The text of a view, a piece at a time."""
    sums.check_along(view, along)
    if uncertainty and view != "spectrum":
        raise InputError("Only the view spectrum has an uncertainty; leave out --uncertainty.")
    if uncertainty and not spectra.has("uncertainty"):
        raise InputError(
            "The result holds no uncertainty. Run it again with --smoothing auto, or leave out "
            "--uncertainty."
        )
    if view == "spectrum":
        return _each_spectrum(spectra, uncertainty)
    if view == "map":
        return _map(spectra, sums.require_map_axis(spectra, along))
    if view == "dos":
        return _density(spectra, sums.k_axis(spectra, along))
    raise InputError(f"view is {view!r}; choose one of spectrum, map, dos.")


def rows(*columns: Array) -> str:
    """Tab-separated columns, each number with the digits that give it back exactly."""
    lines = ("\t".join(map(repr, row)) + "\n" for row in np.column_stack(columns).tolist())
    return "".join(lines).replace("nan", "NaN")


def _each_spectrum(spectra: Spectra, uncertainty: bool) -> Iterator[str]:
    """Blocks two blank lines apart, which gnuplot's `index` counts.

    Scripts unpack the six columns of a scalar fermion, so these get a seventh only on request.
    """
    symbol = "Sigma" if spectra.is_self_energy else "chi" if spectra.is_bosonic else "G"
    titles = {"rho": ["rho"], "lower": ["lower"], "upper": ["upper"]}
    titles["green"] = [f"Re {symbol}", f"Im {symbol}"]
    if uncertainty or spectra.is_bosonic or spectra.has("matrix"):
        titles |= {field: [field] for field in _OPTIONAL if spectra.has(field)}
    if spectra.has("matrix"):
        columns = spectra.axes[-1].labels
        titles["matrix"] = [f"{p} {symbol}[., {j}]" for j in columns for p in ("Re", "Im")]
    powers = {title: spectra.power(field) for field in titles for title in titles[field]}
    yield _header(spectra, "", powers)
    number = 0
    for part in map(spectra.part, _whole_rows(spectra, len(powers))):
        arrays = [part.read(field) for field in titles]
        for i in np.ndindex(part.shape):
            facts = filter(None, (part.place(i), f"status {Status(int(part.status[i])).name}"))
            yield "\n\n" * (number > 0) + _comments([f"index {number}: {', '.join(facts)}"])
            yield rows(spectra.omega, *(_real_columns(array[i]) for array in arrays))
            number += 1


def _whole_rows(spectra: Spectra, columns: int) -> Iterator[Box]:
    """Parts to read at once. None cuts through a matrix, whose columns follow the last axis."""
    if not spectra.has("matrix"):
        return spectra.boxes(columns * spectra.omega.size)
    return ((*(slice(i, i + 1) for i in at), slice(None)) for at in np.ndindex(spectra.shape[:-1]))


def _real_columns(values: Array) -> Array:
    """(N, columns) from (N,) or (n, N). A complex column is followed by its imaginary part."""
    return np.ascontiguousarray(np.atleast_2d(values).T).view(float)


def _map(spectra: Spectra, axis: int) -> Iterator[str]:
    """Scans one blank line apart, as gnuplot's `pm3d` wants them."""
    along = spectra.axes[axis]
    x = sums.coordinates(along)
    name = f"{along.name} (position)" if x is None else along.name
    x = np.arange(len(along.labels)) if x is None else x
    yield _header(spectra, sums.describe_sum(spectra, axis), {"rho": spectra.power("rho")}, [name])
    for start, block in sums.traces(spectra, axis):
        for i, rho in enumerate(block, start):
            yield "\n" * (i > 0) + _comments([f"{along.name}={along.labels[i]}"])
            yield rows(np.full(rho.size, x[i]), spectra.omega, rho)


def _density(spectra: Spectra, axis: int | None) -> Iterator[str]:
    density = sums.density_of_states(spectra, axis)
    powers = dict.fromkeys(["total", *density.channels], spectra.power("rho"))
    yield _header(spectra, density.description, powers)
    yield rows(spectra.omega, density.total, *density.channels.values())


def _header(
    spectra: Spectra, title: str, powers: dict[str, int], leading: Iterable[str] = ()
) -> str:
    names = [*leading, with_unit(spectra, "omega", 1)]
    names += [with_unit(spectra, name, power) for name, power in powers.items()]
    eta = broadening(spectra)
    columns = "; ".join(f"{i}: {name}" for i, name in enumerate(names, 1))
    return _comments([title, eta and f"eta = {eta}", *caveats(spectra), f"columns {columns}"])


def _comments(lines: Iterable[str]) -> str:
    return "".join(f"# {' '.join(line.split())}\n" for line in lines if line)
