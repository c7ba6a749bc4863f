"""`nevbatch.explain`: one spectrum with the quantities behind it."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from .._records.arrays import Array
from .._records.errors import InputError
from .._records.matsubara import from_arrays
from .._records.result import Result
from .._records.settings import Settings
from .._records.status import Status
from .solve import solve


@dataclass(frozen=True, eq=False)
class Explanation:
    """The paper's quantities for one spectrum, rounded to float64.

    With lambda = (a theta + b) / (c theta + d), the function i (1 + lambda) / (1 - lambda) is
    static - G, or, where moments were given, the remainder that their continued fraction leaves.

    Attributes:
        result: what `solve` returns.
        nodes: (M,) the frequencies in the order of interpolation, as a rule the highest first.
        phi: (M,) their Schur coefficients. The last has modulus 1 for a sum of poles.
        abcd: (2, 2, N) [[a, b], [c, d]] at omega + i eta.
        hardy_a, hardy_b: (H,) theta = sum of a_k f^k + b_k conj(f^k), held to |theta| <= 1.
            Empty unless smoothing is "hardy" and improved on theta = 0.
    """

    result: Result
    nodes: Array
    phi: Array
    abcd: Array
    hardy_a: Array
    hardy_b: Array


def explain(wn: Any, g: Any, omega: Any, **options: Any) -> Explanation:
    """Continue the one spectrum `g` (M,) as `solve` does, with the same keyword options.

    Raises:
        InputError: as `solve`, or if `g` is a batch, or has no result.
    """
    from .._engine.interpolation.paper_form import paper_form
    from .._engine.pipeline import fit_chunk

    if np.ndim(g) != 1:
        raise InputError(f"explain takes one spectrum, (M,), but g has shape {np.shape(g)}.")
    if options.get("statistics") == "boson":
        raise InputError("explain gives the quantities of a fermionic function; use solve.")
    result = solve(wn, g, omega, **options)
    if not (status := Status(int(result.status))).has_result:
        raise InputError(f"{status.message} {status.remedy}")
    settings = Settings(result.omega, **result.settings)
    given: dict[str, Any] = {key: options.get(key) for key in ("error", "moments", "static")}
    data = from_arrays(wn, g, **given)
    half = fit_chunk(data, settings)
    assert half.evidence is not None and half.interpolation is not None and half.blend is not None
    interpolant = half.interpolation.interpolant
    form = paper_form(interpolant, data.wn, result.omega + 1j * settings.eta)
    c = np.zeros(0, complex)
    if settings.smoothing == "hardy":
        from .._engine.smoothing.hardy import optimise

        with np.errstate(all="ignore"):
            best = optimise(half.evidence, interpolant, half.blend.functions, settings)
        c = form.turn * best.coefficients[0, : 2 * best.order[0]]
    hardy_a, hardy_b = (c[::2] - 1j * c[1::2]) / 2, (c[::2] + 1j * c[1::2]) / 2
    return Explanation(result, form.nodes, form.phi, form.abcd, hardy_a, hardy_b)
