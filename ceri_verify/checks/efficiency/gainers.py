"""Which agents could be helped at nobody's cost."""

from collections import Counter
from collections.abc import Mapping, Sequence
from fractions import Fraction
from itertools import pairwise
from typing import NamedTuple

from ceri_verify.checks.efficiency.pareto import many_moves
from ceri_verify.checks.efficiency.supporting_prices import Exchange, Holder, TradeRates, prices_or_trade
from ceri_verify.checks.gains import best_score
from ceri_verify.mechanisms.stock import best_available
from ceri_verify.model.bundles import EMPTY, Bundle
from ceri_verify.model.economy import Economy
from ceri_verify.model.errors import Undecided
from ceri_verify.model.outcome import Allocation
from ceri_verify.model.preferences import Preferences
from ceri_verify.model.values import Values

# A node through which spare units reach any good.
_SPARE = "spare"
# The rounds of linear programs, times the bundles that are held.
_MOST_WORK = 1_000
_FEW_AGENTS = 8


class Gainers(NamedTuple):
    """`complete` says that there is nobody else. `worst` is a trade with the largest `gain`, where that is known."""

    names: set[str]
    complete: bool
    worst: Sequence[Exchange] = ()
    gain: Fraction = Fraction(0)


def single_goods(preferences: Preferences) -> Mapping[Bundle, int]:
    """The score of each bundle that an agent with unit demand accepts."""
    if isinstance(preferences, Values):
        return {(good,): weight for good, weight in preferences.accepted.items()} | {EMPTY: 0}
    return preferences.listed().scores


def gain_of(preferences: Preferences, gives: Bundle, gets: Bundle) -> Fraction:
    """What a move gains, as a share of the way from nothing to her best bundle."""
    return Fraction(preferences.score(gets) - preferences.score(gives), best_score(preferences) or 1)


def by_cycles(holders: Sequence[Holder], goods: Sequence[str], scarce: Sequence[str]) -> Gainers:
    """With unit demand, a move is part of a trade exactly if it lies on a cycle of moves that hurt nobody."""
    import networkx as nx

    menus = [single_goods(each.preferences) for each in holders]
    movers: dict[tuple[Bundle, Bundle], Exchange] = {}
    for (name, _, bundles), menu in zip(holders, menus, strict=True):
        for gives in bundles:
            for gets, score in menu.items():
                if score >= menu[gives] and gets != gives and (gives, gets) not in movers:
                    movers[gives, gets] = Exchange(name, gives, gets, score > menu[gives])
    nodes, full = [EMPTY, *((good,) for good in goods)], {(good,) for good in scarce}
    graph = nx.DiGraph()
    graph.add_edges_from([*movers, *((node, _SPARE) for node in nodes if node not in full)])
    graph.add_edges_from((_SPARE, node) for node in nodes)
    component = {node: k for k, each in enumerate(nx.strongly_connected_components(graph)) for node in each}
    moves: dict[Exchange, Fraction] = {}
    for (name, preferences, bundles), menu in zip(holders, menus, strict=True):
        for gives in bundles:
            gets = max((each for each in menu if component[each] == component[gives]), key=menu.__getitem__)
            if menu[gets] > menu[gives]:
                moves[Exchange(name, gives, gets, True)] = gain_of(preferences, gives, gets)
    if not moves:
        return Gainers(set(), True)
    first = max(moves, key=moves.__getitem__)
    steps = pairwise(nx.shortest_path(graph, first.gets, first.gives)) if first.gets in full else ()
    return Gainers(
        {move.name for move in moves}, True, [first, *(movers[step] for step in steps if step in movers)], moves[first]
    )


def by_spare_units(holders: Sequence[Holder], spare: Mapping[str, int]) -> set[str]:
    """Those who can make a better bundle from one of their own and the spare units."""
    return {
        name
        for name, preferences, bundles in holders
        if any(preferences.score(best_with(preferences, each, spare)) > preferences.score(each) for each in bundles)
    }


def by_small_moves(economy: Economy, allocation: Allocation, spare: Mapping[str, int]) -> set[str]:
    """Those who gain in one large improvement of an allocation. A small economy has no need of it."""
    if not _FEW_AGENTS < economy.size <= _MOST_WORK:
        return set()
    members = economy.members()
    held = {each.name: allocation.get(each.name, EMPTY) for each in members}
    new = held | dict(many_moves(members, held, Counter(spare)) or {})
    return {m.name for m in members if m.preferences.score(new[m.name]) > m.preferences.score(held[m.name])}


def best_with(preferences: Preferences, hers: Bundle, spare: Mapping[str, int]) -> Bundle:
    return best_available(preferences, {**spare, **{good: spare[good] + hers.count(good) for good in hers}})


def by_trades(holders: Sequence[Holder], goods: Sequence[str], scarce: Sequence[str], known: set[str]) -> Gainers:
    """Look for a trade of probabilities that helps somebody new, until prices show that there is none."""
    names = set(known)
    for _ in range(_MOST_WORK // sum(len(each.bundles) or 1 for each in holders)):
        try:
            answer = prices_or_trade(holders, goods, scarce, content=names)
        except Undecided:
            break
        if not isinstance(answer, TradeRates):
            return Gainers(names, True)
        names |= {move.name for move in answer.rates if move.gains}
    return Gainers(names, len(names) == len(holders))
