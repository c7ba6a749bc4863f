"""Before the scalar engine: takes each matrix apart into blocks, and fits those that are coupled.

The scalar engine continues the diagonal, which gives the bands and the statuses. A block of one
orbital needs no more. One that has the size 1 in another basis joins the diagonal as a spectrum.
"""

from dataclasses import dataclass, replace

import numpy as np

from ..._records.arrays import Array, take
from ..._records.matsubara import Matsubara
from ..._records.status import Status
from ..evidence import Evidence
from ..screening import screen
from ..survey import survey
from .blocks import orbital_groups
from .elements import combined, elements, joined, less_static
from .group import GroupFit, fit_group
from .nodes import Nodes, adjoint


@dataclass(frozen=True, eq=False)
class Group:
    """The m orbitals of one matrix that its elements couple, with m of two or more."""

    rows: Array  # (m,) their places in the chunk
    fit: GroupFit
    static: Array  # (m, m) as it was given, or zero
    spectra: range  # the places of the spectra for `fit.directions`


@dataclass(frozen=True, eq=False)
class Matrices:
    """The matrices of a chunk, half-way."""

    between: Array  # (matrices, n, n) the constant elements that belong to no group
    constant: Array  # (B,) whether an orbital has no spectrum, while its matrix has one
    groups: list[Group]


def split(data: Matsubara, kind: str, may_cut: bool) -> tuple[Matsubara, Matrices]:
    """The spectra for the scalar engine, the diagonal first, and the rest of each matrix."""
    assert data.matrix is not None
    n, vanishes = data.matrix.g.shape[1], kind == "green" or data.static is not None
    g = np.moveaxis(data.matrix.g.reshape(-1, n, n, len(data.wn)), 3, 1)
    given = np.zeros((len(data), n)) if data.matrix.static is None else data.matrix.static
    static, asymmetry = given.reshape(-1, n, n), data.matrix.asymmetry.reshape(-1, n, n)
    between = static + 0j if vanishes else (g[:, -1] + adjoint(g[:, -1])) / 2
    coupled = [
        number * n + orbitals
        for number in range(len(g))
        for orbitals in orbital_groups(g[number] - static[number], asymmetry[number], vanishes)
        if len(orbitals) > 1
    ]
    diagonal = replace(data, matrix=None)
    flat = (screen(diagonal) == Status.ALL_ZERO).reshape(-1, n)
    constant = (flat & ~flat.all(axis=1, keepdims=True)).ravel()
    groups: list[Group] = []
    forms: list[tuple[Array, Array]] = []
    for rows, fit in zip(coupled, _fits(data, coupled, kind, may_cut), strict=True):
        constant[rows], start = False, len(data) + len(forms)
        forms += [(rows, np.outer(v.conj(), v)) for v in fit.directions]
        groups.append(Group(rows, fit, elements(given, rows), range(start, len(data) + len(forms))))
    if forms:
        diagonal = joined(diagonal, combined(data, forms))
    return diagonal, Matrices(between, constant, groups)


def _fits(data: Matsubara, coupled: list[Array], kind: str, may_cut: bool) -> list[GroupFit]:
    """Each group's fit. The survey looks at its trace, which is the same in every basis."""
    assert data.matrix is not None
    if not coupled:
        return []
    traces = combined(data, [(rows, np.eye(len(rows)) / len(rows) ** 0.5) for rows in coupled])
    status = screen(traces)
    status[status == Status.ALL_ZERO] = Status.NOT_CAUSAL
    fits = [GroupFit(Status(code)) for code in status.tolist()]
    if len(sound := np.flatnonzero(status == Status.OK)):
        evidence = survey(take(traces, sound), kind, may_cut)
        for row, number in enumerate(sound):
            nodes = _nodes(data, coupled[number], take(evidence, row), kind)
            asymmetry = elements(data.matrix.asymmetry, coupled[number])
            fits[number] = fit_group(nodes, asymmetry, evidence.given, data.moments is None)
    return fits


def _nodes(data: Matsubara, rows: Array, trace: Evidence, kind: str) -> Nodes:
    """A group on the input frequencies that the survey of its `trace` kept."""
    assert trace.input_error is not None
    kept, root = np.isfinite(trace.input_error), np.sqrt(len(rows))
    wn, g = data.wn[kept], np.moveaxis(less_static(data, rows), 2, 0)[kept]
    g = g - 1j * wn[:, None, None] * (trace.left_out.slope / root * np.eye(len(rows)))
    scale, weight = float(trace.scale), float(trace.weight) / root
    vanishes = kind == "green" or data.static is not None
    return Nodes(wn, np.ascontiguousarray(g), trace.input_error[kept], scale, weight, vanishes)
