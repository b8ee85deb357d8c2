"""Mechanisms that treat the agents in a uniformly random order: their lotteries, allocations and draws."""

from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from fractions import Fraction
from itertools import permutations
from math import comb
from random import Random

from ceri_verify.mechanisms.base import Settings
from ceri_verify.model.bundles import Bundle
from ceri_verify.model.economy import Economy
from ceri_verify.model.errors import Undecided
from ceri_verify.model.numbers import read_integer
from ceri_verify.model.outcome import Draw, Implementation, Lottery, Outcome
from ceri_verify.model.preferences import Preferences

# Up to this many agents an exact outcome lists its allocations; on request, up to the second.
LISTED_AGENTS = 6
MAX_LISTED_AGENTS = 9
MAX_SAMPLES = 10_000_000
# By default a sample holds about this many turns, and between these many draws.
_SAMPLED_TURNS = 20_000
_FEWEST_SAMPLES, _MOST_SAMPLES = 20, 1000

# The types in the order of play.
Arrangement = tuple[int, ...]
# Gives the bundle of each place in an arrangement.
Play = Callable[[Arrangement], Sequence[Bundle]]
# The bundle of each member, in the economy's order.
Row = tuple[Bundle, ...]


class Types:
    """The distinct preferences of an economy, numbered, with the number of agents who have each."""

    def __init__(self, economy: Economy) -> None:
        self.economy = economy
        numbers: dict[Preferences, int] = {}
        self.of_agents = [numbers.setdefault(agent.preferences, len(numbers)) for agent in economy.agents]
        self.preferences = list(numbers)
        self.counts = [0] * len(numbers)
        for agent, kind in zip(economy.agents, self.of_agents, strict=True):
            self.counts[kind] += agent.count

    def of_members(self) -> list[int]:
        numbers = {id(agent.preferences): kind for agent, kind in zip(self.economy.agents, self.of_agents, strict=True)}
        return [numbers[id(member.preferences)] for member in self.economy.members()]

    def outcome(self, lotteries: Sequence[Lottery]) -> Outcome:
        """The outcome in which each type has its lottery."""
        pairs = zip(self.economy.agents, self.of_agents, strict=True)
        return Outcome({agent.name: self.best_first(kind, lotteries[kind]) for agent, kind in pairs})

    def best_first(self, kind: int, lottery: Lottery) -> Lottery:
        return {bundle: lottery[bundle] for bundle in sorted(lottery, key=self.preferences[kind].score, reverse=True)}

    def has_few_turns(self, turns: int) -> bool:
        """Whether the arrangements, times the agents, are at most so many. A single arrangement always passes."""
        most = max(1, turns // max(self.economy.size, 1))
        number, placed = 1, 0
        for count in self.counts:
            if min(count, placed) > most:
                return False
            placed += count
            number *= comb(placed, count)
            if number > most:
                return False
        return True

    def arrangements(self) -> Iterator[Arrangement]:
        """The distinct orders of the types, which are equally likely, in lexicographic order."""
        order = sorted(self.of_members())
        while True:
            yield tuple(order)
            pivot = next((k for k in reversed(range(len(order) - 1)) if order[k] < order[k + 1]), None)
            if pivot is None:
                return
            swap = next(k for k in reversed(range(len(order))) if order[k] > order[pivot])
            order[pivot], order[swap] = order[swap], order[pivot]
            order[pivot + 1 :] = order[:pivot:-1]


def tally(economy: Economy, weights: Mapping[Row, int]) -> Outcome:
    """The outcome that gives each allocation with a chance in proportion to its weight."""
    total = sum(weights.values())
    chances: dict[int, Fraction] = {}

    def chance(weight: int) -> Fraction:
        return chances.get(weight) or chances.setdefault(weight, Fraction(weight, total))

    names: list[str] = []
    lotteries: dict[str, Lottery] = {}
    for agent in economy.agents:
        members: dict[str, Lottery] = {}
        for place, name in enumerate(agent.members(), len(names)):
            held: dict[Bundle, int] = {}
            for row, weight in weights.items():
                held[row[place]] = held.get(row[place], 0) + weight
            members[name] = {b: chance(held[b]) for b in sorted(held, key=agent.preferences.score, reverse=True)}
        names += members
        first, *others = members.values()
        lotteries |= {agent.name: first} if all(each == first for each in others) else members
    implementation = tuple((chance(weight), dict(zip(names, row, strict=True))) for row, weight in weights.items())
    return Outcome(lotteries, implementation=implementation)


def _row(order: Sequence[int], kinds: Sequence[int], play: Play) -> Row:
    held = dict(zip(order, play(tuple(kinds[member] for member in order)), strict=True))
    return tuple(held[member] for member in range(len(order)))


def shuffled(size: int, rng: Random) -> list[int]:
    return rng.sample(range(size), size)


def exact_outcome(types: Types, play: Play) -> Outcome:
    """The average over all orders. Each arrangement is played once."""
    plays = {arrangement: play(arrangement) for arrangement in types.arrangements()}
    if types.economy.size <= LISTED_AGENTS:
        return _over_all_orders(types, plays.__getitem__)
    held = Counter(pair for arrangement, bundles in plays.items() for pair in zip(arrangement, bundles, strict=True))
    lotteries: list[dict[Bundle, Fraction]] = [{} for _ in types.counts]
    for (kind, bundle), times in held.items():
        lotteries[kind][bundle] = Fraction(times, len(plays) * types.counts[kind])
    return types.outcome(lotteries)


def _over_all_orders(types: Types, play: Play) -> Outcome:
    kinds = types.of_members()
    return tally(types.economy, Counter(_row(order, kinds, play) for order in permutations(range(len(kinds)))))


def every_allocation(types: Types, play: Play) -> Implementation:
    if types.economy.size > MAX_LISTED_AGENTS:
        raise Undecided(
            f"this mechanism's own allocations are listed for at most {MAX_LISTED_AGENTS} agents, "
            f"not {types.economy.size:,}; draws work at any size"
        )
    plays = {arrangement: play(arrangement) for arrangement in types.arrangements()}
    return _over_all_orders(types, plays.__getitem__).implementation or ()


def read_samples(settings: Settings, default: int) -> int:
    given = settings.options.get("samples")
    return default if given is None else read_integer(given, "samples", 1, MAX_SAMPLES)


def default_samples(economy: Economy) -> int:
    return max(_FEWEST_SAMPLES, min(_MOST_SAMPLES, _SAMPLED_TURNS // max(economy.size, 1)))


def sampled_outcome(types: Types, play: Play, samples: int, seed: int) -> Outcome:
    """Frequencies over seeded orders. The orders depend on the number of agents, and on nobody's report."""
    kinds, rng = types.of_members(), Random(f"samples:{seed}")
    rows = Counter(_row(shuffled(len(kinds), rng), kinds, play) for _ in range(samples))
    return replace(tally(types.economy, rows), samples=samples)


def order_drawer(types: Types, play: Play) -> Callable[[Random], Draw]:
    kinds, names = types.of_members(), [member.name for member in types.economy.members()]
    return lambda rng: Draw(dict(zip(names, _row(shuffled(len(kinds), rng), kinds, play), strict=True)))
