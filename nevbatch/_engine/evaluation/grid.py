"""Evaluates what was fitted on the user's grid."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from ..._records.arrays import Array
from ..._records.mesh import trapezoid_weights
from ..._records.settings import Settings
from ..evidence import Evidence
from ..interpolant import Interpolant
from ..smoothing.blend import Blend
from ..smoothing.functions import no_functions
from . import cpu, cuda
from .arguments import Continuation, Curves

_NOISE = 4.0  # standard errors added to a radius: close to a node, a disk shrinks to its datum


def with_hardy(
    evidence: Evidence, interpolant: Interpolant, blend: Blend, settings: Settings
) -> Blend:
    """Hardy smoothing in place of the fit that guides it. It depends on the grid, so it is late."""
    from ..smoothing.hardy import optimise

    best = optimise(evidence, interpolant, blend.functions, settings)
    series = best.coefficients[:, : 2 * best.order.max()]
    return replace(blend, functions=no_functions(len(series)), at_nodes=best.at_nodes, hardy=series)


def evaluate(
    evidence: Evidence,
    interpolant: Interpolant,
    blend: Blend,
    settings: Settings,
    out: Mapping[str, Array] | None = None,
) -> Curves:
    """The results, in those arrays of `out` that have their names and shapes."""
    margin = _NOISE * evidence.error[:, np.abs(evidence.wn - settings.eta).argmin()]
    frames = np.column_stack([evidence.static, margin, blend.floor, blend.ceiling])
    interpolant = interpolant.chosen(blend.functions.present, blend.hardy)
    continuation = Continuation(interpolant, blend.functions, frames)
    kernels = cuda.evaluate if settings.device == "cuda" else cpu.evaluate
    z, quadrature = settings.omega + 1j * settings.eta, trapezoid_weights(settings.omega)
    return kernels(continuation, z, quadrature, out=out)
