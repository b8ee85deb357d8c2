"""What the searches find, and that the tests of the true claims can fail."""

from dataclasses import replace
from fractions import Fraction

import pytest

from ceri_verify import load_economy
from ceri_verify.mechanisms import MECHANISMS
from ceri_verify.model.budgets import Budget, Budgets
from ceri_verify.model.outcome import NOTHING
from ceri_verify.paper.claims import CLAIMS
from ceri_verify.paper.falsification import (
    base,
    cells,
    clearing,
    decide,
    equilibria,
    large_markets,
    mappings,
    worked_examples,
)
from ceri_verify.paper.falsification.welfare import best_lotteries
from ceri_verify.paper.options import ClaimOptions
from tests.paper.saved import SAVED

QUICK = ClaimOptions(examples=12, timeout=0)


def size(economy):
    return len(economy.agents), len(economy.capacities), economy.delta


@pytest.mark.parametrize(
    ("name", "least"),
    [
        ("ceri-s-ef1", (2, 1, 3)),
        ("ceri-l-uniform-sp", (2, 1, 2)),
        ("bps-prices", (1, 2, 2)),
        ("envy-free-same-budgets", (3, 2, 1)),
        ("sd-prices", (1, 1, 1)),
        ("l2-bound", (1, 1, 3)),
        ("l2-bound-one-allocation", (1, 1, 4)),
        ("aceei-is-rsd-approximate", (1, 2, 1)),
        ("ceri-l-efficiency-whole-capacities", (1, 1, 1)),
    ],
)
def test_a_false_claim_is_refuted_afresh_by_a_smallest_economy(name, least):
    result = decide(name, ClaimOptions(seed=41))
    assert (result.verdict, result.basis, size(result.economy)) == ("violated", "exact", least)
    if name == "ceri-l-uniform-sp":
        assert result.parts[0].scope["chance"] == "1/20"


@pytest.mark.parametrize("name", [name for name in CLAIMS if name not in {*SAVED, "ties/existence-ceri-s"}])
def test_a_true_claim_holds(name):
    result = decide(name, replace(QUICK, examples=None) if name == "implementability-tight" else QUICK)
    exact = name.startswith("example") or name == "implementability-tight"
    assert (result.name, result.verdict, result.basis) == (name, "holds", "exact" if exact else "tested")


def test_a_cell_says_where_it_fails_and_that_the_paper_differs():
    result = decide("table-1/draft/ex-post-efficiency", ClaimOptions(examples=150, max_agents=2))
    assert (result.verdict, result.scope["paper"], result.scope["agrees"]) == ("violated", "Yes", False)
    assert result.scope["domains"]["unit"] == "holds"
    assert result.scope["domains"]["sets"] == result.scope["domains"]["multi"] == "violated"
    assert "DIFFERS" in result.summary


@pytest.mark.parametrize("mechanism", ["aceei", "bps", "ceri-s", "ceri-l", "draft"])
def test_a_misreport_is_confirmed_for_each_mechanism(mechanism):
    result = decide(f"table-1/{mechanism}/strategyproofness", ClaimOptions(examples=60, max_goods=2))
    assert result.verdict == "violated"


def test_a_no_that_the_search_misses_is_not_called_a_difference():
    result = decide("table-1/rsd/ordinal-envy-freeness", replace(QUICK, max_agents=1))
    assert (result.verdict, result.basis) == ("holds", "tested")
    assert "DIFFERS" not in result.summary


def test_the_best_envy_free_lotteries_follow_the_weights():
    rankings = {"p1": ["a", "b"], "p2": ["a"], "p3": ["b"]}
    agents = [{"name": name, "ranking": ranking} for name, ranking in rankings.items()]
    economy = load_economy({"goods": {"a": 1, "b": 1}, "agents": agents})
    assert best_lotteries(economy, [9, 1, 1, 1], envy_free=True).lottery("p3")["b",] == Fraction(1, 2)
    assert best_lotteries(economy, [1, 1, 1, 9], envy_free=True).lottery("p3")["b",] == Fraction(3, 4)
    assert best_lotteries(economy, [1, 1, 1, 9]).lottery("p3") == {("b",): 1}


def starving(solver):
    """The same solver, but its first agent gets nothing."""

    def solve(economy, *arguments, **options):
        outcome = solver(economy, *arguments, **options)
        return replace(outcome, lotteries={**outcome.lotteries, economy.agents[0].name: NOTHING}, implementation=None)

    return solve


@pytest.mark.parametrize(
    ("name", "module", "function"),
    [
        *((name, equilibria, "solve_ceri") for name in ("existence", "implementability", "first-welfare")),
        *((name, equilibria, "solve_ceri") for name in ("ex-post-efficiency", "same-budgets-envy-free")),
        *((name, equilibria, "solve_ceri") for name in ("narrow-budgets-ef1", "ceri-s-ef1-repaired")),
        ("envy-free-same-budgets-repaired", equilibria, "solve_ceri"),
        ("second-welfare", equilibria, "best_lotteries"),
        ("sd-prices-repaired", mappings, "sd_support"),
        ("sd-prices-single-units", mappings, "sd_support"),
        ("eating-prices", mappings, "eating_support"),
        ("bps-prices-repaired", mappings, "bps_support"),
        ("aceei-is-rsd", mappings, "solve"),
        ("l2-bound-repaired", clearing, "ceri"),
        ("ceri-l-efficiency", large_markets, "ceri_l_run"),
        ("ceri-l-fairness", large_markets, "ceri_l_run"),
        ("example-2", worked_examples, "solve"),
        ("table-1/bps/ordinal-efficiency", cells, "solve"),
        ("table-1/bps/strategyproofness-in-the-large", cells, "solve"),
    ],
)
def test_a_fault_in_our_code_is_noticed_and_never_blamed_on_the_paper(monkeypatch, name, module, function):
    monkeypatch.setattr(module, function, starving(getattr(module, function)))
    assert decide(name, replace(QUICK, examples=60)).verdict == "inconclusive"


def test_the_strategyproofness_of_ceri_sp_can_fail(monkeypatch):
    monkeypatch.setattr(base, "MECHANISMS", {"ceri-sp": MECHANISMS["ceri-l"]})
    assert "A misreport pays under CERI-SP." in decide("ceri-sp-strategyproof", replace(QUICK, examples=40)).details


def test_budgets_that_are_not_identical_do_not_refute_theorem_5(monkeypatch):
    solve = equilibria.solve_ceri
    unequal = Budgets(Budget.uniform(1, 2), {"p1": Budget.uniform(5, 6)})
    monkeypatch.setattr(equilibria, "solve_ceri", lambda economy, _: solve(economy, unequal))
    result = decide("same-budgets-envy-free", replace(QUICK, examples=40))
    assert result.verdict == "inconclusive"
    assert "not identical" in result.summary
