"""Before the scalar engine: takes each matrix apart into blocks, and fits those that are coupled.

The scalar engine continues the diagonal, which gives the bands and the statuses. A block of one
orbital needs no more. One that has the size 1 in another basis joins the diagonal as a spectrum.
"""

from dataclasses import dataclass, field, replace
from fractions import Fraction
from typing import Any

import numpy as np

from ..._records.arrays import Array, take
from ..._records.matsubara import Matsubara
from ..._records.status import Status
from ..screening import screen
from ..survey import survey
from .blocks import invariant_subspaces, orbital_groups, silent_orbitals
from .causality import has_negative_weight, judge_data
from .members import Members, fit_members
from .nodes import Nodes, adjoint, condense
from .pick import Pick, pick

_CLEARLY = 2.0  # factor by which the Pick matrix must contradict the error, to overrule it


@dataclass(eq=False)
class Group:
    """The m orbitals of one matrix that its elements couple: a constant plus its blocks."""

    rows: Array  # (m,) their places in the chunk
    status: Status = Status.OK
    nodes: Nodes | None = None
    noise: float = np.nan  # rms error of an element of the input
    constant: Array | float = 0.0  # (m, m)
    blocks: list[tuple[Array | None, Members]] = field(default_factory=list)  # each with its basis
    scalars: list[tuple[Array, int]] = field(default_factory=list)  # (m,) direction, spectrum


@dataclass(frozen=True, eq=False)
class Matrices:
    """The matrices of a chunk, half-way."""

    between: Array  # (matrices, n, n) the constant elements that belong to no group
    constant: Array  # (B,) whether an orbital has no spectrum, while its matrix has one
    groups: list[Group]  # of two orbitals or more


def split(data: Matsubara, kind: str, may_cut: bool) -> tuple[Matsubara, Matrices]:
    """The spectra for the scalar engine, the diagonal first, and the rest of each matrix."""
    assert data.matrix is not None
    n, vanishes = data.matrix.g.shape[1], kind == "green" or data.static is not None
    g = np.moveaxis(data.matrix.g.reshape(-1, n, n, len(data.wn)), 3, 1)
    static = np.zeros((len(data), n)) if data.matrix.static is None else data.matrix.static
    static = static.reshape(-1, n, n)
    between = static + 0j if vanishes else (g[:, -1] + adjoint(g[:, -1])) / 2
    groups, alone = [], np.zeros(len(data), bool)
    for number in range(len(g)):
        for orbitals in orbital_groups(g[number] - static[number], vanishes):
            if len(orbitals) > 1:
                groups.append(Group(number * n + orbitals))
            else:
                alone[number * n + orbitals] = True
    diagonal = replace(data, matrix=None)
    flat = (screen(diagonal) == Status.ALL_ZERO).reshape(-1, n)
    constant = alone & (flat & ~flat.all(axis=1, keepdims=True)).ravel()

    extra: list[tuple[Group, Array]] = []
    for group, found in zip(groups, _survey(data, groups, kind, may_cut), strict=True):
        if found is not None:
            try:
                directions = _fit(group, found, data.error is not None, data.moments is None)
            except np.linalg.LinAlgError:
                group.status, directions = Status.OVERFLOW, []
            group.constant = group.constant + _elements(static.reshape(-1, n), group.rows)
            for direction in directions:
                group.scalars.append((direction, len(data) + len(extra)))
                extra.append((group, direction))
    if extra:
        forms = [(group.rows, np.outer(v.conj(), v)) for group, v in extra]
        diagonal = _joined(diagonal, _spectra(data, forms))
    return diagonal, Matrices(between, constant, groups)


def _elements(rows_of_matrices: Array, rows: Array) -> Array:
    """(m, m, ...) the block of the spectra `rows`, from the rows (B, n, ...) of all matrices."""
    return rows_of_matrices[rows[:, None], rows % rows_of_matrices.shape[1]]


def _spectra(data: Matsubara, forms: list[tuple[Array, Array]]) -> Matsubara:
    """For each (rows, c), the spectrum sum_ij c_ij G_ij, less a static part that was given.

    The squares of c sum to 1, so that its error is the rms error of the elements.
    """
    matrix = data.matrix
    assert matrix is not None

    def rms(array: Array | None) -> Array | None:
        if array is None:
            return None
        return np.array([np.sqrt(np.mean(array[rows] ** 2, axis=0)) for rows, _ in forms])

    g = np.array([np.tensordot(c, _dynamic(data, rows), 2) for rows, c in forms])
    error = None
    if matrix.error is not None:
        blocks = (_elements(matrix.error, rows) for rows, _ in forms)
        error = np.array([np.sqrt(np.mean(block**2, axis=(0, 1))) for block in blocks])
    asymmetry = rms(data.asymmetry)
    assert asymmetry is not None
    static = None if data.static is None else np.zeros(len(forms))
    return Matsubara(
        data.wn,
        g,
        asymmetry,
        error,
        rms(data.error_floor),
        static=static,
        exact_wn=data.exact_wn,
        noise_gain=data.noise_gain,
    )


def _dynamic(data: Matsubara, rows: Array) -> Array:
    """(m, m, M) a block, less a static part that was given."""
    assert data.matrix is not None
    g, static = _elements(data.matrix.g, rows), data.matrix.static
    return g if static is None else g - _elements(static, rows)[..., None]


def _joined(first: Matsubara, second: Matsubara) -> Matsubara:
    if first.exact_g is not None:
        parts = np.stack([second.g.real, second.g.imag], axis=-1)
        second = replace(second, exact_g=np.frompyfunc(Fraction, 1, 1)(parts))
    names = ("g", "asymmetry", "error", "error_floor", "static", "exact_g")
    arrays = {name: (getattr(first, name), getattr(second, name)) for name in names}
    joined: dict[str, Any] = {k: np.concatenate(v) for k, v in arrays.items() if v[0] is not None}
    return replace(first, **joined)


def _survey(data: Matsubara, groups: list[Group], kind: str, may_cut: bool) -> list[Nodes | None]:
    """Each group on the input's frequencies, with the error that the survey finds in its trace."""
    found: list[Nodes | None] = [None] * len(groups)
    if not groups:
        return found
    traces = _spectra(data, [(g.rows, np.eye(len(g.rows)) / len(g.rows) ** 0.5) for g in groups])
    status = screen(traces)
    for group, code in zip(groups, status.tolist(), strict=True):
        group.status = Status.NOT_CAUSAL if code == Status.ALL_ZERO else Status(code)
    if len(sound := np.flatnonzero(status == Status.OK)):
        evidence, vanishes = survey(take(traces, sound), kind, may_cut), kind == "green"
        crowd = np.sqrt(np.gradient(evidence.columns)) if len(evidence.wn) > 1 else 1
        for row, number in enumerate(sound):
            sigma = evidence.sigma[row] * (crowd if evidence.altered[row] else 1)
            sigma = np.exp(np.interp(np.log(data.wn), np.log(evidence.wn), np.log(sigma)))
            g = np.ascontiguousarray(np.moveaxis(_dynamic(data, groups[number].rows), 2, 0))
            scale, weight = evidence.scale[row], evidence.weight[row] / g.shape[1] ** 0.5
            found[number] = Nodes(
                data.wn, g, sigma, scale, weight, vanishes or data.static is not None
            )
    return found


def _fit(group: Group, data: Nodes, given: bool, may_add_spectra: bool) -> list[Array]:
    """Fill in `group`, and return the directions (m,) that are left to the scalar engine."""
    nodes, level = condense(data)
    whole = pick(nodes)
    excess = whole.excess if whole.excess > _CLEARLY else 1.0
    if excess > 1:
        nodes = condense(replace(data, sigma=level * excess * data.sigma), measure=False)[0]
    group.noise = level * excess * float(np.sqrt(np.mean(data.sigma**2)))
    group.nodes, group.status = nodes, judge_data(nodes, excess * (level if given else 1), given)
    if not group.status.has_result:
        return []
    directions = _fit_blocks(group, nodes, pick(nodes) if excess > 1 else whole, may_add_spectra)
    if excess > 1 and any(has_negative_weight(fits, nodes.scale) for _, fits in group.blocks):
        group.status = Status.NOT_CAUSAL
    return directions


def _fit_blocks(group: Group, nodes: Nodes, whole: Pick, may_add_spectra: bool) -> list[Array]:
    subspaces, directions = invariant_subspaces(nodes), []
    if len(subspaces) == 1 and subspaces[0].shape[1] == len(group.rows):
        group.blocks.append((None, fit_members(nodes, whole)))
        return []
    rest = nodes.g
    for basis in subspaces:
        block = nodes.projected(basis)
        rest = rest - basis @ block.g @ adjoint(basis)
        if basis.shape[1] == 1 and may_add_spectra:
            directions.append(basis[:, 0])
        else:
            group.blocks.append((basis, fit_members(block, pick(block))))
    if not nodes.vanishes:
        group.constant = nodes.hermitian_mean(rest)
    return directions


def silent(group: Group) -> Array:
    """(m,) whether an orbital has no spectrum that shows above the noise."""
    return np.zeros(len(group.rows), bool) if group.nodes is None else silent_orbitals(group.nodes)
