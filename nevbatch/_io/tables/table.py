"""Text tables: a column of frequencies or times, then one or many spectra, read exactly."""

import json
from collections.abc import Callable
from dataclasses import dataclass
from decimal import Context, Decimal
from fractions import Fraction
from pathlib import Path

import numpy as np

from ..._records.arrays import Array
from ..._records.errors import InputError
from ..domains.meshes import ImaginaryTime, Legendre
from ..frequencies import interpret_frequencies
from ..options import ReadOptions
from ..raw import NO_FREQUENCIES, Index, RawInput
from .dcore import dcore_layout
from .edmft import edmft_layout
from .generic import generic_layout, is_mirrored
from .rows import read_rows, require_finite
from .stacked import Blocks, split_blocks
from .variable import stated_beta

OPTIONS = ("beta", "columns", "negate")

_PROGRAMS = (dcore_layout, edmft_layout)
_FULL_PRECISION = 15  # significant digits
_UNROUNDED = Context(prec=3000, traps=[])


@dataclass(frozen=True, slots=True)
class _ExactComplex:
    real: Decimal
    imag: Decimal

    def __complex__(self) -> complex:
        return complex(float(self.real), float(self.imag))

    def __neg__(self) -> "_ExactComplex":
        return _ExactComplex(self.real.copy_negate(), self.imag.copy_negate())

    def conjugate(self) -> "_ExactComplex":
        return _ExactComplex(self.real, self.imag.copy_negate())


def open_table(path: Path, options: ReadOptions) -> RawInput:
    table = split_blocks(path, read_rows(path))
    claims = (layout_of(path, table, options) for layout_of in _PROGRAMS)
    layout = next(filter(None, claims), None) or generic_layout(path, table, options)
    w, re, im, err = (_columns(table, layout.roles, role) for role in ("w", "re", "im", "err"))
    given = _shared_points(path, w, table.lines)
    variable, domain, wn = layout.variable, None, NO_FREQUENCIES
    if variable.domain == "matsubara":
        exact = np.asarray(np.frompyfunc(Fraction, 1, 1)(given))
        are_indices = all(w.denominator == 1 for w in exact)
        beta = options.beta
        if beta is None and are_indices:
            beta = stated_beta(path, table.preamble)
        wn, notes = interpret_frequencies(
            str(path), exact, beta, _last_place(given), variable.statistics
        )
    else:
        mesh = ImaginaryTime if variable.domain == "tau" else Legendre
        domain, notes = mesh(given.astype(float), stated_beta(path, table.preamble)), ()
    arrays = _functions(re, im, err, layout.constants, exactly=domain is None)

    def rows_of(functions: Array) -> Callable[[Index], dict[str, Array]]:
        return lambda index: {
            name: array[functions[index] if index else functions[None]]
            for name, array in arrays.items()
        }

    blocks = f"{len(table)} blocks of " * (len(table) > 1)
    return RawInput(
        description=f"{layout.name} of {blocks}{len(given)} rows",
        axes=layout.axes,
        wn=wn,
        fetch=rows_of(layout.functions),
        kind=layout.kind,
        notes=notes + layout.notes,
        domain=domain,
        statistics=variable.statistics,
        matrices=None if layout.elements is None else rows_of(layout.elements),
        origin={f"input_{k}": json.dumps(dict(enumerate(v))) for k, v in layout.origin.items()},
    )


def _functions(
    re: Array, im: Array, err: Array, constants: Array | None, exactly: bool
) -> dict[str, Array]:
    """(F + 1, M) values and errors. The last function is zero, for elements that are left out."""
    is_real = not len(im)
    zeros = np.full((max(len(re), len(im)), re.shape[1]), Decimal(0))
    re, im = (part if len(part) else zeros for part in (re, im))
    arrays = _errors(re, im, err, is_real)
    if constants is not None:
        re = np.asarray(np.frompyfunc(_UNROUNDED.add, 2, 1)(re, constants[:, None]))
    re, im = (np.concatenate([part, zeros[:1]]) for part in (re, im))
    g = re if is_real and not exactly else np.asarray(np.frompyfunc(_ExactComplex, 2, 1)(re, im))
    arrays = {name: np.concatenate([e, e.min(axis=0)[None]]) for name, e in arrays.items()}
    return arrays | {"g": g if exactly else g.astype(float if is_real else complex)}


def _columns(table: Blocks, roles: list[str], role: str) -> Array:
    """(columns with this role in all blocks, M) of Decimal."""
    chosen = table.exact[:, :, np.array(roles) == role][:, :, :: -1 if is_mirrored(roles) else 1]
    return chosen.transpose(0, 2, 1).reshape(-1, table.exact.shape[1])


def _errors(re: Array, im: Array, err: Array, is_real: bool) -> dict[str, Array]:
    """The errors that the table gives, and the least that its rounding implies."""
    arrays = {}
    errors = err.astype(float).reshape(len(re), -1, re.shape[1])
    with np.errstate(all="ignore"):
        if errors.any():
            modulus = np.hypot.reduce(errors, axis=1).clip(max=1e300)
            arrays["error"] = np.where((errors < 0).any(axis=1), -modulus, modulus)
        if (place := _last_place(np.array([re, im]))) is not None:
            arrays["error_floor"] = (place[0] if is_real else np.hypot(*place)) / np.sqrt(12)
    return arrays


def _shared_points(path: Path, w: Array, lines: Array) -> Array:
    """(M,) from the (K, M) frequencies of the blocks."""
    require_finite(path, w.ravel(), lines.ravel().tolist())
    _require_distinct(path, w[0], lines[0].tolist())
    if (differs := np.argwhere(w != w[0])).size:
        block, row = differs[0]
        raise InputError(
            f"{path}: line {lines[block, row]} is at {float(w[block, row]):g}, where the first "
            f"block has {float(w[0, row]):g}. Every block needs the same rows, in the same order."
        )
    return w[0]


def _require_distinct(path: Path, frequencies: Array, lines: list[int]) -> None:
    first: dict[Decimal, int] = {}
    for w, line in zip(frequencies, lines, strict=True):
        if first.setdefault(w, line) != line:
            raise InputError(
                f"{path}: the point {float(w):g} appears twice, on lines {first[w]} and "
                f"{line}. Put several spectra side by side, or name the columns with --columns."
            )


def _last_place(numbers: Array) -> Array | None:
    """The place value of each number's last digit; None for numbers in full precision.

    A format fixes either the significant digits or the decimals. The longest number shows the
    one and the finest the other, whether or not trailing zeros were written.
    """
    leading = np.full(numbers.shape, -np.inf)
    digits, finest = 0, 400
    for at, number in np.ndenumerate(numbers):
        if number.is_finite() and number:
            count = len(bytes(number.as_tuple().digits).rstrip(b"\0"))
            if count >= _FULL_PRECISION:
                return None
            leading[at] = number.adjusted()
            digits, finest = max(digits, count), min(finest, number.adjusted() - count + 1)
    return 10.0 ** np.clip(leading - digits + 1, finest, None).clip(-300, 300) if digits else None
