"""An exact equilibrium with ties from approximate prices, as the solution of a linear complementarity problem.

Each class has a threshold: the budget that she exceeds just as often as she gets that class or a better one. No member
of the class costs less than the threshold, and those that she buys cost just that. A good is free or sold out.
"""

from collections import Counter
from collections.abc import Sequence
from fractions import Fraction
from math import ceil, floor, log2

import numpy as np
from numpy.typing import NDArray

from ceri_verify.model.bundles import EMPTY, Bundle
from ceri_verify.model.outcome import Lottery
from ceri_verify.solvers.equilibrium.clearing import Proposal
from ceri_verify.solvers.equilibrium.demand import ScaledPrices
from ceri_verify.solvers.equilibrium.floats.window import Floats, Window
from ceri_verify.solvers.equilibrium.market import Group, GroupedMarket
from ceri_verify.solvers.equilibrium.soft_path.table import SoftTable
from ceri_verify.solvers.lp.complementarity import Complementarity
from ceri_verify.solvers.lp.solution import Number

# The first program holds the rows of which more than this is bought. Later ones add those that its prices favour.
_BOUGHT = 1e-6
_PROGRAMS = 6
# Where more rows than this are bought, so many of each class are tried first.
_MANY_ROWS, _DRAWN = 3_000, 3


def recovered_proposal(
    market: GroupedMarket, bundles: Sequence[Bundle], table: SoftTable, window: Window, prices: Floats, radius: float
) -> Proposal | None:
    """An equilibrium of the table's rows, with prices within about `radius` of the given ones, if one is found."""
    piece = table.piece(table.units @ prices, window)
    bought = piece.chances * table.rows.members[table.owners] > _BOUGHT
    tries = [bought & _drawn(table, piece.shares), bought] if bought.sum() > _MANY_ROWS else [bought]
    return next(filter(None, (_solved(market, bundles, table, window, prices, radius, kept) for kept in tries)), None)


def _drawn(table: SoftTable, shares: Floats) -> NDArray[np.bool_]:
    """A few members of each class, drawn by their shares. Many agents can still clear a market with those alone."""
    order = np.lexsort((np.random.RandomState(0).exponential(size=len(shares)) / shares, table.class_of))
    drawn = np.empty(len(shares), bool)
    drawn[order] = np.arange(len(shares)) - table.firsts[table.class_of] < _DRAWN
    return drawn


def _solved(
    market: GroupedMarket,
    bundles: Sequence[Bundle],
    table: SoftTable,
    window: Window,
    prices: Floats,
    radius: float,
    kept: NDArray[np.bool_],
) -> Proposal | None:
    """Solve the conditions on the kept rows, and keep more until no other row is picked at the prices found."""
    costs = table.units @ prices
    piece = table.piece(costs, window)
    for _ in range(_PROGRAMS):
        conditions = _Conditions(market, prices, radius, table.excess(piece))
        rows = np.flatnonzero(kept)
        for members in np.split(rows, np.flatnonzero(np.diff(table.ties[rows])) + 1):
            guesses = zip(members.tolist(), piece.chances[members].tolist(), costs[members].tolist(), strict=True)
            conditions.add_class(table.owners[members[0]], [(bundles[row], *rest) for row, *rest in guesses])
        found = conditions.approximate_prices()
        if found is None:
            return None
        moved = table.units @ found
        missed = ~kept & (moved < table.limits(np.where(kept, moved, np.inf), window, -1e-9 * window.width))
        if not missed.any():
            return conditions.proposal()
        kept = kept | missed
    return None


def _around(price: float, grain: Fraction) -> tuple[Fraction, Fraction]:
    """An interval with short numbers for its ends."""
    return max(floor(price / grain) - 1, 0) * grain, (ceil(price / grain) + 1) * grain


class _Conditions:
    """Money counts in units of the narrowest budget's width, and a chance is that of one of a group's contenders."""

    def __init__(self, market: GroupedMarket, prices: Floats, radius: float, excess: Floats) -> None:
        self.excess = excess
        self.market, self.problem = market, Complementarity()
        width = market.narrowest * min(map(self._contending, market.groups))
        self.unit, self.scale = width * market.richest, float(1 / width)
        grain = Fraction(2) ** floor(log2(radius * self.scale))
        self.prices = {
            good: self.problem.variable(price, *_around(price, grain))
            for good, price in zip(market.goods, (prices * self.scale).tolist(), strict=True)
        }
        self.use: dict[str, dict[int, Number]] = {good: {} for good in market.goods}
        self.bought: list[dict[Bundle, int]] = [{} for _ in market.groups]
        # For each group: the chance of the last class that was added or a better one, and that class's cost.
        self.reached: dict[int, tuple[dict[int, Number], float]] = {}

    def _contending(self, group: Group) -> Fraction:
        return Fraction(self.market.contenders(group), group.members)

    def add_class(self, place: int, members: list[tuple[Bundle, float, float]]) -> None:
        """Add a group's next class: each member with a guess of its chance and its cost."""
        problem, group = self.problem, self.market.groups[place]
        top = group.curve.knots[-1] / self.unit
        before, ceiling = self.reached.get(place, ({}, float(top)))
        threshold = min(min(cost for _, _, cost in members) * self.scale, ceiling)
        chance = self._descent(group, float(top) - threshold)
        self.reached[place] = chance, threshold
        balance = before | {step: -density for step, density in chance.items()}
        for bundle, guess, cost in members:
            bought, dearer = problem.variable(guess), problem.variable(cost * self.scale - threshold)
            problem.pairs.append((bought, dearer))
            units = Counter(bundle)
            price = {self.prices[good]: number for good, number in units.items()}
            problem.equations.append((price | dict.fromkeys(chance, 1) | {dearer: -1}, top))
            for good, number in units.items():
                self.use[good][bought] = number * self.market.contenders(group)
            self.bought[place][bundle], balance[bought] = bought, 1
        problem.equations.append((balance, 0))

    def _descent(self, group: Group, depth: float) -> dict[int, Number]:
        """How far a threshold lies below the top of each segment of the budget, with the density on that segment.

        It enters a segment only when it has passed through the one above.
        """
        problem, curve, steps, room = self.problem, group.curve, {}, None
        for number in reversed(range(len(curve.knots))):
            steps[step := problem.variable(max(depth, 0))] = (
                curve.lines[number][1] * self.unit / curve.whole / self._contending(group)
            )
            if room is not None:
                problem.pairs.append((step, room))
            if number:
                length = (curve.knots[number] - curve.knots[number - 1]) / self.unit
                depth -= float(length)
                room = problem.variable(max(-depth, 0))
                problem.equations.append(({step: 1, room: 1}, length))
        return dict(steps)

    def approximate_prices(self) -> Floats | None:
        """Add the conditions on the goods, and solve all in floats."""
        market, problem = self.market, self.problem
        for good, gap in zip(market.goods, self.excess.tolist(), strict=True):
            unsold = problem.variable(max(-gap, 0))
            problem.pairs.append((self.prices[good], unsold))
            problem.equations.append((self.use[good] | {unsold: 1}, market.capacities[good]))
        return problem.point[list(self.prices.values())] / self.scale if problem.solve() else None

    def proposal(self) -> Proposal:
        market, values = self.market, self.problem.exact()
        lotteries: list[Lottery] = []
        for group, bought in zip(market.groups, self.bought, strict=True):
            lottery = {bundle: values[k] * self._contending(group) for bundle, k in bought.items() if values[k]}
            rest = 1 - sum(lottery.values(), Fraction(0))
            lotteries.append(lottery | {EMPTY: rest} if rest else lottery)
        prices = {good: values[k] * self.unit / market.money for good, k in self.prices.items()}
        return Proposal(market.priced(*ScaledPrices.of(prices)), lotteries)
