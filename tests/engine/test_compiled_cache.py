"""Hardy's compiled code on disk: it must never be able to break a run."""

import os
import subprocess
import sys

SCRIPT = """
import numpy as np, nevbatch
wn = (2 * np.arange(12) + 1) * np.pi / 10
g = 2 / (1j * wn + 1j * np.sqrt(wn**2 + 4))
omega = np.linspace(-4, 4, 40)
print(nevbatch.solve(wn, g, omega, eta=0.2, smoothing="hardy", h_max=4).rho.tolist())
"""


def start(folder):
    environment = os.environ | {"NEVBATCH_CACHE": str(folder)}
    return subprocess.Popen([sys.executable, "-c", SCRIPT], env=environment, stdout=subprocess.PIPE)


def finish(process):
    output, _ = process.communicate()
    assert process.returncode == 0
    return output


def test_is_shared_reused_mended_and_dispensable(tmp_path):
    folder = tmp_path / "cache"
    first, second = map(finish, [start(folder), start(folder)])
    assert first == second
    entry = max(folder.iterdir(), key=lambda path: path.stat().st_size)
    whole, written = entry.read_bytes(), entry.stat().st_mtime_ns

    assert finish(start(folder)) == first
    assert entry.stat().st_mtime_ns == written

    entry.write_bytes(whole[: len(whole) // 2])
    below_a_file = entry / "cache"  # no one can write there, not even root
    assert list(map(finish, [start(folder), start(below_a_file)])) == [first, first]
    assert entry.stat().st_size > 0.9 * len(whole)
