"""What the commands and `solve` say: true, safe for a terminal, and in the user's own terms."""

import io
import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from made_up_results import made_up
from runs import FLAGS, RUN, WN, cli, folder, model, refusal, write_input  # noqa: F401

import nevbatch
from nevbatch import Status
from nevbatch._batch.tally import Tally
from nevbatch._cli import app
from nevbatch._cli.summary import advice, findings
from nevbatch._cli.terminal import PrintableStream, with_flags
from nevbatch._io.formats.native import write_native
from nevbatch._records.axis import Axis
from nevbatch._records.layout import arrays_of

pytestmark = pytest.mark.usefixtures("folder")


@pytest.fixture
def inspected(capsys):
    def inspect(result):
        result.save("made.h5")
        assert cli("inspect", "made.h5") == 0
        return capsys.readouterr().out

    return inspect


def test_help_gives_each_summary_whole(capsys):
    assert cli("--help") == 0
    shown = " ".join(capsys.readouterr().out.split())
    for command in app.registered_commands:
        assert " ".join(command.callback.__doc__.partition("\n\n")[0].split()) in shown


def test_control_characters_in_labels_never_reach_the_terminal(capsys):
    g = model(1j * WN)[0, :2, 0]
    g[0] = np.nan
    axis = Axis("k\x9b", np.array(["\x1b[2J\x07\nOK: all", "\u202eb\r"]))
    write_native(Path("odd.h5"), WN, g, axes=(axis,))
    cli("inspect", "odd.h5")
    assert cli("run", "odd.h5", "-o", "out.h5", *FLAGS) == 3
    assert cli("inspect", "out.h5") == cli("export", "out.h5", "-o", "out.dat") == 0
    assert cli("plot", "out.h5", "-o", "a.png", "--select", f"{axis.name}=z") == 2
    shown = "".join(capsys.readouterr()) + Path("out.dat").read_text()
    assert r"k\x9b=\x1b[2J\x07\nOK: all" in shown
    assert not re.search("[\x1b\x07\x9b\r\u202e]|\nOK: all", shown)


def test_a_terminal_without_unicode_gets_escapes():
    stream = io.TextIOWrapper(io.BytesIO(), encoding="ascii")
    print("k=Γ", file=PrintableStream(stream), flush=True)
    assert stream.buffer.getvalue() == b"k=\\u0393\n"


@pytest.mark.parametrize(
    ("flags", "expected"),
    [
        (("--lambda", -1), "--lambda is -1.0"),
        (("--h-max", 0), "--h-max is 0"),
        (("--selection", "some"), "--selection is 'some'"),
        (("--statistics", "boson"), "--statistics boson"),
    ],
)
def test_a_refusal_names_flags(flags, expected, capsys):
    assert expected in refusal(capsys, *RUN, *flags)


def test_the_advice_for_a_status_names_flags():
    assert "--negate" in advice(Status.WRONG_SIGN)
    assert "--selection auto" in advice(Status.PICK_FAILED)
    for status in Status:
        assert not re.search(r"\b(kind|selection|smoothing|statistics) '|\w_freq", advice(status))
    assert with_flags("To see it, set omega.") == "To see it, set --omega."
    both = "Use selection and smoothing 'auto'."
    assert with_flags(both) == "Use --selection auto and --smoothing auto."


def test_file_names_and_absent_flags_are_left_alone():
    message = "scan/h_max and h_max.h5 hold no matrix; k-error 'a'."
    assert with_flags(message) == message
    assert with_flags("eta is 0.", available=["--view"]) == "eta is 0."


@pytest.mark.parametrize("omega", [(-5, 5, 501), [-5.0, 5.0, 501], np.array([-5, 5, 501])])
def test_a_grid_given_as_on_the_command_line_is_warned_of(omega):
    with pytest.warns(UserWarning, match=r"np\.linspace\(-5, 5, 501\)") as caught:
        assert nevbatch.solve(WN, 1 / (1j * WN), omega, smoothing="none").omega.size == 3
    assert caught[0].filename == __file__


@pytest.mark.parametrize("omega", [(-1, 0, 1), (0, 5, 10), (-5, 5, 7.5)])
def test_three_plain_points_pass_in_silence(omega):
    assert nevbatch.solve(WN, 1 / (1j * WN), omega, smoothing="none").omega.size == 3


def test_inspect_does_not_doubt_an_exact_fit(inspected):
    result = made_up((3,))
    result.chi2[:], result.residual[:] = 3e17, 4e-16
    shown = inspected(result)
    assert "4e-16" in shown and "3e+17" not in shown and "trustworthy" not in shown
    result.chi2[1], result.residual[1] = 1.25, 1e-3
    assert re.search(r"trustworthy.*\n.*chi2.*\n +axis0=1 .* 1\.25 ", inspected(result))


def test_inspect_ranks_by_the_expected_error(inspected):
    result = made_up((4,), failed=[2], complete=True)
    result.expected_error[:] = 0.02, 0.4, np.nan, 0.1
    result.residual[:] = 0.3, 0.1, np.nan, 0.2
    summary, _, ranking = inspected(result).partition("then by expected error")
    assert "median 0.1, worst 0.4 at axis0=1" in summary
    assert re.findall(r"axis0=(\d)", ranking) == ["1", "3", "0"]


def test_the_summary_does_not_depend_on_the_chunks():
    result = made_up((41,), failed=[3, 4], complete=True)
    result.expected_error[...] **= 8
    tallies = [Tally(result.omega, result.settings) for _ in range(2)]
    tallies[0].add(0, arrays_of(result))
    for start in range(40, -1, -5):
        tallies[1].add(start, arrays_of(result[start : start + 5]))
    assert findings(tallies[0], ()) == findings(tallies[1], ())
    assert tallies[1].median_error == float(f"{np.nanmedian(result.expected_error):.2g}")
    assert tallies[1].worst[1] == np.nanargmax(result.expected_error)


def test_one_line_says_what_was_left_out(inspected):
    result = replace(
        made_up((3,)),
        max_frequency=np.array([12.0, 99.0, 31.0]),
        n_ignored=np.array([40, 0, 7]),
        n_outliers=np.array([0, 3, 0]),
        slope=np.array([0, 0, -2e-5]),
    )
    line = (
        "Left out of the data: the frequencies above 12 to 31 in 2 spectra; 3 outliers in "
        "1 spectrum; a linear term of slope 2e-05 in 1 spectrum."
    )
    assert line in repr(result).splitlines() and line in inspected(result).splitlines()
    assert repr(result[0]).endswith("\nLeft out of the data: the frequencies above 12.")
    assert "Left out" not in repr(made_up()) + inspected(made_up())


def test_a_grid_too_coarse_for_its_eta_gets_a_note(capsys):
    g, omega = 1 / (1j * WN - np.array([[0.33], [0.4]])), np.linspace(-10, 10, 101)
    with pytest.warns(UserWarning, match="too coarse for eta = 0.01.*2 spectra") as caught:
        result = nevbatch.solve(WN, g, omega)
    assert f"off by up to {result.weight.max() - 1:.0%}"[:-2] in str(caught[0].message)
    write_input(g=g)
    for eta, noted in ((0.01, True), (0.25, False)):
        grid = ("--omega", -10, 10, 101, "--eta", eta, "--overwrite")
        for command in (("run", "in.h5", "-o", "out.h5", *grid), ("inspect", "out.h5")):
            assert cli(*command) == 0
            assert ("a larger --eta" in capsys.readouterr().out) == noted


def test_run_inspect_and_solve_say_that_an_outlier_was_left_out(capsys):
    wn = (2 * np.arange(100) + 1) * np.pi / 20
    g = 1 / (1j * wn + 0.5j) + 1e-5 * np.random.default_rng(0).normal(size=(100, 2)) @ [1, 1j]
    g[17] += 0.01
    np.savez("in.npz", wn=wn, g=g)
    line = "Left out of the data: the frequencies above 12.4; 1 outlier."
    assert line in repr(nevbatch.solve(wn, g, np.linspace(-9, 9, 91), max_frequency=12.5))
    run = ("run", "in.npz", "-o", "out.h5", *FLAGS, "--max-frequency", 12.5)
    for command in (run, ("inspect", "out.h5")):
        assert cli(*command) == 0
        assert line in capsys.readouterr().out
