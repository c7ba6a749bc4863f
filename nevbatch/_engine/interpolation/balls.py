"""The way into ball arithmetic and out of it, and its working precision."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from fractions import Fraction
from threading import RLock
from typing import TypeVar

import numpy as np
from flint import arb, ctx, fmpq

from ..._records.arrays import Array
from ..._records.limits import MAX_PRECISION

T = TypeVar("T")

DOUBLE_DOUBLE = 2.0**-106
"""The relative radius below which a ball is as good as a double-double number."""

_PRECISION_LOCK = RLock()  # flint has one precision for all threads of a process


class Undecided(ArithmeticError):
    """A ball has grown too wide: the computation needs more bits."""


@contextmanager
def precision(bits: int) -> Iterator[None]:
    with _PRECISION_LOCK:
        before, ctx.prec = ctx.prec, bits
        try:
            yield
        finally:
            ctx.prec = before


def with_enough_bits(compute: Callable[[], T], bits: int) -> T:
    """Run `compute` at `bits`, and again with twice as many for as long as it is `Undecided`."""
    while True:
        try:
            with precision(min(bits, MAX_PRECISION)):
                return compute()
        except Undecided:
            if bits >= MAX_PRECISION:
                raise
            bits *= 2


def real_ball(x: float | Fraction | arb) -> arb:
    return arb(fmpq(x.numerator, x.denominator)) if isinstance(x, Fraction) else arb(x)


def for_kernel(values: Array) -> tuple[Array, int]:
    """The `Reals` of `kernels/interpolation/flint.h`, from floats, fractions or balls."""
    if values.dtype != object:
        return np.asarray(values, float), 0
    texts = np.array([_dump(real_ball(x)) + "\0" for x in values.flat], "S")
    return texts, texts.itemsize


def _dump(x: arb) -> str:
    """As FLINT's `arb_dump_str`: mantissa and exponent of the midpoint, then of the radius."""
    if not x.is_finite():
        return "0 0 0 -1"
    return " ".join(f"{int(n):x}" for part in (x.mid(), x.rad()) for n in part.man_exp())


def split(x: arb) -> tuple[float, float]:
    """The double-double (hi, lo) nearest to x."""
    hi = float(x)
    return hi, float(x - hi)
