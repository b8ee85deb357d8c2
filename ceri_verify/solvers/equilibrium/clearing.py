"""The exact tests of an equilibrium, which decide whether a method has succeeded.

Without ties, prices settle the lotteries, and `Clearing` works them out. With ties, an agent buys a cheapest member of
the best indifference class that she can afford, and where several are cheapest the market chooses the mix. So a method
must propose the lotteries too, and `is_equilibrium` tests them.
"""

from collections import Counter
from collections.abc import Sequence
from fractions import Fraction
from itertools import groupby
from typing import NamedTuple

from ceri_verify.model.bundles import cost
from ceri_verify.model.errors import quote
from ceri_verify.model.numbers import show_number
from ceri_verify.model.outcome import Lottery
from ceri_verify.model.steps import Step
from ceri_verify.solvers.equilibrium.demand import ScaledPrices, shares
from ceri_verify.solvers.equilibrium.market import Group, GroupedMarket


class Clearing:
    """Every group's exact demand at some prices, and how far it is from Definition 2."""

    def __init__(self, market: GroupedMarket, prices: ScaledPrices) -> None:
        self.prices = prices
        self._certainty = market.whole * prices.denominator
        with Step("Testing prices exactly", noun="types") as step:
            self.shares = [shares(group.preferences, prices, group.curve) for group in step.over(market.groups)]
        excess = {good: -capacity * self._certainty for good, capacity in market.capacities.items()}
        for group, demand in zip(market.groups, self.shares, strict=True):
            for bundle, share in demand:
                for good in bundle:
                    excess[good] += group.members * share
        price = prices.numerators
        self._errors = {good: gap for good, gap in excess.items() if gap > 0 or (gap < 0 and price[good])}
        self.is_exact = not self._errors

    def lotteries(self) -> list[Lottery]:
        return [{bundle: Fraction(share, self._certainty) for bundle, share in demand} for demand in self.shares]

    @property
    def error(self) -> Fraction:
        """The most units by which a good fails to clear."""
        return Fraction(max(map(abs, self._errors.values()), default=0), self._certainty)

    def residual(self) -> str:
        """The clearing error in words."""
        good, gap = max(self._errors.items(), key=lambda entry: abs(entry[1]))
        return (
            f"the residual is {show_number(self.error)} units of "
            f"{'excess demand for' if gap > 0 else 'unsold'} {quote(good)}, "
            f"the largest among the goods that do not clear ({len(self._errors)} of {len(self.prices.numerators)})"
        )


class Proposal(NamedTuple):
    """A price for every good, and the lottery of each group's members, which includes the empty bundle."""

    prices: ScaledPrices
    lotteries: Sequence[Lottery]


def is_equilibrium(market: GroupedMarket, proposal: Proposal) -> bool:
    """Whether the markets clear, and each lottery is one that its group demands."""
    prices, lotteries = proposal
    use: Counter[str] = Counter()
    for group, lottery in zip(market.groups, lotteries, strict=True):
        for bundle, chance in lottery.items():
            for good in bundle:
                use[good] += group.members * chance  # type: ignore[assignment]
    for good, capacity in market.capacities.items():
        price = prices.numerators[good]
        if price < 0 or use[good] > capacity or (price and use[good] < capacity):
            return False
    with Step("Testing prices exactly", noun="types") as step:
        pairs = zip(step.over(market.groups), lotteries, strict=True)
        return all(_is_demanded(group, prices, lottery) for group, lottery in pairs)


def _is_demanded(group: Group, prices: ScaledPrices, lottery: Lottery) -> bool:
    """She gets a class or a better one just when she can afford it, and nothing as good costs less than she pays."""
    preferences, curve, _ = group
    if sum(lottery.values()) != 1 or min(lottery.values()) <= 0 or not all(map(preferences.accepts, lottery)):
        return False

    def least_cost(score: int) -> int | None:
        bundle = preferences.cheapest(prices.numerators, score)
        return None if bundle is None else cost(bundle, prices.numerators)

    def chance(price: int | None) -> Fraction:
        share = 0 if price is None else curve.chance(price, prices.denominator)
        return Fraction(share, curve.whole * prices.denominator)

    reached = Fraction(0)
    for score, tie in groupby(sorted(lottery, key=preferences.score, reverse=True), preferences.score):
        held, least = list(tie), least_cost(score)
        if reached != chance(least_cost(score + 1)) or any(cost(each, prices.numerators) != least for each in held):
            return False
        reached += sum(map(lottery.__getitem__, held))
        if reached != chance(least):
            return False
    return True
