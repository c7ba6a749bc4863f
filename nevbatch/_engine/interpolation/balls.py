"""The way into ball arithmetic and out of it, and its working precision."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from fractions import Fraction
from threading import RLock
from typing import TypeVar

from flint import acb, arb, ctx, fmpq

from ..._records.arrays import Array
from ..._records.limits import MAX_PRECISION

T = TypeVar("T")

DOUBLE_DOUBLE = 2.0**-106
"""The relative radius below which a ball is as good as a double-double number."""

_PRECISION_LOCK = RLock()  # flint has one precision for all threads of a process


class Undecided(ArithmeticError):
    """A ball has grown too wide: the computation needs more bits."""


@contextmanager
def _precision(bits: int) -> Iterator[None]:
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
            with _precision(min(bits, MAX_PRECISION)):
                return compute()
        except Undecided:
            if bits >= MAX_PRECISION:
                raise
            bits *= 2


def real_ball(x: float | Fraction | arb) -> arb:
    return arb(fmpq(x.numerator, x.denominator)) if isinstance(x, Fraction) else arb(x)


def complex_balls(values: Array) -> list[acb]:
    """Balls from (n,) complex numbers, or from (n, 2) fractions."""
    if values.ndim == 1:
        return [acb(x.real, x.imag) for x in values.tolist()]
    return [acb(real_ball(re), real_ball(im)) for re, im in values]


def split(x: arb) -> tuple[float, float]:
    """The double-double (hi, lo) nearest to x."""
    hi = float(x)
    return hi, float(x - hi)
