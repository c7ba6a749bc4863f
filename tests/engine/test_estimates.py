"""The fit knows no grid, and says how wrong it is. Hard cases that once came out wrong."""

import tracemalloc
from functools import partial

import boson_families
import families
import noises
import numpy as np
import physical
import pytest
import varied
from scipy.stats import spearmanr
from spectra import ETA, OMEGA, WN, distance, error, exact, noisy, solve

from nevbatch import Status
from nevbatch._examples.models import PAPER_MODELS, band, gaussians, poles

HUBBARD, TWO_PEAK = PAPER_MODELS["hubbard"], PAPER_MODELS["two-peak"]


def dense(beta, count):
    return (2 * np.arange(count) + 1) * np.pi / beta


@pytest.mark.parametrize("smoothing", ["auto", "rational", "convex", "none"])
@pytest.mark.parametrize("noise", [0, 1e-4])
def test_rho_depends_on_neither_the_window_nor_the_grid(smoothing, noise):
    g = noisy(np.vstack([HUBBARD(1j * WN), band(1j * WN, np.array([0.4, 1.3]))]), noise)
    whole, some = solve(g, smoothing=smoothing), np.r_[300:500:3, 501, 777]
    part = solve(g, omega=OMEGA[some], smoothing=smoothing)
    for name in ("green", "lower", "upper", *["uncertainty"] * (smoothing != "none")):
        np.testing.assert_array_equal(getattr(part, name), getattr(whole, name)[:, some])
    np.testing.assert_array_equal(part.chi2, whole.chi2)


def test_a_large_grid_takes_little_more_memory_than_its_result():
    wn, omega = dense(40, 2000), np.linspace(-8, 8, 200_000)
    g = noisy(TWO_PEAK(1j * wn), 1e-5)
    solve(g, wn)
    tracemalloc.start()
    try:
        result = solve(g, wn, omega)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < 200 * len(omega) and error(result, TWO_PEAK) < 0.1


@pytest.mark.parametrize("kind", [noises.independent, noises.qmc])
def test_the_estimates_hold_on_families_that_the_gate_never_saw(kind):
    rng, wn = np.random.default_rng(11), families.frequencies(60.0)
    models = [family(rng) for family in varied.UNSEEN.values() for _ in range(10)]
    g, truth = np.array([model(1j * wn) for model in models]), np.array(list(map(exact, models)))
    result = solve(g + 10 ** rng.uniform(-8, -3, (len(g), 1)) * kind(rng, wn, g), wn)
    true_error = distance(result.rho, truth) / distance(truth, 0)
    assert np.mean(abs(np.log(true_error / result.expected_error)) < np.log(3)) >= 0.8
    assert spearmanr(true_error, result.expected_error).statistic >= 0.75
    assert (abs(result.rho - truth) <= 2 * result.uncertainty)[truth > 0.01].mean() >= 0.85
    assert (result.uncertainty <= (result.upper - result.lower) * (1 + 1e-9) + 1e-15).all()


def test_sharp_edges_come_out_well_despite_noise():
    rng, wn = np.random.default_rng(12), families.frequencies()
    models = [physical.power_law_edge(rng) for _ in range(8)]
    result = solve(noisy([model(1j * wn) for model in models], 1e-5), wn)
    assert np.median(distance(result.rho, list(map(exact, models)))) < 0.05


def test_two_draws_of_noise_on_one_self_energy_look_alike():
    peaks = ((2, -6, 1.2), (4, -2.3, 0.6), (7, 3.2, 0.6), (3, 7, 1.2), (0.5, 0, 1.0))
    wn, omega = dense(20, 300), np.linspace(-15, 20, 501)
    draws = [np.random.default_rng(seed).normal(size=(2, 300)).T @ [1, 1j] for seed in (14, 10)]
    sigma = 4 + gaussians(1j * wn, peaks) + 1e-3 / np.sqrt(2) * np.array(draws)
    result = solve(sigma, wn, omega, eta=0.07, kind="self-energy")
    truth = exact(partial(gaussians, peaks=peaks), omega, 0.07)
    assert result.rho.max() < 1.5 * truth.max()
    assert distance(*result.rho, omega) < 0.25 * distance(truth, 0, omega)
    assert np.mean(abs(result.rho[0] - result.rho[1]) <= 2 * np.hypot(*result.uncertainty)) > 0.95


def test_exact_data_at_a_high_temperature():
    index = [0]
    while index[-1] < 79:
        index.append(max(index[-1] + 1, int(index[-1] * 1.2)))
    wn = (2 * np.array(index) + 1) * np.pi
    result = solve(HUBBARD(1j * wn), wn)
    assert error(result, HUBBARD) < 0.15 and result.residual < 1e-6


def test_forty_exact_poles_are_reproduced():
    rng, wn = np.random.default_rng(2), dense(5, 50)
    places, weights = rng.normal(0.5, 2.3, 40), rng.exponential(size=40) ** 2
    result = solve(poles(1j * wn, list(zip(weights / weights.sum(), places, strict=True))), wn)
    assert result.status == Status.OK and result.residual < 1e-4


def test_a_noisy_discrete_bath_is_fitted_to_its_noise():
    levels = ((0.015, -16), (0.015, -9.5), (0.48, -3.6), (0.07, 0.5), (0.39, 7.8), (0.03, 12))
    wn = dense(5, 50)
    g = noisy(np.tile(poles(1j * wn, levels), (12, 1)), 2e-5, seed=4)
    result = solve(g, wn, np.linspace(-25, 25, 1001), eta=0.1)
    assert (result.status == Status.OK).all() and result.residual.max() < 1e-3


def test_one_rounding_does_not_decide_the_result():
    nu, chi = boson_families.bosonic()[1:], boson_families.odd_gaussians(14)

    def model(z):
        return -(chi(z) - chi([0]).real) / z

    result = solve(model(1j * nu) * (1 + 1e-15 * np.arange(40)[:, None]), nu)
    assert (error(result, model) / distance(exact(model), 0)).max() < 3e-3


@pytest.mark.parametrize("node", [0, 1])
def test_the_grid_may_touch_a_node(node):
    result = solve(HUBBARD(1j * WN), omega=np.linspace(-8, 8, 801), eta=WN[node])
    assert result.smoothing == "rational" and error(result, HUBBARD) < ETA * 1e-3
