"""The solver for markets with ties, against the definition and against extended probabilistic serial."""

import random
from collections import Counter
from dataclasses import replace
from fractions import Fraction

import pytest

import ceri_verify as cv
from ceri_verify.model.budgets import Budget, Budgets
from ceri_verify.model.economy import Agent, Economy
from ceri_verify.model.errors import Undecided
from ceri_verify.model.preferences import Ranking
from ceri_verify.model.values import Values
from ceri_verify.solvers.equilibrium.atoms import decided_equilibrium
from ceri_verify.solvers.equilibrium.clearing import is_equilibrium
from ceri_verify.solvers.equilibrium.clock import tied as tied_clock
from ceri_verify.solvers.equilibrium.clock.tied import clock_proposals
from ceri_verify.solvers.equilibrium.complete_path.search import pivoted_proposals
from ceri_verify.solvers.equilibrium.grouping import tied_market_of
from ceri_verify.solvers.equilibrium.market import NoEquilibrium
from ceri_verify.solvers.equilibrium.solver import honours_ties, solve_ceri, solve_with_ties
from tests.solvers.equilibrium.markets import narrow, some_budgets
from tests.solvers.equilibrium.tied_markets import (
    extended_probabilistic_serial,
    is_tied_ceri,
    tied_economy,
    utilities,
    weakly_ranked,
)


def by_class(economy, outcome):
    chances = {}
    for agent in economy.members():
        utility, chances[agent.name] = utilities(agent.preferences), Counter()
        for bundle, chance in outcome.lottery(agent.name).items():
            chances[agent.name] += {utility[bundle]: chance} if utility[bundle] else {}
    return chances


def test_unit_demand_is_extended_probabilistic_serial():
    for seed in range(300):
        economy = tied_economy(random.Random(seed), 8, 6, 1, 8)
        outcome = solve_with_ties(economy, narrow("1/7"))
        assert is_tied_ceri(economy, outcome)
        assert by_class(economy, outcome) == extended_probabilistic_serial(economy)


@pytest.mark.parametrize("max_bundle", [1, 3])
def test_any_continuous_budgets_are_solved_exactly(max_bundle):
    for seed in range(200):
        economy = tied_economy(rng := random.Random(seed), 6, 5, max_bundle)
        assert is_tied_ceri(economy, solve_with_ties(economy, some_budgets(rng, economy)))


def test_the_first_perturbation_ends_at_an_equilibrium():
    for seed in range(150):
        economy = tied_economy(rng := random.Random(seed), 7, 5, 3, 8)
        market, _ = tied_market_of(economy, narrow(Fraction(1, 10 ** rng.randint(0, 30))))
        assert is_equilibrium(market, next(pivoted_proposals(market, 10**7)))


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


def test_the_exact_test_is_the_definition():
    verdicts = Counter()
    for seed in range(200):
        economy = tied_economy(random.Random(seed))
        outcome = solve_ceri(economy.tie_broken(seed), narrow("1/5"))
        verdicts[verdict := honours_ties(economy, outcome)] += 1
        assert verdict == is_tied_ceri(economy, outcome)
    assert min(verdicts[True], verdicts[False]) > 30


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
