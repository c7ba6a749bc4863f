"""The chains of Schur steps of a batch, in ball arithmetic.

With lambda_k the Cayley transform of the data at i w_k, step j sets phi_j = lambda_j and

    lambda_k <- (lambda_k - phi_j) / (b_jk (1 - conj(phi_j) lambda_k)),
    b_jk = (w_k - w_j) / (w_k + w_j).

The nodes pass the Pick test exactly when every |phi_j| < 1, which balls can prove. The loop is
`kernels/interpolation/chains.cpp`, on the FLINT that python-flint has loaded.
"""

import ctypes
import sys
from contextlib import suppress
from dataclasses import dataclass, field, replace
from enum import IntEnum
from functools import cache

import flint
import numpy as np

from ..._records.arrays import SHARED, Array, take
from ..._records.limits import MAX_PRECISION
from ..interpolant import STEP
from ..library import call
from .balls import Undecided, for_kernel, precision
from .hamburger import jacobi

CONSTANT = -1
"""The node of a step that is a constant map."""

_WORK = 2**34  # bits^3 times spectra in one call, which no signal can interrupt


class Rule(IntEnum):
    """Where a chain ends."""

    PLANNED = 0  # after `count` nodes and, if its `phi_error` is below one, the next
    PREFIX = 1  # before the first of `count` nodes that fails the Pick test
    ALL = 2  # after `count` nodes


class Outcome(IntEnum):
    PASSED = 0
    PICK_FAILED = 1
    UNDECIDED = 2


# The layouts of the structs of the same names in the kernel.
REQUEST = np.dtype(
    [(name, "i8") for name in ("rule", "count", "n_safe", "unique")]
    + [(name, "f8") for name in ("phi_error", "constant", "gain")]
    + [("n_levels", "i8")]
)
CHAIN = np.dtype(
    [*((name, "i8") for name in ("outcome", "n_safe", "n_steps", "n_nodes")), ("marginal", STEP)]
)


@dataclass(frozen=True, eq=False)
class Tasks:
    """What to interpolate: f_n / gain, where f_n is what the moments leave of constant - g."""

    wn: Array = field(metadata=SHARED)  # (M,) floats or fractions
    order: Array  # (B, S) places in wn
    g: Array  # (B, S, 2) at those nodes, floats or fractions
    moments: Array | None  # (B, 2n - 1)
    requests: Array  # (B,) REQUEST
    bits: Array  # (B,) to start with


def build(tasks: Tasks) -> tuple[Array, Array]:
    """(B,) CHAIN and (B, S + 1) STEP. A spectrum's bits are doubled until phi is known to 106.

    The first `n_safe` steps and then the `marginal` one bound the true function.
    """
    size, most = tasks.order.shape
    chains, steps = np.zeros(size, CHAIN), np.zeros((size, most + 1), STEP)
    used, places = np.unique(tasks.order, return_inverse=True)
    tasks = replace(tasks, wn=tasks.wn[used], order=places.reshape(size, most))
    bits, pending = np.minimum(tasks.bits, MAX_PRECISION), np.ones(size, bool)
    while pending.any():
        now = int(bits[pending].min())
        rows = np.flatnonzero(pending & (bits == now))[: max(_WORK // now**3, 1)]
        with precision(now):
            chains[rows], steps[rows] = _attempt(take(tasks, rows), now)
        pending[rows] = (chains["outcome"][rows] == Outcome.UNDECIDED) & (now < MAX_PRECISION)
        bits[rows] = min(2 * now, MAX_PRECISION)
    steps["node"][np.arange(most + 1) >= chains["n_steps"][:, None]] = CONSTANT
    for nodes in (steps["node"], chains["marginal"]["node"]):
        nodes[:] = np.append(used, CONSTANT)[nodes]
    return chains, steps


def require_flint() -> None:
    """Raise an `ImportError`, with the remedy, unless the kernel can call FLINT."""
    nothing = np.zeros((1, 1), int), np.zeros((1, 1, 2)), None, np.zeros(1, REQUEST)
    build(Tasks(np.ones(1), *nothing, bits=np.array([128])))


def _attempt(tasks: Tasks, bits: int) -> tuple[Array, Array]:
    (size, most), count = tasks.order.shape, len(tasks.wn)
    chains, steps = np.zeros(size, CHAIN), np.zeros((size, most + 1), STEP)
    levels, missing = _levels(tasks), np.zeros(1, "S64")
    call(
        "chains",
        *(_flint_library()._handle, missing, bits, size, count, most, levels.shape[1]),
        *(*for_kernel(tasks.wn), *for_kernel(tasks.g), *for_kernel(levels)),
        *(tasks.order.astype(np.int64), tasks.requests, chains, steps),
        np.zeros(most + count + count**2 // 8 + 1, np.int64),
    )
    if missing[0]:
        raise ImportError(
            f"nevbatch calls the FLINT library of python-flint, and that of python-flint "
            f"{flint.__version__} here lacks {missing[0].decode()}. Install a wheel, which "
            "has a shared FLINT: `pip install --force-reinstall --only-binary :all: python-flint`."
        )
    return chains, steps


def _levels(tasks: Tasks) -> Array:
    """(B, L, 2) a and beta as balls. Where they need more bits they are NaN, and so is phi."""
    counts = tasks.requests["n_levels"]
    levels = np.full((len(counts), counts.max(), 2), np.nan, object)
    for row, moments in enumerate(() if tasks.moments is None else tasks.moments):
        with suppress(Undecided):
            if (fraction := jacobi(moments)) and len(fraction.levels) == counts[row]:
                levels[row, : counts[row]] = fraction.levels
    return levels


@cache
def _flint_library() -> ctypes.CDLL:
    """A module of python-flint. The symbols of the libraries that it needs resolve through it."""
    return ctypes.CDLL(sys.modules[flint.acb.__module__].__file__)
