"""Competitive equilibrium from random incomes (Definition 2).

At the outcome's prices, each agent's lottery is that of the best bundle that her random budget affords; with ties, she
may take any of the best. No good exceeds its capacity in expectation, and every good with a positive price sells out.

>>> import ceri_verify as cv
>>> economy = {"goods": {"a": 1}, "agents": [{"name": "ann", "ranking": ["a"]}, {"name": "bob", "ranking": ["a"]}]}
>>> cv.check(economy, cv.solve(economy, "ps"), "equilibrium").results[0].summary
'Each agent gets the best that her budget affords, and every priced good sells out in expectation.'
"""

from collections.abc import Iterator, Mapping
from fractions import Fraction
from itertools import chain

from ceri_verify.checks.base import Property, definition_in
from ceri_verify.checks.case import Case
from ceri_verify.checks.feasibility.expected import excesses, overuse
from ceri_verify.evidence.records.base import Record
from ceri_verify.evidence.records.equilibrium import NegativePrice, PassedOver, Unaffordable, Unsold, WrongBudget
from ceri_verify.evidence.records.extent import Extent
from ceri_verify.evidence.results import Result
from ceri_verify.kernel.efficiency import recheck_equilibrium
from ceri_verify.model.budgets import Budget, Budgets
from ceri_verify.model.bundles import EMPTY, Bundle, cost
from ceri_verify.model.economy import Agent
from ceri_verify.model.numbers import whole_numbers
from ceri_verify.model.outcome import Holding


class _Costs:
    """What bundles cost, where each price and budget may be off by `error`.

    A negative price, which is a fault of its own, counts as 0. Answers are kept, since each draw asks again about
    the bundles of the lotteries.
    """

    def __init__(self, prices: Mapping[str, Fraction], error: Fraction) -> None:
        whole, self._unit = whole_numbers(prices)
        self._whole, self._error = {good: max(price, 0) for good, price in whole.items()}, error
        self._costs: dict[Bundle, Fraction] = {}
        self._better: dict[tuple[str, Bundle], Bundle | None] = {}

    def of(self, bundle: Bundle) -> Fraction:
        if bundle not in self._costs:
            self._costs[bundle] = Fraction(cost(bundle, self._whole), self._unit)
        return self._costs[bundle]

    def least(self, bundle: Bundle) -> Fraction:
        """A written budget below this surely cannot pay for the bundle."""
        return self.of(bundle) - self._error * (len(bundle) + 1) if self._error else self.of(bundle)

    def most(self, bundle: Bundle, units: int) -> Fraction:
        """A written budget of this much surely pays for the bundle, allowing for errors in the prices of `units`."""
        return self.of(bundle) + self._error * (units + 1) if self._error else self.of(bundle)

    def cheapest_better(self, agent: Agent | Holding, bundle: Bundle) -> Bundle | None:
        name, preferences = agent.name, agent.preferences
        if (name, bundle) not in self._better:
            self._better[name, bundle] = preferences.cheapest(self._whole, preferences.score(bundle) + 1)
        return self._better[name, bundle]


def check(case: Case) -> Result:
    stated, budgets = case.outcome.prices, case.outcome.budgets
    if stated is None or budgets is None:
        return case.not_applicable("The outcome gives no prices and budgets.")
    return case.at_offered_capacities(next(_faults(case, stated, budgets), None) or case.holds())


def measure(case: Case, witness: Record) -> tuple[Record, Extent]:
    assert case.outcome.prices is not None and case.outcome.budgets is not None
    faults = [each.evidence for each in _faults(case, case.outcome.prices, case.outcome.budgets)]
    mispriced = tuple(each.good for each in faults if isinstance(each, NegativePrice | Unsold))
    overfull = excesses(case, capacities=case.offered) or None
    names = {each["agent"] for each in faults if "agent" in each}
    return witness, case.extent("not-demanded", names, overfull=overfull, mispriced=mispriced)


def _faults(case: Case, stated: Mapping[str, Fraction], budgets: Budgets) -> Iterator[Result]:
    prices = _Costs(stated, case.precision.money)
    return chain(
        _market_faults(case, stated),
        *(_demand_faults(case, holding, prices, budgets.of(holding.name)) for holding in case.holdings),
        _draw_faults(case, prices, budgets),
    )


def _market_faults(case: Case, prices: Mapping[str, Fraction]) -> Iterator[Result]:
    if excess := overuse(case, capacities=case.offered):
        yield excess
    for good, price in prices.items():
        if price < -case.precision.money:
            yield case.violated(NegativePrice(good), seen=True)
        if price > case.precision.money and case.precision.most_use[good] < case.offered[good]:
            yield case.violated(Unsold(good, case.use[good]))


def _demand_faults(case: Case, holding: Holding, prices: _Costs, budget: Budget) -> Iterator[Result]:
    """Line up her bundles from best to worst, the dearer first within a tie, against her budgets from high to low."""
    name, preferences, _, lottery = holding
    bounds = case.precision.bounds[name]
    margin = case.precision.sampling + case.precision.capped(case.outcome.tolerance * len(budget.pieces))
    scores = {bundle: preferences.score(bundle) for bundle in lottery if preferences.accepts(bundle)}
    surely, previous = Fraction(0), None
    for bundle in sorted(scores, key=lambda each: (scores[each], prices.of(each)), reverse=True):
        if scores[bundle] != previous and (better := prices.cheapest_better(holding, bundle)):
            due = budget.chance_at_least(prices.most(better, len(better))) - margin
            if surely < due and bounds.at_most(scores[bundle] + 1) < due:
                yield case.violated(PassedOver(name, bundle, better))
        previous = scores[bundle]
        surely += max(bounds.low(bundle), Fraction(0))
        affords = budget.chance_at_least(prices.least(bundle))
        if surely > affords + margin:
            yield case.violated(Unaffordable(name, bundle))


def _draw_faults(case: Case, prices: _Costs, budgets: Budgets) -> Iterator[Result]:
    """A drawn budget must be one that she can have, pay for her bundle, and pay for no better one."""
    slack = 2 * case.precision.money
    for number, draw in enumerate(case.outcome.draws):
        for name, amount in (draw.budgets or {}).items():
            agent, bundle = case.economy.named(name, "draws"), draw.allocation.get(name, EMPTY)
            better = prices.cheapest_better(agent, bundle)
            too_high = better and amount >= prices.most(better, agent.preferences.max_size)
            below, above = (amount - slack, amount + slack) if slack else (amount, amount)
            possible = any(low <= above and below <= high for low, high, _ in budgets.of(name).pieces)
            if not possible or amount < prices.least(bundle) or too_high:
                yield case.violated(WrongBudget(number, name), seen=True)


EQUILIBRIUM = Property(
    name="equilibrium",
    definition=definition_in(__doc__),
    title="Explained by prices",
    question="Does everybody get the best that her random budget of tokens can buy, and does every good with a price "
    "sell out on average?",
    passing=lambda _: [
        "Each agent gets the best that her budget affords, and every priced good sells out in expectation."
    ],
    check=check,
    measure=measure,
    rule=recheck_equilibrium,
    sharpened_by_draws=False,
    ex_ante=False,
)
