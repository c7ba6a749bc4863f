"""What `nevbatch doctor` looks at. A missing GPU is a finding; a faulty one is an error."""

import os
import platform
from contextlib import suppress
from importlib.metadata import PackageNotFoundError, version

from .._engine import devices
from .._engine.disks import nvrtc
from .._engine.disks.gpus import visible_gpus
from .._engine.disks.handover import jax_has_gpu
from .._engine.disks.unusable import Absent, Unusable
from .._engine.evaluation.self_check import check_cpu
from .._engine.interpolation.chains import require_flint
from .._engine.library import instruction_sets
from .._parallel.cores import usable_cores
from .._version import __version__
from .doctor_benchmark import findings

_PACKAGES = (
    *("numpy", "scipy", "python-flint", "jax", "jaxlib", "h5py", "mpmath"),
    *("cupy", "cupy-cuda12x", "cupy-cuda13x", "jax-cuda12-plugin", "jax-cuda13-plugin"),
    *("mpi4py", "distributed"),
)


def carry_out(compile_cuda: bool, benchmark: bool) -> None:
    _versions()
    _processor()
    if compile_cuda:
        _compile()
    with_gpu = _gpus()
    if benchmark:
        for topic, finding in findings(with_gpu):
            _say(topic, finding)


def _say(topic: str, finding: object) -> None:
    print(f"{topic:<19}{finding}", flush=True)


def _versions() -> None:
    _say("nevbatch", __version__)
    _say("Python", f"{platform.python_version()} on {platform.system()} {platform.machine()}")
    for package in _PACKAGES:
        with suppress(PackageNotFoundError):
            _say(package, version(package))
    with suppress(Unusable):
        _say("NVRTC", nvrtc.version())


def _processor() -> None:
    builds = instruction_sets()
    _say("usable cores", usable_cores())
    _say("instruction set", builds[-1])
    for build in builds:
        check_cpu(build)
    _say("CPU check", f"passed: the same bits from {', '.join(builds)}")
    require_flint()
    _say("FLINT check", "passed: the kernel finds its functions")


def _compile() -> None:
    for architecture in nvrtc.architectures():
        compiled = nvrtc.compile_kernels(architecture)
        usage = f"{compiled.registers} registers, {compiled.spilled_bytes} bytes spilled"
        _say(f"sm_{architecture}", f"compiled: {usage}")


def _gpus() -> bool:
    """Whether there is one."""
    if (mask := os.environ.get("CUDA_VISIBLE_DEVICES")) is not None:
        _say("GPU mask", f"CUDA_VISIBLE_DEVICES={mask}")
    try:
        gpus = visible_gpus()
    except Absent as reason:
        _say("GPU", f"none. {reason}")
        _say("device auto", "cpu")
        return False
    for number, gpu in enumerate(gpus):
        _say(f"GPU {number}", f"{gpu.name}, sm_{gpu.capability}, {gpu.memory / 2**30:.1f} GiB")
    devices.require_gpu()
    _say("GPU check", "passed: the same bits as the CPU")
    _say("JAX", "on the GPU" if jax_has_gpu() else "on the CPU, so the disks are copied")
    _say("device auto", "cuda with smoothing hardy or none, and on large grids")
    return True
