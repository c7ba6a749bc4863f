"""What the rational fits are made to, and one quick fit for those who need a rough answer."""

import numpy as np

from ..._records.arrays import Array
from ..fitting.least_squares import Samples, climb, samples
from .problem import Problem
from .remainder import peel, restore


def samples_of(problem: Problem, mirrored: Array | None = None) -> Samples:
    """The data, or what the moments leave of them.

    Faults that only causality reveals must not be fitted, so a fit stops at the error. Where that
    error is mere rounding it is a poor bound, and the fit goes on until it gains nothing.
    """
    evidence, trusted = problem.evidence, ~problem.evidence.exact
    error = np.where(trusted[:, None], evidence.error, evidence.sigma)
    f, sigma = peel(problem.fraction, evidence.wn, evidence.f, error)
    return samples(evidence.wn, f, sigma, not problem.fraction.size, trusted, mirrored)


def guide(problem: Problem) -> Array:
    """(B, Z) f at the problem's points."""
    data, z = samples_of(problem), problem.points.off_nodes()
    ladder = climb(data, sweeps=1)
    values = restore(problem.fraction, z, ladder.at(ladder.best).values(data.w, z))
    return problem.or_unsmoothed(values, "rational").f
