"""The search in a given economy against trying every report, and the verdicts that a failed replay allows."""

from itertools import combinations, permutations, product

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ceri_verify import load_economy
from ceri_verify.checks.incentives.misreports import compare_reports
from ceri_verify.checks.registry import recheck_result
from ceri_verify.evidence.verdicts import Verdict
from ceri_verify.mechanisms import MECHANISMS
from ceri_verify.mechanisms.base import Settings
from ceri_verify.model.budgets import read_budget
from ceri_verify.model.errors import Undecided
from ceri_verify.model.preferences import Ranking
from ceri_verify.strategies import economies
from ceri_verify.symbolic.core.bounds import Bounds, bundles_over, domain_of
from ceri_verify.symbolic.core.economies import given_economy
from ceri_verify.symbolic.core.query import asking
from ceri_verify.symbolic.encodings.budgets import GivenBudget
from ceri_verify.symbolic.encodings.equilibria import any_ceri
from ceri_verify.symbolic.searches import manipulation
from ceri_verify.symbolic.searches.misreport_queries import prepare
from tests.symbolic.pinning import PATIENCE

CONTESTED = {"min_agents": 2, "max_agents": 3, "min_goods": 2, "max_goods": 2, "min_capacity": 1, "max_capacity": 2}
RIVALS = {
    "goods": {"a": 1, "b": 1},
    "agents": [{"name": "x", "count": 2, "ranking": ["a", "b"]}, {"name": "y", "ranking": ["b"]}],
}


def search(mechanism, subject, name="strategyproofness", seed=0, **options):
    (question,) = prepare(mechanism, subject, [name], seed, options)
    return question.conclude({step: question.examine(step, PATIENCE) for step in question.steps()}, "")


def somebody_gains(mechanism, economy, reports, chosen, name):
    tries = product((member.name for member in economy.members()), reports)
    return any(compare_reports(economy, MECHANISMS[mechanism], chosen, *each, weak="weak" in name) for each in tries)


def assert_agrees(result, gains, selects):
    allowed = {Verdict.VIOLATED} if gains else {Verdict.HOLDS, *[Verdict.INCONCLUSIVE] * selects}
    assert result.verdict in allowed
    assert recheck_result(result)


@pytest.mark.parametrize(
    ("mechanism", "name"), list(product(["bps", "ceri-s"], ["strategyproofness", "weak-strategyproofness"]))
)
@settings(max_examples=12)
@given(economies(domain=["unit", "sets", "values"], max_count=2, ties=True, **CONTESTED), st.integers(0, 3))
def test_z3_finds_a_misreport_just_when_trying_every_report_does(mechanism, name, economy, seed):
    bundles = bundles_over(economy.goods, economy.delta, domain_of(economy))
    reports = [Ranking(order) for length in range(len(bundles) + 1) for order in permutations(bundles, length)]
    if mechanism == "ceri-s" and not economy.is_strict:
        joins = product(reports, map(frozenset, [{1}, {2}, {1, 2}]))
        reports += [Ranking(each.bundles, tied) for each, tied in joins if max(tied) < len(each.bundles)]
    gains = somebody_gains(mechanism, economy, reports, Settings(seed), name)
    selects = mechanism == "ceri-s" and (economy.delta > 1 or not economy.is_strict)
    assert_agrees(search(mechanism, economy, name, seed), gains, selects)


@settings(max_examples=12)
@given(economies(domain="unit", max_count=3, **CONTESTED), st.sampled_from(["paper", "repaired"]), st.integers(1, 2))
def test_z3_finds_a_grid_just_when_trying_every_grid_does(economy, grid, step):
    types = Settings().fixed_from(economy).type_space
    grids = ({"grid": grid, "step": step, "offsets": list(z)} for z in product(range(1, step + 1), repeat=len(types)))
    gains = any(somebody_gains("ceri-l", economy, types, Settings(options=g), "strategyproofness") for g in grids)
    assert_agrees(search("ceri-l", economy, grid=grid, step=step), gains, selects=False)


@pytest.mark.parametrize(
    ("mechanism", "options", "verdict"),
    [
        ("sd", {"priority": ["y", "x#2"]}, Verdict.HOLDS),
        ("rsd", {}, Verdict.HOLDS),
        ("ceri-sp", {}, Verdict.HOLDS),
        ("ps", {}, Verdict.VIOLATED),
        ("eating", {"speeds": {"x": 1, "y": "11/10"}}, Verdict.VIOLATED),
        ("eating", {"speeds": {"y": 100}}, Verdict.VIOLATED),
        ("eating", {"speeds": {"y": [0, 0, 0, 0, 5], "x": 100}}, Verdict.HOLDS),
        ("ceri", {"budgets": {"x": {"uniform": [0, 1]}, "y": {"uniform": [0, 1]}}}, Verdict.VIOLATED),
        ("ceri", {"budgets": {"x#1": 3, "x#2": 2, "y": 1}}, Verdict.HOLDS),
    ],
)
def test_options_reach_the_encoding(mechanism, options, verdict):
    result = search(mechanism, load_economy(RIVALS), **options)
    assert result.verdict is verdict
    assert recheck_result(result)


@pytest.mark.parametrize("name", ["strategyproofness", "weak-strategyproofness"])
@pytest.mark.parametrize(("crowded", "other"), ["ab", "ba"])
def test_a_tie_can_be_misreported_in_either_direction(name, crowded, other):
    rankings = {"p1": [crowded], "p2": [crowded], "p3": [other], "p4": [{"tie": ["a", "b"]}]}
    agents = [{"name": agent, "ranking": ranking} for agent, ranking in rankings.items()]
    result = search("ceri-s", load_economy({"goods": {"a": 1, "b": 1}, "agents": agents}), name)
    assert result.verdict is Verdict.VIOLATED
    assert (result.evidence.agent, result.evidence.report.bundles) == ("p4", ((crowded,), (other,)))


def test_the_default_epsilon_is_that_of_the_truthful_economy():
    alone = load_economy({"goods": {"a": 3}, "agents": [{"name": "x", "ranking": [["a", "a", "a"], "a"]}]})
    assert search("ceri-s", alone).scope["epsilon"] == "ε = 1/4"


def test_a_gain_under_another_equilibrium_is_not_laid_to_the_solver():
    rankings = {"x": [["a", "c"], "c"], "y": [{"tie": ["a", "c"]}]}
    agents = [{"name": name, "ranking": ranking} for name, ranking in rankings.items()]
    result = search("ceri-s", load_economy({"goods": dict.fromkeys("abc", 1), "agents": agents}))
    assert (result.verdict, result.scope["under_equilibrium"]) == (Verdict.INCONCLUSIVE, "some")
    assert recheck_result(result)


def test_an_equilibrium_in_which_somebody_overpays_is_not_searched():
    """Under ceri-s, y takes the cheaper b, and so both get a first choice."""
    rankings = {"x": [["a", "c"], ["b", "c"]], "y": [{"tie": ["a", "b"]}, {"tie": ["c", ["b", "c"]]}, ["a", "b"]]}
    agents = [{"name": name, "ranking": ranking} for name, ranking in rankings.items()]
    result = search("ceri-s", load_economy({"goods": dict.fromkeys("abc", 1), "agents": agents}), seed=3)
    assert result.verdict is Verdict.HOLDS and "a cheapest of equal bundles" in result.scope["equilibria"]
    assert recheck_result(result)


@pytest.mark.parametrize("subject", [load_economy(RIVALS), Bounds(max_agents=3, max_goods=2, max_bundle=1)])
def test_a_model_that_does_not_replay_is_neither_a_violation_nor_a_pass(monkeypatch, subject):
    monkeypatch.setattr(manipulation, "compare_reports", lambda *_, **__: None)
    result = search("ceri-s", subject)
    assert (result.verdict, result.scope["under_equilibrium"]) == (Verdict.INCONCLUSIVE, "some")
    assert [(part.name, part.verdict) for part in result.parts] == [("equilibrium", Verdict.HOLDS)] * 2
    assert recheck_result(result)


def test_the_numbers_of_a_grid_may_be_text_as_on_the_command_line():
    economy = load_economy(RIVALS)
    assert search("ceri-l", economy, step="2.0", offsets=["1", "2"]).verdict is Verdict.VIOLATED
    assert search("ceri-l", economy, step="2.0", offsets=["2", "1"]).verdict is Verdict.HOLDS


def test_no_search_is_made_where_the_mechanism_gives_up_the_ties():
    """Its outcome is then no model of the encoding, so a proof would be about another mechanism."""
    rankings = [[{"tie": [["a", "b"], "b"]}], [{"tie": ["a", "b"]}], [["a", "b"]], ["b", ["a", "b"]]]
    agents = [{"name": f"p{number}", "ranking": ranking} for number, ranking in enumerate(rankings)]
    economy = load_economy({"goods": {"a": 1, "b": 2}, "agents": agents})
    budgets = {"discrete": [{"budget": amount, "probability": "1/2"} for amount in (0, 3)]}
    with pytest.raises(Undecided, match="--break-ties"):
        search("ceri", economy, seed=1685, budgets=budgets)
    with asking(PATIENCE) as query:
        unknown = given_economy(query, economy, Settings(), with_ties=True)
        any_ceri(unknown, [GivenBudget(read_budget(budgets, "budgets"))] * economy.size)
        assert query.solve() is None


def test_types_that_only_their_values_tell_apart_get_no_proof():
    goods = "abcdefghijk"
    values = [{good: scale * (20 - place) for place, good in enumerate(goods)} for scale in (1, 2)]
    agents = [{"name": name, "values": each, "quota": len(goods)} for name, each in zip("xy", values, strict=True)]
    conflicts = [list(pair) for pair in combinations(goods, 2)]
    economy = load_economy({"goods": dict.fromkeys(goods, 0) | {"a": 1}, "conflicts": conflicts, "agents": agents})
    reports = [agent.preferences for agent in economy.agents]
    assert somebody_gains("ceri-l", economy, reports, Settings(options={"offsets": [2, 2]}), "strategyproofness")
    with pytest.raises(Undecided, match="by their values"):
        search("ceri-l", economy)
