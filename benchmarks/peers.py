"""Other continuation programs. Each takes G(i wn), (B, M), and returns rho at z, (B, N)."""

import sys
import warnings
from contextlib import redirect_stdout, suppress
from functools import cache, partial
from unittest import mock

import numpy as np
from scipy.interpolate import AAA


def aaa(wn, g, z, noise):
    """scipy's AAA, told the noise: its tolerance is 4 times that, and 1e-15 at the least."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        fits = [AAA(1j * wn, x, rtol=max(4 * noise / np.abs(x).max(), 1e-15)) for x in g]
    return np.array([-fit(z).imag / np.pi for fit in fits])


@cache
def _green_ac():
    """Its package starts MPI where it finds mpi4py, which the solver does not need."""
    hidden = "mpi4py" not in sys.modules
    sys.modules.setdefault("mpi4py", None)
    try:
        from green_ac import _green_ac as module
    finally:
        if hidden:
            del sys.modules["mpi4py"]
    return module


def green_ac(wn, g, z):
    """green-ac's compiled Nevanlinna solver at 128 bits, which does not smooth."""
    return (
        -_green_ac().solve("Nevanlinna", 1j * wn, z, np.ascontiguousarray(g.T), 128).T.imag / np.pi
    )


def mini_pole(wn, g, z, noise):
    """The minimal pole method, told the noise. wn must be evenly spaced. NaN where it fails."""
    from mini_pole import MiniPole

    rho = np.full((len(g), len(z)), np.nan)
    with warnings.catch_warnings(), redirect_stdout(None):
        warnings.simplefilter("ignore")
        for row, x in enumerate(g):
            try:
                fit = MiniPole(x, wn, err=max(noise, 1e-14))
            except Exception:
                continue
            f = (fit.pole_weight[:, 0, 0] / (z[:, None] - fit.pole_location)).sum(axis=1)
            rho[row] = -f.imag / np.pi
    return rho


def maxent(wn, g, z, noise, width=2.5):
    """ana_cont's MaxEnt with chi2kink, told the noise. NaN where it fails.

    The default model is a Gaussian of that `width` and of unit weight. Newton's method gets 1,000
    steps for each alpha, and the error is at least 1e-7, where it already fails on many spectra.
    """
    from ana_cont import continuation, solvers

    reach = np.abs(z.real).max()
    x = reach * np.sinh(2.5 * np.linspace(-1, 1, 241)) / np.sinh(2.5)
    model, stdev = (
        np.exp(-((x / width) ** 2) / 2),
        np.maximum(noise, 1e-7) * np.full(len(wn), 0.5**0.5),
    )
    fine = np.linspace(-reach, reach, int(8 * reach / z[0].imag) + 1)
    broadening = (1 / (fine - z[:, None])).imag * (fine[1] - fine[0]) / np.pi
    rho = np.full((len(g), len(z)), np.nan)
    with (
        mock.patch.object(np, "trapz", np.trapezoid, create=True),  # gone from NumPy 2.4
        mock.patch.object(
            solvers, "NewtonOptimizer", partial(solvers.NewtonOptimizer, max_iter=1000)
        ),
        warnings.catch_warnings(),
        redirect_stdout(None),
    ):
        warnings.simplefilter("ignore")
        for row, values in enumerate(g):
            problem = continuation.AnalyticContinuationProblem(
                im_axis=wn, re_axis=x, im_data=values, kernel_mode="freq_fermionic"
            )
            with suppress(RuntimeError, RuntimeWarning, TypeError, IndexError):
                best, _ = problem.solve(
                    method="maxent_svd",
                    alpha_determination="chi2kink",
                    alpha_start=10 * np.sum(np.abs(values / stdev) ** 2),  # on chi2's upper plateau
                    alpha_end=1e-2,
                    model=model / np.trapezoid(model, x),
                    stdev=stdev,
                    verbose=False,
                )
                rho[row] = broadening @ np.interp(fine, x, best.A_opt)
    return rho
