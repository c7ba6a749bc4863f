"""The flaws of real data, on models whose answer is known."""

import flaws
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.special import spherical_jn
from spectra import distance, error, noisy, solve

import nevbatch
from nevbatch import InputError, Status
from nevbatch._engine.survey import survey
from nevbatch._examples.models import gaussians, poles, semicircle
from nevbatch._records.matsubara import from_arrays


def mesh(beta, count):
    return (2 * np.arange(count) + 1) * np.pi / beta


def levels(z):
    return poles(z, [(0.5, -3), (0.3, 1), (0.2, 4.5)])


def hubbard_bands(z):
    return 2 + 2 * semicircle(z, -3, 2) + 2 * semicircle(z, 3, 2)


def self_energy(g, wn, omega=None, **options):
    return nevbatch.solve(wn, g, omega, kind="self-energy", workers=1, **options)


@pytest.mark.parametrize("slope", [-1e-3, 1e-3])
def test_a_drifting_tail_moves_neither_the_static_part_nor_the_window(slope):
    wn = mesh(20, 1000)
    result = self_energy(noisy(hubbard_bands(1j * wn) + slope * 1j * wn, 1e-5 * (1 + wn**2)), wn)
    assert result.status == Status.OK
    assert result.static == pytest.approx(2, abs=0.01)
    assert result.weight == pytest.approx(4, rel=0.03)
    assert result.slope == pytest.approx(slope, rel=0.3)
    assert 5 < abs(result.omega[[0, -1]]).min() <= abs(result.omega).max() < 8


@settings(max_examples=8)
@given(power=st.floats(-12, -6), sign=st.sampled_from([-1, 1]), discrete=st.booleans())
def test_a_tiny_linear_term_is_taken_out_of_exact_data(power, sign, discrete):
    def model(z):
        return 2 + 4 * levels(z) if discrete else hubbard_bands(z)

    wn, slope = mesh(10, 1000), sign * 10**power
    result = self_energy(model(1j * wn) + slope * 1j * wn, wn, np.linspace(-7, 7, 561), eta=0.05)
    assert result.status == Status.OK
    assert result.slope == pytest.approx(slope, rel=0.02)
    assert result.static == pytest.approx(2, abs=1e-8)
    assert error(result, model) < 4 * (1e-5 if discrete else 0.03)


def test_noise_from_the_ends_of_imaginary_time_adds_no_weight():
    z, tau = 1j * mesh(100, 1025), (np.arange(2500) + 0.5) / 25
    spread = 0.006 + 0.08 * np.exp(-2 * np.minimum(tau, 100 - tau))
    in_time = np.random.default_rng(1).normal(size=(2, 2500)) * spread
    g = 0.4 * semicircle(z, 0, 0.4) + 0.3 * (semicircle(z, -1.4, 0.7) + semicircle(z, 1.4, 0.7))
    result = nevbatch.solve(z.imag, g + in_time @ np.exp(np.outer(tau, z)) / 25, workers=1)
    assert (result.status == Status.OK).all()
    np.testing.assert_allclose(result.weight, 1, rtol=0.07)
    assert np.ptp(result.omega) < 3 * 4.2
    np.testing.assert_allclose(result.rho[:, abs(result.omega).argmin()], 0.64, rtol=0.15)


def test_smooth_noise_before_an_exact_tail_is_noise():
    wn = mesh(23.2, 1100)
    g = np.tile(50 + 14 * semicircle(1j * wn, -9, 8) + 6 * semicircle(1j * wn, 7, 6), (4, 1))
    x = np.log(wn[:100] / wn[0]) / np.log(wn[100] / wn[0])
    g[:, :100] += noisy(np.zeros((4, 8)), 2e-3) @ np.sin(np.pi * np.arange(1, 9)[:, None] * x)
    result = self_energy(g, wn)
    assert (result.status == Status.OK).all()
    np.testing.assert_allclose(result.weight, 20, rtol=0.02)
    assert result.residual.max() < 0.006


@pytest.mark.parametrize(
    "places", [[1], [4], [12], [20], [50], [100, 101], [30, 300, 900]], ids=str
)
def test_outliers_are_left_out_and_counted(places):
    wn = mesh(40, 1000)
    g = noisy(levels(1j * wn), 1e-7)
    g[places] *= 1.1
    result = solve(g, wn)
    assert (result.status, result.n_outliers, result.n_ignored) == (Status.OK, len(places), 0)
    assert error(result, levels) < 1e-3


@pytest.mark.parametrize("noise", [0, 1e-7])
@pytest.mark.parametrize("joint", [40, 75])
def test_a_replaced_tail_is_left_out(noise, joint):
    wn = mesh(40, 1000)
    g = np.append(noisy(levels(1j * wn[:joint]), noise), 1 / (1j * wn[joint:]))
    result = solve(g, wn)
    assert result.status == Status.OK
    assert wn[joint] / 2.1 < result.max_frequency < wn[joint]
    assert result.n_ignored == np.count_nonzero(wn > result.max_frequency)
    assert error(result, levels) < max(1e-6, 1e4 * noise)


def test_max_frequency_overrides_the_survey():
    wn = mesh(40, 300)
    g = np.append(levels(1j * wn[:40]), np.full(260, np.nan))
    result, short = solve(g, wn, max_frequency=wn[39]), solve(g[:40], wn[:40])
    assert (result.max_frequency, result.n_ignored) == (wn[39], 260)
    assert np.array_equal(result.rho, short.rho)
    g[40:] = 1 / (1j * wn[40:])
    assert solve(g, wn, max_frequency=1e3).n_ignored == 0
    with pytest.raises(InputError, match="below the lowest frequency"):
        solve(g, wn, max_frequency=0.01)


def test_a_noisy_tail_is_no_missing_weight():
    wn, omega = mesh(40, 1000), np.linspace(-8, 8, 321)
    sizes, g = 1e-4 * (1 + wn**2), 2 + gaussians(1j * wn, [(1, -2.5, 0.7), (1, 2.5, 0.7)])
    result = self_energy(noisy(np.tile(g, (12, 1)), sizes), wn, omega, eta=0.05, error=sizes)
    assert (result.status == Status.OK).all()
    assert np.median(result.missing_weight) == pytest.approx(0.005, abs=0.004)


@pytest.mark.parametrize("stated", [None, 1e-14])
@pytest.mark.parametrize("count", [3, 4, 5, 7])
def test_a_few_exact_frequencies_give_the_hubbard_atom(count, stated):
    def atom(z):
        return poles(z, [(0.5, -2), (0.5, 2)])

    wn = mesh(10, count)
    result = solve(atom(1j * wn), wn, error=stated)
    assert result.status == Status.OK
    assert error(result, atom) < 1e-6


@pytest.mark.parametrize("stored", ["complex64", "upcast", "text"])
def test_a_real_part_that_was_rounded_away_is_not_ok(stored):
    wn = mesh(40, 1000)
    g = 5 + 1e-6 * levels(1j * wn)
    g = {
        "complex64": g.astype("c8"),
        "upcast": g.astype("c8").astype("c16"),
        "text": np.array([float(f"{x:g}") for x in g.view(float)]).view(complex),
    }[stored]
    assert solve(g, wn, kind="self-energy").status != Status.OK


def test_a_constant_in_a_greens_function_is_dropped_only_if_it_is_slight():
    wn = mesh(40, 400)
    g = levels(1j * wn) + np.array([[1e-5], [1.0]])
    for data in (g, noisy(g, 1e-7)):
        result = solve(data, wn)
        assert result.status.tolist() == [Status.OK, Status.WEIGHT_MISSED]
        assert error(result, levels)[0] < 1e-3


def test_weight_beyond_the_highest_frequency_is_no_drift():
    def model(z):
        return 0.3 * semicircle(z, 0, 0.02) + poles(z, [(0.35, -2), (0.35, 2)])

    wn = mesh(2000, 300)
    result = solve(noisy(model(1j * wn), 1e-6), wn)
    assert result.slope == 0
    assert result.weight == pytest.approx(1, rel=0.1)


@pytest.mark.parametrize("flaw", [flaws.outliers, flaws.replaced_tail, flaws.linear_drift])
def test_a_flaw_costs_less_than_a_factor_of_two(flaw):
    flawed, like, flagged, off = flaws.measure(flaw, seed=5, count=1)
    assert np.exp(np.log(flawed / like).mean()) < 2
    assert not flagged.any()
    assert not off.any()


@pytest.mark.parametrize(
    "name", ["wrong sign", "swapped columns", "off-diagonal element", "30% negative weight"]
)
def test_unusable_data_are_flagged(name):
    g = flaws.unusable(seed=5, count=2)[name]
    assert (flaws.solve(noisy(g, 1e-5), "green").status != Status.OK).all()


def test_what_is_left_out_does_not_depend_on_the_energy_unit():
    wn, omega = mesh(40, 500), np.linspace(-8, 8, 321)
    g = np.where(wn < 9, noisy(levels(1j * wn), 1e-6), 1 / (1j * wn))
    g[7] *= 0.9
    one, other = (solve(g / u, wn * u, omega * u, eta=0.05 * u) for u in (1, 27.2))
    assert (one.n_ignored, one.n_outliers) == (other.n_ignored, 1)
    assert distance(one.rho, 27.2 * other.rho, omega) < 1e-3


def test_a_batch_without_any_result_still_has_every_field():
    wn = mesh(40, 60)
    result = solve(-levels(1j * wn), wn)
    assert result.status == Status.WRONG_SIGN
    assert np.isnan([result.expected_error, result.max_frequency]).all()


def dyson_noise(g_error, beta=20):
    """A self-energy from Dyson's equation, where G has the error `g_error(wn)`."""
    wn = mesh(beta, 1025)
    bare = 1j * wn + 2 - semicircle(1j * wn, 0, 2)
    return wn, bare - 1 / (1 / (bare - hubbard_bands(1j * wn)) + g_error(wn))


def test_a_tail_of_the_wrong_sign_does_not_decide_the_sign():
    """G with too much weight gives a self-energy whose Im part rises through zero."""
    wn, g = dyson_noise(lambda wn: noisy(np.zeros((3, len(wn))), 1e-6) + 0.02 / (1j * wn + 30j))
    assert np.mean(g.imag > 0) > 0.9
    assert all(Status(code).has_result for code in self_energy(g, wn).status.tolist())


def test_a_self_energy_from_noisy_legendre_coefficients():
    def legendre_noise(wn):
        order, n = np.arange(30), np.arange(len(wn))[:, None]
        bessel = spherical_jn(order, (2 * n + 1) * np.pi / 2)
        transform = (-1.0) ** n * 1j ** (order + 1) * np.sqrt(2 * order + 1) * bessel
        noise = 3e-4 * np.random.default_rng(4).normal(size=(6, 30))
        jump = np.sqrt(2 * order + 1) * (order % 2 == 0)  # G keeps its weight
        return (noise - np.outer(noise @ jump, jump) / (jump @ jump)) @ transform.T

    wn, g = dyson_noise(legendre_noise)
    result = self_energy(g, wn)
    assert (result.status == Status.OK).all()
    np.testing.assert_allclose(result.static, 2, rtol=0.03)
    np.testing.assert_allclose(result.weight, 4, rtol=0.07)
    assert np.ptp(result.omega) < 40


def surveyed(wn, g, kind):
    with np.errstate(all="ignore"):
        return survey(from_arrays(wn, g), kind)


def test_growing_noise_on_a_sparse_mesh_adds_no_far_weight():
    """The few last values are easily fitted by poles of any weight, and a slope to cancel them."""
    wn = mesh(100, 1)[0] * (2 * np.unique(np.geomspace(1, 2e5, 50).astype(int)) - 1)
    g = noisy(np.tile(hubbard_bands(1j * wn), (40, 1)), 1e-5 * (4 + wn**2))
    found = surveyed(wn, g, "self-energy")
    assert np.mean(abs(found.weight / 4 - 1) > 0.07) <= 0.05
    assert np.mean(abs(found.static / 2 - 1) > 0.03) <= 0.05


def test_a_satellite_of_a_noisy_greens_function_is_no_drift():
    wn = mesh(10, 50)
    g = 0.8 * semicircle(1j * wn, 0, 1) + gaussians(1j * wn, [(0.2, -15, 2)])
    found = surveyed(wn, noisy(np.tile(g, (10, 1)), 1e-3), "green")
    np.testing.assert_allclose(found.weight, 1, rtol=0.07)
    assert not found.left_out.slope.any()


def test_noise_of_order_one_in_the_tail_is_no_poor_fit():
    wn, g = dyson_noise(lambda wn: noisy(np.zeros((8, len(wn))), 3e-4), beta=10)
    assert np.abs(g - hubbard_bands(1j * wn))[:, 100:].mean() > 1
    result = self_energy(g, wn)
    assert (result.status == Status.OK).all()
    np.testing.assert_allclose(result.static, 2, rtol=0.03)


@pytest.mark.parametrize("noise", [0, 1e-4])
def test_an_inverse_greens_function_is_no_self_energy_with_a_drift(noise):
    wn = mesh(40, 600)
    g = -1 / np.array([semicircle(1j * wn, 0.5, 2), levels(1j * wn)])
    assert (self_energy(noisy(g, noise), wn).status != Status.OK).all()


def test_no_off_diagonal_element_passes_for_a_spectrum_with_a_bad_tail():
    g = flaws.unusable(seed=0, count=8)["off-diagonal element"]
    assert (solve(g, flaws.WN).status != Status.OK).all()
