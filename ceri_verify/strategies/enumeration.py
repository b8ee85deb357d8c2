"""Every economy of rankings within some bounds, in a fixed order. The agents are p1, p2, ... and the goods a, b, ..."""

import json
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cache, cached_property, lru_cache
from itertools import combinations, product
from math import comb, factorial

from ceri_verify.model.bundles import Bundle
from ceri_verify.model.economy import Agent, Economy
from ceri_verify.model.preferences import Ranking
from ceri_verify.strategies.generation import RANKED_DOMAINS, Space, bundles_of, count_bundles, good_name

# Counts stop here.
COUNTLESS = 10**18
# More bundles than this have countless rankings.
_MOST_BUNDLES = 20

# For each agent, the place of her ranking in `Stratum.rankings`.
Profile = tuple[int, ...]
# Economies compare by their agents, goods, units in rankings, ties and capacities, as they do in shrinking.
Size = tuple[int, ...]


@dataclass(frozen=True)
class Stratum:
    """The economies that differ only in their rankings. A misreport leads from one of them to another.

    >>> stratum = Stratum(2, (1, 1), "unit", 1, ties=False, complete=False)
    >>> stratum.count, stratum.economy(stratum.profile(8)).listing()
    (25, ['  capacities: a = 1, b = 1', '  p1: {a}', '  p2: {a} > {b}'])
    """

    agents: int
    capacities: tuple[int, ...]
    domain: str
    max_bundle: int
    ties: bool
    complete: bool

    @cached_property
    def names(self) -> tuple[str, ...]:
        return tuple(f"p{number}" for number in range(1, self.agents + 1))

    @cached_property
    def goods(self) -> tuple[str, ...]:
        return tuple(map(good_name, range(len(self.capacities))))

    @property
    def bundles(self) -> tuple[Bundle, ...]:
        return tuple(bundles_of(self.goods, self.domain, self.max_bundle))

    @cached_property
    def rankings(self) -> tuple[Ranking, ...]:
        """What each agent can report, the shortest first."""
        return _rankings(self.bundles, self.ties, self.complete)

    def __reduce__(self) -> tuple[type["Stratum"], tuple[object, ...]]:
        """What is cached is not sent to a worker."""
        return Stratum, (self.agents, self.capacities, self.domain, self.max_bundle, self.ties, self.complete)

    @property
    def count(self) -> int:
        return int(len(self.rankings) ** self.agents)

    def profile(self, index: int) -> Profile:
        """The last agent's ranking changes fastest."""
        base, places = len(self.rankings), []
        for _ in range(self.agents):
            index, place = divmod(index, base)
            places.append(place)
        return tuple(reversed(places))

    def economy(self, profile: Profile) -> Economy:
        agents = (Agent(name, self.rankings[place]) for name, place in zip(self.names, profile, strict=True))
        return Economy(dict(zip(self.goods, self.capacities, strict=True)), tuple(agents))

    def text(self, profile: Profile) -> str:
        """The JSON of `economy(profile)`, put together from parts."""
        opening, rankings = self._texts
        agents = [f'{{"name": "{name}", {rankings[place]}' for name, place in zip(self.names, profile, strict=True)]
        return f"{opening}{', '.join(agents)}]}}"

    @cached_property
    def _texts(self) -> tuple[str, list[str]]:
        nobody = Economy(dict(zip(self.goods, self.capacities, strict=True)), ())
        return json.dumps(nobody.to_dict()).removesuffix("]}"), [json.dumps(r.to_dict())[1:] for r in self.rankings]

    def size(self, profile: Profile) -> Size:
        units, ties = map(sum, zip(*map(self._lengths.__getitem__, profile), strict=True))
        return self.agents, len(self.capacities), units, ties, sum(2 * each or 3 for each in self.capacities)

    @property
    def least_size(self) -> Size:
        return self.size((0,) * self.agents)

    @cached_property
    def _lengths(self) -> list[tuple[int, int]]:
        return list(map(_length, self.rankings))


def _length(ranking: Ranking) -> tuple[int, int]:
    return sum(map(len, ranking.bundles)), len(ranking.tied)


@lru_cache(maxsize=8)
def _rankings(bundles: tuple[Bundle, ...], ties: bool, complete: bool) -> tuple[Ranking, ...]:
    def orders(left: Sequence[Bundle]) -> Iterator[tuple[tuple[Bundle, ...], ...]]:
        if not (left and complete):
            yield ()
        for size in range(1, len(left) + 1 if ties else 2):
            for best in combinations(left, size):
                yield from ((best, *rest) for rest in orders([each for each in left if each not in best]))

    return tuple(sorted(map(Ranking.from_classes, orders(bundles)), key=_length))


@cache
def _count_orders(bundles: int, ties: bool) -> int:
    if not (ties and bundles):
        return factorial(bundles)
    return sum(comb(bundles, best) * _count_orders(bundles - best, ties) for best in range(1, bundles + 1))


def _kinds(space: Space, goods: int) -> dict[str, int]:
    """The domains to go through, so that no economy comes twice, and the number of rankings in each."""
    # Each domain has the bundles of the one before, and so its incomplete rankings too.
    distinct = {count_bundles(goods, each, space.max_bundle): each for each in RANKED_DOMAINS if each in space.domains}
    counts = {}
    for number in distinct if space.complete else [max(distinct)]:
        lengths = [number] if space.complete else range(number + 1)
        terms = (comb(number, length) * _count_orders(length, space.ties) for length in lengths)
        counts[distinct[number]] = COUNTLESS if number > _MOST_BUNDLES else sum(terms)
    return counts


def _shapes(space: Space) -> Iterator[tuple[int, int, str, int]]:
    """Numbers of agents and of goods, each with a domain and its number of rankings."""
    kinds = {goods: _kinds(space, goods) for goods in range(space.min_goods, space.max_goods + 1)}
    for agents, goods in product(range(space.min_agents, space.max_agents + 1), kinds):
        if agents == goods or not space.square:
            yield from ((agents, goods, *kind) for kind in kinds[goods].items())


def strata(space: Space) -> Iterator[Stratum]:
    """Those with fewer agents first, and then those with fewer goods."""
    units = sorted(range(space.min_capacity, space.max_capacity + 1), key=lambda each: 2 * each or 3)
    for agents, goods, domain, _ in _shapes(space):
        for capacities in product(units, repeat=goods):
            yield Stratum(agents, capacities, domain, space.max_bundle, space.ties, space.complete)


def count_economies(space: Space) -> int:
    """Their number, or `COUNTLESS` if it is at least that.

    >>> count_economies(Space(("unit",), 3, 3, 3, 3, min_capacity=1, max_capacity=1))
    4096
    """
    total = 0
    for agents, goods, _, rankings in _shapes(space):
        total += (space.max_capacity - space.min_capacity + 1) ** goods * rankings**agents
        if total >= COUNTLESS:
            return COUNTLESS
    return total


def most_rankings(space: Space) -> int:
    return max(rankings for *_, rankings in _shapes(space))
