"""The examples of the README and of docs/ run, and their relative links lead somewhere.

The ```sh and ```python blocks of a page run in order in one empty folder. Its Python blocks are
one program, so a later one may use the names of an earlier one.
"""

import os
import re
import sys
import sysconfig
from inspect import signature
from pathlib import Path
from textwrap import dedent
from urllib.parse import unquote

import pytest
from runs import finished

import nevbatch

ROOT = Path(__file__).parents[1]
README = ROOT / "README.md"
PAGES = [README, *sorted(ROOT.glob("docs/**/*.md"))]

FENCE = re.compile(r"^( *)```(\w*)\n(.*?)^\1```$", re.M | re.S)
SETTING_UP = re.compile(r"scripts/demo|scripts/test|pip install")
LINK = re.compile(r"""\]\(([^\s)]+)[^)]*\)|^\[[^]]+\]: +(\S+)|\b(?:src|href)="([^"]+)""", re.M)


def examples(page):
    """(line, language, code) of each block that must run."""
    text = page.read_text(encoding="utf-8")
    return [
        (text.count("\n", 0, block.start(3)), block[2], dedent(block[3]))
        for block in FENCE.finditer(text)
        if block[2] in ("sh", "python") and not (page == README and SETTING_UP.search(block[3]))
    ]


def run_examples(page, folder):
    """(exit status, standard error). A traceback gives the line of the page."""
    steps = []
    for line, language, code in examples(page):
        if language == "sh":
            code = (
                f"__import__('subprocess').check_call(['bash', '-euo', 'pipefail', '-c', {code!r}])"
            )
        placed = "\n" * line + code
        steps.append(f"exec(compile({placed!r}, {str(page)!r}, 'exec'))")
    path = os.pathsep.join([sysconfig.get_path("scripts"), os.environ["PATH"]])
    environment = os.environ | {"PATH": path, "MPLBACKEND": "agg"}
    status, _, err = finished(sys.executable, "-c", "\n".join(steps), cwd=folder, env=environment)
    return status, err


def prose(page):
    return FENCE.sub("", page.read_text(encoding="utf-8"))


def anchors(page):
    """The headings, as GitHub spells them in an address."""
    headings = re.findall(r"^#+ +(.*)", prose(page), re.M)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def broken_links(page):
    broken = []
    for link in map("".join, LINK.findall(re.sub(r"`[^`\n]*`", "", prose(page)))):
        if re.match(r"[a-z]+:", link):
            continue
        name, _, anchor = unquote(link).partition("#")
        target = page.parent / name if name else page
        has_headings = target.suffix == ".md"
        if not target.exists() or (anchor and has_headings and anchor not in anchors(target)):
            broken.append(link)
    return broken


def name_of(page):
    return page.name


@pytest.mark.parametrize("page", [page for page in PAGES if examples(page)], ids=name_of)
def test_the_examples_run(page, tmp_path):
    status, err = run_examples(page, tmp_path)
    assert status == 0, err


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_the_links_resolve(page):
    assert broken_links(page) == []


@pytest.mark.parametrize("faulty", ["```sh\nfalse | cat\ntrue\n```", "```python\n1 / zero\n```"])
def test_a_faulty_example_is_caught_at_its_line(faulty, tmp_path):
    (page := tmp_path / "page.md").write_text(f"```python\nzero = 0\n```\n\n{faulty}\n")
    status, err = run_examples(page, tmp_path)
    assert status == 1
    assert 'page.md", line 6' in err and "NameError" not in err


def test_faulty_links_are_caught(tmp_path):
    links = "[a](#the-eta-flag) [b](page.md#other) ![c](gone.png) [d](https://a.b) `x[0](y)`"
    (page := tmp_path / "page.md").write_text(f"# The `eta` flag\n\n{links}\n")
    assert broken_links(page) == ["page.md#other", "gone.png"]


def test_the_reference_names_the_whole_python_interface():
    page = prose(ROOT / "docs" / "reference.md")
    names = {*nevbatch.__all__, *signature(nevbatch.solve).parameters, *nevbatch.Status.__members__}
    assert [name for name in names if not re.search(rf"`{name}\b", page)] == []
