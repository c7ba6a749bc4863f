"""What a `Result` does besides holding arrays: indexing, saving, and going to xarray."""

import sys
import warnings
from dataclasses import replace

import numpy as np
import pytest
import xarray
from hypothesis import given
from hypothesis import strategies as st
from made_up_results import AXES, WEIGHTS, made_up, with_k
from runs import RUN, assert_same, cli, folder, reference  # noqa: F401

import nevbatch
from nevbatch import InputError, Status
from nevbatch._records.axis import Axis
from nevbatch._records.layout import arrays_of

with warnings.catch_warnings():  # its wheels warn of the NumPy that they were built against
    warnings.simplefilter("ignore", RuntimeWarning)
    import netCDF4  # noqa: F401

ENGINES = [{"engine": "h5netcdf"}, {"engine": "netcdf4", "auto_complex": True}]
RESULT = made_up(complete=True, failed=[(1, 2, 0)])
MATRICES = made_up(complete=True, matrix=True)


def entries(length):
    return st.integers(-length, length - 1) | st.slices(length)


@given(st.tuples(entries(2), entries(5), entries(3)), st.integers(0, 3))
def test_integers_and_slices_index_as_in_numpy(index, count):
    index = index[:count]
    some = RESULT[index]
    assert some.shape == RESULT.status[index].shape
    for name, array in arrays_of(RESULT).items():
        np.testing.assert_array_equal(getattr(some, name), array[(*index, ...)], strict=True)
    padded = zip(AXES, (*index, *[slice(None)] * 3), strict=False)
    labels = {a.name: a.labels[i].tolist() for a, i in padded if isinstance(i, slice)}
    assert {axis.name: axis.labels.tolist() for axis in some.axes} == labels


def test_labels_lists_and_masks_choose_spectra():
    some = RESULT["down", ..., ["py", "s"]]
    np.testing.assert_array_equal(some.rho, RESULT.rho[1][:, [2, 0]])
    assert some.axes[1].labels.tolist() == ["py", "s"]
    assert RESULT[:, WEIGHTS > 3].axes[1].weights.tolist() == [6, 4]
    assert RESULT[:, []].shape == (2, 0, 3)
    failed = RESULT[RESULT.status != Status.OK]
    assert failed.axes[0].labels.tolist() == ["spin=down, k=2, orbital=s"]
    assert failed.rho.shape == (1, RESULT.omega.size) and np.isnan(failed.rho).all()
    assert [each.shape for each in RESULT] == [(5, 3), (5, 3)]
    assert made_up((4, 2))[1:].axes == ()


def test_a_part_of_a_matrix_is_a_block_or_a_diagonal_element():
    np.testing.assert_array_equal(MATRICES[1, 2].matrix, MATRICES.matrix[1, 2])
    block = MATRICES[1, 2, [0, 2]].matrix
    np.testing.assert_array_equal(block, MATRICES.matrix[1, 2][np.ix_([0, 2], [0, 2])])
    element = MATRICES[..., 1]
    assert element.matrix is None and not element.settings["matrix"]
    assert MATRICES.settings["matrix"]


@pytest.mark.parametrize(
    ("index", "words"),
    [
        ((0, 0, 0, 0), "Too many indices.*result.rho"),
        ((0, 5), "axis k, of length 5"),
        ("left", "spin has no label 'left'"),
        (0.5, "no index for the axis spin"),
        (None, "no index for the axis spin"),
        (([0], [1]), "Index in steps"),
        (np.ones((2, 5), bool), "mask of the result's shape"),
    ],
)
def test_a_wrong_index_is_named(index, words):
    with pytest.raises(IndexError, match=words):
        RESULT[index]


def test_the_repr_names_the_statuses():
    result = made_up((4,), failed=[0])
    result.status[1:3] = Status.POOR_FIT, 99
    assert "1 of 4 OK, 1 NOT_FINITE, 1 POOR_FIT, 1 status 99, 17 points" in repr(result)


@pytest.mark.parametrize(
    "result", [RESULT, RESULT[1, ::-2], RESULT[0, 0, 0], RESULT[:, :0], MATRICES, made_up((3, 2))]
)
def test_what_is_saved_loads_the_same(result, tmp_path):
    result.save(str(tmp_path / "out.h5"))
    loaded = nevbatch.load(tmp_path / "out.h5")
    assert_same(loaded, result)
    assert loaded.settings == result.settings
    np.testing.assert_equal(list(map(vars, loaded.axes)), list(map(vars, result.axes)))


@pytest.mark.usefixtures("folder")
def test_saving_replaces_a_result_but_no_other_file(tmp_path):
    RESULT.save("out.h5")
    reference().save("out.h5")
    assert_same(nevbatch.load("out.h5"), reference())
    assert cli("inspect", "out.h5") == cli("export", "out.h5", "-o", "out.dat") == 0
    before = (tmp_path / "in.h5").read_bytes()
    with pytest.raises(InputError, match="not a nevbatch result, so it is not replaced"):
        RESULT.save("in.h5")
    assert (tmp_path / "in.h5").read_bytes() == before
    with pytest.raises(InputError, match="does not exist"):
        RESULT.save("absent/out.h5")


def test_xarray_gets_the_arrays_with_their_coordinates(tmp_path):
    points = np.arange(10.0).reshape(5, 2)
    dataset = with_k(MATRICES, points=points).to_xarray()
    assert dataset.rho.dims == ("spin", "k", "orbital", "omega")
    element = dataset.matrix.sel(spin="down", k=3, orbital="s", column="py")
    np.testing.assert_array_equal(element, MATRICES.matrix[1, 3, 0, 2])
    assert (element.k_weight, element.k_point_1, dataset.eta) == (WEIGHTS[3], 7, 0.01)
    dataset.to_netcdf(tmp_path / "out.nc", engine="netcdf4", auto_complex=True)
    assert made_up((4,)).to_xarray().rho.dims == ("axis0", "omega")


def test_a_missing_xarray_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "xarray", None)
    with pytest.raises(ImportError, match="pip install xarray"):
        RESULT.to_xarray()


AWKWARD = tuple(
    Axis(name, axis.labels) for name, axis in zip(("weight", "a/b", "a/b"), AXES, strict=True)
)


@pytest.mark.parametrize("engine", ENGINES, ids=lambda options: options["engine"])
@pytest.mark.parametrize(
    "result",
    [
        with_k(MATRICES, points=np.ones((5, 3)), labels=np.array(["Γ", "", "X", "", "Γ"])),
        with_k(RESULT, points=np.ones((5, 1))),
        replace(RESULT, axes=AWKWARD),
        made_up((3, 3)),
        made_up(()),
    ],
)
def test_xarray_opens_the_result_file_itself(result, engine, tmp_path):
    result.save(tmp_path / "out.h5")
    expected = result.to_xarray().reset_coords(drop=True).drop_vars("smoothing")
    with xarray.open_dataset(tmp_path / "out.h5", **engine) as dataset:
        xarray.testing.assert_equal(dataset.drop_vars("smoothing"), expected)


@pytest.mark.usefixtures("folder")
@pytest.mark.parametrize("engine", ENGINES, ids=lambda options: options["engine"])
def test_xarray_opens_what_a_run_wrote(engine):
    assert cli(*RUN, "--axes", "spin,k,orbital,frequency") == 0
    with xarray.open_dataset("out.h5", **engine) as dataset:
        assert dataset.rho.dims == ("spin", "k", "orbital", "omega")
        np.testing.assert_array_equal(dataset.rho, reference().rho)
