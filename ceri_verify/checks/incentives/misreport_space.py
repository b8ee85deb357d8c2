"""The misreports that one agent could make: all of them if they are few, and otherwise the promising ones.

A misreport stays within the truthful economy's domain. Its bundles are no larger than Δ, it repeats a unit only if
some agent does, and an agent with values reports values and keeps her quota. An audit that generates ties lets
everybody feign one, and one that generates only complete preferences lets nobody leave anything out.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property
from itertools import chain, combinations, combinations_with_replacement, islice, permutations, product
from math import comb, perm
from random import Random
from typing import Literal, TypeVar

from ceri_verify.checks.incentives.misreports import Trial
from ceri_verify.model.bundles import Bundle
from ceri_verify.model.preferences import Preferences, Ranking
from ceri_verify.model.text import counted
from ceri_verify.model.values import Values

Item = TypeVar("Item")
Kind = Literal["type-space", "strict-rankings", "rankings", "unit-values", "values"]

# With more items than this, the rankings of them are beyond any search.
_MOST_ITEMS = 9
_MOST_ADDED = 100
_RANDOM_REPORTS = 100
_FEW_REPORTS = 5


@dataclass(frozen=True)
class MisreportSpace:
    """What one agent may report.

    Attributes:
        words: The space, as it is named in a verdict.
        size: Its number of reports, or None where they are too many to count or have no end.
    """

    kind: Kind
    words: str
    size: int | None


class MisreportSpaces:
    """The misreport spaces of one trial."""

    def __init__(self, trial: Trial) -> None:
        self._trial, self._economy = trial, trial.economy
        self._goods = sorted(trial.economy.capacities)
        self._delta = trial.settings.delta or trial.economy.delta
        self._stated = list(dict.fromkeys(agent.preferences for agent in trial.economy.agents))
        self._rankings = [each for each in self._stated if isinstance(each, Ranking)]
        self._feigns_ties = trial.criteria.tied_reports
        # Whether an order must hold every item. With ties, complete values give 0 to the goods that it lacks.
        self._complete = trial.criteria.complete_reports and bool(self._rankings or not self._feigns_ties)

    @cached_property
    def _repeats(self) -> bool:
        return any(len(set(bundle)) < len(bundle) for each in self._rankings for bundle in each.bundles)

    @cached_property
    def _universe(self) -> list[Bundle]:
        """The bundles that a ranking may hold, smallest first; cut off where they are too many to rank."""
        choose = combinations_with_replacement if self._repeats else combinations
        bundles = chain.from_iterable(choose(self._goods, size) for size in range(1, self._delta + 1))
        return list(islice(bundles, _MOST_ITEMS + 1))

    @cached_property
    def _known(self) -> list[Bundle]:
        """The bundles that somebody ranks, and then the smallest of the others."""
        ranked = chain.from_iterable(each.bundles for each in self._rankings)
        return list(dict.fromkeys(chain(ranked, self._universe, ((good,) for good in self._goods))))

    @cached_property
    def _reads_ties(self) -> bool:
        has_ties = self._feigns_ties or not self._economy.is_strict
        return has_ties and self._trial.mechanism.honours_ties(self._trial.settings)

    def space_of(self, truth: Preferences) -> MisreportSpace:
        mechanism = self._trial.mechanism
        admits_types = self._economy.type_space and isinstance(truth, Ranking) and not mechanism.traits.ordinal
        if mechanism.traits.grid or admits_types:
            types = len(self._trial.settings.type_space or ())
            return MisreportSpace("type-space", f"the {counted(types, 'type')} of the type space", types)
        if isinstance(truth, Values):
            # Unless the mechanism is ordinal, it may read the sizes of the values, which no finite space covers.
            if mechanism.traits.ordinal and not self._reads_ties and min(truth.quota, self._delta) <= 1:
                return self._sized("unit-values", f"orders of the {counted(len(self._goods), 'good')}", self._goods)
            return MisreportSpace("values", "values", None)
        shape = (
            "goods" if self._delta == 1 else f"{'bundles' if self._repeats else 'sets'} of up to {self._delta} goods"
        )
        if self._reads_ties and (self._feigns_ties or not all(each.is_strict for each in self._rankings)):
            return self._sized("rankings", f"rankings of {shape}, with ties or without", self._universe)
        return self._sized("strict-rankings", f"strict rankings of {shape}", self._universe)

    def _sized(self, kind: Kind, words: str, items: Sequence[object]) -> MisreportSpace:
        if len(items) > _MOST_ITEMS:
            return MisreportSpace(kind, words, None)
        lengths = self._lengths(items)
        if kind == "rankings":
            size = sum(comb(len(items), length) * _weak_orders(length) for length in lengths)
        else:
            size = sum(perm(len(items), length) for length in lengths)
        return MisreportSpace(kind, f"the {size:,} {words}", size)

    def _lengths(self, items: Sequence[object]) -> range:
        return range(len(items) if self._complete else 0, len(items) + 1)

    def _every_order(self, items: Sequence[Item]) -> Iterator[tuple[Item, ...]]:
        return chain.from_iterable(permutations(items, length) for length in self._lengths(items))

    def misreports(self, truth: Preferences, whole: bool) -> Iterator[Preferences]:
        """Each misreport once, the likely ones first. With `whole`, the rest of a set of known size follows."""
        kind = self.space_of(truth).kind
        reports: Iterator[Preferences]
        if kind == "type-space":
            reports = iter(self._trial.settings.type_space or ())
        elif isinstance(truth, Values):
            reports = self._values(truth, kind)
        else:
            reports = self._ranked(truth.listed(), kind, whole)
        seen: set[Preferences] = {truth, replace(truth, free_disposal=False)} if isinstance(truth, Ranking) else {truth}
        for report in reports:
            if report not in seen:
                seen.add(report)
                yield report

    def _ranked(self, truth: Ranking, kind: Kind, whole: bool) -> Iterator[Ranking]:
        others = [each.bundles for each in self._rankings]
        orders = self._orders(truth.bundles, others, self._known, whole)
        strict = (Ranking(order, free_disposal=truth.free_disposal) for order in orders)
        return _interleaved(strict, self._tied(truth, whole)) if kind == "rankings" else strict

    def _tied(self, truth: Ranking, whole: bool) -> Iterator[Ranking]:
        """Her own order with ties, the rankings of the others, and then other orders with ties."""
        yield from _with_ties(truth.bundles, truth.free_disposal)
        yield from (replace(each, free_disposal=truth.free_disposal) for each in self._rankings)
        for order in self._every_order(self._universe) if whole else ():
            yield from _with_ties(order, truth.free_disposal)

    def _values(self, truth: Values, kind: Kind) -> Iterator[Values]:
        others = [each for each in self._stated if isinstance(each, Values)]
        few = len(self._goods) <= 4 or (self.space_of(truth).size or 1 << 62) <= self._trial.criteria.max_reports
        own = sorted((value for _, value in truth.values), reverse=True)
        if kind == "values":
            yield from (self._report(truth, dict(each.values)) for each in others)
        for order in self._orders(_by_value(truth), list(map(_by_value, others)), self._goods, few):
            ranks = range(len(order), 0, -1)
            patterns: list[Sequence[Fraction | int]] = [ranks]
            if kind == "values":
                hers = _lengthened(own, len(order)) or ranks
                patterns = [hers, [1 << rank for rank in ranks], [rank + len(order) for rank in ranks]]
                patterns += [[1] * len(order)] * self._reads_ties
            for pattern in patterns:
                yield self._report(truth, {good: Fraction(value) for good, value in zip(order, pattern, strict=False)})

    def _report(self, truth: Values, values: dict[str, Fraction]) -> Values:
        if self._trial.criteria.complete_reports:
            values = dict.fromkeys(self._goods, Fraction(0)) | values
        report = replace(truth, values=tuple(sorted(values.items())), known_strict=False)
        return replace(report, quota=self._delta) if truth.quota > self._delta < report.max_size else report

    def _orders(
        self, own: tuple[Item, ...], others: list[tuple[Item, ...]], items: list[Item], whole: bool
    ) -> Iterator[tuple[Item, ...]]:
        listed = set(own)
        absent = list(islice((item for item in items if item not in listed), _MOST_ADDED))
        random = Random(f"misreports:{self._trial.criteria.seed}")
        rest = self._every_order(items) if whole else (_perturbed(own, absent, random) for _ in range(_RANDOM_REPORTS))
        kinds = [*_near(own, absent), iter(others)]
        if self._trial.criteria.max_reports < _FEW_REPORTS:
            # Nobody gets far down the list, so agents start at different places in it.
            place = [*others, own].index(own)
            Random(str([self._trial.criteria.seed, place, *map(len, others)])).shuffle(kinds)
        for order in chain(_interleaved(*kinds), rest):
            yield tuple(dict.fromkeys((*order, *own, *absent))) if self._complete else order


def _by_value(values: Values) -> tuple[str, ...]:
    return tuple(sorted(values.weights, key=lambda good: -values.weights[good]))


def _lengthened(values: list[Fraction], length: int) -> list[Fraction]:
    """Falling values, with smaller ones added up to a length. Whole numbers stay whole, and no new tie arises.

    >>> [int(each) for each in _lengthened([Fraction(5), Fraction(1)], 4)]
    [15, 3, 2, 1]
    """
    scale = max(0, length - len(values)) + 1
    return [scale * each for each in values] + [k * least for least in values[-1:] for k in range(scale - 1, 0, -1)]


def _near(own: tuple[Item, ...], absent: list[Item]) -> list[Iterator[tuple[Item, ...]]]:
    """Kinds of small change to an order: swap, promote, drop, truncate, list one item alone, add an item."""
    places = range(len(own))
    return [
        ((*own[:k], own[k + 1], own[k], *own[k + 2 :]) for k in places[:-1]),
        ((own[k], *own[:k], *own[k + 1 :]) for k in places),
        ((*own[:k], *own[k + 1 :]) for k in places),
        (own[: k + 1] for k in places),
        ((item,) for item in own),
        ((*own[:k], item, *own[k:]) for item in absent for k in (len(own), 0)),
    ]


def _perturbed(own: tuple[Item, ...], absent: list[Item], random: Random) -> tuple[Item, ...]:
    """An order a few random changes away."""
    order = [*own, *random.sample(absent, random.randint(0, min(2, len(absent))))]
    for _ in range(random.randint(1, 3) if order else 0):
        order.insert(random.randrange(len(order)), order.pop(random.randrange(len(order))))
    return tuple(order[: max(random.randint(0, len(order)) for _ in range(2))])


def _interleaved(*streams: Iterator[Item]) -> Iterator[Item]:
    live = list(streams)
    while live:
        heads = [(stream, list(islice(stream, 1))) for stream in live]
        yield from (head[0] for _, head in heads if head)
        live = [stream for stream, head in heads if head]


def _with_ties(order: tuple[Bundle, ...], free_disposal: bool) -> Iterator[Ranking]:
    """The order with each two neighbours tied, and then, unless it is long, with any neighbours tied."""
    gaps = max(len(order) - 1, 0)
    single = (tuple(gap == k for gap in range(gaps)) for k in range(gaps))
    every = product((False, True), repeat=gaps) if len(order) <= _MOST_ITEMS else ()
    for joins in chain(single, every):
        classes: list[list[Bundle]] = []
        for bundle, joined in zip(order, (False, *joins), strict=False):
            classes += [[*classes.pop(), bundle]] if joined else [[bundle]]
        yield Ranking.from_classes(classes, free_disposal)


def _weak_orders(items: int) -> int:
    return sum(comb(items, top) * _weak_orders(items - top) for top in range(1, items + 1)) if items else 1
