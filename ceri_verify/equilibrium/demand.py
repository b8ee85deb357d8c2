"""Random demand: the best bundle that an agent can afford, as her budget is drawn."""

from collections.abc import Iterator, Mapping
from fractions import Fraction
from typing import NamedTuple

from ceri_verify.equilibrium.curves import Curve, curves_of
from ceri_verify.model.budgets import Budget
from ceri_verify.model.bundles import EMPTY, Bundle, cost
from ceri_verify.model.numbers import whole_numbers
from ceri_verify.model.outcome import Lottery
from ceri_verify.model.preferences import Preferences, Ranking


class Prices(NamedTuple):
    """Exact prices as whole numbers over one denominator."""

    numerators: Mapping[str, int]
    denominator: int

    @classmethod
    def of(cls, prices: Mapping[str, Fraction]) -> "Prices":
        return cls(*whole_numbers(prices))

    def fractions(self) -> dict[str, Fraction]:
        return {good: Fraction(price, self.denominator) for good, price in self.numerators.items()}


def random_demand(preferences: Preferences, prices: Mapping[str, Fraction], budget: Budget) -> Lottery:
    """The lottery that an agent with strict preferences demands. `prices` holds every good that she accepts.

    >>> prices = {"a": Fraction(3, 4), "b": Fraction(1, 4)}
    >>> random_demand(Ranking((("a",), ("b",))), prices, Budget.uniform(0, 1))
    {('a',): Fraction(1, 4), ('b',): Fraction(1, 2), (): Fraction(1, 4)}
    """
    exact, (curve,) = Prices.of(prices), curves_of((budget,))
    certainty = curve.whole * exact.denominator
    return {bundle: Fraction(share, certainty) for bundle, share in shares(preferences, exact, curve)}


def shares(preferences: Preferences, prices: Prices, curve: Curve) -> list[tuple[Bundle, int]]:
    """Random demand, best bundle first, with chances in units of `1 / (curve.whole * prices.denominator)`."""
    certainty = curve.whole * prices.denominator
    result, reached = [], 0
    for bundle, price in choices(preferences, prices.numerators, curve.knots[-1] * prices.denominator // curve.money):
        chance = curve.chance(price, prices.denominator)
        if chance > reached:
            result.append((bundle, chance - reached))
            reached = chance
        if reached == certainty:
            break
    return result


def choices(preferences: Preferences, prices: Mapping[str, int], budget: int) -> Iterator[tuple[Bundle, int]]:
    """Each bundle that she picks as her budget falls from the given one to 0, with its cost."""
    if isinstance(preferences, Ranking):
        price_of = prices.__getitem__
        for bundle in preferences.bundles:
            if (price := sum(map(price_of, bundle))) <= budget:
                yield bundle, price
                budget = price - 1
        if budget >= 0:
            yield EMPTY, 0
        return
    while budget >= 0:
        bundle = preferences.best_affordable(prices, budget)
        price = cost(bundle, prices)
        yield bundle, price
        budget = price - 1
