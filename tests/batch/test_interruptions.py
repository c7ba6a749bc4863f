"""Kills, signals, dead workers and full disks: a rerun always ends in the same file."""

import random
import signal
import sys
from contextlib import contextmanager
from pathlib import Path

import psutil
import pytest
from runs import (
    COMMAND,
    PARTS,
    PATIENCE,
    RUN,
    assert_finished,
    assert_same,
    cli,
    finished,
    folder,  # noqa: F401
    is_gone,
    part_files,
    program,
    reference,
    started,
    wait_for,
)

import nevbatch

pytestmark = pytest.mark.usefixtures("folder")

# The real command, held at the nth file operation of one kind until the file "held" goes.
HELD_COMMAND = """
import os, sys, time
from nevbatch._cli import main
event, ending, count = sys.argv[1], sys.argv[2], int(sys.argv[3])
def hold(name, arguments):
    global count
    if name == event and ".parts/" in str(arguments[0]) and str(arguments[0]).endswith(ending):
        count -= 1
        if count == 0:
            os.mkdir("held")
            while os.path.exists("held"):
                time.sleep(0.02)
sys.addaudithook(hold)
main(sys.argv[4:])
"""
MOMENTS = {  # (audit event, file ending, the range of counts); the plan is written first
    "writing the plan": ("os.rename", ".tmp", 1, 1),
    "opening a part": ("open", ".tmp", 3, 6),
    "renaming a part": ("os.rename", ".tmp", 3, 6),
    "merging": ("open", ".h5", 2, 5),
    "renaming the output": ("os.rename", ".tmp", 7, 7),
    "removing the parts": ("os.remove", ".h5", 2, 5),
}


@contextmanager
def held(moment, *more):
    """A run that stands still at a seeded point of that moment."""
    event, ending, low, high = MOMENTS[moment]
    count = random.Random(moment).randint(low, high)
    with started(sys.executable, "-c", HELD_COMMAND, event, ending, count, *RUN, *more) as process:
        wait_for(lambda: Path("held").exists() or process.poll() is not None)
        assert process.poll() is None, process.communicate()
        yield process


def workers_of(process):
    workers = psutil.Process(process.pid).children()
    assert len(workers) == 2
    return workers


@pytest.mark.parametrize("moment", MOMENTS)
def test_sigkill_leaves_the_old_output_or_the_whole_new_one(moment):
    Path("out.h5").write_text("old")
    with held(moment, "--overwrite") as process:
        process.kill()
    if moment == "removing the parts":
        assert_same(nevbatch.load("out.h5"), reference())
    else:
        assert Path("out.h5").read_text() == "old"
    assert cli(*RUN, "--overwrite") == 0
    assert_finished()


@pytest.mark.parametrize(
    "function",
    ["_engine.pipeline.continue_chunk", "_batch.parts.write_sealed", "_batch.merge.merge"],
    ids=["in a chunk", "in a write", "in the merge"],
)
def test_sigkill_at_random_moments(monkeypatch, function):
    monkeypatch.setenv("OPENBLAS_NUM_THREADS", "1")  # the script forks
    script = Path(__file__).parents[1] / "kill_at_random.py"
    status, _, err = finished(sys.executable, script, f"nevbatch.{function}", 4, *RUN)
    assert status == 0, err
    wrecks = sorted(Path.cwd().glob("killed-*"))
    assert len(wrecks) == 4
    for wreck in wrecks:
        monkeypatch.chdir(wreck)
        if Path("out.h5").exists():
            assert_same(nevbatch.load("out.h5"), reference())
        if PARTS.exists():
            assert cli(*RUN) == 0
        assert_finished()


@pytest.mark.parametrize("again", [RUN, ("merge", "out.h5")], ids=["run", "merge"])
def test_a_merge_killed_at_its_very_end_is_completed_without_overwrite(again):
    with held("removing the parts") as process:
        process.kill()
    assert cli(*again) == 0
    assert_finished()


@pytest.mark.parametrize("number", [signal.SIGKILL, signal.SIGTERM, signal.SIGINT])
def test_a_signal_in_mid_chunk_keeps_the_parts_and_leaves_no_worker(capsys, number):
    with held("renaming a part", "--workers", 2, "--chunk-size", 1) as process:
        workers, kept = workers_of(process), part_files()
        for member in [*(workers if number == signal.SIGINT else []), process]:
            member.send_signal(number)  # a terminal sends Ctrl-C to every process
        _, err = process.communicate(timeout=PATIENCE)
    wait_for(lambda: all(map(is_gone, workers)))
    if number != signal.SIGKILL:
        assert process.returncode == 128 + number
        assert err.startswith(f"Stopped by {number.name}. Finished chunks are kept")
        assert err.count("\n") == 1
        assert not list(PARTS.glob("*.tmp"))
    assert part_files() == kept != []
    assert cli(*RUN, "--chunk-size", 1) == 0
    assert f"Continuing {24 - len(kept)} spectra" in capsys.readouterr().out
    assert_finished()


def test_a_signal_that_lands_in_a_finaliser_is_not_lost():
    script = """
import signal, time, weakref
from nevbatch._cli.signals import stop_on_signals
with stop_on_signals("Bye."):
    try:
        watcher = weakref.ref(set(), lambda _: signal.raise_signal(signal.SIGTERM))
        while True:
            time.sleep(0.01)
    finally:
        print("tidied")
"""
    assert finished(sys.executable, "-c", script) == (143, "tidied\n", "Stopped by SIGTERM. Bye.\n")


def test_a_dead_worker_ends_the_run_with_one_message():
    with held("renaming a part", "--workers", 2, "--chunk-size", 1) as process:
        workers = workers_of(process)
        workers[0].kill()
        Path("held").rmdir()
        _, err = process.communicate(timeout=PATIENCE)
    assert (process.returncode, err.count("\n")) == (2, 1)
    assert "worker process died" in err
    assert all(map(is_gone, workers))
    assert cli(*RUN, "--chunk-size", 1) == 0
    assert_finished()


def test_two_tasks_with_the_same_shard_do_no_harm():
    with held("renaming a part", "--shard", "0/1") as slow:
        assert cli(*RUN, "--shard", "0/1") == 0
        Path("held").rmdir()
        slow.communicate(timeout=PATIENCE)
    assert slow.returncode == 0
    assert cli("merge", "out.h5") == 0
    assert_finished()


@pytest.mark.parametrize(("kilobytes", "target"), [(16, "000000.h5"), (48, "out.h5")])
def test_a_quota_that_runs_out_is_one_message(kilobytes, target):
    # Under the quota, Python would leave truncated .pyc files for every later process.
    limited = f'ulimit -f {kilobytes}; PYTHONDONTWRITEBYTECODE=1 exec "$@"'
    status, _, err = finished(program("bash"), "-c", limited, "-", *COMMAND, *RUN)
    assert (status, err.count("\n")) == (2, 1), err
    assert f"{target} could not be written: File too large" in err
    assert not Path("out.h5").exists()
    assert not list(PARTS.glob("*.tmp"))
    assert cli(*RUN) == 0
    assert_finished()


@pytest.mark.parametrize("moment", ["opening a part", "merging"])
def test_a_disk_that_fills_up_in_mid_run(moment):
    """A real ENOSPC, on a small file system that only this test's processes can see."""
    private = (program("unshare"), "--map-root-user", "--mount", "sh", "-c")
    Path("disk").mkdir()
    mount = "mount -t tmpfs -o size=1m tmpfs disk"
    if finished(*private, mount)[0] != 0:
        pytest.skip("may not mount a private tmpfs")  # even under CI; see loopback.py
    script = f"""
        {mount} && cp in.h5 disk && cd disk || exit
        "$@" &
        until [ -e held ] || ! kill -0 $!; do sleep 0.05; done
        cat /dev/zero > filler 2> /dev/null
        rmdir held; wait $!; status=$?
        rm filler; cp -r . ..; exit $status
    """
    event, ending, low, _ = MOMENTS[moment]
    command = (sys.executable, "-c", HELD_COMMAND, event, ending, low, *RUN)
    status, _, err = finished(*private, script, "-", *command)
    assert (status, err.count("\n")) == (2, 1), err
    assert "could not be written: No space left on device" in err
    assert not Path("out.h5").exists()
    assert cli(*RUN) == 0
    assert_finished()
