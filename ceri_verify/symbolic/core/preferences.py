"""Preferences as formulas: given ones, and rankings that Z3 chooses, strict or with ties."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from itertools import combinations, groupby, permutations

from ceri_verify.model.bundles import EMPTY, Bundle
from ceri_verify.model.preferences import Preferences, Ranking
from ceri_verify.symbolic.core.bounds import require_rankable
from ceri_verify.symbolic.core.logic import (
    Formula,
    Number,
    all_of,
    both,
    choose,
    either,
    implies,
    negate,
    same_truth,
    total,
)
from ceri_verify.symbolic.core.query import Model, Query

# A chance for each bundle, the empty one included. A bundle that is left out has none.
Chances = Mapping[Bundle, Number]


def label(bundle: Bundle) -> str:
    return "+".join(bundle) or "nothing"


class Order(ABC):
    """One agent's preferences. `bundles` holds every bundle that she might accept, but the empty one."""

    bundles: tuple[Bundle, ...]

    @abstractmethod
    def accepts(self, bundle: Bundle) -> Formula: ...

    @abstractmethod
    def above(self, first: Bundle, second: Bundle) -> Formula:
        """She strictly prefers the first. This means nothing where she accepts neither."""

    @abstractmethod
    def read(self, model: Model) -> Preferences: ...

    @property
    def options(self) -> tuple[Bundle, ...]:
        return (*self.bundles, EMPTY)

    def at_least(self, first: Bundle, second: Bundle) -> Formula:
        return negate(self.above(second, first))

    def tied(self, first: Bundle, second: Bundle) -> Formula:
        """She accepts these two different bundles, and likes them equally."""
        return both(self.accepts(first), self.at_least(first, second), self.at_least(second, first))

    def upper_chance(self, lottery: Chances, bundle: Bundle) -> Number:
        """The chance of this acceptable bundle or of one that is at least as good."""
        return total(choose(self.at_least(other, bundle), chance) for other, chance in lottery.items())

    def best_of(self, available: Mapping[Bundle, Formula]) -> dict[Bundle, Formula]:
        """For each option, whether it is her best among those available. The order must be strict."""
        choices = {}
        for bundle in self.options:
            no_better = (implies(self.above(b, bundle), negate(available[b])) for b in self.bundles if b != bundle)
            choices[bundle] = both(self.accepts(bundle), available[bundle] if bundle else True, *no_better)
        return choices

    def same_as(self, other: "Order") -> Formula:
        if self is other:
            return True
        bundles = tuple(dict.fromkeys(self.bundles + other.bundles))
        same_lists = (same_truth(self.accepts(bundle), other.accepts(bundle)) for bundle in bundles)
        same_orders = (
            implies(
                both(self.accepts(x), self.accepts(y)),
                both(same_truth(self.above(x, y), other.above(x, y)), same_truth(self.tied(x, y), other.tied(x, y))),
            )
            for x, y in combinations(bundles, 2)
        )
        return both(*same_lists, *same_orders)


class GivenOrder(Order):
    """Preferences that are known. They may have free disposal only where they judge, and ties there and in a CERI."""

    def __init__(self, preferences: Preferences) -> None:
        self.preferences = preferences
        self.bundles = preferences.listed().bundles

    def accepts(self, bundle: Bundle) -> Formula:
        return self.preferences.accepts(bundle)

    def above(self, first: Bundle, second: Bundle) -> Formula:
        return self.preferences.judge(first) > self.preferences.judge(second)

    def read(self, model: Model) -> Preferences:
        return self.preferences


class UnknownOrder(Order):
    """Any strict ranking: a linear order of the bundles, in which those below the empty one are unacceptable.

    Unacceptable bundles keep the order of `bundles`, so each ranking has just one model.
    """

    def __init__(self, query: Query, name: str, bundles: tuple[Bundle, ...]) -> None:
        require_rankable(len(bundles))
        self.bundles = bundles
        self._above: dict[tuple[Bundle, Bundle], Formula] = {(bundle, bundle): False for bundle in self.options}
        self.flags = []
        for x, y in combinations(self.options, 2):
            flag = query.flag(f"{name}.ranks.{label(x)}.over.{label(y)}")
            self._above[x, y], self._above[y, x] = flag, negate(flag)
            self.flags.append(flag)
        above = self._above
        for x, y, z in combinations(self.options, 3):
            query.require(either(above[y, x], above[z, y], above[x, z]), either(above[x, y], above[y, z], above[z, x]))
        for x, y in combinations(bundles, 2):
            query.require(either(above[x, y], self.accepts(y)))

    def accepts(self, bundle: Bundle) -> Formula:
        return self._above.get((bundle, EMPTY), False) if bundle else True

    def above(self, first: Bundle, second: Bundle) -> Formula:
        return self._above.get((first, second), self.accepts(first))

    def tied(self, first: Bundle, second: Bundle) -> Formula:
        return False

    def read(self, model: Model) -> Ranking:
        accepted = [bundle for bundle in self.bundles if model.holds(self.accepts(bundle))]
        return Ranking(tuple(sorted(accepted, key=lambda x: sum(model.holds(self.above(y, x)) for y in accepted))))

    def as_in(self, model: Model) -> Formula:
        return all_of(same_truth(flag, model.holds(flag)) for flag in self.flags)

    def simplifications(self) -> list[Formula]:
        return [negate(self.accepts(bundle)) for bundle in reversed(self.bundles)]

    def no_later_than(self, other: "UnknownOrder") -> Formula:
        """A lexicographic order on rankings, by which interchangeable agents are sorted."""
        ordered: Formula = True
        for mine, theirs in zip(reversed(self.flags), reversed(other.flags), strict=True):
            ordered = both(implies(theirs, mine), implies(same_truth(mine, theirs), ordered))
        return ordered


class UnknownWeakOrder(UnknownOrder):
    """Any ranking, with ties or without. An acceptable bundle has a score above 0, and all others share one below."""

    def __init__(self, query: Query, name: str, bundles: tuple[Bundle, ...]) -> None:
        require_rankable(len(bundles))
        self.bundles = bundles
        self._scores = {bundle: query.real(f"{name}.scores.{label(bundle)}") for bundle in bundles}
        query.require(*(either(score > 0, score == -1) for score in self._scores.values()))
        scores = {**self._scores, EMPTY: 0}
        self._above = {(x, y): scores[x] > scores[y] for x, y in permutations(self.options, 2)}
        self.flags = list(self._above.values())
        self._above |= {(bundle, bundle): False for bundle in self.options}

    def tied(self, first: Bundle, second: Bundle) -> Formula:
        return Order.tied(self, first, second)

    def read(self, model: Model) -> Ranking:
        ties = groupby(super().read(model).bundles, lambda bundle: model.value(self._scores[bundle]))
        return Ranking.from_classes(tie for _, tie in ties)
