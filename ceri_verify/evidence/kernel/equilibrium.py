"""Rechecks Definition 2."""

from collections.abc import Iterator, Mapping
from fractions import Fraction
from math import floor

from ceri_verify.evidence.kernel.base import Rejected, require
from ceri_verify.evidence.kernel.feasibility import Fault, compare, excesses
from ceri_verify.evidence.kernel.market import Market, integral
from ceri_verify.evidence.kernel.search import least_cost
from ceri_verify.model.budgets import Budget, Budgets
from ceri_verify.model.bundles import Bundle
from ceri_verify.model.numbers import show_number, write_number
from ceri_verify.model.outcome import Holding


def reaches(budget: Budget, amount: Fraction) -> Fraction:
    """The chance that the budget is at least the amount."""
    shares = (
        chance * (min(Fraction(1), max(Fraction(0), (high - amount) / (high - low))) if high > low else low >= amount)
        for low, high, chance in budget.pieces
    )
    return sum(shares, Fraction(0))


class _Equilibrium:
    def __init__(self, market: Market, prices: Mapping[str, Fraction], budgets: Budgets) -> None:
        self.market, self.prices, self.budgets = market, prices, budgets
        self.whole, self.scale = integral({good: max(price, Fraction(0)) for good, price in prices.items()})
        self.tolerance = market.outcome.tolerance

    def cost(self, bundle: Bundle, sign: int) -> Fraction:
        """The cost, moved up or down by as much as rounding allows."""
        exact = Fraction(sum(self.whole[good] for good in bundle), self.scale)
        return exact + sign * self.tolerance * (len(bundle) + 1)

    def better_for(self, holding: Holding, bundle: Bundle, most: Fraction) -> Fraction | None:
        """The least cost of a bundle that she prefers, rounded up generously, if that is at most `most`."""
        leeway = self.tolerance and self.tolerance * (holding.preferences.max_size + 1)
        beyond = floor((most - leeway) * self.scale) + 1
        least = least_cost(holding.preferences, self.whole, holding.preferences.score(bundle) + 1, beyond)
        return Fraction(least, self.scale) + leeway if least < beyond else None

    def margin(self, holding: Holding) -> Fraction:
        pieces = len(self.budgets.of(holding.name).pieces)
        return self.market.precision.chance(holding.lottery) + self.tolerance * pieces

    def chance_above(self, holding: Holding, bundle: Bundle, with_dearer_ties: bool = False) -> Fraction:
        score, price = holding.preferences.score(bundle), self.cost(bundle, 0)
        total = Fraction(0)
        for other, chance in holding.lottery.items():
            lead = holding.preferences.score(other) - score
            if lead > 0 or (lead == 0 and with_dearer_ties and self.cost(other, 0) >= price):
                total += chance
        return total

    def clearing_faults(self) -> Iterator[Fault]:
        market = self.market
        yield from excesses(market, {good: market.offered(good) for good in self.prices})
        for good, price in self.prices.items():
            if price + self.tolerance < 0:
                yield {"kind": "negative-price", "good": good}
            if price > self.tolerance and market.use[good] + market.margin[good] < market.offered(good):
                yield {"kind": "unsold", "good": good, "use": write_number(market.use[good])}

    def demand_faults(self, holding: Holding) -> Iterator[Fault]:
        budget, margin = self.budgets.of(holding.name), self.margin(holding)
        for bundle in holding.lottery:
            if holding.preferences.score(bundle) < 0:
                continue
            fault = {"agent": holding.name, "bundle": list(bundle)}
            if self.chance_above(holding, bundle, True) - margin > reaches(budget, self.cost(bundle, -1)):
                yield {"kind": "unaffordable", **fault}
            better = self.better_for(holding, bundle, budget.high)
            if better is not None and self.chance_above(holding, bundle) + margin < reaches(budget, better):
                yield {"kind": "passed-over", **fault}

    def draw_faults(self) -> Iterator[Fault]:
        for number, draw in enumerate(self.market.outcome.draws):
            for name, amount in (draw.budgets or {}).items():
                holding, bundle = self.market.holding(name), draw.allocation.get(name, ())
                distance = min(max(low - amount, amount - high) for low, high, _ in self.budgets.of(name).pieces)
                if (
                    distance > 2 * self.tolerance
                    or self.cost(bundle, -1) > amount
                    or self.better_for(holding, bundle, amount) is not None
                ):
                    yield {"kind": "wrong-budget", "draw": number, "agent": name}

    def confirm_passed_over(self) -> str:
        market = self.market
        holding = market.holding(market.evidence["agent"])
        bundle, better = market.bundle(market.evidence["bundle"]), market.bundle(market.evidence["better"])
        score = holding.preferences.score
        require(score(better) > score(bundle) >= 0, "she does not prefer the bundle that is said to be better")
        gets = self.chance_above(holding, bundle)
        affords = reaches(self.budgets.of(holding.name), self.cost(better, 1))
        message = f"claimed that she passes it over, but she affords it with chance {show_number(affords)}"
        require(gets + self.margin(holding) < affords, f"{message} and does better with chance {show_number(gets)}")
        return "the witness is confirmed"


def recheck(market: Market) -> str:
    prices, budgets = market.outcome.prices, market.outcome.budgets
    if prices is None or budgets is None:
        raise Rejected("the outcome has no prices and budgets")
    equilibrium = _Equilibrium(market, prices, budgets)
    if not market.holds and market.evidence.get("kind") == "passed-over":
        return equilibrium.confirm_passed_over()
    demand = (fault for holding in market.holdings.values() for fault in equilibrium.demand_faults(holding))
    return compare(market, [*equilibrium.clearing_faults(), *demand, *equilibrium.draw_faults()])
