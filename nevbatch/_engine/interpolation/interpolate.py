"""From a batch of data to its interpolants."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from fractions import Fraction
from functools import partial

import numpy as np
from flint import acb

from ..._records.arrays import Array, take
from ..._records.limits import MAX_NODES
from ..._records.matsubara import Matsubara
from ..._records.settings import Settings
from ..._records.status import Status
from ..evidence import Evidence
from ..interpolant import LEVEL, PLAN, STEP, Interpolant
from . import chains
from .balls import Undecided, complex_balls, split, with_enough_bits
from .hamburger import Jacobi, jacobi
from .schur import Nodes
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
    blur: Array  # the uncertainty of the next node's phi, which lies that close to the rim
    depth: Array  # how many digits from the rim the last of those nodes' phi lie
    raised: Array  # the factor on the error that it took to make the data causal


def interpolate(data: Matsubara, evidence: Evidence, settings: Settings) -> Interpolation:
    """Select nodes and compute phi for each spectrum, at whatever precision that takes."""
    status = np.zeros(len(data), np.int8)
    moments = data.moments if data.exact_moments is None else data.exact_moments
    levels, n_levels, closed = _moment_levels(moments, status, settings.precision)
    gain = np.where(closed, 0.0, _gain(evidence, levels, n_levels))
    with np.errstate(all="ignore"):
        selection = select(evidence, gain, *_rounded_levels(levels, n_levels, moments))
    unfit = (status == Status.OK) & ~(selection.misfit <= _NOT_CAUSAL)
    status[unfit] = Status.NOT_CAUSAL if moments is None else Status.BAD_MOMENTS

    wn = data.wn if data.exact_wn is None else data.exact_wn
    nodes, found = Nodes(wn), [chains.Chain([], 0, 0)] * len(data)
    for row in np.flatnonzero((status == Status.OK) & ~closed).tolist():
        spectrum = _Spectrum(data, evidence, row, gain[row], nodes)
        try:
            found[row] = spectrum.chain(take(selection, row), settings)
        except Undecided:
            status[row] = Status.PRECISION_EXHAUSTED
        if not found[row].admissible:
            status[row] = Status.PICK_FAILED
        elif status[row] == Status.OK and moments is None and found[row].n_safe == 0:
            status[row] = Status.NOT_CAUSAL
    rows = np.flatnonzero((status == Status.OK) & (selection.raised > _STRAINED))
    if moments is not None and len(rows):
        status[rows[_strained(take(evidence, rows), selection.raised[rows])]] = Status.POOR_FIT
    return Interpolation(
        _pack(wn, found, gain, levels, n_levels),
        status,
        n_nodes=np.array([chain.n_nodes for chain in found], np.int32),
        rank=selection.count,
        blur=selection.blur,
        depth=selection.depth,
        raised=selection.raised,
    )


@dataclass(frozen=True)
class _Spectrum:
    data: Matsubara
    evidence: Evidence
    row: int
    gain: float
    nodes: Nodes

    def chain(self, plan: Selection, settings: Settings) -> chains.Chain:
        columns = self.evidence.columns
        if settings.selection == "auto" or plan.unique:
            order, guard = columns[plan.order[: plan.count]].tolist(), int(columns[plan.guard])
            values = partial(self._values, averaged=self.evidence.averaged[self.row])
            arguments = (order, guard, float(plan.blur), bool(plan.unique))
            build, expected = partial(chains.planned, self.nodes, values, *arguments), len(order)
        else:
            count, through = min(len(self.data.wn), MAX_NODES), settings.selection == "all"
            # A dense mesh was scanned in part: only its unbroken start says anything of a prefix.
            unbroken = np.count_nonzero(columns == np.arange(len(columns)))
            n_safe = min(int(plan.safe_prefix), int(unbroken))
            values = partial(self._values, averaged=False)
            build = partial(chains.ascending, self.nodes, values, count, max(n_safe, 1), through)
            expected = count if through else int(plan.safe_prefix) + 4
        bits = 64 * (3 + expected // 12)
        return with_enough_bits(build, max(bits, settings.precision))

    def _values(self, wanted: Iterable[int], averaged: bool) -> Iterator[tuple[int, acb]]:
        """(node, f_n / gain), where f_n is what the moments leave of f = static - G."""
        data, evidence, row = self.data, self.evidence, self.row
        static, fraction = acb(evidence.static[row]), Jacobi([])
        given = data.g[row] if data.exact_g is None else data.exact_g[row]
        if averaged:
            static, given = acb(0), np.zeros_like(data.g[row])
            given[evidence.columns] = -evidence.f[row]
        if data.moments is not None:
            moments = data.moments if data.exact_moments is None else data.exact_moments
            fraction = jacobi(moments[row]) or fraction
        inverse_gain = 1 / acb(self.gain)
        for k in wanted:
            f = static - complex_balls(given[k : k + 1])[0]
            if fraction.levels:
                f = fraction.remainder(f, self.nodes.frequency(k))
            yield k, f * inverse_gain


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


def _rounded_levels(levels: Array, n_levels: Array, moments: Array | None) -> tuple[Array, Array]:
    used = slice(0 if moments is None else None)
    return levels["a"][:, used, 0], levels["beta"][:, used, 0]


def _gain(evidence: Evidence, levels: Array, n_levels: Array) -> Array:
    """The size of the function that is interpolated, so that units do not push phi to the rim."""
    return np.where(n_levels > 0, evidence.scale, evidence.largest)


def _pack(
    wn: Array, found: list[chains.Chain], gain: Array, levels: Array, n_levels: Array
) -> Interpolant:
    """Lay the chains out for the kernels, with a table of just the nodes in use."""
    flat = np.zeros((len(found), max((len(c.steps) for c in found), default=0) + 2, 6))
    flat[..., 5] = chains.CONSTANT
    for row, chain in enumerate(found):
        flat[row, : len(chain.steps) + 1] = [chain.guard, *chain.steps]
    used = np.unique(np.append(flat[..., 5], chains.CONSTANT)).astype(int)
    flat.view(np.int64)[..., 5] = np.searchsorted(used, flat[..., 5])
    steps = flat.view(STEP)[..., 0]
    plans = np.zeros(len(found), PLAN)
    plans["gain"], plans["n_levels"], plans["guard"] = gain, n_levels, steps[:, 0]
    plans["n_safe"] = [chain.n_safe for chain in found]
    plans["n_steps"] = [len(chain.steps) for chain in found]
    table = [(0.0, 0.0)] + [(float(w), float(w - Fraction(float(w)))) for w in wn[used[1:]]]
    return Interpolant(np.array(table), plans, levels, np.ascontiguousarray(steps[:, 1:]))
