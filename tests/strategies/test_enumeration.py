import json
from itertools import product

import pytest

from ceri_verify.auditing.findings.shrinking import complexity
from ceri_verify.model.economy_document import read_economy
from ceri_verify.model.preferences import Ranking
from ceri_verify.strategies.enumeration import COUNTLESS, Stratum, count_economies, strata
from ceri_verify.strategies.generation import Space


def every(space):
    return [(each, each.profile(index)) for each in strata(space) for index in range(each.count)]


@pytest.mark.parametrize(("ties", "complete"), list(product([False, True], repeat=2)))
@pytest.mark.parametrize(("domain", "goods"), [("unit", 4), ("sets", 2), ("multi", 2)])
def test_the_rankings_are_those_that_any_scores_give(domain, goods, ties, complete):
    stratum = Stratum(1, (1,) * goods, domain, 2, ties, complete)
    bundles, expected = stratum.bundles, set()
    for scores in product(range(complete, len(bundles) + 1), repeat=len(bundles)):
        levels = sorted(set(scores) - {0}, reverse=True)
        ranking = Ranking.from_classes([b for b, own in zip(bundles, scores, strict=True) if own == k] for k in levels)
        if ties or ranking.is_strict:
            expected.add(ranking)
    assert set(stratum.rankings) == expected
    assert len(stratum.rankings) == len(expected)


@pytest.mark.parametrize(
    "space",
    [
        Space(("unit",), 1, 2, 1, 2, min_capacity=0, max_capacity=2, ties=True),
        Space(("unit", "sets"), 1, 2, 1, 2, min_capacity=1, max_capacity=1),
        Space(("unit", "sets", "multi"), 1, 1, 1, 2, min_capacity=1, max_capacity=2, complete=True),
        Space(("unit",), 1, 3, 1, 3, min_capacity=1, max_capacity=1, complete=True, square=True),
    ],
)
def test_each_economy_comes_once_and_the_count_is_right(space):
    texts = [stratum.text(profile) for stratum, profile in every(space)]
    assert len(texts) == len(set(texts)) == count_economies(space)
    for (stratum, profile), text in zip(every(space), texts, strict=True):
        economy = stratum.economy(profile)
        assert text == json.dumps(economy.to_dict())
        assert read_economy(json.loads(text)) == economy
        assert stratum.least_size <= stratum.size(profile) == complexity(economy)[:5]


def test_large_spaces_are_counted_without_being_listed():
    assert count_economies(Space(("unit",), 4, 4, 4, 4, min_capacity=1, max_capacity=1, complete=True)) == 331_776
    assert count_economies(Space(("multi",), 1000, 1000, 26, 26, 6, ties=True)) == COUNTLESS
