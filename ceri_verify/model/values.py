"""Preferences given as additive values, with a quota and conflicts."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import cached_property, lru_cache
from itertools import groupby, islice
from typing import Any

from ceri_verify.model.bundles import Bundle, Money, bundle_of
from ceri_verify.model.errors import Undecided
from ceri_verify.model.limits import MAX_LISTED_BUNDLES
from ceri_verify.model.numbers import show_number, whole_numbers, write_number
from ceri_verify.model.preferences import UNACCEPTABLE, Preferences, Ranking
from ceri_verify.model.value_search import Menu

Conflicts = frozenset[tuple[str, str]]

_LISTED_FOR_STRICTNESS = 256


@lru_cache(maxsize=16)
def _rivals(conflicts: Conflicts) -> Mapping[str, frozenset[str]]:
    rivals: dict[str, set[str]] = {}
    for first, second in conflicts:
        rivals.setdefault(first, set()).add(second)
        rivals.setdefault(second, set()).add(first)
    return {good: frozenset(others) for good, others in rivals.items()}


@dataclass(frozen=True)
class Values(Preferences):
    """Additive values over sets of at most `quota` distinct goods that hold no pair in `conflicts`.

    `values` is sorted by good, each pair in `conflicts` is sorted, and no value is negative.
    """

    values: tuple[tuple[str, Fraction], ...]
    quota: int
    conflicts: Conflicts = field(default=frozenset(), repr=False)
    free_disposal: bool = True
    known_strict: bool = field(default=False, compare=False, repr=False)

    @cached_property
    def weights(self) -> Mapping[str, int]:
        """The values, scaled to whole numbers. A bundle's score is the sum of its weights."""
        return whole_numbers(dict(self.values))[0]

    @property
    def accepted(self) -> Mapping[str, int]:
        """The weights of the goods that she can hold, which are none if her quota is 0."""
        return self.weights if self.quota else {}

    @cached_property
    def rivals(self) -> Mapping[str, frozenset[str]]:
        """For each good that has a conflict, the goods that it conflicts with."""
        return _rivals(self.conflicts)

    @cached_property
    def menu(self) -> Menu:
        return Menu(self.weights, self.quota, self.rivals)

    @cached_property
    def max_size(self) -> int:
        return len(Menu(dict.fromkeys(self.weights, 1), self.quota, self.rivals).best())

    @cached_property
    def is_strict(self) -> bool:
        if self.known_strict:
            return True
        most = max(_LISTED_FOR_STRICTNESS, len(self.values) + 1)
        scores: set[int] = set()
        for score, _ in self.menu.every_bundle():
            if score in scores or len(scores) == most:
                return False
            scores.add(score)
        return True

    def score(self, bundle: Bundle) -> int:
        goods, weights, rivals = set(bundle), self.weights, self.rivals
        if len(goods) < len(bundle) or len(bundle) > self.quota or not goods <= weights.keys():
            return UNACCEPTABLE
        if not all(map(goods.isdisjoint, filter(None, map(rivals.get, bundle)))):
            return UNACCEPTABLE
        return sum(map(weights.__getitem__, bundle))

    def best_part(self, bundle: Bundle) -> Bundle:
        weights = self.weights
        valued = {good: weights[good] for good in bundle if weights.get(good)}
        # Her favourites, as many as her quota allows, are the answer unless two of them conflict.
        favourites = bundle_of(sorted(sorted(valued), key=valued.__getitem__, reverse=True)[: self.quota])
        return favourites if self.accepts(favourites) else Menu(valued, self.quota, self.rivals).best()

    def best_affordable(self, prices: Mapping[str, Money], budget: Money) -> Bundle:
        return self.menu.best_affordable(prices, budget)

    def cheapest(self, prices: Mapping[str, Money], min_score: int) -> Bundle | None:
        return self.menu.cheapest(prices, min_score)

    def listed(self) -> Ranking:
        scored = list(islice(self.menu.every_bundle(), MAX_LISTED_BUNDLES + 1))
        if len(scored) > MAX_LISTED_BUNDLES:
            raise Undecided(
                f"this method lists every acceptable bundle, and an agent with {len(self.values)} valued goods "
                f"and a quota of {self.quota} has more than {MAX_LISTED_BUNDLES:,}"
            )
        classes = groupby(sorted(scored, reverse=True), key=lambda entry: entry[0])
        return Ranking.from_classes(
            ([bundle for _, bundle in members] for score, members in classes if score), self.free_disposal
        )

    def tie_broken(self, priority: Mapping[str, int]) -> "Values":
        """The rule is itself additive: a small charge for each good, and a smaller bonus for its priority.

        A good valued 0 only makes a bundle larger, so the refinement does not accept it.
        """
        if self.is_strict:
            return self
        goods = sorted((good for good, weight in self.weights.items() if weight), key=priority.__getitem__)
        charge = 1 << len(goods)
        unit = charge * (len(goods) + 1)
        values = {g: Fraction(self.weights[g] * unit - charge + (charge >> (k + 1))) for k, g in enumerate(goods)}
        return replace(self, values=tuple(sorted(values.items())), known_strict=True)

    def to_dict(self) -> dict[str, Any]:
        entry = {"values": {good: write_number(value) for good, value in self.values}, "quota": self.quota}
        return entry | ({} if self.free_disposal else {"free_disposal": False})

    def __str__(self) -> str:
        listed = ", ".join(f"{good} = {show_number(value)}" for good, value in self.values)
        return f"values {listed} (at most {self.quota})" if listed else "accepts nothing"
