import random
from fractions import Fraction
from itertools import combinations

import pytest

from ceri_verify.model import value_search
from ceri_verify.model.errors import Undecided
from ceri_verify.model.values import Values

PRICES = {
    "few whole amounts": lambda rng: rng.choice([0, 0, 1, 2, 3]),
    "long rationals": lambda rng: Fraction(rng.randint(0, 3), 7) + Fraction(rng.randint(0, 2), 3**200),
    "floats": lambda rng: rng.randint(0, 64) / 32,
}


def some_values(rng):
    goods, clash, top = "abcdefghi"[: rng.randint(0, 9)], rng.choice([0, 0.15, 0.5]), rng.choice([1, 3, 50])
    conflicts = frozenset(pair for pair in combinations(goods, 2) if rng.random() < clash)
    values = Values(tuple((good, Fraction(rng.randint(0, top))) for good in goods), rng.randint(0, 6), conflicts)
    return values.tie_broken({good: rng.random() for good in goods}) if rng.random() < 0.4 else values


def scores_by_definition(values):
    return {
        bundle: sum(values.weights[good] for good in bundle)
        for size in range(values.quota + 1)
        for bundle in combinations(sorted(values.weights), size)
        if values.conflicts.isdisjoint(combinations(bundle, 2))
    }


@pytest.mark.parametrize("kind", PRICES)
def test_searches_agree_with_trying_every_set(kind):
    rng = random.Random(kind)
    for _ in range(300):
        values = some_values(rng)
        prices = {good: PRICES[kind](rng) for good in values.weights}
        scores = scores_by_definition(values)
        costs = {bundle: sum(prices[good] for good in bundle) for bundle in scores}
        assert scores[values.menu.best()] == max(scores.values())
        assert values.max_size == max(map(len, scores))
        for mark in rng.choices(list(scores), k=4):
            chosen = values.best_affordable(prices, costs[mark])
            assert costs[chosen] <= costs[mark]
            assert scores[chosen] == max(score for bundle, score in scores.items() if costs[bundle] <= costs[mark])
            for need in scores[mark], scores[mark] + 1:
                chosen = values.cheapest(prices, need)
                least = min((costs[bundle] for bundle, score in scores.items() if score >= need), default=None)
                assert costs.get(chosen) == least
                assert chosen is None or scores[chosen] >= need


def test_a_search_that_runs_too_long_is_undecided(monkeypatch):
    monkeypatch.setattr(value_search, "MAX_BRANCHES", 100)
    even = {f"g{number:02}": 1000 + 2 * number**2 for number in range(30)}
    values = Values(tuple((good, Fraction(value)) for good, value in even.items()), 10)
    with pytest.raises(Undecided, match="limit of 100 branches"):
        values.best_affordable(even, 12001)
