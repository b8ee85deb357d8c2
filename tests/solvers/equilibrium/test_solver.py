import random
import subprocess
import sys
from dataclasses import replace
from fractions import Fraction
from itertools import product

import pytest

from ceri_verify.model.budgets import Budget, Budgets
from ceri_verify.model.economy import Agent, Economy
from ceri_verify.model.errors import NotApplicable, Undecided
from ceri_verify.model.outcome import Outcome
from ceri_verify.model.preferences import Ranking
from ceri_verify.model.values import Values
from ceri_verify.solvers.equilibrium import solver
from ceri_verify.solvers.equilibrium.clearing import Clearing
from ceri_verify.solvers.equilibrium.complete_path.search import pivoted_prices
from ceri_verify.solvers.equilibrium.fast_path import search as fast_path
from ceri_verify.solvers.equilibrium.grouping import market_of
from ceri_verify.solvers.equilibrium.market import NoEquilibrium
from ceri_verify.solvers.equilibrium.solver import solve_ceri
from tests.solvers.equilibrium.markets import (
    course_economy,
    demand_by_definition,
    is_ceri,
    narrow,
    ranked,
    small_economy,
    some_budgets,
    valued_economy,
)

HALF = Fraction(1, 2)


def by_one_path(economy, budgets, path):
    """The outcome at the first exact candidate of one method, with no other to fall back on."""
    market, places = market_of(economy, budgets)
    candidates = pivoted_prices(market, 10**7) if path == "complete" else fast_path.continued_prices(market, 20_000)
    clearings = (Clearing(market, prices) for prices in candidates if min(prices.numerators.values()) >= 0)
    clearing = next(clearing for clearing in clearings if clearing.is_exact)
    lotteries = clearing.lotteries()
    return Outcome({name: lotteries[place] for name, place in places.items()}, clearing.prices.fractions(), budgets)


def serial_eating(economy):
    left = {good: Fraction(capacity) for good, capacity in economy.capacities.items()}
    lotteries, time = {agent.name: {} for agent in economy.agents}, Fraction(0)
    while time < 1:
        plates = {a: next((b for b in a.preferences.bundles if left[b[0]]), ()) for a in economy.agents}
        eaters = {good: sum(agent.count for agent, plate in plates.items() if good in plate) for good in left}
        span = min([1 - time, *(left[good] / number for good, number in eaters.items() if number)])
        for agent, plate in plates.items():
            lotteries[agent.name][plate] = lotteries[agent.name].get(plate, 0) + span
        left, time = {good: units - span * eaters[good] for good, units in left.items()}, time + span
    return lotteries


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


def test_unit_demand_is_probabilistic_serial_by_every_method():
    rng = random.Random(3)
    for number in range(300):
        economy = small_economy(rng, max_agents=7, max_goods=5, max_bundle=1)
        budgets, expected = rng.choice([narrow("1/6"), Budgets(Budget.uniform(0, 1))]), serial_eating(economy)
        assert solve_ceri(economy, budgets).lotteries == expected
        assert by_one_path(economy, budgets, "fast" if number % 15 == 0 else "complete").lotteries == expected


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


def test_counts_cost_nothing():
    economy = course_economy(random.Random(7), 30, 12)
    capacities = {good: capacity * 10**9 + 1 for good, capacity in economy.capacities.items()}
    large = Economy(capacities, tuple(replace(agent, count=10**9 + k) for k, agent in enumerate(economy.agents)))
    lopsided = ranked({"a": 1, "b": 10**6}, "ab a b", "bb a", counts=[10**12, 1])
    for each in large, lopsided:
        assert is_ceri(each, solve_ceri(each, narrow("1/13")))


@pytest.mark.parametrize("count", [10**6, 10**12])
def test_floats_cope_with_far_more_agents_than_units(count):
    economy = course_economy(random.Random(0), 30, 12)
    crowded = replace(economy, agents=tuple(replace(a, count=count - k) for k, a in enumerate(economy.agents)))
    assert is_ceri(crowded, by_one_path(crowded, narrow("1/13"), "fast"))


@pytest.mark.parametrize("budgets", [narrow(1), Budgets(Budget.uniform(0, 0))], ids=["uniform", "nothing"])
@pytest.mark.parametrize(
    "economy",
    [ranked({}), ranked({"a": 1}), ranked({}, ""), ranked({"a": 0}, "aa a"), ranked({"a": 0, "b": 2}, "ab bb", "")],
    ids=["empty", "no agents", "no goods", "no units", "a good without units"],
)
def test_economies_with_something_missing(economy, budgets):
    assert is_ceri(economy, solve_ceri(economy, budgets))


def test_a_price_that_is_left_open_is_simple():
    economy = ranked({"a": 2, "b": 2}, "aabb aa", "aabb bb")
    outcome = by_one_path(economy, narrow("1/10"), "fast")
    assert is_ceri(economy, outcome)
    assert max(price.denominator for price in outcome.prices.values()) <= 100


def test_atoms_have_a_ceri_whenever_some_prices_on_a_grid_are_one():
    rng = random.Random(8)
    grid, answers = [Fraction(k, 4) for k in range(10)], set()
    for _ in range(120):
        economy = small_economy(rng, max_agents=3, max_goods=2, max_bundle=2, max_ranked=3)
        amounts = {agent.name: rng.sample(range(3), 2) for agent in economy.agents}
        budgets = Budgets(None, {n: Budget.discrete((Fraction(b), HALF) for b in two) for n, two in amounts.items()})
        try:
            assert is_ceri(economy, solve_ceri(economy, budgets))
            answers.add((economy.delta, True))
        except NoEquilibrium:
            answers.add((economy.delta, False))
            for point in product(grid, repeat=len(economy.goods)):
                prices = dict(zip(economy.goods, point, strict=True))
                lotteries = {
                    agent.name: demand_by_definition(agent.preferences.bundles, prices, budgets.of(agent.name))
                    for agent in economy.agents
                }
                assert not is_ceri(economy, Outcome(lotteries, prices, budgets))
    assert len(answers) == 4


def test_the_clock_and_z3_agree_on_which_budgets_have_a_ceri():
    from ceri_verify.solvers.equilibrium.atoms import decided_equilibrium

    rng = random.Random(9)
    for _ in range(100):
        economy = small_economy(rng, max_bundle=1)
        budgets = some_budgets(rng, economy, atoms=True)
        market, places = market_of(economy, budgets)
        try:
            lotteries = Clearing(market, decided_equilibrium(market).prices).lotteries()
        except NoEquilibrium:
            with pytest.raises(NoEquilibrium):
                solve_ceri(economy, budgets)
        else:
            assert solve_ceri(economy, budgets).lotteries == {name: lotteries[k] for name, k in places.items()}


def test_a_large_economy_with_atoms_is_undecided_rather_than_denied():
    economy = valued_economy(random.Random(0), 30, 20).tie_broken(0)
    with pytest.raises(Undecided, match="too large to decide") as raised:
        solve_ceri(economy, Budgets(Budget.uniform(1, 1)))
    assert not isinstance(raised.value, NoEquilibrium)


def test_the_complete_path_is_the_last_resort(monkeypatch):
    monkeypatch.setattr(solver, "_SHORT_PATH", 0)
    monkeypatch.setattr(fast_path, "_ROUNDS", 0)
    economy = course_economy(random.Random(0), 8, 6)
    assert is_ceri(economy, solve_ceri(economy, narrow("1/7")))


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
