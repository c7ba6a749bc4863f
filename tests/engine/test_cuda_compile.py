"""What NVRTC makes of the shipped source. This needs no GPU."""

import re
from pathlib import Path

import pytest

from nevbatch._engine.disks import nvrtc
from nevbatch._engine.disks.unusable import Unusable
from nevbatch._engine.library import shipped_file

pytest_plugins = ["backends"]
pytestmark = pytest.mark.usefixtures("needs_nvrtc")


def arithmetic(compiled):
    """The float64 additions, subtractions and products in the PTX."""
    return re.findall(r"\b(?:add|sub|mul)(?:\.\w+)*\.f64\b", compiled.ptx.decode())


def fusable(compiled):
    """Those that lack a rounding mode, which ptxas is then free to fuse."""
    return [instruction for instruction in arithmetic(compiled) if ".rn." not in instruction]


def test_every_architecture_compiles_with_no_fusion_and_no_spills():
    architectures = nvrtc.architectures()
    assert architectures[0] == (70 if nvrtc.version().startswith("12.") else 75)
    assert {80, 86, 89, 90} <= set(architectures)
    for architecture in architectures:
        compiled = nvrtc.compile_kernels(architecture)
        assert f".target sm_{architecture}".encode() in compiled.ptx
        assert compiled.cubin.startswith(b"\x7fELF")
        assert len(arithmetic(compiled)) > 500 and not fusable(compiled)
        assert compiled.registers > 0 and compiled.spilled_bytes == 0
        assert b".local" not in compiled.ptx and b".f32" not in compiled.ptx


def test_without_fmad_false_that_test_would_fail():
    options = tuple(option for option in nvrtc.OPTIONS if option != "--fmad=false")
    assert len(fusable(nvrtc.compile_kernels(80, options))) > 100


def test_with_too_few_registers_that_test_would_fail():
    options = tuple(re.sub(r"BLOCK=\d+", "BLOCK=1024", option) for option in nvrtc.OPTIONS)
    assert nvrtc.compile_kernels(80, options).spilled_bytes > 0


def test_a_gpu_gets_its_own_cubin_or_else_the_newest_ptx():
    assert nvrtc.image_for(80) == nvrtc.compile_kernels(80).cubin
    assert nvrtc.image_for(990) == nvrtc.compile_kernels(nvrtc.architectures()[-1]).ptx
    assert nvrtc.image_for(990).endswith(b"\0")


def test_a_volta_gpu_is_sent_back_to_cuda_12(monkeypatch):
    monkeypatch.setattr(nvrtc, "architectures", lambda: [75, 80])
    with pytest.raises(Unusable, match=r"is sm_70.*sm_75 or newer.*extra cuda12"):
        nvrtc.image_for(70)


def test_a_failed_compilation_shows_its_log():
    with pytest.raises(Unusable, match=r"(?s)could not compile.*sm_80.*NEV_BLOCK"):
        nvrtc.compile_kernels(80, ("--std=c++17",))


def test_the_installed_source_is_the_checkouts():
    kernels = Path(__file__).parents[2] / "kernels"
    for name in (nvrtc._SOURCE, *nvrtc._HEADERS):
        assert shipped_file(name).read_bytes() == (kernels / name).read_bytes(), "reinstall"
