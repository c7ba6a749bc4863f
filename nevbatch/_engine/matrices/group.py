"""Fits the orbitals that couple: finds their noise and their blocks, and judges the fits."""

from dataclasses import dataclass, field, replace

import numpy as np

from ..._records.arrays import Array
from ..._records.status import Status
from .blocks import faint_orbitals, invariant_subspaces, silent_orbitals
from .causality import is_one_sided, judge_data, judge_fits, judge_signs
from .consensus import median
from .members import Members, fit_members
from .nodes import Nodes, adjoint, condense
from .pick import Pick, pick
from .smooth import probes, with_smooth_fit

_CLEARLY = 2.0  # factor by which the Pick matrix must contradict the error, to overrule it
FEWEST_FREQUENCIES = 4


@dataclass(frozen=True, eq=False)
class GroupFit:
    """G = constant + sum of B G_B B^H over the blocks + sum of v g_v v^H over the directions.

    The scalar functions g_v = v^H G v are left to the scalar engine.
    """

    status: Status
    silent: Array | bool = False  # (m,) whether an orbital's row is a constant, within the noise
    faint: Array | bool = False  # (m,) whether its diagonal element is too weak to judge it by
    constant: Array | float = 0.0  # (m, m)
    blocks: list[tuple[Array | None, Members]] = field(default_factory=list)  # B (m, k), None for 1
    directions: list[Array] = field(default_factory=list)  # v (m,)


def fit_group(data: Nodes, asymmetry: Array, given: bool, use_scalars: bool) -> GroupFit:
    """From the input, with an error that was `given` or else is a first estimate."""
    if len(data.w) < FEWEST_FREQUENCIES or is_one_sided(data):
        return GroupFit(Status.NOT_CAUSAL)
    try:
        return _fit(data, asymmetry, given, use_scalars)
    except np.linalg.LinAlgError:
        return GroupFit(Status.OVERFLOW)


def _fit(data: Nodes, asymmetry: Array, given: bool, use_scalars: bool) -> GroupFit:
    nodes, level, sizes = condense(data)
    silent, faint = silent_orbitals(nodes), faint_orbitals(nodes, nodes)
    understated = level if given else 1.0
    signs = judge_signs(nodes, asymmetry, level * data.sigma[0])
    if sizes is not None:  # go to a basis in which all orbitals have the same noise
        data = replace(data.projected(np.linalg.inv(sizes)), weight=np.nan)
        nodes, level, _ = condense(data)
    whole = pick(nodes)
    excess = whole.excess if whole.excess > _CLEARLY else 1.0
    if excess > 1:
        nodes = condense(replace(data, sigma=excess * level * data.sigma), measure=False)[0]
        whole = pick(nodes)
    status = _worst(signs, judge_data(nodes, excess * understated, given))
    if not status.has_result:
        return GroupFit(status)
    fit = _fit_blocks(nodes, whole, use_scalars and sizes is None, contradicted=excess > 1)
    if sizes is not None:
        fit.blocks[:] = [(sizes if b is None else sizes @ b, fits) for b, fits in fit.blocks]
        fit = replace(fit, constant=sizes @ np.dot(fit.constant, sizes))
    return replace(fit, status=_worst(status, fit.status), silent=silent, faint=faint)


def _fit_blocks(nodes: Nodes, whole: Pick, use_scalars: bool, contradicted: bool) -> GroupFit:
    subspaces, rest, fit = invariant_subspaces(nodes), nodes.g, GroupFit(Status.OK)
    if len(subspaces) == 1 and subspaces[0].shape == rest.shape[1:]:
        members, status = _fit_block(nodes, whole, contradicted)
        return GroupFit(status, blocks=[(None, members)])
    for basis in subspaces:
        block = nodes.projected(basis)
        rest = rest - basis @ block.g @ adjoint(basis)
        faint = faint_orbitals(block, nodes).all()
        if basis.shape[1] == 1 and use_scalars and not faint:
            fit.directions.append(basis[:, 0])
        else:
            members, status = _fit_block(block, pick(block), contradicted)
            fit = fit if faint else replace(fit, status=_worst(status, fit.status))
            fit.blocks.append((basis, members))
    return fit if nodes.vanishes else replace(fit, constant=nodes.hermitian_mean(rest))


def _fit_block(nodes: Nodes, its_pick: Pick, contradicted: bool) -> tuple[Members, Status]:
    members = fit_members(nodes, its_pick)
    if members.decided:
        return members, Status.OK
    z, widths = probes(nodes.scale)
    probed = median(members, z)
    members = with_smooth_fit(members, nodes, probed)
    return members, judge_fits(members.blended(probed.centre, z), widths, contradicted)


def _worst(*statuses: Status) -> Status:
    return max(statuses, key=lambda status: (not status.has_result, status))
