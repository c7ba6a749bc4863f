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
    made = specimen(9, 6)
    made.interpolant.plans["gain"][1] = 1e-170  # its square underflows: a case for double-double
    found = vars(disks(chains, z)) | vars(curves(made, z, z.real))
    expected = vars(cpu_disks.evaluate(chains, z, "portable"))
    for field, ours in (expected | vars(cpu.evaluate(made, z, z.real, "portable"))).items():
        theirs = np.asarray(found[field])
        if wrong := np.count_nonzero(ours != theirs):
            raise InputError(
                f"The {name} kernel failed its check: {wrong} of {ours.size} values of "
                f"{field} differ from the portable CPU kernel's, by up to "
                f"{np.abs(ours - theirs).max():.1e}, and none may. {remedy}"
            )
