"""A small case on which every build of the kernel must give the same bits."""

from collections.abc import Callable
from dataclasses import fields

import numpy as np

from ..._records.arrays import Array
from ..._records.errors import InputError
from ..interpolant import Interpolant
from . import cpu
from .record import Disks
from .specimen import specimen


def check(name: str, evaluate: Callable[[Interpolant, Array], Disks], remedy: str) -> None:
    """Refuse the kernel `evaluate` unless it agrees with the portable CPU build."""
    # More steps and points than a CUDA block has threads, and no multiple of it.
    interpolant, z = specimen(9, 140), np.linspace(-4, 4, 131) + 1e-3j
    interpolant = interpolant.bounds_only(np.array([1, 2, 5]))
    interpolant.plans["gain"][5] = 1e-170  # its square underflows, which calls for double-double
    expected, found = cpu.evaluate(interpolant, z, "portable"), evaluate(interpolant, z)
    for field in fields(Disks):
        ours, theirs = getattr(expected, field.name), np.asarray(getattr(found, field.name))
        if wrong := np.count_nonzero(ours != theirs):
            raise InputError(
                f"The {name} kernel failed its check: {wrong} of {ours.size} values of "
                f"{field.name} differ from the portable CPU kernel's, by up to "
                f"{np.abs(ours - theirs).max():.1e}, and none may. {remedy}"
            )
