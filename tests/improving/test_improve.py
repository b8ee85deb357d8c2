"""`improve`, against the definitions."""

import json
from fractions import Fraction
from pathlib import Path

import pytest

import ceri_verify as cv
from ceri_verify.improving import flows, trades
from tests.checks import definitions as by
from tests.checks.markets import EXAMPLE_2, EXAMPLE_2_RSD, implementation_document, lotteries_document, random_market

SWAP = {
    "goods": {"a": 1, "b": 1},
    "agents": [{"name": "=x", "ranking": ["a", "b"]}, {"name": "y", "ranking": ["b", "a"]}],
}


def dominates(economy, new, old):
    people = by.people(economy).items()
    return all(p.upper(new[name], level) >= p.upper(old[name], level) for name, p in people for level in p.levels)


def test_lotteries_become_efficient_and_dominate():
    changed = set()
    for seed in range(150):
        economy, _, lotteries = random_market(seed)
        if not by.feasible(economy, lotteries):
            with pytest.raises(cv.InputError, match="only a feasible outcome"):
                cv.improve(economy, lotteries_document(lotteries))
        elif any(len(each) > 1 for each in lotteries.values()):
            result = cv.improve(economy, lotteries_document(lotteries))
            new = {name: dict(result.lottery(name)) for name in lotteries}
            assert result.efficient and by.feasible(economy, new) and dominates(economy, new, lotteries)
            assert by.ordinally_efficient(economy, new)
            assert (new == lotteries) == by.ordinally_efficient(economy, lotteries)
            assert {move.agent for move in result.moves} == {name for name in new if new[name] != lotteries[name]}
            changed |= {by.delta(economy) > 1} if result.moves else set()
    assert changed == {False, True}


def test_an_assignment_becomes_a_pareto_efficient_assignment():
    changed = set()
    for seed in range(250):
        economy, ((_, old), *_), _ = random_market(seed)
        if by.fits(old, economy["goods"]):
            result, people = cv.improve(economy, implementation_document([(1, old)])), by.people(economy)
            new = {name: bundle for name in old for (bundle,) in [result.lottery(name)]}
            assert result.efficient and by.fits(new, economy["goods"])
            assert by.pareto_efficient(economy, new, economy["goods"])
            gains = [people[name].utility[new[name]] - people[name].utility[old[name]] for name in old]
            assert min(gains) >= 0
            assert result.details["improvement"]["better_off"] == sum(gain > 0 for gain in gains)
            assert (new == old) == by.pareto_efficient(economy, old, economy["goods"])
            changed |= {by.delta(economy) > 1} if result.moves else set()
    assert changed == {False, True}


def test_equals_stay_equal():
    result = cv.improve(EXAMPLE_2, lotteries_document(EXAMPLE_2_RSD))
    assert result.lottery("p1") == result.lottery("p2") == {("a",): Fraction(1, 2), ("c",): Fraction(1, 2)}


def test_a_count_is_never_spelled_out_for_lotteries():
    economy = {"goods": {"a": 10**9}, "agents": [{"name": "x", "ranking": ["a"], "count": 2 * 10**9}]}
    result = cv.improve(economy, lotteries_document({"x": {("a",): Fraction(1, 4)}}))
    assert result.lottery("x")[("a",)] == Fraction(1, 2)


def test_rounded_lotteries_are_made_exact_unless_they_are_efficient():
    rounded = lotteries_document(EXAMPLE_2_RSD, lambda chance: round(float(chance) + 4e-7, 7))
    result = cv.improve(EXAMPLE_2, rounded)
    assert result.efficient and not result.tolerance and "lowered to fit exactly" in str(result)
    assert not cv.improve(EXAMPLE_2, lotteries_document(result.lotteries, float)).moves


def test_at_the_limit_of_work_it_says_so(monkeypatch):
    monkeypatch.setattr(trades, "_MOST_ROUNDS", 1)
    agents = [{"name": f"{a}{b}", "ranking": [[a, a], [b, b]]} for a, b in ("ab", "ba", "cd", "dc")]
    held = {each["name"]: each["ranking"][1] for each in agents}
    result = cv.improve({"goods": dict.fromkeys("abcd", 2), "agents": agents}, {"allocation": held})
    assert (len(result.moves), result.efficient, result.exit_status) == (2, False, 3)
    assert "NOT PROVED" in str(result) and "the best that was found" in str(result)


@pytest.mark.parametrize(
    ("bundles", "complaint"), [([("a",), ("a",)], "hurts|not feasible"), ([("a",), ()], "hurts y")]
)
def test_a_faulty_search_is_caught(monkeypatch, bundles, complaint):
    monkeypatch.setattr(flows, "improved_by_flow", lambda *_: [{each: Fraction(1)} for each in bundles])
    with pytest.raises(cv.Undecided, match=complaint):
        cv.improve(SWAP, {"allocation": {"=x": "b", "y": "a"}})


def test_a_constraint_that_is_not_modelled_is_named_beside_the_result():
    examples = Path(__file__).parents[2] / "examples"
    economy = cv.load_economy(examples / "form.csv", capacities=examples / "places.csv", resubmissions="last")
    result = cv.improve(economy, examples / "last-year.csv")
    assert result.lines()[0].endswith("PARETO EFFICIENT (exact) [not checked: minimum sizes]")
    assert "Verdicts [not checked: minimum sizes]" in cv.compare(economy, result, "sd").lines()


def test_the_command_saves_what_check_reads(command, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("e.json").write_text(json.dumps(SWAP))
    Path("o.json").write_text(json.dumps({"allocation": {"=x": "b", "y": "a"}}))
    run = command("improve", "e.json", "o.json", "-o", "new.csv", "-o", "new.json")
    assert run.status == 0 and "2 agents are better off" in run.out
    assert '"=x"' not in Path("new.csv").read_text()
    for name in ("new.csv", "new.json"):
        assert command("check", "e.json", name, "--single-assignment").status == 0
        assert "nobody moves" in command("improve", "e.json", name).out
    Path("lots.json").write_text(json.dumps(lotteries_document({"y": {("a",): Fraction(1, 2)}})))
    assert command("improve", "e.json", "lots.json", "-o", "lots.csv").status == 2
    assert not Path("lots.csv").exists()


def test_many_agents_with_bundles_move_in_one_round(monkeypatch):
    monkeypatch.setattr(trades, "_MOST_ROUNDS", 1)
    pairs = [(f"g{k}", f"g{k ^ 1}") for k in range(12)]
    agents = [{"name": a, "ranking": [[a, a], [b, b]]} for a, b in pairs]
    result = cv.improve(
        {"goods": {a: 2 for a, _ in pairs}, "agents": agents}, {"allocation": {a: [b, b] for a, b in pairs}}
    )
    assert result.efficient and len(result.moves) == 12


def test_lotteries_that_become_sure_are_still_held_to_ordinal_efficiency(monkeypatch):
    # The search stops at a Pareto efficient assignment, but y could have her pair half of the time at nobody's cost.
    rankings = {"x": [["a", "b"]], "y": [["c", "c"]]}
    economy = {"goods": {"a": 1, "b": 1, "c": 1}, "agents": [{"name": n, "ranking": r} for n, r in rankings.items()]}
    monkeypatch.setattr(trades, "improved_lotteries", lambda *_: [{("a", "b"): Fraction(1)}, {(): Fraction(1)}])
    result = cv.improve(economy, lotteries_document({"x": {("a", "b"): Fraction(1, 2)}}))
    assert result.is_assignment and not result.efficient
    assert "NOT PROVED ORDINALLY EFFICIENT" in result.lines()[0]


def test_it_says_that_it_uses_reserved_seats():
    result = cv.improve(SWAP, {"allocation": {"=x": "a"}, "reserved": {"b": 1}})
    assert [move.agent for move in result.moves] == ["y"] and "held back count as free" in str(result)


def test_a_noisy_sample_is_not_called_infeasible():
    sample = lotteries_document({name: {("a",): Fraction(51, 100)} for name in ("=x", "y")}) | {"samples": 100}
    with pytest.raises(cv.InputError, match="the frequencies in this sample, taken as they stand, are not"):
        cv.improve(SWAP, sample)


LOST_NAMES = [("x\u200b", "b"), ("y", "a "), ("#REF!", "b")]


@pytest.mark.parametrize(
    ("agent", "good"), [("Sum", "b"), ("Total", "b"), ("agent", "b"), ("y", "good"), ("y", "b"), *LOST_NAMES]
)
def test_a_saved_table_reads_back_or_comes_with_a_warning(command, tmp_path, monkeypatch, agent, good):
    monkeypatch.chdir(tmp_path)
    agents = [{"name": "x", "ranking": ["a"]}, {"name": agent, "ranking": [good]}]
    Path("e.json").write_text(json.dumps({"goods": {"a": 1, good: 1}, "agents": agents}))
    Path("o.json").write_text('{"allocation": {}}')
    warned = "would misread new.csv" in command("improve", "e.json", "o.json", "-o", "new.csv").err
    assert warned == (command("check", "e.json", "new.csv", "--single-assignment").status != 0)
    assert warned == ((agent, good) in LOST_NAMES)
