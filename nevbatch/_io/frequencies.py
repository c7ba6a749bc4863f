"""From what a file calls its frequencies to w_n = (2n + 1) pi / beta, or 2n pi / beta."""

import math

import numpy as np

from .._records.arrays import Array
from .._records.errors import InputError
from .._records.limits import MAX_FREQUENCIES
from .._records.signed_frequencies import check_bosonic
from .containers.stored_array import StoredArray
from .raw import OptionsNeeded

_EXACT = 1e-13  # relative distance within which a frequency counts as an odd multiple already
_PARITY = {"fermion": 1, "boson": 0}
_AS_BOSONS = [{"statistics": "boson"}]


def check_beta(beta: float) -> None:
    if not 0 < beta < math.inf:
        raise InputError(f"beta is {beta:g}; it must be a finite number above zero.")


def matsubara(n: Array, beta: float, statistics: str | None = None) -> Array:
    check_beta(beta)
    return (2 * np.asarray(n, dtype=float) + _PARITY[statistics or "fermion"]) * np.pi / beta


def resolve_frequencies(
    array: StoredArray, beta: float | None, statistics: str | None = None
) -> tuple[Array, tuple[str, ...]]:
    """The frequencies that a stored list stands for, and notes on how."""
    count = math.prod(array.shape)
    if count not in array.shape or not 0 < count <= MAX_FREQUENCIES:
        raise InputError(
            f"{array.name} has shape {array.shape}; the frequencies must be one list, "
            f"of {MAX_FREQUENCIES:,} at most."
        )
    values = array.whole().ravel()
    if values.dtype.kind == "c":
        imaginary = np.abs(values.imag).max() > np.abs(values.real).max()
        values, rest = (values.imag, values.real) if imaginary else (values.real, values.imag)
        if np.any(np.abs(rest) > 1e-12 * np.abs(values)):
            raise InputError(
                f"{array.name} has both real and imaginary parts, like a real axis with a "
                "broadening. Give w_n or i w_n, without a chemical potential."
            )
    if not np.isfinite(values).all():
        raise InputError(f"{array.name} holds NaN or infinity among its frequencies.")
    narrow = values.dtype.kind == "f" and values.dtype.itemsize < 8
    rounding = 4 * np.spacing(np.abs(values)) if narrow else None
    return interpret_frequencies(array.name, values, beta, rounding, statistics)


def interpret_frequencies(
    name: str,
    given: Array,
    beta: float | None,
    rounding: Array | None,
    statistics: str | None = None,
) -> tuple[Array, tuple[str, ...]]:
    """Turn indices into frequencies and undo `rounding`, the place value of the last digit.

    Frequencies that need neither come back as the same array.
    """
    w = given.astype(float)
    if (extreme := (w != 0) & ~((np.abs(w) > 1e-100) & (np.abs(w) < 1e100))).any():
        raise InputError(f"{name}: {w[extreme][0]:g} is out of range for a frequency. Correct it.")
    parity, size = _PARITY[statistics or "fermion"], np.abs(w)
    if np.all(w == np.rint(w)) and (w.size > 1 or beta is not None):
        return (_from_integers if parity else _from_bosonic_integers)(name, w, beta)
    if parity:
        _refuse_bosonic(name, w)
    else:
        check_bosonic(w)
    multiples = f"{'odd' if parity else 'even'} multiple"
    if beta is not None:
        step = float(matsubara(np.zeros(()), beta))
        slack = 1e-5 * size + (0 if rounding is None else rounding)
        if (off := np.abs(size - _nearest(size / step, parity) * step) > slack).any():
            raise InputError(
                f"{name}: the frequency {w[off][0]:g} is no {multiples} of pi/beta = {step:g}. "
                "Correct --beta, or leave it out."
            )
    if rounding is None or infer_beta(w, _EXACT * size, statistics) is not None:
        return given, ()
    coarse = (rounding[size > 0] / size[size > 0]).min() > 2e-3  # so that some beta always fits
    if beta is None and coarse:
        return given, ()
    if (beta := beta or infer_beta(w, rounding / 2 + _EXACT * size, statistics)) is None:
        return given, ()
    note = f"The rounded frequencies were moved to {multiples}s of pi/beta, beta = {beta:.12g}."
    return np.sign(w) * _nearest(size * beta / np.pi, parity) * np.pi / beta, (note,)


def infer_beta(wn: Array, tolerance: Array, statistics: str | None = None) -> float | None:
    """The roundest beta that makes each frequency a Matsubara frequency, if any does."""
    parity = _PARITY[statistics or "fermion"]
    if not parity:
        wn, tolerance = wn[wn != 0], tolerance[wn != 0]
    size, first = np.unique(np.abs(wn), return_index=True)
    slack = tolerance[first]
    if not 1e-150 < size[0] <= size[-1] < 1e150:
        return None
    gaps = np.diff(size)
    gaps = gaps[gaps > 2 * slack[1:]]
    lowest = float(_nearest(2 * size[0] / gaps.min(), parity)) if gaps.size else 0.0
    for multiple in sorted({2.0 - parity, lowest} - {0.0}):
        low, high = (size[0] - slack[0]) / multiple, (size[0] + slack[0]) / multiple
        for w, error in zip(size.tolist(), slack.tolist(), strict=True):
            if low <= 0:
                return None
            least = 2 * math.ceil(((w - error) / high - parity) / 2) + parity
            if least > (w + error) / low:
                break
            if least + 2 > (w + error) / low:  # only one multiple fits, so it narrows pi/beta
                low, high = max(low, (w - error) / least), min(high, (w + error) / least)
        else:
            middle = 2 * np.pi / (low + high)
            rounded = (float(f"{middle:.{digits}g}") for digits in range(1, 17))
            return next((b for b in rounded if low <= np.pi / b <= high), float(middle))
    return None


def _refuse_bosonic(name: str, w: Array) -> None:
    steps = np.unique(np.abs(w[w != 0]))
    with np.errstate(all="ignore"):
        multiples = steps / steps[:1]
        whole = steps.size > 1 and np.allclose(multiples, np.rint(multiples), 1e-4)
    if np.any(w == 0):
        if w.min() < 0:
            what = "is symmetric about zero or passes through it, like a real axis or"
        else:
            what = "starts at zero, like imaginary time (--domain tau) or"
        raise OptionsNeeded(
            f"{name}: the grid {what} bosonic frequencies (--statistics boson). "
            "Fermionic Matsubara frequencies are (2n + 1) pi / beta.",
            _AS_BOSONS * whole,
        )
    if steps.size > 2 and np.allclose(multiples, np.arange(steps.size) + 1, 1e-4):
        raise OptionsNeeded(
            f"{name}: the frequencies are 1, 2, 3, ... times {steps[0]:g}, like bosonic "
            "frequencies or a real axis. For a bosonic function, add --statistics boson.",
            _AS_BOSONS,
        )


def _nearest(x: Array, parity: int) -> Array:
    """The nearest odd or even number."""
    return 2 * np.floor((x + 1 - parity) / 2) + parity


def _require_beta(name: str, beta: float | None) -> float:
    if beta is None:
        raise OptionsNeeded(
            f"{name}: the frequencies are whole numbers, so they look like indices. "
            "Give the inverse temperature with --beta.",
            [{"beta": "BETA"}],
        )
    return beta


def _from_bosonic_integers(
    name: str, n: Array, beta: float | None
) -> tuple[Array, tuple[str, ...]]:
    if n.size > 1 and np.all(n % 2 == 1):
        raise InputError(
            f"{name}: the frequencies are odd integers, 2n + 1, so they are fermionic. "
            "Leave out --statistics boson."
        )
    doubled = not np.any(n % 2)
    note = f"The integers given were read as {'2n' if doubled else 'the indices n'}."
    return matsubara(n / 2 if doubled else n, _require_beta(name, beta), "boson"), (note,)


def _from_integers(name: str, n: Array, beta: float | None) -> tuple[Array, tuple[str, ...]]:
    odd = n % 2 == 1
    if n.size > 1 and not odd.any():
        raise OptionsNeeded(
            f"{name}: the frequencies are even integers, which stand for bosonic frequencies. "
            "For a bosonic function, add --statistics boson.",
            _AS_BOSONS,
        )
    beta = _require_beta(name, beta)
    if odd.all():
        return matsubara((n - 1) / 2, beta), ("The integers given were read as 2n + 1.",)
    if not np.any(n == 0):
        raise InputError(
            f"{name}: the indices do not include 0, so they may count from 0 or from 1. "
            "Write them as the odd numbers 2n + 1, or give the frequencies themselves."
        )
    return matsubara(n, beta), ("The integers given were read as the indices n.",)
