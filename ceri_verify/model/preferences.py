"""The one interface to an agent's preferences, and its ranked form."""

from abc import ABC, abstractmethod
from bisect import bisect_right
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import groupby
from typing import Any

from ceri_verify.model.bundles import EMPTY, Bundle, Money, bundle_of, contains, cost, show_bundle

UNACCEPTABLE = -1


class Preferences(ABC):
    """A weak order over acceptable bundles, told by integer scores.

    A higher score is better, equal scores are ties, and the empty bundle scores 0. Scores are ordinal.
    Equal preferences compare and hash as equal, so they can serve as the key of a type.
    """

    free_disposal: bool

    @abstractmethod
    def score(self, bundle: Bundle) -> int:
        """The score of a bundle that she holds: `UNACCEPTABLE` if she does not accept it."""

    @abstractmethod
    def best_part(self, bundle: Bundle) -> Bundle:
        """A best acceptable bundle contained in the given one."""

    @abstractmethod
    def best_affordable(self, prices: Mapping[str, Money], budget: Money) -> Bundle:
        """A best bundle among those that cost at most the budget."""

    @abstractmethod
    def cheapest(self, prices: Mapping[str, Money], min_score: int) -> Bundle | None:
        """A cheapest bundle that scores at least `min_score`. Add 1 to a score to ask for a better bundle."""

    @abstractmethod
    def listed(self) -> "Ranking":
        """The same order as an explicit list; raises `Undecided` where it would be too long.

        Bundles that tie with the empty one cannot stand in a ranking, and are left out.
        """

    @abstractmethod
    def tie_broken(self, priority: Mapping[str, int]) -> "Preferences":
        """A strict refinement: among ties, fewer units first, then the goods of lower `priority` number."""

    @property
    @abstractmethod
    def max_size(self) -> int:
        """The number of units in her largest acceptable bundle."""

    @property
    @abstractmethod
    def is_strict(self) -> bool:
        """True only if there is no tie. Values too many to list count as tied until `tie_broken`."""

    @abstractmethod
    def to_dict(self) -> dict[str, Any]:
        """The preferences, as they stand in an agent's entry of the economy document."""

    def accepts(self, bundle: Bundle) -> bool:
        return self.score(bundle) != UNACCEPTABLE

    def usable(self, bundle: Bundle) -> Bundle:
        """The bundle if she accepts it, and otherwise its best part."""
        return bundle if self.accepts(bundle) else self.best_part(bundle)

    def judge(self, bundle: Bundle) -> int:
        """The score that she gives to somebody else's bundle.

        With free disposal, a bundle that she does not accept counts as its best acceptable part.
        """
        score = self.score(bundle)
        return self.score(self.best_part(bundle)) if score == UNACCEPTABLE and self.free_disposal else score


@dataclass(frozen=True)
class Ranking(Preferences):
    """The acceptable bundles, best first, without the empty one.

    `tied` holds each position whose bundle ties with the one before it.
    """

    bundles: tuple[Bundle, ...]
    tied: frozenset[int] = frozenset()
    free_disposal: bool = False

    @classmethod
    def from_classes(cls, classes: Iterable[Iterable[Iterable[str]]], free_disposal: bool = False) -> "Ranking":
        """Build a ranking from its indifference classes, best first."""
        bundles: list[Bundle] = []
        tied: list[int] = []
        for members in classes:
            start = len(bundles)
            bundles += sorted(map(bundle_of, members))
            tied += range(start + 1, len(bundles))
        return cls(tuple(bundles), frozenset(tied), free_disposal)

    @cached_property
    def scores(self) -> Mapping[Bundle, int]:
        """Each acceptable bundle's score, best first, with the empty bundle last."""
        score = len(self.bundles) - len(self.tied) + 1
        scores = {}
        for position, bundle in enumerate(self.bundles):
            score -= position not in self.tied
            scores[bundle] = score
        scores[EMPTY] = 0
        return scores

    @property
    def classes(self) -> tuple[tuple[Bundle, ...], ...]:
        return tuple(tuple(members) for _, members in groupby(self.bundles, self.scores.__getitem__))

    @cached_property
    def max_size(self) -> int:
        return max(map(len, self.bundles), default=0)

    @property
    def is_strict(self) -> bool:
        return not self.tied

    def score(self, bundle: Bundle) -> int:
        return self.scores.get(bundle, UNACCEPTABLE)

    def best_part(self, bundle: Bundle) -> Bundle:
        goods = set(bundle)
        return next((part for part in self.bundles if goods.issuperset(part) and contains(bundle, part)), EMPTY)

    def best_affordable(self, prices: Mapping[str, Money], budget: Money) -> Bundle:
        return next((bundle for bundle in self.bundles if cost(bundle, prices) <= budget), EMPTY)

    def cheapest(self, prices: Mapping[str, Money], min_score: int) -> Bundle | None:
        scores, price = self.scores, prices.__getitem__
        ranked = (*self.bundles, EMPTY)
        good_enough = ranked[: bisect_right(ranked, -min_score, key=lambda bundle: -scores[bundle])]
        costs = [sum(map(price, bundle)) for bundle in good_enough]
        return good_enough[costs.index(min(costs))] if costs else None

    def listed(self) -> "Ranking":
        return self

    def tie_broken(self, priority: Mapping[str, int]) -> "Ranking":
        if self.is_strict:
            return self
        scores = self.scores
        order = sorted(self.bundles, key=lambda each: (-scores[each], len(each), sorted(priority[g] for g in each)))
        return replace(self, bundles=tuple(order), tied=frozenset())

    def to_dict(self) -> dict[str, Any]:
        if self.is_strict:
            ranking: list[Any] = list(map(list, self.bundles))
        else:
            ranking = [list(tie[0]) if len(tie) == 1 else {"tie": list(map(list, tie))} for tie in self.classes]
        return {"ranking": ranking} | ({"free_disposal": True} if self.free_disposal else {})

    def __str__(self) -> str:
        return " > ".join(" ~ ".join(map(show_bundle, members)) for members in self.classes) or "accepts nothing"
