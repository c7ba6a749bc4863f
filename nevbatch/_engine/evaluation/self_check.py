"""Small cases on which every build of the kernels must give the same bits."""

from collections.abc import Callable
from functools import partial

import numpy as np

from ..._records.arrays import Array
from ..._records.errors import InputError
from ..disks import cpu as cpu_disks
from ..disks import cuda as cuda_disks
from ..disks.record import Disks
from ..disks.specimen import specimen as made_up_interpolant
from ..interpolant import Interpolant
from . import cpu, cuda
from .arguments import Continuation, Curves
from .specimen import specimen


def check_gpu() -> None:
    remedy = "Use device 'cpu', and report what `nevbatch doctor` prints."
    _check("GPU", cuda_disks.evaluate, cuda.evaluate, remedy)


def check_cpu(build: str) -> None:
    disks = partial(cpu_disks.evaluate, instruction_set=build)
    remedy = "Reinstall nevbatch with CXXFLAGS unset, or with another compiler."
    _check(build, disks, partial(cpu.evaluate, instruction_set=build), remedy)


def _check(
    name: str,
    disks: Callable[[Interpolant, Array], Disks],
    curves: Callable[[Continuation, Array, Array], Curves],
    remedy: str,
) -> None:
    """Refuse these kernels unless they agree with the portable CPU build."""
    # More steps and points than a CUDA block has threads, and no multiple of it.
    chains, z = made_up_interpolant(9, 140), np.linspace(-4, 4, 131) + 1e-3j
    chosen, made = chains.chosen(np.array([1, 2, 5])), specimen(9, 6)
    chosen.plans["gain"][5] = 1e-170  # its square underflows, which calls for double-double
    pairs = [(disks(x, z), cpu_disks.evaluate(x, z, "portable")) for x in (chains, chosen)]
    for found, expected in pairs:
        _require_equal(name, vars(found), vars(expected), remedy)
    blended = cpu.evaluate(made, z, z.real, "portable")
    _require_equal(name, vars(curves(made, z, z.real)), vars(blended), remedy)


def _require_equal(
    name: str, found: dict[str, Array], expected: dict[str, Array], remedy: str
) -> None:
    for field, ours in expected.items():
        theirs = np.asarray(found[field])
        if wrong := np.count_nonzero(ours != theirs):
            raise InputError(
                f"The {name} kernel failed its check: {wrong} of {ours.size} values of "
                f"{field} differ from the portable CPU kernel's, by up to "
                f"{np.abs(ours - theirs).max():.1e}, and none may. {remedy}"
            )
