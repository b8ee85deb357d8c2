"""An economy, built from a stream of choices.

Hypothesis shrinks by lowering one choice at a time, so the choices are laid out for that. Each good and each agent has
a choice that leaves it out and changes nothing else, and a choice of style changes how later choices are read, but not
how many there are.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from itertools import combinations, groupby
from random import Random
from typing import NamedTuple

from ceri_verify.model.bundles import Bundle
from ceri_verify.model.economy import Agent, Economy
from ceri_verify.model.preferences import Preferences, Ranking
from ceri_verify.model.values import Conflicts, Values
from ceri_verify.strategies.generation import Pick, Space, bundles_of, good_name, one_in, one_of
from ceri_verify.strategies.traits import (
    BALANCED,
    FULL_LISTS,
    NO_CONFLICTS,
    NO_QUOTA,
    SINGLE,
    STOCKED,
    TIGHT,
    Traits,
)

_TOP = 35
_LONGEST_RANKING = 6
# Raising more values than these one by one would make a few of them outweigh all the rest.
_MOST_SUMS = 5
# Among values that are close, two goods beat one, which is where greedy rules go wrong.
_SCALES = ("plain", "plain", "close", "close", "wild")
_TIED_SCALES = ("few", "few", "few", "plain", "close", "wild", "binary", "equal", "zero", "zero")


class Taste(NamedTuple):
    """One agent's choices: a mark for each item or each place in her list, her quota, and the mark that she needs."""

    marks: tuple[int, ...]
    quota: int
    bar: int


@dataclass(frozen=True)
class Offer:
    """What all agents of an economy choose among. `goods` are the goods that were kept, by their new names."""

    items: Sequence[Bundle]
    goods: Mapping[str, str]
    ties: bool = False
    full: bool = False
    scale: str | None = None
    conflicts: Conflicts = frozenset()

    @property
    def _is_long(self) -> bool:
        """Whether there are too many bundles to mark each. A mark then names the bundle at one place of a list."""
        return not self.full and len(self.items) > _LONGEST_RANKING and len(self.items[-1]) > 1

    def taste(self, pick: Pick, max_quota: int = 1) -> Taste:
        bar = one_of(pick, [0, 0, 0, 0, 0, 5, 11, 17])
        if self._is_long:
            marks = [pick(0, top) for _ in range(_LONGEST_RANKING) for top in (_TOP, len(self.items) - 1)]
        else:
            marks = [pick(0, _TOP) for _ in self.items]
        return Taste(tuple(marks), max(pick(1, max_quota), pick(1, max_quota)), bar)

    def _marked(self, taste: Taste) -> dict[Bundle, int]:
        marks, items = taste.marks, self.items
        if self._is_long:
            marks, items = marks[::2], [items[position] for position in marks[1::2]]
        return {
            tuple(self.goods[good] for good in item): mark
            for item, mark in zip(items, marks, strict=True)
            if (self.full or mark > taste.bar + 2) and all(good in self.goods for good in item)
        }

    def preferences(self, taste: Taste) -> Preferences:
        if self.scale:
            return Values(self.values(taste, self.scale), taste.quota, self.conflicts)
        return self.ranking(taste)

    def values(self, taste: Taste, scale: str) -> tuple[tuple[str, Fraction], ...]:
        marked = self._marked(taste)
        values = [_value(mark, scale) for mark in marked.values()]
        values = values if self.ties else _without_ties(values, taste.quota)
        return tuple(sorted((item[0], Fraction(value)) for item, value in zip(marked, values, strict=True)))

    def ranking(self, taste: Taste) -> Ranking:
        marked = self._marked(taste)
        order = sorted(marked, key=lambda item: -marked[item])
        if not self.ties:
            return Ranking(tuple(order))
        return Ranking.from_classes(list(tie) for _, tie in groupby(order, lambda item: marked[item] // 7))


def _value(mark: int, scale: str) -> int:
    wild: int = (1 + mark % 3) * 10 ** (mark // 3 % 5)
    few = {"few": mark % 5, "binary": mark % 2, "equal": 1, "zero": 0}
    return {"plain": 1 + mark % 12, "close": 8 + mark % 5, "wild": wild, **few}[scale]


def _without_ties(values: Sequence[int], quota: int) -> list[int]:
    """The values, raised until no two sets within the quota have the same sum."""
    if len(values) > _MOST_SUMS and quota > 1:
        return [(value << len(values)) + (1 << place) for place, value in enumerate(values)]
    kept, sums = list[int](), {0: 0}
    for value in values:
        open_sums = [total for total, size in sums.items() if size < quota]
        while any(total + value in sums for total in open_sums):
            value += 1
        sums |= {total + value: sums[total] + 1 for total in open_sums}
        kept.append(value)
    return kept


def _kept(pick: Pick, number: int, least: int) -> list[int]:
    """The places that are not left out. Once only `least` remain, they all stay."""
    kept = list(range(number))
    for place in range(number):
        if not pick(0, 15) and len(kept) > least:
            kept.remove(place)
    return kept


def _capacities(pick: Pick, places: int, goods: Sequence[int], size: int, space: Space, traits: Traits) -> list[int]:
    """Mostly scarce: one unit of each, or equal numbers that run out together, or any, with zero among them."""
    scarce, most = min(max(1, space.min_capacity), space.max_capacity), space.max_capacity
    style = one_of(pick, ["single", "single", "single", "equal", "positive", "positive", "tight", "any", "any"])
    drawn = [(pick(scarce, most), pick(0, 2)) for _ in range(places)]
    if SINGLE in traits or (style == "single" and TIGHT not in traits):
        return [scarce] * len(goods)
    if TIGHT in traits or style == "tight":
        units = [drawn[good][0] for good in goods]
        for at in range(len(units)):
            units[at] = max(scarce, min(most, units[at] + size - sum(units)))
        return units
    if style == "equal":
        return [drawn[0][0]] * len(goods)
    least = space.min_capacity if style == "any" and STOCKED not in traits else scarce
    return [least if drawn[good][1] == 2 else drawn[good][0] for good in goods]


def _offer(pick: Pick, places: int, goods: Sequence[int], space: Space, traits: Traits) -> Offer:
    domain, every = one_of(pick, space.domains), [good_name(place) for place in range(places)]
    names = {every[place]: good_name(position) for position, place in enumerate(goods)}
    full = (domain in {"unit", "values"} and one_in(pick, 3)) or space.complete or FULL_LISTS in traits
    if domain != "values":
        return Offer(bundles_of(every, domain, space.max_bundle), names, space.ties, full)
    scale, pairs = one_of(pick, _TIED_SCALES if space.ties else _SCALES), list(combinations(every, 2))
    number = one_of(pick, [0, 0, 0, 1, 2, places])
    chosen = [one_of(pick, pairs) for _ in range(places if pairs else 0)]
    chosen = [] if space.complete or NO_CONFLICTS in traits else chosen[:number]
    conflicts = frozenset((names[one], names[other]) for one, other in chosen if one in names and other in names)
    return Offer(bundles_of(every, "unit", 1), names, space.ties, full, scale, conflicts)


def build_economy(pick: Pick, space: Space, traits: Traits = frozenset()) -> Economy:
    """An economy of the space, with the traits as far as its bounds allow. `NO_QUOTA` overrides `max_bundle`."""
    low, high = max(space.min_agents, space.min_goods), min(space.max_agents, space.max_goods)
    if (space.square or BALANCED in traits) and low <= high:
        places = seats = pick(low, high)
        agents = goods = _kept(pick, places, low)
    else:
        seats, places = pick(space.min_agents, space.max_agents), pick(space.min_goods, space.max_goods)
        agents, goods = _kept(pick, seats, space.min_agents), _kept(pick, places, space.min_goods)
    capacities = _capacities(pick, places, goods, len(agents), space, traits)
    offer, likeness, tastes, counts = _offer(pick, places, goods, space, traits), pick(0, 3), list[Taste](), []
    for seat in range(seats):
        taste = offer.taste(pick, space.max_bundle if offer.scale else 1)
        if NO_QUOTA in traits or space.complete:
            taste = taste._replace(quota=len(goods) if NO_QUOTA in traits else min(len(goods), space.max_bundle))
        alike, model, own = 3 - pick(0, 3) < likeness, pick(0, max(seat - 1, 0)), pick(0, 2 * len(taste.marks) - 1)
        if tastes and alike:
            # A twin, or one mark away from a twin, so that the two compete for the same goods.
            marks = (taste.marks[at] if own == 2 * at + 1 else mark for at, mark in enumerate(tastes[model].marks))
            taste = tastes[model]._replace(marks=tuple(marks))
        tastes.append(taste)
        counts.append(pick(1, space.max_count))
    members = (Agent(f"p{k}", offer.preferences(tastes[seat]), counts[seat]) for k, seat in enumerate(agents, 1))
    return Economy(dict(zip(offer.goods.values(), capacities, strict=True)), tuple(members))


def seeded_economy(space: Space, seed: object, traits: Traits = frozenset()) -> Economy:
    """An economy for which every choice is equally likely."""
    return build_economy(Random(str(seed)).randint, space, traits)


def of_size(space: Space, agents: int, goods: int) -> Space:
    return replace(space, min_agents=agents, max_agents=agents, min_goods=goods, max_goods=goods)
