"""The economies of an audit: drawn through Hypothesis, never twice, and toward what the mechanism accepts."""

import json
import re
import sys
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from hashlib import sha256
from itertools import count, islice
from random import Random
from typing import Any

from ceri_verify.api import load_economy
from ceri_verify.auditing.findings.shrinking import renamed, with_goods
from ceri_verify.auditing.modes.generated.acceptance import Acceptance
from ceri_verify.formats.files import located
from ceri_verify.model.economy import Economy
from ceri_verify.model.errors import InputError, quote
from ceri_verify.model.values import Values
from ceri_verify.strategies.batches import draw_until, even_examples, strategy_of
from ceri_verify.strategies.building import of_size, seeded_economy
from ceri_verify.strategies.generation import Pick, Space, count_bundles, one_in, one_of
from ceri_verify.strategies.traits import BALANCED, COMPLETE, FULL_LISTS, NO_QUOTA, SINGLE, SQUARE, TRAITS, Traits

# The numbers of agents and of goods.
Size = tuple[int, int]

# So many economies at the start are kept small.
_SMALL = 11
# These places in the sequence hold so many twins and goods.
_RIVALS = {1: (2, 1), 3: (3, 1), 5: (3, 2), 14: (4, 3), 24: (5, 4), 34: (6, 5)}
_LARGE_FROM, _LARGE_EVERY, _EVEN_EVERY, _PLENTY_EVERY = 60, 20, 10, 3
# Every second of these is evenly contested: by pairs or larger groups, or on all goods where the number is prime.
_LARGE_AGENTS = (12, 16, 7, 12, 9, 13, 20)
# The most bundles in all the rankings of an economy that is complete only by chance.
_MOST_RANKED = 110
# A space has run dry after so many repeats in a row.
_MOST_REPEATS = 100
_FEWEST_DRAWN = 100


@dataclass(frozen=True)
class Specimen:
    """One economy to audit.

    Attributes:
        rivals: Twins compete for single units. Any bias in a lottery shows most clearly here, in a large sample.
        oversize: It is beyond the default bounds, so a mechanism that is too slow for it is not at fault.
    """

    economy: Economy
    rivals: bool = False
    oversize: bool = False


def fingerprint(economies: Iterable[Economy]) -> str:
    """Tells economies apart, even by the order of their goods."""
    return sha256(ascii([each.to_dict() for each in economies]).encode()).hexdigest()[:16]


def strategy_in(economies: object, reading: Mapping[str, Any]) -> Any:
    """A strategy for `Economy` objects, if `economies` is a Hypothesis strategy; otherwise None."""

    def read(example: Any) -> Economy:
        if not isinstance(example, Economy | Mapping):
            raise InputError(f"the strategy gave {quote(example)}, which is neither an Economy nor a dict")
        with located("an example of the strategy"):
            return load_economy(example, **reading)

    module = sys.modules.get("hypothesis.strategies")
    return economies.map(read) if module and isinstance(economies, module.SearchStrategy) else None


class OwnStrategy:
    """The examples of the user's strategy, as they come. The first hundred are drawn at once, to show its region."""

    def __init__(self, strategy: Any, seed: int) -> None:
        self._strategy, self._seeds = strategy, (f"{seed}:{run}" for run in count())
        self._found, self._taken = dict[str, Economy](), 0
        self._stock(_FEWEST_DRAWN)

    @property
    def economies(self) -> list[Economy]:
        return list(self._found.values())

    def take(self, number: int) -> list[Specimen]:
        """So many new specimens, or all that can be found."""
        self._stock(self._taken + number)
        economies = self.economies[self._taken : self._taken + number]
        self._taken += len(economies)
        return list(map(Specimen, economies))

    def _stock(self, total: int) -> None:
        """Draw until there are so many, or until a whole run of Hypothesis brings no new one."""
        from hypothesis.errors import InvalidArgument, Unsatisfiable

        found, before = self._found, -1

        def enough(economy: Economy) -> bool:
            found.setdefault(fingerprint([economy]), economy)
            return len(found) >= total

        try:
            while before < len(found) < total:
                before = len(found)
                draw_until(self._strategy, enough, max(_FEWEST_DRAWN, 2 * (total - before)), next(self._seeds))
        except (InvalidArgument, Unsatisfiable) as error:
            if not found:
                raise InputError(f"the strategy gave no economy: {str(error)[:300]}") from None


class BuiltInStrategy:
    """The economies of a space. Some places in the sequence are kept for patterns that chance seldom gives.

    Hypothesis chooses the outline of each: its size, domain and traits, and a seed for its capacities and preferences.

    Args:
        bounds: Those that the user set. The others may be exceeded now and then.
        options: The mechanism's. If they may name a generated agent or good, all names stay plain.
        acceptance: What became of earlier specimens. The caller keeps it up to date.
    """

    def __init__(
        self, space: Space, seed: int, bounds: Mapping[str, int], options: Mapping[str, Any], acceptance: Acceptance
    ) -> None:
        self._space, self._bounds, self._acceptance = space, bounds, acceptance
        self._renames = not re.search(r'"(p\d+|[a-z])"', json.dumps(options))
        self._seen, self._repeats = set[str](), 0
        self._specimens = self._distinct(even_examples(strategy_of(self._build), str(seed)))

    def take(self, number: int) -> Iterator[Specimen]:
        """So many new specimens, or all that can be found. Each is drawn when it is asked for."""
        return islice(self._specimens, number)

    def _distinct(self, specimens: Iterator[Specimen]) -> Iterator[Specimen]:
        """Without repeats, and every third with other names."""
        while self._repeats < _MOST_REPEATS:
            specimen = next(specimens)
            if (key := fingerprint([specimen.economy])) in self._seen:
                self._repeats += 1
                continue
            self._seen.add(key)
            self._repeats = 0
            if self._renames and not len(self._seen) % 3:
                specimen = replace(specimen, economy=_with_other_names(specimen.economy, key))
            yield specimen

    def _build(self, pick: Pick) -> Specimen:
        space, traits, seed = self._space, self._traits(pick), pick(0, 2**64 - 1)
        space, required = replace(space, domains=(one_of(pick, space.domains),)), self._acceptance.required

        def built(size: Size, wanted: Traits = frozenset(), **bounds: Any) -> Economy:
            sized = of_size(replace(space, **bounds), size[0], size[0] if space.square else size[1])
            costly = {FULL_LISTS} - required if _lists_are_long(sized) else set()
            return seeded_economy(sized, seed, traits - costly | wanted)

        place, balanced = len(self._seen), space.square or BALANCED in traits
        if self._repeats:
            # The pattern of this place may allow no new economy, and nor may its size.
            return Specimen(built(self._usual_size(pick, place + self._repeats, balanced)))
        if place in _RIVALS:
            longest = space.max_bundle if space.complete else 1
            economy = built(self._fitted(*_RIVALS[place]), frozenset({FULL_LISTS, SINGLE}), max_bundle=longest)
            twins = tuple(replace(each, preferences=economy.agents[0].preferences) for each in economy.agents)
            return Specimen(replace(economy, agents=twins), rivals=True)
        if place >= _LARGE_FROM and not place % _LARGE_EVERY:
            turn = (place - _LARGE_FROM) // _LARGE_EVERY
            if size := self._large_size(pick, turn):
                # These are too few to spend on seeing what the mechanism requires.
                economy = built(size, self._allowed(required | {SINGLE} if turn % 2 else required))
                return Specimen(_evenly_contested(economy, -1) if turn % 2 else economy, oversize=True)
        if place % _EVEN_EVERY == _EVEN_EVERY - 1:
            size = self._fitted(space.max_agents - one_of(pick, [0, 0, 0, 0, 1, 2]), space.max_goods - pick(0, 1))
            economy, turn = built(size, frozenset({SINGLE})), place // _EVEN_EVERY
            can_double = SINGLE not in required and 2 * max(economy.capacities.values()) <= space.max_capacity
            return Specimen(_evenly_contested(economy, turn, doubled=can_double and turn % 4 == 2))
        if space.domains == ("values",) and place >= _SMALL and not (place % _PLENTY_EVERY or balanced):
            # With two or three units for each agent, picking takes several rounds, and quotas bind.
            agents, goods = size = self._fitted(pick(2, 4), space.max_goods - pick(0, 1))
            units = 1 if SINGLE in traits else max(1, round(2.4 * agents / goods))
            units = min(max(units, space.min_capacity), space.max_capacity)
            return Specimen(built(size, min_capacity=units, max_capacity=units))
        return Specimen(built(self._usual_size(pick, place, balanced)))

    def _traits(self, pick: Pick) -> Traits:
        """What seems to be required, less a trait now and then to see that it is; or what textbook code assumes."""
        likely = self._acceptance.required | one_of(
            pick, [*[frozenset[str]()] * 10, SQUARE, COMPLETE | {SINGLE}, COMPLETE | SQUARE]
        )
        chosen = {trait for trait in TRAITS if trait in likely and not one_in(pick, 6)}
        chosen |= {NO_QUOTA} if self._space.complete else set()
        return self._allowed(frozenset(chosen))

    def _allowed(self, traits: Traits) -> Traits:
        return traits - {NO_QUOTA} if "max_bundle" in self._bounds else traits

    def _fitted(self, agents: int, goods: int) -> Size:
        """The nearest size in the space."""
        space = self._space
        return min(max(agents, space.min_agents), space.max_agents), min(max(goods, space.min_goods), space.max_goods)

    def _usual_size(self, pick: Pick, place: int, balanced: bool) -> Size:
        """The first are small, and a lone agent or good is rare. If most are declined, accepted sizes come again."""
        record = self._acceptance
        accepted = [size for size in record.sizes if size == self._fitted(*size)]
        if accepted and record.declined > record.judged and one_in(pick, 2):
            return one_of(pick, accepted)
        most = 1 + (place + 1) // 3 if place < _SMALL else sys.maxsize
        least = min(most, 1 if one_in(pick, 4) else 2)
        low, high = self._fitted(least, least), self._fitted(most, most)
        if balanced and max(low) <= min(high):
            agents = pick(max(low), min(high))
            return agents, agents
        return pick(low[0], high[0]), pick(low[1], high[1])

    def _large_size(self, pick: Pick, turn: int) -> Size | None:
        space, agents = self._space, _LARGE_AGENTS[turn % len(_LARGE_AGENTS)]
        if self._acceptance.set_aside or "max_agents" in self._bounds:
            return None
        # Bundles multiply with the goods, so only unit demand gets many of those.
        most = agents if space.domains == ("unit",) else 8 if space.domains == ("values",) else space.max_goods
        most = self._bounds.get("max_goods", max(most, space.max_goods))
        if space.square or (BALANCED in self._acceptance.required and most > space.max_goods):
            agents = goods = min(agents, most)
        elif space.domains == ("values",) and most > space.max_goods and turn % 3 == 2:
            # Where each good has one unit, only many goods for few agents make picking take a third round.
            return max(space.min_agents, 2 + turn % 2), most
        else:
            goods = pick(max(space.min_goods, most // 3), most)
        return (agents, goods) if agents > space.max_agents else None


def _lists_are_long(space: Space) -> bool:
    """Whether complete rankings of bundles would make this one economy as slow to solve as dozens of others."""
    (domain,) = space.domains
    bundles = count_bundles(space.max_goods, domain, space.max_bundle)
    return domain in {"sets", "multi"} and space.max_agents * bundles > _MOST_RANKED


def _with_other_names(economy: Economy, seed: str) -> Economy:
    """Unsorted names, numbers, or names that pass from p9 to p10."""
    stream = Random(seed)
    goods = _names(stream, economy.goods, "g", shuffle_numbers=False)
    agents = _names(stream, [each.name for each in economy.agents], "p", shuffle_numbers=True)
    members = tuple(replace(each, name=name) for each, name in zip(economy.agents, agents, strict=True))
    return with_goods(replace(economy, agents=members), dict(zip(economy.goods, goods, strict=True)))


def _names(stream: Random, plain: Sequence[str], letter: str, shuffle_numbers: bool) -> list[str]:
    """JavaScript puts the numeric keys of an object in rising order, so numbers for goods come in that order."""
    style = stream.choice(["unsorted", "numeric", "past nine"])
    if style == "unsorted":
        return stream.sample(plain, len(plain))
    first = max(1, 10 - len(plain) // 2) if style == "past nine" else stream.choice([0, 1, 9])
    numbers = list(range(first, first + len(plain)))
    if first > 1 and len(plain) > 2:
        # The name p1 is a part of p10.
        numbers = [1, *numbers[:-1]]
    names = [f"{letter * (style != 'numeric')}{number}" for number in numbers]
    return stream.sample(names, len(names)) if shuffle_numbers and stream.randrange(2) else names


def _evenly_contested(economy: Economy, turn: int, *, doubled: bool = False) -> Economy:
    """First choices are dealt out evenly among a few goods, which then run out together, and before the end.

    With `doubled`, the first good takes over the share of the last, and has twice the units.
    """
    size, goods = economy.size, economy.goods
    shares = [number for number in range(2, min(size // 2, len(goods)) + 1) if not size % number] or [len(goods)]
    number, agents = shares[-1 if doubled else turn % len(shares)], []
    contested, capacities = list(goods[:number]), dict.fromkeys(goods, economy.capacities[goods[0]])
    if doubled and number > 2:
        contested[-1] = goods[0]
        capacities[goods[0]] *= 2
    for place, agent in enumerate(economy.agents):
        # Agents who are left over go to the last goods, so the first to run out is not the first to be chosen.
        own, dealt = agent.preferences, contested[place if place < number else -1 - place % number]
        best = max(goods, key=lambda good: own.score((good,)))
        swapped = renamed(own, {good: good for good in goods} | {best: dealt, dealt: best})
        swapped = replace(swapped, conflicts=economy.conflicts) if isinstance(swapped, Values) else swapped
        agents.append(replace(agent, preferences=swapped))
    return Economy(capacities, tuple(agents))
