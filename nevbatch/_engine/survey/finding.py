"""What either way of surveying a spectrum comes up with."""

from dataclasses import dataclass, fields

import numpy as np

from ..._records.arrays import Array

_SATURATED = 0.97
_PROBES = 96


@dataclass(frozen=True, eq=False)
class Finding:
    """f = constant + drift + a spectrum's transform, within sigma, on K nodes."""

    sigma: Array  # (B, K)
    model: Array  # (B, K) of f, where a node is not used
    outliers: Array  # (B, K) bool
    n_trusted: Array  # (B,) the nodes below the tail that is left out
    constant: Array  # (B,)
    slope: Array  # (B,)
    drift: Array  # (B, K) about slope * i w
    weight: Array  # (B,) the rest as in `Evidence`
    scale: Array
    reach: Array
    distance: Array
    acausal: Array

    @classmethod
    def blank(cls, size: int, nodes: int) -> "Finding":
        sigma, (model, drift) = np.zeros((size, nodes)), np.zeros((2, size, nodes), complex)
        constant, slope, *rest = np.zeros((7, size))
        outliers, n_trusted = np.zeros((size, nodes), bool), np.full(size, nodes)
        return cls(sigma, model, outliers, n_trusted, constant, slope, drift, *rest)

    @property
    def used(self) -> Array:
        return ~self.outliers & (np.arange(self.sigma.shape[1]) < self.n_trusted[:, None])

    def adopt(self, rows: Array, other: "Finding") -> None:
        """Take over the findings of `other` at these `rows`."""
        for field in fields(self):
            getattr(self, field.name)[rows] = getattr(other, field.name)


def probes(wn: Array) -> Array:
    """Frequencies from the lowest node to well beyond the highest, none of them a node."""
    return np.geomspace(1.01 * wn[0], 10.1 * wn[-1], _PROBES)


def energy_scale(w: Array, share: Array) -> Array:
    """(B,) from the `share` (B, P) of the weight to which w Im f(i w) has risen at the probes.

    It rises like w^2 / (w^2 + scale^2). The scale is read off where it has almost got there,
    which also suits a Lorentzian.
    """
    share, logs = np.nan_to_num(np.maximum.accumulate(share, axis=1)), np.log(w)
    reached = np.exp([np.interp(_SATURATED, row, logs) for row in share])
    return np.maximum(reached * np.sqrt(1 / _SATURATED - 1), w[0])
