"""Pictures of the uncertainty, of whole matrices and of bosonic functions."""

from dataclasses import replace

import numpy as np
import pytest
from made_up_results import OMEGA, made_up, saved
from runs import cli, refusal
from test_plot import HARTREE, ONE, close, curve, image, stored, words  # noqa: F401

from nevbatch import InputError, plot


def outlines(figure):
    return [np.unique(c.get_paths()[0].vertices[:, 1]) for c in figure.axes[0].collections]


def bosons():
    result = made_up(complete=True, statistics="boson", unit="Ha")
    return replace(result, rho=result.rho * OMEGA)


def test_a_spectrum_has_twice_its_uncertainty_and_the_band_on_request(stored):  # noqa: F811
    result = made_up(complete=True)
    rho, result.expected_error[1, 3, 1] = result.rho[1, 3, 1], 0.0731
    figure = plot(stored(result), select=ONE)
    (spread,) = outlines(figure)
    close(spread, np.sort([*(0.8 * rho), *(1.2 * rho)]))
    assert "expected error 0.073" in words(figure) and "band" not in words(figure)
    _, band = outlines(plot(stored(result), select=ONE, band=True))
    close(band, np.sort([*(rho / 2), *(3 * rho)]))


def test_a_map_tints_where_the_uncertainty_is_large(stored):  # noqa: F811
    result = made_up(complete=True)
    result.uncertainty[:, 2, :, 4:9] *= 3
    figure = plot(stored(result), uncertain=True)
    tinted = ~figure.axes[0].collections[1].get_array().mask.T
    assert np.argwhere(tinted).tolist() == [[2, i] for i in range(4, 9)]
    close(image(figure), result.rho.sum(axis=(0, 2)))


@pytest.mark.parametrize("sign", [1, -1])
def test_a_matrix_is_drawn_element_by_element(sign, stored):  # noqa: F811
    result, vector = made_up(complete=True, matrix=True), np.array([1, 2j, 1 + 1j])
    weights, pole = np.outer(vector, vector.conj())[..., None], 1 / (OMEGA + 0.5j)
    static = np.array([[1, 2j, 3], [-2j, 0, 1], [3, 1, 5]])[..., None]
    expected = weights * -pole.imag / np.pi
    result.matrix[1, 3] = sign * (static + weights * pole)
    result.rho[1, 3] = expected.diagonal().T.real
    figure = plot(stored(result), select={"spin": 1, "k": 3, "orbital": [1, 2]})
    first, element, second = figure.axes
    assert element.get_title() == "px, py" and "spin=down, k=3" in words(figure)
    real, imaginary = (line.get_ydata() for line in element.lines)
    close(real + 1j * imaginary, expected[1, 2])
    close([panel.lines[0].get_ydata() for panel in (first, second)], result.rho[1, 3, 1:])


def test_a_bosonic_spectrum_keeps_its_negative_half(stored):  # noqa: F811
    result = bosons()
    figure, rho = plot(stored(result), select=ONE), result.rho[1, 3, 1]
    assert figure.axes[0].get_ylim()[0] < rho.min() < 0
    x, y = figure.axes[0].collections[0].get_paths()[0].vertices.T
    assert (x * y >= 0).all() and (y == 0).any()
    close(curve(plot(stored(result), select=ONE, log=True)), np.abs(rho))
    figure = plot(stored(result), view="map")
    close(image(figure), result.rho.sum(axis=(0, 2)))
    assert figure.axes[0].collections[0].norm(0) == 0.5
    assert figure._repr_png_().startswith(b"\x89PNG")


def test_rho_over_omega_is_drawn_in_its_own_unit(stored):  # noqa: F811
    result = bosons()
    figure = plot(stored(result), select=ONE, over_omega=True, hartree_to_ev=True)
    close(curve(figure), result.rho_over_omega[1, 3, 1] / HARTREE**2)
    assert figure.axes[0].get_ylabel().endswith("(1/eV²)") and figure.axes[0].get_ylim()[0] == 0
    figure = plot(stored(result), view="map", over_omega=True)
    close(image(figure), result.rho_over_omega.sum(axis=(0, 2)))


@pytest.mark.parametrize(
    ("result", "options", "expected"),
    [
        (made_up(), {"uncertain": True}, "no uncertainty"),
        (made_up(), {"over_omega": True}, "Only bosonic"),
        (made_up(), {"view": "matrix"}, "no matrices"),
        (made_up(), {"view": "map", "band": True}, "use view 'spectrum' or view 'matrix'"),
        (made_up(complete=True, matrix=True), {"view": "matrix"}, "10 matrices.*spin=up, k=0"),
        (made_up((9,), complete=True, matrix=True), {"view": "matrix"}, "Select a block"),
    ],
)
def test_what_a_result_lacks_is_refused(result, options, expected):
    with pytest.raises(InputError, match=expected):
        plot(result, **options)


def test_the_command_has_the_flags(tmp_path, capsys):
    command = ("plot", saved(bosons(), tmp_path / "out.h5"), "-o", tmp_path / "a.png")
    assert "With --view dos, --band has" in refusal(capsys, *command, "--view", "dos", "--band")
    assert cli(*command, "--uncertain", "--over-omega") == 0
