"""The fast path: floats narrow the budgets step by step, and end on a linear piece that holds an equilibrium."""

from collections.abc import Iterator

import numpy as np

from ceri_verify.equilibrium.demand import Prices
from ceri_verify.equilibrium.market import Market
from ceri_verify.equilibrium.recovery import recovered_prices, rounded_prices
from ceri_verify.equilibrium.restart import walk
from ceri_verify.equilibrium.shortlists import Shortlists
from ceri_verify.equilibrium.table import Floats, Table, Window, violations
from ceri_verify.equilibrium.tatonnement import adjust, reach

# The tables of responses are square and dense.
MAX_GOODS = 5_000
# Floats cannot tell the pieces of a narrower window apart. But as a window narrows, the piece stops changing.
_FIRST_FLOOR, _LAST_FLOOR = 1e-4, 1e-7
# While budgets are wide, a sample of so many rows tells the prices well enough.
_SAMPLE, _SAMPLED_WIDTH = 50_000, 0.25
_ROUNDS = 200
_STEPS = 60
_PIVOTS_TO_A_STEP = 4
_FIRST_PIVOTS = 2_000


def continued_prices(market: Market, work: int) -> Iterator[Prices]:
    """Candidates that clear the market in floats. When the work runs out, the last is the nearest miss.

    A unit of work is about one pivot in a small market.
    """
    if len(market.goods) > MAX_GOODS:
        yield market.priced({}, 1)
        return
    known = Shortlists(market)
    window = Window(market, _FIRST_FLOOR)
    prices = _narrowed(market, known, window.width)
    pivots, nearest = _FIRST_PIVOTS, (np.inf, prices)
    for seed in range(_ROUNDS):
        if work <= 0:
            break
        prices, error, cleared = adjust(known.table, window, prices, _STEPS, 1e-10)
        nearest = min(nearest, (error, prices), key=lambda entry: entry[0])
        near = known.table.near(prices, window, 3 * reach(window))
        effort = _effort(near, prices)
        work -= _STEPS * _PIVOTS_TO_A_STEP * effort
        if known.complete(prices, window):
            nearest = np.inf, prices
            if cleared:
                continue
            near = known.table.near(prices, window, 3 * reach(window))
        if cleared:
            yield from _recovered(market, known.table, window, near, prices, near.units @ prices)
        end = walk(near, window, prices, min(pivots, work // effort), 3 * reach(window), seed)
        work -= end.pivots * effort
        pivots += pivots // 2 if end.pivots == pivots else 0
        prices = end.prices
        if end.cleared and not known.complete(prices, window):
            yield from _recovered(market, known.table, window, near, prices, end.costs)
            window = Window(market, max(min(window.width, _FIRST_FLOOR) / 2, _LAST_FLOOR))
    yield rounded_prices(market, nearest[1])


def _narrowed(market: Market, known: Shortlists, target: float) -> Floats:
    """Rough prices, from budgets that reach down to 0 and are then halved in width, again and again."""
    prices = np.zeros(len(market.goods))
    widths = [1.0, 1.0, 1.0]
    while widths[-1] > target:
        widths.append(max(widths[-1] / 2, target))
    for width in widths:
        window = Window(market, width)
        if prices.any():
            known.explore(prices, window)
        table = known.table.sample(_SAMPLE) if width >= _SAMPLED_WIDTH else known.table
        prices = adjust(table, window, prices, _STEPS // 2, 1e-3).prices
    return prices


def _effort(table: Table, prices: Floats) -> int:
    """The units of work in one pivot."""
    priced = np.count_nonzero(prices)
    return int(1 + len(table.owners) / 10_000 + (priced / 120) ** 2)


def _recovered(
    market: Market, table: Table, window: Window, near: Table, prices: Floats, costs: Floats
) -> Iterator[Prices]:
    """The candidates on the piece of `near` that has these costs, if the prices clear the whole table too."""
    errors = violations(prices, table.excess(table.piece(table.units @ prices, window)))
    if (np.abs(errors) <= 1e-2 * table.capacities).all():
        yield from recovered_prices(market, near, near.piece(costs, window), prices)
