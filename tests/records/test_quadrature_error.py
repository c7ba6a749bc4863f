"""The estimate of how far a sum over the grid is from the integral, against closed forms."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import wofz

from nevbatch._records.mesh import log_mesh, quadrature_error

GRIDS = [np.linspace(-10, 10, 101), log_mesh(400, 10.0)]


def true_error(x, poles, weights):
    g = (weights / (x[:, None] - poles)).sum(axis=1)
    integral = (weights * (np.log(x[-1] - poles) - np.log(x[0] - poles))).sum().imag
    return g, abs(np.trapezoid(g.imag, x) / integral - 1)


@given(st.sampled_from(GRIDS), st.floats(-5, 5), st.floats(-4, 0), st.floats(-50, 50))
def test_it_is_exact_for_a_lone_peak(x, centre, log_width, static):
    g, expected = true_error(x, np.array([centre - 1j * 10**log_width]), 1)
    assert quadrature_error(x, g[None] + static)[0] == pytest.approx(expected, rel=1e-3, abs=1e-3)


@pytest.mark.parametrize("seed", range(10))
def test_it_is_close_for_several_peaks(seed):
    random = np.random.default_rng(seed)
    poles = np.array([-4, -1, 3]) + random.uniform(-1, 1, 3) - 0.02j
    g, expected = true_error(GRIDS[0], poles, random.uniform(0.1, 1, 3))
    assert quadrature_error(GRIDS[0], g[None])[0] == pytest.approx(expected, rel=0.1, abs=0.02)


@pytest.mark.parametrize("x", GRIDS)
def test_smooth_spectra_are_resolved_whatever_eta_is(x):
    def band(centre):
        return -1j * wofz(x + 1e-6j - centre)

    assert quadrature_error(x, np.array([band(0), band(3) + band(-3)])).max() < 0.005
    assert quadrature_error(x, (band(3) - band(-3))[None], odd=True) < 0.005


def test_the_two_sides_of_an_odd_spectrum_do_not_cancel():
    x = GRIDS[0]
    g, expected = true_error(x, np.array([2.1 - 0.01j]), 1)
    found = quadrature_error(x, (g - 1 / (x + 2.1 + 0.01j))[None], odd=True)
    assert found[0] == pytest.approx(expected, rel=0.02)
