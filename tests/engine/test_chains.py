"""The compiled Schur recursion and Pick scan, against mpmath."""

import ctypes
from fractions import Fraction

import mpmath
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from spectra import WN, noisy

from nevbatch._engine.interpolation import chains
from nevbatch._engine.interpolation.scan import MARGIN, scan, start
from nevbatch._examples.models import PAPER_MODELS

G = PAPER_MODELS["two-peak"](1j * WN)


def schur_parameters(wn, g):
    """The textbook recursion on the Cayley transform of f = -g."""
    w = [mpmath.mpf(x.numerator) / x.denominator for x in map(Fraction, wn)]
    values = [(-mpmath.mpc(x) - 1j) / (-mpmath.mpc(x) + 1j) for x in g]
    for j in range(len(w)):
        for k in range(j + 1, len(w)):
            moved = (values[k] - values[j]) / (1 - values[j].conjugate() * values[k])
            values[k] = moved * (w[k] + w[j]) / (w[k] - w[j])
    return values


def tasks(wn, order, bits):
    requests = np.zeros(1, chains.REQUEST)
    requests["rule"], requests["count"], requests["gain"] = chains.Rule.ALL, len(order), 1
    g = np.stack([G.real, G.imag], axis=-1)[None, order]
    return chains.Tasks(wn, np.array([order]), g, None, requests, np.array([bits]))


@given(
    st.lists(st.integers(0, len(WN) - 1), min_size=1, max_size=20, unique=True),
    st.sampled_from([128, 1000]),
    st.booleans(),
)
def test_phi_is_right_to_double_double_in_any_order_from_any_precision(order, bits, fractions):
    wn = np.array([Fraction(w) + Fraction(1, 3**40) for w in WN]) if fractions else WN
    chain, steps = (x[0] for x in chains.build(tasks(wn, order, bits)))
    with mpmath.workprec(2000):
        expected = schur_parameters(wn[order], G[order])
        for step, node, phi in zip(steps[: chain["n_nodes"] - 1], order, expected, strict=False):
            found = mpmath.mpc(mpmath.fsum(step["re"]), mpmath.fsum(step["im"]))
            assert step["node"] == node
            assert abs(found - phi) < 2.0**-104 * max(abs(phi), 1)
            assert step["gap"] == pytest.approx(float(1 - abs(phi) ** 2), rel=1e-12)
        passed = all(abs(phi) < 1 for phi in expected[: chain["n_nodes"]])
    assert chain["n_nodes"] == len(order) or steps[chain["n_nodes"] - 1]["gap"] == 0
    assert (chain["outcome"] == chains.Outcome.PASSED) == passed


def test_a_chain_that_no_precision_decides_says_so():
    chain = chains.build(tasks(np.ones(2), [0, 1], 128))[0][0]  # one frequency, twice
    assert (chain["outcome"], chain["n_steps"]) == (chains.Outcome.UNDECIDED, 0)


def test_a_flint_without_its_symbols_is_named_with_the_remedy(monkeypatch):
    monkeypatch.setattr(
        chains, "_flint_library", lambda: ctypes.CDLL(np._core._multiarray_umath.__file__)
    )
    with pytest.raises(ImportError, match=r"lacks _acb_vec_init.*pip install"):
        chains.build(tasks(WN, [0, 1], 128))


@pytest.mark.parametrize("pivot", [True, False])
@pytest.mark.parametrize("noise", [1e-4, 1e-9])
def test_the_scan_finds_the_gaps_of_the_exact_recursion_and_stops_at_the_noise(pivot, noise):
    g, no_levels = noisy(G, noise), np.zeros((1, 0))
    begin = start(WN, -g[None], np.ones(1), no_levels, no_levels)
    found = scan(WN, begin, np.full((1, len(WN)), noise), pivot)
    order = found.order[0, : found.count[0]]
    with mpmath.workprec(500):
        gaps, true_gaps = (
            [float(1 - abs(phi) ** 2) for phi in schur_parameters(WN[order], x[order])]
            for x in (g, G)
        )
    np.testing.assert_allclose(found.gaps[0, : len(order)], gaps, rtol=1e-5)
    np.testing.assert_allclose(gaps, true_gaps, rtol=0.9)
    assert 3 < len(order) < 25
    if pivot:
        assert found.violation[0] < MARGIN
    else:
        assert order.tolist() == list(range(len(order)))
