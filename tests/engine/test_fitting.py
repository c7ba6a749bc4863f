"""Rational least squares."""

from functools import partial

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import least_squares
from spectra import WN, noisy

from nevbatch._engine import library
from nevbatch._engine.fitting.least_squares import fit_ladder, samples
from nevbatch._engine.fitting.poles import acausal_part, poles


def model(z, parameters=(0.7, 0.05, -1.0, -0.4, 0.3, -0.05, 2.0, -0.8)):
    residue, pole = np.reshape(parameters, (2, 2, 2)).dot([1, 1j]).T
    return (residue / (pole - z[:, None])).sum(axis=1)


def fit(f):
    data = samples(WN, f[None], np.full((1, len(WN)), 1e-6), vanishes=True, trusted=False)
    return data, fit_ladder(data, sweeps=3)


def test_the_fit_is_the_least_squares_one_of_the_right_order():
    f = noisy(model(1j * WN), 1e-6)
    data, ladder = fit(f)
    best = least_squares(
        lambda x: ((model(1j * WN, x) - f) * 1e6).view(float), model.__defaults__[0], xtol=1e-14
    )
    assert ladder.best == 2
    assert ladder.chi2[0, 2] == pytest.approx(2 * best.cost, rel=1e-3)
    z = np.linspace(-3, 3, 7) + 0.05j
    np.testing.assert_allclose(
        ladder.at(ladder.best).values(data.w, z)[0], model(z, best.x), atol=1e-7
    )


@pytest.mark.parametrize("build", library.instruction_sets())
def test_every_build_gives_the_same_bits(build, monkeypatch):
    f = noisy(model(1j * WN), 1e-6)

    def results():
        data, ladder = fit(f)
        return ladder.a, *poles(data.w, ladder.support, ladder.a, ladder.b)

    expected = results()
    monkeypatch.setattr(library, "entry", partial(library.entry, instruction_set=build))
    np.testing.assert_equal(results(), expected)


def test_a_sample_without_weight_is_left_out():
    f, sigma = noisy(model(1j * WN), 1e-6), np.full(len(WN), 1e-6)
    f[7], sigma[7] = 100, np.inf
    data = samples(WN, f[None], sigma[None], vanishes=True, trusted=False)
    ladder, z = fit_ladder(data, sweeps=3), np.linspace(-3, 3, 7) + 0.05j
    np.testing.assert_allclose(ladder.at(ladder.best).values(data.w, z)[0], model(z), atol=1e-3)


@given(st.integers(0, 2**32), st.integers(1, 12), st.booleans())
def test_the_poles_are_those_that_a_fit_was_made_of(seed, count, mirrored):
    rng = np.random.default_rng(seed)
    nodes = np.geomspace(0.1, 30, count) * (rng.choice([-1, 1], count) if mirrored else 1)
    x = np.abs(nodes) * np.exp(1j * rng.uniform(0.1, 6.2, count))
    c = rng.normal(size=(count, 2)) @ [1, 1j]
    gaps = nodes[:, None] - nodes + np.eye(count)
    b = np.append(1, (nodes[:, None] - x).prod(axis=1) / gaps.prod(axis=1))
    a = b * np.append(0, (c / (nodes[:, None] - x)).sum(axis=1))
    fitted = np.append(0, nodes), np.arange(count + 1)[None], a[None, None], b[None, None]
    places, residues = (found[0, 0] for found in poles(*fitted))
    order = np.abs(places).argsort()
    np.testing.assert_allclose(places[order], x, rtol=1e-9)
    np.testing.assert_allclose(residues[order], c, rtol=1e-6)


def test_only_a_pole_above_the_axis_is_acausal():
    residue, pole, z = 0.01 + 0.02j, 0.5 + 0.7j, 1j * WN
    data, ladder = fit(model(z) + residue / (z - pole))
    parts = acausal_part(data.w, ladder.support, ladder.a[:, 3:4], ladder.b[:, 3:4], WN, 0.05)
    expected = residue / (z - pole) + np.conj(residue) / (z - np.conj(pole))
    np.testing.assert_allclose(parts[0, 0], expected, atol=1e-9)
