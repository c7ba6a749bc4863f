"""Refusing files that hold, as a whole, something other than diagonal Matsubara data."""

import math
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from .._records.arrays import Array
from .._records.errors import InputError
from .frequencies import infer_beta
from .raw import OptionsNeeded, RawInput, Values, unravel

_SAMPLES = 64
_LOW = 64  # this many of the lowest frequencies are the least affected by Monte Carlo noise
_EITHER_SIGN = (
    "The values cannot tell -G from the complex conjugate of G, whose spectrum is the mirror "
    "image. If your code stores -G, add --negate; if it stores the conjugate, --conjugate."
)


def check_plausible(path: Path | str, raw: RawInput, negated: bool) -> None:
    """Refuse if no sampled spectrum is plausible and most have a fault.

    The first plausible spectrum ends the search; any bad ones then get a status of their own.
    """
    wn, faults = raw.wn.astype(float), []
    find_fault = _bosonic_fault if raw.statistics == "boson" else _fault
    for g in samples(raw, _SAMPLES):
        with np.errstate(all="ignore"):
            fault = find_fault(wn, g / np.abs(g).max())
        if fault is None:
            return
        faults.append(fault)
    if 2 * faults.count("empty") >= len(faults):
        return
    fault = max((fault for fault in faults if fault != "empty"), key=faults.count)
    if raw.statistics == "boson":
        raise InputError(
            f"{path} is no diagonal bosonic function of Matsubara frequency: {fault}. If it is "
            "fermionic, leave out --statistics boson; for imaginary time, add --domain tau."
        )
    if 2 * faults.count(fault) <= len(faults) and fault in ("sign", "real", "real axis"):
        fault = "none of the spectra sampled is"
    if fault == "real axis":
        raise InputError(
            f"{path} looks like data on the real axis: its frequencies, {wn.min():g} to "
            f"{wn.max():g}, and its imaginary part do not behave as Matsubara data do. "
            "Give the file that has G(i wn); some codes use one name for both."
        )
    if fault == "real":
        raise InputError(
            f"{path} holds real values, like data in imaginary time, a bosonic function or an "
            "off-diagonal element. Add --domain tau or --statistics boson, or give the complex, "
            "diagonal G(i wn)."
        )
    if fault == "sign":
        remedy = "Leave out --negate or --conjugate." if negated else _EITHER_SIGN
        raise OptionsNeeded(
            f"{path} has the opposite sign convention{' once converted' if negated else ''}: "
            f"Im G is positive at positive frequencies, where a causal G is negative. {remedy}",
            [] if negated else [{"negate": True}],
        )
    raise InputError(
        f"{path} looks like an off-diagonal element or an anomalous function, which is not "
        f"causal: {fault}. Give diagonal elements or the whole matrix, on the frequencies "
        "that they were computed at."
    )


def samples(raw: RawInput, most: int) -> Iterator[Array]:
    return (values["g"][0].astype(complex) for values in sampled_values(raw, most))


def sampled_values(raw: RawInput, most: int) -> Iterator[Values]:
    """Spectra from all over the batch, one at a time."""
    count = math.prod(raw.shape)
    stride = max(round(0.618 * count), 1)  # scatters the samples over every axis
    while math.gcd(stride, count) > 1:
        stride += 1
    for step in range(min(count, most)):
        index = unravel(np.array([step * stride % count]), raw.shape)
        yield raw.fetch(index)


def _fault(wn: Array, g: Array) -> str | None:
    """What is wrong with one spectrum, scaled to a largest modulus of 1."""
    if not np.isfinite(g).all() or (g == g[0].real).all():
        return "empty"
    order = np.argsort(np.abs(wn), kind="stable")
    wn, g = wn[order], g[order]
    size = np.abs(wn)
    loss = -g.imag * np.sign(wn)  # positive for causal data
    if np.abs(loss).max() < 1e-6 * np.abs(g - g[-1]).max():
        return "real"
    if _is_even(wn, g):
        return "G(-i w) equals G(i w), and not its conjugate"
    if _is_real_axis(wn, g.imag):
        return "real axis"
    low, whole = _negative_share(loss[:_LOW]), _negative_share(loss)
    if _decays_too_fast(size, loss):
        return "Im G falls off faster than 1/w"
    if low > 0.99:
        return "sign"
    if low > 0.1 and whole > 0.1 and not _drowns_in_noise(loss[:_LOW]):
        return "Im G changes sign"
    return None


def _bosonic_fault(wn: Array, g: Array) -> str | None:
    """Re G(i w) is the integral of -x rho(x) / (w^2 + x^2), and so monotonic in |w|."""
    if not np.isfinite(g).all() or (g == g[0]).all():
        return "empty"
    order = np.argsort(np.abs(wn), kind="stable")
    wn, g = wn[order], g[order]
    below, above = g[wn < 0], g[wn > 0]
    if below.size == above.size and np.linalg.norm(below - above.conj()) > np.linalg.norm(above):
        return "G(-i w) is not the conjugate of G(i w)"
    if wn[0] == 0 and abs(g[0].imag) > 0.3:
        return "its value at zero is not real"
    real = g.real * np.sign(g.real[0] - np.median(g.real))
    if real.size > 3 and np.max(real - np.minimum.accumulate(real)) >= 0.5 * np.ptp(real):
        return "its real part does not fall steadily with the frequency"
    return None


def _negative_share(x: Array) -> float:
    return float(np.sum(x[x < 0] ** 2) / np.sum(x**2))


def _drowns_in_noise(loss: Array) -> bool:
    """Whether -Im G starts smooth and positive, and later turns negative only as scatter does."""
    if loss.size < 16 or loss[:3].min() <= 0 or np.abs(np.diff(loss[:4], 2)).max() > loss[:4].max():
        return False
    return bool(np.sum(np.diff(loss[4:], 2) ** 2) / 6 > np.sum(loss[loss < 0] ** 2))


def _is_even(wn: Array, g: Array) -> bool:
    below, above = g[wn < 0], g[wn > 0]
    return below.size == above.size and bool(np.abs(below - above).max() < 1e-6)


def _is_real_axis(wn: Array, imag: Array) -> bool:
    """Im G is odd in w on the imaginary axis, where |Im G| / w falls and |Im G| w rises."""
    sides = imag[wn < 0][:_LOW], imag[wn > 0][:_LOW]
    if all(side.size for side in sides):
        shares = [_negative_share(side) for side in sides]
        if min(shares) > 0.99 or max(shares) < 0.01:
            return True
    size = np.abs(wn)
    if infer_beta(size, 1e-4 * size) is not None:
        return False
    rising, falling = np.abs(imag) * size, np.abs(imag) / size
    drops = np.mean(rising < 0.5 * np.maximum.accumulate(rising))
    rises = np.mean(falling > 2 * np.minimum.accumulate(falling))
    return bool(max(drops, rises) > 0.25 and _is_uniform(size))


def _is_uniform(size: Array) -> bool:
    gaps = np.diff(size)
    return bool(gaps.size > 8 and gaps.max() < 1.5 * gaps.min())


def _decays_too_fast(size: Array, loss: Array) -> bool:
    """Whether w |Im G|, which tends to the weight of a diagonal element, dies away instead."""
    if size.size < 12:
        return False
    upper = np.unique(size, return_index=True)[1]
    upper = upper[upper.size // 2 :]
    if upper.size > 5 and (np.diff((size**2 * np.abs(loss))[upper]) < 0).all():
        return True
    runs = np.lib.stride_tricks.sliding_window_view(size * loss, 5)
    peak = max(runs.min(axis=1).max(), -runs.max(axis=1).min())  # deaf to single outliers
    tail = np.abs(size * loss)[-(size.size // 4) :]
    return bool(tail.max() < 0.05 * peak)
