"""The Matsubara indices n of a plain array that comes with beta alone, read off its values."""

import math

import numpy as np

from ..._records.arrays import Array
from ..._records.errors import InputError
from ..containers.stored_array import StoredArray
from ..raw import OptionsNeeded, unravel
from .plain_layout import Layout


def consecutive_indices(data: StoredArray, layout: Layout, bosonic: bool) -> Array:
    sample = _sample(data, layout)
    return _bosonic(sample) if bosonic else _fermionic(data, sample)


def _sample(data: StoredArray, layout: Layout) -> Array:
    """(few, M) some of the finite spectra."""
    batch = tuple(layout.batch.values())
    spread = np.unique(np.linspace(0, math.prod(batch) - 1, 9).astype(int))
    g = layout.rows(data, layout.named(unravel(spread, batch))).astype(complex)
    return g[np.isfinite(g).all(axis=1)]


def _bosonic(sample: Array) -> Array:
    """The indices n: from 0, or of both signs where G(-i w) is the conjugate of G(i w)."""
    count, varying = sample.shape[1], sample - sample.mean(axis=1, keepdims=True)
    mirrored = np.linalg.norm(varying - varying[:, ::-1].conj()) < 0.5 * np.linalg.norm(varying)
    return np.arange(count) - (count // 2 if mirrored and count % 2 else 0)


def _fermionic(data: StoredArray, sample: Array) -> Array:
    """The indices n: from 0, or of both signs where Im G is odd about the middle."""
    imag = sample.imag[sample.imag.any(axis=1)]
    imag /= np.abs(imag).max(axis=1, keepdims=True)
    n = _by_symmetry(data, imag)
    if _is_sparse(imag[:, n >= 0]):
        raise InputError(
            f"{data.name} falls off faster than 1/w on consecutive frequencies, so it is on a "
            "sparse grid (IR, DLR) or is off-diagonal. List its frequencies with --frequencies."
        )
    return n


def _by_symmetry(data: StoredArray, imag: Array) -> Array:
    count = imag.shape[1]
    odd = np.linalg.norm(imag + imag[:, ::-1], axis=1) < 0.7 * np.linalg.norm(imag, axis=1)
    if 2 * odd.sum() <= len(odd):
        return np.arange(count)
    if count % 2:
        raise OptionsNeeded(
            f"{data.name} is symmetric about a middle point of {count}, as on bosonic "
            "frequencies. For a bosonic function, add --statistics boson.",
            [{"statistics": "boson"}],
        )
    outer, inner = (part.sum() for part in np.array_split(imag[odd, : count // 2], 2, axis=1))
    if outer < inner < 0:
        raise InputError(
            f"{data.name} has both signs of frequency, but seems to start with the positive "
            "ones, in FFT order. List them with --frequencies."
        )
    return np.arange(count) - count // 2


def _is_sparse(imag: Array) -> bool:
    """On the right frequencies w |Im G| never falls; here it does steadily, to the end."""
    loss = np.abs(imag * (2 * np.arange(imag.shape[1]) + 1))[:, -8:]
    falling = (np.diff(loss) < 0).all(axis=1) & (loss[:, -1] < 0.5 * loss[:, 0])
    return imag.shape[1] >= 8 and 2 * int(falling.sum()) > len(imag)
