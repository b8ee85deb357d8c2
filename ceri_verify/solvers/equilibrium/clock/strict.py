"""Unit demand: a descending clock finds the one CERI allocation, or shows that there is none.

At each level of the budget an agent takes her best good that richer levels have not used up. The price of a good is
the level at which it runs out, which is the highest price that supports the allocation.
"""

from collections import defaultdict
from fractions import Fraction

from ceri_verify.model.errors import quote
from ceri_verify.model.numbers import show_number
from ceri_verify.solvers.equilibrium.demand import ScaledPrices
from ceri_verify.solvers.equilibrium.market import GroupedMarket, NoEquilibrium


def clock_prices(market: GroupedMarket) -> ScaledPrices:
    """The highest CERI prices of a market in which every acceptable bundle is one unit."""
    changes: dict[int, list[tuple[int, int, int]]] = defaultdict(list)
    for place, (_, curve, members) in enumerate(market.groups):
        atoms = dict(curve.atoms())
        for knot, (_, density) in zip(curve.knots, curve.lines, strict=False):
            changes[knot].append((place, members * density, members * atoms.get(knot, 0)))
    clock = _Clock(market)
    for knot in sorted(changes, reverse=True):
        clock.fall_to(knot)
        clock.pass_knot(knot, changes[knot])
    exact = ScaledPrices.of({good: level / market.money for good, level in clock.closed.items()})
    return market.priced(*exact)


class _Clock:
    """At level `x`, an open good has `base + speed * x` left, in units of `1/whole`."""

    def __init__(self, market: GroupedMarket) -> None:
        self.market = market
        self.base: dict[str, Fraction | int] = {good: market.capacities[good] * market.whole for good in market.goods}
        self.speed = dict.fromkeys(market.goods, 0)
        self.ends: dict[str, Fraction] = {}
        self.closed: dict[str, Fraction] = {}
        self.buyers: dict[str, list[int]] = defaultdict(list)
        self.lists = [iter(market.bundles(group)) for group in market.groups]
        self.rates = [0] * len(market.groups)
        self.choice = [self._choose(place) for place in range(len(market.groups))]

    def fall_to(self, knot: int) -> None:
        while self.ends and (level := max(self.ends.values())) > knot:
            self._close([good for good, end in self.ends.items() if end == level], level)

    def pass_knot(self, knot: int, changes: list[tuple[int, int, int]]) -> None:
        """Serve the atoms at a knot, close the goods that end there, and take up the densities below it."""
        faster: dict[str, int] = defaultdict(int)
        lumps: dict[str, int] = defaultdict(int)
        for place, rate, lump in changes:
            if (good := self.choice[place]) is not None:
                faster[good] += rate - self.rates[place]
                lumps[good] += lump
            self.rates[place] = rate
        ending = {good for good, end in self.ends.items() if end == knot}
        for good, lump in lumps.items():
            left = self.base[good] + self.speed[good] * knot
            if lump > left:
                raise self._no_price(good, knot, left, lump)
            if lump == left:
                ending.add(good)
            self.base[good] -= lump
        self._speed_up(faster, knot)
        if ending:
            self._close(sorted(ending), Fraction(knot))

    def _choose(self, place: int) -> str | None:
        for (good,) in self.lists[place]:
            if good not in self.closed:
                self.buyers[good].append(place)
                return good
        return None

    def _close(self, goods: list[str], level: Fraction) -> None:
        for good in goods:
            self.closed[good] = level
            self.ends.pop(good, None)
        faster: dict[str, int] = defaultdict(int)
        for good in goods:
            for place in self.buyers[good]:
                self.choice[place] = following = self._choose(place)
                if following is not None:
                    faster[following] += self.rates[place]
        self._speed_up(faster, level)

    def _speed_up(self, faster: dict[str, int], level: Fraction | int) -> None:
        for good, change in faster.items():
            self.base[good] -= change * level
            self.speed[good] += change
            if self.speed[good]:
                self.ends[good] = Fraction(self.base[good], -self.speed[good])
            else:
                self.ends.pop(good, None)

    def _no_price(self, good: str, knot: int, left: Fraction | int, lump: int) -> NoEquilibrium:
        capacity, whole = self.market.capacities[good], self.market.whole
        richer = capacity - Fraction(left, whole)
        return NoEquilibrium(
            f"no CERI exists for these budgets: {quote(good)} has a capacity of {capacity}, but the demand for it is "
            f"at least {show_number(richer + Fraction(lump, whole))} at any price up to "
            f"{show_number(Fraction(knot, self.market.money))}, and falls short at any higher price"
        )
