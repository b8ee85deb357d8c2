from itertools import permutations, product

import pytest

from ceri_verify.model.economy import Agent, Economy
from ceri_verify.model.errors import InputError
from ceri_verify.model.preferences import Ranking
from ceri_verify.strategies.enumeration import Stratum
from ceri_verify.symbolic.core.bounds import Bounds, Size, bundles_over, count_bundles
from ceri_verify.symbolic.core.economies import any_economy, break_symmetries
from ceri_verify.symbolic.core.logic import negate
from ceri_verify.symbolic.core.preferences import GivenOrder
from ceri_verify.symbolic.core.query import asking
from tests.symbolic.pinning import PATIENCE, renamed


def key(economy):
    return tuple(economy.capacities.values()), tuple(agent.preferences for agent in economy.agents)


def models(size, fixed_agents=None):
    found = []
    with asking(PATIENCE) as query:
        unknown = any_economy(query, size)
        if fixed_agents:
            break_symmetries(unknown, fixed_agents)
        while model := query.solve():
            found.append(unknown.read(model))
            query.require(negate(unknown.as_in(model)))
    return found


def every_economy(size):
    goods = "abc"[: size.goods]
    bundles = bundles_over(goods, size.delta, size.domain)
    rankings = [Ranking(order) for length in range(len(bundles) + 1) for order in permutations(bundles, length)]
    for units, profile in product(
        product(range(size.max_capacity + 1), repeat=size.goods), product(rankings, repeat=size.agents)
    ):
        economy = Economy(dict(zip(goods, units, strict=True)), tuple(Agent("", each) for each in profile))
        if economy.delta == size.delta:
            yield key(economy)


@pytest.mark.parametrize("size", [Size(1, 2, 2, 1, "sets"), Size(2, 1, 2, 2, "multi"), Size(2, 2, 1, 1, "sets")])
def test_a_size_has_one_model_for_each_of_its_economies(size):
    found = list(map(key, models(size)))
    assert len(found) == len(set(found))
    assert set(found) == set(every_economy(size))


@pytest.mark.parametrize(("size", "fixed"), [(Size(3, 2, 1, 1, "sets"), 1), (Size(1, 3, 1, 1, "sets"), 1)])
def test_breaking_symmetries_drops_only_economies_that_differ_in_names(size, fixed):
    kept = models(size, fixed)
    orders = [(*range(fixed), *rest) for rest in permutations(range(fixed, size.agents))]
    restored = {key(renamed(e, goods, order)) for e in kept for goods in permutations(e.goods) for order in orders}
    assert restored == set(every_economy(size))
    assert len(kept) < len(restored) / 2


def test_bounds_hold_every_smaller_size_smallest_first():
    shapes = [(s.agents, s.goods, s.delta) for s in Bounds(max_agents=2, max_goods=2, max_bundle=2).sizes()]
    assert shapes == [(1, 1, 1), (2, 1, 1), (1, 2, 1), (2, 2, 1), (1, 2, 2), (2, 2, 2)]
    assert Size(1, 1, 2, 2, "multi") in Bounds(domain="multi").sizes()


@pytest.mark.parametrize("shape", list(product([1, 3], [1, 2, 4], ["sets", "multi"])))
def test_bundles_are_counted_without_listing_them(shape):
    goods, delta, domain = shape
    assert count_bundles(goods, delta, domain) == len(set(bundles_over("abc"[:goods], delta, domain)))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"max_agents": 0}, "max_agents=0"),
        ({"max_goods": "3"}, "max_goods='3'"),
        ({"max_bundle": True}, "max_bundle=True"),
        ({"domain": "set"}, "did you mean 'sets'"),
        ({"max_goods": 20, "max_bundle": 3}, "1,350 bundles"),
    ],
)
def test_impossible_bounds_are_refused(options, message):
    with pytest.raises(InputError, match=message):
        Bounds(**options)


def test_two_rankings_with_ties_are_the_same_only_if_they_are_equal():
    rankings = Stratum(1, (1, 1, 1), "unit", 1, ties=True, complete=False).rankings
    for one, other in product(rankings, repeat=2):
        assert GivenOrder(one).same_as(GivenOrder(other)) == (one == other)
