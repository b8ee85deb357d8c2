import os
import pty
import re
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

import pytest

import ceri_verify as cv
from ceri_verify.model.text import TextTable, plain_lines

NAMES = ["[red]Ann[/red] :smile:", "<script>Bo\x1b[2J"]
MARKET = {"goods": {"[bold]a": 1}, "agents": [{"name": name, "ranking": ["[bold]a"]} for name in NAMES]}
UNFAIR = {"allocation": {NAMES[0]: ["[bold]a"]}}
SCRIPT = f"""
import sys, ceri_verify as cv
from ceri_verify.reports.terminal import show
show(cv.check({MARKET!r}, {UNFAIR!r}, ["feasibility", "equal-treatment"]).blocks())
show(cv.solve({MARKET!r}, "sd").blocks(cv.load_economy({MARKET!r})))
print("rich" in sys.modules)
"""


def printed(terminal, **variables):
    environment = {k: v for k, v in os.environ.items() if "COLOR" not in k} | {"TERM": "xterm", "COLUMNS": "50"}
    reader, writer = pty.openpty() if terminal else os.pipe()
    root = Path(__file__).parents[2]
    with subprocess.Popen([sys.executable, "-c", SCRIPT], stdout=writer, env=environment | variables, cwd=root):
        os.close(writer)
        text = b""
        with suppress(OSError):
            while chunk := os.read(reader, 4096):
                text += chunk
    os.close(reader)
    return text.decode().replace("\r\n", "\n")


def test_piped_output_is_the_plain_story_and_needs_no_rich():
    text = printed(terminal=False)
    assert text.startswith(str(cv.check(MARKET, UNFAIR, ["feasibility", "equal-treatment"])) + "\n")
    assert "\x1b" not in text and text.endswith("False\n")


@pytest.mark.parametrize("variables", [{}, {"NO_COLOR": "1"}])
def test_a_terminal_has_colour_unless_it_is_refused_and_names_stay_text(variables):
    text = printed(terminal=True, **variables)
    assert ("\x1b[1;31mVIOLATED" in text and "\x1b[1;32mHOLDS" in text) == (not variables)
    assert bool(re.search(r"\x1b\[[\d;]*3\dm", text)) == (not variables)
    bare = re.sub(r"\x1b\[[\d;]*m", "", text)
    assert bare.startswith(str(cv.check(MARKET, UNFAIR, ["feasibility", "equal-treatment"])))
    assert "\x1b" not in bare and re.search(r"─\n  \[bold\]a +1 +1", bare)


def test_everything_prints_as_its_story_and_names_stay_text_in_a_notebook():
    report = cv.check(MARKET, UNFAIR, ["equal-treatment"])
    for thing in (report, report.results[0], report.economy, cv.solve(MARKET, "rsd")):
        assert NAMES[0] in str(thing) and "<script>Bo\\x1b[2J" in str(thing)
        assert "&lt;script&gt;Bo" in thing._repr_html_() and "<script>" not in thing._repr_html_()
    assert str(report.results[0]).startswith("equal-treatment  VIOLATED (exact)\n  ")
    assert repr(report) == "<Report 'Check of an outcome for 2 agents, 1 good': 1 violated>"
    assert repr(report.results[0]).startswith("<Result equal-treatment VIOLATED (exact): <script>Bo\\x1b[2J")


def test_columns_line_up_whatever_the_script():
    table = TextTable(["good", "n"], [["数学", "1"], ["e\u0301", "2"]])
    assert list(plain_lines([table])) == ["  good   n", "  数学   1", "  e\u0301      2"]
