"""A caller's frequencies, of either sign and in any order: checked, and paired as +w and -w."""

from typing import Any

import numpy as np

from .arrays import Array
from .conversion import as_complex
from .errors import InputError
from .limits import MAX_FREQUENCIES

SAME_FREQUENCY = 1e-9  # relative distance below which +w and -w are taken as a pair


def signed_frequencies(wn: Any, statistics: str) -> tuple[Array, Array | None]:
    rounded, exact = as_complex("wn", wn)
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
    if statistics == "boson":
        check_bosonic(signed)
    elif np.any(signed == 0):
        raise InputError(
            "wn contains zero, so these are bosonic frequencies, indices, times or a real axis. "
            "Pass fermionic ones, (2n + 1) pi / beta, or use statistics 'boson' or domain 'tau'."
        )
    return signed, None if exact is None else exact[:, int(imaginary)]


def check_bosonic(signed: Array) -> None:
    size = np.abs(signed[signed != 0])
    if signed.size - size.size > 1:
        raise InputError("The frequency 0 appears twice in wn; give each one once.")
    if not size.size:
        raise InputError("wn holds only zero; a spectrum takes more frequencies than that.")
    multiples = size / size.min()
    odd = np.abs(multiples % 2 - 1) < 1e-4 * multiples
    if size.size == signed.size and odd.all() and np.unique(multiples.round()).size > 2:
        raise InputError(
            f"The frequencies are odd multiples of {size.min():g}, so they are fermionic. "
            "Statistics 'boson' takes 2 n pi / beta; for fermionic data, leave it out."
        )


def mirror_pairs(signed: Array) -> tuple[Array, Array]:
    """For each distinct |w|, ascending, its two indices in `signed` (twice the same if single)."""
    for side in (np.sort(signed[signed > 0]), np.sort(-signed[signed < 0])):
        if (twice := np.diff(side) <= 2 * SAME_FREQUENCY * side[1:]).any():
            raise InputError(
                f"The frequency {side[1:][twice][0]:g} appears twice in wn; give each one once."
            )
    order = np.argsort(np.abs(signed), kind="stable")
    size = np.abs(signed[order])
    starts = np.flatnonzero(np.diff(size, prepend=-1.0) > SAME_FREQUENCY * size)
    one, other = order[starts], order[np.append(starts[1:], size.size) - 1]
    positive = signed[one] > 0
    return np.where(positive, one, other), np.where(positive, other, one)
