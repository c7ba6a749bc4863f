"""One chunk from data to result: survey, interpolate, fit, evaluate, assess.

The first three need only the CPU and know no grid. The evaluation runs on the chosen device.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from .._records.arrays import Array, take
from .._records.errors import InputError
from .._records.limits import MAX_NODES
from .._records.matsubara import Matsubara
from .._records.result import Result
from .._records.settings import Settings
from .._records.status import Status
from .assessment import assess, with_failures
from .evaluation.grid import evaluate, with_hardy
from .evidence import Evidence
from .interpolation.interpolate import Interpolation, interpolate
from .maps import Maps, check_maps, map_in, map_out
from .screening import screen
from .smoothing.blend import Blend, fit_blend
from .survey import survey
from .weights import weight_between


@dataclass(frozen=True, eq=False)
class Interpolated:
    """A chunk half-way. Besides `status`, the fields cover only the spectra at `rows`."""

    status: Array
    rows: Array
    maps: Maps
    evidence: Evidence | None = None
    interpolation: Interpolation | None = None
    blend: Blend | None = None  # once it is fitted


def check(data: Matsubara, settings: Settings) -> None:
    """Refuse data and settings that do not go together."""
    if settings.selection == "all" and len(data.wn) > MAX_NODES:
        raise InputError(
            f"selection 'all' would interpolate {len(data.wn):,} frequencies and the limit is "
            f"{MAX_NODES}. Use selection 'auto', which copes with dense meshes."
        )
    if data.static is not None and settings.kind != "self-energy":
        raise InputError("A static part was given for a Green's function; use kind 'self-energy'.")
    check_maps(data, settings)


def interpolate_chunk(data: Matsubara, settings: Settings) -> Interpolated:
    check(data, settings)
    data, kind, maps = map_in(data, settings)
    status = screen(data)
    rows = np.flatnonzero(status == Status.OK)
    if not len(rows):
        return Interpolated(status, rows, maps)
    data = take(data, rows)
    with np.errstate(all="ignore"):
        evidence = survey(data, kind, may_cut=settings.max_frequency is None)
        interpolation = interpolate(data, evidence, settings)
    status[rows] = interpolation.status
    alive = np.flatnonzero([Status(code).has_result for code in interpolation.status.tolist()])
    evidence = replace(
        evidence, inflation=evidence.inflation * interpolation.raised, input_error=None
    )
    return Interpolated(
        status, rows[alive], maps, take(evidence, alive), take(interpolation, alive)
    )


def fit_chunk(data: Matsubara, settings: Settings) -> Interpolated:
    """All that needs no grid: a few kB for each spectrum."""
    half = interpolate_chunk(data, settings)
    if not len(half.rows) or half.evidence is None or half.interpolation is None:
        return half
    with np.errstate(all="ignore"):
        return replace(half, blend=fit_blend(half.evidence, half.interpolation, settings))


def finish_chunk(
    half: Interpolated, settings: Settings, out: Mapping[str, Array] | None = None
) -> Result:
    """The result on the grid of `settings`, from what `fit_chunk` gave.

    It may share memory with the arrays of `out`, where the caller is going to put it.
    """
    if half.maps.bosons or half.maps.matrices:  # what is evaluated is not yet the result
        out = None
    return map_out(partial(_on_grid, half, out=out), half.maps, settings)


def _on_grid(half: Interpolated, settings: Settings, out: Mapping[str, Array] | None) -> Result:
    evidence, found, blend, solved = half.evidence, half.interpolation, half.blend, None
    if evidence is not None and found is not None and blend is not None:
        ends = settings.omega[[0, -1]] + 1j * settings.eta
        with np.errstate(all="ignore"):
            if settings.smoothing == "hardy":
                blend = with_hardy(evidence, found.interpolant, blend, settings)
            curves = evaluate(evidence, found.interpolant, blend, settings, out)
            inside = weight_between(blend.functions, found.interpolant, *ends)
            solved = assess(evidence, found, blend, curves, inside, settings)
    return with_failures(settings.omega, half.status, half.rows, solved)


def continue_chunk(
    data: Matsubara, settings: Settings, out: Mapping[str, Array] | None = None
) -> Result:
    return finish_chunk(fit_chunk(data, settings), settings, out)
