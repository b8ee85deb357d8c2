"""The public functions, as a user calls them."""

import inspect
import json
from dataclasses import replace
from pathlib import Path
from xml.etree import ElementTree

import pytest

import ceri_verify as cv
from ceri_verify import symbolic
from ceri_verify.mechanisms import MECHANISMS
from ceri_verify.model.documents import digest_of

ROOT = Path(__file__).parents[1]
RATINGS, REFUTATION = ROOT / "examples/ratings.csv", ROOT / "counterexamples/ceri-s-ef1.json"
ECONOMY = {"goods": {"a": 1}, "agents": [{"name": name, "ranking": ["a"]} for name in ("Ann", "Bo")]}
UNEQUAL = {"allocation": {"Ann": ["a"]}}


@pytest.fixture
def report():
    return cv.check(ECONOMY, UNEQUAL, ["feasibility", "equal-treatment"])


@pytest.mark.parametrize(
    ("call", "nearest"),
    [
        (lambda: cv.check(ECONOMY, UNEQUAL, kapa=1), "kappa"),
        (lambda: cv.check(ECONOMY, UNEQUAL, propertes=["ef1"]), "properties"),
        (lambda: cv.solve(ECONOMY, epsilom=1), "epsilon"),
        (lambda: cv.solve(ECONOMY, "ps", draw=1), "draws"),
        (lambda: cv.solve(ECONOMY, mechanisn="ps"), "mechanism"),
        (lambda: cv.audit("ps", exampels=1), "examples"),
        (lambda: cv.load_economy(RATINGS, capcity=1), "capacity"),
        (lambda: cv.replay(REFUTATION, stict=True), "strict"),
        (lambda: cv.save_report(cv.check(ECONOMY, UNEQUAL), pth="report.json"), "path"),
        (lambda: symbolic.Bounds(max_agent=2), "max_agents"),
        (lambda: symbolic.decide(bool, bound=None), "bounds"),
    ],
)
def test_a_misspelt_keyword_gets_the_nearest_one(call, nearest):
    with pytest.raises(cv.InputError, match=f"did you mean '{nearest}'") as caught:
        call()
    assert isinstance(caught.value, TypeError)


def test_reading_options_go_with_a_path():
    economy = cv.load_economy(RATINGS, capacity=2)
    outcome = cv.solve(RATINGS, "bps", capacity=2)
    assert outcome == cv.solve(economy, "bps")
    assert cv.check(RATINGS, outcome, "feasibility", capacity=2).economy == economy
    assert cv.audit("bps", RATINGS, properties="feasibility", capacity=2).economy == economy


def test_solve_takes_a_mechanism():
    mine = replace(MECHANISMS["sd"], name="mine")
    outcome = cv.solve(ECONOMY, mine, priority=["Bo", "Ann"])
    assert (outcome.mechanism, outcome.lottery("Bo")) == ("mine", {("a",): 1})


def test_a_report_is_saved_in_each_format_and_loads_again(report, tmp_path):
    for name in ("r.json", "r.html", "r.xml"):
        cv.save_report(report, tmp_path / name)
    assert cv.load_report(tmp_path / "r.json").to_dict() == report.to_dict()
    assert "<html" in (tmp_path / "r.html").read_text("utf-8")
    assert ElementTree.parse(tmp_path / "r.xml").getroot().get("failures") == "1"
    with pytest.raises(cv.InputError, match=r"cannot write \.pdf"):
        cv.save_report(report, tmp_path / "r.pdf")
    assert not (tmp_path / "r.pdf").exists()


def test_replay_takes_every_form_of_a_report(report, tmp_path):
    cv.save_report(report, tmp_path / "r.json")
    for source in (report, report.to_dict(), tmp_path / "r.json", str(tmp_path), [report]):
        replayed = cv.replay(source, strict=True)
        assert (replayed.valid, replayed.exit_status) == (True, 0)
        assert [(each.result.verdict, each.status) for each in replayed.results] == [
            (cv.Verdict.HOLDS, "rechecked"),
            (cv.Verdict.VIOLATED, "rechecked"),
        ]


def test_a_replay_prints_what_the_command_prints(command):
    assert str(cv.replay(REFUTATION)) + "\n" == command("replay", REFUTATION).out


def test_replay_rejects_a_false_report(report):
    forged = replace(report, outcome=cv.solve(ECONOMY, "ps"))
    replayed = cv.replay(forged)
    assert (replayed.valid, replayed.exit_status, replayed.results[1].status) == (False, 1, "invalid")


def test_strict_fails_what_is_taken_on_trust():
    path = ROOT / "counterexamples/table-1-ceri-l-strategyproofness.json"
    assert (cv.replay(path).exit_status, cv.replay(path, strict=True).exit_status) == (0, 3)


def test_replay_reruns_a_mechanism(report, tmp_path):
    cv.save_report(report, tmp_path / "r.json")
    assert (cv.replay(tmp_path, mechanism="ps").exit_status, cv.replay(tmp_path, mechanism="sd").exit_status) == (0, 1)


@pytest.mark.parametrize("source", [3, None, [], [3], b"r.json", ECONOMY])
def test_what_is_no_report_is_bad_input(source):
    for function in (cv.replay, cv.load_report):
        with pytest.raises(cv.InputError):
            function(source)


def test_the_reading_of_a_refutation_does_not_come_from_the_file():
    document = json.loads(REFUTATION.read_text("utf-8"))
    document["results"][0]["details"] = ["The most favourable reading: there is none."]
    story = str(cv.replay(document | {"digest": digest_of(document)}))
    assert "there is none" not in story
    assert story.count("Place in the paper: Theorem 6(iv), in Section 5.1.") == 1
    assert story.count("The most favourable reading: The proof sets") == 1


def test_a_signature_shows_the_options_with_their_defaults():
    assert inspect.signature(cv.check).parameters["ties"].default == "recorded"
    assert inspect.signature(cv.solve).parameters["draws"].default == 0
