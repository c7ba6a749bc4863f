import sys
import tracemalloc
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from made_up_results import OMEGA, WEIGHTS, made_up, saved, with_k
from matplotlib.text import Text
from runs import cli, finished, refusal
from scipy.constants import physical_constants

from nevbatch import InputError, Status, plot
from nevbatch._records.mesh import log_mesh
from nevbatch._views import colour_map, spectra, sums

HARTREE = physical_constants["Hartree energy in eV"][0]
ONE = {"spin": "down", "k": 3, "orbital": "px"}
close = np.testing.assert_allclose


def curve(figure, number=0):
    return figure.axes[0].lines[number].get_ydata()


def image(figure):
    return figure.axes[0].collections[0].get_array().filled(np.nan).T


def words(figure):
    return " ".join(" ".join(text.get_text() for text in figure.findobj(Text)).split())


def use_tiny_blocks(patch, values=40):
    for module in (spectra, sums):
        patch.setattr(module, "BLOCK_VALUES", values)


@pytest.fixture(params=["memory", "file"])
def stored(request, tmp_path, monkeypatch):
    """Hands a result to `plot` as it is, or as a file that is read in many blocks."""
    if request.param == "memory":
        return lambda result: result
    use_tiny_blocks(monkeypatch)
    return lambda result: saved(result, tmp_path / "out.h5")


def test_a_spectrum_is_drawn_with_its_band(stored):
    result = made_up()
    figure, rho = plot(stored(result), select=ONE), result.rho[1, 3, 1]
    close(figure.axes[0].lines[0].get_xydata(), np.column_stack([OMEGA, rho]))
    outline = figure.axes[0].collections[0].get_paths()[0].vertices[:, 1]
    assert set(outline) == {*(rho / 2), *(3 * rho)}
    assert "spin=down, k=3, orbital=px" in words(figure)


def test_the_map_sums_over_the_other_axes(stored):
    result = made_up()
    close(image(plot(stored(result), view="map")), result.rho.sum(axis=(0, 2)))
    close(image(plot(stored(result), along="orbital")), result.rho.sum(axis=(0, 1)))
    figure = plot(stored(result), view="map", select={"spin": 0, "orbital": "p*", "k": "::2"})
    close(image(figure), result.rho[0, ::2, 1:].sum(axis=1))
    assert "spin=up, summed over orbital (px, py)" in words(figure)
    assert [label.get_text() for label in figure.axes[0].get_xticklabels()] == ["0", "2", "4"]


def test_the_density_of_states_uses_the_k_weights(stored):
    result = made_up()
    expected = np.average(result.rho, axis=1, weights=WEIGHTS)
    figure = plot(stored(result), view="dos")
    close(curve(figure), expected.sum(axis=(0, 1)))
    close(curve(figure, 5), expected[1, 1])
    assert figure.axes[0].lines[5].get_label() == "spin=down, orbital=px"
    figure = plot(stored(with_k(result, weights=None)), view="dos")
    close(curve(figure), result.rho.mean(axis=1).sum(axis=(0, 1)))
    assert "equal weights" in words(figure)


def test_without_a_k_axis_the_density_is_a_sum_unless_one_is_named(stored):
    result = made_up((13, 2))
    close(curve(plot(stored(result), view="dos")), result.rho.sum(axis=(0, 1)))
    close(curve(plot(stored(result), view="dos", along="axis0")), result.rho.mean(0).sum(0))


def test_a_failed_spectrum_is_marked_and_never_counts_as_zero(stored):
    result = made_up(failed=[(1, 3, 1)])
    figure = plot(stored(result), view="map")
    close(image(figure), result.rho.sum(axis=(0, 2)))
    assert np.isnan(image(figure)[3]).all()
    assert figure.axes[0].lines[0].get_xdata().tolist() == [3]
    assert "1 of 30 spectra (NOT_FINITE), first at spin=down, k=3, orbital=px" in words(figure)
    expected = np.ma.average(np.ma.masked_invalid(result.rho), axis=1, weights=WEIGHTS)
    close(curve(plot(stored(result), view="dos")), expected.sum(axis=(0, 1)))
    figure = plot(stored(result), select=ONE)
    assert not figure.axes[0].lines and "no result" in words(figure)


def test_an_orbital_that_failed_everywhere_is_left_out_by_name(stored):
    result = made_up(failed=[np.s_[:, :, 2]])
    rest = result.rho[:, :, :2].sum(axis=(0, 2))
    as_map, as_density = (plot(stored(result), view=view) for view in ("map", "dos"))
    close(image(as_map), rest)
    close(curve(as_density), np.average(rest, axis=0, weights=WEIGHTS))
    for figure in (as_map, as_density):
        assert "without spin=up, orbital=py; spin=down, orbital=py" in words(figure)


def test_nothing_is_drawn_as_zero_when_everything_failed():
    result = made_up(failed=[...])
    assert np.isnan(image(plot(result, view="map"))).all()
    assert np.isnan(curve(plot(result, view="dos"))).all()


def test_a_flagged_spectrum_counts_and_is_marked():
    result = made_up()
    result.status[0, 2, 0] = Status.POOR_FIT
    figure = plot(result, view="map")
    close(image(figure), result.rho.sum(axis=(0, 2)))
    assert figure.axes[0].lines[0].get_xdata().tolist() == [2]
    assert "Flagged: 1 of 30 spectra (POOR_FIT)" in words(figure)


def test_diagnostics_show_each_spectrum_over_its_k():
    result = made_up(failed=[(1, 3, 1)])
    panels = {panel.get_title(): panel for panel in plot(result, view="diagnostics").axes}
    fine = result.status == 0
    expected = np.column_stack([np.nonzero(fine)[1], result.residual[fine]])
    close(panels["relative misfit"].lines[0].get_xydata(), expected)
    assert panels["status"].lines[2].get_xydata().tolist() == [[3, 1]]
    assert [text.get_text() for text in panels["status"].get_yticklabels()] == ["OK", "NOT_FINITE"]


@pytest.mark.parametrize(
    ("kind", "power", "unit"), [("green", -1, "1/eV"), ("self-energy", 1, "eV")]
)
def test_electronvolts_scale_rho_by_its_dimension(kind, power, unit):
    result = made_up((), kind=kind, unit="Ha")
    panel = plot(result, hartree_to_ev=True, window=(-30, 30)).axes[0]
    inside = np.abs(OMEGA * HARTREE) <= 30
    close(panel.lines[0].get_xdata(), OMEGA[inside] * HARTREE)
    close(panel.lines[0].get_ydata(), result.rho[inside] * HARTREE**power)
    assert panel.get_xlabel().endswith("(eV)") and panel.get_ylabel().endswith(f"({unit})")
    assert plot(result).axes[0].get_xlabel().endswith("(Ha)")


def test_the_default_view_suits_the_batch():
    assert len(plot(made_up((2, 3))).axes) == 6
    assert "density of states" in words(plot(made_up()))
    assert image(plot(with_k(made_up(), weights=None))).shape == (5, OMEGA.size)
    assert image(plot(made_up((2, 20, 1, 3)))).shape == (20, OMEGA.size)


def test_k_is_laid_out_by_its_coordinate_and_named_points():
    path = with_k(made_up(), points=np.arange(5)[:, None] ** 2.0, labels=np.array([*"G1$3X"]))
    panel = plot(path, view="map").axes[0]
    assert panel.get_xticks().tolist() == [0, 4, 16]
    assert [label.get_text() for label in panel.get_xticklabels()] == ["G", r"\$", "X"]


@pytest.mark.parametrize(
    ("shape", "failed", "view", "log"),
    [
        ((), [], "auto", True),
        ((), [...], "diagnostics", False),
        ((), [], "dos", False),
        ((1,), [], "map", False),
        ((3,), [1], "spectrum", True),
        ((14,), [...], "map", True),
        ((3, 1, 5), [...], "dos", True),
    ],
)
def test_odd_batches_render(shape, failed, view, log, stored):
    figure = plot(stored(made_up(shape, failed, log_mesh(12, 3.0))), view=view, log=log)
    assert figure._repr_png_().startswith(b"\x89PNG")
    assert ("No result" in words(figure)) == bool(failed)


def test_a_coarsened_map_keeps_the_weight_and_shows_a_lone_failure(monkeypatch):
    monkeypatch.setattr(colour_map, "MOST_CELLS", 10)
    result = made_up((40,), failed=[5], omega=np.linspace(0, 1, 30))
    figure = plot(result)
    expected = np.nanmean(result.rho.reshape(10, 4, 10, 3), axis=(1, 3))
    close(image(figure), expected)
    assert figure.axes[0].lines[0].get_xdata().tolist() == [5]


@given(st.lists(st.sets(st.integers(0, 5), min_size=1), max_size=3), st.integers(1, 400))
def test_any_selection_is_read_right_in_any_block_size(chosen, block):
    result = made_up((6, 7, 8)[: len(chosen)])
    select = {f"axis{i}": list(indices) for i, indices in enumerate(chosen)}
    with pytest.MonkeyPatch.context() as patch:
        use_tiny_blocks(patch, block)
        with spectra.open_spectra(result, select, None, False) as opened:
            assert np.array_equal(opened.read("rho"), result.rho[np.ix_(*map(sorted, chosen))])


@pytest.mark.parametrize("view", ["map", "dos"])
def test_a_large_file_is_not_loaded_whole(view, tmp_path, monkeypatch):
    result = made_up((3, 20, 40), omega=np.linspace(-1, 1, 500))
    path = saved(result, tmp_path / "out.h5")
    use_tiny_blocks(monkeypatch, 10_000)
    plot(made_up(), view=view)  # imports and fonts
    tracemalloc.start()
    try:
        plot(path, view=view)
        assert tracemalloc.get_traced_memory()[1] < result.rho.nbytes / 3
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ({"view": "bands"}, "choose one of"),
        ({"select": {"band": 0}}, "spin, k, orbital"),
        ({"select": {"k": 5}}, "below 5"),
        ({"select": {"k": 1.5}}, "below 5"),
        ({"select": {"k": []}}, "selects nothing"),
        ({"select": {"orbital": ["s", "d"]}}, "s, px, py"),
        ({"select": 3}, "dict"),
        ({"along": "q"}, "no axis named q"),
        ({"view": "spectrum", "along": "k"}, "leave out the along option"),
        ({"view": "diagnostics", "log": True}, "the log option has no meaning"),
        ({"view": "diagnostics", "window": (-1, 1)}, "window"),
        ({"window": (50, 60)}, "fewer than two points"),
        ({"window": 3}, "two numbers"),
    ],
)
def test_options_that_do_not_fit_are_refused(options, expected):
    with pytest.raises(InputError, match=expected):
        plot(made_up(), **options)


def test_results_that_do_not_fit_are_refused():
    for result, options, expected in (
        (made_up(()), {"view": "map"}, "single spectrum"),
        (made_up((37,)), {"view": "spectrum"}, "Select fewer"),
        (made_up((0,)), {}, "no spectra"),
        (made_up(unit="eV"), {"hartree_to_ev": True}, "not in Hartree"),
        (with_k(made_up(), weights=0 * WEIGHTS), {}, "weights"),
        (replace(made_up(()), status=np.array(99)), {}, "Upgrade"),
        (np.ones(3), {}, "ndarray"),
    ):
        with pytest.raises(InputError, match=expected):
            plot(result, **options)


def test_matplotlib_is_loaded_late_and_left_as_it_was(tmp_path):
    code = """
import sys, nevbatch, nevbatch._cli
assert "matplotlib" not in sys.modules
import matplotlib
before = repr(dict.items(matplotlib.rcParams))
nevbatch.plot(sys.argv[1], view="map").savefig(sys.argv[2])
assert repr(dict.items(matplotlib.rcParams)) == before and "matplotlib.pyplot" not in sys.modules
"""
    paths = saved(made_up(), tmp_path / "out.h5"), tmp_path / "map.png"
    status, _, errors = finished(sys.executable, "-c", code, *paths)
    assert status == 0, errors


@pytest.mark.parametrize(("name", "start"), [("a.PNG", b"\x89PNG"), ("a.pdf", b"%PDF")])
def test_the_command_writes_the_picture_and_reports_failures(name, start, tmp_path, capsys):
    path = saved(made_up(failed=[(1, 3, 1)]), tmp_path / "out.h5")
    flags = ("--spin", "down", "--k", "1:4", "--select", "orbital=p*", "--hartree-to-ev", "--log")
    assert cli("plot", path, "-o", tmp_path / name, "--view", "map", *flags) == 0
    assert (tmp_path / name).read_bytes().startswith(start)
    assert "No result: 1 of 6 spectra" in capsys.readouterr().out


def test_the_command_refuses_and_loses_nothing(tmp_path, capsys):
    path, old = saved(made_up(), tmp_path / "out.h5"), tmp_path / "old.png"
    old.write_text("mine")
    assert "--overwrite" in refusal(capsys, "plot", path, "-o", old)
    assert ".png" in refusal(capsys, "plot", path, "-o", path, "--overwrite")
    assert "selects nothing" in refusal(capsys, "plot", path, "-o", old, "--overwrite", "--k", 9)
    assert "not a nevbatch result" in refusal(capsys, "plot", old, "-o", tmp_path / "new.png")
    assert "does not exist" in refusal(capsys, "plot", path, "-o", tmp_path / "no" / "new.png")
    assert old.read_text() == "mine" and set(tmp_path.iterdir()) == {path, old}
