"""Ties an unknown economy to a concrete one, so that the encodings that search can be compared with concrete code."""

from dataclasses import replace
from itertools import pairwise
from string import ascii_lowercase

from hypothesis import strategies as st

from ceri_verify.model.economy import Agent, Economy
from ceri_verify.model.preferences import Ranking
from ceri_verify.symbolic.core.bounds import Size, bundles_over, domain_of
from ceri_verify.symbolic.core.economies import any_economy
from ceri_verify.symbolic.core.logic import all_of, negate

PATIENCE = 600
MAX_CAPACITY = 3


@st.composite
def ranked_economies(draw, max_bundle=2, max_agents=3):
    domain = draw(st.sampled_from(["sets", "multi"]))
    goods = ascii_lowercase[: draw(st.sampled_from([2, 3, 1] if domain == "sets" else [2, 1]))]
    bundles = bundles_over(goods, max_bundle, domain)
    lengths = st.sampled_from([3, 2, 1, 0])
    size = draw(st.sampled_from(range(max_agents, 0, -1)))
    rankings = [Ranking(tuple(draw(st.permutations(bundles))[: draw(lengths)])) for _ in range(size)]
    if draw(st.booleans()):
        rankings[-1] = rankings[0]
    capacities = {good: draw(st.sampled_from([1, 1, 2, 0, MAX_CAPACITY])) for good in goods}
    return Economy(capacities, tuple(Agent(f"p{number}", each) for number, each in enumerate(rankings, 1)))


def pinned(query, economy):
    """Every part is still an unknown; only constraints say what it is."""
    size = Size(economy.size, len(economy.goods), economy.delta, MAX_CAPACITY, domain_of(economy))
    unknown = any_economy(query, size)
    query.require(*(unknown.capacities[good] == units for good, units in economy.capacities.items()))
    for order, agent in zip(unknown.orders, economy.agents, strict=True):
        listed = agent.preferences.bundles
        query.require(*(order.above(*pair) for pair in pairwise([*listed, ()])))
        query.require(*(negate(order.accepts(bundle)) for bundle in order.bundles if bundle not in listed))
    return unknown


def equals(unknown, symbolic, outcome):
    held = zip(unknown.agents, symbolic.lotteries, strict=True)
    return all_of(
        lottery.get(bundle, 0) == outcome.lottery(agent.name).get(bundle, 0)
        for agent, lottery in held
        for bundle in {**lottery, **outcome.lottery(agent.name)}
    )


def possible(query, formula):
    """Whether the query has a model in which the formula holds. The query is left as it was."""
    flag = query.flag("wish")
    query.require(flag == formula)
    return query.attempt([flag], 0) is not None


def renamed(economy, goods, agents):
    """The economy under other names for its goods, and with its agents' rankings in another order."""
    name = dict(zip(economy.goods, goods, strict=True))
    rankings = [Ranking.from_classes([[map(name.get, b)] for b in a.preferences.bundles]) for a in economy.agents]
    moved = tuple(replace(a, preferences=rankings[at]) for a, at in zip(economy.agents, agents, strict=True))
    return Economy(dict(sorted((name[good], units) for good, units in economy.capacities.items())), moved)
