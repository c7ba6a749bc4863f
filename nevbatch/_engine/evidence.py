"""What the survey found out about the data, for the later stages."""

from dataclasses import dataclass, field

import numpy as np

from .._records.arrays import SHARED, Array


@dataclass(frozen=True, eq=False)
class Evidence:
    """The data on K nodes: all input frequencies, or a sparse choice from a dense mesh."""

    columns: Array = field(metadata=SHARED)  # (K,) the nodes' places among the input frequencies
    wn: Array = field(metadata=SHARED)  # (K,)
    f: Array  # (B, K) static - G, a Nevanlinna function that vanishes at infinity
    sigma: Array  # (B, K) standard error of f, given or estimated
    averaged: Array  # (B,) whether f is in part an average over neighbouring frequencies
    doubt: Array  # (B,) 1, or the factor by which the data contradict sigma
    noise: Array  # (B,) rms standard error of the input itself
    votes: Array  # (B, K) the input's mean chi-squared is |misfit of f|^2 @ votes + scatter
    scatter: Array  # (B,)
    given: bool = field(metadata=SHARED)  # whether the error came with the data
    static: Array  # (B,)
    weight: Array  # (B,) total spectral weight
    scale: Array  # (B,) about the rms distance of that weight from zero

    @property
    def error(self) -> Array:
        """(B, K) the standard error to work with."""
        return self.sigma * self.doubt[:, None]

    @property
    def largest(self) -> Array:
        """(B,) the largest |f|, against which errors are measured."""
        return np.abs(self.f).max(axis=1)

    @property
    def exact(self) -> Array:
        """(B,) whether that error may be no more than rounding, of which it is a poor measure."""
        return self.error.max(axis=1) < 1e-11 * self.largest
