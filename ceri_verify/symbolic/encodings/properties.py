"""The properties as formulas. Each function says that its property fails."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import permutations, product
from pkgutil import resolve_name

from ceri_verify.checks.registry import PROPERTIES
from ceri_verify.model.bundles import Bundle, without
from ceri_verify.symbolic.core.economies import SymbolicEconomy, SymbolicOutcome, any_allocation
from ceri_verify.symbolic.core.logic import Formula, any_of, both, either, exists, implies, negate, times, total
from ceri_verify.symbolic.core.preferences import Chances, Order
from ceri_verify.symbolic.encodings.equilibria import Prices

# The change in units of each good when an agent moves from one bundle to another.
Move = tuple[int, ...]
# A property fails for two agents, given by their places in the economy.
PairFailure = Callable[[SymbolicEconomy, SymbolicOutcome, int, int], Formula]


def gains_somewhere(order: Order, other: Chances, own: Chances) -> Formula:
    """Her own lottery does not dominate the other: that one gives some bundle or a better one more often."""
    return any_of(
        both(order.accepts(bundle), order.upper_chance(other, bundle) > order.upper_chance(own, bundle))
        for bundle in order.options
    )


def _beyond_one_good(order: Order, other: Chances, own: Chances) -> Formula:
    """Definition 8 fails for some realisation of each lottery."""
    return any_of(
        both(own[mine] > 0, other[theirs] > 0, *(order.above(part, mine) for part in _less_one_good(theirs)))
        for mine, theirs in product(own, other)
        if len(theirs) > 1
    )


def _less_one_good(bundle: Bundle) -> list[Bundle]:
    return [bundle, *(without(bundle, good) for good in dict.fromkeys(bundle))]


def infeasible(economy: SymbolicEconomy, outcome: SymbolicOutcome) -> Formula:
    overused = (used > economy.capacities[good] for good, used in economy.use(outcome.lotteries).items())
    held = zip(economy.orders, outcome.lotteries, strict=True)
    unacceptable = (both(chance > 0, negate(o.accepts(b))) for o, lottery in held for b, chance in lottery.items())
    return either(*overused, *unacceptable)


def envies(economy: SymbolicEconomy, outcome: SymbolicOutcome, one: int, other: int) -> Formula:
    return gains_somewhere(economy.orders[one], outcome.lotteries[other], outcome.lotteries[one])


def envies_beyond_one_good(economy: SymbolicEconomy, outcome: SymbolicOutcome, one: int, other: int) -> Formula:
    return _beyond_one_good(economy.orders[one], outcome.lotteries[other], outcome.lotteries[one])


def _envies_in_a_draw(economy: SymbolicEconomy, outcome: SymbolicOutcome, one: int, other: int) -> Formula:
    assert outcome.allocations is not None
    return any_of(_beyond_one_good(economy.orders[one], each[other], each[one]) for each in outcome.allocations)


def treated_unequally(economy: SymbolicEconomy, outcome: SymbolicOutcome, one: int, other: int) -> Formula:
    twins = economy.orders[one].same_as(economy.orders[other])
    return both(twins, differ(outcome.lotteries[one], outcome.lotteries[other]))


def some_pair(fails: PairFailure, economy: SymbolicEconomy, outcome: SymbolicOutcome) -> Formula:
    return any_of(fails(economy, outcome, *pair) for pair in permutations(range(len(economy.agents)), 2))


def first_pair(fails: PairFailure, economy: SymbolicEconomy, outcome: SymbolicOutcome) -> Formula:
    """Where names play no part, any two agents can be named first and second."""
    return len(economy.agents) > 1 and fails(economy, outcome, 0, 1)


def differ(first: Chances, second: Chances) -> Formula:
    return any_of(first.get(bundle, 0) != second.get(bundle, 0) for bundle in {**first, **second})


def _wanted_moves(economy: SymbolicEconomy, lotteries: Sequence[Chances], tied: bool = False) -> dict[Move, Formula]:
    """For each move, whether somebody makes it by going from a bundle that she holds to a better one, or a tied one."""
    wanted: dict[Move, list[Formula]] = {}
    for order, lottery in zip(economy.orders, lotteries, strict=True):
        for (held, chance), new in product(lottery.items(), order.bundles):
            if new != held and (willing := (order.tied if tied else order.above)(new, held)) is not False:
                move = tuple(new.count(good) - held.count(good) for good in economy.capacities)
                wanted.setdefault(move, []).append(both(chance > 0, willing))
    return {move: _flag(economy, "wanted", any_of(reasons)) for move, reasons in wanted.items()}


def _flag(economy: SymbolicEconomy, name: str, formula: Formula) -> Formula:
    if isinstance(formula, bool):
        return formula
    flag = economy.query.flag(name)
    economy.query.require(flag == formula)
    return flag


def _used_up(economy: SymbolicEconomy, lotteries: Sequence[Chances]) -> Mapping[str, Formula]:
    use = economy.use(lotteries)
    return {good: _flag(economy, f"used-up.{good}", use[good] >= units) for good, units in economy.capacities.items()}


def inefficient(economy: SymbolicEconomy, outcome: SymbolicOutcome) -> Formula:
    """Some mix of moves to better bundles, with any moves to tied ones, needs no more of any good that is used up.

    A feasible allocation is dominated just when there is such a trade: a small enough multiple of it is feasible, and
    a dominating lottery differs from hers by such moves.
    """
    better, tied = (_wanted_moves(economy, outcome.lotteries, each).items() for each in (False, True))
    moves = [*better, *tied]
    weights = [economy.query.real("weight") for _ in moves]
    weighted = list(zip(moves, weights, strict=True))
    allowed = (both(weight >= 0, either(weight <= 0, wanted)) for (_, wanted), weight in weighted)
    balanced = (
        implies(used_up, total(times(move[at], weight) for (move, _), weight in weighted) <= 0)
        for at, used_up in enumerate(_used_up(economy, outcome.lotteries).values())
    )
    return exists(weights, both(total(weights[: len(better)]) >= 1, *allowed, *balanced))


def supported_by(economy: SymbolicEconomy, outcome: SymbolicOutcome, prices: Prices) -> Formula:
    """Some budgets make this feasible outcome a CERI at these prices, for strict rankings.

    That is so just when goods left over are free, and all that an agent prefers to a bundle that she holds costs more
    than it. Her budget can then be the cost of the bundle that she draws.
    """
    free = (either(used_up, prices[good] <= 0) for good, used_up in _used_up(economy, outcome.lotteries).items())
    dearer = (
        implies(wanted, total(map(times, move, prices.values())) > 0)
        for move, wanted in _wanted_moves(economy, outcome.lotteries).items()
    )
    return both(*(price >= 0 for price in prices.values()), *free, *dearer)


def unsupportable(economy: SymbolicEconomy, outcome: SymbolicOutcome) -> Formula:
    """No prices and budgets make this feasible outcome a CERI."""
    prices = {good: economy.query.real(f"supporting-price.{good}") for good in economy.capacities}
    return negate(exists(prices.values(), supported_by(economy, outcome, prices)))


def overfull(economy: SymbolicEconomy, allocation: Sequence[Chances]) -> Formula:
    """The allocation exceeds a capacity by more than Δ - 1."""
    use = economy.use(allocation)
    return any_of(use[good] > capacity + economy.delta - 1 for good, capacity in economy.capacities.items())


def improvable(economy: SymbolicEconomy, allocation: Sequence[Chances], pareto: bool = False) -> Formula:
    """The goods in the allocation can be shared out so that somebody gains and nobody loses. Never negate this.

    With `pareto`, all the goods that exist may be shared out.
    """
    better = any_allocation(economy)
    before, after = economy.capacities if pareto else economy.use(allocation), economy.use(better)
    changes = [
        (order, old, new, both(held[old] > 0, offered[new] > 0))
        for order, held, offered in zip(economy.orders, allocation, better, strict=True)
        for old, new in product(held, offered)
    ]
    return both(
        *(after[good] <= before[good] for good in economy.capacities),
        *(implies(happens, order.at_least(new, old)) for order, old, new, happens in changes),
        any_of(both(happens, order.above(new, old)) for order, old, new, happens in changes),
    )


def any_realisation(economy: SymbolicEconomy, outcome: SymbolicOutcome) -> list[Chances]:
    """Every allocation that gives each agent a bundle from her lottery. Any implementation draws only such."""
    allocation = any_allocation(economy)
    for held, lottery in zip(allocation, outcome.lotteries, strict=True):
        economy.query.require(*(implies(share > 0, lottery[bundle] > 0) for bundle, share in held.items()))
    return allocation


def _ex_post_inefficient(economy: SymbolicEconomy, outcome: SymbolicOutcome) -> Formula:
    """Definition 6 fails with κ = Δ - 1. Where the allocations are not told, Theorem 2 keeps them within κ."""
    if outcome.allocations:
        return any_of(either(overfull(economy, each), improvable(economy, each)) for each in outcome.allocations)
    return improvable(economy, any_realisation(economy, outcome))


def _pareto_inefficient(economy: SymbolicEconomy, outcome: SymbolicOutcome) -> Formula:
    """Some allocation that is drawn exceeds a capacity, or can be improved within the capacities."""
    assert outcome.allocations is not None
    return any_of(
        either(infeasible(economy, SymbolicOutcome(each)), improvable(economy, each, pareto=True))
        for each in outcome.allocations
    )


@dataclass(frozen=True)
class PropertyEncoding:
    """The formula for a property's failure. `Property.encoding` names one of these, or a bare formula.

    Attributes:
        negatable: The negation of the formula says that the property holds, for any outcome.
        needs_allocations: It is about the allocations that are drawn, which only some encodings list.
        needs_feasibility: It takes for granted that the lotteries are feasible.
    """

    formula: Callable[..., Formula]
    negatable: bool = True
    needs_allocations: bool = False
    needs_feasibility: bool = False
    between_pairs: bool = False

    def fails(self, economy: SymbolicEconomy, outcome: SymbolicOutcome) -> Formula:
        return some_pair(self.formula, economy, outcome) if self.between_pairs else self.formula(economy, outcome)


EX_POST_INEFFICIENT = PropertyEncoding(_ex_post_inefficient, negatable=False, needs_feasibility=True)
PARETO_INEFFICIENT = PropertyEncoding(_pareto_inefficient, negatable=False, needs_allocations=True)
ENVIES_IN_A_DRAW = PropertyEncoding(_envies_in_a_draw, negatable=False, needs_allocations=True)


def property_encodings() -> dict[str, PropertyEncoding]:
    """The encoding of each registered property that has one."""
    encodings = {}
    for name, each in PROPERTIES.items():
        if each.encoding:
            found = resolve_name(f"ceri_verify.symbolic.{each.encoding}")
            if not isinstance(found, PropertyEncoding):
                found = PropertyEncoding(found, needs_feasibility=each.needs_feasibility)
            encodings[name] = replace(found, between_pairs=each.between_pairs)
    return encodings
