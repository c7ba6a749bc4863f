"""Real MPI ranks and real Dask clusters give the single-process result."""

import os
import signal
import sys
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import psutil
import pytest
from loopback import private  # noqa: F401
from runs import (
    COMMAND,
    PARTS,
    PATIENCE,
    RUN,
    WN,
    assert_finished,
    finished,
    folder,  # noqa: F401
    is_gone,
    model,
    part_files,
    program,
    refusal,
    started,
    unavailable,
    wait_for,
    write_input,
)

IMPORTS = f"""
import sys
sys.path.append({str(Path(__file__).parents[1])!r})
from runs import assert_same, reference, solve
"""
SOLVE_ON_MPI = f"""{IMPORTS}
from mpi4py.futures import MPICommExecutor
with MPICommExecutor() as executor:
    if executor is not None:
        assert_same(solve(executor=executor, workers=2), reference())
        print("same")
"""
SOLVE_ON_DASK = f"""{IMPORTS}
from distributed import Client, LocalCluster
options = dict(n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None)
with LocalCluster(**options) as cluster, Client(cluster) as client:
    assert_same(solve(executor=client.get_executor(), workers=2), reference())
    print("same")
"""


def require(module):
    if find_spec(module) is None:
        unavailable(f"{module} is not installed")


@pytest.fixture
def mpiexec(private, monkeypatch):  # noqa: F811
    """The words that start a command, up to the number of ranks."""
    require("mpi4py")
    launcher = program("mpiexec")
    for library in Path("/usr/lib").glob("*/libmpich.so.12"):  # see docs/clusters.md
        Path("libmpi.so.12").symlink_to(library)
        monkeypatch.setenv("LD_LIBRARY_PATH", str(Path.cwd()), prepend=os.pathsep)
        break
    loading = "import mpi4py; mpi4py.rc.initialize = False; import mpi4py.MPI"
    if finished(*private, sys.executable, "-c", loading)[0] != 0:
        unavailable("mpi4py finds no MPI library")
    for name in ("OMPI_ALLOW_RUN_AS_ROOT", "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM"):
        monkeypatch.setenv(name, "1")
    monkeypatch.setenv("OMPI_MCA_rmaps_base_oversubscribe", "1")
    monkeypatch.setenv("PRTE_MCA_rmaps_default_mapping_policy", ":oversubscribe")
    return (*private, launcher, "-n")


@pytest.fixture
def dask(private, monkeypatch):  # noqa: F811
    require("distributed")
    monkeypatch.delenv("DASK_SCHEDULER_ADDRESS", raising=False)
    monkeypatch.setenv("DASK_TEMPORARY_DIRECTORY", str(Path.cwd()))
    return private


def test_run_on_two_mpi_workers(mpiexec):
    status, out, err = finished(*mpiexec, 3, *COMMAND, *RUN, "--executor", "mpi")
    assert (status, err) == (0, "")
    assert out.count("workers 2") == out.count("Wrote out.h5") == 1
    assert_finished()


def test_solve_on_two_mpi_workers(mpiexec):
    assert finished(*mpiexec, 3, sys.executable, "-c", SOLVE_ON_MPI) == (0, "same\n", "")


@pytest.mark.parametrize(("ranks", "words"), [(1, "a single rank"), (2, "eta is 0.0")])
def test_a_refusal_ends_every_rank_with_one_message(mpiexec, ranks, words):
    status, _, err = finished(*mpiexec, ranks, *COMMAND, *RUN, "--executor", "mpi", "--eta", 0)
    assert (status, err.count("Error:")) == (2, 1)
    assert words in err
    assert not PARTS.exists()


def interrupt(*words):
    """Press Ctrl-C in the middle of a run. Returns its standard error."""
    write_input(g=np.broadcast_to(model(1j * WN), (100, 2, 4, 3, WN.size)))
    with started(*words, "--chunk-size", 1, start_new_session=True) as process:
        wait_for(lambda: len(part_files()) > 2 or process.poll() is not None)
        everyone = psutil.Process(process.pid).children(recursive=True)
        os.killpg(process.pid, signal.SIGINT)
        _, err = process.communicate(timeout=PATIENCE)
    wait_for(lambda: all(map(is_gone, everyone)))
    assert len(part_files()) > 2
    return err


def test_ctrl_c_ends_all_ranks_with_one_message(mpiexec):
    err = interrupt(*mpiexec, 3, *COMMAND, *RUN, "--executor", "mpi")
    assert err.count("Stopped by SIGINT") == 1
    assert "Traceback" not in err


def test_ctrl_c_ends_a_local_dask_cluster_with_one_message(dask):
    err = interrupt(*dask, *COMMAND, *RUN, "--executor", "dask", "--workers", 2)
    assert err.startswith("Stopped by SIGINT")
    assert err.count("\n") == 1


def test_run_on_a_local_dask_cluster(dask):
    status, out, err = finished(*dask, *COMMAND, *RUN, "--executor", "dask", "--workers", 2)
    assert (status, err) == (0, "")
    assert "workers 2" in out
    assert_finished()


def test_solve_on_a_local_dask_cluster(dask):
    status, out, err = finished(*dask, sys.executable, "-c", SOLVE_ON_DASK)
    assert (status, out) == (0, "same\n"), err


def test_run_on_a_dask_cluster_whose_worker_sees_no_files(dask, tmp_path_factory):
    address, elsewhere = "tcp://127.0.0.1:8786", tmp_path_factory.mktemp("elsewhere")
    module = (sys.executable, "-m")
    scheduler = (*module, "distributed.cli.dask_scheduler", "--scheduler-file", "scheduler.json")
    worker = ("env", "-C", elsewhere, *module, "distributed.cli.dask_worker", address, "--no-nanny")
    with (
        Path("dask.log").open("w") as log,
        started(*dask, *scheduler, "--host", address, "--no-dashboard", stderr=log),
        started(*dask, *worker, "--nthreads", 1, "--no-dashboard", stderr=log),
    ):
        wait_for(Path("scheduler.json").exists)
        environment = os.environ | {"DASK_SCHEDULER_ADDRESS": address}
        status, _, err = finished(*dask, *COMMAND, *RUN, "--executor", "dask", env=environment)
    assert (status, err) == (0, "")
    assert "Receive client connection" in Path("dask.log").read_text()
    assert_finished()


@pytest.mark.usefixtures("folder")
@pytest.mark.parametrize(("extra", "module"), [("mpi", "mpi4py.MPI"), ("dask", "distributed")])
def test_a_missing_extra_is_named(capsys, monkeypatch, extra, module):
    monkeypatch.setitem(sys.modules, module, None)
    assert f"pip install '.[{extra}]'" in refusal(capsys, *RUN, "--executor", extra)
