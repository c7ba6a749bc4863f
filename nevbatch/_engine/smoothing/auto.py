"""Chooses among the smoothers for each spectrum, from its data alone.

The rational fit is the start. Noise or a gap leaves it few poles, which make lumps of a continuum:
there the convex fit takes over, by degrees, so that neighbouring spectra do not jump. Hardy
smoothing is the last resort, for precise data whose rational fit leaves the disks.
"""

from dataclasses import replace

import numpy as np

from ..._records.arrays import Array, abs2
from ..disks.record import Disks
from . import convex, rational
from .confine import confine
from .problem import Problem, Smoothed

# The log odds of a convex fit over the rational one. Rounded from a fit that minimised the error on
# random spectra: the families in benchmarks/, with other seeds, and gapped bands and insulators.
_BIAS = 4.5
_PER_NODE = -0.47  # with much information, the rational fit has poles enough
_PER_DIGIT = -1.1  # of precision beyond four
_PER_DEPTH = 11.0  # behind a gap, each pole costs many digits
_PER_RIM = -10.0  # for each digit beyond 2.5 that the next phi is known to lie on the rim
_FOR_GAPPED = 3.8  # narrow bands far apart count as rough, however smooth each is
_PER_EXCESS = 125.0  # of the rational fit's misfit, once it is held inside the disks
_PER_ROUGHNESS = -0.95  # a sharp feature is more likely a pole
_PER_ROUGHER = -6.5  # for the fit of f, by which it is rougher than a good one of its self-energy
_PER_CHI2 = -0.3  # by which it fits worse
_NEGLIGIBLE_ODDS = 0.02
_WORST_CHI2 = 10.0  # for each value: a convex fit beyond it is spiky, however bad its rival is


def smooth(problem: Problem) -> Smoothed:
    smoothed, evidence = rational.smooth(problem), problem.evidence
    noise = evidence.error.min(axis=1) / evidence.largest
    held = confine(problem, smoothed.f)
    prior = (
        _BIAS
        + _PER_NODE * problem.rank
        + _PER_DIGIT * np.maximum(-4 - np.log10(noise), 0)
        + _PER_DEPTH * problem.depth
        + _PER_RIM * np.maximum(-2.5 - np.log10(problem.blur), 0)
        + np.minimum(_PER_EXCESS * held.excess, 30)
    )[:, None] + _FOR_GAPPED * convex.gapped(problem)
    likely = (prior[:, 0] > np.log(_NEGLIGIBLE_ODDS)) & (smoothed.method == "rational")
    last_resort = held.poor & (noise <= convex.FINEST)
    if len(rows := np.flatnonzero(likely & ~last_resort)):
        smoothed.f[rows], taken = _with_convex(problem.rows(rows), smoothed.f[rows], prior[rows])
        smoothed.method[rows[taken]] = "convex"
    for row in np.flatnonzero(last_resort):
        if (f := _hardy(problem.rows(np.array([row])))) is not None:
            smoothed.f[row], smoothed.method[row] = f, "hardy"
    return smoothed


def _with_convex(problem: Problem, f: Array, prior: Array) -> tuple[Array, Array]:
    """The rational fit f mixed with the convex ones, and whether those have the larger share.

    `prior` (B, 2) is their log odds before they are made; the first is the higher.
    """
    misfit = abs2(f[:, problem.points.nodes] - problem.evidence.f)
    chi2 = 2 * (misfit / convex.reachable_error(problem.evidence) ** 2).sum(axis=1)
    chi2 = np.minimum(chi2, _WORST_CHI2 * 2 * misfit.shape[1])
    found = convex.fit(problem, chi2 + (np.log(_NEGLIGIBLE_ODDS) - prior[:, 0]) / _PER_CHI2)
    worse, roughness = np.maximum(found.least - chi2[:, None], 0), found.roughness()
    log_odds = prior + _PER_ROUGHNESS * roughness + _PER_CHI2 * worse
    rougher = np.maximum(roughness[:, 0] - roughness[:, 1], 0) * np.exp(_PER_CHI2 * worse[:, 1])
    log_odds[:, 0] += _PER_ROUGHER * rougher
    odds = np.fmax(np.exp(log_odds) - _NEGLIGIBLE_ODDS, 0)
    shares = odds / (1 + odds.sum(axis=1, keepdims=True))
    mixed = (1 - shares.sum(axis=1))[:, None] * f + convex.mix(problem, found, shares)
    sound = np.isfinite(mixed).all(axis=1)
    return np.where(sound[:, None], mixed, f), sound & (shares.sum(axis=1) > 0.5)


def _hardy(problem: Problem) -> Array | None:
    """One spectrum, smoothed in its own energy unit: the basis and lambda are not scale-free."""
    from .hardy import optimise

    evidence, points, disks = problem.evidence, problem.points, problem.disks
    unit = float(evidence.scale[0]) / 2
    f0, s, p = (np.asarray(x) for x in (disks.f0, disks.s, disks.p))
    rescaled = replace(
        problem,
        disks=Disks(f0 * unit, s * unit, p, disks.centre, disks.radius),
        evidence=replace(
            evidence, wn=evidence.wn / unit, f=evidence.f * unit, sigma=evidence.sigma * unit
        ),
        fraction=problem.fraction[:, :0],
        points=replace(points, z=points.z / unit, line_weights=points.line_weights / unit),
    )
    best = optimise(rescaled)
    return best.f[0] / unit if best.order[0] else None
