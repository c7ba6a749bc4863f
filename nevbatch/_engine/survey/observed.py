"""The data on their nodes, with what is known of their error before any fit."""

from dataclasses import dataclass, field, replace

import numpy as np

from ..._records.arrays import SHARED, Array
from ..._records.matsubara import Matsubara
from .condense import Condensed
from .rounding import rounding_error

_FILLED = 10.0  # factor by which a model's values scatter less than their error bars say


@dataclass(frozen=True, eq=False)
class Observed:
    """What both ways of surveying start from."""

    wn: Array = field(metadata=SHARED)  # (K,)
    f: Array  # (B, K) a first guess at the static part, less G
    size: Array  # (B, K) |G|
    known: Array  # (B, K) the least standard error: given, from scatter or from rounding
    gain: Array  # (B, K) the standard error that white noise of size 1 in the input would leave
    unit: Array = field(metadata=SHARED)  # (K,) what a map, as of bosons, multiplied the input by
    has_constant: bool = field(metadata=SHARED)  # whether there is a static part to find
    may_cut: bool = field(metadata=SHARED)  # whether a tail may be left out
    fall: int = field(metadata=SHARED)  # see `fall_of`

    def on(self, nodes: Array) -> "Observed":
        """The same on some of the nodes."""
        arrays = {name: getattr(self, name)[:, nodes] for name in ("f", "size", "known", "gain")}
        return replace(self, wn=self.wn[nodes], unit=self.unit[nodes], **arrays)


def fall_of(kind: str) -> int:
    """The power of 1 / w with which an error may fall, however smooth the tail looks.

    A smooth tail after noisy data is a model, and no better than the data that it was fitted to.
    Its first term to be wrong is the weight of a Green's function, and a self-energy's constant.
    """
    return int(kind == "green")


def known_error(data: Matsubara, nodes: Condensed, shape: Array, fall: int) -> tuple[Array, Array]:
    """(B, M) the error that is known without a fit, and (B, octaves) where averages lower it."""
    least = rounding_error(data.g)
    white, measured = nodes.white_noise(data.wn, shape / data.wn**fall)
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
