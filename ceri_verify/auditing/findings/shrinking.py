"""Make an economy as small and plain as it can be while a fault still shows on it."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from fractions import Fraction
from itertools import chain, combinations, pairwise, permutations
from typing import TypeVar

from ceri_verify.model.bundles import Bundle, bundle_of, without
from ceri_verify.model.economy import Agent, Economy
from ceri_verify.model.preferences import Preferences, Ranking
from ceri_verify.model.values import Values
from ceri_verify.strategies.generation import good_name
from ceri_verify.strategies.traits import Region

Item = TypeVar("Item")
Move = Callable[[Economy], Iterator[Economy]]

_ANYWHERE = Region()


def shrink(
    economy: Economy,
    still_fails: Callable[[Economy], bool],
    *,
    max_tries: int = 3000,
    rename: bool = True,
    region: Region = _ANYWHERE,
) -> Economy:
    """The simplest economy found on which `still_fails` is true, given that it is true on `economy`.

    Every candidate is in the region, has no tie if `economy` has none, and is tried once at most. The result is the
    last one that failed. With `rename`, goods end up as a, b, ... and agents as p1, p2, ... if it still fails.
    """
    strict, tried = economy.is_strict, {str(economy.to_dict())}

    def fails(candidate: Economy) -> bool:
        if candidate not in region or (key := str(candidate.to_dict())) in tried:
            return False
        tried.add(key)
        return (candidate.is_strict or not strict) and still_fails(candidate)

    def step(move: Move) -> Economy | None:
        bound = complexity(economy)
        for candidate in move(economy):
            if len(tried) > max_tries:
                break
            if complexity(candidate) < bound and fails(candidate):
                return candidate
        return None

    before = None
    while before is not economy:
        before = economy
        for move in _MOVES:
            while simpler := step(move):
                economy = simpler
        if before is economy:
            economy = step(_two_at_once) or economy
    for candidate in [tidied(_in_order(economy))[0], *tidied(economy)] if rename else ():
        if candidate == economy or fails(candidate):
            return candidate
    return economy


def complexity(economy: Economy) -> tuple[Fraction | int, ...]:
    """What shrinking lowers, most important first."""
    profile = [agent.preferences for agent in economy.agents]
    valued = [each for each in profile if isinstance(each, Values)]
    ranked = [each for each in profile if isinstance(each, Ranking)]
    return (
        economy.size,
        len(economy.capacities),
        sum(len(bundle) for each in ranked for bundle in each.bundles) + sum(len(v.values) + v.quota for v in valued),
        sum(len(each.tied) for each in ranked) + len(economy.conflicts),
        # One unit is plainer than none, which is plainer than two.
        sum(2 * units or 3 for units in economy.capacities.values()),
        sum(value for each in valued for _, value in each.values),
        len(set(profile)),
    )


def _less_a_run(items: Sequence[Item]) -> Iterator[list[Item]]:
    """The items less one half, then less one quarter, and so on down to one item, from the end."""
    width = max(1, len(items) // 2)
    while width:
        for stop in range(len(items), 0, -width):
            yield [*items[: max(0, stop - width)], *items[stop:]]
        width //= 2


def _lower(number: int, least: int) -> list[int]:
    return [each for each in dict.fromkeys([1, number // 2, number - 1]) if least <= each < number]


def _with_agent(economy: Economy, index: int, agent: Agent) -> Economy:
    return replace(economy, agents=(*economy.agents[:index], agent, *economy.agents[index + 1 :]))


def _fewer_agents(economy: Economy) -> Iterator[Economy]:
    for agents in _less_a_run(economy.agents):
        yield replace(economy, agents=tuple(agents))
    for index, agent in enumerate(economy.agents):
        for count in _lower(agent.count, 1):
            yield _with_agent(economy, index, replace(agent, count=count))


def _fewer_goods(economy: Economy) -> Iterator[Economy]:
    for goods in _less_a_run(economy.goods):
        yield with_goods(economy, {good: good for good in goods})


def _fewer_of_both(economy: Economy) -> Iterator[Economy]:
    """A mechanism for square economies declines one that has lost only an agent, or only a good."""
    if economy.size == len(economy.capacities):
        for fewer in _fewer_agents(economy):
            yield from (each for each in _fewer_goods(fewer) if each.size == len(each.capacities))


def _merged_goods(economy: Economy) -> Iterator[Economy]:
    for kept, gone in permutations(economy.goods, 2):
        yield with_goods(economy, {good: good for good in economy.goods if good != gone} | {gone: kept})


def with_goods(economy: Economy, names: Mapping[str, str]) -> Economy:
    """The economy with its goods renamed, and without those that have no new name."""
    capacities: dict[str, int] = {}
    for old, new in names.items():
        capacities.setdefault(new, economy.capacities[old])
    agents = tuple(replace(agent, preferences=renamed(agent.preferences, names)) for agent in economy.agents)
    type_space = economy.type_space and tuple(dict.fromkeys(renamed(t, names).listed() for t in economy.type_space))
    return Economy(capacities, agents, type_space)


def renamed(preferences: Preferences, names: Mapping[str, str]) -> Preferences:
    if isinstance(preferences, Values):
        values = {names[good]: value for good, value in preferences.values if good in names}
        pairs = (sorted({names[good] for good in pair if good in names}) for pair in preferences.conflicts)
        conflicts = frozenset((pair[0], pair[1]) for pair in pairs if len(pair) == 2)
        return Values(tuple(sorted(values.items())), preferences.quota, conflicts, preferences.free_disposal)

    def moved(bundle: Bundle) -> Bundle:
        new = bundle_of(names[good] for good in bundle if good in names)
        # Merging goods must not turn a set into several units of one good.
        return bundle_of(set(new)) if len(set(bundle)) == len(bundle) else new

    return _ranking([list(map(moved, tie)) for tie in preferences.listed().classes], preferences)


def _ranking(classes: Sequence[Sequence[Bundle]], like: Preferences) -> Ranking:
    """A ranking in which each bundle keeps only its first place."""
    seen: set[Bundle] = {()}
    kept = []
    for tie in classes:
        kept.append([bundle for bundle in dict.fromkeys(tie) if bundle not in seen])
        seen.update(tie)
    return Ranking.from_classes(filter(None, kept), like.free_disposal)


def _lower_capacities(economy: Economy) -> Iterator[Economy]:
    yield replace(economy, capacities={good: min(units, 1) for good, units in economy.capacities.items()})
    for good, units in economy.capacities.items():
        for fewer in _lower(units, 0) or [1]:
            yield replace(economy, capacities={**economy.capacities, good: fewer})


def _plainer_preferences(economy: Economy) -> Iterator[Economy]:
    """Twins change together first, since many faults need them to stay twins."""
    for preferences in dict.fromkeys(agent.preferences for agent in economy.agents):
        holders = [agent for agent in economy.agents if agent.preferences == preferences]
        for group in [holders, *([agent] for agent in holders if len(holders) > 1)]:
            for plainer in _plainer(preferences):
                agents = (replace(each, preferences=plainer) if each in group else each for each in economy.agents)
                yield replace(economy, agents=tuple(agents))


def _plainer(preferences: Preferences) -> Iterator[Preferences]:
    if isinstance(preferences, Values):
        yield from _plainer_values(replace(preferences, known_strict=False))
        return
    ranking = preferences.listed()
    for kept in map(set, _less_a_run(ranking.bundles)):
        yield _ranking([[bundle for bundle in tie if bundle in kept] for tie in ranking.classes], ranking)
    for position in sorted(ranking.tied):
        yield replace(ranking, tied=ranking.tied - {position})
    for bundle in ranking.bundles:
        for good in dict.fromkeys(bundle):
            smaller = without(bundle, good)
            yield _ranking([[smaller if each == bundle else each for each in tie] for tie in ranking.classes], ranking)


def _plainer_values(values: Values) -> Iterator[Values]:
    for kept in _less_a_run(values.values):
        yield replace(values, values=tuple(kept))
    for quota in _lower(values.quota, 1):
        yield replace(values, quota=quota)
    levels = sorted({value for _, value in values.values if value})
    for scale in (range(1, len(levels) + 1), [2**rank for rank in range(len(levels))]):
        plain = dict(zip(levels, map(Fraction, scale), strict=True))
        yield replace(values, values=tuple((good, plain.get(value, value)) for good, value in values.values))
    for below, level in pairwise([Fraction(0), *levels]):
        for gap in _lower(int(level - below), 1):
            drop = level - below - gap
            yield replace(values, values=tuple((good, v - drop if v >= level else v) for good, v in values.values))
    for good, value in values.values:
        for lower in _lower(int(value), 1):
            yield replace(values, values=tuple({**dict(values.values), good: Fraction(lower)}.items()))


def _fewer_conflicts(economy: Economy) -> Iterator[Economy]:
    for kept in _less_a_run(sorted(economy.conflicts)):
        agents = (
            replace(agent, preferences=replace(agent.preferences, conflicts=frozenset(kept), known_strict=False))
            if isinstance(agent.preferences, Values)
            else agent
            for agent in economy.agents
        )
        yield replace(economy, agents=tuple(agents))


def _more_twins(economy: Economy) -> Iterator[Economy]:
    for (index, agent), (_, model) in permutations(enumerate(economy.agents), 2):
        yield _with_agent(economy, index, replace(agent, preferences=model.preferences))


def _two_at_once(economy: Economy) -> Iterator[Economy]:
    """An agent often matters only because she uses up a unit or two: take those away with her."""
    plentiful = [good for good, units in economy.capacities.items() if units > 1]
    for fewer in _fewer_agents(economy):
        yield from chain(_lower_capacities(fewer), _fewer_goods(fewer), _merged_goods(fewer))
        for used in combinations(plentiful, 2):
            yield replace(fewer, capacities={good: units - (good in used) for good, units in fewer.capacities.items()})
    for pair in combinations(economy.agents, 2):
        yield replace(economy, agents=tuple(agent for agent in economy.agents if agent not in pair))


def _in_order(economy: Economy) -> Economy:
    """Short rankings first, and goods as they come up in them, so that most seeds tell the same story."""
    lists = [each.preferences.bundles if isinstance(each.preferences, Ranking) else () for each in economy.agents]
    order = sorted(range(len(lists)), key=lambda place: len(lists[place]))
    goods = chain((good for place in order for bundle in lists[place] for good in bundle), economy.goods)
    capacities = {good: economy.capacities[good] for good in goods}
    return replace(economy, capacities=capacities, agents=tuple(economy.agents[place] for place in order))


def tidied(economy: Economy) -> list[Economy]:
    """The economy with plain names: for all, for the goods alone, and for the agents alone."""
    names = {good: good_name(position) for position, good in enumerate(economy.goods)}
    people = replace(economy, agents=tuple(replace(each, name=f"p{k}") for k, each in enumerate(economy.agents, 1)))
    return [with_goods(people, names), with_goods(economy, names), people]


_MOVES: tuple[Move, ...] = (
    _fewer_agents,
    _fewer_goods,
    _fewer_of_both,
    _lower_capacities,
    _merged_goods,
    _fewer_conflicts,
    _plainer_preferences,
    _more_twins,
)
