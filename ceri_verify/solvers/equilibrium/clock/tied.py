"""Unit demand with ties: Katta and Sethuraman's extended probabilistic serial, as a descending clock.

An agent's demand for her best class with an open good grows as the clock falls, but is not yet assigned to a good.
When the agents who want only goods of some set need all its units, that set is a bottleneck. It closes, the level of
the clock is its price, and a maximum flow shares it out.
"""

from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from fractions import Fraction
from math import ceil, lcm

from ceri_verify.model.bundles import EMPTY, Bundle
from ceri_verify.model.steps import Step
from ceri_verify.solvers.equilibrium.clearing import Proposal
from ceri_verify.solvers.equilibrium.clock.transport import Goods, Transport, neutral_shares
from ceri_verify.solvers.equilibrium.demand import ScaledPrices
from ceri_verify.solvers.equilibrium.market import GroupedMarket

_REMEMBERED = 4


def clock_proposals(market: GroupedMarket, work: int) -> Iterator[Proposal]:
    """The equilibrium, unless an atom of a budget overshoots a bottleneck or the flows scan over `work` edges."""
    clock = _TiedClock(market, work)
    with Step("Lowering the clock", noun="goods") as step:
        while clock.pools:
            if not clock.close_next():
                return
            step.done = len(clock.closed)
    prices = ScaledPrices.of({good: level / market.money for good, level in clock.closed.items()})
    yield Proposal(market.priced(*prices), clock.lotteries)


@dataclass
class _Pool:
    """The groups that want the same open goods.

    `members` counts them by the number of their budget's curve, and `served` is what they hold of better classes.
    """

    places: list[int] = field(default_factory=list)
    members: dict[int, int] = field(default_factory=dict)
    served: int = 0

    def add(self, other: "_Pool") -> None:
        self.places += other.places
        for curve, members in other.members.items():
            self.members[curve] = self.members.get(curve, 0) + members
        self.served += other.served


class _TiedClock:
    def __init__(self, market: GroupedMarket, work: int) -> None:
        self.market, self.work = market, work
        self.knots = sorted({0, market.richest + 1}.union(*{group.curve.knots for group in market.groups}))
        self.level = Fraction(self.knots[-1])
        # Chances count in `1 / (whole * unit)`, which spares the arithmetic of long fractions.
        self.unit = 1
        self.curves = {curve: k for k, curve in enumerate(dict.fromkeys(group.curve for group in market.groups))}
        self.overloaded: list[set[str]] = []
        self.closed: dict[str, Fraction] = {}
        self.pools: dict[Goods, _Pool] = defaultdict(_Pool)
        self.classes = [iter(market.classes(group)) for group in market.groups]
        self.lotteries: list[dict[Bundle, Fraction]] = [{} for _ in market.groups]
        self.reached = [Fraction(0)] * len(market.groups)
        for place in range(len(market.groups)):
            self._advance(place)

    def close_next(self) -> bool:
        """Newton's method from below: a level that is too low shows a set of goods that runs out at a higher one."""
        self.overloaded = [left for goods in self.overloaded if (left := goods - self.closed.keys())]
        # The sets that were last overloaded are likely to run out soon.
        level = max(map(self._runs_out, self.overloaded), default=Fraction(0))
        while self.work > 0:
            flow = self._flow(level)
            self.work -= flow.work
            if not flow.overloaded:
                bottleneck = flow.bottleneck() if level else set(self.market.goods)
                self._close(bottleneck, level, flow)
                return bool(bottleneck)
            self.overloaded = [*self.overloaded[-_REMEMBERED:], flow.overloaded]
            higher = self._runs_out(flow.overloaded)
            if higher <= level:
                # An atom overshoots here, which does no harm if a part of the set is sold out just above.
                knot = self.knots[bisect_right(self.knots, level)]
                higher = (level + min(self.level, Fraction(knot))) / 2
            level = higher
        return False

    def _lines(self, level: Fraction | int) -> list[tuple[int, int]]:
        return [curve.lines[bisect_left(curve.knots, ceil(level))] for curve in self.curves]

    def _flow(self, level: Fraction) -> Transport:
        unit = lcm(self.unit, level.denominator)
        chances, finer = [int((h - density * level) * unit) for h, density in self._lines(level)], unit // self.unit
        demands = {
            goods: sum(members * chances[curve] for curve, members in pool.members.items()) - pool.served * finer
            for goods, pool in self.pools.items()
        }
        capacities, scale = self.market.capacities, unit * self.market.whole
        return Transport(demands, {good: capacities[good] * scale for good in self.market.goods})

    def _runs_out(self, goods: set[str]) -> Fraction:
        """The highest level at which those who want only these goods need all of them, or else 0."""
        joint = _Pool()
        for wanted in filter(goods.issuperset, self.pools):
            joint.add(self.pools[wanted])
        supply = sum(map(self.market.capacities.__getitem__, goods)) * self.market.whole
        needed = supply + Fraction(joint.served, self.unit)

        def line(knot: int) -> tuple[int, int]:
            lines = self._lines(knot)
            height, density = (sum(n * lines[curve][k] for curve, n in joint.members.items()) for k in (0, 1))
            return height, density

        def falls_short(knot: int) -> bool:
            height, density = line(knot)
            return height - density * knot < needed

        if not (above := bisect_left(self.knots, True, key=falls_short)):
            return Fraction(0)
        height, density = line(self.knots[above])
        return Fraction(max(self.knots[above - 1], (height - needed) / density if density else 0))

    def _close(self, bottleneck: set[str], level: Fraction, flow: Transport) -> None:
        finer = lcm(self.unit, level.denominator) // self.unit
        self.level, self.unit = level, self.unit * finer
        for pool in self.pools.values():
            pool.served *= finer
        self.closed = dict.fromkeys(bottleneck, level) | self.closed
        touched = {goods: self.pools.pop(goods) for goods in list(self.pools) if not bottleneck.isdisjoint(goods)}
        inside = {goods: flow.demands[goods] for goods in filter(bottleneck.issuperset, touched)}
        shares = neutral_shares(inside, {good: flow.supplies[good] for good in bottleneck})
        for goods, pool in touched.items():
            if rest := self._open(goods):
                self.pools[rest].add(pool)
                continue
            for place in pool.places:
                chance = self.market.groups[place].curve.chance(level.numerator, level.denominator * self.market.money)
                reached = Fraction(chance, self.market.whole * level.denominator * self.market.money)
                if gain := reached - self.reached[place]:
                    self.lotteries[place] |= {(good,): gain * share for good, share in shares[goods].items()}
                self.reached[place] = reached
                self._advance(place)

    def _open(self, goods: Iterable[str]) -> Goods:
        return tuple(good for good in goods if good not in self.closed)

    def _advance(self, place: int) -> None:
        """Move a group on to its best class with an open good, if it has one and any chance is left."""
        (_, curve, members), reached = self.market.groups[place], self.reached[place]
        if reached == 1:
            return
        for tie in self.classes[place]:
            if goods := self._open(good for (good,) in tie):
                served = members * curve.whole * self.unit * reached.numerator // reached.denominator
                self.pools[goods].add(_Pool([place], {self.curves[curve]: members}, served))
                return
        self.lotteries[place][EMPTY] = 1 - reached
