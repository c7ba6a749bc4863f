"""Gathers the evidence about each spectrum."""

import numpy as np

from ..._records.arrays import Array
from ..._records.matsubara import Matsubara
from ..evidence import Evidence, LeftOut
from ..interpolation.scan import MARGIN, scan, start
from .condense import Condensed, condense
from .finding import Finding
from .noisy import survey_noisy
from .precise import survey_precise
from .rounding import rounding_error

_PRECISE = 1e-9  # error, over the largest value, below which the positive fit cannot follow
_NEARLY = 30.0  # times that: data that a rational fit may still find to be more precise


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
    stated, averaged = _known_error(data, nodes, shape)
    known = nodes.error(stated, averaged)
    gain = nodes.error(np.broadcast_to(shape, data.g.shape), averaged)
    found = _find(wn, f, known, gain, np.abs(nodes.g), has_constant, may_cut)

    used, f = found.used, np.where(found.used, f, found.model)
    f = f - found.constant[:, None] - found.drift
    error = _input_error(data.wn, wn, found, gain, shape, stated)
    left_out, kept = _left_out(data.wn, nodes, found)
    if data.error is None:
        # The two signs of frequency disagree by twice the error of their mean.
        raised = np.maximum(data.asymmetry / 2 / np.sqrt(np.mean(error**2, axis=1)), 1)[:, None]
        error, found.sigma[:] = error * raised, found.sigma * raised
        chi2_weights, chi2_rest = nodes.chi2_terms(error, found.sigma, used)
    else:
        chi2_weights, chi2_rest = nodes.chi2_terms(stated, known, used)
    reported = error if data.error is None else stated
    untouched = used.all(axis=1) & ~found.drift.any(axis=1) & (has_constant | (found.constant == 0))
    return Evidence(
        columns=nodes.columns,
        wn=wn,
        f=f
        if not has_constant
        else np.where(untouched[:, None], (static - found.constant)[:, None] - nodes.g, f),
        sigma=found.sigma,
        used=used,
        altered=nodes.averaged.any(axis=1) | nodes.outliers.any(axis=1) | ~untouched,
        inflation=np.ones(len(data)),
        noise=np.sqrt((kept * reported**2).sum(axis=1) / kept.sum(axis=1)),
        chi2_weights=chi2_weights,
        chi2_rest=chi2_rest,
        given=data.error is not None,
        static=static - has_constant * found.constant,
        weight=found.weight,
        scale=found.scale,
        reach=found.reach,
        distance=found.distance,
        acausal=found.acausal,
        left_out=left_out,
        input_error=np.where(kept, error, np.inf),
    )


def _find(
    wn: Array, f: Array, known: Array, gain: Array, size: Array, has_constant: bool, may_cut: bool
) -> Finding:
    """Precise, causal data go to the rational fit, and all others to the positive one."""
    found, bar = Finding.blank(*f.shape), _PRECISE * np.abs(f).max(axis=1, keepdims=True)

    def rational(rows: Array, on: Array | slice) -> tuple[Finding, Array]:
        part, least, shape, sizes = (array[rows][:, on] for array in (f, known, gain, size))
        return survey_precise(wn[on], part, least, shape, sizes, has_constant)

    causal = (known < _NEARLY * bar).all(axis=1) & _passes_pick_test(wn, f, np.maximum(known, bar))
    settled = np.zeros(len(f), bool)
    if len(rows := np.flatnonzero(causal)):
        precise, misfit = rational(rows, slice(None))
        settled[rows] = misfit < _NEARLY * bar[rows, 0]
        found.adopt(rows, precise)
    if len(rows := np.flatnonzero(~settled)):
        found.adopt(rows, survey_noisy(wn, f[rows], known[rows], gain[rows], has_constant, may_cut))
    # Too few values to show any noise, or precise ones once their faults are left out.
    clean = ~settled & ((found.sigma < _NEARLY * bar) | ~found.used).all(axis=1)
    found.sigma[clean & causal] = known[clean & causal]
    for row in np.flatnonzero(clean & ~causal):
        on = found.used[row]
        precise, misfit = rational(np.array([row]), on)
        if misfit[0] < found.sigma[row, on].max():
            found.sigma[row, on] = precise.sigma[0]
            found.drift[row] = precise.drift[0, 0] * wn / wn[on][0]
            found.constant[row], found.slope[row] = precise.constant[0], precise.slope[0]
    return found


def _passes_pick_test(wn: Array, f: Array, sigma: Array) -> Array:
    no_levels = np.zeros((len(f), 0))
    begin = start(wn, f, np.abs(f).max(axis=1), no_levels, no_levels)
    return scan(wn, begin, sigma, pivot=True).violation <= MARGIN


def _known_error(data: Matsubara, nodes: Condensed, shape: Array) -> tuple[Array, Array]:
    """(B, M) the error that is known without a fit, and (B, octaves) where averages lower it."""
    least = rounding_error(data.g)
    if data.error is not None:
        # A zero among real error bars marks a value that was filled in, not a perfect one.
        smallest = np.where(data.error > 0, data.error, np.inf).min(axis=1, keepdims=True)
        given = np.maximum(data.error, np.where(smallest < np.inf, smallest, 0))
        return np.maximum(given, least), nodes.averaged
    if data.error_floor is not None:
        least = np.maximum(least, data.error_floor)
    white, measured = nodes.white_noise(data.wn, shape)
    return np.maximum(white, least), measured


def _input_error(
    all_wn: Array, wn: Array, found: Finding, gain: Array, shape: Array, stated: Array
) -> Array:
    """(B, M) the error of each input value: the nodes', before they were averaged."""
    logs, x = np.log(found.sigma / gain), np.log(all_wn)
    between = [
        np.interp(x, np.log(wn[on]), row[on]) for row, on in zip(logs, found.used, strict=True)
    ]
    return np.maximum(np.exp(between) * shape, stated)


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
