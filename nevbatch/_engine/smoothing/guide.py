"""One quick rational fit, which Hardy smoothing measures its results against."""

import numpy as np

from ..._records.arrays import Array
from .problem import Problem


def guide(problem: Problem) -> Array:
    """(B, Z) f at the problem's points: the fit, or t = 0 where there is none."""
    f = problem.fitted.blended(problem.points.z)
    if (failed := ~np.isfinite(f).all(axis=1) | ~f.any(axis=1)).any():
        f[failed] = np.asarray(problem.disks.f0)[failed]
    return f
