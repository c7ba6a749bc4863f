"""The shipped job scripts, run by a real Slurm that the test starts on one host."""

import os
import re
import secrets
import shlex
import tempfile
from contextlib import ExitStack
from pathlib import Path

import pytest
from loopback import private  # noqa: F401
from runs import (
    COMMAND,
    PARTS,
    RUN,
    assert_finished,
    finished,
    folder,  # noqa: F401
    part_files,
    program,
    started,
    unavailable,
    wait_for,
)

SUBMIT = Path(__file__).parents[2] / "scripts" / "slurm" / "submit"

CONFIGURATION = """
ClusterName=test
SlurmctldHost=localhost(127.0.0.1)
AuthInfo=socket={home}/munge.socket
StateSaveLocation={home}
SlurmdSpoolDir={home}/spool
SlurmctldPidFile={home}/slurmctld.pid
SlurmdPidFile={home}/slurmd.pid
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
MailProg=/bin/true
SelectType=select/cons_tres
SelectTypeParameters=CR_Core_Memory
SchedulerParameters=batch_sched_delay=0,sched_interval=1
SlurmdParameters=config_overrides
NodeName=localhost NodeAddr=127.0.0.1 CPUs=32 RealMemory=100000
PartitionName=all Nodes=localhost Default=YES State=UP
"""

# The command that the jobs find on their PATH. A file named for a task makes that task fail.
NEVBATCH = f"""#!/bin/sh
[ -e "fail-$SLURM_ARRAY_TASK_ID" ] && exit 1
exec {shlex.join(COMMAND)} "$@"
"""


@pytest.fixture
def slurm(private):  # noqa: F811
    """A function that runs a command on the cluster's login node, and returns what it prints."""
    munged, slurmctld, slurmd, _ = map(program, ("munged", "slurmctld", "slurmd", "sbatch"))
    if os.geteuid() != 0:
        unavailable("slurmd runs only as root")
    with ExitStack() as stack:
        # Not in the working folder, whose path can be too long for a socket.
        home = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        home.chmod(0o755)
        (home / "spool").mkdir()
        (home / "slurm.conf").write_text(CONFIGURATION.format(home=home))
        release = re.search(r"\d+\.\d+", finished(slurmd, "-V")[1])[0]
        if float(release) >= 24.05:  # older ones cannot do without cgroups
            (home / "cgroup.conf").write_text("CgroupPlugin=disabled\n")
        for name, text in {"munge.key": secrets.token_hex(64), "nevbatch": NEVBATCH}.items():
            (home / name).touch(0o700)
            (home / name).write_text(text)
        environment = {
            **{k: v for k, v in os.environ.items() if not k.startswith(("SLURM", "SBATCH"))},
            "SLURM_CONF": str(home / "slurm.conf"),
            "PATH": f"{home}{os.pathsep}{os.environ['PATH']}",
        }
        log = stack.enter_context(Path("daemons.log").open("w"))
        daemons = []

        def serve(*words):
            options = {"env": environment, "stdout": log, "stderr": log}
            daemons.append(stack.enter_context(started(*private, *words, **options)))

        def require_daemons():
            alive = all(daemon.poll() is None for daemon in daemons)
            said = Path(log.name).read_text()
            if not alive and "Unable to initialize cgroup plugin" in said:
                pytest.skip("slurmd may not use cgroups here")  # even under CI; see loopback.py
            assert alive, said

        def run(*words):
            require_daemons()
            status, out, err = finished(*private, *words, env=environment)
            assert status == 0, err
            return out

        files = (f"--{kind}-file={home}/munge.{kind}" for kind in ("key", "pid", "seed"))
        serve(munged, "--foreground", f"--socket={home}/munge.socket", *files)
        wait_for(lambda: require_daemons() or (home / "munge.socket").exists())
        serve(slurmctld, "-D")
        serve(slurmd, "-D", "-N", "localhost")
        wait_for(lambda: run("sinfo", "--noheader", "--format=%T") == "idle\n")
        yield run


def submit(slurm, indices):
    """Run an array and its merge to their end. Returns the merge's final state and its log."""
    printed = slurm(SUBMIT, "cpu", indices, "in.h5", "out.h5", *RUN[4:])
    merge = dict(line.split() for line in printed.splitlines())["merge"]
    wait_for(lambda: not slurm("squeue", "--noheader"))
    state = slurm("squeue", "--noheader", "--states=all", f"--jobs={merge}", "--format=%T")
    return state.strip(), Path(f"nevbatch-merge-{merge}.log").read_text()


def test_an_array_with_failed_tasks_and_their_rerun(slurm):
    failures = [Path("fail-3"), Path("fail-7")]
    for path in failures:
        path.touch()
    state, log = submit(slurm, "1-7:2")
    assert state == "FAILED"
    assert "Run shards 1,3 of 4 (array indices 3,7) again" in log
    assert not Path("out.h5").exists()
    assert part_files() == [PARTS / f"00000{number}.h5" for number in (0, 2, 4)]

    for path in failures:
        path.unlink()
    state, log = submit(slurm, "3,7")
    assert state == "COMPLETED", log
    assert "OK: 24 spectra" in log
    assert_finished()


@pytest.mark.parametrize("flags", [(), ("--smoothing", "hardy")])
def test_gpu_nodes_take_any_smoother(folder, monkeypatch, flags):  # noqa: F811
    Path("sbatch").touch(0o700)
    Path("sbatch").write_text('#!/bin/sh\necho "$@" >>submitted\necho 7\n')
    monkeypatch.setenv("PATH", str(folder), prepend=os.pathsep)
    status, _, err = finished(SUBMIT, "gpu", "0-3", "in.h5", "out.h5", *flags)
    assert status == 0, err
    assert " ".join(["array-gpu.sbatch in.h5 -o out.h5", *flags]) in Path("submitted").read_text()
