"""`nevbatch doctor`."""

import re
import sys
from dataclasses import replace

import flint
import numpy as np
import pytest
from runs import cli

from nevbatch._cli import doctor_benchmark, doctor_steps
from nevbatch._engine.disks import cpu, nvrtc
from nevbatch._engine.library import instruction_sets

pytest_plugins = ["backends"]


def report(capsys, *flags):
    assert cli("doctor", *flags) == 0
    return dict(re.split("  +", line, maxsplit=1) for line in capsys.readouterr().out.splitlines())


def test_without_a_gpu_it_reports_and_succeeds(capsys, monkeypatch):
    monkeypatch.setitem(sys.modules, "cupy", None)
    found = report(capsys)
    assert (found["numpy"], found["python-flint"]) == (np.__version__, flint.__version__)
    assert found["instruction set"] == instruction_sets()[-1]
    assert found["CPU check"].startswith("passed")
    assert found["GPU"].startswith("none. CuPy is not installed")
    assert found["device auto"] == "cpu"


def test_with_a_gpu_it_runs_the_check(any_gpu, capsys):
    found = report(capsys)
    assert re.fullmatch(r".+, sm_\d+, [\d.]+ GiB", found["GPU 0"])
    assert found["GPU check"].startswith("passed")
    assert found["device auto"].startswith("cuda with smoothing hardy or none")


@pytest.fixture
def brief_benchmark(monkeypatch):
    for name, value in {"_CASES": [("auto", 80)], "_SECONDS": 0, "MAX_CHUNK": 2}.items():
        monkeypatch.setattr(doctor_benchmark, name, value)
    monkeypatch.setattr(doctor_benchmark, "usable_cores", lambda: 1)


def test_the_benchmark_without_a_gpu_gives_the_cpu_alone(brief_benchmark, capsys, monkeypatch):
    monkeypatch.setitem(sys.modules, "cupy", None)
    found = report(capsys, "--benchmark")
    error = re.fullmatch(r"[\d,]+ spectra a second, median L1 error (.+)", found["auto 80 CPU"])[1]
    assert float(error) < 1e-3
    assert "auto 80 GPU" not in found


def test_the_benchmark_compares_the_gpu_in_speed_and_values(any_gpu, brief_benchmark, capsys):
    finding = report(capsys, "--benchmark")["auto 80 GPU"]
    assert finding.endswith("times the CPU's speed, with the same bits")


def test_it_compiles_with_no_gpu_present(needs_nvrtc, capsys, monkeypatch):
    monkeypatch.setitem(sys.modules, "cupy", None)
    monkeypatch.setattr(nvrtc, "architectures", lambda: [80, 90])
    found = report(capsys, "--compile-cuda")
    for name in ("sm_80", "sm_90"):
        assert re.fullmatch(r"compiled: \d+ registers, 0 bytes spilled", found[name])


def test_compiling_without_nvrtc_is_refused_with_the_remedy(capsys, monkeypatch):
    monkeypatch.setitem(sys.modules, "cuda.pathfinder", None)
    nvrtc._library.cache_clear()
    assert cli("doctor", "--compile-cuda") == 2
    assert re.search(r"NVRTC.*not found.*\[nvrtc\]", capsys.readouterr().err)


def test_a_miscompiled_cpu_build_is_refused(capsys, monkeypatch):
    evaluate = cpu.evaluate

    def off_by_a_bit(interpolant, z, instruction_set):
        disks = evaluate(interpolant, z, "portable")
        if instruction_set == "portable":
            return disks
        return replace(disks, radius=np.nextafter(disks.radius, 1))

    monkeypatch.setattr(doctor_steps, "instruction_sets", lambda: ("portable", "avx2"))
    monkeypatch.setattr(cpu, "evaluate", off_by_a_bit)
    assert cli("doctor") == 2
    assert re.search("avx2 kernel failed.*radius.*Reinstall", capsys.readouterr().err)
