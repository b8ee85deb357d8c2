"""Budgets with atoms, where a CERI need not exist: Z3 decides, within a limit on its work."""

from collections.abc import Mapping
from fractions import Fraction
from typing import Any, TypeVar

import z3

from ceri_verify.model.bundles import Bundle
from ceri_verify.model.errors import Undecided
from ceri_verify.model.outcome import lottery_of
from ceri_verify.solvers.equilibrium.clearing import Proposal
from ceri_verify.solvers.equilibrium.curves import Curve
from ceri_verify.solvers.equilibrium.demand import ScaledPrices
from ceri_verify.solvers.equilibrium.market import GroupedMarket, NoEquilibrium
from ceri_verify.solvers.z3_checks import check, interruptible, stop_if_interrupted

MAX_TERMS = 20_000
# In Z3's own count of steps, which does not depend on the machine.
_WORK = 30_000_000
_WORK_FOR_A_ROUND_PRICE = 200_000
_ROUND_PRICES = 16
_ROUNDED_GOODS = 12

Classes = list[list[Bundle]]
_Key = TypeVar("_Key")


def decided_equilibrium(market: GroupedMarket) -> Proposal:
    """A CERI, or `NoEquilibrium`. Each price in turn is set at the highest round amount that still allows one."""
    lists = _lists(market)
    with interruptible():
        return _solved(market, lists)


def _solved(market: GroupedMarket, lists: list[Classes]) -> Proposal:
    context = z3.Context()
    solver = z3.SimpleSolver(ctx=context)
    wanted = sorted({good for classes in lists for tie in classes for bundle in tie for good in bundle})
    prices = {good: z3.Real(f"price{place}", context) for place, good in enumerate(wanted)}
    conditions, demands = _definition(market, lists, prices, context)
    solver.add(*conditions)
    solver.set(rlimit=_WORK)
    answer = check(solver)
    if answer == z3.unsat:
        raise NoEquilibrium("no CERI exists for these budgets: Z3 shows that no prices clear the market")
    if answer != z3.sat:
        raise Undecided("these budgets have atoms, and Z3 reached its limit of work before it could decide on a CERI")
    model = _rounded(solver, list(prices.values())[:_ROUNDED_GOODS], _round_amounts(market))

    def read(terms: Mapping[_Key, Any], unit: int) -> dict[_Key, Fraction]:
        return {key: Fraction(model.eval(term, True).as_fraction()) / unit for key, term in terms.items()}

    lotteries = [lottery_of(read(demand, market.whole).items()) for demand in demands]
    return Proposal(market.priced(*ScaledPrices.of(read(prices, market.money))), lotteries)


def _lists(market: GroupedMarket) -> list[Classes]:
    most = MAX_TERMS // max(len(group.curve.knots) for group in market.groups)
    if not market.lists_at_most(most):
        raise Undecided(
            "these budgets have atoms, and the economy is too large to decide whether it has a CERI: "
            f"with such budgets, the types of agent may accept at most {most:,} bundles in all"
        )
    return [market.classes(group) for group in market.groups]


def _definition(
    market: GroupedMarket, lists: list[Classes], prices: dict[str, Any], context: Any
) -> tuple[list[Any], list[dict[Bundle, Any]]]:
    """Definition 2, and each group's chance of each bundle.

    An agent gets a class or a better one with the best chance of affording any of them, and only its cheapest members.
    """
    zero = z3.RealVal(0, context)
    use: dict[str, list[Any]] = {good: [] for good in prices}
    conditions: list[Any] = []
    demands: list[dict[Bundle, Any]] = []
    for (_, curve, members), classes in zip(market.groups, lists, strict=True):
        reached = zero
        demands.append({})
        for tie in classes:
            stop_if_interrupted()
            costs = [z3.Sum([bundle.count(g) * prices[g] for g in dict.fromkeys(bundle)]) for bundle in tie]
            least = costs[0] if len(tie) == 1 else z3.FreshReal("least", context)
            chance = _chance(curve, least, zero)
            further = z3.If(chance > reached, chance, reached)
            shares = [further - reached] if len(tie) == 1 else [z3.FreshReal("share", context) for _ in tie]
            if len(tie) > 1:
                conditions += [z3.Sum(shares) == further - reached, z3.Or([cost == least for cost in costs])]
                for cost, share in zip(costs, shares, strict=True):
                    conditions += [cost >= least, share >= 0, z3.Or(share == 0, cost == least)]
            for bundle, share in zip(tie, shares, strict=True):
                demands[-1][bundle] = share
                for good in dict.fromkeys(bundle):
                    use[good].append(members * bundle.count(good) * share)
            reached = further
    for good, price in prices.items():
        used, capacity = z3.Sum(use[good]), market.capacities[good] * market.whole
        conditions += [price >= 0, used <= capacity, z3.Or(price == 0, used == capacity)]
    return conditions, demands


def _chance(curve: Curve, cost: Any, zero: Any) -> Any:
    chance = zero
    for knot, (height, density) in reversed(list(zip(curve.knots, curve.lines, strict=False))):
        chance = z3.If(cost <= knot, height - density * cost if density else zero + height, chance)
    return chance


def _round_amounts(market: GroupedMarket) -> list[Fraction]:
    """The amounts in the budgets, from the highest down to 0, and then their halves and thirds."""
    knots = sorted({0, *(knot for group in market.groups for knot in group.curve.knots)}, reverse=True)
    return list(dict.fromkeys(Fraction(knot, parts) for parts in (1, 2, 3) for knot in knots))[:_ROUND_PRICES]


def _rounded(solver: Any, prices: list[Any], amounts: list[Fraction]) -> Any:
    model = solver.model()
    solver.set(rlimit=_WORK_FOR_A_ROUND_PRICE)
    for price in prices:
        for amount in amounts:
            pinned = price * amount.denominator == amount.numerator
            if check(solver, pinned) == z3.sat:
                model = solver.model()
                solver.add(pinned)
                break
    return model
