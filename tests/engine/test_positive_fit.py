"""The fit by a positive spectrum, and the walk of the noise level."""

import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import nnls
from spectra import WN, noisy

from nevbatch._engine.survey.noise import find_noise
from nevbatch._engine.survey.observed import Observed
from nevbatch._engine.survey.positive import SIGNED, basis_on, fit_positive
from nevbatch._examples.models import PAPER_MODELS, poles

BASIS = basis_on(WN)
POLES = np.arange(len(BASIS.x)) >= SIGNED
F = -PAPER_MODELS["two-peak"](1j * WN)


@given(st.lists(st.tuples(st.floats(0.1, 1), st.floats(-20, 20)), min_size=1, max_size=4))
def test_sharp_levels_between_the_grid_points_are_matched_with_their_weight(peaks):
    f = -poles(1j * WN, peaks)[None]
    fit = fit_positive(BASIS, f, np.full(f.shape, (1e-9 * abs(f).max()) ** 2), POLES)
    assert abs(fit.residual).max() < 1e-6 * abs(f).max()
    assert (fit.coefficients >= 0).all()
    np.testing.assert_allclose(fit.coefficients.sum(), sum(w for w, _ in peaks), rtol=1e-4)


@given(seed=st.integers(0, 1000), noise=st.sampled_from([1e-2, 1e-4]))
def test_the_least_chi_squared_is_scipys(seed, noise):
    sigma = noise * (1 + WN / 30)
    f = noisy(F, sigma, seed)[None]
    fit = fit_positive(BASIS, f, sigma[None] ** 2, POLES)
    matrix = BASIS.matrix[SIGNED:, : 2 * len(WN)].T / np.repeat(sigma, 2)[:, None]
    theirs = nnls(matrix / np.linalg.norm(matrix, axis=0), (f[0] / sigma).view(float), maxiter=9999)
    np.testing.assert_allclose(fit.chi2, theirs[1] ** 2, rtol=5e-3)
    np.testing.assert_allclose(2 * (1 - fit.freedom).sum(), np.count_nonzero(fit.coefficients))


def test_the_noise_level_follows_a_step():
    sigma = np.where(WN < 5, 1e-6, 1e-3)
    f = noisy(np.tile(F, (20, 1)), sigma)
    known, gain = np.full(f.shape, 1e-9), np.ones(f.shape)
    found = find_noise(BASIS, Observed(WN, f, abs(f), known, gain, WN**0, False, True, fall=1))
    ratio = np.median(np.sqrt(found.variance), axis=0) / sigma
    assert (ratio > 0.5).all()
    assert (ratio < 2).all()
