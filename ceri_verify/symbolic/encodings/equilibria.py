"""Definition 2 as linear arithmetic: random demand, and markets that clear in expectation."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from itertools import permutations

from ceri_verify.evidence.text import tell_economy
from ceri_verify.model.budgets import Budgets
from ceri_verify.model.bundles import Bundle
from ceri_verify.model.outcome import Outcome
from ceri_verify.symbolic.core.economies import SymbolicEconomy, SymbolicOutcome, any_lottery
from ceri_verify.symbolic.core.logic import Formula, Number, all_of, both, implies, total
from ceri_verify.symbolic.core.preferences import Chances, Order, label
from ceri_verify.symbolic.core.query import Model, Query
from ceri_verify.symbolic.encodings.budgets import SymbolicBudget

Prices = Mapping[str, Number]


def any_prices(economy: SymbolicEconomy) -> dict[str, Number]:
    prices = {good: economy.query.real(f"price.{good}") for good in economy.capacities}
    economy.query.require(*(price >= 0 for price in prices.values()))
    return prices


def costs_at(prices: Prices, bundles: Iterable[Bundle]) -> dict[Bundle, Number]:
    return {bundle: total(prices[good] for good in bundle) for bundle in bundles}


def demand(query: Query, name: str, order: Order, covered: Mapping[Bundle, Number]) -> Chances:
    """Her random demand, given the chance that her budget covers each bundle."""
    lottery = any_lottery(query, name, order)
    query.require(is_demand(query, order, lottery, covered))
    return lottery


def is_demand(query: Query, order: Order, lottery: Chances, covered: Mapping[Bundle, Number]) -> Formula:
    """She gets an acceptable bundle or a better one whenever she can afford one of them.

    If she ever buys the bundle itself, it is the cheapest of them, and she does so well only when she can afford it.
    """
    conditions = []
    for bundle in order.bundles:
        reached = query.named(f"reaches.{label(bundle)}", order.upper_chance(lottery, bundle))
        conditions.append(implies(lottery[bundle] > 0, reached <= covered[bundle]))
        for other in order.bundles:
            as_good = both(order.accepts(bundle), order.at_least(other, bundle))
            conditions.append(implies(as_good, reached >= covered[other]))
    return all_of(conditions)


def _buys_cheapest(economy: SymbolicEconomy, outcome: SymbolicOutcome) -> Formula:
    """Nobody ever buys a bundle that costs more than one that is just as good. A CERI with indifference adds this."""
    assert outcome.prices is not None
    costs = costs_at(outcome.prices, economy.bundles)
    return all_of(
        implies(both(tied, lottery[held] > 0), costs[held] <= costs[other])
        for order, lottery in zip(economy.orders, outcome.lotteries, strict=True)
        for held, other in permutations(order.bundles, 2)
        if (tied := order.tied(held, other)) is not False
    )


def clears(economy: SymbolicEconomy, use: Mapping[str, Number], prices: Prices) -> Formula:
    """No good is overused, and a good that has a price is used in full."""
    return all_of(
        both(use[good] <= capacity, implies(prices[good] > 0, use[good] >= capacity))
        for good, capacity in economy.capacities.items()
    )


def demands(economy: SymbolicEconomy, budgets: Sequence[SymbolicBudget], prices: Prices) -> SymbolicOutcome:
    """Everybody's demand at these prices, whether or not they clear the market. Agents may share a budget."""
    query, costs = economy.query, costs_at(prices, economy.bundles)
    covered = {budget: budget.covers(query, costs) for budget in dict.fromkeys(budgets)}
    holders = list(zip(economy.agents, budgets, strict=True))

    def describe(model: Model, outcome: Outcome) -> Outcome:
        unit = budgets[0].unit(model) if budgets else 1
        own = {agent.name: budget.read(model) for agent, budget in holders}
        read = Budgets(budgets[0].read(model)) if len(covered) == 1 else Budgets(None, own)
        return replace(outcome, prices={g: unit * model.value(price) for g, price in prices.items()}, budgets=read)

    lotteries = [demand(query, agent.name, agent.order, covered[budget]) for agent, budget in holders]
    return SymbolicOutcome(lotteries, prices, describe=describe)


def any_ceri(economy: SymbolicEconomy, budgets: Sequence[SymbolicBudget], cheapest: bool = True) -> SymbolicOutcome:
    """Every CERI under these budgets. With atoms there may be none, so then it is a supposition of the query.

    With ties it is a CERI with indifference, unless `cheapest` is off.
    """
    if not any(budget.forces_atoms for budget in budgets):
        return _ceri(economy, budgets, cheapest)

    def lacking(model: Model) -> str:
        concrete = economy.read(model)
        kind = "CERI" if concrete.is_strict else "CERI with indifference"
        shown = "; ".join(line.strip() for line in tell_economy(concrete)[1:])
        return f"these budgets admit no {kind} {f'in this economy ({shown})' if shown else 'for some reports'}"

    with economy.query.supposing(lacking) as supposition:
        outcome = _ceri(economy, budgets, cheapest)
    return replace(outcome, exists=supposition.met)


def _ceri(economy: SymbolicEconomy, budgets: Sequence[SymbolicBudget], cheapest: bool) -> SymbolicOutcome:
    prices = any_prices(economy)
    outcome = demands(economy, budgets, prices)
    economy.query.require(clears(economy, economy.use(outcome.lotteries), prices))
    economy.query.require(not cheapest or _buys_cheapest(economy, outcome))
    return outcome
