"""From a batch of data to its interpolants."""

from dataclasses import dataclass
from fractions import Fraction
from functools import partial

import numpy as np

from ..._records.arrays import Array, take
from ..._records.limits import MAX_NODES
from ..._records.matsubara import Matsubara
from ..._records.settings import Settings
from ..._records.status import Status
from ..evidence import Evidence
from ..interpolant import LEVEL, PLAN, Interpolant
from .balls import Undecided, split, with_enough_bits
from .chains import CONSTANT, REQUEST, Outcome, Rule, Tasks, build
from .hamburger import jacobi
from .selection import Selection, select

_NOT_CAUSAL = 0.03  # misfit beyond which there is no point in a result
_STRAINED, _HARMFUL = 30.0, 1e-6  # factor by which moments raised the error, and to what


@dataclass(frozen=True, eq=False)
class Interpolation:
    """The interpolants of a batch and how they came out, each (B,)."""

    interpolant: Interpolant
    status: Array
    n_nodes: Array
    rank: Array  # nodes that carry information, whichever were selected
    phi_error: Array  # the uncertainty of the next node's phi, which lies that close to the rim
    rim_digits: Array  # how many digits from the rim the last of those nodes' phi lie
    raised: Array  # the factor on the error that it took to make the data causal


def interpolate(data: Matsubara, evidence: Evidence, settings: Settings) -> Interpolation:
    """Select nodes and compute phi for each spectrum, at whatever precision that takes."""
    status = np.zeros(len(data), np.int8)
    moments = data.moments if data.exact_moments is None else data.exact_moments
    levels, n_levels, closed = _moment_levels(moments, status, settings.precision)
    gain = np.where(closed, 0.0, _gain(evidence, n_levels))
    with np.errstate(all="ignore"):
        selection = select(evidence, gain, *_rounded_levels(levels, moments))
    status[(status == Status.OK) & (evidence.acausal > _NOT_CAUSAL)] = Status.NOT_CAUSAL
    unfit = (status == Status.OK) & ~(selection.misfit <= _NOT_CAUSAL)
    status[unfit] = Status.NOT_CAUSAL if moments is None else Status.BAD_MOMENTS

    tasks = _tasks(data, evidence, selection, settings)
    tasks.requests["gain"], tasks.requests["n_levels"] = gain, n_levels
    idle = (status != Status.OK) | closed
    tasks.requests["count"][idle], tasks.requests["phi_error"][idle] = 0, np.inf
    chains, steps = build(tasks)
    status[chains["outcome"] == Outcome.UNDECIDED] = Status.PRECISION_EXHAUSTED
    status[chains["outcome"] == Outcome.PICK_FAILED] = Status.PICK_FAILED
    if moments is None:
        status[(status == Status.OK) & (chains["n_safe"] == 0)] = Status.NOT_CAUSAL
    rows = np.flatnonzero((status == Status.OK) & (selection.raised > _STRAINED))
    if moments is not None and len(rows):
        status[rows[_strained(take(evidence, rows), selection.raised[rows])]] = Status.POOR_FIT
    return Interpolation(
        _pack(tasks.wn, chains, steps, gain, levels, n_levels),
        status,
        n_nodes=chains["n_nodes"].astype(np.int32),
        rank=selection.count,
        phi_error=selection.phi_error,
        rim_digits=selection.rim_digits,
        raised=selection.raised,
    )


def _tasks(data: Matsubara, evidence: Evidence, selection: Selection, settings: Settings) -> Tasks:
    """The nodes and values of each chain. A sum of poles is planned, whatever the settings."""
    planned = selection.unique | (settings.selection == "auto")
    lowest, n_safe = _lowest_nodes(data, evidence, selection)
    chosen = np.column_stack([selection.order, selection.marginal])[:, : selection.count.max() + 1]
    chosen[np.arange(len(data)), selection.count] = selection.marginal
    order = np.zeros(
        (len(data), max(chosen.shape[1], 0 if planned.all() else lowest.shape[1])), int
    )
    order[planned, : chosen.shape[1]] = evidence.columns[chosen[planned]]
    if not planned.all():
        order[~planned, : lowest.shape[1]] = lowest[~planned]

    requests = np.zeros(len(data), REQUEST)
    rule = Rule.ALL if settings.selection == "all" else Rule.PREFIX
    requests["rule"] = np.where(planned, Rule.PLANNED, rule)
    requests["count"] = np.where(planned, selection.count, lowest.shape[1])
    requests["n_safe"] = np.where(planned, selection.count, n_safe)
    requests["unique"], requests["phi_error"] = selection.unique, selection.phi_error
    expected = np.where(
        requests["rule"] == Rule.PREFIX, selection.safe_prefix + 4, requests["count"]
    )

    # The input is taken as it came, with all its digits, unless the survey has replaced it.
    replaced = planned & evidence.altered
    given = _parts(data.g) if data.exact_g is None else data.exact_g
    g = given[np.arange(len(data))[:, None], order]
    g[replaced, : chosen.shape[1]] = _parts(-np.take_along_axis(evidence.f, chosen, 1)[replaced])
    requests["constant"] = np.where(replaced, 0, evidence.static)
    return Tasks(
        wn=data.wn if data.exact_wn is None else data.exact_wn,
        order=order,
        g=g,
        moments=data.moments if data.exact_moments is None else data.exact_moments,
        requests=requests,
        bits=np.maximum(64 * (3 + expected // 12), settings.precision),
    )


def _lowest_nodes(data: Matsubara, evidence: Evidence, selection: Selection) -> tuple[Array, Array]:
    """(B, S) the nodes of the selections 'prefix' and 'all', and (B,) how many are safe."""
    count = min(len(data.wn), MAX_NODES)
    # A dense mesh was scanned in part: only its unbroken start says anything of a prefix.
    unbroken = np.count_nonzero(evidence.columns == np.arange(len(evidence.columns)))
    n_safe = np.maximum(np.minimum(selection.safe_prefix, unbroken), 1)
    return np.broadcast_to(np.arange(count), (len(data), count)), n_safe


def _parts(values: Array) -> Array:
    """(..., 2) real and imaginary parts."""
    return np.ascontiguousarray(values, complex)[..., None].view(float)


def _moment_levels(moments: Array | None, status: Array, bits: int) -> tuple[Array, Array, Array]:
    """The levels, their count, and whether they fix f alone. Marks bad moments in `status`."""
    size = len(status)
    levels = np.zeros((size, 1 if moments is None else moments.shape[1] // 2 + 1), LEVEL)
    n_levels, closed = np.zeros(size, int), np.zeros(size, bool)

    def fill(row: int, h: Array) -> None:
        if (fraction := jacobi(h)) is None:
            status[row] = Status.BAD_MOMENTS
            return
        n_levels[row], closed[row] = len(fraction.levels), fraction.unique
        levels[row, : n_levels[row]] = [(split(a), split(beta)) for a, beta in fraction.levels]

    for row, h in enumerate(() if moments is None else moments):
        try:
            with_enough_bits(partial(fill, row, h), max(bits, 256))
        except Undecided:
            status[row] = Status.PRECISION_EXHAUSTED
    return levels, n_levels, closed


def _strained(evidence: Evidence, raised: Array) -> Array:
    """(B,) whether it is for the moments' sake that the error had to be `raised` harmfully."""
    largest, no_levels = evidence.largest, np.zeros((len(raised), 0))
    with np.errstate(all="ignore"):
        alone = select(evidence, largest, no_levels, no_levels).raised
    return (raised > _STRAINED * alone) & (raised * evidence.error[:, 0] > _HARMFUL * largest)


def _rounded_levels(levels: Array, moments: Array | None) -> tuple[Array, Array]:
    used = slice(0 if moments is None else None)
    return levels["a"][:, used, 0], levels["beta"][:, used, 0]


def _gain(evidence: Evidence, n_levels: Array) -> Array:
    """The size of the function that is interpolated, so that units do not push phi to the rim."""
    return np.where(n_levels > 0, evidence.scale, evidence.largest)


def _pack(
    wn: Array, chains: Array, steps: Array, gain: Array, levels: Array, n_levels: Array
) -> Interpolant:
    """Lay the chains out for the kernels, with a table of just the nodes in use."""
    steps = np.column_stack([chains["marginal"], steps[:, : max(chains["n_steps"].max(), 1)]])
    used = np.unique(np.append(steps["node"], CONSTANT))
    steps["node"] = np.searchsorted(used, steps["node"])
    plans = np.zeros(len(chains), PLAN)
    plans["gain"], plans["n_levels"], plans["marginal"] = gain, n_levels, steps[:, 0]
    plans["n_safe"], plans["n_steps"] = chains["n_safe"], chains["n_steps"]
    table = [(0.0, 0.0)] + [(float(w), float(w - Fraction(float(w)))) for w in wn[used[1:]]]
    return Interpolant(np.array(table), plans, levels, np.ascontiguousarray(steps[:, 1:]))
