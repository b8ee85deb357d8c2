"""Each file in cases/ stands for a kind of table that is easily misread."""

import json
from pathlib import Path

import pytest

import ceri_verify as cv
from tests.formats.conftest import assigned, preferences

TABLES = Path(__file__).parent / "cases"
PREFS = TABLES / "prefs.csv"
TWELVE = [f"g{k}" for k in range(1, 13)]

READ = {
    "misspelt-ordinal.csv": "s1: A > B > C | s2: A > C > B",
    "eleventh-choice.csv": f"s1: {' > '.join(TWELVE)} | s2: {' > '.join(reversed(TWELVE))}",
    "codes-as-ratings.csv": "s1: 101 > 205 > 330 | s2: 205 > 101 > 330 | s3: 330 > 205 > 101",
    "long-headers.csv": "s1: 101 > 102 | s2: 102 > 103",
    "long-headers.csv --layout lists": "s1: 101 > 102 | s2: 102 > 103",
    "headerless-lists.csv --layout lists": "s1: A > B > C | s2: B > A > C | s3: C > A > B",
    "repeated-choice.csv": "s1: A > B | s2: B > C | s3: C > A > B",
    "resubmission.csv --resubmissions first": "s1: A > B | s2: B > A",
    "word-bids.csv": "s1: 1 > 2 | s2: 2",
    "word-bids.csv --unranked last": "s1: 1 > 2 | s2: 2",
    "three-header-rows.csv": "s1: A > B | s2: B > A",
    "array-formula.xlsx": "s1: A > B | s2: A > B",
    "hidden-row.xlsx": "s1: A > B | s2: A > B | s3: B > A",
    "same-name.soi": "voter1: A (1) > B | voter2: A (3) > B",
}
ASKED = {
    "timestamp-agent.csv": ("'s1' (line 2, line 4)", "s1: B > A | s2: B > A"),
    "resubmission.csv": ("--resubmissions first or --resubmissions last", "s1: B > A | s2: B > A"),
    "year-column.csv --cells ranks": ("the column 'Year'", "s1: B > A > C | s2: A > C > B | s3: C > B > A"),
    "year-column.csv": ("--ignore-column Year --cells ranks", "s1: B > A > C | s2: A > C > B | s3: C > B > A"),
    "word-grid.csv": ("'Keen', 'Fine', 'Cannot'", "s1: Mon > Tue | s2: Tue > Wed"),
    "headerless-lists.csv": ("--header-rows 0", "s1: A > B > C | s2: B > A > C | s3: C > A > B"),
}


def convert(run, case):
    name, *options = case.split()
    return run("convert", TABLES / name, "--capacity", 1, *options)


@pytest.mark.parametrize("case", READ)
def test_it_is_read(command, case):
    assert preferences(convert(command, case)) == READ[case]


@pytest.mark.parametrize("case", ASKED)
def test_it_is_asked_about_and_the_printed_command_reads_it(follow, case):
    done = convert(follow, case)
    assert ASKED[case][0] in done.asked
    assert preferences(done) == ASKED[case][1]


@pytest.mark.parametrize(("name", "message"), [("stray-cell.xlsx", "cell F20"), ("error-cell.xlsx", "cell B3: #REF!")])
def test_a_bad_cell_is_named(command, name, message):
    done = convert(command, name)
    assert done.status == 2 and message in done.err and "run:" not in done.err


@pytest.mark.parametrize(
    ("name", "note"),
    [
        ("hidden-row.xlsx", "Hidden rows are read like any other: 4."),
        ("repeated-choice.csv", "'A' by 's1', 'B' by 's2'"),
    ],
)
def test_what_may_surprise_is_noted(name, note):
    assert any(note in each for each in cv.load_economy(TABLES / name, capacity=1).notes)


def test_convert_shows_the_roles_on_standard_error(command):
    done = convert(command, "long-headers.csv")
    lines = [" ".join(line.split()) for line in done.err.splitlines()]
    assert {"line 1: header", "1 Roll agent s1, s2", "2 Programme not used MSc, PhD", "s1: {101} > {102}"} <= set(lines)
    assert "capacities: 101 = 1, 102 = 1, 103 = 1" in lines


def test_python_is_told_the_keywords():
    with pytest.raises(cv.InputError, match=r"add the keywords: marks='Keen > Fine', unacceptable=\['Cannot'\]"):
        cv.load_economy(TABLES / "word-grid.csv", capacity=1)
    economy = cv.load_economy(TABLES / "word-grid.csv", capacity=1, marks=["Fine", "Keen"], unacceptable="Cannot")
    assert str(economy.agents[0].preferences) == "{Tue} > {Mon}"


@pytest.mark.parametrize(
    ("name", "units", "constraint"),
    [("max-size-caps.csv", [2, 2, 3], "minimum sizes"), ("supervisor-caps.csv", [3, 3, 3], "supervisors' limits")],
)
def test_a_constraint_that_is_not_modelled_stays_beside_the_verdict(command, tmp_path, name, units, constraint):
    economy, words = tmp_path / "economy.json", f"not checked: {constraint}"
    assert command("convert", PREFS, "--capacities", TABLES / name, "-o", economy).status == 0
    assert list(json.loads(economy.read_text())["goods"].values()) == units
    files = [tmp_path / f"report.{ending}" for ending in ("json", "html", "xml")]
    saving = [each for file in files for each in ("-o", file)]
    checked = command("check", economy, TABLES / "sure-out.csv", "--property", "feasibility", *saving)
    audited = command("audit", "ps", economy, "--property", "feasibility")
    for done in (checked, audited, command("replay", files[0])):
        assert done.status == 0
        assert any("HOLDS" in line and words in line for line in done.out.splitlines()), done.out
    assert all(words.split("'")[0] in file.read_text() for file in files)


def test_an_overfull_good_is_overfull_whatever_else_is_required():
    economy = cv.load_economy(PREFS, capacities=TABLES / "max-size-caps.csv")
    (result,) = cv.check(economy, {"allocation": {name: ["B"] for name in ("s1", "s2", "s3")}}, "feasibility").results
    assert result.label == "VIOLATED (exact)"


@pytest.mark.parametrize("name", ["stability", "Stable", "pairwise-stability", "no-justified-envy"])
def test_stability_is_not_supported(command, name):
    for arguments in (["check", PREFS, TABLES / "sure-out.csv"], ["audit", "ps", PREFS]):
        done = command(*arguments, "--capacity", 1, "--property", name)
        assert done.status == 2 and "is not supported" in done.err and "priorities" in done.err


def test_a_result_beside_the_choices(command):
    done = command("check", PREFS, TABLES / "choices-and-result.csv", "--capacity", 1, "--json")
    assert assigned(done) == "s1: A | s2: B | s3: C"


def test_goods_off_the_lists_are_acceptable_if_they_come_last(command):
    arguments = ["check", PREFS, TABLES / "off-list-out.csv", "--capacity", 1, "--property", "feasibility"]
    assert (command(*arguments).status, command(*arguments, "--unranked", "last").status) == (1, 0)


def test_a_good_that_nobody_chose_must_be_in_the_capacities(command):
    result = TABLES / "unchosen-good-out.csv"
    done = command("check", PREFS, result, "--capacity", 1)
    assert done.status == 2 and "a good that nobody chose must be in --capacities" in done.err
    assert cv.check(PREFS, result, "feasibility", capacities=dict.fromkeys("ABCD", 1), unranked="last").exit_status == 0
