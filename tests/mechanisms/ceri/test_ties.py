"""`ceri` and `ceri-s` honour ties, break them on request, and say so if they had to."""

import random
from dataclasses import replace
from fractions import Fraction

import pytest

import ceri_verify as cv
from ceri_verify.checks.registry import recheck_document
from ceri_verify.mechanisms.base import Settings
from ceri_verify.mechanisms.ceri import ties
from ceri_verify.mechanisms.ceri.ceri_s import CERI_S
from ceri_verify.model.economy import Agent, Economy
from ceri_verify.model.errors import Undecided
from ceri_verify.model.outcome import units_used
from ceri_verify.model.values import Values
from ceri_verify.symbolic.searches.misreport_runner import search_misreport
from tests.solvers.equilibrium.markets import narrow
from tests.solvers.equilibrium.tied_markets import is_tied_ceri, tied_economy, weakly_ranked

# Whichever good the seed puts first, breaking the ties wastes a unit of another.
FLEXIBLE = weakly_ranked({"a": 1, "b": 1, "c": 1}, "a=b=c", "a=b=c", "a=b=c", "a", "b", "c")
PICKY = weakly_ranked({"a": 1, "b": 1}, "a=b", "a b")


def assert_all_hold_and_replay(report):
    assert [result.verdict for result in report.results] == ["holds"] * 9
    assert not any("tie" in key for result in report.results for key in result.qualifiers)
    assert all(recheck_document(report.to_dict()).rechecks)


def test_every_promise_holds_for_the_stated_ties():
    for seed in range(60):
        economy = tied_economy(random.Random(seed))
        outcome = cv.solve(economy, draws=2, implementation=True, seed=seed)
        assert outcome.tie_breaking is None and is_tied_ceri(economy, outcome)
        assert outcome.lotteries == cv.solve(economy).lotteries
        assert all(draw.budgets for draw in outcome.draws)
        assert_all_hold_and_replay(cv.check(economy, outcome, ties="stated"))


def test_goods_that_only_their_names_tell_apart_are_shared_evenly():
    assert cv.solve(weakly_ranked({"a": 1, "b": 1}, "a=b")).lottery("p1") == dict.fromkeys([("a",), ("b",)], 0.5)
    ring = cv.solve(weakly_ranked(dict.fromkeys("abc", 1), "a=b", "b=c", "a=c"))
    assert [list(each.values()) for each in ring.lotteries.values()] == [[0.5, 0.5]] * 3


def test_under_unit_demand_the_names_of_goods_play_no_part():
    for seed in range(150):
        rng, goods = random.Random(seed), "abcdef"
        capacities = {good: rng.choice([0, 1, 1, 1, 2]) for good in goods}
        listed = (rng.sample(goods, rng.randint(1, 4)) for _ in range(rng.randint(1, 7)))
        orders = ["".join(good + rng.choice("== ") for good in each)[:-1] for each in listed]
        names = str.maketrans(goods, "".join(rng.sample(goods, 6)))
        renamed = {good.translate(names): units for good, units in capacities.items()}
        outcome = cv.solve(economy := weakly_ranked(capacities, *orders))
        other = cv.solve(weakly_ranked(renamed, *(each.translate(names) for each in orders)))
        assert is_tied_ceri(economy, outcome)
        for name, lottery in outcome.lotteries.items():
            assert {tuple("".join(b).translate(names)): p for b, p in lottery.items()} == other.lottery(name)


def test_a_reserve_keeps_every_draw_within_the_capacities():
    reserving = 0
    for seed in range(40):
        economy = tied_economy(random.Random(seed))
        outcome = cv.solve(economy, draws=5, reserve=True)
        assert all(units_used(draw.allocation)[g] <= n for draw in outcome.draws for g, n in economy.capacities.items())
        assert_all_hold_and_replay(cv.check(economy, outcome, ties="stated"))
        reserving += bool(outcome.reserved)
    assert reserving > 3


@pytest.mark.parametrize(("mechanism", "options"), [("ceri-s", {"epsilon": "1/5"}), ("ceri", {"budgets": narrow(1)})])
def test_break_ties_runs_on_the_economy_with_its_ties_broken_by_the_seed(mechanism, options):
    for seed in range(20):
        economy = tied_economy(random.Random(seed))
        strict = cv.solve(economy.tie_broken(seed), mechanism, **options)
        assert cv.solve(economy, mechanism, break_ties=True, seed=seed, **options) == replace(strict, tie_breaking=seed)


def test_a_function_keeps_its_own_parameter_of_that_name():
    def rule(economy, break_ties=False):
        assert break_ties and "tie" in economy["agents"][0]["ranking"][0]
        return {}

    assert cv.audit(rule, PICKY, properties="feasibility", break_ties=True).exit_status == 0


def test_strict_values_too_many_to_list_keep_their_outcome():
    rng, goods = random.Random(1), "abcdefghij"
    orders = [Values(tuple((good, Fraction(rng.getrandbits(40))) for good in goods), 4) for _ in range(4)]
    economy = Economy(dict.fromkeys(goods, 1), tuple(Agent(f"p{k}", each) for k, each in enumerate(orders)))
    assert not economy.is_strict
    assert cv.solve(economy) == replace(cv.solve(economy, break_ties=True), tie_breaking=None)


def honouring_only_from(monkeypatch, least):
    asked, real = [], ties.solve_with_ties

    def solve(economy, budgets, limit):
        asked.append(epsilon := budgets.default.high - 1)
        if epsilon < least:
            raise Undecided("it ran out of work")
        return real(economy, budgets, limit)

    monkeypatch.setattr(ties, "solve_with_ties", solve)
    return asked


def test_a_wider_epsilon_comes_before_breaking_ties(monkeypatch):
    honouring_only_from(monkeypatch, 1)
    outcome = cv.solve(FLEXIBLE)
    assert (outcome.details["epsilon"], outcome.tie_breaking) == ("1", None)


def test_a_fall_back_is_told_in_the_outcome_and_in_every_verdict(monkeypatch):
    honouring_only_from(monkeypatch, 2)
    outcome = cv.solve(FLEXIBLE, seed=3)
    assert replace(outcome, details={"epsilon": "1/4"}) == cv.solve(FLEXIBLE, seed=3, break_ties=True)
    assert "it ran out of work" in str(outcome) and "Ties were broken" in str(outcome)
    assert "could not honour" in str(outcome).splitlines()[0]
    assert "could not honour" not in str(cv.solve(FLEXIBLE, break_ties=True))
    report = cv.audit("ceri-s", FLEXIBLE, properties=[*CERI_S.promises, "strategyproofness"])
    assert all("ties-unsolved" in result.qualifiers for result in report.results)
    assert all(recheck_document(report.to_dict()).rechecks)


@pytest.mark.parametrize(
    ("orders", "name", "verdict"),
    [
        (("a=b", "a", "a"), "strategyproofness", "holds"),
        (("a=b", "a", "a"), "weak-strategyproofness", "holds"),
        (("a=b", "a", "a"), "uniform-strategyproofness", "holds"),
        (("a b c", "a c b", "b a c", "d=e"), "strategyproofness", "violated"),
    ],
)
def test_a_verdict_says_so_when_only_a_misreport_falls_back(monkeypatch, orders, name, verdict):
    capacities = {good: 1 for good in "".join(orders) if good.isalpha()}
    economy, real = weakly_ranked(capacities, *orders), ties.solve_with_ties

    def solve(market, budgets, limit):
        if market != economy:
            raise Undecided("it ran out of work")
        return real(market, budgets, limit)

    monkeypatch.setattr(ties, "solve_with_ties", solve)
    report = cv.audit("ceri-s", economy, properties=[name], risk="1/2")
    (result,) = report.results
    assert result.verdict == verdict and "misreport" in result.qualifiers["ties-unsolved"]
    assert all(recheck_document(report.to_dict()).rechecks)


def test_a_fall_back_at_atoms_does_not_deny_the_equilibrium_that_it_returns():
    rankings = {"p1": [{"tie": [["a", "a"], ["a", "c"]]}], "p2": ["c"], "p3": [["c", "c"]]}
    economy = {"goods": {"a": 1, "c": 3}, "agents": [{"name": n, "ranking": each} for n, each in rankings.items()]}
    budgets = {"discrete": [{"budget": amount, "probability": "1/2"} for amount in (1, 2)]}
    outcome = cv.solve(economy, "ceri", budgets=budgets)
    assert "buys a cheapest" in outcome.details["ties_reason"]
    assert cv.check(economy, outcome, ["equilibrium"]).exit_status == 0


def test_after_a_fall_back_misreports_have_their_ties_broken_too(monkeypatch):
    asked = honouring_only_from(monkeypatch, 2)
    settings = CERI_S.settle(FLEXIBLE, Settings())
    asked.clear()
    assert CERI_S.run(FLEXIBLE.with_report("p1", PICKY.agents[1].preferences), settings).tie_breaking == 0
    assert not asked


def agreement(rule, economy):
    report = cv.audit(rule, economy, against="ceri-s", properties="agreement")
    assert all(recheck_document(report.to_dict()).rechecks)
    return report.results[-1].verdict


def test_any_way_to_break_ties_agrees():
    for seed in range(25):
        economy = tied_economy(rng := random.Random(seed), 4, 3)
        orders = (dict(zip(economy.goods, rng.sample(range(9), 9), strict=False)) for _ in economy.agents)
        agents = (replace(a, preferences=a.preferences.tie_broken(next(orders))) for a in economy.agents)
        epsilon = cv.solve(economy).details["epsilon"]
        outcome = cv.solve(Economy(economy.capacities, tuple(agents)), epsilon=epsilon)
        answer = replace(outcome, prices=None, budgets=None)
        assert (
            agreement(cv.Mechanism("own", "", lambda *_, answer=answer: answer, breaks_ties=False), economy) == "holds"
        )


def test_ties_broken_by_name_agree_at_a_size_beyond_the_search_for_prices():
    goods = [f"g{k}" for k in range(60)]
    rng = random.Random(0)
    orders = [Values(tuple((good, Fraction(rng.randint(1, 3))) for good in sorted(goods)), 1) for _ in range(90)]
    economy = Economy(dict.fromkeys(goods, 1), tuple(Agent(f"p{k}", each) for k, each in enumerate(orders)))

    def by_name(market, _):
        priority = {good: place for place, good in enumerate(sorted(goods))}
        agents = tuple(replace(agent, preferences=agent.preferences.tie_broken(priority)) for agent in market.agents)
        return cv.Outcome(cv.solve(replace(market, agents=agents), "ps").lotteries)

    assert agreement(cv.Mechanism("own", "", by_name, breaks_ties=False), economy) == "holds"


def test_a_rule_that_no_prices_explain_disagrees():
    assert agreement("sd", weakly_ranked({"a": 1, "b": 1}, "a=b", "a=b", "a=b")) == "violated"


def test_the_search_for_a_misreport_is_about_the_mechanism_that_runs():
    economy = weakly_ranked({"a": 1, "b": 1, "c": 1}, "a=b c", "a b c", "a c b")
    for options in ({}, {"break_ties": True}):
        for name in ("strategyproofness", "weak-strategyproofness"):
            (searched,) = search_misreport("ceri-s", economy, properties=[name], **options).results
            (audited,) = cv.audit("ceri-s", economy, properties=[name], **options).results
            assert searched.verdict == audited.verdict
            if name.startswith("weak"):
                assert audited.verdict == ("holds" if options else "violated")
