"""The Schur recursion in ball arithmetic.

With lambda_k the Cayley transform of the data at i w_k, step j sets phi_j = lambda_j and

    lambda_k <- (lambda_k - phi_j) / (b_jk (1 - conj(phi_j) lambda_k)),
    b_jk = (w_k - w_j) / (w_k + w_j).

The nodes pass the Pick test exactly when every |phi_j| < 1, which balls can prove.
"""

from collections.abc import Iterable, Iterator

from flint import acb, arb, ctx

from ..._records.arrays import Array
from .balls import DOUBLE_DOUBLE, Undecided, real_ball


class Nodes:
    """Frequencies as balls, with the factors b_jk that all spectra of a batch share."""

    def __init__(self, wn: Array) -> None:
        self._wn = wn
        self._factors: dict[tuple[int, int], dict[int, acb]] = {}

    def frequency(self, k: int) -> arb:
        return real_ball(self._wn[k])

    def factors(self, earlier: list[int], k: int) -> list[acb]:
        """b_jk for each j in `earlier`, at the working precision."""
        row = self._factors.setdefault((ctx.prec, k), {})
        try:
            return [row[j] for j in earlier]
        except KeyError:
            for j in set(earlier) - row.keys():
                w_j, w_k = self.frequency(j), self.frequency(k)
                row[j] = acb((w_k - w_j) / (w_k + w_j))
            return [row[j] for j in earlier]


def coefficients(nodes: Nodes, data: Iterable[tuple[int, acb]]) -> Iterator[acb]:
    """phi for each (node, f / gain) in turn, good to double-double. Lazy, so callers can stop.

    lambda is carried as a ratio u / v, which leaves one division for each node.
    """
    i = acb(0, 1)
    earlier: list[int] = []
    phis: list[acb] = []
    conjugates: list[acb] = []
    for k, f in data:
        u, v = f - i, f + i
        for phi, conjugate, b in zip(phis, conjugates, nodes.factors(earlier, k), strict=True):
            u, v = u - phi * v, (v - conjugate * u) * b
        phi = u / v
        if not float(phi.rad()) <= DOUBLE_DOUBLE:
            raise Undecided
        yield phi
        earlier.append(k)
        phis.append(phi)
        conjugates.append(phi.conjugate())


def reversal(nodes: Nodes, order: list[int], phis: list[acb]) -> acb:
    """The constant t at which these steps give the t = 0 function of the reversed order.

    The paper selects nodes upwards and interpolates them downwards. Both products of factors
    differ by a constant map [[1, t], [conj t, 1]] on the right. The reversed product ends with
    the first node, so its first column vanishes there: t = -conj(c / d), for the bottom row
    (c, d) of the later factors at that node. This saves a second recursion.
    """
    c, d = acb(0), acb(1)
    for phi, b in zip(phis[1:], nodes.factors(order[1:], order[0]), strict=True):
        c, d = (c + d * phi.conjugate()) * b, c * phi + d
    t = -(c / d).conjugate()
    if not float(t.rad()) <= DOUBLE_DOUBLE:
        raise Undecided
    return t
