"""What the survey found out about the data, for the later stages."""

from dataclasses import dataclass, field

import numpy as np

from .._records.arrays import SHARED, Array


@dataclass(frozen=True, eq=False)
class LeftOut:
    """What was no part of each spectrum, each (B,). These are fields of the `Result`."""

    max_frequency: Array  # the highest frequency in use
    n_ignored: Array  # input frequencies above it
    n_outliers: Array  # input frequencies below it that were left out
    slope: Array  # of a term slope * z that was taken from the input; zero if none


@dataclass(frozen=True, eq=False)
class Evidence:
    """The data on K nodes: all input frequencies, or a sparse choice from a dense mesh.

    A node that is not `used` holds the closest causal function's value, with a large error.
    """

    columns: Array = field(metadata=SHARED)  # (K,) the nodes' places among the input frequencies
    wn: Array = field(metadata=SHARED)  # (K,)
    f: Array  # (B, K) static - G, a Nevanlinna function that vanishes at infinity
    sigma: Array  # (B, K) standard error of f, given or estimated
    used: Array  # (B, K) bool
    altered: Array  # (B,) whether f differs from the input: averaged, mended or less a drift
    inflation: Array  # (B,) 1, or the factor on sigma that the Pick criterion demands
    noise: Array  # (B,) rms standard error of the input itself
    # The input's mean chi-squared is |misfit of f|^2 @ chi2_weights + chi2_rest.
    chi2_weights: Array  # (B, K)
    chi2_rest: Array  # (B,)
    given: bool = field(metadata=SHARED)  # whether the error came with the data
    static: Array  # (B,)
    weight: Array  # (B,) total spectral weight
    scale: Array  # (B,) about the rms distance of that weight from zero
    reach: Array  # (B,) a frequency beyond which the data show no weight
    distance: Array  # (B,) the noise, or the misfit of the closest causal function, over f
    steepness: Array  # (B,) the size of the linear term that was taken out, over f
    acausal: Array  # (B,) that misfit if it is smooth, so that no white noise explains it; else 0
    left_out: LeftOut
    input_error: Array | None  # (B, M) infinite where left out; dropped after the interpolation

    @property
    def error(self) -> Array:
        """(B, K) the standard error to work with."""
        return self.sigma * self.inflation[:, None]

    @property
    def largest(self) -> Array:
        """(B,) the largest |f|, against which errors are measured."""
        return np.abs(self.f).max(axis=1)

    @property
    def exact(self) -> Array:
        """(B,) whether that error may be no more than rounding, of which it is a poor measure."""
        return (self.error * self.used).max(axis=1) < 1e-11 * self.largest
