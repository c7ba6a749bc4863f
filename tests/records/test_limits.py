"""The limits that docs/clusters.md states: input at a limit is taken, and past it is refused."""

import shutil
import zipfile
from pathlib import Path

import h5py
import numpy as np
import pytest
from runs import (
    PARTS,
    RUN,
    WN,
    assert_finished,
    cli,
    folder,  # noqa: F401
    part_files,
    refusal,
)

import nevbatch
from nevbatch._engine import pipeline
from nevbatch._records import limits

pytestmark = pytest.mark.usefixtures("folder")


def write(count=WN.size, **more):
    wn = (2 * np.arange(count) + 1) * np.pi / 5
    with h5py.File("in.h5", "w") as file:
        file.update(wn=wn, g=1 / (1j * wn - 0.5), **more)
    return ()


LIMITS = {  # each makes the input, and returns the flags, for a given size
    "MAX_FREQUENCIES": write,
    "MAX_NODES": lambda n: (*write(n), "--selection", "all"),
    "MAX_MOMENTS": lambda n: write(moments=0.5 ** np.arange(n | 1)),
    "MAX_GRID_POINTS": lambda n: (*write(), "--omega", -3, 3, n),
    "MAX_PRECISION": lambda n: ("--precision", n),
    "MAX_HARDY_ORDER": lambda n: ("--h-max", n),
}


class Accepted(Exception):
    """The run has passed every check, and has begun its work."""


@pytest.mark.parametrize("name", LIMITS)
def test_work_begins_at_a_limit_and_never_past_it(capsys, monkeypatch, name):
    def begin(*_):
        raise Accepted

    monkeypatch.setattr(pipeline, "continue_chunk", begin)
    limit = getattr(limits, name)
    message = refusal(capsys, *RUN, *LIMITS[name](limit + 1))
    assert str(limit) in message.replace(",", "")
    assert [path.name for path in Path().iterdir()] == ["in.h5"]
    with pytest.raises(Accepted):
        cli(*RUN, *LIMITS[name](limit))


def test_the_stated_limits_are_the_real_ones():
    page = (Path(__file__).parents[2] / "docs" / "clusters.md").read_text()
    for name in (*LIMITS, "MAX_AXIS_LENGTH", "MAX_COLUMNS", "MAX_ORBITALS"):
        assert f"| {getattr(limits, name):,} |" in page, name


def test_the_largest_grid_is_continued():
    omega = np.linspace(-3, 3, limits.MAX_GRID_POINTS)
    result = nevbatch.solve(WN, 1 / (1j * WN - 0.5), omega, eta=0.2, smoothing="none")
    np.testing.assert_allclose(result.green, 1 / (omega + 0.2j - 0.5), atol=1e-6)


def test_a_merge_without_room_is_refused_and_keeps_the_parts(capsys, monkeypatch):
    assert cli(*RUN, "--shard", "0/1") == 0
    kept, disk = part_files(), shutil.disk_usage(PARTS)
    with monkeypatch.context() as patch:
        patch.setattr(shutil, "disk_usage", lambda _: disk._replace(free=50_000))
        assert "its disk has 50.0 kB free" in refusal(capsys, "merge", "out.h5")
    assert part_files() == kept
    assert cli("merge", "out.h5") == 0
    assert_finished()


def unwritten(shape, name="g", **more):
    """An input whose array takes no room on the disk, and more than all memory."""
    with h5py.File("in.h5", "w") as file:
        file.create_dataset(name, shape, complex, chunks=True, fillvalue=-1j)
        file.update(more)


def in_triqs(length):
    unwritten((length, 1, 1), "G/data")
    with h5py.File("in.h5", "a") as file:
        file["G/mesh/size"], file["G/mesh/beta"] = length, 5.0
        file["G/mesh/statistic"] = "F"
        file["G"].attrs["Format"], file["G/mesh"].attrs["Format"] = "Gf", "MeshImFreq"


def numpy_header(stream):
    header = {"descr": "<c16", "fortran_order": False, "shape": (10**12,)}
    np.lib.format.write_array_header_1_0(stream, header)


def in_npz():
    with zipfile.ZipFile("in.h5", "w") as archive, archive.open("g.npy", "w") as member:
        numpy_header(member)


def in_npy():
    with Path("in.h5").open("wb") as stream:
        numpy_header(stream)


def in_text(content, name="in.h5"):
    return lambda: Path(name).write_text(content())


BETA = ("--beta", 5)
FAR_PAST = {  # what writes the input, the flags, and the limit
    "frequencies": (lambda: unwritten((10**12,)), BETA, "200,000"),
    "fewer frequencies": (lambda: unwritten((3, 10**6)), (*BETA, "--frequency-axis", 1), "200,000"),
    "spectra": (lambda: unwritten((10**12, WN.size), wn=WN), (), "10,000,000"),
    "orbitals": (lambda: unwritten((9999, 9999, WN.size), wn=WN), ("--matrix",), "limit is 64"),
    "TRIQS": (lambda: in_triqs(10**12), (), "200,000"),
    "npz": (in_npz, BETA, "200,000"),
    "npy": (in_npy, BETA, "200,000"),
    "rows": (in_text(lambda: "0.5 1 -1\n" * 3_000_000), (), "200,000 rows"),
    "columns": (in_text(lambda: "1.5 " * 2_000_000), (), "1,000,000 columns"),
    "moments": (in_text(lambda: "1\n" * 3_000_000, "m"), ("--moments", "m"), "200,000 rows"),
}


@pytest.mark.parametrize("name", FAR_PAST)
def test_far_past_a_limit_nothing_is_parsed_or_loaded(capsys, monkeypatch, name):
    make, flags, limit = FAR_PAST[name]
    make()
    monkeypatch.setattr("nevbatch._io.tables.rows._parsed", None)
    assert limit in refusal(capsys, *RUN, *flags)
