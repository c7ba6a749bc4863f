"""How whole matrices and bosonic data become the record that the engine takes."""

import numpy as np
import pytest

from nevbatch import InputError
from nevbatch._records.arrays import take
from nevbatch._records.matsubara import from_arrays

WN = (2 * np.arange(-5, 5) + 1) * np.pi / 10
NU = 2 * np.arange(-4, 5) * np.pi / 10
H = np.array([[[0.3, 0.2 + 0.5j], [0.2 - 0.5j, -1.0]], [[1.0, 0.7j], [-0.7j, 2.0]]])


def resolvent(w):
    return np.moveaxis(np.linalg.inv(1j * w[:, None, None, None] * np.eye(2) - H), 0, -1)


def test_negative_frequencies_of_a_matrix_are_its_adjoint():
    data = from_arrays(WN, resolvent(WN), error=1e-3, static=H, matrix=True)
    np.testing.assert_allclose(data.matrix.g, resolvent(WN[5:]).reshape(4, 2, 5), atol=1e-15)
    np.testing.assert_allclose(data.asymmetry, 0, atol=1e-15)
    np.testing.assert_array_equal(data.static, [0.3, -1, 1, 2])
    last = take(data, np.array([3]))
    np.testing.assert_array_equal(last.g, last.matrix.g[:, 1])
    np.testing.assert_array_equal(last.matrix.static, H[1, 1:])
    assert last.matrix.error.shape == (1, 2, 5)


def test_the_bosonic_value_at_zero_is_set_apart():
    data = from_arrays(NU, [1 / (1 + NU**2)], error=0.1 + NU**2, statistics="boson")
    np.testing.assert_array_equal(data.wn, NU[5:])
    np.testing.assert_array_equal(data.g, [1 / (1 + NU[5:] ** 2)])
    assert data.zero.g.tolist() == [[1]] and data.zero.error.tolist() == [[0.1]]
    assert from_arrays(NU[5:], data.g, statistics="boson").zero is None


@pytest.mark.parametrize(
    ("wn", "g", "options", "cause"),
    [
        (WN, resolvent(WN)[:, :1], {"matrix": True}, "square"),
        (WN, resolvent(WN)[0, 0], {"matrix": True}, "square"),
        (WN, np.ones((65, 65, 10), complex), {"matrix": True}, "limit is 64"),
        (WN, resolvent(WN), {"matrix": True, "static": 1j * H}, "not Hermitian"),
        (WN, resolvent(WN), {"matrix": True, "static": np.ones((2, 1))}, "must end in"),
        (WN, resolvent(WN), {"statistics": "boson"}, "they are fermionic"),
        (NU, 1 / (1 + NU**2) + 0j, {}, "statistics 'boson'"),
        (NU[5:], 1 / (1 + NU[5:] ** 2), {}, "statistics 'boson'"),
        ([0, 0, 1], [1, 1, 0.5], {"statistics": "boson"}, "twice"),
        ([0], [1], {"statistics": "boson"}, "only zero"),
    ],
)
def test_refusals_name_the_cause(wn, g, options, cause):
    with pytest.raises(InputError, match=cause):
        from_arrays(wn, g, **options)
