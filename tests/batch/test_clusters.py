"""What differs on a cluster's nodes: no file locks, granted cores, and GPUs that are not ours."""

import os
import platform
import re
import sys
from pathlib import Path

import h5py
import pytest
from runs import COMMAND, FLAGS, RUN, cli, finished, folder, program, refusal  # noqa: F401

from nevbatch._parallel import cores

pytestmark = pytest.mark.usefixtures("folder")

WITHOUT_LOCKS = f"""
import contextlib, os, h5py, nevbatch
from nevbatch._cli import main

for errno in ("37", "524", "95"):
    os.environ["NO_LOCKS"] = errno
    for words in ({RUN!r}, ("export", "out.h5", "-o", "out.dat")):
        with contextlib.suppress(SystemExit):
            main([*words, "--overwrite"])
    with contextlib.suppress(SystemExit):
        main(["inspect", "out.h5"])
    nevbatch.load("out.h5").save("out.h5")
    try:
        h5py.File("out.h5")
    except OSError as error:
        print("unlocked", error.errno)
"""


@pytest.mark.skipif(sys.platform != "linux", reason="needs LD_PRELOAD")
def test_a_file_system_without_locks():
    source = Path(__file__).parents[1] / "native" / "no_locks.cpp"
    assert finished(program("g++"), "-shared", "-fPIC", source, "-o", "no_locks.so")[0] == 0
    environment = {k: v for k, v in os.environ.items() if k != "HDF5_USE_FILE_LOCKING"}
    environment["LD_PRELOAD"] = "./no_locks.so"
    status, out, err = finished(sys.executable, "-c", WITHOUT_LOCKS, env=environment)
    assert (status, err) == (0, "")
    assert re.findall(r"unlocked (\d+)", out) == ["37", "524", "95"]
    assert out.count("Wrote out.dat") == 3


def test_a_result_that_is_being_written_is_not_called_damaged():
    assert cli(*RUN) == 0
    with h5py.File("out.h5", "a"):
        status, _, err = finished(*COMMAND, "export", "out.h5", "-o", "out.dat")
    assert (status, "still being written" in err) == (2, True)


@pytest.mark.parametrize(
    ("environment", "expected"),
    [
        ({}, 64),
        ({"NCPUS": "4"}, 4),
        ({"PBS_NUM_PPN": "6"}, 6),
        ({"NSLOTS": "3"}, 3),
        ({"NSLOTS": "48", "PE_HOSTFILE": "hosts"}, 12),
        ({"LSB_DJOB_NUMPROC": "5"}, 5),
        ({"LSB_DJOB_NUMPROC": "40", "LSB_MCPU_HOSTS": "node71 32 node7 8 "}, 8),
        ({"SLURM_CPUS_PER_TASK": "2", "SLURM_CPUS_ON_NODE": "16"}, 2),
        ({"NSLOTS": "500"}, 64),
        ({"NCPUS": "0", "NSLOTS": "undefined", "PE_HOSTFILE": "absent"}, 64),
    ],
)
def test_a_task_takes_the_cores_that_it_was_granted(environment, expected, monkeypatch):
    Path("hosts").write_text("node6.site 36 all.q@node6 UNDEFINED\nnode7.site 12 all.q@node7 0,1\n")
    quota = Path("cpu.max")
    monkeypatch.setattr(cores, "_QUOTA", quota)
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(64), raising=False)
    monkeypatch.setattr(platform, "node", lambda: "node7.site")
    with monkeypatch.context() as patch:
        patch.setattr(os, "environ", environment)
        quota.write_text("max 100000\n")
        assert cores.usable_cores() == expected
        quota.write_text("250000 100000\n")
        assert cores.usable_cores() == min(expected, 3)


PLUGINS = {  # as JAX's CUDA plugin behaves on a node with no GPU, and on one whose GPU is taken
    "absent": "def initialize():\n    raise RuntimeError('cuInit(0) failed')\n",
    "taken": """
from pathlib import Path
from jax._src import xla_bridge

def open_gpu():
    Path("touched").touch()
    raise RuntimeError("CUDA_ERROR_DEVICE_UNAVAILABLE")

def initialize():
    xla_bridge.register_backend_factory("rocm", open_gpu, priority=400, fail_quietly=False)
""",
}
HARDY = ("--smoothing", "hardy", "--h-max", "2", "--workers", "1", "--select", "axis1=0")
FROM_PYTHON = """
import os, jax, nevbatch, numpy as np
before = dict(os.environ), jax.config.jax_platforms
data = nevbatch.read("in.h5", select={"axis1": 0})
omega, options = np.linspace(-3, 3, 61), dict(eta=0.2, h_max=2, device="cpu", workers=1)
assert np.isfinite(nevbatch.solve(data, omega, smoothing="hardy", **options).rho).all()
assert before == (dict(os.environ), jax.config.jax_platforms)
"""


@pytest.mark.parametrize("called", ["by the command", "from Python"])
def test_hardy_on_the_cpu_whatever_a_gpu_plugin_does(called):
    Path("site/jax_plugins").mkdir(parents=True)
    for name, code in PLUGINS.items():
        Path(f"site/jax_plugins/{name}.py").write_text(code)
    environment = {k: v for k, v in os.environ.items() if k != "JAX_PLATFORMS"}
    environment["PYTHONPATH"] = os.pathsep.join(["site", *sys.path])
    in_python = called == "from Python"
    words = (sys.executable, "-c", FROM_PYTHON) if in_python else (*COMMAND, *RUN, *HARDY)
    status, _, err = finished(*words, env=environment)
    assert (status, err) == (0, "")
    assert Path("touched").exists() == in_python
