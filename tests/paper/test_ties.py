"""ceri-verify's own claims, and the examples of docs/paper/ties.md. `test_theorems` has the proofs by Z3."""

import json
from dataclasses import replace
from fractions import Fraction
from itertools import product

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import ceri_verify as cv
from ceri_verify.checks.registry import recheck_result
from ceri_verify.kernel.base import Rejected
from ceri_verify.model.budgets import Budget, Budgets
from ceri_verify.paper.api import PAPER, search_claims, select
from ceri_verify.paper.claims import CLAIMS
from ceri_verify.paper.falsification import decide, equilibria
from ceri_verify.paper.falsification.base import broken_promise
from ceri_verify.paper.options import ClaimOptions
from ceri_verify.strategies import economies, lottery_allocations
from ceri_verify.strategies.enumeration import Stratum
from ceri_verify.symbolic.core.bounds import Size
from ceri_verify.symbolic.core.economies import any_economy, any_feasible_outcome, break_symmetries
from ceri_verify.symbolic.core.logic import all_of, both, same_truth
from ceri_verify.symbolic.core.query import asking
from ceri_verify.symbolic.encodings import properties
from ceri_verify.symbolic.encodings.budgets import AnyBudget
from ceri_verify.symbolic.encodings.equilibria import any_ceri
from tests.paper.saved import SAVED
from tests.symbolic.pinning import MAX_CAPACITY, PATIENCE, equals, possible

MANIPULABLE = "ties/ceri-s/weak-strategyproofness"
EITHER = [{"tie": [["a"], ["b"]]}]
TIED = economies(domain="sets", ties=True, min_agents=2, max_agents=3, min_goods=2).filter(lambda e: not e.is_strict)


def two_goods(*rankings):
    agents = [{"name": f"p{number}", "ranking": ranking} for number, ranking in enumerate(rankings, 1)]
    return cv.load_economy({"goods": {"a": 1, "b": 1}, "agents": agents})


def is_economy(unknown, economy):
    return both(
        *(unknown.capacities[good] == units for good, units in economy.capacities.items()),
        *(is_ranking(order, agent.preferences) for order, agent in zip(unknown.orders, economy.agents, strict=True)),
    )


def is_ranking(order, ranking):
    pairs = product(order.options, repeat=2)
    return all_of(same_truth(order.above(x, y), ranking.score(x) > ranking.score(y)) for x, y in pairs)


def pinned(query, economy):
    unknown = any_economy(query, Size(economy.size, len(economy.goods), economy.delta, MAX_CAPACITY, "sets", True))
    query.require(is_economy(unknown, economy))
    return unknown


def test_the_papers_claims_stand_apart(command):
    assert select("ties") == [name for name in CLAIMS if CLAIMS[name].own] == [n for n in CLAIMS if n not in select()]
    papers, _, ours = command("search", "claim", "--list").out.partition("ceri-verify's own, not the paper's")
    assert "ties/" not in papers and ours.count("\nties/") == len(select("ties")) == 7
    report = search_claims("ties/ef1", examples=3, timeout=0)
    assert PAPER not in report.notes and "not the paper's" in report.results[0].summary


@settings(max_examples=8)
@given(TIED)
def test_the_encoding_admits_the_solvers_equilibrium_and_its_prices(economy):
    outcome = cv.solve(economy, "ceri-s")
    with asking(PATIENCE) as query:
        unknown = pinned(query, economy)
        symbolic = any_ceri(unknown, [AnyBudget("budget")] * economy.size)
        query.require(equals(unknown, symbolic, outcome))
        query.require(*(symbolic.prices[good] == price for good, price in outcome.prices.items()))
        assert unknown.read(query.solve()).agents == economy.agents


@settings(max_examples=8)
@given(TIED, st.data())
def test_the_formulas_agree_with_the_checkers_on_ties(economy, data):
    broken = cv.solve(economy, "ceri-s", break_ties=True)
    for outcome in (cv.Outcome(broken.lotteries), data.draw(lottery_allocations(economy))):
        if cv.check(economy, outcome, ["feasibility"]).exit_status:
            continue
        with asking(PATIENCE) as query:
            unknown = pinned(query, economy)
            symbolic = any_feasible_outcome(unknown)
            query.require(equals(unknown, symbolic, outcome))
            for name in ("ordinal-efficiency", "ordinal-envy-freeness", "ef1"):
                violated = cv.check(economy, outcome, [name]).results[0].verdict == "violated"
                assert possible(query, properties.property_encodings()[name].fails(unknown, symbolic)) == violated


def test_breaking_symmetries_keeps_every_weak_order_up_to_names():
    stratum = Stratum(1, (1, 1), "sets", 2, ties=True, complete=False)
    with asking(PATIENCE) as query:
        unknown = any_economy(query, Size(2, 2, 2, 1, "sets", True))
        break_symmetries(unknown, 1)
        for ranking in stratum.rankings:
            a_first = ranking.score(("a",)) >= ranking.score(("b",))
            assert possible(query, is_ranking(unknown.orders[0], ranking)) == a_first


def test_an_equilibrium_with_a_needlessly_dear_bundle_refutes_nothing():
    economy, half = two_goods(EITHER, ["a"]), Fraction(1, 2)
    lotteries = {"p1": {("a",): half, ("b",): half}, "p2": {("a",): half, (): half}}
    outcome = cv.Outcome(lotteries, prices={"a": 3 * half, "b": 0 * half}, budgets=Budgets(Budget.uniform(1, 2)))
    refuted = broken_promise(economy, outcome, "It is inefficient.", "equilibrium", "ordinal-efficiency")
    assert [part.verdict for part in refuted.parts] == ["holds", "violated"]
    for name, message in (("ties/ordinal-efficiency", "a cheaper bundle is as good"), ("first-welfare", "has no ties")):
        with pytest.raises(Rejected, match=message):
            recheck_result(replace(refuted, name=name))
    assert cv.solve(economy).lotteries == {"p1": {("b",): 1}, "p2": {("a",): 1}}


@pytest.mark.parametrize("name", ["existence", "existence-ceri-s", "ordinal-efficiency"])
def test_a_solver_that_breaks_ties_is_noticed_and_not_blamed_on_the_theorem(monkeypatch, name):
    def breaking(economy, budgets):
        return equilibria.solve_ceri(economy.tie_broken(0), budgets)

    monkeypatch.setattr(equilibria, "solve_with_ties", breaking)
    assert decide(f"ties/{name}", ClaimOptions(examples=100, max_capacity=1, timeout=0)).verdict == "inconclusive"


def test_existence_is_bounded_only_for_the_budgets_and_economies_that_were_run(command, tmp_path):
    file = tmp_path / "existence.json"
    assert command("search", "claim", "ties/existence-ceri-s", "--max-bundle", 1, "-o", file).status == 0
    (result,) = json.loads(file.read_text(encoding="utf-8"))["results"]
    # One good has 2 rankings and 3 capacities, and two goods have 6 and 9.
    assert (result["basis"], result["scope"]["economies"]) == ("bounded", 3 * (2 + 2**2) + 9 * (6 + 6**2))
    assert command("replay", file).status == 0
    assert decide("ties/existence-ceri-s", ClaimOptions(max_goods=8)).verdict == "inconclusive"


def test_the_saved_manipulation_is_found_afresh_and_needs_three_agents():
    found = decide(MANIPULABLE, ClaimOptions())
    assert found.economy == SAVED[MANIPULABLE].economy == two_goods(["a"], ["b"], EITHER)
    assert found.parts[0].evidence.gain == Fraction(3, 4) - Fraction(2, 3)
    assert decide(MANIPULABLE, ClaimOptions(max_agents=2)).verdict == "holds"


def test_two_agents_cannot_manipulate_three_goods_by_any_report():
    """Unlike the audits, this tries reports with ties where the true rankings have none."""
    stratum = Stratum(2, (1, 1, 1), "unit", 1, ties=True, complete=False)
    places = range(len(stratum.rankings))
    for other in places:
        lotteries = [cv.solve(stratum.economy((own, other)), "ceri-s").lottery("p1") for own in places]
        for truth, honest in zip(stratum.rankings, lotteries, strict=True):
            before = upper_chances(truth, honest)
            for after in (upper_chances(truth, each) for each in lotteries):
                assert after == before or any(new < old for new, old in zip(after, before, strict=True))


def upper_chances(ranking, lottery):
    return [sum(p for b, p in lottery.items() if ranking.score(b) >= score) for score in ranking.scores.values()]


def served(economy, seed):
    return 1 - cv.solve(economy, "ceri-s", break_ties=True, seed=seed).lottery("p3")[()]


def weakly_strategyproof(economy, seed, ties):
    options = {"properties": ["weak-strategyproofness"], "break_ties": True, "seed": seed, "ties": ties}
    return cv.audit("ceri-s", economies=[economy], **options).results[0].verdict == "holds"


def test_breaking_ties_keeps_weak_strategyproofness_for_the_broken_rankings_only():
    saved, other = SAVED[MANIPULABLE].economy, two_goods(["a"], ["b", "a"], EITHER)
    seeds = {saved.tie_broken(seed).agents[2].preferences.bundles[0]: seed for seed in range(9)}
    for seed in seeds.values():
        assert served(saved, seed) == Fraction(3, 4)
        assert weakly_strategyproof(saved, seed, "stated") and weakly_strategyproof(other, seed, "recorded")
    assert (served(other, seeds["b",]), served(other, seeds["a",])) == (Fraction(2, 3), Fraction(3, 4))
    assert not weakly_strategyproof(other, seeds["b",], "stated")
