"""Floats narrow the budgets step by step, and end on a linear piece that holds an equilibrium."""

from collections.abc import Iterator

import numpy as np

from ceri_verify.model.steps import Step
from ceri_verify.solvers.equilibrium.demand import ScaledPrices
from ceri_verify.solvers.equilibrium.fast_path.recovery import recovered_prices, rounded_prices
from ceri_verify.solvers.equilibrium.fast_path.restart import End, walk
from ceri_verify.solvers.equilibrium.fast_path.shortlists import StrictLists
from ceri_verify.solvers.equilibrium.floats.table import MAX_GOODS, DemandTable, violations
from ceri_verify.solvers.equilibrium.floats.tatonnement import adjust, reach
from ceri_verify.solvers.equilibrium.floats.window import Floats, Window, halved_widths
from ceri_verify.solvers.equilibrium.market import GroupedMarket
from ceri_verify.solvers.equilibrium.work_limit import WorkLimit

# Floats cannot tell the pieces of a narrower window apart. But as a window narrows, the piece stops changing.
_FIRST_FLOOR, _LAST_FLOOR = 1e-4, 1e-7
# While budgets are wide, a sample of so many rows tells the prices well enough.
_SAMPLE, _SAMPLED_WIDTH = 50_000, 0.25
_ROUNDS = 200
_STEPS = 60
_PIVOTS_TO_A_STEP = 4
_FIRST_PIVOTS, _MOST_PIVOTS = 3_000, 12_000
# The widths of a descent, as multiples of the true one.
_LADDER = (2.4, 1.9, 1.55, 1.3, 1.13)
# Pivots usually finish a market whose prices Newton steps alone settle at this width.
_PROMISING_WIDTH = 1 / 32


def continued_prices(market: GroupedMarket, work: int, limit: WorkLimit | None = None) -> Iterator[ScaledPrices]:
    """Candidates that clear the market in floats. When the work runs out, the last is the nearest miss.

    A unit of work is about one pivot in a small market.
    """
    if len(market.goods) > MAX_GOODS:
        yield market.priced({}, 1)
        return
    search = _Continuation(market, work, limit or WorkLimit())
    for _ in range(_ROUNDS):
        if search.work <= 0:
            break
        yield from search.round()
    yield rounded_prices(market, search.nearest)


class _Continuation:
    """Rounds of Newton steps and pivots at the true width of the budgets."""

    def __init__(self, market: GroupedMarket, work: int, limit: WorkLimit) -> None:
        self.market, self.work, self.limit = market, work, limit
        self.known = StrictLists(market)
        self.window = Window(market, _FIRST_FLOOR)
        self.start, settled = _narrowed(market, self.known, self.window.width)
        self.prices = self.nearest = self.start
        if limit.is_hopeful and not self.known.valued and settled <= max(_PROMISING_WIDTH, self.window.width):
            limit.work = np.inf
        self.least_error = np.inf
        self.pivots, self.walks, self.is_stuck = _FIRST_PIVOTS, 0, False

    def round(self) -> Iterator[ScaledPrices]:
        if self.is_stuck:
            self._descend()
        else:
            cleared = self._adjust(self.window)
            grown = self._complete()
            if cleared and grown:
                return
            if cleared:
                near = self._near(self.window)
                yield from self._recovered(near, near.units @ self.prices)
        near, end = self._walk(self.window, 2 * self.pivots if self.is_stuck else self.pivots)
        self.is_stuck = end.pivots >= self.pivots > _FIRST_PIVOTS and not end.cleared
        if end.pivots >= self.pivots:
            self.pivots = min(self.pivots * 2, _MOST_PIVOTS)
        if end.cleared and not self._complete():
            yield from self._recovered(near, end.costs)
            self.window = Window(self.market, max(min(self.window.width, _FIRST_FLOOR) / 2, _LAST_FLOOR))

    def _descend(self) -> None:
        """Start afresh with wider budgets, and narrow them by pivoting from each equilibrium to the next."""
        windows = [Window(self.market, factor * self.window.width) for factor in _LADDER]
        self.prices = self.start
        self._adjust(windows[0])
        for window in windows:
            self._walk(window, self.pivots)

    def _adjust(self, window: Window) -> bool:
        self.limit.require()
        with Step("Adjusting prices"):
            self.prices, error, cleared = adjust(self.known.table, window, self.prices, _STEPS, 1e-10)
        self._spend(_STEPS * _PIVOTS_TO_A_STEP * self._effort(self._near(window)))
        if window is self.window and error < self.least_error:
            self.nearest, self.least_error = self.prices, error
        return cleared

    def _walk(self, window: Window, pivots: int) -> tuple[DemandTable, End]:
        self.limit.require()
        near = self._near(window)
        effort = self._effort(near)
        pivots = int(min(pivots, self.work // effort, self.limit.work / effort + 1))
        end = walk(near, window, self.prices, pivots, 3 * reach(window), seed=self.walks)
        self.prices, self.walks = end.prices, self.walks + 1
        self._spend(end.pivots * effort)
        return near, end

    def _spend(self, work: int) -> None:
        self.work -= work
        self.limit.spend(work)

    def _complete(self) -> bool:
        """Whether bundles were missing from the short lists. If so, the errors measured without them mean little."""
        grown = self.known.complete(self.prices, self.window)
        if grown:
            self.nearest, self.least_error = self.prices, np.inf
        return grown

    def _near(self, window: Window) -> DemandTable:
        return self.known.table.near(self.prices, window, 3 * reach(window))

    def _effort(self, near: DemandTable) -> int:
        """The units of work in one pivot."""
        return int(1 + len(near.owners) / 10_000 + (np.count_nonzero(self.prices) / 120) ** 2)

    def _recovered(self, near: DemandTable, costs: Floats) -> Iterator[ScaledPrices]:
        """The candidates on the piece of `near` that has these costs, if the prices clear the whole table too."""
        table, prices = self.known.table, self.prices
        errors = violations(prices, table.excess(table.piece(table.units @ prices, self.window)))
        if (np.abs(errors) <= 1e-2 * table.capacities).all():
            yield from recovered_prices(self.market, near, near.piece(costs, self.window), prices)


def _narrowed(market: GroupedMarket, known: StrictLists, target: float) -> tuple[Floats, float]:
    """Rough prices, from budgets that are halved in width again and again; and the last width that settled."""
    prices, settled = np.zeros(len(market.goods)), np.inf
    with Step("Narrowing the budgets", noun="widths") as step:
        # The widest budgets get three turns, in which the short lists grow.
        for width in step.over([1.0, 1.0, *halved_widths(target)]):
            window = Window(market, width)
            if prices.any():
                known.explore(prices, window)
            table = known.table.sample(_SAMPLE) if width >= _SAMPLED_WIDTH else known.table
            prices, _, cleared = adjust(table, window, prices, _STEPS // 2, 1e-3)
            settled = width if cleared else settled
    return prices, settled
