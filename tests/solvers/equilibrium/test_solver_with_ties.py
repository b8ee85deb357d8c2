"""The solver for markets with ties, against the definition."""

import random
from dataclasses import replace
from fractions import Fraction

import pytest

import ceri_verify as cv
from ceri_verify.model.economy import Agent, Economy
from ceri_verify.model.errors import Undecided
from ceri_verify.model.preferences import Ranking
from ceri_verify.model.values import Values
from ceri_verify.solvers.equilibrium.clock import tied as tied_clock
from ceri_verify.solvers.equilibrium.clock.tied import clock_proposals
from ceri_verify.solvers.equilibrium.grouping import tied_market_of
from ceri_verify.solvers.equilibrium.solver import solve_with_ties
from tests.solvers.equilibrium.markets import (
    narrow,
    some_budgets,
)
from tests.solvers.equilibrium.tied_markets import (
    is_tied_ceri,
    tied_economy,
    weakly_ranked,
)


@pytest.mark.parametrize("max_bundle", [1, 3])
def test_any_continuous_budgets_are_solved_exactly(max_bundle):
    for seed in range(200):
        economy = tied_economy(rng := random.Random(seed), 6, 5, max_bundle)
        assert is_tied_ceri(economy, solve_with_ties(economy, some_budgets(rng, economy)))


def test_a_wrong_proposal_is_never_returned(monkeypatch):
    economy = weakly_ranked({"a": 1, "b": 1}, "a=b", "a", "a")
    market, _ = tied_market_of(economy, narrow(1))
    (right,) = clock_proposals(market, 1000)
    half = Fraction(1, 2)
    wrong = [
        right._replace(lotteries=[right.lotteries[0], {("b",): half, (): half}]),
        right._replace(lotteries=[{("a",): half, ("b",): half}, {(): Fraction(1)}]),
        right._replace(prices=right.prices._replace(denominator=right.prices.denominator + 1)),
    ]
    monkeypatch.setattr(tied_clock, "clock_proposals", lambda *_: wrong)
    with pytest.raises(Undecided, match="no exact CERI"):
        solve_with_ties(economy, narrow(1))


def test_free_goods_are_shared_within_their_capacities():
    outcome = solve_with_ties(weakly_ranked({"a": 3, "b": 3, "z": 0}, *["aa=bb=z"] * 3), narrow(1))
    assert outcome.lottery("p1") == {("a", "a"): Fraction(1, 2), ("b", "b"): Fraction(1, 2)}


def test_the_names_and_the_order_of_agents_and_the_order_of_goods_play_no_part():
    for seed in range(80):
        economy = tied_economy(random.Random(seed))
        agents = tuple(replace(agent, name=f"x{agent.name}") for agent in economy.members()[::-1])
        other = solve_with_ties(Economy(dict(reversed(economy.capacities.items())), agents), narrow("1/5"))
        outcome = solve_with_ties(economy, narrow("1/5"))
        assert all(outcome.lottery(agent.name) == other.lottery(f"x{agent.name}") for agent in economy.members())


def values(quota, **amounts):
    return Values(tuple((good, Fraction(value)) for good, value in sorted(amounts.items())), quota)


@pytest.mark.parametrize("goods", ["ab", "abcdefg"])
def test_twins_get_the_same_lottery_however_their_order_is_written(goods):
    plain = values(len(goods), **dict.fromkeys(goods, 1))
    twins = [plain, values(99, **dict.fromkeys(goods, "1/3")), values(len(goods), z=0, **dict.fromkeys(goods, 2))]
    twins += [plain.listed(), Ranking(plain.listed().bundles, plain.listed().tied)]
    economy = Economy(dict.fromkeys([*goods, "z"], 1), tuple(Agent(f"p{k}", each) for k, each in enumerate(twins)))
    first, *others = solve_with_ties(economy, narrow("1/9")).lotteries.values()
    assert all(each == first for each in others)


def test_real_ratings_put_as_many_at_a_top_rated_centre_as_the_rule_can(shared):
    folder = shared / "data/wpi"
    economy = cv.load_economy(folder / "student_preference.csv", capacities=folder / "project_capacity.csv")
    outcome, top = cv.solve(economy), 0
    for agent in economy.agents:
        best = {(good,) for good, value in agent.preferences.values if value == 1}
        top += sum(chance for bundle, chance in outcome.lottery(agent.name).items() if bundle in best)
    assert (round(float(top), 2), outcome.tie_breaking) == (883.55, None)
