"""What `nevbatch bare` and `nevbatch hamburger` do: Nevanlinna.jl's keys as options of `solve`."""

from pathlib import Path
from typing import Any

import numpy as np
import typer

from .._api.explain import Explanation, explain
from .._api.solve import solve
from .._io.formats.nevanlinna_jl import Parameters, read_moments, read_parameters
from .._io.options import ReadOptions
from .._io.plausibility import check_plausible
from .._io.tables.table import open_table
from .._records.arrays import Array
from .._records.errors import InputError
from .._records.limits import MAX_GRID_POINTS, MAX_HARDY_ORDER
from .._records.mesh import log_mesh
from .._records.status import Status
from .._views.tables import rows
from .output import claim

_ONLY_IN_RUN = "`nevbatch run` reads the same input file and has the options named here."
_REMEDIES = {
    Status.WEIGHT_MISSED: "Raise w_max, unless you meant to zoom in.",
    Status.PICK_FAILED: "Set pick_check = true.",
    Status.POOR_FIT: "`nevbatch run` reads the same file, and has methods that fit more closely.",
}


def carry_out(data: Path, moments: Path | None, param: Path, output: Path, overwrite: bool) -> None:
    opened = claim(output, overwrite, *filter(None, (data, moments, param)))
    keys = read_parameters(param)
    omega, options = _grid(param, keys), _options(param, keys)
    wn, g, error = _read_spectrum(data)
    options |= {"error": error, "moments": None if moments is None else read_moments(moments)}
    result = solve(wn, g, omega, **options)
    status = Status(int(result.status))
    if keys.verbose and status.has_result:
        _describe(explain(wn, g, omega, **options), np.unique(np.abs(wn)).size, keys.optimization)
    with opened() as stream:
        stream.write(rows(result.omega, result.rho).encode())

    print(f"Wrote {output}: {'rho' if status.has_result else 'NaN'} on {omega.size:,} points.")
    if status != Status.OK:
        print(f"  {status.name}: {status.message}\n  {_REMEDIES.get(status, status.remedy)}")
    raise typer.Exit(0 if status.has_result else 3)


def _grid(param: Path, keys: Parameters) -> Array:
    _require(param, "N_real", keys.n_real, 2, MAX_GRID_POINTS)
    if keys.mesh == "log":
        return log_mesh(keys.n_real, keys.w_max)
    return np.linspace(-keys.w_max, keys.w_max, keys.n_real)


def _options(param: Path, keys: Parameters) -> dict[str, Any]:
    _require(param, "H_max", keys.h_max, 1, MAX_HARDY_ORDER)
    return {
        "eta": keys.eta,
        "selection": "prefix" if keys.pick_check else "all",
        "smoothing": "hardy" if keys.optimization else "none",
        "sum_rule": keys.sum_rule,
        "lam": keys.lam,
        "h_max": keys.h_max,
        "iterations": keys.iter_tol,
        "initial_iterations": keys.ini_iter_tol,
    }


def _require(param: Path, key: str, value: int, low: int, high: int) -> None:
    if not low <= value <= high:
        raise InputError(f"{param}: {key} is {value:g}; it must be from {low} to {high:,}.")


def _read_spectrum(path: Path) -> tuple[Array, Array, Array | None]:
    """wn and G with every digit of the file, and the error if it has a column for that."""
    try:
        raw = open_table(path, ReadOptions())
        check_plausible(path, raw, negated=False)
    except InputError as error:
        raise InputError(f"{error} {_ONLY_IN_RUN}" if " --" in str(error) else str(error)) from None
    if raw.shape:
        raise InputError(
            f"{path} holds {raw.shape[0]} spectra, and this command takes one: w_n, Re G, Im G. "
            "`nevbatch run` continues them all."
        )
    for note in raw.notes:
        print(note)
    values = raw.fetch(())
    return raw.wn, values["g"][0], values["error"][0] if "error" in values else None


def _describe(explained: Explanation, n_frequencies: int, smoothed: bool) -> None:
    result = explained.result
    print(f"Nodes kept: {result.n_nodes} of {n_frequencies}")
    if explained.nodes.size:
        print(f"Highest node: {explained.nodes.max():.6g}")
    if smoothed:
        order = explained.hardy_a.size
        print(f"H: {order}" + ("" if order else " (no order improved on theta = 0)"))
    print(f"Residual on the Matsubara axis: {result.residual:.2e}")
    print(f"Weight in the window: {result.weight:.6f}, outside: {result.missing_weight:.2%}")
