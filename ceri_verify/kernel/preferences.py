"""The kernel's own view of preferences: exhaustive, and built on `Preferences.score` alone.

It finds bundles by worth and cost, gives stochastic dominance by its definition, and tells which orders are the same.
"""

from collections import Counter, defaultdict
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from fractions import Fraction
from itertools import accumulate, islice, takewhile

from ceri_verify.kernel.base import require
from ceri_verify.model.bundles import Bundle, bundle_of
from ceri_verify.model.economy import Agent, Economy
from ceri_verify.model.outcome import Lottery
from ceri_verify.model.preferences import Preferences, Ranking
from ceri_verify.model.values import Values

_MOST_BUNDLES = 20_000

# Preferences as they are written, each with the form in which it is compared.
Forms = Mapping[Preferences, Preferences]


def preferences_of(member: str, economy: Economy) -> Preferences:
    agent = economy.named(member, "evidence")
    require(agent.count == 1 or agent.name != member, f"{member!r} is not one agent of this economy")
    return agent.preferences


def worth(preferences: Preferences, bundle: Bundle, floor: int = -1) -> int:
    """What she makes of another's bundle. A result at or below `floor` only says that it is no higher."""
    if floor >= 0 and isinstance(preferences, Values) and sum(preferences.weights.get(g, 0) for g in bundle) <= floor:
        return floor
    score = preferences.score(bundle)
    return score if score >= 0 or not preferences.free_disposal else best_within(preferences, Counter(bundle), floor)


def best_within(preferences: Preferences, room: Mapping[str, int], floor: int = 0) -> int:
    """The score of her best bundle that fits. A result at or below `floor` only says that it is no higher."""
    if not isinstance(preferences, Values):
        return preferences.score(next(within(preferences, room)))
    free, score = {good: 0 for good, units in room.items() if units > 0}, max(floor, 0)
    while better := _cheapest_set(preferences, free, score + 1, 1)[1]:
        score = better
    return score


def above(preferences: Preferences, bundles: Collection[Bundle], floor: int) -> Iterator[tuple[Bundle, int]]:
    """Those of the bundles that she judges above a floor of 0 or more, each with its worth."""
    if isinstance(preferences, Ranking) and not preferences.free_disposal:
        bundles = [bundle for bundle in preferences.bundles if bundle in bundles]
    return ((bundle, score) for bundle in bundles if (score := worth(preferences, bundle, floor)) > floor)


def within(preferences: Preferences, room: Mapping[str, int]) -> Iterator[Bundle]:
    """Every acceptable bundle that fits: for values the smallest first, and for a ranking the best."""
    if isinstance(preferences, Values):
        goods = sorted(good for good in preferences.weights if room.get(good, 0) > 0)
        return iter(sorted([(), *_sets(preferences, goods, preferences.quota)], key=len))
    return (each for each in preferences.listed().scores if all(each.count(g) <= room.get(g, 0) for g in set(each)))


def _sets(values: Values, goods: Sequence[str], size: int, start: Bundle = ()) -> Iterator[Bundle]:
    """The sets of one to `size` goods that hold no conflict, in the order of a dictionary whose alphabet is `goods`."""
    for index, good in enumerate(goods if len(start) < size else ()):
        if values.rivals.get(good, frozenset()).isdisjoint(start):
            yield (*start, good)
            yield from _sets(values, goods[index + 1 :], size, (*start, good))


def least_cost(preferences: Preferences, prices: Mapping[str, int], score: int, below: int) -> int:
    """The least cost of a bundle with at least this score, or `below` if none costs less than that."""
    if isinstance(preferences, Values):
        return _cheapest_set(preferences, prices, score, below)[0]
    for bundle, its_score in preferences.listed().scores.items():
        if its_score < score:
            break
        below = min(below, sum(prices[good] for good in bundle))
    return below


def _cheapest_set(values: Values, prices: Mapping[str, int], target: int, below: int) -> tuple[int, int]:
    """The cost and score of a cheapest set of the priced goods that reaches the target, or else `below` and 0.

    The search takes the best good that is left, or skips it. One that has no rivals could replace any that costs as
    much, so those are skipped with it. No set has two goods from one clique of rivals, which bounds what she can gain.
    """
    weights, rivals = values.weights, values.rivals
    offers = sorted(((weights[g], prices[g], g) for g in weights.keys() & prices.keys() if weights[g]), reverse=True)
    clique = _cliques((good for _, _, good in offers), rivals) if rivals else {}
    reached, pending = 0, [(offers, values.quota, 0, 0)]
    while pending:
        left, room, score, spent = pending.pop()
        if spent >= below:
            continue
        if score >= target:
            below, reached = spent, score
            continue
        left = [each for each in left if spent + each[1] < below]
        tops = sorted({clique[each[2]]: each for each in reversed(left)}.values(), reverse=True) if rivals else left
        gains = enumerate(accumulate(weight for weight, _, _ in tops[:room]), 1)
        fewest = next((number for number, gain in gains if score + gain >= target), 0)
        if fewest and spent + sum(sorted(price for _, price, _ in left)[:fewest]) < below:
            (weight, price, good), rest = left[0], left[1:]
            barred = rivals.get(good)
            pending.append((rest if barred else [each for each in rest if each[1] < price], room, score, spent))
            allowed = [each for each in rest if each[2] not in barred] if barred else rest
            pending.append((allowed, room - 1, score + weight, spent + price))
    return below, reached


def _cliques(goods: Iterable[str], rivals: Mapping[str, frozenset[str]]) -> dict[str, str]:
    """Split the goods into sets in which all are rivals, and give for each good the first of its set."""
    cliques: dict[str, list[str]] = defaultdict(list)
    for good in goods:
        fitting = (first for first, each in cliques.items() if rivals[good].issuperset(each))
        cliques[next(fitting, good) if good in rivals else good].append(good)
    return {good: first for first, each in cliques.items() for good in each}


def chance_of_at_least(preferences: Preferences, lottery: Lottery, score: int) -> Fraction:
    """The chance of an upper set: that the lottery gives a bundle that she judges this high or higher."""
    return sum((p for bundle, p in lottery.items() if worth(preferences, bundle, score - 1) >= score), Fraction(0))


def best_score(preferences: Preferences) -> int:
    if isinstance(preferences, Values):
        return best_within(preferences, dict.fromkeys(preferences.weights, 1))
    return max(preferences.listed().scores.values())


def gains_by_score(preferences: Preferences, before: Lottery, after: Lottery) -> dict[int, Fraction]:
    """The rise in her chance of each upper set. The score 0 stands for "nothing or better"."""
    scores = {0, *(score for bundle in (*before, *after) if (score := worth(preferences, bundle)) > 0)}
    return {
        score: chance_of_at_least(preferences, after, score) - chance_of_at_least(preferences, before, score)
        for score in scores
    }


def tie_broken(preferences: Preferences, economy: Economy, seed: int) -> Preferences:
    return Economy(economy.capacities, (Agent("", preferences),)).tie_broken(seed).agents[0].preferences


def equals(preferences: Iterable[Preferences]) -> Iterator[tuple[list[Preferences], bool]]:
    """Groups that cover every pair with one order, each with whether that is proved or only not refuted."""
    for group in _partition({each: each for each in preferences}, lambda each: _ranks(each, 1)):
        disposing = {each: _essential(each) for each in group if each.free_disposal and len(group) > 1}
        if len(disposing) < len(group):
            yield from _groups(group, 1)
        if disposing:
            yield from _groups(disposing, 1)


def _partition(forms: Forms, key: Callable[[Preferences], object]) -> list[Forms]:
    parts: dict[object, dict[Preferences, Preferences]] = defaultdict(dict)
    for each, form in forms.items():
        parts[key(form)][each] = form
    return list(parts.values())


def _groups(forms: Forms, size: int, listable: bool = True) -> Iterator[tuple[list[Preferences], bool]]:
    """Split preferences that agree on the bundles up to this size, by comparing ever larger bundles."""
    spellings = _partition(forms, _spelling) if len(forms) > 1 else [forms]
    values = [form for form in forms.values() if isinstance(form, Values)]
    if len(spellings) == 1 or not values or not listable:
        yield from ((list(each), True) for each in spellings)
        if len(spellings) > 1 and not listable:
            yield list(forms), False
    elif size >= (largest := max(form.max_size for form in forms.values())):
        yield list(forms), True
    elif len({form.max_size for form in forms.values()}) > 1 and all(all(form.weights.values()) for form in values):
        yield from (group for part in _partition(forms, lambda form: form.max_size) for group in _groups(part, size))
    else:
        size = size + 1 if size < max(form.max_size for form in values) else largest
        parts: dict[object, dict[Preferences, Preferences]] = defaultdict(dict)
        for each in spellings:
            parts[_ranks(next(iter(each.values())), size)] |= each
        yield from (group for ranks, part in parts.items() for group in _groups(part, size, ranks is not None))


def _spelling(form: Preferences) -> object:
    if isinstance(form, Values):
        total = sum(form.weights.values()) or 1
        return frozenset((g, Fraction(w, total)) for g, w in form.weights.items()), form.max_size, form.conflicts
    return frozenset(form.listed().scores.items())


def _ranks(form: Preferences, size: int) -> frozenset[tuple[Bundle, int]] | None:
    """The rank of each bundle up to the size that is better than nothing, unless there are too many."""
    if isinstance(form, Values):
        goods = sorted(form.weights, key=form.weights.__getitem__, reverse=True)
        bundles: Iterator[Bundle] = takewhile(form.score, _sets(form, goods, min(size, form.quota)))
    else:
        bundles = (bundle for bundle in form.listed().bundles if len(bundle) <= size)
    scores = {bundle_of(each): form.score(each) for each in islice(bundles, None if size == 1 else _MOST_BUNDLES)}
    ranks = {score: rank for rank, score in enumerate(sorted(set(scores.values())))}
    return None if any(bundles) else frozenset((bundle, ranks[score]) for bundle, score in scores.items())


def _essential(form: Preferences) -> Preferences:
    """Return the preferences without the bundles whose score follows from free disposal."""
    if isinstance(form, Values):
        return replace(form, values=tuple((good, value) for good, value in form.values if value))
    ranking = form.listed()
    if not ranking.tied or ranking.max_size == 1:
        return ranking
    kept: dict[int, list[Bundle]] = defaultdict(list)
    for bundle in ranking.bundles:
        if next(form.score(part) for part in within(ranking, Counter(bundle)) if part != bundle) != form.score(bundle):
            kept[form.score(bundle)].append(bundle)
    return Ranking.from_classes(kept.values(), True)
