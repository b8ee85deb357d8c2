import random
from dataclasses import replace
from fractions import Fraction

import pytest

from ceri_verify.model.budgets import Budget, Budgets
from ceri_verify.model.economy import Agent, Economy
from ceri_verify.model.preferences import Ranking
from ceri_verify.model.values import Values
from ceri_verify.solvers.equilibrium.fast_path import search as fast_path
from ceri_verify.solvers.equilibrium.solver import solve_ceri
from tests.solvers.equilibrium.markets import (
    course_economy,
    is_ceri,
    narrow,
    ranked,
    some_budgets,
    valued_economy,
)
from tests.solvers.equilibrium.methods import by_one_path


@pytest.mark.parametrize("epsilon", ["1/4", "1/400", "1e-30"])
def test_course_markets(epsilon):
    for seed in range(3):
        economy = course_economy(random.Random(seed), 80, 30)
        assert is_ceri(economy, by_one_path(economy, narrow(epsilon), "fast"))


def test_a_course_market_with_a_budget_for_each_student():
    rng = random.Random(5)
    economy = course_economy(rng, 40, 15)
    amounts = {agent.name: 1 + Fraction(k, 100) for k, agent in enumerate(economy.agents)}
    budgets = Budgets(None, {name: Budget.uniform(low, low + Fraction(1, 1000)) for name, low in amounts.items()})
    assert is_ceri(economy, by_one_path(economy, budgets, "fast"))


def test_values_are_solved_without_being_listed(monkeypatch):
    rng = random.Random(6)
    for number in range(8):
        economy = valued_economy(rng, 10, 9, top=rng.choice([3, 100]), clash=rng.choice([0, 0.2])).tie_broken(number)
        mixed = (*economy.agents, Agent("listed", Ranking((("c1", "c1"), ("c2",))), 2))
        economy = Economy({**economy.capacities, "c0": number % 2}, mixed)
        budgets = some_budgets(rng, economy) if number % 3 == 0 else narrow("1/10")
        with monkeypatch.context() as patch:
            patch.setattr(Values, "listed", lambda _: pytest.fail("the bundles were listed"))
            outcome = solve_ceri(economy, budgets)
        assert is_ceri(economy, outcome)


@pytest.mark.parametrize("count", [10**6, 10**12])
def test_floats_cope_with_far_more_agents_than_units(count):
    economy = course_economy(random.Random(0), 30, 12)
    crowded = replace(economy, agents=tuple(replace(a, count=count - k) for k, a in enumerate(economy.agents)))
    assert is_ceri(crowded, by_one_path(crowded, narrow("1/13"), "fast"))


def test_a_price_that_is_left_open_is_simple():
    economy = ranked({"a": 2, "b": 2}, "aabb aa", "aabb bb")
    outcome = by_one_path(economy, narrow("1/10"), "fast")
    assert is_ceri(economy, outcome)
    assert max(price.denominator for price in outcome.prices.values()) <= 100


def test_prices_that_start_from_a_sample_end_exact(monkeypatch):
    monkeypatch.setattr(fast_path, "_SAMPLE", 500)
    economy = course_economy(random.Random(0), 150, 10)
    economy = replace(economy, agents=(replace(economy.agents[0], count=20), *economy.agents[1:]))
    assert is_ceri(economy, by_one_path(economy, narrow("1/11"), "fast"))


def test_a_search_that_is_stuck_descends_from_wider_budgets(monkeypatch):
    descents, descend = [], fast_path._Continuation._descend
    monkeypatch.setattr(fast_path._Continuation, "_descend", lambda search: descents.append(descend(search)))
    monkeypatch.setattr(fast_path, "_FIRST_PIVOTS", 5)
    monkeypatch.setattr(fast_path, "_STEPS", 4)
    economy = course_economy(random.Random(0), 80, 30)
    assert is_ceri(economy, by_one_path(economy, narrow("1/400"), "fast"))
    assert descents
