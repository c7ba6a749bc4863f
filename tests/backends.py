"""Fixtures for every way to run the kernel: each CPU build, the host stand-in and a real GPU."""

from functools import partial

import pytest
from host_builds import build_host_gpu, plugged_in, require_flags
from runs import unavailable

from nevbatch._engine import devices
from nevbatch._engine.disks import cpu, dispatch, nvrtc
from nevbatch._engine.disks.unusable import Unusable
from nevbatch._engine.library import instruction_sets

GPUS = ["stand-in", *(["cuda"] if devices.resolve_device("auto", "none") == "cuda" else [])]


@pytest.fixture(scope="session")
def needs_nvrtc():
    try:
        nvrtc.version()
    except Unusable as reason:
        unavailable(str(reason))


@pytest.fixture(scope="session")
def sanitized_gpu(needs_nvrtc, tmp_path_factory):
    sanitizers = ("-fsanitize=address,alignment", "-fno-sanitize-recover=all")
    require_flags(folder := tmp_path_factory.mktemp("gpu"), *sanitizers)
    return build_host_gpu(folder, "-O1", *sanitizers)


@pytest.fixture
def stand_in(sanitized_gpu, tmp_path):
    with plugged_in(sanitized_gpu, tmp_path) as gpu:
        yield gpu


@pytest.fixture(params=GPUS)
def any_gpu(request):
    """Makes device "cuda" the stand-in, and then the real GPU where there is one."""
    if request.param == "stand-in":
        request.getfixturevalue("stand_in")


@pytest.fixture(params=[*instruction_sets(), *GPUS])
def kernel(request):
    """(interpolant, z) -> Disks, on each back end in turn."""
    if request.param not in GPUS:
        return partial(cpu.evaluate, instruction_set=request.param)
    if request.param == "stand-in":
        request.getfixturevalue("stand_in")
    return partial(dispatch.evaluate, device="cuda")
