"""The Schur interpolation, against mpmath and closed forms."""

import flint
import mpmath
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from spectra import OMEGA, WN, error, noisy, solve

import nevbatch
from nevbatch import Status
from nevbatch._examples.models import PAPER_MODELS, poles

TWO_PEAK = PAPER_MODELS["two-peak"]


def pick_matrix_is_positive(wn, g):
    with mpmath.workprec(1000):
        f = [-mpmath.mpc(x) for x in g]
        pick = mpmath.matrix(len(wn))
        for j, k in np.ndindex(len(wn), len(wn)):
            pick[j, k] = (f[j] - f[k].conjugate()) / (1j * (mpmath.mpf(wn[j]) + wn[k]))
        return all(mpmath.det(pick[:n, :n]).real > 0 for n in (len(wn) - 1, len(wn)))


@pytest.mark.parametrize("noise", [0, 1e-12, 1e-6])
def test_prefix_keeps_exactly_the_nodes_that_pass_the_pick_test(noise):
    g = noisy(TWO_PEAK(1j * WN), noise)
    kept = int(solve(g, selection="prefix", smoothing="none").n_nodes)
    assert pick_matrix_is_positive(WN[:kept], g[:kept])
    assert not pick_matrix_is_positive(WN[: kept + 1], g[: kept + 1])


def test_all_says_when_the_pick_test_fails_and_exact_input_passes_it():
    with mpmath.workdps(150):
        exact = [2j / (-mpmath.mpf(w) - mpmath.sqrt(mpmath.mpf(w) ** 2 + 4)) for w in WN]
    results = [
        solve(g, selection="all", smoothing="none") for g in (exact, np.array(exact, complex))
    ]
    assert [result.status for result in results] == [Status.OK, Status.PICK_FAILED]
    assert [result.n_nodes for result in results] == [len(WN)] * 2


def test_the_starting_precision_changes_nothing_and_is_not_left_behind():
    before = flint.ctx.prec
    low, high = (solve(TWO_PEAK(1j * WN), smoothing="none", precision=bits) for bits in (128, 2048))
    np.testing.assert_allclose(low.green, high.green, rtol=1e-12)
    assert flint.ctx.prec == before


@given(
    st.lists(st.integers(-10, 10), min_size=1, max_size=5, unique=True),
    st.sampled_from(["auto", "prefix", "all"]),
)
def test_a_sum_of_poles_has_one_solution(places, selection):
    peaks = [(1 / (k + 1), 0.41 * place) for k, place in enumerate(places)]
    result = solve(poles(1j * WN, peaks), selection=selection, smoothing="none")
    assert result.status == Status.OK
    assert error(result, lambda z: poles(z, peaks)) < 1e-3


@pytest.mark.parametrize("selection", ["auto", "prefix"])
@pytest.mark.parametrize("name", ["two-peak", "delta"])
def test_abcd_and_the_hardy_coefficients_rebuild_the_result(selection, name):
    g, z = PAPER_MODELS[name](1j * WN), OMEGA + 0.01j
    found = nevbatch.explain(WN, g, OMEGA, eta=0.01, selection=selection, smoothing="hardy")
    assert (len(found.hardy_a) > 0) == (name == "two-peak")
    basis = ((z - 1j) / (z + 1j)) ** np.arange(len(found.hardy_a))[:, None] / (z + 1j)
    theta = (found.hardy_a @ basis + found.hardy_b @ basis.conj()) / np.sqrt(np.pi)
    theta /= np.maximum(abs(theta), 1)
    (a, b), (c, d) = found.abcd
    contracted = (a * theta + b) / (c * theta + d)
    rebuilt = -1j * (1 + contracted) / (1 - contracted)
    np.testing.assert_allclose(rebuilt, found.result.green, atol=1e-9)


def test_explain_refuses_a_batch_and_a_spectrum_without_a_result():
    with pytest.raises(nevbatch.InputError, match="one spectrum"):
        nevbatch.explain(WN, np.ones((2, len(WN)), complex), OMEGA)
    with pytest.raises(nevbatch.InputError, match="sign convention"):
        nevbatch.explain(WN, -TWO_PEAK(1j * WN), OMEGA)
