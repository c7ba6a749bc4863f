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
_FILLED = 10.0  # factor by which a model's values scatter less than their error bars say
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

    left_out, kept = _left_out(data.wn, nodes, found)
    if data.error is None:
        found.sigma[:] *= _asymmetry_factor(data, _on_input(data.wn, wn, found, gain) * shape)
    error = (
        stated if data.error is not None else np.maximum(stated, _on_input(data.wn, wn, found, 1))
    )
    chi2_terms = nodes.chi2_terms(stated, found.sigma if data.error is None else known, found.used)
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
        distance=found.distance,
        acausal=found.acausal,
        left_out=left_out,
        input_error=np.where(
            kept, np.maximum(_on_input(data.wn, wn, found, gain) * shape, stated), np.inf
        ),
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
    misfit = np.full(len(f), np.inf)
    if len(rows := np.flatnonzero(causal)):
        precise, misfit[rows] = rational(rows, slice(None))
        found.adopt(rows, precise)
    unsettled, sigma = (
        ~(misfit < bar[:, 0]),
        np.where(misfit[:, None] < _NEARLY * bar, found.sigma, known),
    )
    if len(rows := np.flatnonzero(unsettled)):
        found.adopt(rows, survey_noisy(wn, f[rows], known[rows], gain[rows], has_constant, may_cut))
    # No noise shows in too few values, nor in precise ones once their faults are left out.
    quiet = causal & unsettled & (found.sigma < 2 * bar).all(axis=1)
    found.sigma[quiet] = sigma[quiet]
    clean = unsettled & ((found.sigma < _NEARLY * bar) | ~found.used).all(axis=1)
    for row in np.flatnonzero(clean & ~causal):
        on = found.used[row]
        precise, left = rational(np.array([row]), on)
        if left[0] < found.sigma[row, on].max():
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
    least, (white, measured) = rounding_error(data.g), nodes.white_noise(data.wn, shape)
    if data.error is None:
        floor = least if data.error_floor is None else np.maximum(least, data.error_floor)
        return np.maximum(white, floor), measured
    # A zero among real error bars marks a value that was filled in, not a perfect one.
    smallest = np.where(data.error > 0, data.error, np.inf).min(axis=1, keepdims=True)
    given = np.maximum(np.maximum(data.error, np.where(smallest < np.inf, smallest, 0)), least)
    # So do values that scatter far less than their error bars, after others that do not.
    for k, (inputs, _, _) in enumerate(nodes.octaves):
        filled = ~measured[:, k] & (_FILLED * nodes.scatter[:, k] < given[:, inputs].mean(axis=1))
        given[filled, inputs] = np.maximum(given[filled, inputs], white[filled, inputs])
        measured[:, k] = nodes.averaged[:, k] & ~(filled & white[:, inputs].any(axis=1))
    return given, measured


def _on_input(all_wn: Array, wn: Array, found: Finding, gain: Array | float) -> Array:
    """(B, M) the error of the nodes in use over `gain`, interpolated to the input's frequencies."""
    logs, x, nodes = np.log(found.sigma / gain), np.log(all_wn), np.log(wn)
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
