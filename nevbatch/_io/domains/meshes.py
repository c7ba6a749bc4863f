"""What the last axis of a file's data runs over, where that is not frequency."""

from dataclasses import dataclass

from ..._records.arrays import Array

DOMAINS = ("matsubara", "tau", "legendre")


@dataclass(frozen=True, eq=False)
class ImaginaryTime:
    """G(tau) of either sign, on any mesh in [0, beta].

    `tau` is as the file has it: it may be rounded, or count 0, 1, 2, ... along a uniform mesh.
    Where the file does not state `beta`, it is the option, or else the last point.
    """

    tau: Array
    beta: float | None = None


@dataclass(frozen=True, eq=False)
class Legendre:
    """G(tau) = sum_l sqrt(2l + 1) / beta P_l(2 tau / beta - 1) G_l, of either sign.

    `orders` are the l that the file has; the others below the highest are zero.
    """

    orders: Array
    beta: float | None = None


Domain = ImaginaryTime | Legendre
