import shlex
from pathlib import Path

import h5py
import numpy as np
import pytest
from runs import cli, refusal
from scipy.integrate import quad
from scipy.stats import cauchy, norm

import nevbatch
from nevbatch._examples.models import PAPER_MODELS

SPECTRA = {
    "gaussian": norm(0, 1).pdf,
    "lorentzian": cauchy(0, 1).pdf,
    "two-peak": lambda w: 0.8 * norm.pdf(w, -1, 1) + 0.2 * norm.pdf(w, 3, 0.7),
    "kondo": lambda w: 0.45 * norm.pdf(abs(w), [-2.5, 2.5], 0.7).sum() + 0.1 * norm.pdf(w, 0, 0.1),
    "hubbard": lambda w: norm.pdf(w, [-1.9, 1.9], 0.5).mean(),
    "large-gap": lambda w: norm.pdf(w, [-3, 3], 0.7).mean(),
}


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def example(*words):
    assert cli("example", *words, "-o", "in.h5", "--overwrite") == 0
    with h5py.File("in.h5") as file:
        return {name: file[name][()] for name in ("wn", "g", "error") if name in file}


def transform(rho, z):
    pieces = [(-np.inf, -1), (-1, 1), (1, np.inf)]
    return sum(quad(lambda w: rho(w) / (z - w), *ends, complex_func=True)[0] for ends in pieces)


@pytest.mark.parametrize("name", SPECTRA)
def test_data_are_the_transform_of_the_papers_spectrum(name):
    made = example(name)
    assert made["wn"][0] == pytest.approx(np.pi / (10 if name == "large-gap" else 100))
    assert made["g"][12] == pytest.approx(transform(SPECTRA[name], 1j * made["wn"][12]), abs=1e-7)
    assert "error" not in made


def test_band_has_a_thousand_k_points_over_the_zone():
    made = example("band")
    z, k = 1j * made["wn"][15], -np.pi + 2 * np.pi * 137 / 1000
    bath = transform(lambda w: norm.pdf(w, [-2.5, 2.5], 0.9).mean(), z)
    assert made["g"].shape == (1000, made["wn"].size)
    assert made["g"][137, 15] == pytest.approx(1 / (z + 4 * np.cos(k) - 2 * bath), abs=1e-7)


@pytest.mark.parametrize("beta", [0.5, 1000])
def test_frequencies_are_fermionic_and_reach_the_tail(beta):
    wn = example("delta", "--beta", beta)["wn"]
    n = (wn * beta / np.pi - 1) / 2
    np.testing.assert_allclose(n, np.rint(n), atol=1e-8)
    assert np.all(np.diff(n) > 0.5) and wn[-1] > 500


def test_noise_is_seeded_and_as_large_as_the_stored_error():
    band = ("band", "--k-count", 100)
    clean, noisy = example(*band), example(*band, "--noise", 1e-4)
    assert np.sqrt(np.mean(np.abs(noisy["g"] - clean["g"]) ** 2)) == pytest.approx(1e-4, rel=0.03)
    assert np.all(noisy["error"] == 1e-4)
    assert np.array_equal(example(*band, "--noise", 1e-4, "--seed", 0)["g"], noisy["g"])
    assert not np.array_equal(example(*band, "--noise", 1e-4, "--seed", 1)["g"], noisy["g"])


@pytest.mark.parametrize("words", [("band", "--k-count", 14), ("delta",), ("lorentzian",)])
def test_the_printed_commands_work(words, capsys):
    assert cli("example", *words, "-o", "my model.h5") == 0
    run, plot = (shlex.split(line)[1:] for line in capsys.readouterr().out.splitlines()[1:])
    assert cli(*run, "--smoothing", "none", "--workers", 1) == 0
    assert cli(*plot) == 0
    result = nevbatch.load("my model-out.h5")
    assert np.all(result.status == nevbatch.Status.OK)
    assert [(a.name, a.points.shape) for a in result.axes] == [("k", (14, 1))] * (len(words) > 1)
    assert Path("my model.png").read_bytes().startswith(b"\x89PNG")


def test_help_lists_every_model(capsys):
    assert cli("example", "--help") == 0
    text = "".join(capsys.readouterr().out.split())
    assert all(name in text for name in PAPER_MODELS)


@pytest.mark.parametrize(
    ("words", "expected"),
    [
        (("gauss",), "gaussian"),
        (("kondo", "--k-count", 5), "no k axis"),
        (("band", "--k-count", 0), "--k-count is 0"),
        (("band", "--k-count", 10**12), "1,000,000"),
        (("band", "--beta", 0), "beta is 0"),
        (("band", "--beta", "nan"), "beta is nan"),
        (("band", "--noise", -1), "--noise is -1"),
        (("band", "--seed", 3), "needs --noise"),
        (("band", "--noise", 0.1, "--seed", -3), "from 0 up"),
    ],
)
def test_refusals(words, expected, capsys):
    assert expected in refusal(capsys, "example", *words, "-o", "in.h5")
    assert not list(Path().iterdir())


def test_an_existing_file_is_kept(capsys):
    Path("in.h5").write_text("mine")
    assert "--overwrite" in refusal(capsys, "example", "delta", "-o", "in.h5")
    assert Path("in.h5").read_text() == "mine"


def test_the_self_energy_has_the_noise_of_a_monte_carlo_run():
    clean, noisy = example("self-energy"), example("self-energy", "--noise", 1e-4)
    z = 1j * clean["wn"][12]
    dynamic = transform(lambda w: norm.pdf(w, [-1.6, 2.2], [0.5, 0.7]) @ [1.6, 2.4], z)
    assert clean["g"][1, 12] == pytest.approx(1.5 + dynamic, abs=1e-7)
    scaled = np.abs(noisy["g"] - clean["g"]) / noisy["error"]
    assert np.sqrt(np.mean(scaled**2)) == pytest.approx(1, rel=0.1)
    assert noisy["error"][0, -1] == pytest.approx(1e-4 * noisy["wn"][-1] ** 2, rel=0.03)
