import json
import random
from collections import Counter
from pathlib import Path

import pytest

import ceri_verify as cv
from ceri_verify.checks.preferring import head_to_head
from ceri_verify.model.outcome import Outcome, lottery_of
from tests.checks import definitions as by
from tests.checks.markets import EXAMPLE_2, random_allocation, random_market

FIRST_COME = {"allocation": {"p1": "a", "p2": "b", "p3": "d", "p4": "c"}}


def test_preferences_agree_with_stochastic_dominance():
    seen = Counter()
    for seed in range(300):
        economy, _, first = random_market(seed)
        second = {n: {b: 1} for n, b in random_allocation(random.Random(seed), economy, "wild").items()}
        counts = Counter()
        for name, person in by.people(economy).items():
            gaps = [person.upper(first[name], level) - person.upper(second[name], level) for level in person.levels]
            counts[max(gaps) > 0, min(gaps) < 0] += 1
        outcomes = (Outcome({n: lottery_of(each.items()) for n, each in side.items()}) for side in (first, second))
        expected = counts[True, False], counts[False, False], counts[True, True], counts[False, True]
        assert head_to_head(cv.load_economy(economy), *outcomes) == expected
        seen += counts
    assert len(seen) == 4


def test_mechanisms_functions_and_outcomes_stand_side_by_side():
    def nobody(economy):
        return {"allocation": {}}

    found = cv.compare(EXAMPLE_2, "ps", "rsd", nobody, FIRST_COME)
    assert list(found.reports) == ["ps", "rsd", "nobody", "outcome"]
    assert [each.verdict for each in found.verdicts()["ordinal-efficiency"]] == [
        "holds",
        "violated",
        "violated",
        "holds",
    ]
    assert found.preferences[0] == ("ps", "rsd", (4, 0, 0, 0), False)
    assert found.figures()["seats unused"] == ["0 of 4", "0 of 4", "4 of 4", "0 of 4"]
    assert "VIOLATED (exact): 4 agents" in str(found)
    assert found.exit_status == 1


def test_qualifiers_are_in_every_form(tmp_path):
    found = cv.compare(EXAMPLE_2, "rsd", "ps", labels=["<script>", "b"], properties=["near-feasibility"], kappa=3)
    cv.save_report(found, tmp_path / "page.html")
    page, words = (tmp_path / "page.html").read_text("utf-8"), found.reports["b"].results[0].qualifiers["kappa"]
    assert words in page and words in str(found)
    assert found.to_dict()["candidates"][1]["results"][0]["qualifiers"]["kappa"] == words
    assert "<script" not in page and "&lt;script&gt;" in page and page.count("<svg") == 3


def test_a_mechanism_that_does_not_apply_leaves_the_others():
    economy = {"goods": {"a": 1, "b": 1}, "agents": [{"name": "x", "ranking": [["a", "b"]]}]}
    found = cv.compare(economy, ["ps", "sd", "sd"], properties="feasibility")
    assert [each[:2] for each in found.preferences] == [("sd (2)", "sd (3)")]
    assert found.notes()[0].startswith("ps: It has no figures.")


def test_an_option_goes_to_those_that_take_it():
    found = cv.compare(EXAMPLE_2, "sd", "ps", priority=["p4", "p3", "p2", "p1"], properties=["feasibility"])
    assert found.reports["sd"].outcome.lottery("p4") == {("b",): 1}


@pytest.mark.parametrize(
    ("arguments", "complaint"),
    [
        (["ps"], "two or more"),
        (["ps", "missing.csv"], "missing.csv"),
        (["ps", "rds"], "rds"),
        (["ps", "sd", "--epsilon", "0.1"], "none of the mechanisms"),
        (["ps", "sd", "--label", "one"], "2 different labels"),
        (["ps", "sd", "--property", "strategyproofness"], "use audit"),
        (["ps", "sd", "-o", "page.xml"], "cannot write .xml"),
    ],
)
def test_bad_input_is_refused(command, tmp_path, monkeypatch, arguments, complaint):
    monkeypatch.chdir(tmp_path)
    Path("e.json").write_text(json.dumps(EXAMPLE_2))
    run = command("compare", "e.json", *arguments)
    assert run.status == 2 and complaint in run.err


ONE_SEAT = {"goods": {"a": 1, "b": 1}, "agents": [{"name": name, "ranking": ["a"]} for name in "xyz"]}
PAIRS = {"goods": {"a": 1, "b": 1}, "agents": [{"name": name, "values": {"a": 1, "b": 2}, "quota": 2} for name in "xy"]}


def test_the_page_does_not_praise_an_overfull_assignment_without_saying_so(tmp_path):
    overfull = {"allocation": dict.fromkeys("xyz", "a")}
    cv.save_report(cv.compare(ONE_SEAT, overfull, "ps", properties=["ef1"]), tmp_path / "page.html")
    page = (tmp_path / "page.html").read_text(encoding="utf-8")
    assert "worse for nobody. Note that “outcome” hands out more seats than there are." in page


def test_a_verdict_counts_both_agents_and_goods():
    found = cv.compare(ONE_SEAT, {"allocation": {"x": "a", "y": "a", "z": "b"}}, "sd", properties=["feasibility"])
    assert "VIOLATED (exact): 1 agent and 1 good" in str(found)


def test_it_gives_the_true_reason_for_having_no_figures():
    def chances(economy):
        return [[0.5, 0.5], [0.5, 0.5]]

    notes = cv.compare(PAIRS, chances, "sd", properties=["feasibility"]).notes()
    assert "chances: It has no figures. The chance of each good does not tell the chance of each bundle." in notes


def test_a_comparison_in_which_nothing_can_run_is_no_pass():
    with pytest.raises(cv.InputError, match="needs unit demand"):
        cv.compare(PAIRS, "ps", "ps")


def test_a_blank_label_is_refused():
    with pytest.raises(cv.InputError, match="different labels"):
        cv.compare(ONE_SEAT, "ps", "sd", labels=["A", " "])


@pytest.mark.parametrize(("typed", "meant"), [("sead", "seed"), ("progres", "progress"), ("capacty", "capacity")])
def test_a_misspelt_keyword_gets_the_nearest_real_one(typed, meant):
    with pytest.raises(TypeError, match=f"did you mean '{meant}'"):
        cv.compare(EXAMPLE_2, "ps", "rsd", **{typed: 1})
