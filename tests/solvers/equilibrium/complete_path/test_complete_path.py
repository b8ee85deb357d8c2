import random
from fractions import Fraction

from ceri_verify import load_economy
from ceri_verify.solvers.equilibrium import solver
from ceri_verify.solvers.equilibrium.clearing import Clearing, is_equilibrium
from ceri_verify.solvers.equilibrium.complete_path.search import pivoted_proposals
from ceri_verify.solvers.equilibrium.fast_path import search as fast_path
from ceri_verify.solvers.equilibrium.grouping import market_of, tied_market_of
from ceri_verify.solvers.equilibrium.solver import solve_ceri
from tests.solvers.equilibrium.markets import (
    course_economy,
    is_ceri,
    narrow,
    small_economy,
    some_budgets,
)
from tests.solvers.equilibrium.tied_markets import (
    tied_economy,
)


def test_the_first_perturbation_ends_at_an_equilibrium():
    for seed in range(150):
        economy = tied_economy(rng := random.Random(seed), 7, 5, 3, 8)
        market, _ = tied_market_of(economy, narrow(Fraction(1, 10 ** rng.randint(0, 30))))
        assert is_equilibrium(market, next(pivoted_proposals(market, 10**7)))


def test_the_complete_path_is_the_last_resort(monkeypatch):
    monkeypatch.setattr(solver, "_SHORT_PATH", 0)
    monkeypatch.setattr(fast_path, "_ROUNDS", 0)
    economy = course_economy(random.Random(0), 8, 6)
    assert is_ceri(economy, solve_ceri(economy, narrow("1/7")))


def test_the_perturbation_for_ties_also_solves_strict_markets():
    for seed in range(150):
        economy = small_economy(rng := random.Random(seed), 7, 5, 3, 8)
        market, _ = market_of(economy, some_budgets(rng, economy))
        prices, lotteries = next(pivoted_proposals(market, 10**7))
        clearing = Clearing(market, prices)
        assert clearing.is_exact
        assert clearing.lotteries() == lotteries


def test_goods_that_stay_free_do_not_count_as_longer_numbers_with_ties():
    spare = [f"spare{number}" for number in range(120)]
    agents = [
        {"name": f"p{place}", "ranking": [{"tie": [["a", *spare[place::6]], ["b", *spare[place + 3 :: 6]]]}]}
        for place in range(3)
    ]
    economy = load_economy({"goods": dict.fromkeys(["a", "b", *spare], 1), "agents": agents})
    market, _ = tied_market_of(economy, narrow("1/10000000"))
    assert is_equilibrium(market, next(pivoted_proposals(market, 200_000)))
