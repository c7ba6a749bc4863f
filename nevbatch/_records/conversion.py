"""A caller's arrays as float64, and as fractions where they have more digits than that."""

from decimal import Decimal
from fractions import Fraction
from numbers import Rational
from typing import Any

import numpy as np

from .arrays import Array
from .errors import InputError


def as_complex(name: str, array: Any) -> tuple[Array, Array | None]:
    """`array` as complex128, and as (..., 2) fractions if it may have more digits."""
    try:
        given = np.ma.filled(array, np.nan) if np.ma.is_masked(array) else np.asarray(array)
        if given.dtype.kind not in "iufcO":
            raise TypeError(f"its type is {given.dtype}")
        rounded = given.astype(complex)
        if given.dtype.kind != "O" and given.real.dtype.itemsize <= 8:
            return rounded, None
        parts = (part for x in given.flat for part in (x.real, x.imag))
        exact = np.fromiter(map(_fraction, parts), dtype=object, count=2 * given.size)
    except (TypeError, ValueError, AttributeError, OverflowError) as error:
        raise InputError(f"{name} is not an array of numbers: {error}.") from None
    return rounded, exact.reshape(*given.shape, 2)


def as_real(name: str, array: Any) -> tuple[Array, Array | None]:
    rounded, exact = as_complex(name, array)
    if np.any(np.abs(rounded.imag) > 1e-12 * np.abs(rounded.real)):
        hint = " Pass the modulus of the complex error." if name == "error" else ""
        raise InputError(f"{name} must be real, but has an imaginary part.{hint}")
    return rounded.real, None if exact is None else exact[..., 0]


def broadcast(name: str, array: Array, shape: tuple[int, ...]) -> Array:
    try:
        return np.broadcast_to(array, shape)
    except ValueError:
        raise InputError(
            f"{name} has shape {array.shape}, which does not broadcast to {shape}."
        ) from None


def _fraction(x: Any) -> Fraction:
    if type(x) is Fraction:
        return x
    if type(x) is Decimal:  # every number of a text file comes this way
        in_range = x.is_finite() and abs(x.adjusted()) < 30_000
        return Fraction(*x.as_integer_ratio()) if in_range else Fraction(0)
    if isinstance(x, Rational):
        return Fraction(x)
    if hasattr(x, "_mpf_"):  # read the digits directly: mpmath arithmetic would round them
        sign, mantissa, exponent, _ = x._mpf_
        if abs(exponent) > 100_000:  # far outside float64, which reports it as zero or infinite
            return Fraction(0)
        return (-1) ** sign * int(mantissa) * Fraction(2) ** int(exponent)
    return Fraction(*x.as_integer_ratio()) if np.isfinite(float(x)) else Fraction(0)
