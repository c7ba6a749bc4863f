"""`nevbatch.solve`: shapes, refusals, and the same bits however the work is spread."""

import multiprocessing
import os
import sys
import threading
import tomllib
from concurrent.futures import BrokenExecutor, ProcessPoolExecutor, ThreadPoolExecutor
from contextlib import closing
from pathlib import Path

import flint
import numpy as np
import psutil
import pytest
import threadpoolctl
from hypothesis import given
from hypothesis import strategies as st
from runs import ETA, OMEGA, PATIENCE, WN, assert_same, finished, model, reference, solve

import nevbatch
from nevbatch._engine import devices, pipeline
from nevbatch._parallel.chunks import cut, default_workers
from nevbatch._parallel.cores import usable_cores
from nevbatch._parallel.schedule import continue_chunks
from nevbatch._parallel.workers import WorkerPool
from nevbatch._records.matsubara import from_arrays
from nevbatch._records.settings import Settings

G = model(1j * WN)


def test_each_spectrum_lands_in_its_place():
    result = reference()
    np.testing.assert_allclose(result.green, model(OMEGA + 1j * ETA), atol=1e-4)
    assert result.status.shape == (2, 4, 3)
    assert (result.smoothing == "none").all()
    assert (result.settings["eta"], result.settings["device"]) == (ETA, "cpu")


@pytest.mark.parametrize("shape", [(), (0,), (2, 0)])
def test_single_spectrum_and_empty_batches(shape):
    result = solve(np.broadcast_to(G[0, 0, 0], (*shape, WN.size)), workers=None)
    assert (result.rho.shape, result.status.shape) == ((*shape, OMEGA.size), shape)
    np.testing.assert_array_equal(
        result.rho, np.broadcast_to(reference().rho[0, 0, 0], result.rho.shape)
    )


@pytest.mark.parametrize(
    ("given_shape", "shape_with_frequency_last"),
    [((), ()), ((10,), (10,)), ((3,), (3, 1)), ((10, 1), (10,)), ((4, 1, 1), (4, 1, 1))],
)
def test_error_broadcasts_against_g_as_given(given_shape, shape_with_frequency_last):
    error = 1e-6 * (1 + np.random.default_rng(0).random(given_shape))
    result = solve(G[0].transpose(0, 2, 1), axis=1, error=error)
    full = np.broadcast_to(np.reshape(error, shape_with_frequency_last), G[0].shape)
    assert_same(result, solve(G[0], error=full))
    np.testing.assert_allclose(result.noise, np.sqrt(np.mean(full**2, axis=-1)), rtol=1e-6)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"axis": 4}, "no axis of g"),
        ({"axis": 1.0}, "no axis of g"),
        ({"axis": 0}, "10 frequencies"),
        ({"g": 1j}, "not an array"),
        ({"g": [[1j, 2j], [1j]]}, "not an array of numbers"),
        ({"error": np.ones(3)}, "does not broadcast"),
        ({"error": np.ones((1, 1, 1, 1, 10))}, "does not broadcast"),
        ({"workers": 0}, "workers is 0"),
        ({"workers": 1.5}, "workers is 1.5"),
        ({"executor": "mpi"}, "not a concurrent.futures.Executor"),
        ({"static": 1.0}, "self-energy"),
    ],
)
def test_refusals(options, words):
    with pytest.raises(nevbatch.InputError, match=words):
        solve(**options)


def test_a_result_larger_than_memory_is_refused():
    g = np.broadcast_to(G[0, 0, 0, :2], (2_000_000, 2))
    with pytest.raises(nevbatch.InputError, match=r"96\.0 TB.*nevbatch run"):
        nevbatch.solve(WN[:2], g, np.linspace(-1, 1, 1_000_000))


def test_workers_give_the_same_bits_and_leave_nothing_changed(capsys):
    def state():
        pools = [pool["num_threads"] for pool in threadpoolctl.threadpool_info()]
        children = {child.pid for child in psutil.Process().children()}
        return dict(os.environ), flint.ctx.prec, pools, children

    expected = reference()
    with threadpoolctl.threadpool_limits(2):
        before = state()
        assert_same(solve(workers=2, progress=True), expected)
        assert_same(solve(), expected)
        assert state() == before
    assert "24/24" in capsys.readouterr().err


@pytest.mark.parametrize(
    "make",
    [
        lambda: ThreadPoolExecutor(3),
        lambda: ProcessPoolExecutor(1, multiprocessing.get_context("spawn")),
    ],
    ids=["threads", "processes"],
)
def test_any_executor_serves_and_is_left_running(make):
    with make() as executor:
        assert_same(solve(executor=executor, workers=None), reference())
        assert executor.submit(abs, -2).result() == 2


def test_workers_need_no_main_guard_even_on_stdin(tmp_path):
    script = tmp_path / "unguarded.py"
    script.write_text(
        "import numpy as np, nevbatch\n"
        "wn = 2.0 * np.arange(6) + 1\n"
        "g = 1 / (1j * wn - np.linspace(-1, 1, 20)[:, None])\n"
        "print(nevbatch.solve(wn, g, [-1, 0, 1], smoothing='none', workers=2).rho.shape)\n"
    )
    with script.open() as stdin:
        assert finished(sys.executable, "-Werror", "-", stdin=stdin) == (0, "(20, 3)\n", "")


def test_the_gpu_owner_finishes_while_workers_interpolate(monkeypatch):
    """A stand-in device: the CPU kernel, behind a stage that notes where it is called."""
    finish, owners = pipeline.finish_chunk, []

    def on_device(half, settings, out):
        owners.append((os.getpid(), threading.get_ident(), settings.device))
        return finish(half, Settings(**settings.scalars() | {"device": "cpu"}, omega=OMEGA), out)

    expected = reference()
    monkeypatch.setattr(devices, "resolve_device", lambda *_: "cuda")
    monkeypatch.setattr(pipeline, "finish_chunk", on_device)
    result = solve(device="auto", workers=2)
    assert_same(result, expected)
    assert result.settings["device"] == "cuda"
    assert owners == 2 * [(os.getpid(), threading.get_ident(), "cuda")]


def test_input_is_read_a_bounded_way_ahead_of_the_device(monkeypatch):
    read, lead = [], []

    def chunks():
        for number in range(12):
            read.append(number)
            yield number, from_arrays(WN, G[0, 0, 0])

    monkeypatch.setattr(pipeline, "finish_chunk", lambda *_: lead.append(len(read) - len(lead)))
    with (
        ThreadPoolExecutor(2) as pool,
        closing(continue_chunks(chunks(), Settings(OMEGA, device="cuda"), 2, pool)) as results,
    ):
        assert sorted(number for number, _ in results) == list(range(12))
    assert lead == 8 * [5] + [4, 3, 2, 1]  # the one in hand, and two for each worker


@given(st.integers(0, 5000), st.integers(1, 200_000), st.integers(2, 10**6), st.integers(1, 99))
def test_chunks_cover_the_batch_in_bounded_memory(total, n_frequencies, n_omega, pieces):
    chunks = cut(total, n_frequencies, n_omega, pieces)
    assert [i for n in range(len(chunks)) for i in chunks.rows(n)] == list(range(total))
    assert 1 <= chunks.size <= 256
    assert chunks.size == 1 or chunks.size * n_omega * 40 < 50e6


def test_only_a_large_batch_takes_every_core():
    settings = Settings(np.linspace(-1, 1, 1000))
    assert default_workers(10, 52, settings) == 1
    assert default_workers(10**6, 52, settings) == usable_cores()


def test_a_worker_passes_on_errors_survives_printing_and_is_missed_when_it_dies():
    with WorkerPool(1) as pool:
        assert pool.submit(os.write, 1, b"stray output\n").result(PATIENCE) == 13
        assert pool.submit(os.getenv, "OPENBLAS_NUM_THREADS").result(PATIENCE) == "1"
        with pytest.raises(ValueError, match="invalid literal"):
            pool.submit(int, "x").result(PATIENCE)
        half_an_answer = (
            "import os, pickle\n"
            "def dump(answer, stream, protocol):\n"
            "    stream.write(pickle.dumps(bytes(10**6), protocol)[:500_000])\n"
            "    os._exit(9)\n"
            "pickle.dump = dump"
        )
        with pytest.raises(BrokenExecutor, match="died with status"):
            pool.submit(exec, half_an_answer, {}).result(PATIENCE)


def test_import_and_help_stay_light():
    script = (
        "import atexit, sys, nevbatch._cli\n"
        "heavy = {'jax', 'cupy', 'matplotlib', 'numpy', 'flint'}\n"
        "atexit.register(lambda: print(sorted(heavy & set(sys.modules))))\n"
        "nevbatch._cli.main(['run', '--help'])"
    )
    status, out, _ = finished(sys.executable, "-c", script)
    assert (status, out.splitlines()[-1]) == (0, "[]")


def test_scalar_spectra_need_none_of_scipys_packages():
    """They are slow to load, and their BLAS is limited to one thread only where it is expected."""
    script = """if True:
        import sys, numpy as np, nevbatch, nevbatch._cli.run_steps
        wn = (2 * np.arange(300) + 1) * np.pi / 20
        noise = np.random.default_rng(0).normal(size=(3, 300)) * [[0], [1e-8], [1e-4]]
        g = 2 / (1j * wn + 1j * np.sqrt(wn**2 + 4)) + noise
        nevbatch.solve(wn, np.vstack([g, 1 / (1j * wn - 1)]), np.linspace(-4, 4, 99), eta=0.2)
        print([name for name in ("linalg", "special") if f"scipy.{name}" in sys.modules])
    """
    assert finished(sys.executable, "-c", script)[:2] == (0, "[]\n")


def test_the_version_is_the_one_that_is_packaged():
    project = tomllib.loads((Path(__file__).parents[2] / "pyproject.toml").read_text())
    assert nevbatch.__version__ == project["project"]["version"]
