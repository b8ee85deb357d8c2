"""Telling whether preferences are the same order of bundles, however they are written."""

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Iterator
from dataclasses import replace
from itertools import groupby
from math import gcd
from typing import NamedTuple

from ceri_verify.model.bundles import Bundle, contains
from ceri_verify.model.preferences import Preferences, Ranking
from ceri_verify.model.values import Values

MAX_COMPARED_BUNDLES = 20_000

# Each way of writing preferences, with the form in which it is compared.
_Group = list[tuple[Preferences, Preferences]]


class OrderClass(NamedTuple):
    """Preferences that are one order. If `decided` is not set, no difference turned up within the limit of work."""

    members: list[Preferences]
    decided: bool


def order_classes(preferences: Iterable[Preferences]) -> Iterator[OrderClass]:
    """Classes that together hold every pair with the same order. One with free disposal can be in two of them.

    Two orders are the same if they order alike the bundles that are better than nothing. If both have free disposal,
    it does not matter whether they list a bundle that adds nothing to its best part.
    """
    distinct = list(dict.fromkeys(preferences))
    for group in _split([(each, each) for each in distinct], lambda each: _order_up_to(each, 1)):
        if len(group) == 1:
            yield OrderClass([group[0][0]], True)
            continue
        trimmed = [(each, _without_idle_goods(each)) for each, _ in group if each.free_disposal]
        if len(trimmed) < len(group):
            yield from _refine(group)
        if len(trimmed) == len(group) or any(each is not form for each, form in trimmed):
            yield from _refine(trimmed)


def _split(group: _Group, key: Callable[[Preferences], Hashable]) -> list[_Group]:
    parts: dict[Hashable, _Group] = defaultdict(list)
    for entry in group:
        parts[key(entry[1])].append(entry)
    return list(parts.values())


def _refine(group: _Group) -> Iterator[OrderClass]:
    """Split by the size of the largest bundle, and then by the order of ever larger bundles."""
    sizes_tell = not any(isinstance(form, Values) and 0 in form.weights.values() for _, form in group)
    pending = [(part, 1) for part in (_split(group, lambda each: each.max_size) if sizes_tell else [group])]
    while pending:
        part, size = pending.pop()
        alike = _split(part, _normal_form) if len(part) > 1 else [part]
        if len(alike) == 1 or all(isinstance(form, Ranking) for _, form in part):
            yield from (OrderClass([each for each, _ in same], True) for same in alike)
        elif all(form.max_size <= size for _, form in part):
            yield OrderClass([each for each, _ in part], True)
        else:
            finer: dict[Hashable, _Group] = defaultdict(list)
            for same in alike:
                finer[_order_up_to(same[0][1], size + 1)] += same
            undecided = finer.pop(None, [])
            pending += ((each, size + 1) for each in finer.values())
            if undecided:
                yield from _undecided(undecided)


def _undecided(group: _Group) -> Iterator[OrderClass]:
    alike = _split(group, _normal_form)
    yield from (OrderClass([each for each, _ in same], True) for same in alike)
    if len(alike) > 1:
        yield OrderClass([each for each, _ in group], False)


def _normal_form(preferences: Preferences) -> Hashable:
    """Equal forms are the same order. Unequal forms are different orders if both are of rankings."""
    if isinstance(preferences, Values):
        scale = gcd(*preferences.weights.values()) or 1
        weights = frozenset((good, weight // scale) for good, weight in preferences.weights.items())
        return weights, preferences.max_size, preferences.conflicts
    ranking = preferences.listed()
    return ranking.bundles if ranking.is_strict else tuple(map(frozenset, ranking.classes))


def _order_up_to(preferences: Preferences, size: int) -> Hashable:
    """The indifference classes of the bundles up to a size that are better than nothing; None if they are too many."""
    if isinstance(preferences, Values):
        scored = _positive_sets(preferences, size)
    else:
        scored = [(score, bundle) for bundle, score in preferences.listed().scores.items() if 0 < len(bundle) <= size]
    if scored is None or (size > 1 and len(scored) > MAX_COMPARED_BUNDLES):
        return None
    return tuple(tuple(bundle for _, bundle in tie) for _, tie in groupby(sorted(scored), lambda entry: entry[0]))


def _positive_sets(values: Values, size: int) -> list[tuple[int, Bundle]] | None:
    """Each set is grown from a good of positive value, so that goods valued 0 cost no work of their own."""
    if not values.quota:
        return []
    weights, rivals = values.weights, values.rivals
    goods = sorted(weights, key=weights.__getitem__, reverse=True)
    layer: list[tuple[int, Bundle, int]] = [
        (weights[good], (good,), k) for k, good in enumerate(goods) if weights[good]
    ]
    found = list(layer)
    for _ in range(min(size, values.quota) - 1):
        start = len(found)
        for score, bundle, last in layer:
            barred = set().union(*(rivals.get(good, ()) for good in bundle))
            later = range(last + 1, len(goods))
            found += ((score + weights[goods[k]], (*bundle, goods[k]), k) for k in later if goods[k] not in barred)
            if len(found) > MAX_COMPARED_BUNDLES:
                return None
        layer = found[start:]
    return [(score, tuple(sorted(bundle))) for score, bundle, _ in found]


def _without_idle_goods(preferences: Preferences) -> Preferences:
    """Drop each bundle that is just as good as its best proper part: free disposal makes it that good anyway."""
    if isinstance(preferences, Values):
        valued = tuple(entry for entry in preferences.values if entry[1])
        return preferences if len(valued) == len(preferences.values) else replace(preferences, values=valued)
    ranking = preferences.listed()
    if ranking.is_strict or ranking.max_size == 1:
        return ranking

    def is_idle(bundle: Bundle) -> bool:
        goods = set(bundle)
        parts = (b for b in ranking.bundles if len(b) < len(bundle) and goods.issuperset(b) and contains(bundle, b))
        return ranking.scores[next(parts, ())] == ranking.scores[bundle]

    kept = [[bundle for bundle in tie if len(tie) == 1 or not is_idle(bundle)] for tie in ranking.classes]
    return ranking if sum(map(len, kept)) == len(ranking.bundles) else Ranking.from_classes(kept, True)
