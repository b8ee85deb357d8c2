"""The profiles of a question, from the unanimous ones outward. A profile is a tuple of numbers of rankings."""

from collections.abc import Callable, Iterator, Sequence
from functools import cache
from heapq import heappop, heappush
from itertools import combinations, islice, permutations
from math import comb, factorial

from ceri_verify.evidence.existence.questions import GOODS, Order, Question
from ceri_verify.model.errors import Undecided

Reports = tuple[int, ...]

MOST_RANKINGS, MOST_PROFILES, MOST_ALLOCATIONS = 5000, 10**9, 5000
_MOST_STARTS = 12


def _orders(bundles: Sequence[str], question: Question) -> Iterator[Order]:
    if not bundles or not question.complete:
        yield ()
    for size in range(1, len(bundles) + 1 if question.with_ties else 2):
        for top in combinations(bundles, size):
            yield from ((top, *rest) for rest in _orders([each for each in bundles if each not in top], question))


class Domain:
    """The rankings of a question, by number, with its symmetries. Raises `Undecided` if it is too large."""

    def __init__(self, question: Question) -> None:
        self.question, self.goods = question, GOODS[: question.goods]
        sizes = range(1, min(question.max_bundle, question.goods) + 1)
        bundles = sorted("".join(each) for size in sizes for each in combinations(self.goods, size))
        orders = list(islice(_orders(bundles, question), MOST_RANKINGS + 1))
        if len(orders) > MOST_RANKINGS:
            raise Undecided(f"the search is too large: an agent has more than {MOST_RANKINGS:,} rankings")
        if (profiles := len(orders) ** question.agents) > MOST_PROFILES:
            raise Undecided(
                f"the search is too large: it has {profiles:,} profiles, and the limit is {MOST_PROFILES:,}"
            )
        drawn = {"near-feasibility", "ex-post-efficiency"} & set(question.properties)
        if drawn and (len(bundles) + 1) ** question.agents > MOST_ALLOCATIONS:
            raise Undecided(f"the search is too large: a profile has more than {MOST_ALLOCATIONS:,} allocations")
        self.orders = sorted(orders, key=lambda order: (sum(map(len, order)), -len(order), order))
        self._number = {order: k for k, order in enumerate(self.orders)}
        # For each ranking, the place of each bundle that it can get. A lower place is better.
        self.places = [{b: k for k, tie in enumerate((*order, ("",))) for b in tie} for order in self.orders]
        self._tables = [str.maketrans(self.goods, "".join(each)) for each in permutations(self.goods)]
        self._images, self.seat = cache(self._images_of), cache(self._seat)
        self.near = self._neighbours()

    @property
    def least_rows(self) -> int:
        """A table has at least so many rows, since a row stands for at most every renaming of its profile."""
        question, orders = self.question, len(self.orders)
        profiles = (
            comb(orders + question.agents - 1, question.agents) if question.anonymous else orders**question.agents
        )
        return profiles // factorial(question.goods) if question.neutral else profiles

    def _neighbours(self) -> list[list[int]]:
        """The rankings that differ by a swap of neighbours, by a tie between them, or by the last entry."""
        near: list[set[int]] = [set() for _ in self.orders]
        for number, order in enumerate(self.orders):
            changed = [order[:-1]]
            for k in range(len(order) - 1):
                swapped, merged = (order[k + 1], order[k]), (tuple(sorted(order[k] + order[k + 1])),)
                changed += (order[:k] + middle + order[k + 2 :] for middle in (swapped, merged))
            for other in (self._number[each] for each in changed if each in self._number and each != order):
                near[number].add(other)
                near[other].add(number)
        return list(map(sorted, near))

    def _images_of(self, ranking: int) -> list[int]:
        order = self.orders[ranking]
        renamed = (tuple(tuple(sorted(_renamed(b, table) for b in tie)) for tie in order) for table in self._tables)
        return [self._number[each] for each in renamed]

    def _views(self, reports: Reports) -> list[Reports]:
        return list(zip(*map(self._images, reports), strict=True)) if self.question.neutral else [reports]

    def standard(self, reports: Reports) -> Reports:
        """The one profile that is searched, of those that the symmetries make alike."""
        return min(tuple(sorted(each)) if self.question.anonymous else each for each in self._views(reports))

    def _seat(self, reports: Reports, agent: int) -> tuple[Reports, dict[str, tuple[int, str]]]:
        """The standard profile, and for each of her bundles the agent and bundle there that have the same chance."""
        standard, anonymous = self.standard(reports), self.question.anonymous
        ways = [
            (standard.index(view[agent]) if anonymous else agent, table)
            for view, table in zip(self._views(reports), self._tables, strict=False)
            if (tuple(sorted(view)) if anonymous else view) == standard
        ]
        return standard, {b: min((k, _renamed(b, table)) for k, table in ways) for b in self.places[reports[agent]]}

    def _unlike_rankings(self) -> Iterator[int]:
        """The first of each set of rankings that differ only in the goods' names."""
        met = set[int]()
        for ranking in (each for each in range(len(self.orders)) if each not in met):
            met.update(self._images(ranking))
            yield ranking

    def outward(
        self, within: Callable[[Reports], bool] = lambda _: True, also: Sequence[Reports] = ()
    ) -> Iterator[Reports]:
        """Each standard profile once, those that list fewer goods first.

        The whole domain is connected, so none is missed. A part need not be, so the walk starts again from `also`.
        """
        listed, seen = [set("".join(each)) for each in self.places], set[Reports]()
        queue: list[tuple[int, int, Reports]] = []

        def reach(reports: Reports) -> None:
            seen.add(reports)
            heappush(queue, (len(set[str]().union(*(listed[each] for each in reports))), len(seen), reports))

        for first in islice(self._unlike_rankings(), _MOST_STARTS):
            reach((first,) * self.question.agents)
        while queue:
            yield (reports := heappop(queue)[2])
            for agent, ranking in enumerate(reports):
                for other in (self.standard(with_report(reports, agent, each)) for each in self.near[ranking]):
                    if other not in seen and within(other):
                        reach(other)
            for start in () if queue else map(self.standard, also):
                if start not in seen:
                    reach(start)


def _renamed(bundle: str, table: dict[int, int]) -> str:
    return "".join(sorted(bundle.translate(table)))


def with_report(reports: Reports, agent: int, ranking: int) -> Reports:
    return (*reports[:agent], ranking, *reports[agent + 1 :])
