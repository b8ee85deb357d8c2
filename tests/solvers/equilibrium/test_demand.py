import random
from fractions import Fraction

from ceri_verify.solvers.equilibrium.clearing import Clearing
from ceri_verify.solvers.equilibrium.demand import ScaledPrices, random_demand
from ceri_verify.solvers.equilibrium.grouping import market_of
from tests.solvers.equilibrium.markets import (
    demand_by_definition,
    narrow,
    ranked,
    small_economy,
    some_budget,
    valued_economy,
)


def test_random_demand_is_the_definition():
    rng = random.Random(0)
    for number in range(400):
        economy = valued_economy(rng, 1, 6, top=4, clash=0.2).tie_broken(0) if number % 2 else small_economy(rng)
        preferences, budget = economy.agents[0].preferences, some_budget(rng, atoms=number % 3 == 0)
        prices = {good: Fraction(rng.randint(0, 6), rng.choice([2, 4, 7])) for good in economy.goods}
        expected = demand_by_definition(preferences.listed().bundles, prices, budget)
        assert random_demand(preferences, prices, budget) == expected


def test_the_exact_test_refuses_prices_that_are_off_by_a_hair():
    market, _ = market_of(ranked({"a": 1}, "a", "a"), narrow(1))
    hair = Fraction(1, 10**40)
    exact, low, high = (Clearing(market, ScaledPrices.of({"a": Fraction(3, 2) + shift})) for shift in (0, -hair, hair))
    assert (exact.is_exact, low.is_exact, high.is_exact) == (True, False, False)
    assert low.error == high.error == 2 * hair
    assert "excess demand for 'a'" in low.residual()
    assert "unsold 'a'" in high.residual()
