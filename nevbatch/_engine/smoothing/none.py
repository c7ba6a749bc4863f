"""No smoothing: the interpolant whose free function is zero."""

import numpy as np

from .problem import Problem, Smoothed


def smooth(problem: Problem) -> Smoothed:
    return Smoothed(np.array(problem.disks.f0), np.full(len(problem), "none"))
