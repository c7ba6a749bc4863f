"""The double-double operations of kernels/, against exact fractions."""

import ctypes
import math
from fractions import Fraction

import numpy as np
import pytest
from host_builds import build
from hypothesis import given, settings
from hypothesis import strategies as st

U2 = Fraction(1, 2**106)
many = settings(max_examples=150)

doubles = st.builds(
    lambda sign, mantissa, exponent: sign * math.ldexp(mantissa, exponent - 52),
    st.sampled_from([-1, 1]),
    st.integers(2**52, 2**53 - 1),
    st.integers(-3, 3) | st.integers(-200, 200),
)


def rounded(value):
    """The nearest double-double."""
    hi = float(value)
    return Fraction(hi) + Fraction(float(value - Fraction(hi)))


numbers = st.builds(
    lambda hi, tail: rounded(Fraction(hi) * (1 + Fraction(tail, 2**106))),
    doubles,
    st.integers(-(2**53), 2**53),
)
nearly_one = st.builds(
    lambda sign, bits: 1 + Fraction(sign, 2**bits), st.sampled_from([-1, 0, 1]), st.integers(1, 104)
)


@pytest.fixture(scope="module")
def probe(tmp_path_factory):
    output = tmp_path_factory.mktemp("probe") / "probe.so"
    library = ctypes.CDLL(str(build("double_double_probe.cpp", output, "-O2", "-shared", "-fPIC")))

    def call(name, *operands):
        """The result's two (hi, lo) pairs; the second is zero for a real result."""
        x = np.array([(float(v), float(v - Fraction(float(v)))) for v in map(Fraction, operands)])
        y = np.zeros((2, 2))
        getattr(library, f"probe_{name}")(*(ctypes.c_void_p(a.ctypes.data) for a in (x, y)))
        return y.tolist()

    return call


def value(pair):
    """The exact sum of a pair, which must be normalised."""
    hi, lo = pair
    assert abs(lo) <= math.ulp(hi) / 2
    return Fraction(hi) + Fraction(lo)


@many
@given(doubles, doubles)
def test_the_error_free_transforms_are_exact(probe, a, b):
    assert value(probe("two_sum", a, b)[0]) == Fraction(a) + Fraction(b)
    assert value(probe("two_prod", a, b)[0]) == Fraction(a) * Fraction(b)
    larger_first = sorted((a, b), key=abs, reverse=True)
    assert value(probe("quick_two_sum", *larger_first)[0]) == Fraction(a) + Fraction(b)


@many
@given(numbers, numbers, nearly_one)
def test_addition_keeps_its_relative_error_under_cancellation(probe, a, b, ratio):
    for other in (b, rounded(-a * ratio)):
        assert abs(value(probe("add", a, other)[0]) - (a + other)) <= 4 * U2 * abs(a + other)


@many
@given(numbers, numbers)
def test_products_and_reciprocals_keep_103_bits(probe, a, b):
    assert abs(value(probe("product", a, b)[0]) / (a * b) - 1) <= 8 * U2
    assert abs(value(probe("reciprocal", a)[0]) * a - 1) <= 8 * U2
    assert abs(value(probe("norm", a, b)[0]) / (a * a + b * b) - 1) <= 16 * U2


@many
@given(numbers, numbers, numbers, nearly_one)
def test_a_sum_of_products_is_good_to_its_largest_term(probe, a, b, c, ratio):
    for term in (c, rounded(-a * b * ratio)):
        hi, lo = probe("add_product", a, b, term)[0]
        error = Fraction(hi) + Fraction(lo) - (a * b + term)
        assert abs(error) <= 16 * U2 * (abs(a * b) + abs(term))


@many
@given(st.tuples(*6 * [numbers]))
def test_complex_products_are_good_part_by_part(probe, parts):
    a_re, a_im, b_re, b_im, c_re, c_im = parts
    terms = ([a_re * b_re, -a_im * b_im, c_re], [a_re * b_im, a_im * b_re, c_im])
    for name, used in (("complex_product", 2), ("complex_add_product", 3)):
        for (hi, lo), part in zip(probe(name, *parts), terms, strict=True):
            error = Fraction(hi) + Fraction(lo) - sum(part[:used])
            assert abs(error) <= 24 * U2 * sum(map(abs, part[:used]))


@given(doubles)
def test_the_scaling_factor_is_an_exact_power_of_two(probe, x):
    binade, inverse = probe("binades", x)[0]
    assert binade == math.ldexp(1, math.frexp(x)[1] - 1) == 1 / inverse
