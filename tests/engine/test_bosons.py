"""Bosonic functions, on models whose spectrum is known."""

import mpmath
import numpy as np
import pytest
from boson_families import BOSONS, bosonic, drude, magnon, plasmon, relative_error
from hypothesis import given, settings
from hypothesis import strategies as st
from matrix_families import ETA, OMEGA, fermionic, noisy

import nevbatch
from nevbatch import InputError, Status

NU, Z = bosonic(), OMEGA + 1j * ETA
BARS = {"odd_gaussians": 0.1, "drude": 8e-3, "plasmon": 1e-4, "boson_poles": 2e-6, "magnon": 0.1}


def solve(nu, chi, **options):
    return nevbatch.solve(nu, chi, OMEGA, eta=ETA, statistics="boson", **options)


@pytest.mark.parametrize("name", BOSONS)
def test_both_spectra_are_found_and_lie_in_their_bands(name):
    model = BOSONS[name](0)
    result = solve(NU, noisy(model.matsubara(NU), 1e-10, 0))
    rho, quotient = model.rho(Z), model.rho_over_omega(Z)
    assert result.status == Status.OK
    assert relative_error(result.rho, rho) < BARS[name]
    assert relative_error(result.rho_over_omega, quotient) < BARS[name]
    assert relative_error(result.green, model(Z)) < BARS[name]
    assert result.rho_over_omega.min() >= 0
    assert np.all((result.lower <= rho) & (rho <= result.upper))
    assert np.all(result.rho_over_omega_lower <= quotient)
    assert np.all(quotient <= result.rho_over_omega_upper)
    assert np.mean(np.abs(result.rho - rho) <= 2 * result.uncertainty) > 0.7


@settings(max_examples=10)
@given(st.sampled_from(list(BOSONS.values())), st.integers(0, 99), st.booleans())
def test_the_other_sign_changes_only_the_sign_of_green(family, seed, with_zero):
    nu = NU if with_zero else NU[1:]
    chi = noisy(family(seed).matsubara(nu), 1e-6, seed)
    result = solve(nu, [chi, -chi])
    np.testing.assert_array_equal(result.rho[0], result.rho[1])
    np.testing.assert_array_equal(result.green[0], -result.green[1])


def test_a_conserved_term_is_a_peak_of_the_quotient_and_no_part_of_rho():
    model = plasmon(1)
    result = solve(NU, model.matsubara(NU, conserved=0.3))
    peak = 0.3 * ETA / np.pi / np.abs(Z) ** 2
    assert relative_error(result.green, model(Z)) < 1e-5
    assert relative_error(result.rho_over_omega, model.rho_over_omega(Z) + peak) < 1e-5


@pytest.mark.parametrize(("family", "bar"), [(drude, 1e-3), (plasmon, 1e-6), (magnon, 1e-2)])
def test_the_value_at_zero_may_be_missing(family, bar):
    model = family(2)
    result = solve(NU[1:], model.matsubara(NU[1:]))
    assert result.status == Status.OK
    assert relative_error(result.rho, model.rho(Z)) < bar
    assert relative_error(result.rho_over_omega, model.rho_over_omega(Z)) < bar


@pytest.mark.parametrize("factor", [0, 0.9])
def test_a_value_at_zero_that_is_too_small_is_left_out(factor):
    model = plasmon(0)
    result = solve(NU, noisy(model.matsubara(NU), 1e-8, 0) * np.where(NU == 0, factor, 1))
    assert (result.status, result.n_outliers) == (Status.OK, 1)
    assert relative_error(result.green, model(Z)) < 5e-3


@pytest.mark.parametrize("with_zero", [True, False])
def test_a_soft_mode_far_below_the_lowest_frequency_is_causal(with_zero):
    nu, mode = 2 * np.pi * np.arange(1 - with_zero, 100) / 10, np.linspace(0.03, 0.1, 8)[:, None]
    soft = 4 * mode**2 / (mode**2 + nu**2 + 0.4 * mode * nu)
    result = solve(nu, plasmon(73).matsubara(nu) + soft)
    exact = plasmon(73)(Z) + 4 * mode**2 / (mode**2 - Z**2 - 0.4j * mode * Z)
    assert (result.status == Status.OK).all()
    assert np.median(relative_error(result.rho, exact.imag / np.pi)) < 0.1


def coupled(z):
    """(2, 2, Z) a real symmetric matrix of susceptibilities."""
    modes = ([1, 0.5], plasmon(3)), ([0.3, -1], drude(3)), ([0.6, 0.6], plasmon(4))
    return sum(np.outer(v, v)[..., None] * model(z) for v, model in modes)


@pytest.mark.parametrize("at_zero", ["missing", "placeholder"])
def test_a_matrix_needs_no_value_at_zero(at_zero):
    chi = np.array([noisy(coupled(1j * NU).real, 1e-7, seed) for seed in range(4)]) * (NU > 0)
    first = int(at_zero == "missing")
    result = solve(NU[first:], -chi[..., first:], matrix=True)
    assert (result.status == Status.OK).all()
    assert relative_error(-result.matrix, coupled(Z)).max() < 0.15


def test_a_real_matrix_has_an_odd_spectrum_on_any_grid():
    chi = noisy(np.array([[1, -1], [-1, 1]])[..., None] * plasmon(0).matsubara(NU), 1e-5, 0)
    whole = solve(NU, chi, matrix=True)
    part = nevbatch.solve(NU, chi, OMEGA[200:], eta=ETA, statistics="boson", matrix=True)
    np.testing.assert_allclose(whole.matrix, whole.matrix[..., ::-1].conj(), atol=1e-10)
    np.testing.assert_allclose(part.matrix, whole.matrix[..., 200:], atol=1e-10)


def test_real_data_give_an_odd_spectrum_on_any_grid():
    chi = noisy(drude(0).matsubara(NU), 1e-5, 0)
    whole = solve(NU, chi)
    part = nevbatch.solve(NU, chi, OMEGA[200:], eta=ETA, statistics="boson")
    np.testing.assert_allclose(whole.rho, -whole.rho[::-1], atol=1e-12)
    np.testing.assert_allclose(part.green, whole.green[200:], atol=1e-10)
    assert 0.5e-5 < whole.noise < 2e-5


def test_a_dense_noisy_mesh_of_both_signs():
    model, nu = magnon(0), 2 * np.pi * np.arange(-500, 501) / 20
    chi = model(1j * np.abs(nu))
    result = solve(nu, noisy(np.where(nu < 0, chi.conj(), chi), 1e-5, 0))
    assert result.status == Status.OK
    assert relative_error(result.rho, model.rho(Z)) < 0.25


def test_a_screened_interaction_keeps_its_bare_value():
    model = plasmon(0)
    result = solve(NU, 3 - model.matsubara(NU), kind="self-energy")
    assert result.static == pytest.approx(3, abs=1e-6)
    assert relative_error(result.green, 3 - model(Z)) < 1e-6


def test_many_digits_survive_the_map():
    with mpmath.workdps(60):
        nu = [2 * mpmath.pi * n / 10 for n in range(12)]
        chi = [mpmath.mpc(sum(e / (e**2 + w**2) for e in (1, 2, 3))) for w in nu]
    result = solve(np.array(nu), np.array(chi), smoothing="none")
    exact = sum(e / (e**2 - Z**2) for e in (1, 2, 3))
    assert relative_error(result.green, exact) < 1e-10


def test_faults_get_a_status_each():
    chi = np.tile(plasmon(0).matsubara(NU), (5, 1))
    chi[1], chi[2, 0], chi[3, 5], chi[4] = 0, np.nan, np.inf, 2
    expected = [Status.OK, Status.ALL_ZERO, Status.NOT_FINITE, Status.NOT_FINITE, Status.ALL_ZERO]
    assert solve(NU, chi).status.tolist() == expected


def test_the_wrong_statistics_are_named():
    wn, chi = fermionic(), plasmon(0).matsubara(NU) + 0j
    with pytest.raises(InputError, match="they are fermionic"):
        solve(wn, 1 / (1j * wn - 1))
    with pytest.raises(InputError, match="statistics 'boson'"):
        nevbatch.solve(NU, chi, OMEGA)
    assert "statistics 'boson'" in Status(int(nevbatch.solve(NU[1:], chi[1:], OMEGA).status)).remedy
    with pytest.raises(InputError, match="Moments"):
        solve(NU, chi, moments=[1.0])


def test_noise_is_judged_as_it_came_and_not_as_the_lowest_frequencies_magnify_it():
    nu = 2 * np.pi * np.arange(600) / 200
    chi = np.tile(9 / (9 + 0.5 * nu + nu**2), (6, 1))
    assert (solve(nu, noisy(chi, 2e-3, 0)).status == Status.OK).all()
    assert (solve(nu, noisy(chi, 0.2, 0)).status != Status.OK).all()
