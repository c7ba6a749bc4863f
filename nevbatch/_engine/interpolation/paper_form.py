"""One spectrum's interpolant in the paper's terms, for people who want to look inside.

The kernels interpolate f / gain in the order of selection. The paper interpolates f itself from the
highest node down, which gives other phi and the same functions, with theta turned by a constant.
"""

from dataclasses import dataclass
from functools import partial

import numpy as np
from flint import acb, acb_poly, arb

from ..._records.arrays import Array
from ..interpolant import Interpolant
from .balls import DOUBLE_DOUBLE, Undecided, with_enough_bits

_Steps = list[tuple[acb, arb]]  # phi, and its node's frequency


@dataclass(frozen=True, eq=False)
class PaperForm:
    nodes: Array  # (M,)
    phi: Array  # (M,)
    abcd: Array  # (2, 2, N)
    turn: complex  # theta over the kernels' free function t


def paper_form(interpolant: Interpolant, wn: Array, z: Array) -> PaperForm:
    """The first spectrum of `interpolant`, whose input frequencies are wn, at the points z."""
    bits = 256 + 16 * int(interpolant.plans["n_steps"][0])
    return with_enough_bits(partial(_convert, interpolant, wn, z), bits)


def _convert(interpolant: Interpolant, wn: Array, z: Array) -> PaperForm:
    plan = interpolant.plans[0]
    chain = interpolant.steps[0, : plan["n_steps"]]
    ours = [
        (acb(_joined(step["re"]), _joined(step["im"])), _joined(interpolant.nodes[step["node"]]))
        for step in chain
    ]
    nodes = [w for _, w in ours if w != 0]
    if unique := len(chain) > 0 and chain[-1]["gap"] == 0:  # its last phi, on the rim, needs a node
        nodes.append(arb(np.setdiff1d(wn, [float(w) for w in nodes])[0]))
    else:
        nodes.sort(key=float, reverse=True)

    def f(at: acb, t: float) -> acb:
        a, b, c, d = _at(ours, _product(ours), at)
        return acb(0, plan["gain"]) * ((a + c) * t + b + d) / ((c - a) * t + d - b)

    theirs = _schur_steps([(f(acb(0, w), 0), w) for w in nodes])
    product, turn = _product(theirs), 1 + 0j
    if nodes and not unique:
        (a, b, c, d), value = _at(theirs, product, acb(1, 1)), f(acb(1, 1), 0.5)
        contracted = (value - acb(0, 1)) / (value + acb(0, 1))
        turn = _rounded(2 * (d * contracted - b) / (a - c * contracted))
    entries = [_at(theirs, product, acb(x.real, x.imag)) for x in z.tolist()]
    return PaperForm(
        nodes=np.array([float(w) for w in nodes]),
        phi=np.array([_rounded(phi) for phi, _ in theirs], complex),
        abcd=np.array([[_rounded(x) for x in entry] for entry in entries]).T.reshape(2, 2, -1),
        turn=turn,
    )


def _schur_steps(data: list[tuple[acb, arb]]) -> _Steps:
    """The recursion of `chains.py`, for values f that are themselves balls, each with its node."""
    steps: _Steps = []
    for f, w in data:
        u, v = f - acb(0, 1), f + acb(0, 1)
        for phi, earlier in steps:
            u, v = (u - phi * v) * (w + earlier), (v - phi.conjugate() * u) * (w - earlier)
        steps.append((u / v, w))
    return steps


def _joined(pair: Array) -> arb:
    return arb(pair[0]) + arb(pair[1])


def _rounded(x: acb) -> complex:
    if not float(x.rad()) <= DOUBLE_DOUBLE * max(abs(complex(x)), 1e-200):
        raise Undecided
    return complex(x)


def _product(steps: _Steps) -> list[acb_poly]:
    """a, b, c, d as polynomials in z, each times the product of all z + i w."""
    a, b, c, d = (acb_poly([x]) for x in (1, 0, 0, 1))
    for phi, w in steps:
        zero, pole, bar = acb_poly([acb(0, -w), 1]), acb_poly([acb(0, w), 1]), phi.conjugate()
        a, b = (a + b * bar) * zero, (a * phi + b) * pole
        c, d = (c + d * bar) * zero, (c * phi + d) * pole
    return [a, b, c, d]


def _at(steps: _Steps, product: list[acb_poly], z: acb) -> list[acb]:
    below = acb(1)
    for _, w in steps:
        below *= z + acb(0, w)
    return [entry(z) / below for entry in product]
