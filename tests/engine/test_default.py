"""The default settings, on model spectra whose answer is known."""

from functools import partial

import families
import numpy as np
import peers
import pytest
from hypothesis import given
from hypothesis import strategies as st
from spectra import DENSE, ETA, OMEGA, WN, distance, error, exact, geometric_mean, noisy, solve

from nevbatch import Status
from nevbatch._examples.models import (
    PAPER_MODELS,
    band,
    gaussians,
    poles,
    semicircle,
    sparse_frequencies,
)

HARTREE = 27.211386245988
TWO_PEAK = PAPER_MODELS["two-peak"]


@pytest.mark.parametrize(
    ("noise", "ratio", "area"), [(0, 1.1, 4), (1e-10, 1.0, 7), (1e-7, 0.8, 15), (1e-4, 0.6, 80)]
)
def test_beats_aaa_and_the_band_holds_the_truth(noise, ratio, area):
    wn, omega = families.frequencies(), np.linspace(-8, 8, 401)
    g, truth = families.draw(7, 10, wn, omega + 1j * ETA, noise)
    result = solve(g, wn, omega, smoothing="auto" if noise else "rational")
    ours, theirs = (
        np.maximum(distance(rho, truth, omega), 1e-8)
        for rho in (result.rho, peers.aaa(wn, g, omega + 1j * ETA, noise))
    )
    assert geometric_mean(ours / theirs) <= ratio
    assert ((result.lower >= 0) & (result.lower <= result.rho) & (result.rho <= result.upper)).all()
    assert np.mean((result.lower <= truth) & (truth <= result.upper)) >= 0.99
    assert np.median(distance(result.upper, result.lower, omega)) <= area


@pytest.mark.parametrize("unit", [1, HARTREE])
def test_mean_field_spectra(unit):
    rng, wn = np.random.default_rng(3), sparse_frequencies(1000.0) * unit
    levels = (np.linspace(-1, 1, 8)[:, None, None] + rng.uniform(-0.13, 0.13, (8, 24, 1))) * unit
    weights = rng.dirichlet([2] * 8, 24).T[..., None]
    model = partial(poles, peaks=list(zip(weights, levels, strict=True)))
    result = solve(model(1j * wn), wn, np.linspace(-1.5, 1.5, 1500) * unit, eta=0.005 * unit)
    assert (result.status == Status.OK).all()
    assert error(result, model).max() < 1e-4


@pytest.mark.parametrize("noise", [0, 1e-7, 1e-4])
def test_the_energy_unit_does_not_matter(noise):
    g = noisy(np.vstack([TWO_PEAK(1j * WN), band(1j * WN, np.array([0.4, 1.3]))]), noise)
    one = solve(g)
    for unit in (HARTREE, 1e-3):
        other = solve(g / unit, WN * unit, OMEGA * unit, eta=ETA * unit)
        assert (other.smoothing == one.smoothing).all()
        assert distance(other.rho * unit, one.rho).max() < 1e-4


@pytest.mark.parametrize(("noise", "worst"), [(0, 2e-3), (1e-7, 0.15), (1e-4, 0.45)])
def test_neighbouring_k_points_do_not_jump(noise, worst):
    """The step from each k-point to the next is that of the exact map."""
    model = partial(band, k=np.linspace(0, np.pi, 60))
    g = model(1j * WN) + noisy(0 * WN, noise)
    steps = np.diff(solve(g).rho - exact(model), axis=0)
    assert np.quantile(distance(steps, 0), 0.95) < worst


@pytest.mark.parametrize("noise", [1e-10, 1e-7])
def test_the_bands_of_an_insulator_do_not_break_up_into_poles(noise):
    def mott(z):
        centre = np.linspace(2, 5, 12)[:, None]
        return (semicircle(z, centre, 1) + semicircle(z, -centre, 1)) / 2

    result = solve(noisy(mott(1j * WN), noise))
    assert error(result, mott).max() < 0.25


def test_poles_crowded_behind_a_gap_are_not_taken_for_a_band():
    levels = np.random.default_rng(9).uniform(3, 5, (2, 60, 1))
    model = partial(poles, peaks=[(0.4, levels[0]), (0.6, levels[1])])
    assert error(solve(model(1j * WN)), model).max() < 1e-6


def test_under_noise_a_continuum_stays_smooth_and_poles_stay_sharp():
    models = [PAPER_MODELS["gaussian"], PAPER_MODELS["delta"]]
    result = solve(noisy(np.array([model(1j * WN) for model in models]), 1e-4))
    assert np.abs(np.diff(result.rho[0])).sum() < 2.1 * result.rho[0].max()
    assert (distance(result.rho, [exact(model) for model in models]) < [0.06, 0.2]).all()


@pytest.mark.parametrize("wn", [WN, DENSE], ids=["sparse", "dense"])
@pytest.mark.parametrize("shape", ["constant", "relative", "growing"])
@pytest.mark.parametrize("noise", [1e-9, 1e-5])
def test_the_noise_is_estimated(wn, shape, noise):
    g = band(1j * wn, np.linspace(0.2, 1.4, 5))
    sizes = {
        "constant": np.ones(g.shape),
        "relative": abs(g),
        "growing": 0 * abs(g) + 0.1 + wn / 30,
    }
    result = solve(noisy(g, noise * sizes[shape]), wn, smoothing="none")
    ratio = result.noise / (noise * np.sqrt(np.mean(sizes[shape] ** 2, axis=1)))
    assert 0.5 < np.median(ratio) < 2


def test_a_dense_mesh_is_averaged():
    """2000 noisy frequencies say more than 52 of them, and fit with a chi-squared of one."""
    rng = np.random.default_rng(2)
    models = [families.gaussian_mixture(rng) for _ in range(12)]
    g, truth = noisy([model(1j * DENSE) for model in models], 1e-4), list(map(exact, models))
    some = np.searchsorted(DENSE, WN[DENSE[-1] > WN] * (1 - 1e-9))
    dense, sparse = solve(g, DENSE, error=1e-4), solve(g[:, some], DENSE[some], error=1e-4)
    assert geometric_mean(distance(dense.rho, truth) / distance(sparse.rho, truth)) < 0.9
    np.testing.assert_allclose(dense.chi2, 1, atol=0.1)


@pytest.mark.parametrize(("wn", "noise", "tolerance"), [(WN, 0, 1e-10), (DENSE, 1e-4, 2e-3)])
def test_a_self_energy_has_its_own_static_part_and_weight(wn, noise, tolerance):
    static, weight = np.array([[-3.0], [0.0], [40.0]]), np.array([[0.3], [7.0], [2.0]])

    def model(z):
        return static + weight * TWO_PEAK(z)

    g = noisy(model(1j * wn), noise * (1 + wn**2 / 1000))
    for given_static in (None, static[:, 0]):
        result = solve(g, wn, kind="self-energy", static=given_static)
        assert (result.status == Status.OK).all()
        np.testing.assert_allclose(result.static, static[:, 0], atol=tolerance)
        np.testing.assert_allclose(result.weight, weight[:, 0], rtol=0.02)
        assert (
            abs(result.green - model(OMEGA + 1j * ETA)) < (0.25 if noise else 1e-3) * weight
        ).all()


def test_weight_outside_the_window_is_reported():
    result = solve(PAPER_MODELS["hubbard"](1j * WN), omega=np.linspace(0, 6, 300))
    assert result.status == Status.WEIGHT_MISSED
    assert result.missing_weight == pytest.approx(0.5, abs=0.01)


@pytest.mark.parametrize("noise", [0, 1e-5])
@pytest.mark.parametrize(
    "peaks",
    [
        [(1.5, 1.0), (-0.5, -1.0)],
        [(0.5, 1.0), (-0.5, -1.0)],
        [(0.6, -1.0 - 0.5j), (0.5, 2.0 - 0.5j), (-0.1, 0.5 - 0.1j)],
        [(1.0, 0.5 + 0.3j)],
    ],
    ids=["negative pole", "off-diagonal", "negative dip", "pole above the axis"],
)
def test_data_that_are_not_causal_are_never_ok(peaks, noise):
    assert solve(noisy(poles(1j * WN, peaks), noise)).status != Status.OK


@pytest.mark.parametrize("place", [3, 12, 20, 30, 50, 400])
@pytest.mark.parametrize("factor", [0, 2])
def test_an_outlier_is_reported_unless_it_is_harmless(place, factor):
    g = noisy(TWO_PEAK(1j * DENSE), 1e-4)
    g[place] *= factor
    result = solve(g, DENSE)
    assert result.status != Status.OK or error(result, TWO_PEAK) < 0.25


def test_a_noisy_tail_with_honest_error_bars_is_no_poor_fit():
    wn = WN[WN < 40]
    sizes = 1e-5 * (1 + wn**2)
    g = noisy(np.tile(2.5 + 4 * TWO_PEAK(1j * wn), (12, 1)), sizes)
    assert (solve(g, wn, kind="self-energy", error=sizes).status == Status.OK).all()


def test_the_band_allows_for_the_noise_close_to_a_node():
    """At omega = 0 the grid touches the lowest frequency, where the disks have no width."""
    g, omega = noisy(np.tile(TWO_PEAK(1j * WN), (20, 1)), 1e-4), np.linspace(-8, 8, 161)
    result = solve(g, omega=omega, eta=WN[0], error=1e-4, smoothing="none")
    truth = exact(TWO_PEAK, omega, WN[0])
    assert ((result.lower <= truth) & (truth <= result.upper)).all()


def test_error_bars_that_are_too_small_are_reported():
    g = noisy(TWO_PEAK(1j * WN), 1e-5)
    honest, boastful = solve(g, error=1e-5), solve(g, error=1e-7)
    assert (honest.status, boastful.status) == (Status.OK, Status.POOR_FIT)
    assert boastful.chi2 == pytest.approx(1e4, rel=0.6)
    assert error(boastful, TWO_PEAK) < 0.15


def test_a_smooth_systematic_error_widens_the_band():
    """It fits a rational function perfectly; only causality gives it away."""
    result = solve(TWO_PEAK(1j * WN) + 1e-8 / (1j * WN + 0.2 - 3.1j))
    truth = exact(TWO_PEAK)
    assert result.noise > 1e-11
    assert np.mean((result.lower <= truth) & (truth <= result.upper)) > 0.99


@given(
    peaks=st.lists(
        st.tuples(st.floats(0.1, 1), st.floats(-4, 4), st.floats(0.02, 1.2)), min_size=1, max_size=4
    ),
    count=st.integers(2, 52),
    noise=st.sampled_from([0, 1e-12, 1e-6, 1e-3]),
    smoothing=st.sampled_from(["rational", "convex", "none"]),
)
def test_any_causal_input_gives_a_positive_spectrum_in_its_band(peaks, count, noise, smoothing):
    wn = WN[np.linspace(0, 51, count).astype(int)]
    result = solve(noisy(gaussians(1j * wn, peaks), noise), wn, OMEGA[::8], smoothing=smoothing)
    if noise == 0 or count > 10:
        assert Status(int(result.status)).has_result
        assert ((result.lower >= 0) & (result.lower <= result.rho)).all()
        assert (result.rho <= result.upper).all()
        np.testing.assert_allclose(-result.green.imag / np.pi, result.rho)
