"""Whole matrices, on models whose spectral matrix is known."""

import numpy as np
import pytest
from boson_families import bosonic
from hypothesis import given, settings
from hypothesis import strategies as st
from matrix_families import (
    BARS,
    ETA,
    MATRICES,
    NOISES,
    OMEGA,
    dagger,
    dyson,
    fermionic,
    gaussian,
    hybridised,
    least_eigenvalue,
    matrix_error,
    mixture,
    noisy,
    self_energy,
    spectral,
    unitary,
)
from scipy.ndimage import gaussian_filter1d

import nevbatch
from nevbatch import InputError, Status
from nevbatch._records.layout import arrays_of

WN, Z = fermionic(), OMEGA + 1j * ETA


def solve(g, wn=WN, **options):
    """From g (..., M, n, n), the result and its matrix as (..., N, n, n)."""
    result = nevbatch.solve(wn, g, OMEGA, eta=ETA, axis=-3, matrix=True, **options)
    return result, np.moveaxis(result.matrix, -1, -3)


def kind_of(model):
    return "green" if model.static is None else "self-energy"


def side_by_side(*blocks):
    n, start = sum(block.shape[-1] for block in blocks), 0
    whole = np.zeros((len(blocks[0]), n, n), complex)
    for block in blocks:
        stop = start + block.shape[-1]
        whole[:, start:stop, start:stop], start = block, stop
    return whole


@pytest.mark.parametrize("name", MATRICES)
def test_families_are_within_their_bars_and_causal(name):
    model = MATRICES[name](2 if name == "nambu" else 3, 1)
    data = [noisy(model(1j * WN), noise, 1) for noise in NOISES]
    result, found = solve(data, kind=kind_of(model))
    rho = -np.einsum("zii->iz", model(Z)).imag / np.pi
    assert (result.status == Status.OK).all()
    for g, bar in zip(found, BARS[name], strict=True):
        assert matrix_error(g, model(Z)) < bar
        assert least_eigenvalue(g) > -1e-10
    np.testing.assert_array_equal(np.einsum("biiz->biz", result.matrix), result.green)
    assert np.mean((result.lower <= rho) & (rho <= result.upper)) > 0.99
    assert np.mean(np.abs(result.rho - rho) <= 2 * result.uncertainty) > 0.9


@settings(max_examples=12)
@given(st.sampled_from(list(MATRICES)), st.integers(2, 4), st.integers(0, 99))
def test_the_result_transforms_with_the_basis(name, n, seed):
    n = 2 if name == "nambu" else n
    model, u = MATRICES[name](n, seed), unitary(n, np.random.default_rng(seed))
    g = noisy(model(1j * WN), 1e-7, seed)
    one, other = solve([g, u @ g @ dagger(u)], kind=kind_of(model))[1]
    assert matrix_error(u @ one @ dagger(u), other) < 1e-5


@pytest.mark.parametrize("static_is_given", [False, True])
def test_a_self_energy_gives_a_causal_g_through_dysons_equation(static_is_given):
    model = self_energy(4, 0)
    static = model.static if static_is_given else None
    result, sigma = solve(noisy(model(1j * WN), 1e-7, 0), kind="self-energy", static=static)
    g = dyson(Z, model.h0, sigma)
    assert least_eigenvalue(g) > -1e-10
    assert matrix_error(g, dyson(Z, model.h0, model(Z))) < 5e-3
    np.testing.assert_allclose(result.static, np.diag(model.static).real, atol=1e-5)


def test_blocks_that_do_not_couple_are_done_apart():
    first, second = (noisy(f(2, 0)(1j * WN), 1e-7, 0) for f in (hybridised, mixture))
    single = noisy(gaussian(1j * WN, 0.5, 1), 1e-7, 1)
    order = np.array([4, 0, 2, 1, 3])
    whole = side_by_side(first, second, single[:, None, None])[:, order][:, :, order]
    scalar = nevbatch.solve(WN, single, OMEGA, eta=ETA).green[:, None, None]
    apart = side_by_side(solve(first)[1], solve(second)[1], scalar)
    np.testing.assert_array_equal(solve(whole)[1], apart[:, order][:, :, order])


@pytest.mark.parametrize("noise_everywhere", [False, True])
def test_blocks_are_found_in_another_basis(noise_everywhere):
    def model(z):
        return side_by_side(hybridised(2, 0)(z), gaussian(z, 0.5, 1)[:, None, None])

    u, g = unitary(3, np.random.default_rng(0)), noisy(model(1j * WN), 1e-7, 0)
    g = g if noise_everywhere else g * (model(1j * WN) != 0)
    one, other = solve([g, u @ g @ dagger(u)])[1]
    assert np.abs((dagger(u) @ other @ u)[:, 2, :2]).max() < 1e-5
    assert matrix_error(one, model(Z)) < 5e-3
    assert matrix_error(u @ one @ dagger(u), other) < (1e-5 if noise_everywhere else 5e-3)


@pytest.mark.parametrize("noise", [0, 1e-7])
@pytest.mark.parametrize("constant", [0, 0.7])
@pytest.mark.parametrize("rotated", [False, True])
def test_an_orbital_without_a_self_energy_does_no_harm(noise, constant, rotated):
    u = unitary(3, np.random.default_rng(0)) if rotated else np.eye(3)

    def model(z):
        sigma = side_by_side(self_energy(2, 0)(z), np.zeros((len(z), 1, 1)))
        return u @ (sigma + constant * np.ones((3, 3))) @ dagger(u)

    result, sigma = solve(noisy(model(1j * WN), noise, 0), kind="self-energy")
    assert (result.status == Status.OK).all()
    assert np.abs(sigma - model(Z)).mean() < (2e-2 if noise else 1e-4)
    assert np.abs(dagger(u) @ (sigma - model(Z)) @ u)[:, 2].max() < 1e-5


@pytest.mark.parametrize("size", [3e-5, 3e-4, 1e-3])
@pytest.mark.parametrize("coupled", [False, True])
def test_an_orbital_that_is_lost_in_the_noise_spares_the_others(size, coupled):
    def model(z):
        sizes = np.outer(*[[1, 1, size**0.5]] * 2)
        sizes[2, :2] = sizes[:2, 2] = coupled * sizes[2, :2]
        return self_energy(3, 1)(z) * sizes

    result, sigma = solve(noisy(model(1j * WN), 1e-4, 1), kind="self-energy")
    assert (result.status[:2] == Status.OK).all()
    assert matrix_error(sigma, model(Z)) < 0.05
    assert least_eigenvalue(sigma) > -1e-10


def test_a_bad_matrix_gets_a_status_and_spares_its_neighbours():
    g = np.tile(mixture(2, 0)(1j * WN), (7, 1, 1, 1))
    g[1, :, 0, 1] = g[1, :, 1, 0] = 2 * g[1, :, 0, 0]
    g[2, 5, 0, 1], g[3], g[4] = np.nan, 0, -g[4]
    g[5, :, 0, 1] *= -1
    g[6, :, 1, 0] = 0
    result, found = solve(g)
    expected = ["OK", "NOT_CAUSAL", "NOT_FINITE", "ALL_ZERO", "WRONG_SIGN", *["NOT_CAUSAL"] * 2]
    assert result.status.tolist() == [[Status[name]] * 2 for name in expected]
    assert np.isnan(result.rho[1:]).all() and np.isnan(found[[1, 2, 4, 5]]).all()
    np.testing.assert_array_equal(found[0], solve(g[0])[1])


def test_a_matrix_must_be_square():
    with pytest.raises(InputError, match="square"):
        solve(np.ones((len(WN), 2, 3), complex))


def test_bits_do_not_depend_on_the_chunk():
    g = [noisy(hybridised(3, seed)(1j * WN), 1e-6, seed) for seed in range(7)]
    together, last = solve(g, workers=2)[0], solve(g[-1])[0]
    for name, array in arrays_of(last).items():
        np.testing.assert_array_equal(getattr(together, name)[-1], array)


def test_a_dense_mesh_of_both_signs_with_noise_that_grows():
    model, wn = self_energy(3, 0), (2 * np.arange(-1000, 1000) + 1) * np.pi / 40
    sigma = model(1j * np.abs(wn))
    sigma = np.where(wn[:, None, None] < 0, dagger(sigma), sigma)
    sigma += noisy(0 * sigma, 1e-5, 0) * (1 + wn**2 / 4)[:, None, None]
    result, found = solve(sigma, wn, kind="self-energy")
    assert (result.status == Status.OK).all()
    assert matrix_error(found, model(Z)) < 0.15


@pytest.mark.parametrize("noise", [0, 1e-5])
def test_negative_frequencies_that_were_not_transposed_get_a_status(noise):
    g = dyson(1j * WN, np.array([[0, 1j], [-1j, 0]]), -0.5j * np.eye(2))
    # A real G(tau) whose two off-diagonal elements differ by smooth noise breaks the rule a little.
    real = (g + g.swapaxes(1, 2)) / 2 + 1e-3 * np.array([[0, 1], [0, 0]]) * g[:, :1, :1]
    both = [np.concatenate(pair) for pair in [(g, dagger(g)), (real, real.conj()), (g, g.conj())]]
    result, _ = solve(noisy(np.array(both), noise, 0), np.append(WN, -WN))
    assert result.status.tolist() == [[Status.OK] * 2] * 2 + [[Status.NOT_CAUSAL] * 2]


def test_noise_that_is_smooth_in_time_contradicts_no_error_bars():
    model, x, tau = mixture(2, 0), np.linspace(-7, 7, 1401), np.linspace(0, 20, 401)
    kernel = np.exp(-tau[:, None] * x - np.logaddexp(0, -20 * x)) * (x[1] - x[0])
    g = -np.tensordot(kernel, spectral(model(x)), 1)
    noise = gaussian_filter1d(noisy(0 * g, 1e-5, 0), 8, axis=0) + noisy(0 * g, 1e-7, 1)
    result, matrix = solve(g + noise + dagger(noise), tau, domain="tau")
    assert (result.status == Status.OK).all()
    assert matrix_error(matrix, model(Z)) < 0.1


def test_a_matrix_of_susceptibilities():
    def chi(z):
        return np.eye(2) - z[:, None, None] * mixture(2, 0)(z)

    nu = bosonic(count=30)
    result, found = solve(-chi(1j * nu), nu, statistics="boson")
    assert (result.status == Status.OK).all()
    assert matrix_error(found, -chi(Z)) < 5e-3


def test_a_weak_orbital_with_little_noise_keeps_its_spectrum():
    sizes = np.outer([1, 0.1, 0.003], [1, 0.1, 0.003])
    model = mixture(3, 0)
    result, found = solve(noisy(model(1j * WN), 1e-6, 0) * sizes)
    assert (result.status == Status.OK).all()
    assert matrix_error(found / sizes, model(Z)) < 0.06


@pytest.mark.parametrize("levels", [(-1, -1, -1, 0.5, 0.5), (-2.2, -0.3, -0.29, 1, 1.7, 3, 40)])
@pytest.mark.parametrize("orthogonal", [True, False])
def test_mean_field_matrices_are_exact(levels, orthogonal):
    n = len(levels)
    u = unitary(n, np.random.default_rng(n))
    overlap = np.eye(n) if orthogonal else np.eye(n) + 0.3 * np.eye(n, k=1) + 0.3 * np.eye(n, k=-1)
    g = [np.linalg.inv(z[:, None, None] * overlap - u * levels @ dagger(u)) for z in (1j * WN, Z)]
    assert matrix_error(solve(g[0])[1], g[1]) < 1e-9


def test_many_real_poles_are_found_under_noise():
    model = MATRICES["poles"](16, 0)
    result, found = solve(noisy(model(1j * WN), 1e-7, 0))
    assert (result.status == Status.OK).all()
    assert matrix_error(found, model(Z)) < 3e-4


def test_too_few_frequencies_are_refused():
    with pytest.raises(InputError, match="4 positive frequencies or more, not 3"):
        solve(mixture(2, 0)(1j * WN[:3]), WN[:3])
