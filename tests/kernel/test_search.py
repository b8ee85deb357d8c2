"""The kernel's searches prune; here they are compared with a list of every set."""

import random
from itertools import combinations

import pytest

import ceri_verify as cv
from ceri_verify.kernel.preferences import equals, least_cost, worth


def market(seed, conflict_chance):
    rng = random.Random(seed)
    goods = [f"g{number:02}" for number in range(rng.randint(1, 12))]
    top, dearest, quota = rng.choice([2, 5, 100]), rng.choice([1, 3, 50]), rng.randint(1, 6)
    values = {good: rng.randint(0, top) for good in goods}
    conflicts = [list(pair) for pair in combinations(goods, 2) if rng.random() < conflict_chance]
    agent = {"name": "p", "values": values, "quota": quota}
    economy = cv.load_economy({"goods": dict.fromkeys(goods, 1), "agents": [agent], "conflicts": conflicts})
    sets = [each for size in range(quota + 1) for each in combinations(goods, size)]
    allowed = [each for each in sets if not any(a in each and b in each for a, b in conflicts)]
    return rng, economy.agents[0].preferences, allowed, {good: rng.randint(0, dearest) for good in goods}


@pytest.mark.parametrize("conflict_chance", [0, 0.1, 0.5])
def test_the_least_cost_is_that_of_the_cheapest_set_in_a_full_list(conflict_chance):
    for seed in range(80):
        rng, values, allowed, prices = market(seed, conflict_chance)
        offers = {(sum(values.weights.get(g, 0) for g in each), sum(map(prices.get, each))) for each in allowed}
        for target, _ in rng.sample(sorted(offers), min(6, len(offers))):
            for score in (target, target + 1):
                least = min((cost for utility, cost in offers if utility >= score), default=10**6)
                for below in (least - 1, least, least + 1, 10**6):
                    expected = min(least, below, 10**6)
                    assert least_cost(values, prices, score, min(below, 10**6)) == expected, (seed, score, below)


@pytest.mark.parametrize("conflict_chance", [0, 0.3])
def test_a_bundle_is_worth_its_best_allowed_part(conflict_chance):
    for seed in range(80):
        rng, values, allowed, prices = market(seed, conflict_chance)
        bundle = tuple(good for good in prices if rng.random() < 0.9)
        best = max(sum(values.weights.get(good, 0) for good in each) for each in allowed if set(each) <= set(bundle))
        assert worth(values, bundle) == best, seed
        assert worth(values, bundle, best - 1) == best, seed
        assert worth(values, bundle, best) <= best, seed


@pytest.mark.parametrize("disposal", [True, False])
def test_an_agent_with_a_quota_of_0_is_not_the_equal_of_one_who_wants_something(disposal):
    idle = {"name": "y", "values": {"a": 1, "b": 0}, "quota": 0, "free_disposal": disposal}
    economy = {"goods": {"a": 1, "b": 1}, "agents": [{"name": "x", "ranking": ["a"]}, idle]}
    groups = equals(agent.preferences for agent in cv.load_economy(economy).agents)
    assert [len(group) for group, _ in groups] == [1, 1]
    report = cv.check(economy, {"allocation": {"x": "a"}}, "equal-treatment")
    assert report.exit_status == 0 and cv.replay(report).valid
