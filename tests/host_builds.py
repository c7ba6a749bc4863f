"""Builds the files of native/, and installs the host stand-in as the GPU."""

import os
import shutil
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path

import pytest
from host_cupy import HostGpu
from runs import finished, unavailable

from nevbatch._engine import devices
from nevbatch._engine.disks import cuda_launch, gpus, handover, nvrtc
from nevbatch._engine.library import shipped_file

NATIVE = Path(__file__).parent / "native"


def compiler():
    names = [os.environ["CXX"]] if os.environ.get("CXX") else ["c++", "g++", "clang++"]
    return next(filter(None, map(shutil.which, names)), None) or unavailable("no C++ compiler")


def require_flags(folder, *flags):
    """Some compilers come without the sanitizers' libraries, and some kernels cannot run them."""
    (source := folder / "empty.cpp").write_text("int main() {}")
    for words in ((compiler(), *flags, source, "-o", folder / "empty"), (folder / "empty",)):
        status, _, err = finished(*words)
        if status != 0:
            unavailable(f"{' '.join(flags)} does not work here: {err.strip()}")


def build(source, output, *flags):
    """Compile a file of native/ against the kernel source that the package ships."""
    include = f"-I{shipped_file('cuda.cu').parent}"
    common = ("-std=c++17", "-ffp-contract=off", "-Wall", "-Werror")
    subprocess.check_call([compiler(), *common, *flags, include, NATIVE / source, "-o", output])
    return output


def build_host_gpu(folder, *flags):
    block = [option for option in nvrtc.OPTIONS if option.startswith("-D")]
    return build("host_gpu.cpp", folder / "host_gpu", "-pthread", *block, *flags)


def forget_gpu():
    for remembered in (devices.require_gpu, cuda_launch._kernels, handover.jax_has_gpu):
        remembered.cache_clear()


@contextmanager
def plugged_in(program, folder):
    """The stand-in as this process's only GPU. JAX's CPU plays the part of JAX's GPU."""
    import jax

    gpu, jax_devices = HostGpu(program, folder / "device.log"), jax.devices
    with pytest.MonkeyPatch.context() as patch:
        patch.setitem(sys.modules, "cupy", gpu.module)
        patch.setattr(gpus, "_has_driver", lambda: True)
        patch.setattr(jax, "devices", lambda name=None: jax_devices(name and "cpu"))
        forget_gpu()
        try:
            yield gpu
        finally:
            forget_gpu()
            complaints = gpu.close()
            assert not complaints, complaints
