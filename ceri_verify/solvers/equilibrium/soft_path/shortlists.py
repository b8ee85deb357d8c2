"""How the soft path adds to its short lists."""

from bisect import bisect_right
from collections import Counter
from collections.abc import Iterator, Mapping
from itertools import chain
from random import Random

import numpy as np

from ceri_verify.model.bundles import EMPTY, Bundle, cost
from ceri_verify.model.steps import Step
from ceri_verify.model.values import Values
from ceri_verify.solvers.equilibrium.floats.shortlists import PARTS, Shortlists, budget_range, neighbours, whole_prices
from ceri_verify.solvers.equilibrium.floats.window import Floats, Window
from ceri_verify.solvers.equilibrium.frontier import frontier
from ceri_verify.solvers.equilibrium.market import GroupedMarket
from ceri_verify.solvers.equilibrium.soft_path.table import SoftTable

# Values with at most so many sets of goods are listed in full.
_LISTED = 256
# At a time, so many neighbours are added of each of so many picks of a group.
_NEIGHBOURS, _EXPLORED = 30, 3


class TiedLists(Shortlists):
    """Short lists that know their indifference classes. `bundles` has the bundle of each row of the table."""

    def __init__(self, market: GroupedMarket) -> None:
        self._random = Random(0)
        super().__init__(market, _LISTED)

    def tabulate(self) -> None:
        super().tabulate()
        self.bundles = list(chain.from_iterable(self.lists))
        sizes = list(chain.from_iterable(map(self._class_sizes, range(len(self.lists)))))
        self._ties = np.repeat(np.arange(len(sizes)), sizes)

    def _class_sizes(self, place: int) -> list[int]:
        scores = self.scores[place] if place in self.scores else self.market.groups[place].preferences.listed().scores
        return list(Counter(map(scores.__getitem__, self.lists[place])).values())

    def soft_table(self, temperature: float) -> SoftTable:
        return SoftTable(self.table, self._ties, temperature)

    def extend(self, prices: Floats, window: Window, margin: float) -> float:
        """Add a cheapest bundle of each class that is picked, and its neighbours that cost up to `margin` more.

        Returns the most that a new pick saves on the known bundles that are as good.
        """
        if not self.valued:
            return 0
        whole, slack, saving = whole_prices(self.market, prices), int(margin * PARTS), 0
        # These sums are exact in floats for every bundle that anybody can afford.
        all_costs = self.table.units @ np.trunc(prices * PARTS)
        starts = np.searchsorted(self.table.owners, np.arange(len(self.lists) + 1))
        with Step("Looking for better bundles", noun="types") as step:
            for place, values in step.over(self.valued.items()):
                scores, known, (low, high) = self.scores[place], self.lists[place], budget_range(window, place)
                costs = all_costs[starts[place] : starts[place + 1]]
                free, certain = np.flatnonzero(costs == 0), np.flatnonzero(costs <= low)
                # The first known bundle is her best of all. If one as good is free, she wants nothing else.
                if len(free) and scores[known[free[0]]] == scores[known[0]]:
                    continue
                picks = list(_picks(values, whole, low, high, scores[known[certain[0]]] if len(certain) else 0))
                for bundle, price in picks:
                    if bundle not in scores:
                        scores[bundle] = score = values.score(bundle)
                        as_good = bisect_right(known, -score, key=lambda each: -scores[each])
                        saving = max(saving, int(costs[:as_good].min(initial=high)) - price)
                for bundle, price in self._sample(picks, _EXPLORED):
                    close = neighbours(values, bundle, whole, price + PARTS, slack)
                    scores.update(self._sample([each for each in close if each[0] not in scores], _NEIGHBOURS))
        self.tabulate()
        return saving / PARTS

    def _sample(self, among: list[tuple[Bundle, int]], most: int) -> list[tuple[Bundle, int]]:
        return among if len(among) <= most else self._random.sample(among, most)


def _picks(values: Values, prices: Mapping[str, int], low: int, high: int, sure: int) -> Iterator[tuple[Bundle, int]]:
    """A cheapest member, and its cost, of each class that she picks as her budget falls from `high` to `low`.

    `sure` is a score that she can afford at `low`.
    """
    if not any(values.menu.clashes) and (picks := frontier(values, prices, high, sure)):
        for bundle, price in picks:
            if bundle:
                yield bundle, price
            if price <= low:
                break
        return
    while high >= max(low, 0) and (score := values.score(values.best_affordable(prices, high))):
        bundle = values.cheapest(prices, score) or EMPTY
        yield bundle, cost(bundle, prices)
        high = cost(bundle, prices) - 1
