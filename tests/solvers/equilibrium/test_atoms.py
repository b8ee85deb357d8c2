import random
from fractions import Fraction
from itertools import product

import pytest

from ceri_verify.model.budgets import Budget, Budgets
from ceri_verify.model.errors import Undecided
from ceri_verify.model.outcome import Outcome
from ceri_verify.solvers.equilibrium.market import NoEquilibrium
from ceri_verify.solvers.equilibrium.solver import solve_ceri, solve_with_ties
from tests.solvers.equilibrium.markets import (
    demand_by_definition,
    is_ceri,
    small_economy,
    some_budgets,
    valued_economy,
)
from tests.solvers.equilibrium.tied_markets import (
    is_tied_ceri,
    tied_economy,
)

HALF = Fraction(1, 2)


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


def test_a_large_economy_with_atoms_is_undecided_rather_than_denied():
    economy = valued_economy(random.Random(0), 30, 20).tie_broken(0)
    with pytest.raises(Undecided, match="too large to decide") as raised:
        solve_ceri(economy, Budgets(Budget.uniform(1, 1)))
    assert not isinstance(raised.value, NoEquilibrium)


def test_atoms_with_bundles_are_exact_where_an_equilibrium_exists():
    solved = 0
    for seed in range(50):
        economy = tied_economy(rng := random.Random(seed), 3, 3, 2)
        try:
            outcome = solve_with_ties(economy, some_budgets(rng, economy, atoms=True))
        except NoEquilibrium:
            continue
        assert is_tied_ceri(economy, outcome)
        solved += 1
    assert solved > 20
