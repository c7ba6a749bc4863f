"""One chunk from data to result: survey, interpolate, disks, smooth, assess.

The first half needs only the CPU; the second runs on the chosen device.
"""

from dataclasses import dataclass, replace

import numpy as np

from .._records.arrays import Array, take
from .._records.errors import InputError
from .._records.limits import MAX_NODES
from .._records.matsubara import Matsubara
from .._records.result import Result
from .._records.settings import Settings
from .._records.status import Status
from .assessment import assess, with_failures
from .disks import devices
from .evidence import Evidence
from .interpolation.interpolate import Interpolation, interpolate
from .maps import Maps, check_maps, map_in, map_out
from .points import lay_out
from .screening import screen
from .smoothing.problem import Problem
from .smoothing.registry import smoother
from .survey import survey


@dataclass(frozen=True, eq=False)
class Interpolated:
    """A chunk half-way. Besides `status`, the fields cover only the spectra at `rows`."""

    status: Array
    rows: Array
    maps: Maps
    evidence: Evidence | None = None
    interpolation: Interpolation | None = None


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
        evidence = survey(data, kind)
        interpolation = interpolate(data, evidence, settings)
    status[rows] = interpolation.status
    alive = np.flatnonzero([Status(code).has_result for code in interpolation.status.tolist()])
    evidence = replace(evidence, doubt=evidence.doubt * interpolation.raised)
    return Interpolated(
        status, rows[alive], maps, take(evidence, alive), take(interpolation, alive)
    )


def pose(evidence: Evidence, found: Interpolation, settings: Settings) -> Problem:
    """The disks, with all else that a smoother needs."""
    points, fraction = (
        lay_out(settings.omega, settings.eta, evidence.wn),
        found.interpolant.fraction(),
    )
    disks = devices.evaluate(found.interpolant, points.z, settings.device)
    return Problem(
        disks, evidence, fraction, found.rank, found.phi_error, found.rim_digits, points, settings
    )


def finish_chunk(half: Interpolated, settings: Settings) -> Result:
    solved = None
    if len(half.rows) and half.evidence is not None and half.interpolation is not None:
        problem = pose(half.evidence, half.interpolation, settings)
        with np.errstate(all="ignore"):
            smoothed = smoother(settings.smoothing)(problem)
            solved = assess(
                problem, smoothed, half.interpolation.status, half.interpolation.n_nodes
            )
    result = with_failures(settings.omega, half.status, half.rows, solved)
    return map_out(result, half.maps, settings)


def continue_chunk(data: Matsubara, settings: Settings) -> Result:
    return finish_chunk(interpolate_chunk(data, settings), settings)
