"""Matsubara data in the one form that the pipeline takes: positive, ascending frequencies."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from .arrays import SHARED, Array, take
from .conversion import as_complex, as_real, broadcast
from .errors import InputError
from .limits import MAX_MOMENTS, MAX_ORBITALS
from .signed_frequencies import SAME_FREQUENCY, mirror_pairs, signed_frequencies


@dataclass(frozen=True, eq=False)
class MatrixRows:
    """Row i of the matrix of which a spectrum is the diagonal element i."""

    g: Array  # (B, n, M) complex
    asymmetry: Array  # (B, n) |G(iw) - G(-iw)^H| at the lowest frequency, if both signs were given
    error: Array | None = None  # (B, n, M)
    static: Array | None = None  # (B, n) complex


@dataclass(frozen=True, eq=False)
class Matsubara:
    """B spectra on M shared frequencies. Build it with `from_arrays`.

    The `exact_` arrays hold `Fraction`s, and exist only for input that float64 would round.
    Matrices are n consecutive spectra, their diagonal, each of which carries its row.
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
    matrix: MatrixRows | None = None
    zero: "Matsubara | None" = None  # bosonic data at the frequency zero, with M = 1
    noise_gain: Array | None = field(default=None, metadata=SHARED)  # (M,) from a map of the input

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
    matrix: bool = False,
    statistics: str = "fermion",
) -> Matsubara:
    """Check the input, flatten its batch axes and fold negative frequencies onto positive ones.

    `g` is (..., M); the errors broadcast to it, `moments` to (..., 2n - 1) and `static` to (...).
    `wn`, `g` and `moments` may hold mpmath numbers or fractions, which keep their digits.

    With `matrix`, `g` is (..., n, n, M) and gives spectra of the batch shape (..., n). `moments`
    are those of the diagonal, and `static` is (..., n, n), or (n,) or a number for a diagonal one.
    With statistics "boson", `g` may be real and `wn` may hold zero.
    """
    if matrix:
        return _from_matrices(wn, g, error, error_floor, moments, static, statistics)
    signed, exact_signed = signed_frequencies(wn, statistics)
    values, exact = as_complex("g", g)
    if values.ndim == 0 or values.shape[-1] != signed.size:
        raise InputError(
            f"g has shape {values.shape}, but there are {signed.size} frequencies: its frequency "
            "axis, the last unless another is named, must have that length."
        )
    if statistics == "fermion" and not _has_imaginary_type(g):
        raise InputError(
            "g is real; pass the complex G(i wn), with its imaginary part. If it is a "
            "susceptibility or another bosonic function, use statistics 'boson'; if it is in "
            "imaginary time, domain 'tau'."
        )
    batch = values.shape[:-1]
    first, second = mirror_pairs(signed)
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
        full = broadcast(name, as_real(name, array)[0], (*batch, signed.size))
        full = full.reshape(-1, signed.size)
        return np.ascontiguousarray((full[:, first] + full[:, second]) / 2)

    rounded_moments, exact_moments = (None, None) if moments is None else _moments(moments, batch)
    if static is not None:
        static = broadcast("static", as_real("static", static)[0], batch).reshape(-1)
    data = Matsubara(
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
    if data.wn[0] > 0:
        return data
    return replace(_at(data, slice(1, None)), zero=_at(data, slice(1)))


def up_to(data: Matsubara, highest: float) -> Matsubara:
    """The data at the frequencies up to the `highest`, or within a rounding of it."""
    kept = slice(np.searchsorted(data.wn, highest * (1 + SAME_FREQUENCY)))
    if (rows := data.matrix) is not None:
        error = None if rows.error is None else rows.error[..., kept]
        data = replace(data, matrix=replace(rows, g=rows.g[..., kept], error=error))
    gain = None if data.noise_gain is None else data.noise_gain[kept]
    return replace(_at(data, kept), noise_gain=gain, asymmetry=np.zeros(len(data)))


def _at(data: Matsubara, frequencies: slice) -> Matsubara:
    cut: dict[str, Any] = {
        name: np.ascontiguousarray(array[:, frequencies])
        for name in ("g", "error", "error_floor", "exact_g")
        if (array := getattr(data, name)) is not None
    }
    exact_wn = None if data.exact_wn is None else data.exact_wn[frequencies]
    return replace(data, wn=data.wn[frequencies], exact_wn=exact_wn, **cut)


def _from_matrices(
    wn: Any, g: Any, error: Any, error_floor: Any, moments: Any, static: Any, statistics: str
) -> Matsubara:
    """G(-iw) is the adjoint of G(iw): once transposed there, each element folds as a scalar."""
    g, signed = np.asanyarray(g), signed_frequencies(wn, statistics)[0]
    n, negative = orbital_count(g.shape), signed < 0

    def transposed(name: str, array: Any) -> Array | None:
        if array is None or g.shape[-1] != negative.size or not negative.any():
            return array
        full = broadcast(name, np.ma.filled(array, np.nan), g.shape)
        return np.where(negative, full.swapaxes(-2, -3), full)

    elements = from_arrays(
        wn,
        transposed("g", g),
        error=transposed("error", error),
        error_floor=transposed("error_floor", error_floor),
        statistics=statistics,
    )
    rounded, exact = (None, None) if moments is None else _moments(moments, g.shape[:-2])
    if static is not None:
        static = _hermitian_static(static, g.shape[:-1]).reshape(-1, n)
    asymmetry = np.zeros(g.shape[:-1])
    if (lowest := np.abs(np.abs(signed) / elements.wn[0] - 1) <= SAME_FREQUENCY).sum() == 2:
        pair = as_complex("g", g[..., lowest])[0]
        with np.errstate(all="ignore"):
            asymmetry = np.abs(pair[..., 0] - pair[..., 1].conj().swapaxes(-1, -2))
    data = _diagonal(elements, n, asymmetry.reshape(-1, n), static)
    return replace(data, moments=rounded, exact_moments=exact)


def _diagonal(elements: Matsubara, n: int, asymmetry: Array, static: Array | None) -> Matsubara:
    """The diagonal ones among the `elements` of n x n matrices, each with its row."""
    rows = np.arange(len(elements) // n)
    shape = len(rows), n, len(elements.wn)
    error = None if elements.error is None else elements.error.reshape(shape)
    return replace(
        take(elements, rows * n + rows % n),
        static=None if static is None else static[rows, rows % n].real,
        matrix=MatrixRows(elements.g.reshape(shape), asymmetry, error, static),
        zero=None if elements.zero is None else _diagonal(elements.zero, n, asymmetry, static),
    )


def orbital_count(shape: tuple[int, ...]) -> int:
    if len(shape) < 3 or shape[-3] != shape[-2] or shape[-2] == 0:
        raise InputError(
            f"Besides its frequency axis, g has shape {shape[:-1]}, which does not end in a square "
            "matrix. Make the two orbital axes the last of these, (..., n, n), or continue "
            "diagonal elements without the matrix option."
        )
    check_orbitals(shape[-2])
    return shape[-2]


def check_orbitals(n: int) -> None:
    if n > MAX_ORBITALS:
        raise InputError(
            f"The matrices have {n:,} orbitals and the limit is {MAX_ORBITALS}. Select "
            "fewer, or continue the diagonal without the matrix option."
        )


def _hermitian_static(static: Any, shape: tuple[int, ...]) -> Array:
    values = as_complex("static", static)[0]
    if values.ndim < 2:
        values = np.diag(broadcast("static", values, shape[-1:]))
    if values.shape[-2:] != shape[-2:]:
        raise InputError(
            f"static has shape {values.shape}; for these matrices it must end in {shape[-2:]}."
        )
    adjoint = values.conj().swapaxes(-1, -2)
    if np.any(np.abs(values - adjoint) > 1e-6 * np.abs(values).max((-1, -2), keepdims=True)):
        raise InputError("static is not Hermitian, as the static part of a self-energy must be.")
    return broadcast("static", (values + adjoint) / 2, shape)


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


def _moments(moments: Any, batch: tuple[int, ...]) -> tuple[Array, Array | None]:
    rounded, exact = as_real("moments", moments)
    count = rounded.shape[-1] if rounded.ndim else 0
    if count % 2 == 0:
        raise InputError(
            f"{count} moments were given, an even count. The moment problem needs an odd number, "
            "h_0 to h_(2n-2), along the last axis: add one or drop the last."
        )
    if count > MAX_MOMENTS:
        raise InputError(f"{count} moments were given and the limit is {MAX_MOMENTS}.")

    def flat(array: Array) -> Array:
        return broadcast("moments", array, (*batch, count)).reshape(-1, count)

    return flat(rounded), None if exact is None else flat(exact)
