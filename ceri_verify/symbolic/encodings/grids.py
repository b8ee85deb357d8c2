"""The random grid of CERI-L and CERI-SP as formulas. Z3 chooses its offsets, so one query covers every grid."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from math import isqrt
from typing import Any

from ceri_verify.model.budgets import Budget
from ceri_verify.model.bundles import Bundle
from ceri_verify.model.numbers import read_number
from ceri_verify.symbolic.core.economies import SymbolicAgent, SymbolicEconomy, units
from ceri_verify.symbolic.core.logic import (
    Formula,
    Number,
    all_of,
    any_of,
    both,
    choose,
    either,
    implies,
    negate,
    times,
    total,
)
from ceri_verify.symbolic.core.preferences import Chances, GivenOrder, Order
from ceri_verify.symbolic.core.query import Model
from ceri_verify.symbolic.encodings.budgets import GivenBudget
from ceri_verify.symbolic.encodings.equilibria import Prices, any_prices, clears, costs_at, demand


@dataclass(frozen=True)
class _Count:
    """An unknown number of agents, in binary, so that its product with an unknown chance stays linear."""

    least: int
    bits: Sequence[Formula]

    def times(self, number: Number) -> Number:
        doubled = (choose(bit, times(1 << place, number)) for place, bit in enumerate(self.bits))
        return total([times(self.least, number), *doubled])


class PricePoint:
    """Prices, with the demand of each ranking at them."""

    def __init__(self, economy: SymbolicEconomy, budget: GivenBudget) -> None:
        self.prices: Prices = any_prices(economy)
        self._query = economy.query
        self._covered: Mapping[Bundle, Number] = budget.covers(economy.query, costs_at(self.prices, economy.bundles))
        self._demands: dict[Order, Chances] = {}

    def demand(self, order: Order) -> Chances:
        if order not in self._demands:
            self._demands[order] = demand(self._query, "type", order, self._covered)
        return self._demands[order]


class AnyGrid:
    """Every grid over the types of a truthful economy, unless the options name the offsets."""

    def __init__(self, truthful: SymbolicEconomy, options: Mapping[str, Any], budget: Budget | None = None) -> None:
        self._economy, self._options = truthful, options
        query, types = truthful.query, truthful.types
        delta = max([2, truthful.delta, *map(len, truthful.bundles)])
        self.budget = GivenBudget(budget or Budget.uniform(1, Fraction(delta, delta - 1)))
        # A ranking that stands more than once among the types is counted under its first place.
        self._first = [negate(any_of(map(order.same_as, types[:at]))) for at, order in enumerate(types)]
        self._steps = self._possible_steps()
        given = [int(read_number(each, "offsets")) for each in options.get("offsets", ())]
        self._offsets: Sequence[Number] = given or [query.whole("offset") for _ in types]
        for step, applies in self._steps:
            query.require(*(implies(applies, both(offset >= 1, offset <= step)) for offset in self._offsets))
        self._points: dict[tuple[SymbolicAgent, ...], tuple[Sequence[Number], PricePoint]] = {}

    def _possible_steps(self) -> list[tuple[int, Formula]]:
        if "step" in self._options:
            return [(int(read_number(self._options["step"], "step")), True)]
        agents = sum(agent.count for agent in self._economy.agents)
        distinct = total(choose(first, 1) for first in self._first)
        steps = [(max(1, isqrt(types**2 * agents)), distinct == types) for types in range(1, len(self._first) + 1)]
        return [(step, applies) for step, applies in steps if applies is not False]

    def equilibrium(self, agents: Sequence[SymbolicAgent]) -> PricePoint:
        """A CERI for the counts of these agents, rounded up. Equal rounded counts get equal prices."""
        key = tuple(agents)
        if key not in self._points:
            economy, query = self._economy, self._economy.query
            counts = [self._rounded(at, agents) for at in range(len(economy.types))]
            priced, point = PricePoint(economy, self.budget), [count.times(1) for count in counts]
            use = {
                good: total(
                    count.times(query.named(f"demand.{good}", units(priced.demand(order), good)))
                    for count, order in zip(counts, economy.types, strict=True)
                )
                for good in economy.capacities
            }
            query.require(clears(economy, use, priced.prices))
            for earlier_point, earlier in self._points.values():
                same_point = all_of(one == other for one, other in zip(point, earlier_point, strict=True))
                query.require(implies(same_point, all_of(priced.prices[g] == earlier.prices[g] for g in use)))
            self._points[key] = point, priced
        return self._points[key][1]

    def _rounded(self, at: int, agents: Sequence[SymbolicAgent]) -> _Count:
        query, first, offset = self._economy.query, self._first[at], self._offsets[at]
        members = [(both(first, agent.order.same_as(self._economy.types[at])), agent.count) for agent in agents]
        count = total(choose(belongs, number) for belongs, number in members)
        least = sum(number for belongs, number in members if belongs is True)
        most = sum(number for belongs, number in members if belongs is not False) + self._steps[-1][0]
        rounded = _Count(least, [query.flag("count") for _ in range((most - least).bit_length())])
        point, strides = rounded.times(1), query.whole("strides")
        at_zero = negate(first) if self._options.get("grid") == "repaired" else count <= 0
        query.require(implies(at_zero, point <= 0), strides >= 0, point >= count)
        for step, applies in self._steps:
            on_grid = both(point == offset + step * strides, either(strides <= 0, point - step < count))
            query.require(implies(both(applies, negate(at_zero)), on_grid))
        return rounded

    def offsets(self, model: Model) -> list[int]:
        """One for each type of the concrete economy's type space."""
        entries = zip(self._economy.types, self._first, self._offsets, strict=True)
        return [
            int(model.value(z)) for order, first, z in entries if isinstance(order, GivenOrder) or model.holds(first)
        ]

    def as_in(self, model: Model) -> Formula:
        return all_of(implies(first, z == model.value(z)) for first, z in zip(self._first, self._offsets, strict=True))
