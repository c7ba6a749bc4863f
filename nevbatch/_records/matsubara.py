"""Matsubara data in the one form that the pipeline takes: positive, ascending frequencies."""

from dataclasses import dataclass, field
from decimal import Decimal
from fractions import Fraction
from numbers import Rational
from typing import Any

import numpy as np

from .arrays import SHARED, Array
from .errors import InputError
from .limits import MAX_FREQUENCIES, MAX_MOMENTS

_SAME_FREQUENCY = 1e-9  # relative distance below which +w and -w are taken as a pair


@dataclass(frozen=True, eq=False)
class Matsubara:
    """B spectra on M shared frequencies. Build it with `from_arrays`.

    The `exact_` arrays hold `Fraction`s, and exist only for input that float64 would round.
    """

    wn: Array = field(metadata=SHARED)  # (M,)
    g: Array  # (B, M) complex
    asymmetry: Array  # (B,) rms of G(iw) - conj G(-iw) where both signs were given
    error: Array | None = None  # (B, M)
    error_floor: Array | None = None  # (B, M) no estimate of the error may be smaller
    moments: Array | None = None  # (B, 2n - 1)
    static: Array | None = None  # (B,)
    exact_wn: Array | None = field(default=None, metadata=SHARED)  # (M,)
    exact_g: Array | None = None  # (B, M, 2)
    exact_moments: Array | None = None  # (B, 2n - 1)

    def __len__(self) -> int:
        return len(self.g)


def from_arrays(
    wn: Any,
    g: Any,
    *,
    error: Any = None,
    error_floor: Any = None,
    moments: Any = None,
    static: Any = None,
) -> Matsubara:
    """Check the input, flatten its batch axes and fold negative frequencies onto positive ones.

    `g` is (..., M); the errors broadcast to it, `moments` to (..., 2n - 1) and `static` to (...).
    `wn`, `g` and `moments` may hold mpmath numbers or fractions, which keep their digits.
    """
    signed, exact_signed = _frequencies(wn)
    values, exact = _numbers("g", g)
    if values.ndim == 0 or values.shape[-1] != signed.size:
        raise InputError(
            f"g has shape {values.shape}, but there are {signed.size} frequencies: its frequency "
            "axis, the last unless another is named, must have that length."
        )
    if not _has_imaginary_type(g):
        raise InputError("g is real; pass the complex G(i wn), with its imaginary part.")
    batch = values.shape[:-1]
    first, second = _pairs(signed)
    values = values.reshape(-1, signed.size)
    values = np.where(signed < 0, values.conj(), values)
    with np.errstate(all="ignore"):
        gap = values[:, first] - values[:, second]
        folded = np.where(first == second, values[:, first], values[:, first] - gap / 2)
        asymmetry = np.sqrt(np.mean(np.ascontiguousarray(np.abs(gap)) ** 2, axis=1))
    if exact is not None:
        exact = _folded_exactly(exact.reshape(-1, signed.size, 2), signed, first, second)

    def per_frequency(name: str, array: Any) -> Array | None:
        if array is None:
            return None
        full = _broadcast(name, _real(name, array)[0], (*batch, signed.size))
        full = full.reshape(-1, signed.size)
        return np.ascontiguousarray((full[:, first] + full[:, second]) / 2)

    rounded_moments, exact_moments = (None, None) if moments is None else _moments(moments, batch)
    if static is not None:
        static = _broadcast("static", _real("static", static)[0], batch).reshape(-1)
    return Matsubara(
        wn=np.abs(signed[first]),
        g=np.ascontiguousarray(folded),
        asymmetry=asymmetry,
        error=per_frequency("error", error),
        error_floor=per_frequency("error_floor", error_floor),
        moments=rounded_moments,
        static=static,
        exact_wn=None if exact_signed is None else _negated(exact_signed[first], signed[first] < 0),
        exact_g=exact,
        exact_moments=exact_moments,
    )


def _negated(exact: Array, where: Array) -> Array:
    """In place. Arithmetic on a fraction takes microseconds, so the others are left alone."""
    return np.negative(exact, out=exact, where=where)


def _folded_exactly(exact: Array, signed: Array, first: Array, second: Array) -> Array:
    """(B, M, 2): the mean of G(iw) and conj G(-iw), computed only where both exist and differ."""
    _negated(exact[..., 1], signed < 0)
    one, other = exact[:, first], exact[:, second]
    differ = np.zeros(one.shape, dtype=bool)
    np.not_equal(one, other, out=differ, where=(first != second)[:, None])
    one[differ] = (one[differ] + other[differ]) / 2
    return one


def _has_imaginary_type(array: Any) -> bool:
    array = np.asarray(array)
    return array.dtype.kind in "cO"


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


def _numbers(name: str, array: Any) -> tuple[Array, Array | None]:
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


def _real(name: str, array: Any) -> tuple[Array, Array | None]:
    rounded, exact = _numbers(name, array)
    if np.any(np.abs(rounded.imag) > 1e-12 * np.abs(rounded.real)):
        hint = " Pass the modulus of the complex error." if name == "error" else ""
        raise InputError(f"{name} must be real, but has an imaginary part.{hint}")
    return rounded.real, None if exact is None else exact[..., 0]


def _broadcast(name: str, array: Array, shape: tuple[int, ...]) -> Array:
    try:
        return np.broadcast_to(array, shape)
    except ValueError:
        raise InputError(
            f"{name} has shape {array.shape}, which does not broadcast to {shape}."
        ) from None


def _frequencies(wn: Any) -> tuple[Array, Array | None]:
    rounded, exact = _numbers("wn", wn)
    if rounded.ndim != 1 or rounded.size == 0:
        raise InputError(f"wn has shape {rounded.shape}; it must be (M,), one set of frequencies.")
    if rounded.size > MAX_FREQUENCIES:
        raise InputError(
            f"There are {rounded.size:,} frequencies and the limit is {MAX_FREQUENCIES:,}. "
            "Leave out the highest ones, or keep every tenth of them."
        )
    if not np.isfinite(rounded).all():
        raise InputError("wn holds NaN or infinity.")
    imaginary = np.abs(rounded.imag).max() > np.abs(rounded.real).max()
    signed, rest = (rounded.imag, rounded.real) if imaginary else (rounded.real, rounded.imag)
    if np.any(np.abs(rest) > 1e-12 * np.abs(signed)):
        raise InputError(
            "wn has both real and imaginary parts; pass w_n or i w_n, without a chemical potential."
        )
    if np.any(signed == 0):
        raise InputError(
            "wn contains zero, so these are bosonic frequencies, indices or a real axis. "
            "Only fermionic frequencies, (2n + 1) pi / beta, can be continued."
        )
    return signed, None if exact is None else exact[:, int(imaginary)]


def _pairs(signed: Array) -> tuple[Array, Array]:
    """For each distinct |w|, ascending, its two indices in `signed` (twice the same if single)."""
    for side in (np.sort(signed[signed > 0]), np.sort(-signed[signed < 0])):
        if (twice := np.diff(side) <= 2 * _SAME_FREQUENCY * side[1:]).any():
            raise InputError(
                f"The frequency {side[1:][twice][0]:g} appears twice in wn; give each one once."
            )
    order = np.argsort(np.abs(signed), kind="stable")
    size = np.abs(signed[order])
    starts = np.flatnonzero(np.diff(size, prepend=0.0) > _SAME_FREQUENCY * size)
    one, other = order[starts], order[np.append(starts[1:], size.size) - 1]
    positive = signed[one] > 0
    return np.where(positive, one, other), np.where(positive, other, one)


def _moments(moments: Any, batch: tuple[int, ...]) -> tuple[Array, Array | None]:
    rounded, exact = _real("moments", moments)
    count = rounded.shape[-1] if rounded.ndim else 0
    if count % 2 == 0:
        raise InputError(
            f"{count} moments were given, an even count. The moment problem needs an odd number, "
            "h_0 to h_(2n-2), along the last axis: add one or drop the last."
        )
    if count > MAX_MOMENTS:
        raise InputError(f"{count} moments were given and the limit is {MAX_MOMENTS}.")

    def flat(array: Array) -> Array:
        return _broadcast("moments", array, (*batch, count)).reshape(-1, count)

    return flat(rounded), None if exact is None else flat(exact)
