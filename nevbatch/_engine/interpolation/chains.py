"""One spectrum's chain of Schur steps, for each way of selecting nodes."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass

from flint import acb

from .schur import Nodes, coefficients, reversal

CONSTANT = -1
"""The node of a step that is a constant map."""

Step = tuple[float, float, float, float, float, int]  # phi's re and im as (hi, lo), gap, node
Values = Callable[[Iterable[int]], Iterator[tuple[int, acb]]]

IDENTITY: Step = (0.0, 0.0, 0.0, 0.0, 1.0, CONSTANT)

_RIM = 1e-14  # 1 - |phi|^2 below which phi counts as on the unit circle
_NOISY_NODES = 2  # the last nodes before the Pick test fails mostly carry noise


@dataclass(frozen=True)
class Chain:
    """The steps, of which the first `n_safe` and then the guard bound the true function."""

    steps: list[Step]
    n_safe: int
    n_nodes: int
    guard: Step = IDENTITY
    admissible: bool = True


def step(phi: acb, node: int) -> Step:
    hi = complex(phi)
    lo = complex(phi - acb(hi.real, hi.imag))
    gap = 1 - (hi.real * hi.real + hi.imag * hi.imag)
    if abs(gap) < 0.01:
        gap = float((1 - phi * phi.conjugate()).real)
    return hi.real, lo.real, hi.imag, lo.imag, gap, node


def _on_rim(phi: acb) -> Step:
    """The last step of a unique solution: the free function is a constant of modulus one."""
    return (*step(phi / abs(phi), CONSTANT)[:4], 0.0, CONSTANT)


def planned(
    nodes: Nodes, values: Values, order: list[int], guard: int, blur: float, unique: bool
) -> Chain:
    """The nodes of `order`; then, for the band, the guard with its phi pulled inside."""
    steps: list[Step] = []
    phis: list[acb] = []
    held, taken = IDENTITY, [*order, guard] if blur < 1 else order
    for k, phi in zip(taken, coefficients(nodes, values(taken)), strict=True):
        if len(steps) == len(order):
            inside = phi if abs(complex(phi)) < 1 - blur else phi / abs(phi) * (1 - acb(blur))
            held = step(inside, k)
            if unique:
                return Chain([*steps, _on_rim(phi)], len(steps), len(taken), held)
            steps.append(held)
            phis.append(inside)
        elif (new := step(phi, k))[4] > _RIM:
            steps.append(new)
            phis.append(phi)
        else:
            break
    ending = _papers_ending(nodes, taken[: len(phis)], phis)
    return Chain(steps + ending, min(len(steps), len(order)), len(steps), held)


def _papers_ending(nodes: Nodes, order: list[int], phis: list[acb]) -> list[Step]:
    """A constant step that makes t the paper's free function, for which the lowest node is last.

    After a high node instead, the true t hugs the rim, where no smooth basis can follow it.
    """
    if not order:
        return []
    lowest = order.index(min(order))
    return [step(reversal(nodes, order[lowest:], phis[lowest:]), CONSTANT)]


def ascending(nodes: Nodes, values: Values, count: int, n_safe: int, through: bool) -> Chain:
    """The lowest nodes, up to the first that fails the Pick test or `through` all `count`."""
    steps: list[Step] = []
    phis: list[acb] = []
    admissible = True
    for k, phi in enumerate(coefficients(nodes, values(range(count)))):
        new = step(phi, k)
        if admissible and new[4] <= _RIM:
            if new[4] >= -_RIM:
                return Chain([*steps, _on_rim(phi)], min(n_safe, k), k + 1)
            n_safe = min(n_safe, max(k - _NOISY_NODES, min(k, 1)))
            if not through:
                break
            admissible = False
        steps.append(new)
        phis.append(phi)
    steps += _papers_ending(nodes, list(range(len(phis))), phis)
    return Chain(steps, min(n_safe, len(phis)), len(phis), admissible=admissible)
