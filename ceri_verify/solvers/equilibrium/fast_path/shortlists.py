"""How the fast path adds to its short lists."""

from collections.abc import Iterator, Mapping

import numpy as np

from ceri_verify.model.bundles import EMPTY, Bundle
from ceri_verify.model.steps import Step
from ceri_verify.model.values import Values
from ceri_verify.solvers.equilibrium.demand import choices
from ceri_verify.solvers.equilibrium.floats.shortlists import PARTS, Shortlists, budget_range, neighbours, whole_prices
from ceri_verify.solvers.equilibrium.floats.window import Floats, Window

_MARGIN = PARTS // 32
# The most bundles, for each member of a group, whose neighbours `explore` adds.
_EXPLORED = 3


class StrictLists(Shortlists):
    def explore(self, prices: Floats, window: Window) -> None:
        """Add bundles that lie close to those now picked, which costs far less than a full search."""
        if not self.valued:
            return
        table, whole = self.table, whole_prices(self.market, prices)
        rows = table.piece(table.units @ prices, window).rows
        starts = np.searchsorted(table.owners, np.arange(len(self.lists) + 1))
        picked = np.split(rows - starts[table.owners[rows]], np.searchsorted(rows, starts[1:-1]))
        for place, values in self.valued.items():
            bundles = [self.lists[place][rank] for rank in picked[place].tolist()] or [EMPTY]
            most = _EXPLORED * self.market.groups[place].members
            for bundle in bundles[:: -(-len(bundles) // most)]:
                self.scores[place].update(_close_calls(values, bundle, whole, *budget_range(window, place)))
        self.tabulate()

    def complete(self, prices: Floats, window: Window) -> bool:
        """Add every bundle that is picked at these prices, and tell whether any was new."""
        whole, grown = whole_prices(self.market, prices), False
        with Step("Looking for better bundles", noun="types") as step:
            for place, values in step.over(self.valued.items()):
                scores, (low, high) = self.scores[place], budget_range(window, place)
                for bundle, price in choices(values, whole, high, low):
                    if bundle and bundle not in scores:
                        scores[bundle], grown = values.score(bundle), True
                        scores.update(_close_calls(values, bundle, whole, low, high))
                    if price <= low:
                        break
        if grown:
            self.tabulate()
        return grown


def _close_calls(
    values: Values, bundle: Bundle, prices: Mapping[str, int], low: int, high: int
) -> Iterator[tuple[Bundle, int]]:
    """The neighbours that come within the margin of being picked at a budget from `low` to `high`."""
    return neighbours(values, bundle, prices, high + _MARGIN, _MARGIN - 1, low - _MARGIN)
