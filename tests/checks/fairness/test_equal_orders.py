"""Equals are agents with the same order of bundles, however it is written."""

import random
from collections import Counter, defaultdict
from dataclasses import replace
from itertools import combinations

import pytest

import ceri_verify as cv
from ceri_verify.checks.registry import recheck_result
from ceri_verify.kernel.base import Rejected
from ceri_verify.kernel.preferences import equals
from ceri_verify.model.orders import order_classes
from tests.checks import definitions as brute
from tests.checks.test_against_definitions import compare, holds
from tests.checks.test_margins import verdicts


def same_order(first, second):
    """True or False, or None where it is undecided."""
    shared = [each.decided for each in order_classes([first, second]) if {first, second} <= set(each.members)]
    return None if shared and not any(shared) else bool(shared)


def pair(first, second, goods="abc", conflicts=()):
    agents = [{"name": "x", **first}, {"name": "y", **second}]
    return {"goods": dict.fromkeys(goods, 1), "agents": agents, "conflicts": list(conflicts)}


def values(*numbers, quota=1, **more):
    return {"values": dict(zip("abc", numbers, strict=False)), "quota": quota, **more}


@pytest.mark.parametrize(
    ("economy", "verdict"),
    [
        (pair(values(2, 1), values(4, 2)), "violated"),
        (pair(values(2, 1), values(100, 99)), "violated"),
        (pair(values(2, 1), {"ranking": ["a", "b"]}), "violated"),
        (pair(values(2, 1, quota=2), values(2, 1, quota=9)), "violated"),
        (pair(values(2, 1, quota=2), {"ranking": [["a", "b"], "a", "b"]}), "violated"),
        (pair(values(2, 1, quota=2), values(2, 1), conflicts=[["a", "b"]]), "violated"),
        (pair(values(2, 1, 0, quota=3), values(2, 1, quota=2)), "violated"),
        (pair(values(4, 2, 1, quota=3), values(9, 3, 2, quota=3)), "violated"),
        (pair({"ranking": ["a", "b"]}, {"ranking": ["a", "b"], "free_disposal": True}), "violated"),
        (pair(values(4, 2, 1, quota=3), values(4, 3, 2, quota=3)), "holds"),
        (pair(values(2, 1, quota=2), values(2, 1)), "holds"),
        (pair(values(2, 1), values(1, 1)), "holds"),
        (pair(values(2, 1, 0), {"ranking": ["a", "b", ["c"] * 1500]}), "holds"),
        (pair(values(2, 1, 0, quota=3, free_disposal=False), values(2, 1, quota=3)), "holds"),
    ],
)
def test_one_gets_a_and_the_other_b(economy, verdict):
    assert verdicts(economy, {"allocation": {"x": "a", "y": "b"}}, "equal-treatment") == [verdict]


@pytest.mark.parametrize("free_disposal", [False, True])
def test_an_agent_with_a_quota_of_0_equals_only_those_who_want_nothing(free_disposal):
    none = values(1, 0, quota=0, free_disposal=free_disposal)
    assert verdicts(pair(none, {"ranking": ["a"]}), {"allocation": {"y": "a"}}, "equal-treatment") == ["holds"]
    for other, expected in [({"ranking": ["a"]}, False), (values(1, 0), False), ({"ranking": []}, True)]:
        first, second = cv.load_economy(pair(none, other)).agents
        assert same_order(first.preferences, second.preferences) == expected


def test_an_agent_with_a_quota_of_0_does_not_hide_unequal_treatment():
    economy = pair(values(0, 2, quota=0), {"ranking": ["b"]})
    economy["agents"].append({"name": "z", "ranking": ["b"]})
    assert verdicts(economy, {"allocation": {"y": "b"}}, "equal-treatment") == ["violated"]


def written_at_random(rng, conflicts):
    entry = {
        "values": {g: rng.choice([0, 1, 2, 4, 7]) for g in "abc" if rng.random() < 0.8},
        "quota": rng.randint(1, 3),
    }
    if rng.random() < 0.4:
        ties = defaultdict(list)
        for goods, utility in brute.Person(entry, conflicts).utility.items():
            ties[utility].append(list(goods))
        classes = [ties[utility] for utility in sorted(ties, reverse=True) if utility]
        entry = {"ranking": [{"tie": each} if len(each) > 1 else each[0] for each in classes]}
    return entry | {"free_disposal": rng.random() < 0.6}


def test_checker_and_kernel_agree_with_the_definition_on_every_pair():
    seen = Counter()
    for seed in range(12):
        rng = random.Random(seed)
        conflicts = [["a", "b"]] * (seed % 2)
        agents = [{"name": f"p{k}", **written_at_random(rng, conflicts)} for k in range(30)]
        document = {"goods": dict.fromkeys("abc", 1), "agents": agents, "conflicts": conflicts}
        persons, economy = brute.people(document), cv.load_economy(document)
        groups = [set(group) for group, proved in equals(agent.preferences for agent in economy.agents) if proved]
        for one, other in combinations(economy.agents, 2):
            expected = brute.same_order(persons[one.name], persons[other.name])
            assert same_order(one.preferences, other.preferences) == expected, (one, other)
            assert any({one.preferences, other.preferences} <= group for group in groups) == expected, (one, other)
            seen[expected, one.preferences == other.preferences] += 1
    assert min(seen[True, False], seen[False, False]) > 100


def test_equal_treatment_of_differently_written_preferences():
    def cases():
        for seed in range(120):
            rng = random.Random(seed)
            conflicts = [["a", "b"]] * (seed % 2)
            agents = [{"name": f"p{k}", **written_at_random(rng, conflicts)} for k in range(8)]
            economy = {"goods": dict.fromkeys("abc", 8), "agents": agents, "conflicts": conflicts}
            given = {name: rng.choice(list(person.utility)) for name, person in brute.people(economy).items()}
            expected = brute.envy_free(economy, {name: {goods: 1} for name, goods in given.items()}, twins_only=True)
            outcome = {"allocation": {name: list(goods) for name, goods in given.items()}}
            yield holds(economy, outcome, "equal-treatment"), expected, seed

    compare(cases())


def large(first, second, quotas=(7, 7)):
    goods = [f"g{k}" for k in range(40)]
    entries = [{g: value(k) for k, g in enumerate(goods)} for value in (first, second)]
    return pair(*({"values": v, "quota": q} for v, q in zip(entries, quotas, strict=True)), goods=goods)


@pytest.mark.parametrize(
    ("economy", "verdict"),
    [
        (large(lambda k: k + 1, lambda k: 3 * k + 3), "violated"),
        (large(lambda k: k + 1, lambda k: k + 1, quotas=(6, 7)), "holds"),
        (large(lambda k: k + 1, lambda k: (k + 1) ** 2), "holds"),
        (large(lambda k: 2**k, lambda k: 3**k), "inconclusive"),
    ],
)
def test_orders_too_long_to_list(economy, verdict):
    assert verdicts(economy, {"allocation": {"x": "g1", "y": "g2"}}, "equal-treatment") == [verdict]


def test_undecided_orders_matter_only_if_the_lotteries_differ():
    economy = large(lambda k: 2**k, lambda k: 3**k)
    assert same_order(*(agent.preferences for agent in cv.load_economy(economy).agents)) is None
    assert verdicts(economy, {"allocation": {}}, "equal-treatment") == ["holds"]


def test_the_kernel_refuses_envy_between_agents_with_different_orders():
    report = cv.check(pair(values(2, 1), values(1, 1)), {"allocation": {"y": "a"}}, ["ordinal-envy-freeness"])
    with pytest.raises(Rejected, match="different preferences"):
        recheck_result(replace(report.results[0], name="equal-treatment"), report.economy, report.outcome)
