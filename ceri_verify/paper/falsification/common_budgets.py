"""The remark of Section 2: first the tests on generated economies, then the query to Z3."""

from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction
from itertools import product

from ceri_verify.api import solve
from ceri_verify.evidence.records.incentives import chance_of
from ceri_verify.evidence.results import Result
from ceri_verify.mechanisms import MECHANISMS
from ceri_verify.mechanisms.base import Settings
from ceri_verify.model.budgets import Budget, Budgets
from ceri_verify.model.economy import Economy
from ceri_verify.paper.falsification.base import OutsideClaim, broken_promise, fails, judged, refutation
from ceri_verify.paper.falsification.equilibria import COMMON_BUDGET, ceri
from ceri_verify.paper.falsification.for_all import ForAll
from ceri_verify.paper.falsification.queries import encoded, judged_model, unnamed_economy
from ceri_verify.paper.falsification.welfare import STEPS, best_lotteries
from ceri_verify.paper.records import UnequalChances
from ceri_verify.strategies.generation import Space
from ceri_verify.symbolic.core.bounds import Size
from ceri_verify.symbolic.core.economies import any_feasible_outcome
from ceri_verify.symbolic.core.logic import both, exists, negate
from ceri_verify.symbolic.core.preferences import Chances
from ceri_verify.symbolic.core.query import Model, Query
from ceri_verify.symbolic.encodings import properties
from ceri_verify.symbolic.encodings.equilibria import clears, is_demand
from ceri_verify.symbolic.searches.by_size import Problem, ReplayedModel

_CONTESTED = Space(("unit",), min_agents=2, min_goods=2, max_capacity=2, min_capacity=1)


def _has_common_budgets(economy: Economy, steps: Sequence[int]) -> Result | None:
    outcome = best_lotteries(economy, steps, envy_free=True)
    parts = [judged(economy, outcome, name) for name in ("ordinal-efficiency", "ordinal-envy-freeness")]
    if any(map(fails, parts)):
        raise OutsideClaim
    prices = {good: Fraction(not capacity) for good, capacity in economy.capacities.items()}
    for good, buyer in product(economy.goods, economy.agents):
        if (good,) not in outcome.lottery(buyer.name):
            continue
        high = chance_of(buyer.preferences, outcome.lottery(buyer.name), (good,))
        prices[good] = 1 - high
        for other in economy.agents:
            low = chance_of(other.preferences, outcome.lottery(other.name), (good,))
            if other.preferences.accepts((good,)) and low < high:
                return refutation(economy, outcome, UnequalChances(good, buyer.name, other.name), parts=parts)
    priced = replace(outcome, prices=prices, budgets=Budgets(Budget.uniform(0, 1)))
    return broken_promise(economy, priced, "Budgets uniform on [0, 1] do not support these lotteries.", "equilibrium")


def _common_budgets_give_ps(economy: Economy, budget: Budget) -> Result | None:
    outcome, serial = ceri(economy, [budget]), solve(economy, "ps")
    if outcome.lotteries != serial.lotteries:
        return refutation(economy, outcome, "These identical budgets do not give the probabilistic serial lotteries.")
    names = ("equilibrium", "ordinal-efficiency", "ordinal-envy-freeness")
    return broken_promise(economy, outcome, "The probabilistic serial lotteries lack a property.", *names)


@encoded("envy-freeness", covers={"budgets": "every common budget distribution"}, unit_demand=True)
def same_budgets(query: Query, size: Size, drop: str | None) -> Problem:
    """Under unit demand, a common budget matters only by the chance that it covers each price.

    So a budget uniform on [0, 1] can stand for all, and the one CERI under it is the probabilistic serial outcome.
    """
    economy = unnamed_economy(query, size)
    outcome = any_feasible_outcome(economy)
    query.require(negate(properties.inefficient(economy, outcome)))
    query.require(bool(drop) or negate(properties.some_pair(properties.envies, economy, outcome)))
    prices = {good: query.real(f"price.{good}") for good in economy.capacities}
    covered: Chances = {(good,): 1 - price for good, price in prices.items()}
    is_ceri = both(
        *(both(price >= 0, price <= 1) for price in prices.values()),
        *(is_demand(query, o, lottery, covered) for o, lottery in zip(economy.orders, outcome.lotteries, strict=True)),
        clears(economy, economy.use(outcome.lotteries), prices),
    )
    query.require(negate(exists(prices.values(), is_ceri)))

    def confirm(model: Model) -> ReplayedModel:
        concrete, lotteries = economy.read(model), outcome.read(model, economy)
        serial = MECHANISMS["ps"].run(concrete, Settings())
        priced = replace(lotteries, prices=serial.prices, budgets=serial.budgets)
        assumed = ["ordinal-efficiency"] if drop else ["ordinal-efficiency", "ordinal-envy-freeness"]
        return judged_model(concrete, priced, assumed, ["equilibrium"])

    return Problem.about(economy, confirm)


TESTS = {
    "envy-free-same-budgets": ForAll(_has_common_budgets, _CONTESTED, STEPS, examples=800, encoding=same_budgets),
    "envy-free-same-budgets-repaired": ForAll(_common_budgets_give_ps, Space(("unit",), max_goods=4), COMMON_BUDGET),
}
