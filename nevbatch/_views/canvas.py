"""What the pictures share: the figure, its labels, and the marks on spectra that are not OK."""

import io
import textwrap

import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from .._records.arrays import Array
from .._records.result import Axis
from .spectra import Spectra
from .sums import coordinates
from .wording import broadening, caveats, with_unit

FAILED, FLAGGED, FINE = "#d62728", "#e69f00", "#1f77b4"
LOG_RANGE = 1e-5  # the bottom of a logarithmic scale, over its top

_MOST_NAMED_TICKS = 24
_LETTERS_PER_INCH = 12


class Picture(Figure):
    """A figure that pyplot does not know of, and that a notebook shows all the same."""

    def _repr_png_(self) -> bytes:
        image = io.BytesIO()
        self.savefig(image, format="png")
        return image.getvalue()


def new_figure(spectra: Spectra, title: str, width: float = 7.0, height: float = 4.8) -> Figure:
    """An empty figure under `title` and eta, with a footnote on the spectra that are not OK."""
    figure = Picture(figsize=(width, height), layout="constrained")
    FigureCanvasAgg(figure)
    letters = int(_LETTERS_PER_INCH * width)
    eta = broadening(spectra)
    heading = [plain(textwrap.fill(title, letters)), eta and rf"$\eta$ = {plain(eta)}"]
    joint = ", " if len(title) % letters < letters - 20 else "\n"
    figure.suptitle(joint.join(filter(None, heading)), fontsize="medium")
    if notes := caveats(spectra):
        text = "\n".join(textwrap.fill(note, letters) for note in notes)
        figure.supxlabel(plain(text), fontsize="small", color=FAILED)
    return figure


def plain(text: str) -> str:
    """Text from a file, kept from being read as mathematics."""
    return text.replace("$", r"\$")


def omega_label(spectra: Spectra) -> str:
    return with_unit(spectra, r"$\omega$", 1)


def rho_label(spectra: Spectra, name: str) -> str:
    """`name` is the one for a Green's function."""
    shown = r"$-\mathrm{Im}\,\Sigma\,/\,\pi$" if spectra.is_self_energy else name
    return with_unit(spectra, shown, spectra.power("rho"))


def peak(values: Array) -> float:
    """The top of a scale: the largest finite value, or 1 if none is above zero."""
    return float(np.max(values, initial=0, where=np.isfinite(values))) or 1.0


def scale_curves(panel: Axes, omega: Array, values: Array, log: bool, headroom: float) -> None:
    top = peak(values)
    panel.set_xlim(omega[0], omega[-1])
    panel.set_ylim((LOG_RANGE * top, 3 * headroom * top) if log else (0, headroom * top))
    if log:
        panel.set_yscale("log")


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
