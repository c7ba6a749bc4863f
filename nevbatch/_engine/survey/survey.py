"""Gathers the evidence about each spectrum."""

import numpy as np

from ..._records.arrays import Array, take
from ..._records.matsubara import Matsubara
from ..evidence import Evidence, LeftOut
from ..interpolation.scan import MARGIN, scan, start
from .condense import Condensed, condense
from .finding import Finding
from .noisy import survey_noisy
from .observed import Observed, fall_of, known_error
from .positive import ACCURACY
from .precise import survey_precise

_NEARLY = 30.0  # times the positive fit's accuracy: data that a rational fit may follow further


def survey(data: Matsubara, kind: str, may_cut: bool = True) -> Evidence:
    """Find which data to trust and how far, and the static part and weight that they imply.

    Unless it `may_cut` the tail, only single outliers are left out.
    """
    nodes, has_constant = condense(data.wn, data.g), kind != "green" and data.static is None
    wn = data.wn[nodes.columns]
    static = np.zeros(len(data)) if data.static is None else data.static
    if has_constant:
        static = np.median(nodes.g.real[:, len(wn) * 3 // 4 :], axis=1)
    f = static[:, None] - nodes.g
    shape = np.ones(len(data.wn)) if data.noise_gain is None else data.noise_gain
    fall = fall_of(kind)
    stated, averaged = known_error(data, nodes, shape, fall)
    known = nodes.error(stated, averaged)
    gain = nodes.error(np.broadcast_to(shape, data.g.shape), averaged)
    size, unit = np.abs(nodes.g), shape[nodes.columns]
    found = _find(Observed(wn, f, size, known, gain, unit, has_constant, may_cut, fall))

    left_out, kept = _left_out(data.wn, nodes, found)
    independent = _on_input(data.wn, wn, found, gain) * shape  # would leave the nodes that error
    error, sigma, distance = stated, known, found.distance
    if data.error is None:
        factor, sigma = _asymmetry_factor(data, independent), found.sigma
        sigma *= factor
        independent *= factor
        distance = distance * factor[:, 0]
        error = np.maximum(stated, _on_input(data.wn, wn, found, 1))
    chi2_terms = nodes.chi2_terms(stated, sigma, found.used)
    static = static - has_constant * found.constant
    offset = (not has_constant) * found.constant[:, None] + found.drift
    model = found.model - found.constant[:, None] - found.drift
    altered = nodes.averaged.any(axis=1) | ~kept.all(axis=1) | offset.any(axis=1)
    return Evidence(
        columns=nodes.columns,
        wn=wn,
        f=np.where(found.used, static[:, None] - nodes.g - offset, model),
        sigma=found.sigma,
        used=found.used,
        altered=altered,
        inflation=np.ones(len(data)),
        noise=np.sqrt((kept * error**2).sum(axis=1) / kept.sum(axis=1)),
        chi2_weights=chi2_terms[0],
        chi2_rest=chi2_terms[1],
        given=data.error is not None,
        static=static,
        weight=found.weight,
        scale=found.scale,
        reach=found.reach,
        distance=distance,
        steepness=_steepness(found, kind),
        acausal=found.acausal,
        left_out=left_out,
        input_error=np.where(kept, np.maximum(independent, stated), np.inf),
    )


def _find(data: Observed) -> Finding:
    """Precise, causal data go to the rational fit, and all others to the positive one."""
    found, bar = Finding.blank(*data.f.shape), ACCURACY * np.abs(data.f).max(axis=1, keepdims=True)
    causal = (data.known < _NEARLY * bar).all(axis=1)
    causal &= _passes_pick_test(data.wn, data.f, np.maximum(data.known, bar))
    misfit = np.full((len(bar), 1), np.inf)
    if len(rows := np.flatnonzero(causal)):
        precise, misfit[rows, 0] = survey_precise(take(data, rows))
        found.adopt(rows, precise)
    unsettled = ~(misfit < bar)[:, 0]
    least = np.where(misfit < _NEARLY * bar, found.sigma, data.known)
    if len(rows := np.flatnonzero(unsettled)):
        found.adopt(rows, survey_noisy(take(data, rows)))
    # No noise shows in too few values, nor in precise ones once their faults are left out.
    quiet = causal & unsettled & (found.sigma < 2 * bar).all(axis=1)
    found.sigma[quiet] = least[quiet]
    mended = ~causal & ((found.sigma < _NEARLY * bar) | ~found.used).all(axis=1)
    for row in np.flatnonzero(mended):
        on = found.used[row]
        precise, left = survey_precise(take(data, slice(row, row + 1)).on(on))
        if left[0] < found.sigma[row, on].max():
            found.sigma[row, on] = precise.sigma[0]
            found.drift[row] = precise.drift[0, 0] * data.wn / data.wn[on][0]
            found.constant[row], found.slope[row] = precise.constant[0], precise.slope[0]
    return found


def _steepness(found: Finding, kind: str) -> Array:
    """(B,) the linear term over the spectrum's transform, at the spectrum's scale.

    However weak a self-energy is, its slope is only the share by which the weight of G is wrong.
    """
    slope = np.abs(found.slope)
    share = np.where(slope > 0, slope * found.scale**2 / found.weight, 0)
    return share if kind == "green" else np.minimum(share, slope)


def _passes_pick_test(wn: Array, f: Array, sigma: Array) -> Array:
    no_levels = np.zeros((len(f), 0))
    begin = start(wn, f, np.abs(f).max(axis=1), no_levels, no_levels)
    return scan(wn, begin, sigma, pivot=True).violation <= MARGIN


def _on_input(all_wn: Array, wn: Array, found: Finding, gain: Array | float) -> Array:
    """(B, M) the error of the nodes in use over `gain`, interpolated to the input's frequencies."""
    logs, x, nodes = np.log(found.sigma / gain), np.log(all_wn), np.log(wn)
    if len(wn) == len(all_wn) and found.used.all():
        return np.exp(logs)
    return np.exp([np.interp(x, nodes[on], y[on]) for y, on in zip(logs, found.used, strict=True)])


def _asymmetry_factor(data: Matsubara, error: Array) -> Array:
    """(B, 1) the two signs of frequency disagree by twice the error of their mean."""
    return np.maximum(data.asymmetry / 2 / np.sqrt(np.mean(error**2, axis=1)), 1)[:, None]


def _left_out(all_wn: Array, nodes: Condensed, found: Finding) -> tuple[LeftOut, Array]:
    """The account of it, and (B, M) the input values that were kept."""
    whole = found.n_trusted == len(nodes.columns)
    last = np.where(whole, len(all_wn) - 1, nodes.columns[found.n_trusted - 1])
    below, outliers = np.arange(len(all_wn)) <= last[:, None], nodes.outliers.copy()
    outliers[:, nodes.columns] |= found.outliers
    account = LeftOut(
        max_frequency=all_wn[last],
        n_ignored=len(all_wn) - 1 - last,
        n_outliers=(outliers & below).sum(axis=1),
        slope=-found.slope + 0.0,
    )
    return account, below & ~outliers
