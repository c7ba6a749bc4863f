"""The GPU path from `solve` down to the kernels, on the host stand-in and on a real GPU."""

import os
import subprocess
import sys
from contextlib import closing
from dataclasses import astuple

import jax
import numpy as np
import pytest
import runs
from host_builds import build_host_gpu, forget_gpu, plugged_in
from oracle import assert_same_bits

import nevbatch
from nevbatch._engine import devices, pipeline
from nevbatch._engine.disks import cpu, cuda_launch, dispatch, gpus, handover, nvrtc
from nevbatch._engine.disks.specimen import specimen
from nevbatch._examples.models import PAPER_MODELS
from nevbatch._parallel import chunks, schedule
from nevbatch._records.arrays import take
from nevbatch._records.matsubara import from_arrays
from nevbatch._records.settings import Settings

pytest_plugins = ["backends"]

Z = np.linspace(-5, 5, 301) + 1e-3j
PREALLOCATE = "XLA_PYTHON_CLIENT_PREALLOCATE"


def assert_as_on_the_cpu(interpolant, z=Z):
    found = dispatch.evaluate(interpolant, z, "cuda")
    assert_same_bits(found, cpu.evaluate(interpolant, z))
    return found


# ---- The launcher


def test_more_spectra_and_nodes_than_the_grid_has_rows(stand_in, monkeypatch):
    assert stand_in.max_grid_y == cuda_launch.MAX_GRID_Y
    stand_in.max_grid_y = 3
    monkeypatch.setattr(cuda_launch, "MAX_GRID_Y", 3)
    assert_as_on_the_cpu(specimen(8, 135))
    assert stand_in.launches == [("nev_blaschke", (3, 3)), ("nev_disks", (3, 3))]


def test_a_large_table_is_made_in_slabs_of_points(stand_in):
    stand_in.memory = 800_000
    assert isinstance(assert_as_on_the_cpu(specimen(2, 40)).f0, jax.Array)
    assert stand_in.launches == 3 * [("nev_blaschke", (1, 42)), ("nev_disks", (1, 2))]


def test_a_batch_too_large_for_the_gpu_is_done_in_pieces(stand_in):
    stand_in.memory = 140_000  # the disks alone take 152,000 bytes
    assert_as_on_the_cpu(specimen(7, 4))
    assert {grid[1] for name, grid in stand_in.launches if name == "nev_disks"} == {3, 1}
    assert stand_in.used == 0


def test_the_sanitizer_would_catch_a_short_buffer(sanitized_gpu, tmp_path, monkeypatch):
    monkeypatch.setattr(cuda_launch.batch, "SCRATCH_BYTES", 31)
    caught = pytest.raises(AssertionError, match="AddressSanitizer: heap-buffer-overflow")
    with caught, plugged_in(sanitized_gpu, tmp_path):
        dispatch.evaluate(specimen(1, 2), Z, "cuda")


# ---- The handover to JAX


def test_the_disks_reach_jax_in_float64_and_leave_no_trace(any_gpu):
    environment = dict(os.environ)
    found = assert_as_on_the_cpu(specimen(3, 5))
    if not handover.jax_has_gpu():
        pytest.skip("JAX is CPU-only")
    assert all(field.devices() == {jax.devices("cuda")[0]} for field in vars(found).values())
    assert not jax.config.jax_enable_x64
    assert dict(os.environ) == environment
    rows = np.array([2, 0])
    assert_same_bits(take(found, rows), take(cpu.evaluate(specimen(3, 5), Z), rows))


@pytest.mark.parametrize(("given", "seen"), [(None, "false"), ("true", "true")])
def test_jax_starts_without_preallocation_unless_asked(stand_in, monkeypatch, given, seen):
    at_start = []
    monkeypatch.delenv(PREALLOCATE, raising=False)
    if given:
        monkeypatch.setenv(PREALLOCATE, given)
    monkeypatch.setattr(jax, "devices", lambda name: at_start.append(os.environ[PREALLOCATE]))
    assert handover.jax_has_gpu()
    assert at_start == [seen]
    assert os.environ.get(PREALLOCATE) == given


def test_with_a_cpu_only_jax_the_disks_are_copied_with_one_notice(stand_in, monkeypatch, caplog):
    def no_plugin(name):
        raise RuntimeError(f"Unknown backend {name}")

    monkeypatch.setattr(jax, "devices", no_plugin)
    for _ in range(2):
        found = assert_as_on_the_cpu(specimen(2, 3))
        assert all(type(field) is np.ndarray for field in astuple(found))
    (notice,) = caplog.messages
    assert "JAX has no GPU, so the disks are copied" in notice and "cuda12" in notice


# ---- End to end


def test_solve_gives_the_cpus_bits_and_records_the_device(any_gpu):
    g = runs.model(1j * runs.WN)[0, 0].copy()
    g[1] = np.nan
    result = runs.solve(g, device="auto")
    runs.assert_same(result, runs.solve(g))
    assert result.settings["device"] == "cuda"
    assert (result.status == nevbatch.Status.OK).tolist() == [True, False, True]


@pytest.mark.parametrize("smoothing", ["hardy", "auto"])
def test_the_smoothers_take_the_disks_from_the_gpu(any_gpu, smoothing):
    wn, omega = (2 * np.arange(24) + 1) * np.pi / 20, np.linspace(-6, 6, 101)
    g = [PAPER_MODELS[name](1j * wn) for name in ("gaussian", "two-peak", "delta")]
    on_cpu, on_gpu = (
        nevbatch.solve(wn, g, omega, eta=0.1, smoothing=smoothing, h_max=8, device=device)
        for device in ("cpu", "cuda")
    )
    np.testing.assert_array_equal(on_gpu.lower, on_cpu.lower, strict=True)
    np.testing.assert_allclose(on_gpu.rho, on_cpu.rho, atol=1e-6, equal_nan=False)


def test_run_writes_the_device_into_the_result_file(any_gpu, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    runs.write_input()
    assert runs.cli(*runs.RUN, "--device", "cuda", "--chunk-size", 12) == 0
    runs.assert_finished()
    assert nevbatch.load("out.h5").settings["device"] == "cuda"


@pytest.mark.parametrize(("n_chunks", "elsewhere"), [(1, False), (3, True)])
def test_one_worker_interpolates_while_the_gpu_finishes(monkeypatch, n_chunks, elsewhere):
    submitted, seen, submit = [], [], schedule.WorkerPool.submit

    def note(pool, *task):
        submitted.append(submit(pool, *task))
        return submitted[-1]

    def finish(half, settings, out):
        """Holds the device until every chunk that was handed out is interpolated."""
        seen.append(len([future.result(runs.PATIENCE) for future in submitted]))

    monkeypatch.setattr(schedule.WorkerPool, "submit", note)
    monkeypatch.setattr(pipeline, "finish_chunk", finish)
    chunks = enumerate(n_chunks * [from_arrays(runs.WN, runs.model(1j * runs.WN)[0, 0])])
    with closing(schedule.continue_chunks(chunks, Settings(runs.OMEGA, device="cuda"), 1)) as done:
        assert [number for number, _ in done] == list(range(n_chunks))
    assert seen == ([3, 3, 3] if elsewhere else [0])


@pytest.mark.parametrize(("cores", "workers"), [(1, 1), (2, 1), (8, 7)])
def test_by_default_one_core_is_left_to_drive_the_gpu(monkeypatch, cores, workers):
    monkeypatch.setattr(chunks, "usable_cores", lambda: cores)
    assert chunks.default_workers(10**6, 52, Settings(runs.OMEGA, device="cuda")) == workers


# ---- Choosing the device


def assert_refused(reason):
    with pytest.raises(nevbatch.InputError, match=f"cannot be used.*{reason}.*device 'cpu'"):
        runs.solve(device="cuda")
    assert devices.resolve_device("auto", "hardy") == "cpu"


@pytest.mark.parametrize("smoothing", ["auto", "rational", "convex"])
def test_auto_takes_the_gpu_once_the_grid_repays_it(stand_in, smoothing, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    runs.write_input(g=(g := runs.model(1j * runs.WN)[0, 0]))
    assert runs.cli(*runs.RUN, "--device", "auto", "--smoothing", smoothing) == 0
    for result in (nevbatch.load("out.h5"), runs.solve(g, device="auto", smoothing=smoothing)):
        assert result.settings["device"] == "cpu"
    assert devices.resolve_device("auto", smoothing, 1000, 10**6) == "cpu"
    assert devices.resolve_device("auto", smoothing, 20_000, 1) == "cpu"
    assert not stand_in.launches
    monkeypatch.setattr(devices, "_FEWEST_POINTS", len(runs.OMEGA))
    monkeypatch.setattr(devices, "_FEWEST_VALUES", len(runs.OMEGA) * len(g))
    result = runs.solve(g, device="auto", smoothing=smoothing)
    assert result.settings["device"] == "cuda"
    runs.assert_same(result, runs.solve(g, smoothing=smoothing))


def test_without_cupy_auto_is_quiet_and_loads_nothing():
    script = """if True:
        import sys
        sys.modules["cupy"] = None
        from nevbatch._engine.devices import resolve_device
        assert resolve_device("auto", "hardy") == "cpu" and not {"jax", "cuda"} & set(sys.modules)
    """
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "")


def test_without_cupy_the_extras_are_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "cupy", None)
    forget_gpu()
    assert_refused(r"CuPy is not installed.*\[cuda12\].*\[cuda13\]")


def test_without_a_driver_or_a_visible_gpu(stand_in, monkeypatch, caplog):
    stand_in.count = 0
    monkeypatch.setenv("CUDA_VISIBLE_DEVICES", "")
    assert_refused("no GPU with CUDA_VISIBLE_DEVICES=''")
    monkeypatch.setattr(gpus, "_has_driver", lambda: False)
    assert_refused("no NVIDIA driver")
    assert not caplog.messages


def old_driver():
    raise RuntimeError("cudaErrorInsufficientDriver")


def busy():
    raise RuntimeError("cudaErrorDevicesUnavailable")


@pytest.mark.parametrize(
    ("spoil", "reason"),
    [
        (lambda gpu: setattr(gpu, "capability", 61), "is sm_61.*newer GPU"),
        (lambda gpu: setattr(gpu, "memory", 1000), "GPU is full"),
        (lambda gpu: setattr(gpu.module.cuda.runtime, "getDeviceCount", old_driver), "Driver"),
        (lambda gpu: setattr(gpu.module.cuda.runtime, "memGetInfo", busy), "another job"),
    ],
)
def test_a_gpu_that_cannot_be_used_is_passed_over_aloud(stand_in, caplog, spoil, reason):
    spoil(stand_in)
    assert_refused(reason)
    (notice,) = caplog.messages
    assert notice.startswith("Running on the CPU.")


def test_the_gpu_is_checked_once_with_the_image_that_the_tests_inspect(stand_in):
    assert devices.resolve_device("cpu", "hardy") == "cpu" and not stand_in.launches
    assert devices.resolve_device("auto", "hardy") == "cuda"
    assert devices.resolve_device("cuda", "convex") == "cuda"
    names = [name for name, _ in stand_in.launches]
    assert [names.count(f"nev_{name}") for name in ("bounds", "blend", "integrate")] == [2, 1, 1]
    assert names.count("nev_disks") == 1
    assert stand_in.images == [nvrtc.compile_kernels(80).cubin]


def test_a_gpu_that_computes_wrongly_is_refused(needs_nvrtc, tmp_path, capsys):
    """This one rounds the product inside each fused operation."""
    unfused = "-D__builtin_fma(a,b,c)=((a)*(b)+(c))"
    with plugged_in(build_host_gpu(tmp_path, unfused), tmp_path):
        with pytest.raises(nevbatch.InputError, match=r"GPU kernel failed its check.*'cpu'"):
            runs.solve(device="auto")
        assert runs.cli("doctor") == 2
    assert "GPU kernel failed its check" in capsys.readouterr().err
