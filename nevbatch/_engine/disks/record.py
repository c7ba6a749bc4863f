"""Where the data confine f = -G at each point."""

from dataclasses import dataclass

from ..._records.arrays import Array


@dataclass(frozen=True, eq=False)
class Disks:
    """Arrays of shape (B, N): NumPy's, or JAX's where they stay on a GPU.

    The interpolants are f = f0 + s t / (1 + p t), with t any contractive function. The true f
    lies within `radius` of `centre`: a disk that trusts no digit below the noise.
    """

    f0: Array
    s: Array
    p: Array
    centre: Array
    radius: Array
