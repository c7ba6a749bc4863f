"""Every command that is printed means the same once it is pasted into a shell."""

import os
import re
import subprocess
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from runs import FLAGS, cli, folder, program, refusal, write_input  # noqa: F401

from nevbatch._records.shell import command

pytestmark = pytest.mark.usefixtures("folder")

NAMES = ["my run $1 (a) it's *.h5", "-first.h5", "a\ttab\x1b[0m.h5"]


def pasted(line):
    """The arguments that nevbatch gets when bash reads the line."""
    script = f"nevbatch() {{ printf '%s\\0' \"$@\"; }}; {line}"
    printed = subprocess.check_output([program("bash"), "-c", script])
    return [os.fsdecode(word) for word in printed.split(b"\0")[:-1]]


@settings(max_examples=15)
@given(st.lists(st.text("a '\"\\$`!*~#;\t\n\x1b\x85\u00e9\u202e\udcff", max_size=6), min_size=5))
def test_any_words_come_through(words):
    assert pasted(command(*words)) == words


@pytest.mark.parametrize("name", NAMES)
def test_each_hint_to_merge(name, capsys):
    assert cli("run", "in.h5", f"--output={name}", *FLAGS, "--shard", "0/1") == 0
    assert cli("inspect", f"./{name}") == 0
    printed = capsys.readouterr().out + refusal(capsys, "export", f"./{name}", "-o", "out.dat")
    hints = re.findall(r"`(nevbatch merge [^`]*)`", printed)
    assert [[Path(word) for word in pasted(hint)] for hint in hints] == [
        [Path("merge"), Path(name)]
    ] * 3
    assert cli(*pasted(hints[0])) == 0
    assert Path(name).is_file()


@pytest.mark.parametrize("name", NAMES)
def test_the_commands_of_inspect_and_example(name, capsys):
    assert cli("example", "delta", f"--output={name}") == 0
    assert cli("inspect", f"./{name}") == 0
    run, plot, again = map(pasted, re.findall(r"^  (nevbatch .*)", capsys.readouterr().out, re.M))
    assert Path(run[1]) == Path(again[1]) == Path(name)
    assert plot[1] == run[3]
    assert cli(*run, *FLAGS) == 0
