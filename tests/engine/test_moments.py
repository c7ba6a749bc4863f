"""The Hamburger moment problem."""

import numpy as np
import pytest
from scipy.stats import norm
from spectra import OMEGA, WN, error, exact, noisy, solve

import nevbatch
from nevbatch import Status
from nevbatch._examples.models import PAPER_MODELS, sparse_frequencies

TWO_PEAK = PAPER_MODELS["two-peak"]
MOMENTS = np.array([0.8 * norm(-1, 1).moment(k) + 0.2 * norm(3, 0.7).moment(k) for k in range(7)])
LOW = sparse_frequencies(1000.0)[:36]  # these end below the spectrum's own frequencies
SMOOTHERS = pytest.mark.parametrize("smoothing", ["auto", "rational", "convex", "hardy", "none"])


@SMOOTHERS
@pytest.mark.parametrize("count", [1, 3, 7])
def test_the_expansion_at_large_z_returns_the_moments(smoothing, count):
    """Two noisy frequencies say nothing of the moments: they can only come from `moments`."""
    wn, z = LOW[:2], OMEGA + 100j
    g = noisy(TWO_PEAK(1j * wn), 1e-6)
    result = solve(g, wn, eta=100, moments=MOMENTS[:count], smoothing=smoothing, h_max=4)
    series = sum(h / z ** (k + 1) for k, h in enumerate(MOMENTS[:count]))
    last_term = abs(MOMENTS[count - 1] / z**count)
    assert (abs(result.green - series) < 0.25 * last_term).all()


@pytest.mark.parametrize("smoothing", ["auto", "hardy", "none"])
def test_seven_moments_lower_the_error_at_low_temperature(smoothing):
    results = [
        solve(TWO_PEAK(1j * LOW), LOW, eta=1e-4, smoothing=smoothing, moments=moments)
        for moments in (None, MOMENTS)
    ]
    without, with_moments = (error(result, TWO_PEAK) for result in results)
    assert with_moments < without


@pytest.mark.parametrize("selection", ["auto", "prefix"])
@pytest.mark.parametrize("noise", [0, 1e-6])
def test_the_band_holds_and_a_continuum_stays_one(selection, noise):
    result = solve(noisy(TWO_PEAK(1j * WN), noise), moments=MOMENTS, selection=selection)
    truth = exact(TWO_PEAK)
    assert ((result.lower <= truth) & (truth <= result.upper)).all()
    assert error(result, TWO_PEAK) < (0.1 if noise else 1e-3)


@SMOOTHERS
def test_a_singular_hankel_matrix_gives_its_unique_solution(smoothing):
    model = PAPER_MODELS["delta"]
    moments = [0.3 + 0.5 * (-3.0) ** k + 0.2 * 4.5**k for k in range(9)]
    result = solve(noisy(model(1j * WN[:3]), 1e-4), WN[:3], moments=moments, smoothing=smoothing)
    assert result.status == Status.OK
    assert error(result, model) < 1e-9


def test_each_spectrum_has_its_own_moments_and_bad_ones_get_a_status():
    moments = [
        MOMENTS[:5],
        [1, 0, -1, 0, 3],  # a negative variance
        [1, 0, 1, 0, 0.5],  # no positive Hankel matrix
        [1, 0, 0, 0, 1],  # singular, but not proper
        [1, 3, 9.1, 27.9, 86.5],  # possible, but not with these data
        [1, 3, 9, 27, 81],  # one pole, and not these data either
        MOMENTS[:5] * 2,
    ]
    g = TWO_PEAK(1j * WN) * np.array([1, 1, 1, 1, 1, 1, 2])[:, None]
    result = solve(g, moments=moments)
    assert result.status.tolist() == [Status.OK, *[Status.BAD_MOMENTS] * 5, Status.OK]
    assert np.isnan(result.rho[1:6]).all()
    np.testing.assert_allclose(result.rho[6], 2 * exact(TWO_PEAK), atol=1e-3)


@pytest.mark.parametrize("factors", [[0.9], [0.99], [2], [1, 1, 0.8]], ids=str)
def test_moments_that_the_data_contradict_are_never_ok(factors):
    assert solve(TWO_PEAK(1j * WN), moments=MOMENTS[: len(factors)] * factors).status != Status.OK


@pytest.mark.parametrize("factors", [[1.01], [1, 1, 1.2]], ids=str)
def test_a_moment_that_is_too_large_leaves_the_spectrum_alone(factors):
    """A little weight far away explains it, so the data do not contradict it."""
    result = solve(TWO_PEAK(1j * WN), moments=MOMENTS[: len(factors)] * factors)
    assert error(result, TWO_PEAK) < 0.02


def test_an_even_count_is_refused():
    with pytest.raises(nevbatch.InputError, match="even count"):
        solve(TWO_PEAK(1j * WN), moments=MOMENTS[:4])
