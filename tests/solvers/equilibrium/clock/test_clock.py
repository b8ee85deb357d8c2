"""The clocks, against eating rules that are written independently, and against Z3."""

import random
from collections import Counter
from fractions import Fraction

import pytest

from ceri_verify.model.budgets import Budget, Budgets
from ceri_verify.solvers.equilibrium.atoms import decided_equilibrium
from ceri_verify.solvers.equilibrium.clearing import Clearing, is_equilibrium
from ceri_verify.solvers.equilibrium.clock.tied import clock_proposals
from ceri_verify.solvers.equilibrium.grouping import market_of, tied_market_of
from ceri_verify.solvers.equilibrium.market import NoEquilibrium
from ceri_verify.solvers.equilibrium.solver import solve_ceri, solve_with_ties
from tests.solvers.equilibrium.markets import (
    narrow,
    small_economy,
    some_budgets,
)
from tests.solvers.equilibrium.methods import by_one_path
from tests.solvers.equilibrium.tied_markets import (
    extended_probabilistic_serial,
    is_tied_ceri,
    tied_economy,
    utilities,
    weakly_ranked,
)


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


def by_class(economy, outcome):
    chances = {}
    for agent in economy.members():
        utility, chances[agent.name] = utilities(agent.preferences), Counter()
        for bundle, chance in outcome.lottery(agent.name).items():
            chances[agent.name] += {utility[bundle]: chance} if utility[bundle] else {}
    return chances


def test_unit_demand_is_probabilistic_serial_by_every_method():
    rng = random.Random(3)
    for number in range(300):
        economy = small_economy(rng, max_agents=7, max_goods=5, max_bundle=1)
        budgets, expected = rng.choice([narrow("1/6"), Budgets(Budget.uniform(0, 1))]), serial_eating(economy)
        assert solve_ceri(economy, budgets).lotteries == expected
        assert by_one_path(economy, budgets, "fast" if number % 15 == 0 else "complete").lotteries == expected


def test_unit_demand_is_extended_probabilistic_serial():
    for seed in range(300):
        economy = tied_economy(random.Random(seed), 8, 6, 1, 8)
        outcome = solve_with_ties(economy, narrow("1/7"))
        assert is_tied_ceri(economy, outcome)
        assert by_class(economy, outcome) == extended_probabilistic_serial(economy)


def test_the_clock_and_z3_agree_on_which_budgets_have_a_ceri():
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


def test_with_atoms_the_clock_succeeds_just_when_z3_finds_an_equilibrium():
    found = Counter()
    for seed in range(80):
        economy = tied_economy(rng := random.Random(seed), 4, 3, 1)
        market, _ = tied_market_of(economy, some_budgets(rng, economy, atoms=True))
        try:
            exists = is_equilibrium(market, decided_equilibrium(market))
        except NoEquilibrium:
            exists = False
        assert any(is_equilibrium(market, each) for each in clock_proposals(market, 10**6)) == exists
        found[exists] += 1
    assert min(found[True], found[False]) > 15


def test_a_good_that_sells_out_above_an_atom_closes_there():
    economy = weakly_ranked({"a": 1, "b": 1}, "a", "a", "a=b")
    budgets = Budgets(Budget.uniform(2, 2), {"p1": Budget.uniform(3, 3)})
    market, _ = tied_market_of(economy, budgets)
    assert is_equilibrium(market, next(clock_proposals(market, 10**6)))
