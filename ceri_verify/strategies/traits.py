"""What a mechanism may require of an economy, and the regions that a shrunk economy must stay in."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

from ceri_verify.model.economy import Economy
from ceri_verify.model.preferences import Preferences
from ceri_verify.model.values import Values
from ceri_verify.strategies.generation import RANKED_DOMAINS, Space, count_bundles

Traits = frozenset[str]

FULL_LISTS, NO_QUOTA, NO_CONFLICTS = "complete preferences", "no binding quota", "no conflicts"
BALANCED, SINGLE = "as many agents as goods", "one unit of each good"
STOCKED, TIGHT = "no good without units", "as many units as agents"
COMPLETE, SQUARE = frozenset({FULL_LISTS, NO_QUOTA, NO_CONFLICTS}), frozenset({BALANCED, SINGLE})


def _is_full(preferences: Preferences, goods: int) -> bool:
    if isinstance(preferences, Values):
        return len(preferences.values) == goods
    bundles = preferences.listed().bundles
    domain = RANKED_DOMAINS[1 + any(len(set(each)) < len(each) for each in bundles)]
    return 0 < len(bundles) == count_bundles(goods, domain, preferences.max_size)


def _has_no_quota(economy: Economy) -> bool:
    valued = (agent.preferences for agent in economy.agents if isinstance(agent.preferences, Values))
    return all(each.quota >= len(economy.capacities) for each in valued)


TRAITS: Mapping[str, Callable[[Economy], bool]] = {
    FULL_LISTS: lambda economy: all(_is_full(each.preferences, len(economy.capacities)) for each in economy.agents),
    NO_QUOTA: _has_no_quota,
    NO_CONFLICTS: lambda economy: not economy.conflicts,
    BALANCED: lambda economy: economy.size == len(economy.capacities),
    SINGLE: lambda economy: set(economy.capacities.values()) == {1},
    STOCKED: lambda economy: all(economy.capacities.values()),
    TIGHT: lambda economy: economy.size == sum(economy.capacities.values()),
}


def traits_of(economy: Economy) -> Traits:
    return frozenset(name for name, holds in TRAITS.items() if holds(economy))


@dataclass(frozen=True)
class Region:
    """The economies that have these traits, and at least so many agents, goods, units of each good and so high a Δ."""

    traits: Traits = frozenset()
    agents: int = 1
    goods: int = 1
    capacity: int = 0
    delta: int = 1

    @classmethod
    def within(cls, space: Space, start: Economy) -> "Region":
        """Where shrinking may lead from an economy of the space."""
        asked = (COMPLETE if space.complete else frozenset()) | (SQUARE if space.square else frozenset())
        delta = start.delta if space.complete else 1
        return cls(asked & traits_of(start), space.min_agents, space.min_goods, space.min_capacity, delta)

    @classmethod
    def around(cls, economies: Sequence[Economy]) -> "Region":
        """The smallest region that holds all of the economies, whatever their Δ."""
        sizes = [(each.size, len(each.capacities), min(each.capacities.values(), default=0)) for each in economies]
        shared = frozenset(TRAITS).intersection(*map(traits_of, economies))
        return cls(shared, *map(min, zip(*sizes, strict=True)))

    def __contains__(self, economy: Economy) -> bool:
        goods = len(economy.capacities)
        return (
            economy.size >= self.agents
            and goods >= self.goods
            and all(units >= self.capacity for units in economy.capacities.values())
            and all(agent.preferences.max_size >= min(self.delta, goods) for agent in economy.agents if self.delta > 1)
            and all(TRAITS[name](economy) for name in self.traits)
        )
