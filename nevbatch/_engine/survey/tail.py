"""Finds where the data stop being measurements: a tail that was replaced, or that drifts.

Such a tail is smoothly wrong. A noisy one is not, and stays, with its large errors.
"""

import numpy as np

from ..._records.arrays import Array
from .noise import SMOOTH, SYSTEMATIC, Noise, correlation

_FAULTY = 30.0  # factor by which an error must exceed the least one
_GROSS = 0.1  # of Im f: a smooth error, from which on nothing is trusted
_NEEDLESS = 0.6  # leverage of a whole tail, which then fixes little more than one real number


class Tail:
    """Each method gives (B,) the first node to leave out, or K. Unless it `may_cut`, that is K."""

    def __init__(self, noise: Noise, gain: Array, may_cut: bool) -> None:
        level = np.where(noise.outliers, np.inf, noise.variance / gain**2)
        self._noise, self._nodes = noise, np.arange(level.shape[1])
        self._rising = may_cut & (self._nodes > level.argmin(axis=1)[:, None])
        self._faulty = level > _FAULTY**2 * level.min(axis=1, keepdims=True)

    def start_if_wrong(self, f: Array, known: Array) -> Array:
        """Where the error is gross, or where it jumps up for good beyond the spectrum's scale."""
        variance = self._noise.variance
        gross = variance > (_GROSS * np.maximum.accumulate(np.abs(f.imag), axis=1)) ** 2
        gross &= variance > SYSTEMATIC**2 * np.maximum(known, variance[:, :1])
        lasting = _from_the_top(self._faulty) > 0.5 * (len(self._nodes) - self._nodes)
        joint = self._start(self._noise.breaks & lasting & beyond_the_peak(f))
        return np.minimum(self._start(gross), self._back_to(joint, self._faulty))

    def start_if_needless(self, freedom: Array) -> Array:
        """Where it is faulty, and says next to nothing that the lower nodes do not."""
        needless = self._faulty & (_from_the_top(1 - freedom) < _NEEDLESS)
        return self._start(needless)

    def _start(self, suspect: Array) -> Array:
        """The first of two `suspect` nodes in a row, if the misfit is smooth from there on."""
        suspect, scores = suspect & self._rising, self._noise.scores
        pairs = np.column_stack([suspect[:, :-1] & suspect[:, 1:], np.ones(len(scores), bool)])
        first = np.where(pairs[:, :-1].any(axis=1), pairs.argmax(axis=1), len(self._nodes))
        smooth = correlation(scores / np.abs(scores), self._nodes >= first[:, None]) > SMOOTH
        return np.where(smooth, first, len(self._nodes))

    def _back_to(self, start: Array, spoilt: Array) -> Array:
        """A jump spoils the averages next to it, which go with the tail."""
        sound = ~(spoilt & self._rising) & (self._nodes < start[:, None])
        last = np.where(sound, self._nodes, 0).max(axis=1)
        return np.where(start < len(self._nodes), last + 1, start)


def beyond_the_peak(f: Array) -> Array:
    """(B, K) the nodes from which on |f| has fallen to half of its largest value."""
    size = np.abs(f)
    return np.logical_or.accumulate(size < 0.5 * np.maximum.accumulate(size, axis=1), axis=1)


def _from_the_top(values: Array) -> Array:
    return np.cumsum(values[:, ::-1], axis=1)[:, ::-1]
