"""The result file, read with plain h5py and with `nevbatch.load`."""

import io
import math
import shutil
from itertools import pairwise

import h5py
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from runs import cli
from write_result_fixture import ARRAYS, AXES, FIXTURE, FULL, FULL_FIXTURE, SETTINGS, write

import nevbatch
from nevbatch import Status
from nevbatch._io.containers.sketch import Sketch
from nevbatch._io.result_file import Header, read_result, write_result
from nevbatch._records.layout import FIELDS, REQUIRED


def test_a_file_of_format_1_opens_whole():
    result = nevbatch.load(FIXTURE)
    for name, stored in ARRAYS.items():
        np.testing.assert_array_equal(getattr(result, name), stored, name, strict=True)
    assert result.status[1].tolist() == [Status.OK, Status.POOR_FIT, Status.NOT_FINITE]
    assert result.settings == SETTINGS
    assert {type(value) for value in result.settings.values()} == {int, float, str}
    for axis, expected in zip(result.axes, AXES, strict=True):
        np.testing.assert_equal(vars(axis), vars(expected))


def test_a_file_with_the_optional_datasets_opens_whole_and_can_be_shown(tmp_path):
    result = nevbatch.load(FULL_FIXTURE)
    for name, stored in (ARRAYS | FULL).items():
        np.testing.assert_array_equal(getattr(result, name), stored, name, strict=True)
    assert result.settings["matrix"] is True and result.settings["statistics"] == "boson"
    assert all(getattr(nevbatch.load(FIXTURE), name) is None for name in FULL)
    assert cli("inspect", FULL_FIXTURE) == 0
    assert cli("plot", FULL_FIXTURE, "-o", tmp_path / "a.png", "--spin", "down") == 0
    assert cli("export", FULL_FIXTURE, "-o", tmp_path / "a.dat") == 0


def test_the_manual_names_every_dataset():
    page = (FIXTURE.parents[2] / "docs" / "result-format.md").read_text(encoding="utf-8")
    for name in FIELDS:
        assert f"`{name}`" in page or f"`{name.removeprefix('rho_over_omega')}`" in page


def test_plain_h5py_finds_format_1_in_what_we_write_today(tmp_path):
    write(tmp_path / "new.h5")
    with h5py.File(tmp_path / "new.h5") as file, h5py.File(FIXTURE) as fixture:
        assert dict(file.attrs) == dict(fixture.attrs) | {"version": nevbatch.__version__}
        assert file.attrs["format_version"] == 1
        assert set(file) == {"axes", "spin", "k", "k_component", *ARRAYS}
        for name in (*ARRAYS, "axes/0/labels", "axes/1/points", "axes/1/weights"):
            np.testing.assert_array_equal(file[name][...], fixture[name][...], strict=True)
        dims = file["rho"].dims
        assert [dim.label for dim in dims] == ["spin", "k", "omega"]
        assert dims[1][0].asstr()[...].tolist() == ["Γ", "X", "M"]
        assert dims[1]["weights"][...].tolist() == [0.25, 0.5, 0.25]
        assert dims[1]["points"].shape == (3, 2)
        assert dims[2][0] == file["omega"]
        assert file["status"].dims[0]["labels"].asstr()[1] == "down"


@given(st.lists(st.integers(1, 5), max_size=4).map(tuple), st.sets(st.integers(1, 600), max_size=6))
def test_chunks_of_any_size_land_in_c_order(shape, cuts):
    total = math.prod(shape)
    values = np.arange(total * 2.0).reshape(total, 2)

    def chunk(start, stop):
        arrays = {n: values[start:stop] if FIELDS[n].dims else range(start, stop) for n in REQUIRED}
        return nevbatch.Result(values[0], **{name: np.array(a) for name, a in arrays.items()})

    edges = sorted({0, total} | {cut % total for cut in cuts})
    image = io.BytesIO()
    write_result(image, Header(values[0], {}), shape, [chunk(*e) for e in pairwise(edges)])
    with h5py.File(image) as file:
        result = read_result(file)
    np.testing.assert_array_equal(result.rho, values.reshape(*shape, 2), strict=True)
    np.testing.assert_array_equal(result.n_nodes, np.arange(total).reshape(shape))
    assert result.smoothing.shape == shape


@given(st.lists(st.tuples(st.integers(0, 40), st.binary(min_size=1, max_size=9)), min_size=1))
def test_a_sketch_behaves_like_a_file(writes):
    sketch, plain, copy = Sketch(), io.BytesIO(), io.BytesIO()
    for stream in (sketch, plain):
        for offset, content in writes:
            stream.seek(offset)
            stream.write(content)
    expected = plain.getvalue()
    sketch.copy_to(copy)
    assert (copy.getvalue(), sketch.seek(0, io.SEEK_END)) == (expected, len(expected))
    sketch.seek(writes[0][0])
    assert sketch.read(len(expected) - writes[0][0]) == expected[writes[0][0] :]


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda file: file.attrs.modify("format_version", 2), "format 2.*Upgrade"),
        (lambda file: file.attrs.pop("format_version"), "not a nevbatch result"),
        (lambda file: file.pop("omega"), "not a nevbatch result"),
        (lambda file: file.pop("upper"), "damaged.*/upper"),
    ],
)
def test_other_hdf5_files_are_refused(tmp_path, change, words):
    with h5py.File(shutil.copy(FIXTURE, tmp_path / "other.h5"), "r+") as file:
        change(file)
    with pytest.raises(nevbatch.InputError, match=words):
        nevbatch.load(tmp_path / "other.h5")


def test_files_that_are_cut_short_or_absent_are_refused(tmp_path):
    (tmp_path / "cut.h5").write_bytes(FIXTURE.read_bytes()[:-100])
    (tmp_path / "text.h5").write_text("1 2 3\n")
    for name, words in {"cut.h5": "damaged", "text.h5": "not a", "no.h5": "not exist"}.items():
        with pytest.raises(nevbatch.InputError, match=words):
            nevbatch.load(tmp_path / name)
