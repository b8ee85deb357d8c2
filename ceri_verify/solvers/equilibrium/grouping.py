"""From an economy to a market: agents with the same order and the same budget become one group."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction
from functools import lru_cache
from itertools import groupby
from math import gcd

from ceri_verify.model.budgets import Budgets
from ceri_verify.model.bundles import Bundle, contains
from ceri_verify.model.economy import Economy
from ceri_verify.model.orders import order_classes
from ceri_verify.model.preferences import Preferences, Ranking
from ceri_verify.model.values import Values
from ceri_verify.solvers.equilibrium.curves import Curve, curves_of
from ceri_verify.solvers.equilibrium.market import Group, GroupedMarket, count_sets

# Values with at most this many sets of goods are turned into a ranking.
_LISTED = 64


def market_of(economy: Economy, budgets: Budgets) -> tuple[GroupedMarket, dict[str, int]]:
    """The market, and the place of each agent's group in it. A count is split where its members' budgets differ."""
    agents = economy.split_for(budgets.agents)
    own = [budgets.of(agent.name) for agent in agents]
    distinct = {id(budget): budget for budget in own}
    curves = dict(zip(distinct, curves_of(tuple(distinct.values())), strict=True))
    numbers: dict[tuple[Ranking | Values, Curve], int] = {}
    members: Counter[int] = Counter()
    number_of = {}
    for agent, budget in zip(agents, own, strict=True):
        number = numbers.setdefault((_plain(agent.preferences), curves[id(budget)]), len(numbers))
        members[number] += agent.count
        number_of[agent.name] = number
    order = sorted(numbers.items(), key=lambda entry: (_sort_key(entry[0][0]), entry[0][1]))
    places = {number: place for place, (_, number) in enumerate(order)}
    groups = tuple(Group(preferences, curve, members[number]) for (preferences, curve), number in order)
    market = GroupedMarket(dict(sorted(economy.capacities.items())), groups)
    return market, {name: places[number] for name, number in number_of.items()}


def tied_market_of(economy: Economy, budgets: Budgets) -> tuple[GroupedMarket, dict[str, int]]:
    """As `market_of`. Twins with the same budget are one group, however their order is written."""
    lean = {each: _lean(each) for each in dict.fromkeys(agent.preferences for agent in economy.agents)}
    forms: dict[Preferences, Preferences] = {}
    if any(isinstance(each, Values) for each in lean.values()):
        for members, decided in order_classes(replace(each, free_disposal=False) for each in lean.values()):
            if decided:
                forms |= dict.fromkeys(members, min(map(_plain, members), key=_sort_key))
    chosen = {stated: forms.get(replace(each, free_disposal=False), each) for stated, each in lean.items()}
    agents = tuple(replace(agent, preferences=chosen[agent.preferences]) for agent in economy.agents)
    return market_of(Economy(economy.capacities, agents), budgets)


def _plain(preferences: Preferences) -> Ranking | Values:
    """One form for each order over bundles, as far as that is cheap to tell. Free disposal does not affect demand."""
    if isinstance(preferences, Values):
        return _plain_values(preferences)
    ranking = preferences.listed()
    return Ranking(ranking.bundles, ranking.tied) if ranking.free_disposal else ranking


@lru_cache(maxsize=1024)
def _plain_values(values: Values) -> Ranking | Values:
    if values.quota <= 1 or count_sets(values, _LISTED) <= _LISTED:
        return _plain(values.listed())
    return values if values.free_disposal else replace(values, free_disposal=True)


def _lean(preferences: Preferences) -> Ranking | Values:
    """Without the bundles that tie with a part of themselves. The part never costs more, so she does not need them."""
    if isinstance(preferences, Values):
        scale = gcd(*preferences.weights.values())
        values = tuple((good, Fraction(weight // scale)) for good, weight in preferences.weights.items() if weight)
        return _plain(replace(preferences, values=values))
    ranking = preferences.listed()
    if ranking.is_strict or ranking.max_size == 1:
        return _plain(ranking)
    return Ranking.from_classes(map(_least_bundles, ranking.classes))


def _least_bundles(tie: Sequence[Bundle]) -> list[Bundle]:
    kept: list[Bundle] = []
    for _, layer in groupby(sorted(tie, key=len), len):
        kept += [
            bundle
            for bundle in layer
            if not any(contains(bundle, part) for part in filter(set(bundle).issuperset, kept))
        ]
    return kept


def _sort_key(preferences: Ranking | Values) -> tuple[int, tuple[object, ...]]:
    if isinstance(preferences, Ranking):
        return -1, (preferences.bundles, sorted(preferences.tied))
    return preferences.quota, preferences.values
