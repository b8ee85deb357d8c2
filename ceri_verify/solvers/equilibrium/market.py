"""An economy as the solver sees it: goods in order of name, and a sorted multiset of types with no names."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from itertools import pairwise
from math import comb
from typing import NamedTuple

from ceri_verify.model.bundles import Bundle
from ceri_verify.model.errors import Undecided
from ceri_verify.model.preferences import Ranking
from ceri_verify.model.values import Values
from ceri_verify.solvers.equilibrium.curves import Curve
from ceri_verify.solvers.equilibrium.demand import ScaledPrices


class NoEquilibrium(Undecided):
    """It is proved that these budgets, which have atoms, admit no CERI."""


class Group(NamedTuple):
    """All agents with the same preferences and the same budget."""

    preferences: Ranking | Values
    curve: Curve
    members: int


@dataclass(frozen=True)
class GroupedMarket:
    """Capacities and groups. All the groups' curves are in the same units."""

    capacities: Mapping[str, int]
    groups: tuple[Group, ...]

    @property
    def money(self) -> int:
        return self.groups[0].curve.money if self.groups else 1

    @property
    def whole(self) -> int:
        return self.groups[0].curve.whole if self.groups else 1

    @cached_property
    def goods(self) -> list[str]:
        """The goods whose price has to be found. A good with no units is simply priced out of reach."""
        return [good for good, capacity in self.capacities.items() if capacity]

    @cached_property
    def sold_out(self) -> frozenset[str]:
        return frozenset(good for good, capacity in self.capacities.items() if not capacity)

    @cached_property
    def richest(self) -> int:
        """The highest budget, in units of `1/money`."""
        return max((group.curve.knots[-1] for group in self.groups), default=0)

    @cached_property
    def narrowest(self) -> Fraction:
        """The least distance between two knots of one budget, as a share of the highest budget."""
        curves = {group.curve for group in self.groups}
        return Fraction(min(high - low for curve in curves for low, high in pairwise(curve.knots)), self.richest)

    @cached_property
    def _units(self) -> int:
        return sum(self.capacities.values())

    def contenders(self, group: Group) -> int:
        """How many of a group's richest members matter: the others can get nothing, for lack of units."""
        return min(group.members, self._units + 1)

    @property
    def has_unit_demand(self) -> bool:
        return all(isinstance(each, Ranking) and each.max_size <= 1 for each, _, _ in self.groups)

    @property
    def has_atoms(self) -> bool:
        return any(curve.atoms() for curve in {group.curve for group in self.groups})

    def lists_at_most(self, bundles: int) -> bool:
        """Whether the groups' rankings are sure to hold no more than this many bundles in all."""
        for preferences, _, _ in self.groups:
            bundles -= (
                len(preferences.bundles) if isinstance(preferences, Ranking) else count_sets(preferences, bundles)
            )
            if bundles < 0:
                return False
        return True

    def bundles(self, group: Group) -> Sequence[Bundle]:
        """A group's whole ranking, less the bundles that hold a good with no units."""
        bundles = group.preferences.listed().bundles
        return list(filter(self.sold_out.isdisjoint, bundles)) if self.sold_out else bundles

    def classes(self, group: Group) -> list[list[Bundle]]:
        """The same bundles in their indifference classes."""
        if group.preferences.is_strict:
            return [[bundle] for bundle in self.bundles(group)]
        ties = (list(filter(self.sold_out.isdisjoint, tie)) for tie in group.preferences.listed().classes)
        return list(filter(None, ties))

    def priced(self, numerators: Mapping[str, int], denominator: int) -> ScaledPrices:
        """Prices for all goods: a good that is not given is free, unless it has no units."""
        closed = (self.richest // self.money + 1) * denominator if self.sold_out else 0
        goods = self.capacities.items()
        return ScaledPrices({good: numerators.get(good, 0) if units else closed for good, units in goods}, denominator)


def count_sets(values: Values, enough: int) -> int:
    """The number of sets within her quota, or some number above `enough`."""
    sets = 0
    for size in range(1, min(values.quota, len(values.values)) + 1):
        sets += comb(len(values.values), size)
        if sets > enough:
            break
    return sets
