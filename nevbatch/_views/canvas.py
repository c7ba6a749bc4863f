"""What the pictures share: the figure, its labels, and the marks on spectra that are not OK."""

import io
import textwrap
from collections.abc import Sequence

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from .._records.arrays import Array
from .._records.axis import Axis
from .lettering import add_fallback_fonts, plain
from .spectra import Spectra
from .sums import coordinates
from .wording import broadening, caveats, with_unit

FAILED, FLAGGED, FINE = "#d62728", "#e69f00", "#1f77b4"
LOG_RANGE = 1e-5  # the bottom of a logarithmic scale, over its top
HEADROOM = 1.08

_MOST_NAMED_TICKS = 24
_LETTERS_PER_INCH = 12


class Picture(Figure):
    """A figure that pyplot does not know of, and that a notebook shows all the same."""

    def _repr_png_(self) -> bytes:
        image = io.BytesIO()
        self.savefig(image, format="png")
        return image.getvalue()


def new_figure(spectra: Spectra, title: str, width: float = 7.0, height: float = 4.8) -> Figure:
    """An empty figure under `title` and eta."""
    figure = Picture(figsize=(width, height), layout="constrained")
    FigureCanvasAgg(figure)
    letters = int(_LETTERS_PER_INCH * width)
    eta = broadening(spectra)
    heading = [textwrap.fill(title, letters), eta and f"η = {eta}"]
    joint = ", " if len(title) % letters < letters - 20 else "\n"
    figure.suptitle(plain(joint.join(filter(None, heading))), fontsize="medium")
    return figure


def labelled(figure: Figure) -> list[Artist]:
    """One artist for each label that the panels use."""
    found: dict[str, Artist] = {}
    for panel in figure.axes:
        handles, labels = panel.get_legend_handles_labels()
        found |= dict(zip(labels, handles, strict=True))
    return list(found.values())


def finished(figure: Figure, spectra: Spectra, handles: Sequence[Artist]) -> Figure:
    """Add a legend and a note on the spectra that are not OK, below all data."""
    letters = int(_LETTERS_PER_INCH * figure.get_figwidth())
    note = plain("\n".join(textwrap.fill(sentence, letters) for sentence in caveats(spectra)))
    if handles:
        labels = [str(handle.get_label()) for handle in handles]
        in_one_row = sum(len(label) + 7 for label in labels) <= 1.2 * letters
        legend = figure.legend(
            handles,
            labels,
            loc="outside lower center",
            ncols=len(labels) if in_one_row else max(1, letters // (max(map(len, labels)) + 5)),
            title=note or None,
            fontsize="small",
            title_fontsize="small",
            frameon=False,
        )
        legend.get_title().set_color(FAILED)
    elif note:
        figure.supxlabel(note, fontsize="small", color=FAILED)
    add_fallback_fonts(figure)
    return figure


def omega_label(spectra: Spectra) -> str:
    return with_unit(spectra, r"$\omega$", 1)


def rho_label(spectra: Spectra, name: str, log: bool) -> str:
    """`name` is the one for a fermionic Green's function."""
    if spectra.over_omega:
        name = r"$\rho(\omega)\,/\,\omega$"
    elif spectra.is_bosonic:
        name = r"$|\rho(\omega)|$" if log else r"$\rho(\omega)$"
    elif spectra.is_self_energy:
        name = r"$-\mathrm{Im}\,\Sigma\,/\,\pi$"
    return with_unit(spectra, name, spectra.power("rho"))


def peak(values: Array) -> float:
    """The top of a scale: the largest finite value, or 1 if none is above zero."""
    return float(np.max(values, initial=0, where=np.isfinite(values))) or 1.0


def scale_curves(panel: Axes, omega: Array, values: Array, log: bool, signed: bool) -> None:
    top = peak(np.abs(values))
    panel.set_xlim(omega[0], omega[-1])
    if log:
        panel.set_ylim(LOG_RANGE * top, 3 * top)
        panel.set_yscale("log")
    elif signed and omega[0] < 0:
        panel.set_ylim(-HEADROOM * top, HEADROOM * top)
        panel.axhline(0, color="0.7", lw=0.6, zorder=0)
    else:
        panel.set_ylim(0, HEADROOM * top)


def lay_along(panel: Axes, axis: Axis) -> Array:
    """Label the x axis of `panel` as this batch axis, and return the place of each entry.

    That is its coordinate where it has just one and they ascend; otherwise its position.
    """
    labels, count = axis.labels, len(axis.labels)
    named = np.flatnonzero((labels != "") & ~np.char.isdigit(labels))
    points = coordinates(axis)
    x = np.arange(count, dtype=float) if points is None else points
    by_coordinate = points is not None
    ticks = named
    if not 0 < named.size <= _MOST_NAMED_TICKS:
        steps = np.array(MaxNLocator(8, integer=True).tick_values(0, max(count - 1, 1)))
        ticks = steps[(steps >= 0) & (steps < count)].astype(int)
    if named.size or not by_coordinate:
        texts = [plain(label) for label in labels[ticks]]
        slanted = sum(map(len, texts)) > 40
        style = {"rotation": 45, "ha": "right"} if slanted else {}
        panel.set_xticks(x[ticks], texts, minor=False, **style)
    panel.set_xlabel(plain(axis.name if named.size or by_coordinate else f"{axis.name} (index)"))
    return x
