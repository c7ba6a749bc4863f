"""`nevbatch.plot`, apart from the drawing so that `import nevbatch` needs no matplotlib."""

import os
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from .._records.errors import InputError
from .._records.result import Result

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def plot(
    result: Result | str | os.PathLike[str],
    *,
    view: str = "auto",
    select: Mapping[str, Any] | None = None,
    along: str | None = None,
    window: tuple[float, float] | None = None,
    hartree_to_ev: bool = False,
    log: bool = False,
    band: bool = False,
    uncertain: bool = False,
    over_omega: bool = False,
) -> "Figure":
    """Draw a result. Spectra that have none are marked, and never count as zero in a sum.

    Args:
        result: a `Result`, or the path of a result file, which is read a block at a time.
        view: "spectrum" (each with twice its uncertainty), "map" (A(k, omega), summed over the
            other axes), "dos" (the k-weighted density of states), "matrix" (the elements of one
            spectral matrix) or "diagnostics". "auto" draws one matrix whole, up to 12 spectra
            singly, and more as "dos" if their k-points have weights, else as "map".
        select: for any axis by name, an index, a slice, a label, or a list of indices or labels.
            Strings mean what they do on the command line. Unnamed axes are axis0, axis1, ...
        along: the axis that takes the part of k.
        window: the lowest and highest frequency to show, in the unit shown.
        hartree_to_ev: the result is in Hartree; show it in eV.
        log: use a logarithmic scale for rho.
        band: draw each spectrum's rigorous band too, from `lower` to `upper`.
        uncertain: on a map, tint where twice the uncertainty is over half of the value.
        over_omega: for bosons, show rho / omega.

    Returns:
        A matplotlib figure, to change or to `savefig`. pyplot is not involved.

    Raises:
        InputError: the result cannot be read, or the options do not fit it.

    Example:
        >>> plot("out.h5", view="map", select={"spin": "up"}).savefig("bands.png")
    """
    from .._views.draw import draw
    from .._views.spectra import open_spectra

    if not isinstance(select, Mapping | None):
        raise InputError(f"select is {select!r}; name the axes in a dict, as in {{'k': 3}}.")
    with open_spectra(result, select or {}, window, hartree_to_ev) as spectra:
        return draw(
            spectra, view, along, log=log, band=band, uncertain=uncertain, over_omega=over_omega
        )
