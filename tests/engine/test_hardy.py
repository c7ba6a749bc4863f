"""The paper's smoothing."""

from functools import partial

import families
import numpy as np
import published
import pytest
from spectra import OMEGA, WN, distance, error, exact, geometric_mean, noisy, solve

from nevbatch import Status
from nevbatch._examples.models import PAPER_MODELS, band, semicircle
from nevbatch._records.mesh import log_mesh

SELECTIONS = pytest.mark.parametrize("selection", ["prefix", "auto"])


def both(g, **options):
    return [solve(g, smoothing=smoothing, **options) for smoothing in ("hardy", "none")]


@SELECTIONS
def test_is_closer_than_the_published_results(data, selection):
    ours, theirs = published.errors(data / "nevanlinna_jl", smoothing="hardy", selection=selection)
    ratios = ours / theirs
    assert geometric_mean(ratios) <= 0.7
    assert max(ratios) <= 2.5


@SELECTIONS
def test_cuts_the_error_on_gaussians_tenfold(selection):
    rng = np.random.default_rng(11)
    models = [families.gaussian_mixture(rng) for _ in range(8)]
    truth = [exact(model, eta=0.001) for model in models]
    smooth, rough = both([model(1j * WN) for model in models], eta=0.001, selection=selection)
    assert np.median(distance(smooth.rho, truth)) <= 0.1 * np.median(distance(rough.rho, truth))
    assert smooth.rho.min() >= 0


@SELECTIONS
@pytest.mark.parametrize("noise", [0, 1e-7])
def test_is_never_much_worse_than_no_smoothing(selection, noise):
    def model(z):
        others = [semicircle(z, 0.5, 2), 0.4 / (z - 1) + 0.6 * PAPER_MODELS["gaussian"](z)]
        return np.vstack([band(z, np.linspace(0, 1.5, 6)), *others])

    smooth, rough = both(noisy(model(1j * WN), noise), selection=selection)
    assert (error(smooth, model) <= 1.5 * error(rough, model)).all()


@SELECTIONS
def test_poles_keep_their_unique_solution(selection):
    model = PAPER_MODELS["delta"]
    for result in both(model(1j * WN), selection=selection):
        assert result.status == Status.OK
        assert error(result, model) < 1e-9


def test_works_on_a_grid_that_is_not_uniform():
    model = PAPER_MODELS["two-peak"]
    result = solve(model(1j * WN), omega=log_mesh(1000, 10.0), eta=0.001, smoothing="hardy")
    assert error(result, model) < 5e-3


def test_a_grid_that_is_finer_than_eta_needs_is_thinned_at_no_cost():
    model = PAPER_MODELS["two-peak"]
    grids = np.linspace(-8, 8, 401), np.linspace(-8, 8, 8001)  # the cost uses 401 points of each
    coarse, fine = (solve(model(1j * WN), omega=x, eta=0.1, smoothing="hardy") for x in grids)
    np.testing.assert_allclose(fine.rho[::20], coarse.rho, atol=1e-4)
    assert error(fine, model) < 1e-3


def test_takes_any_weight():
    model = PAPER_MODELS["hubbard"]
    result = solve(30 * model(1j * WN) + 2, kind="self-energy", smoothing="hardy")
    assert error(result, lambda z: 30 * model(z)) < 30 * 5e-3


def test_too_low_an_order_costs_accuracy():
    model = PAPER_MODELS["kondo"]
    run = partial(solve, model(1j * WN), omega=OMEGA, smoothing="hardy")
    assert error(run(h_max=4), model) > 3 * error(run(), model)
