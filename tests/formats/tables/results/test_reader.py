import csv
import json
from fractions import Fraction

import pytest

import ceri_verify as cv

UNIT = {"goods": {"a": 1, "b": 1, "c": 1}, "agents": [{"name": n, "ranking": ["a", "b", "c"]} for n in ("1", "2", "3")]}
SETS = {"goods": {"a": 2, "b": 1}, "agents": [{"name": n, "values": {"a": 1, "b": 2}, "quota": 2} for n in "xyz"]}


@pytest.fixture
def check(tmp_path):
    def call(economy, text):
        (tmp_path / "result.csv").write_text(text, encoding="utf-8")
        return cv.check(economy, tmp_path / "result.csv", ["feasibility", "ordinal-efficiency"])

    return call


@pytest.mark.parametrize(
    "text",
    [
        "agent,good\nx,a\nx,b\ny,a\nz,\n",
        "x,a\nx,b\ny,a\n",
        "Course;Student;Remarks;Rank\nA;X;late;2\nb;x;;1\na;y;;1\n",
        "student,course 1,course 2\nx,b,a\ny,a,\n",
        "student,courses\nx,a; b\ny,a\nz,none\n",
        "student,a,b\nx,1,1\ny,1,0\nz,0,\n",
    ],
)
def test_assignments_in_any_layout(check, text):
    lotteries = check(SETS, text).outcome.lotteries
    assert lotteries == {"x": {("a", "b"): 1}, "y": {("a",): 1}, "z": {(): 1}}


@pytest.mark.parametrize(
    ("third", "basis"), [("1/3", "exact"), ("0.3333333", "tolerance"), ("0.333", "tolerance"), ("33.33%", "tolerance")]
)
def test_a_rounded_matrix_accuses_nobody(check, third, basis):
    report = check(UNIT, "id,a,b,c\n" + "".join(f"{n}.0,{third},{third},{third}\n" for n in (1, 2, 3)))
    assert [(result.verdict, result.basis) for result in report.results] == [("holds", basis)] * 2


@pytest.mark.parametrize("header", ["Student,Assigned place,Lottery draw", "Student,Course,Course rank"])
def test_a_column_that_is_passed_over_is_noted_and_hides_no_assignment(check, header):
    report = check(SETS, f"{header}\nx,b,17\ny,b,42\n")
    assert report.results[0].verdict == "violated"
    assert report.notes == (f"The column {header.split(',')[2]!r} is not used.",)


def test_several_runs_are_a_sample(check):
    outcome = check(SETS, "Run,Student,Course\n1,x,b\n1,y,a\n2,y,b\n2,x,a\n").outcome
    assert (outcome.samples, outcome.lotteries["x"]) == (2, {("a",): Fraction(1, 2), ("b",): Fraction(1, 2)})


def test_lotteries_over_bundles(check):
    outcome = check(SETS, "agent,bundle,probability\nx,a+b,1/2\ny,b,1/2\n").outcome
    assert outcome.lotteries["x"] == {("a", "b"): Fraction(1, 2), (): Fraction(1, 2)}


@pytest.mark.parametrize(
    ("economy", "text", "message"),
    [
        (SETS, "agent,good\nx,a\nx,a\n", "line 3: duplicate assignment of 'a' to 'x'"),
        (SETS, "agent,good\nw,a\n", "line 2, column 1: unknown agent 'w'"),
        (SETS, "agent,good\nx,d\n", "line 2, column 2: unknown good 'd'"),
        (SETS, "agent,a,b\nx,0.5,0.5\n", "does not tell the chance of each bundle"),
        (UNIT, "agent,a,b\n1,NaN,0.5\n", "line 2, column 2: expected a probability, got 'NaN'"),
        (UNIT, "agent,a,d\n1,0.5,0.5\n", "line 1, column 3: unknown good 'd'"),
        (UNIT, "agent,a,b\n1,0.5,0\n1,0,0.5\n", "line 3: duplicate agent '1'"),
        (UNIT, "agent,a,b\n", "expected a header, then rows"),
        (SETS, "student,course,status\nx,a,enrolled\ny,b,waitlisted\n", "'status' may say that some rows"),
        (SETS, "student,course,waitlisted course\nx,a,b\n", "column 3: .* names goods"),
        (SETS, "student,course,value\nx,a,0.5\ny,a,1\n", "'value' may hold probabilities"),
        (SETS, "student,course,draw\nx,b,17\ny,b,42\n", "each draw names one agent"),
        (SETS, "x,a\n\ny,a,b\n", "line 1: this row stands apart"),
        (UNIT, "agent,a,A\n1,0.5,0.5\n", "duplicate header"),
    ],
    ids=range(14),
)
def test_a_fault_is_named_with_its_place(check, economy, text, message):
    with pytest.raises(cv.InputError, match=f"result.csv: .*{message}"):
        check(economy, text)


def test_no_cell_of_the_assignments_is_a_formula_and_they_read_back_whole(command, tmp_path):
    names = ["=SUM(A1)", "+1", "-x", "@home", "\tindent", " =late", "'=quoted", "plain; =x", "Zoë"]
    economy = {"goods": dict.fromkeys(names, 1), "agents": [{"name": name, "ranking": [name]} for name in names]}
    (tmp_path / "economy.json").write_text(json.dumps(economy))
    assert command("solve", tmp_path / "economy.json", "-o", tmp_path / "out.csv").status == 0
    with open(tmp_path / "out.csv", encoding="utf-8-sig", newline="") as file:
        cells = [cell for row in csv.reader(file) for cell in row]
    assert len(cells) == 2 * len(names) + 2
    assert not [cell for cell in cells if cell.lstrip(" ").startswith(tuple("=+-@\t\r"))]
    assert cv.check(economy, tmp_path / "out.csv").outcome.lotteries == {name: {(name,): 1} for name in names}
