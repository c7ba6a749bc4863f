"""Estimates the noise from what the best rational fit leaves over."""

from dataclasses import dataclass, fields

import numpy as np

from ..._records.arrays import Array
from ..fitting.least_squares import MOST_POLES, climb, samples
from .tail import Tail, tail

EXACT = 1e-14
"""Noise, over the largest value, that is taken for rounding."""

_PLAIN_ODDS = 10.0  # -2 log likelihood by which another shape must beat a constant error
_SURCHARGE = 15.0  # for a pole: under a wrong shape, poles chase the values with most noise
_SPARED = 4  # values that a fit must leave over, to show the noise
_STILL_FALLING = 30.0  # gain in chi-squared from the last pole, when the values ran out


@dataclass(frozen=True, eq=False)
class Trial:
    """A fit under one assumption on the error, each (B,)."""

    level: Array  # the noise in units of that error; zero if the fit found none
    score: Array  # -2 log likelihood, comparable between assumptions
    tail: Tail

    def adopt(self, rows: Array, other: "Trial", better: Array) -> None:
        """Take over those of `other`'s spectra, which are these `rows`, that are `better`."""
        self.level[rows[better]], self.score[rows[better]] = (
            other.level[better],
            other.score[better],
        )
        for name in (field.name for field in fields(Tail)):
            getattr(self.tail, name)[rows[better]] = getattr(other.tail, name)[better]


def try_error(
    wn: Array, f: Array, sigma: Array, vanishes: bool, trusted: bool, mirrored: Array | None = None
) -> Trial:
    """Fit f (B, K) as if its error were sigma. The other arguments are those of `samples`."""
    data = samples(wn, f, sigma, vanishes, trusted, mirrored)
    most = min(max((data.count - 1 - _SPARED) // 2, 1), MOST_POLES)
    ladder = climb(data, sweeps=1 if mirrored is None else 2, most=most)
    rows, best = np.arange(len(f)), ladder.best
    chi2, freedom = ladder.chi2[rows, best], data.count - 2 * best - 1
    unfinished = (best == most) & (ladder.chi2[rows, best - 1] > _STILL_FALLING * chi2)
    found = (freedom > 1) & (chi2 < np.inf) & ~unfinished
    return Trial(
        level=np.where(found, np.sqrt(chi2 / freedom), 0),
        score=ladder.score + _SURCHARGE * best + 4 * (data.count - 1) * np.log(sigma).mean(axis=1),
        tail=tail(data, ladder.at(best), wn),
    )


def shapes(wn: Array, g: Array, local: Array, gain: Array | None) -> list[Array]:
    """How the error (B, M) may vary: not at all, with G, or growing as after a Dyson equation.

    Where a dense mesh shows the `local` noise, the shapes only extend that to lower frequencies.
    """
    size = np.abs(g)
    hump = -np.sqrt(wn) * g.imag
    past = (hump < 0.7 * np.maximum.accumulate(hump, axis=1)) | (wn == wn[-1])
    growth = np.hypot(4 * wn / wn[past.argmax(axis=1), None], 1)
    known = np.isfinite(local)
    rows, first = np.arange(len(g))[:, None], known.argmax(axis=1)[:, None]
    anchor = np.where(known.any(axis=1), local[rows, first][:, 0], size.max(axis=1))[:, None]
    found = []
    for shape in (np.ones_like(size) * (1 if gain is None else gain), size, growth, growth**2):
        ratio = shape / shape[rows, first]
        ratio = np.where(known.any(axis=1, keepdims=True), np.maximum(ratio, 1), ratio)
        found.append(np.where(known, local, anchor * np.nan_to_num(ratio, nan=1, posinf=1)))
    return found


def likeliest(wn: Array, f: Array, sigmas: list[Array], vanishes: bool) -> tuple[Array, Trial]:
    """(B,) which of the shapes `sigmas` explains f (B, K) best, and the fit under it."""
    trial = try_error(wn, f, sigmas[0], vanishes, trusted=False)
    trial.score[:] -= _PLAIN_ODDS
    chosen = np.zeros(len(f), int)
    noise = trial.level * sigmas[0].max(axis=1) / np.abs(f).max(axis=1)
    doubtful = (noise > EXACT) | (noise == 0)
    for number, sigma in enumerate(sigmas[1:], 1):
        if len(rows := np.flatnonzero(doubtful & (sigma != sigmas[0]).any(axis=1))):
            other = try_error(wn, f[rows], sigma[rows], vanishes, trusted=False)
            better = other.score < trial.score[rows]
            trial.adopt(rows, other, better)
            chosen[rows[better]] = number
    return chosen, trial
