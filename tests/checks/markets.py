"""Seeded small economies with outcomes, good and bad, as plain documents."""

import random
from collections import Counter
from fractions import Fraction
from itertools import combinations_with_replacement

from tests.checks.definitions import fits, people

EXAMPLE_2 = {
    "goods": {"a": 1, "b": 1, "c": 1, "d": 1},
    "agents": [
        {"name": "p1", "ranking": ["a", "b", "c", "d"]},
        {"name": "p2", "ranking": ["a", "b", "c", "d"]},
        {"name": "p3", "ranking": ["b", "a", "d", "c"]},
        {"name": "p4", "ranking": ["b", "a", "d", "c"]},
    ],
}
EXAMPLE_2_RSD = {
    entry["name"]: {(good,): Fraction(share, 12) for good, share in zip(entry["ranking"], (5, 1, 5, 1), strict=True)}
    for entry in EXAMPLE_2["agents"]
}


def random_economy(rng):
    goods = list("abc"[: rng.randint(1, 3)])
    size, ties = rng.choice([1, 2, 2, 3]), rng.random() < 0.5
    universe = [list(each) for k in range(1, size + 1) for each in combinations_with_replacement(goods, k)]
    agents, members = [], rng.randint(1, 4)
    while members > 0:
        if agents and rng.random() < 0.2:
            entry = {key: value for key, value in agents[-1].items() if key != "count"}
        elif ties and rng.random() < 0.3:
            entry = {"values": {good: rng.randint(0, 3) for good in goods if rng.random() < 0.8}, "quota": size}
        else:
            ranking = rng.sample(universe, rng.randint(0, min(4, len(universe))))
            if ties and len(ranking) > 1:
                at = rng.randrange(len(ranking) - 1)
                ranking[at : at + 2] = [{"tie": ranking[at : at + 2]}]
            entry = {"ranking": ranking}
        entry["name"] = f"p{len(agents) + 1}"
        if rng.random() < 0.2:
            entry["free_disposal"] = rng.random() < 0.7
        if members > 1 and rng.random() < 0.2:
            entry["count"] = 2
        members -= entry.get("count", 1)
        agents.append(entry)
    conflicts = [goods[:2]] if len(goods) > 1 and rng.random() < 0.3 else []
    return {"goods": {good: rng.choice([0, 1, 1, 1, 2, 3]) for good in goods}, "agents": agents, "conflicts": conflicts}


def random_allocation(rng, economy, style):
    """Agents pick in a random order: their best, anything that fits, or anything at all."""
    persons, allocation = people(economy), {}
    for name in rng.sample(list(persons), len(persons)):
        utility = persons[name].utility
        options = [b for b in utility if style == "wild" or fits({**allocation, name: b}, economy["goods"])]
        rng.shuffle(options)
        allocation[name] = max(options, key=utility.get) if style == "best" else options[0]
    return allocation


def random_market(seed):
    """An economy, a lottery over allocations, and its marginals."""
    rng = random.Random(seed)
    economy = random_economy(rng)
    style = rng.choice(["best", "best", "best", "fitting", "wild"])
    weights = [rng.randint(1, 3) for _ in range(rng.randint(1, 4))]
    implementation = [(Fraction(w, sum(weights)), random_allocation(rng, economy, style)) for w in weights]
    lotteries = {name: Counter() for name in people(economy)}
    for chance, allocation in implementation:
        for name, goods in allocation.items():
            lotteries[name][goods] += chance
    return economy, implementation, {name: dict(lottery) for name, lottery in lotteries.items()}


def lotteries_document(lotteries, number=str):
    entries = {
        name: [{"bundle": list(goods), "probability": number(chance)} for goods, chance in lottery.items()]
        for name, lottery in lotteries.items()
    }
    return {"lotteries": entries}


def implementation_document(implementation, number=str):
    entries = [
        {"probability": number(chance), "allocation": {name: list(goods) for name, goods in allocation.items()}}
        for chance, allocation in implementation
    ]
    return {"implementation": entries}
