import pytest

import ceri_verify as cv
from ceri_verify.auditing.findings.shrinking import shrink
from ceri_verify.strategies.building import seeded_economy
from ceri_verify.strategies.generation import DOMAINS, Space


def contested(economy):
    return any(
        0 < units < sum(agent.count for agent in economy.agents if agent.preferences.accepts((good,)))
        for good, units in economy.capacities.items()
    )


@pytest.mark.parametrize("domain", DOMAINS)
def test_contention_shrinks_to_two_agents_and_one_unit(domain):
    space = Space((domain,), min_agents=4, max_agents=6, min_goods=3, max_goods=5, max_count=2, ties=True)
    economies = list(filter(contested, (seeded_economy(space, index) for index in range(8))))
    assert economies
    for economy in economies:
        small = shrink(economy, contested)
        assert (small.size, small.capacities) == (2, {"a": 1})


def test_a_large_market_shrinks_in_few_steps_and_can_keep_its_names():
    agents = [{"name": f"s{k}", "ranking": ["Art", "Law"] if k != 377 else ["Law", "Art"]} for k in range(500)]
    economy, tries = cv.load_economy({"goods": {"Art": 200, "Law": 300}, "agents": agents}), []

    def fails(candidate):
        tries.append(candidate)
        return any(agent.preferences.bundles == (("Law",), ("Art",)) for agent in candidate.agents)

    assert [agent.name for agent in shrink(economy, fails, rename=False).agents] == ["s377"]
    assert len(tries) < 60


def test_candidates_are_valid_strict_and_new():
    space = Space(("values",), min_agents=3, min_goods=4, max_goods=4)
    economy = next(each for k in range(50) if (each := seeded_economy(space, k)).conflicts and each.delta > 1)
    seen = []

    def fails(candidate):
        assert candidate.is_strict and cv.load_economy(candidate.to_dict()) == candidate and candidate not in seen
        seen.append(candidate)
        return candidate.delta > 1

    small = shrink(economy, fails)
    assert (small.size, len(small.goods), small.conflicts) == (1, 2, frozenset())


def test_values_that_must_stay_close_fall_together():
    economy = cv.load_economy(
        {"goods": dict.fromkeys("abc", 1), "agents": [{"name": "p", "values": {"a": 2, "b": 10, "c": 11}}]}
    )

    def fails(candidate):
        values = candidate.agents[0].preferences.weights
        return len(values) == 3 and values["a"] < values["b"] < values["c"] < values["a"] + values["b"]

    assert shrink(economy, fails).agents[0].preferences.weights == {"a": 2, "b": 3, "c": 4}


def test_the_number_of_tries_is_bounded():
    economy, tries = seeded_economy(Space(min_agents=4, min_goods=3), 40), []
    assert shrink(economy, lambda each: tries.append(each), max_tries=5, rename=False) == economy
    assert len(tries) == 5


def test_an_agent_goes_together_with_the_two_units_that_she_uses():
    def two_of_each_are_left(economy):
        served = [agent for agent in economy.agents if agent.preferences.accepts(("a", "b"))]
        return served and economy.capacities == dict.fromkeys("ab", 2 + len(served))

    start = cv.load_economy(
        {"goods": {"a": 4, "b": 4}, "agents": [{"name": name, "ranking": [["a", "b"]]} for name in "xy"]}
    )
    small = shrink(start, two_of_each_are_left)
    assert (small.size, small.capacities) == (1, {"a": 3, "b": 3})
