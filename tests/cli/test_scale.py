import json

import pytest

from tests.checks.liars import LONE_TYPE_FILE

KEEP = ("--keep-agent", "lone", "--keep-good", "a")


def test_the_tables_mark_each_figure(command):
    run = command("scale", "ceri-l", LONE_TYPE_FILE, "--sizes", "400,100", "--grid", "repaired", *KEEP, "--json")
    truth, gains, efficiency = json.loads(run.out)["tables"]
    assert run.status == 0
    assert truth["columns"] == ["agents", "step", "truth dominant", "Lemma A.1"]
    assert truth["rows"] == [["100", "20", "= 0.9525", "= 0.7"], ["400", "40", "= 0.97562", "= 0.85"]]
    assert [cell[0] for cell in gains["rows"][0][1:]] == ["=", "≤", "≈"]
    assert efficiency["chart"] == {"x": "agents", "y": ["ordinal ε", "ex-post ε"]}


def test_a_mechanism_without_a_grid_has_no_grid_columns_and_its_report_replays(command, tmp_path):
    run = command("scale", "bps", LONE_TYPE_FILE, "--sizes", "100", "--max-reports", "20", "-o", tmp_path / "r.json")
    assert "largest gain" in run.out
    assert "Lemma" not in run.out
    assert command("replay", tmp_path / "r.json").status == 0


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["ceri-l", "--sizes", "100,many"], "--sizes"),
        (["ceri-l", "--keep-good", "c"], "unknown good 'c'"),
        (["bps", "--grid", "paper"], "no option 'grid'"),
        (["ps"], "unit demand"),
    ],
)
def test_bad_usage_is_explained(command, arguments, message):
    run = command("scale", arguments[0], LONE_TYPE_FILE, *arguments[1:])
    assert run.status == 2
    assert message in run.err
