"""A small batch, and ways to run the command line on it, for the tests of runs."""

import os
import shutil
import subprocess
import sys
import time
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path

import h5py
import numpy as np
import psutil
import pytest

import nevbatch
from nevbatch._cli import main
from nevbatch._records.layout import FIELDS

WN = (2 * np.arange(10) + 1) * np.pi / 5
POSITIONS = np.linspace(-1, 1, 24).reshape(2, 4, 3, 1)
OMEGA = np.linspace(-3, 3, 61)
ETA = 0.2
FLAGS = ("--omega", "-3", "3", "61", "--eta", "0.2", "--smoothing", "none", "--device", "cpu")
RUN = ("run", "in.h5", "-o", "out.h5", *FLAGS, "--chunk-size", "5")  # five chunks
COMMAND = (sys.executable, "-m", "nevbatch")
PARTS = Path("out.h5.parts")
PATIENCE = 300  # seconds after which a wait counts as a hang


def model(z):
    """Two poles for each spectrum: the data determine these, so the exact answer is known."""
    return 0.7 / (z - POSITIONS) + 0.3 / (z + 0.5 * POSITIONS - 1.8)


def write_input(path="in.h5", g=None):
    with h5py.File(path, "w") as file:
        file["wn"], file["g"] = WN, model(1j * WN) if g is None else g


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """A working folder that holds in.h5."""
    monkeypatch.chdir(tmp_path)
    write_input()
    return tmp_path


def solve(g=None, **options):
    options = {"eta": ETA, "smoothing": "none", "device": "cpu", "workers": 1} | options
    return nevbatch.solve(WN, model(1j * WN) if g is None else g, OMEGA, **options)


reference = cache(solve)


def assert_same(result, expected):
    for name in ("omega", *FIELDS):
        got, wanted = getattr(result, name), getattr(expected, name)
        np.testing.assert_array_equal(got, wanted, name, strict=True)


def assert_finished():
    """The output is the single-process result to the bit, and nothing is left behind."""
    assert_same(nevbatch.load("out.h5"), reference())
    assert not PARTS.exists()


def cli(*words):
    """Run a command in this process, and return its exit status."""
    with pytest.raises(SystemExit) as stop:
        main([str(word) for word in words])
    return stop.value.code or 0


def refusal(capsys, *words):
    """The message of a command that must be refused."""
    capsys.readouterr()
    assert cli(*words) == 2
    message = capsys.readouterr().err
    assert message.count("\n") == 1
    return message


def part_files():
    return sorted(PARTS.glob("*.h5"))


def wait_for(condition):
    deadline = time.monotonic() + PATIENCE
    while not condition():
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.05)


def is_gone(process):
    try:
        return not process.is_running() or process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


@contextmanager
def started(*words, **options):
    """A process that is killed, with its descendants, if it outlasts the block."""
    options = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True} | options
    with subprocess.Popen([str(word) for word in words], **options) as process:
        try:
            yield process
        finally:
            if process.poll() is None:
                for member in psutil.Process(process.pid).children(recursive=True):
                    with suppress(psutil.NoSuchProcess):
                        member.kill()
                process.kill()


def finished(*words, **options):
    """Run a process to its end: (exit status, standard output, standard error)."""
    with started(*words, **options) as process:
        out, err = process.communicate(timeout=PATIENCE)
    return process.returncode, out, err


def unavailable(reason):
    (pytest.fail if os.environ.get("NEVBATCH_TEST_STRICT") else pytest.skip)(reason)


def program(name):
    path = shutil.which(name) or shutil.which(name, path="/usr/sbin:/sbin")
    return path or unavailable(f"{name} is not installed")
