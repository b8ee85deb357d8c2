"""Column generation: for an agent with values, a search sees only bundles that she picks, or nearly picks."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from math import inf

from ceri_verify.model.bundles import Bundle, cost
from ceri_verify.model.values import Values
from ceri_verify.solvers.equilibrium.floats.table import DemandTable
from ceri_verify.solvers.equilibrium.floats.window import Floats, Window
from ceri_verify.solvers.equilibrium.market import GroupedMarket

# Floats become whole numbers of this many parts of the highest budget, in which sums are exact.
PARTS = 1 << 50


class Shortlists:
    """The bundles that a search knows. A ranking is known in full, and so are values with at most `listed` sets.

    Attributes:
        valued: By the place of their group, the values that are not known in full.
        scores: For each group with values, the score of each known bundle. Call `tabulate` after adding to them.
        lists: Each group's known bundles, best first.
        table: A row for each of those.
    """

    def __init__(self, market: GroupedMarket, listed: int = 0) -> None:
        self.market = market
        self.valued: dict[int, Values] = {}
        self.scores: dict[int, dict[Bundle, int]] = {}
        for place, group in enumerate(market.groups):
            if not isinstance(values := group.preferences, Values):
                continue
            if replace(market, groups=(group,)).lists_at_most(listed):
                every = values.menu.every_bundle()
                self.scores[place] = {each: score for score, each in every if each and market.sold_out.isdisjoint(each)}
            else:
                self.valued[place], self.scores[place] = values, _first_guesses(values, market)
        self.lists: list[Sequence[Bundle]] = [
            [] if place in self.scores else market.bundles(group) for place, group in enumerate(market.groups)
        ]
        self.tabulate()

    def tabulate(self) -> None:
        for place, scores in self.scores.items():
            if len(scores) > len(self.lists[place]):
                self.lists[place] = sorted(scores, key=scores.__getitem__, reverse=True)
        self.table = DemandTable.of(self.market, self.lists)


def whole_prices(market: GroupedMarket, prices: Floats) -> dict[str, int]:
    whole = {good: int(price * PARTS) for good, price in zip(market.goods, prices.tolist(), strict=True)}
    return whole | dict.fromkeys(market.sold_out, 2 * PARTS)


def budget_range(window: Window, place: int) -> tuple[int, int]:
    curve = window.curve_of[place]
    return int(window.lows[curve] * PARTS), int(window.highs[curve] * PARTS)


def _first_guesses(values: Values, market: GroupedMarket) -> dict[Bundle, int]:
    """Her best bundle, and that bundle with ever more of its best goods left out."""
    best = values.best_affordable({good: int(good in market.sold_out) for good in values.weights}, 0)
    goods = sorted(best, key=values.weights.__getitem__)
    return {(part := tuple(sorted(goods[: size + 1]))): values.score(part) for size in range(len(goods))}


def neighbours(
    values: Values, bundle: Bundle, prices: Mapping[str, int], limit: int, slack: int, floor: float = -inf
) -> Iterator[tuple[Bundle, int]]:
    """The bundles with one good more, less or swapped that she may pick after a small move, with their scores.

    They come best first. Each costs less than `limit`, and at most `slack` more than any before it. They end with the
    first that costs less than `floor`.
    """
    weights, rivals = values.weights, values.rivals
    score, price = sum(map(weights.__getitem__, bundle)), cost(bundle, prices)
    # An empty name stands for dropping no good, or adding none.
    others = [(0, 0, ""), *((weight, prices[good], good) for good, weight in weights.items() if good not in bundle)]
    rests = {dropped: tuple(good for good in bundle if good != dropped) for dropped in (*bundle, "")}
    changes = [(0, price, "", "")] if price < limit else []
    for dropped in rests if len(bundle) < values.quota else bundle:
        barred = set().union(*filter(None, map(rivals.get, rests[dropped])))
        lost, spent = weights.get(dropped, 0), price - prices.get(dropped, 0)
        most = limit - spent
        changes += [(lost - w, spent + p, dropped, good) for w, p, good in others if p < most and good not in barred]
    ceiling = limit
    for loss, price, dropped, added in sorted(changes):
        if price <= ceiling and loss < score:
            yield tuple(sorted((*rests[dropped], added))) if added else rests[dropped], score - loss
            if price < floor:
                break
            if price + slack < ceiling:
                ceiling = price + slack
