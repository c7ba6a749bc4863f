"""Evaluates what was fitted on the user's grid."""

from dataclasses import replace

import numpy as np

from ..._records.mesh import trapezoid_weights
from ..._records.settings import Settings
from ..disks import devices
from ..evidence import Evidence
from ..interpolant import Interpolant
from ..points import lay_out
from ..smoothing.blend import Blend
from ..smoothing.functions import no_functions
from ..smoothing.problem import Problem
from . import cpu, cuda
from .arguments import Continuation, Curves

_NOISE = 4.0  # standard errors added to a radius: close to a node, a disk shrinks to its datum


def evaluate(
    evidence: Evidence, interpolant: Interpolant, blend: Blend, settings: Settings
) -> Curves:
    kernels = cuda.evaluate if settings.device == "cuda" else cpu.evaluate
    z, quadrature = settings.omega + 1j * settings.eta, trapezoid_weights(settings.omega)
    return kernels(_continuation(evidence, interpolant, blend, settings.eta), z, quadrature)


def pose(evidence: Evidence, interpolant: Interpolant, blend: Blend, settings: Settings) -> Problem:
    """The disks, with all else that Hardy smoothing needs."""
    points = lay_out(settings.omega, settings.eta, evidence.wn)
    disks = devices.evaluate(interpolant, points.z, settings.device)
    return Problem(disks, evidence, blend.functions, points, settings)


def evaluate_hardy(
    evidence: Evidence, interpolant: Interpolant, blend: Blend, settings: Settings
) -> tuple[Blend, Curves]:
    """Hardy smoothing is defined on the grid, so what it implies on the nodes is known only now."""
    from ..smoothing.hardy import smooth

    problem = pose(evidence, interpolant, blend, settings)
    f, points = smooth(problem).f, problem.points
    blend = replace(blend, functions=no_functions(len(f)), at_nodes=f[:, points.nodes])
    centre, radius = (
        np.asarray(x)[:, points.grid] for x in (problem.disks.centre, problem.disks.radius)
    )
    disks = replace(problem.disks, f0=f[:, points.grid], centre=centre, radius=radius)
    continuation = _continuation(evidence, interpolant, blend, settings.eta)
    quadrature = trapezoid_weights(settings.omega)
    return blend, cpu.confine(continuation, disks, points.z[points.grid], quadrature)


def _continuation(
    evidence: Evidence, interpolant: Interpolant, blend: Blend, eta: float
) -> Continuation:
    margin = _NOISE * evidence.error[:, np.abs(evidence.wn - eta).argmin()]
    frames = np.column_stack([evidence.static, margin, blend.floor])
    fitted = blend.functions.present  # these have no use for f0
    return Continuation(interpolant.bounds_only(fitted), blend.functions, frames)
