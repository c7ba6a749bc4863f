"""The disks on either device."""

from ..._records.arrays import Array
from ..interpolant import Interpolant
from . import cpu, cuda
from .record import Disks


def evaluate(interpolant: Interpolant, z: Array, device: str) -> Disks:
    """The disks at the points z (N,), computed on "cpu" or "cuda"."""
    return cuda.evaluate(interpolant, z) if device == "cuda" else cpu.evaluate(interpolant, z)
