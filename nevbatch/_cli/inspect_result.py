"""What `nevbatch inspect` says about a result."""

from pathlib import Path

import numpy as np

from .._batch.tally import tally_of
from .._records.arrays import Array
from .._records.axis import place
from .._records.notes import counted
from .._records.result import status_name
from .._records.status import Status
from .._views.spectra import Spectra, open_spectra
from .summary import advice, findings

_WORST = 10
_EXAMPLES = 3
_FIGURES = ("expected_error", "residual", "chi2", "weight", "missing_weight")
_SETTINGS = ("kind", "statistics", "eta", "smoothing", "selection", "unit")
_NEGLIGIBLE = {"expected_error": 0.01, "residual": 1e-4}


def describe_result(path: Path) -> None:
    with open_spectra(path, {}, None, hartree_to_ev=False) as result:
        omega, settings, status = result.omega, result.settings, result.read("status").ravel()
        lengths = ", ".join(f"{axis.name} {len(axis.labels):,}" for axis in result.axes)
        print(f"{path} is a result of {counted(status.size)}" + (lengths and f" ({lengths})"))
        if result.has("matrix"):
            print(f"  They are the diagonal of whole matrices of size {result.shape[-1]}")
        print(f"  {omega.size:,} points from {omega[0]:g} to {omega[-1]:g}")
        print("  " + ", ".join(f"{n} {settings[n]}" for n in _SETTINGS if n in settings))
        print("\nStatuses")
        for code in np.unique(status).tolist():
            _print_status(code, np.flatnonzero(status == code), result)
        if lines := findings(tally_of(path), result.axes):
            print("", *lines, sep="\n")
        _print_ranking(result, status)


def _print_status(code: int, rows: Array, result: Spectra) -> None:
    line = f"  {status_name(code)}: {counted(rows.size)}"
    if code == Status.OK or code not in set(Status):
        print(line)
        return
    status = Status(code)
    print(line + ("" if status.has_result else ", with no result"))
    if result.shape:
        labels = "; ".join(place(flat, result.axes) for flat in rows[:_EXAMPLES].tolist())
        print(f"    at {labels}" + "; ..." * (rows.size > _EXAMPLES))
    print(advice(status))


def _print_ranking(result: Spectra, status: Array) -> None:
    figures = {name: result.read(name).ravel() for name in _FIGURES if result.has(name)}
    figures["chi2"] = result.telling_chi2().ravel()
    by = "expected_error" if "expected_error" in figures else "residual"
    rows = np.flatnonzero(~np.isin(status, [code for code in Status if not code.has_result]))
    if not rows.size:
        return
    flagged = ~np.isin(status[rows], (Status.OK, Status.WEIGHT_MISSED))  # a zoom is no fault
    size = np.nan_to_num(figures[by][rows], nan=np.inf)
    worst = rows[np.lexsort((-size, ~flagged))[:_WORST]]
    measure = by.replace("_", " ")
    if rows.size > 1 and (flagged.any() or size.max() > _NEGLIGIBLE[by]):
        print(f"\nLeast trustworthy of those with a result, by status and then by {measure}")
    else:
        print("\nFigures" + f", the largest {measure} first" * (rows.size > 1))
    shown = {name: v[worst] for name, v in figures.items() if not np.isnan(v[worst]).all()}
    columns = [
        ["spectrum", *(place(flat, result.axes) or "the only one" for flat in worst.tolist())],
        ["status", *map(status_name, status[worst].tolist())],
        ["smoothing", *result.read("smoothing").ravel()[worst].astype(str)],
        *([name, *("-" if np.isnan(x) else f"{x:.3g}" for x in v)] for name, v in shown.items()),
    ]
    widths = [max(map(len, column)) for column in columns]
    for row in zip(*columns, strict=True):
        print("  " + "  ".join(map(str.ljust, row, widths)).rstrip())
