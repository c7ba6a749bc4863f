"""Dividing a run among the tasks of a job array, and joining it again."""

import shutil
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from runs import (
    PARTS,
    RUN,
    WN,
    assert_finished,
    cli,
    folder,  # noqa: F401
    model,
    part_files,
    refusal,
    write_input,
)

import nevbatch
from nevbatch._batch.progress import describe_progress
from nevbatch._batch.shards import name_shards, parse_shard

pytestmark = pytest.mark.usefixtures("folder")


def slurm(index, indices, step=1):
    values = {"ID": index, "MIN": min(indices), "MAX": max(indices), "COUNT": len(indices)}
    return {f"SLURM_ARRAY_TASK_{k}": str(v) for k, v in (values | {"STEP": step}).items()}


def task(scheduler, index, array):
    """The --shard text and the environment of one task."""
    first, last, step = array[0], array[-1], array.step
    spelled = f"auto:{first}-{last}:{step}"
    sge = {"ID": index, "FIRST": first, "LAST": last, "STEPSIZE": step}
    text, variables = {
        "slurm": ("auto", slurm(index, array, step)),
        "sge": ("auto", {f"SGE_TASK_{name}": value for name, value in sge.items()}),
        "pbs": (spelled, {"PBS_ARRAY_INDEX": index}),
        "torque": (spelled, {"PBS_ARRAYID": index}),
        "lsf": (
            "auto" if first <= step else spelled,
            {"LSB_JOBINDEX": index, "LSB_JOBINDEX_END": last, "LSB_JOBINDEX_STEP": step},
        ),
    }[scheduler]
    return text, {name: str(value) for name, value in variables.items()}


arrays = st.builds(
    lambda first, count, step: range(first, first + count * step, step),
    st.integers(1, 9),
    st.integers(1, 12),
    st.integers(1, 4),
)
schedulers = st.sampled_from(["slurm", "sge", "pbs", "torque", "lsf"])


@given(schedulers, arrays, st.integers(1, 40))
def test_the_tasks_of_an_array_cover_each_chunk_once(scheduler, array, n_chunks):
    shares = [parse_shard(*task(scheduler, i, array), None).share(n_chunks) for i in array]
    assert sorted(chunk for share in shares for chunk in share) == list(range(n_chunks))
    assert max(map(len, shares)) - min(map(len, shares)) <= 1


@given(arrays, st.data())
def test_a_rerun_of_some_indices_keeps_their_shares(array, data):
    again = sorted(data.draw(st.sets(st.sampled_from(array), min_size=1)))
    for index in again:
        shard = parse_shard("auto", slurm(index, again), array)
        assert str(shard) == f"{list(array).index(index)}/{len(array)}"


def test_a_larger_array_divides_the_work_anew():
    for earlier in (range(4), range(0, 8, 2), range(1, 9)):
        shards = [str(parse_shard("auto", slurm(i, range(8)), earlier)) for i in range(8)]
        assert shards == [f"{i}/8" for i in range(8)]


@pytest.mark.parametrize(
    ("text", "environment", "words"),
    [
        ("1/0", {}, "out of range"),
        ("-1/2", {}, "must be I/N"),
        ("auto:0-3:0", {}, "must be I/N"),
        ("auto", {"SGE_TASK_ID": "undefined", "LSB_JOBINDEX": "0"}, "needs a job array"),
        ("auto", {"PBS_ARRAY_INDEX": "3"}, "auto:1-16"),
        ("auto", slurm(3, [1, 3, 4]), "no evenly spaced range"),
        ("auto:0-2", {"PBS_ARRAY_INDEX": "3"}, "not in the array 0-2"),
    ],
)
def test_shards_that_cannot_be_told_are_refused(text, environment, words):
    with pytest.raises(nevbatch.InputError, match=words):
        parse_shard(text, environment, None)


def test_gaps_are_named_as_the_scheduler_numbers_them():
    assert name_shards([1, 2, 3, 7, 9], range(8)) == "shards 1-3,7 of 8"
    assert name_shards([4], range(10, 40, 10)) == "shard 1 of 3 (array indices 20)"


@pytest.mark.parametrize("count", [2, 7])  # seven is more shards than chunks
def test_any_sharding_gives_the_same_file(count):
    for index in reversed(range(count)):
        assert cli(*RUN, "--shard", f"{index}/{count}") == 0
    assert not Path("out.h5").exists()
    Path("in.h5").unlink()  # a merge needs no input
    assert cli("merge", "out.h5") == 0
    assert_finished()


def test_a_gap_is_named_and_nothing_is_written(capsys):
    assert describe_progress(Path("out.h5")) is None
    assert "no parts" in refusal(capsys, "merge", "out.h5")
    assert cli(*RUN, "--shard", "1/3") == 0
    before = sorted(Path().rglob("*"))
    assert "3 of its 5 chunks are missing. Run shards 0,2 of 3" in refusal(
        capsys, "merge", "out.h5"
    )
    assert sorted(Path().rglob("*")) == before
    for path in (Path("out.h5"), PARTS, part_files()[0]):
        assert "2 of 5 chunks are done (9 of 24 spectra)" in describe_progress(path)
    for path, words in {"out.h5": "not finished", part_files()[0]: "one part of a run"}.items():
        with pytest.raises(nevbatch.InputError, match=words):
            nevbatch.load(path)


def test_a_rerun_does_only_what_is_missing(capsys):
    assert cli(*RUN, "--shard", "0/2") == 0
    shutil.move("in.h5", "moved.h5")
    capsys.readouterr()
    assert cli("run", "moved.h5", *RUN[2:]) == 0
    out = capsys.readouterr().out
    assert "3 of 5 chunks are already done" in out
    assert "Continuing 10 spectra" in out
    assert_finished()
    assert "merged already" in refusal(capsys, "merge", "out.h5")


def flip_a_bit(path):
    content = bytearray(path.read_bytes())
    content[len(content) // 2] ^= 1
    path.write_bytes(content)


@pytest.mark.parametrize(
    "damage",
    [
        flip_a_bit,
        lambda path: path.write_bytes(path.read_bytes()[:-40]),
        lambda path: path.write_bytes(b""),
        lambda path: path.write_bytes(bytes(path.stat().st_size)),
        lambda path: shutil.copy(part_files()[0], path),
    ],
    ids=["one bit", "cut short", "empty", "zeros", "another chunk"],
)
def test_a_damaged_part_stops_the_merge_and_is_done_again(capsys, damage):
    for shard in ("0/2", "1/2"):
        assert cli(*RUN, "--shard", shard) == 0
    damage(part_files()[3])
    assert "1 of its 5 chunks is damaged. Run shard 1 of 2" in refusal(capsys, "merge", "out.h5")
    assert not Path("out.h5").exists()
    assert cli(*RUN, "--shard", "1/2") == 0
    assert "Continuing 5 spectra" in capsys.readouterr().out
    assert cli("merge", "out.h5") == 0
    assert_finished()


def test_a_damaged_plan_is_restored_by_its_own_run_only(capsys):
    assert cli(*RUN, "--shard", "0/2") == 0
    flip_a_bit(PARTS / "plan")
    assert "plan" in refusal(capsys, "merge", "out.h5")
    assert "other settings" in refusal(capsys, *RUN, "--eta", 0.3)
    assert cli(*RUN) == 0
    assert_finished()


@pytest.mark.parametrize(
    ("more", "words"),
    [
        (("--eta", 0.3, "--overwrite"), "eta was 0.2 and is now 0.3"),
        (("--omega", -3, 3.5, 61), "the grid was 61 points from -3 to 3,"),
        (("--chunk-size", 4), "the chunk size was 5 and is now 4"),
        (("--error", "1e-5"), "--error was not set and is now 1e-5"),
    ],
)
def test_parts_from_other_settings_are_refused(capsys, more, words):
    assert cli(*RUN, "--shard", "0/2") == 0
    assert words in refusal(capsys, *RUN, "--shard", "1/2", *more)
    assert len(part_files()) == 3


def test_parts_from_another_input_are_refused(capsys):
    np.savetxt("error.txt", np.full(WN.size, 1e-6))
    assert cli(*RUN, "--error", "error.txt", "--shard", "0/2") == 0
    np.savetxt("error.txt", np.full(WN.size, 2e-6))
    assert "--error was a file with" in refusal(capsys, *RUN, "--error", "error.txt")
    g = model(1j * WN)
    g[1, 3, 2, 9] *= 1 + 1e-15
    write_input(g=g)
    assert "the input was a file with" in refusal(capsys, *RUN, "--error", "error.txt")


def test_a_part_of_another_run_is_never_merged(capsys):
    assert cli(*RUN, "--shard", "0/1") == 0
    assert cli(*RUN, "--shard", "0/5", "--eta", 0.3, "-o", "other.h5") == 0
    shutil.copy(Path("other.h5.parts", part_files()[0].name), PARTS)
    assert "other settings" in refusal(capsys, "merge", "out.h5")
    assert not Path("out.h5").exists()
