"""`nevbatch inspect` on inputs, results and unfinished runs."""

import re
import shlex
from pathlib import Path

import h5py
import numpy as np
import pytest
from inputs import BETA, WN, hermitian, in_own_folder, in_time, poles, write  # noqa: F401
from runs import FLAGS, cli, refusal

import nevbatch
from nevbatch import Status
from nevbatch._io.formats.native import write_native
from nevbatch._records.axis import Axis

AXES = (Axis("spin", np.array(["up", "down"])), Axis("k", np.array(list("ABCDEFG"))))


@pytest.fixture
def inspect(capsys):
    def output(*words):
        capsys.readouterr()
        assert cli("inspect", *words) == 0
        return capsys.readouterr().out

    return output


def commands(text):
    return [
        shlex.split(line)[1:] for line in text.splitlines() if line.startswith("  nevbatch run")
    ]


def run(words):
    assert cli(*words, *FLAGS) == 0
    return nevbatch.load(words[words.index("-o") + 1])


def test_input_with_labels_and_errors(inspect):
    write_native(Path("my run.h5"), WN, poles((2, 7)), axes=AXES, error=np.array(0.002))
    text = inspect("my run.h5", "--k", "1:4")
    for fact in (r"\(2, 3\), 6 spectra", "B, C, D", "beta: +8\n", r"noise: +0.002 \(rms, given"):
        assert re.search(fact, text)
    (words,) = commands(text)
    assert run(words).status.shape == (2, 3)


def test_noise_is_estimated(inspect):
    w = (2 * np.arange(300) + 1) * np.pi / BETA
    noise = np.random.default_rng(0).normal(size=(300, 2)) @ [1, 1j] / np.sqrt(2)
    text = inspect(write("a.h5", wn=w, g=poles((), w) + 1e-5 * noise))
    assert 0.5e-5 < float(re.search(r"noise: +(\S+) \(rms, estimated", text)[1]) < 2e-5


def test_each_candidate_gets_the_options_that_it_needs(inspect):
    arrays = {"minus": -poles((3,)), "shifted": 2 + poles((5,)), "off": poles((2,)).real + 0j}
    write("a.h5", beta=BETA, **arrays, **{".environment/TOKEN": [1j]})
    text = inspect("a.h5")
    assert "TOKEN" not in text
    minus, shifted = map(run, commands(text))
    exact = poles((3,), (minus.omega + 0.2j) / 1j)
    np.testing.assert_allclose(minus.green, exact, atol=1e-6)
    assert (shifted.settings["kind"], shifted.status.shape) == ("self-energy", (5,))


def test_beta_is_left_to_the_user_but_estimated(inspect):
    np.save("g.npy", poles((), (2 * np.arange(200) + 1) * np.pi / BETA))
    text = inspect("g.npy")
    assert "about 8 would" in text
    assert commands(text)[0][-2:] == ["--beta", "BETA"]


@pytest.mark.parametrize("known", ["omega", "beta"])
def test_the_frequency_axis_need_not_be_the_longest(inspect, known):
    write("a.h5", run__giw=poles((20,)), run__kx=np.linspace(0.13, 3, 20))
    with h5py.File("a.h5", "r+") as file:
        if known == "omega":
            file["omega"] = WN
        else:
            del file["run/kx"]
            file["run"].attrs["beta"] = BETA
    (words,) = commands(inspect("a.h5"))
    result = run(words)
    np.testing.assert_allclose(result.green, poles((20,), (result.omega + 0.2j) / 1j), atol=1e-6)


def test_file_that_cannot_run_shows_its_contents_and_the_cause(capsys):
    write("a.h5", wn=np.linspace(0, 5, 14), g=poles((3,)))
    assert cli("inspect", "a.h5") == 2
    shown = capsys.readouterr()
    assert "g: complex (3, 14)" in shown.out
    assert "imaginary time" in shown.err
    assert "Cannot read absent" in refusal(capsys, "inspect", "absent")


def test_result_names_its_worst_spectra(inspect, capsys):
    g = poles((2, 7))
    g[1, 2] = np.nan
    write_native(Path("in.h5"), WN, g, axes=AXES)
    assert cli("run", "in.h5", "-o", "out.h5", *FLAGS) == 3
    with h5py.File("out.h5", "r+") as file:
        file["status"][0, 5] = Status.POOR_FIT
        file["residual"][1, 6] = 0.5
    text = inspect("out.h5")
    assert "OK: 12 spectra" in text
    assert "NOT_FINITE: 1 spectrum, with no result\n    at spin=down, k=C" in text
    ranking = re.findall(r"spin=(\w+), k=(\w)  ", text.partition("Least trustworthy")[2])
    assert (ranking[:2], len(ranking)) == ([("up", "F"), ("down", "G")], 10)
    assert "--beta applies to inputs" in refusal(capsys, "inspect", "out.h5", "--beta", 3)


def test_result_of_one_spectrum(inspect):
    write("in.h5", wn=WN, g=poles(()))
    assert cli("run", "in.h5", "-o", "out.h5", *FLAGS) == 0
    assert re.search("the only one +OK +none", inspect("out.h5"))


def test_unfinished_run(inspect):
    write("in.h5", wn=WN, g=poles((2, 7)))
    assert cli("run", "in.h5", "-o", "out.h5", *FLAGS, "--chunk-size", 4, "--shard", "0/2") == 0
    for path in ("out.h5", "out.h5.parts", *Path("out.h5.parts").glob("*.h5")):
        assert "2 of 4 chunks are done" in inspect(path)


def test_green_results_get_their_grid(data, inspect):
    text = inspect(data / "green/v1/sim.h5", "--k", 0)
    assert re.search("beta: +100\n", text)
    assert [run(words).settings["kind"] for words in commands(text)] == ["green", "self-energy"]


def test_silicon_gets_its_grid_and_overlap(data, inspect):
    (path,) = (data / "silicon").glob("gw_*.h5")
    text = inspect(path)
    assert "about 1000 would" in text
    (words,) = commands(text.replace("BETA", "1000"))
    np.testing.assert_allclose(run([*words, "--k", "3"]).weight, 1, atol=0.06)


def test_a_grid_is_not_offered_as_data(inspect):
    write("a.h5", input__data=poles(()), input__grid=1j * WN)
    (words,) = commands(inspect("a.h5"))
    assert words[-2:] == ["--frequencies", ":input/grid"]


def test_complex_matrices_in_time_are_not_taken_for_frequencies(capsys):
    tau = BETA * np.sin(np.linspace(0, np.pi / 2, 110)) ** 2
    write("a.h5", G_tau=in_time(hermitian(np.random.default_rng(0), 1, 1, 6), tau))
    assert "imaginary time" in refusal(capsys, "inspect", "a.h5")


def test_every_input_and_part_has_its_own_output(inspect, tmp_path_factory):
    elsewhere = [tmp_path_factory.mktemp("x") / "run/a.h5" for _ in range(2)]
    outputs = []
    for path in map(Path, ["a.h5", "a.hdf5", "a.1", "a.2", "one/a.h5", *elsewhere]):
        path.parent.mkdir(exist_ok=True)
        write(path, beta=BETA, x__g=poles((3,)), y__g=poles((2,)))
        outputs += [words[3] for words in commands(inspect(path))]
    outputs += [words[3] for words in commands(inspect("a.h5", "--select", "axis0=1"))]
    assert len(set(outputs)) == len(outputs) == 16
