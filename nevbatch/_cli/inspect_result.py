"""What `nevbatch inspect` says about a result. Only the figures for each spectrum are read."""

from pathlib import Path

import numpy as np

from .._io.result_file import open_result, read_header
from .._records.arrays import Array
from .._records.axis import Axis, place
from .._records.status import Status
from .summary import spectra

_WORST = 10
_EXAMPLES = 3
_FIGURES = ("residual", "chi2", "weight", "missing_weight")
_SETTINGS = ("kind", "eta", "smoothing", "selection", "unit")


def describe_result(path: Path) -> None:
    with open_result(path) as file:
        header, shape = read_header(file), file["status"].shape
        status = file["status"][...].ravel()
        figures = {name: file[name][...].ravel() for name in _FIGURES}
        worst = _least_trustworthy(status, figures["residual"])
        places = [np.unravel_index(flat, shape) for flat in worst]
        smoothers = [str(np.asarray(file["smoothing"][at]).astype(str)) for at in places]
    omega, axes = header.omega, header.axes
    lengths = ", ".join(f"{axis.name} {len(axis.labels):,}" for axis in axes)
    print(f"{path} is a result of {spectra(status.size)}" + (f" ({lengths})" if axes else ""))
    print(f"  {omega.size:,} points from {omega[0]:g} to {omega[-1]:g}")
    print("  " + ", ".join(f"{n} {header.settings[n]}" for n in _SETTINGS if n in header.settings))
    print("\nStatuses")
    for code in np.unique(status).tolist():
        _print_status(code, np.flatnonzero(status == code), axes, shape)
    if not worst.size:
        return
    print("\nLeast trustworthy of those with a result, by status and then by residual")
    rows = [["spectrum", "status", "smoothing", *_FIGURES]]
    for flat, smoother in zip(worst.tolist(), smoothers, strict=True):
        numbers = [f"{figures[name][flat]:.3g}" for name in _FIGURES]
        rows.append([_label(flat, axes, shape), _name(status[flat]), smoother, *numbers])
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        print("  " + "  ".join(map(str.ljust, row, widths)).rstrip())


def _least_trustworthy(status: Array, residual: Array) -> Array:
    """Flat indices. A narrow window is the user's choice, and so the mildest warning."""
    rows = np.flatnonzero(~np.isin(status, [code for code in Status if not code.has_result]))
    gravity = (status[rows] != Status.OK) * np.where(status[rows] == Status.WEIGHT_MISSED, 1, 2)
    misfit = np.nan_to_num(residual[rows], nan=np.inf)
    return rows[np.lexsort((-misfit, -gravity))[:_WORST]]


def _print_status(code: int, rows: Array, axes: tuple[Axis, ...], shape: tuple[int, ...]) -> None:
    line = f"  {_name(code)}: {spectra(rows.size)}"
    if code == Status.OK or code not in set(Status):
        print(line)
        return
    status = Status(code)
    print(line + ("" if status.has_result else ", with no result"))
    if shape:
        labels = "; ".join(_label(flat, axes, shape) for flat in rows[:_EXAMPLES].tolist())
        print(f"    at {labels}" + "; ..." * (rows.size > _EXAMPLES))
    print(f"    {status.message}\n    {status.remedy}")


def _name(code: int) -> str:
    """A later version may have written a status that this one does not know."""
    return Status(code).name if code in set(Status) else f"status {code}"


def _label(flat: int, axes: tuple[Axis, ...], shape: tuple[int, ...]) -> str:
    if axes:
        return place(flat, axes)
    return ", ".join(map(str, np.unravel_index(flat, shape))) or "the only one"
