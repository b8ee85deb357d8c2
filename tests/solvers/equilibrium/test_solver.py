import random
import subprocess
import sys
from dataclasses import replace

import pytest

from ceri_verify.model.budgets import Budget, Budgets
from ceri_verify.model.economy import Agent, Economy
from ceri_verify.model.errors import NotApplicable, Undecided
from ceri_verify.model.preferences import Ranking
from ceri_verify.solvers.equilibrium import solver
from ceri_verify.solvers.equilibrium.fast_path import search as fast_path
from ceri_verify.solvers.equilibrium.solver import solve_ceri
from tests.solvers.equilibrium.markets import (
    course_economy,
    is_ceri,
    narrow,
    ranked,
    small_economy,
    some_budgets,
    valued_economy,
)
from tests.solvers.equilibrium.methods import by_one_path


def test_small_economies_are_solved_exactly():
    rng = random.Random(1)
    for number in range(1500):
        economy = small_economy(rng)
        budgets = some_budgets(rng, economy) if number % 2 else narrow(rng.choice(["1/5", "1/1000", 3]))
        assert is_ceri(economy, solve_ceri(economy, budgets)), number


@pytest.mark.parametrize(("path", "examples"), [("complete", 300), ("fast", 80)])
def test_each_path_alone_solves_degenerate_economies(path, examples):
    rng = random.Random(2)
    for number in range(examples):
        economy = small_economy(rng, max_agents=9, max_goods=6, max_bundle=4, max_ranked=8)
        budgets = some_budgets(rng, economy) if number % 2 else narrow(rng.choice(["1/7", "1/1000", "1e-12"]))
        assert is_ceri(economy, by_one_path(economy, budgets, path)), number


@pytest.mark.parametrize(
    ("make", "examples"),
    [
        (small_economy, 300),
        (lambda rng: course_economy(rng, 30, 15), 4),
        (lambda rng: valued_economy(rng, 12, 9, top=5, clash=0.1).tie_broken(0), 3),
    ],
    ids=["small", "courses", "values"],
)
def test_names_order_and_the_split_of_counts_change_nothing(make, examples):
    rng = random.Random(4)
    for _ in range(examples):
        economy = make(rng)
        members, goods = economy.members(), list(economy.capacities.items())
        rng.shuffle(members)
        rng.shuffle(goods)
        shuffled = Economy(dict(goods), tuple(Agent(f"x{k}", each.preferences) for k, each in enumerate(members)))
        first, second = solve_ceri(economy, narrow("1/20")), solve_ceri(shuffled, narrow("1/20"))
        assert first.prices == second.prices
        assert [first.lottery(each.name) for each in members] == list(second.lotteries.values())


def test_counts_cost_nothing():
    economy = course_economy(random.Random(7), 30, 12)
    capacities = {good: capacity * 10**9 + 1 for good, capacity in economy.capacities.items()}
    large = Economy(capacities, tuple(replace(agent, count=10**9 + k) for k, agent in enumerate(economy.agents)))
    lopsided = ranked({"a": 1, "b": 10**6}, "ab a b", "bb a", counts=[10**12, 1])
    for each in large, lopsided:
        assert is_ceri(each, solve_ceri(each, narrow("1/13")))


@pytest.mark.parametrize("budgets", [narrow(1), Budgets(Budget.uniform(0, 0))], ids=["uniform", "nothing"])
@pytest.mark.parametrize(
    "economy",
    [ranked({}), ranked({"a": 1}), ranked({}, ""), ranked({"a": 0}, "aa a"), ranked({"a": 0, "b": 2}, "ab bb", "")],
    ids=["empty", "no agents", "no goods", "no units", "a good without units"],
)
def test_economies_with_something_missing(economy, budgets):
    assert is_ceri(economy, solve_ceri(economy, budgets))


def test_an_approximation_is_never_returned(monkeypatch):
    monkeypatch.setattr(solver, "_LONG_PATH", 0)
    monkeypatch.setattr(fast_path, "recovered_prices", lambda *_: iter(()))
    monkeypatch.setattr(fast_path, "_ROUNDS", 1)
    with pytest.raises(Undecided, match=r"the residual is ~[\d.]+e-\d+ units"):
        solve_ceri(course_economy(random.Random(0), 40, 10), narrow("1/4"))


def test_ties_are_refused():
    tied = Agent("p", Ranking.from_classes([["a", "b"]]))
    with pytest.raises(NotApplicable, match="strict"):
        solve_ceri(Economy({"a": 1, "b": 1}, (tied,)), narrow(1))


def test_small_economies_need_no_heavy_library():
    script = (
        "import sys, ceri_verify as cv\n"
        "agents = [{'name': 'p', 'count': 2, 'ranking': [['a', 'a']]}]\n"
        "cv.solve(cv.load_economy({'goods': {'a': 3}, 'agents': agents}))\n"
        "print(sorted({'numpy', 'scipy', 'z3', 'flint'} & sys.modules.keys()))"
    )
    assert subprocess.run([sys.executable, "-c", script], capture_output=True, text=True).stdout == "[]\n"
