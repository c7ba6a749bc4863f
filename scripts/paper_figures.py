"""Redraw the result figures of the Nevanlinna.jl paper (Nogaki, Fei, Gull, Shinaoka).

    python scripts/paper_figures.py [FOLDER]

The method is the paper's: Pick selection from the lowest frequency up, then Hardy smoothing.
The input is float64, on frequencies spaced like the paper's. Each error is the integral of
|rho - exact rho| over the grid, both at the same eta.
"""

import argparse
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from pathlib import Path

import mpmath
import numpy as np
from matplotlib.figure import Figure

import nevbatch
from nevbatch._examples.models import PAPER_MODELS

EXACT = {"color": "0.78", "lw": 4}
ROUGH = {"color": "#e69f00", "lw": 0.8}
SMOOTH = {"color": "#0050a0", "lw": 1.2}
THIRD = {"color": "#009e73", "lw": 0.8}


def frequencies(beta, highest):
    """Indices 15% apart up to `highest`, as in the middle of the paper's sparse-sampling grid.

    The spacing matters to Pick selection, which stops early among crowded low frequencies.
    """
    n = [0]
    while (2 * n[-1] + 1) * np.pi / beta < highest:
        n.append(max(n[-1] + 1, round(1.15 * n[-1])))
    return (2 * np.array(n) + 1) * np.pi / beta


@dataclass
class Case:
    model: str
    beta: float = 100.0
    eta: float = 0.001
    w_max: float = 10.0
    highest: float = 1000.0

    @cached_property
    def omega(self):
        return np.linspace(-self.w_max, self.w_max, 1000)

    @cached_property
    def data(self):
        wn = frequencies(self.beta, self.highest)
        return wn, PAPER_MODELS[self.model](1j * wn)

    @cached_property
    def exact(self):
        return -PAPER_MODELS[self.model](self.omega + 1j * self.eta).imag / np.pi

    def solve(self, smoothing, moments=None):
        method = {"selection": "prefix", "smoothing": smoothing, "moments": moments}
        return nevbatch.solve(*self.data, self.omega, eta=self.eta, sum_rule=1.0, **method).rho

    def draw(self, panel, title, curves):
        """`curves` lists (label, rho, style)."""
        panel.plot(self.omega, self.exact, label="exact", **EXACT)
        for label, rho, style in curves:
            error = np.trapezoid(np.abs(rho - self.exact), self.omega)
            print(f"{title:<34}{label:<34}{error:.1e}", flush=True)
            panel.plot(self.omega, rho, label=f"{label} ({error:.1e})", **style)
        panel.set(xlim=(-7, 7), ylim=(0, 1.75 * self.exact.max()))
        panel.set(xlabel=r"$\omega$", ylabel=r"$\rho(\omega)$")
        panel.set_title(title, fontsize="medium")
        panel.legend(loc="upper right", fontsize="x-small", framealpha=1)

    def draw_smoothing(self, panel, title):
        rough, smooth = self.solve("none"), self.solve("hardy")
        self.draw(panel, title, [("no smoothing", rough, ROUGH), ("Hardy", smooth, SMOOTH)])


def six_models(figure):
    names = ("delta", "gaussian", "lorentzian", "two-peak", "kondo", "hubbard")
    for panel, name in zip(figure.subplots(2, 3).flat, names, strict=True):
        Case(name, w_max=100.0 if name == "lorentzian" else 10.0).draw_smoothing(panel, name)


def plain_schur(case, bits):
    """(nodes kept, rho for theta = 0) of the textbook recursion, rounded to `bits` at each step.

    nevbatch itself raises its precision as needed, and cannot be made to work in 64 bits.
    """

    def reduced(nodes, values):
        """Yield (node, phi) for as long as the Pick test passes."""
        while nodes and abs(phi := values[0]) < 1:
            y, nodes = nodes[0], nodes[1:]
            yield y, phi
            values = [
                (v - phi) / (1 - phi.conjugate() * v) * (z + y) / (z - y)
                for z, v in zip(nodes, values[1:], strict=True)
            ]

    with mpmath.workprec(bits):
        nodes = [mpmath.mpc(0, w) for w in case.data[0]]
        values = [(g + 1j) / (g - 1j) for g in map(mpmath.mpc, case.data[1])]
        count = len(list(reduced(nodes, values)))
        steps = list(reduced(nodes[:count][::-1], values[:count][::-1]))
        rho = []
        for w in case.omega:
            z, theta = mpmath.mpc(w, case.eta), 0
            for y, phi in reversed(steps):
                theta *= (z - y) / (z + y)
                theta = (theta + phi) / (phi.conjugate() * theta + 1)
            rho.append(float(((1 + theta) / (1 - theta)).real / mpmath.pi))
    return len(steps), np.array(rho)


def precision(figure):
    """The paper smooths both curves. Only nevbatch's can be smoothed here."""
    case, (left, right) = Case("two-peak"), figure.subplots(1, 2)
    curves = []
    for label, bits, style in (("64-bit float", 53, ROUGH), ("128 bits", 128, THIRD)):
        count, rho = plain_schur(case, bits)
        curves.append((f"{label}, {count} nodes", rho, style))
    case.draw(left, "plain recursion, no smoothing", curves)
    case.draw_smoothing(right, "nevbatch, 128 bits or more")


def large_gap(figure):
    case = Case("large-gap", beta=10.0, eta=0.01)
    case.draw_smoothing(figure.subplots(), "large gap, beta = 10")


def two_peak_moments(count):
    """h_0, h_1, ... as exact fractions, from the recurrence for a Gaussian's moments."""
    total = np.zeros(count, object)
    for peak in (("0.8", "-1", "1"), ("0.2", "3", "0.7")):
        weight, centre, sigma = map(Fraction, peak)
        h = [weight, weight * centre]
        for n in range(2, count):
            h.append(centre * h[-1] + (n - 1) * sigma**2 * h[-2])
        total += h[:count]
    return total


def moments(figure):
    """The data end at w_n = 2.5. Precise data far beyond the spectrum already fix its moments."""
    case, (left, right) = Case("two-peak", 1000.0, 1e-4, highest=2.5), figure.subplots(1, 2)
    curves = [
        (f"{count} moments", case.solve("none", two_peak_moments(count) if count else None), style)
        for count, style in ((0, ROUGH), (3, THIRD), (7, SMOOTH))
    ]
    case.draw(left, "beta = 1000, no smoothing", curves)
    plain, smooth = case.solve("hardy"), case.solve("hardy", two_peak_moments(7))
    curves = [("0 moments", plain, ROUGH), ("7 moments", smooth, SMOOTH)]
    case.draw(right, "beta = 1000, Hardy", curves)


FIGURES = {six_models: (10, 5.6), precision: (9, 3.6), large_gap: (6.4, 3.6), moments: (9, 3.6)}


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", nargs="?", type=Path, default=Path("figures"))
    folder = parser.parse_args().folder
    folder.mkdir(parents=True, exist_ok=True)
    print(f"{'panel':<34}{'curve':<34}error")
    for draw, size in FIGURES.items():
        figure = Figure(size, layout="constrained")
        draw(figure)
        figure.savefig(folder / f"{draw.__name__.replace('_', '-')}.png", dpi=100)
    print(f"The figures are in {folder}.")


if __name__ == "__main__":
    main()
