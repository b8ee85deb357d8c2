"""The rules for ordinal and ex-post efficiency, and for a competitive equilibrium from random incomes (CERI)."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping
from fractions import Fraction
from math import floor, lcm

from ceri_verify.evidence.records.base import Record
from ceri_verify.evidence.records.efficiency import ExPostPrices, Improvement, Proofs, SupportingPrices, Trade
from ceri_verify.evidence.records.equilibrium import NegativePrice, PassedOver, Unaffordable, Unsold, WrongBudget
from ceri_verify.evidence.records.feasibility import Implemented, Overfull, ParetoProof
from ceri_verify.evidence.records.recomputation import Recomputation
from ceri_verify.kernel.base import Rejected, evidence_of, present, require, same_number
from ceri_verify.kernel.feasibility import confirm_failure, confirm_near_feasible, packings
from ceri_verify.kernel.margins import tally
from ceri_verify.kernel.outcome_rules import OutcomeView, compare, outcome_rule, refuse
from ceri_verify.kernel.preferences import best_within, least_cost, within
from ceri_verify.model.budgets import Budget
from ceri_verify.model.bundles import Bundle, show_bundle
from ceri_verify.model.numbers import show_number
from ceri_verify.model.outcome import Allocation, Holding


def _integral(view: OutcomeView, prices: Mapping[str, Fraction]) -> tuple[dict[str, int], int]:
    """Return the prices as whole multiples of a unit, and the number of units that make 1. A missing price is 0."""
    scale = lcm(*(price.denominator for price in prices.values()))
    return {good: int(prices.get(good, 0) * scale) for good in view.economy.capacities}, scale


def _within_capacities(view: OutcomeView) -> bool:
    """A sample is judged at a confidence that the verdict "not applicable" does not state, so any excess will do."""
    return all(use <= view.economy.capacities[good] for good, use in view.use.items())


@outcome_rule(applies=_within_capacities, lotteries_compared=0, may_break_ties=True, uses_reserve=True)
def recheck_ordinal_efficiency(view: OutcomeView) -> str:
    refuse(view.excesses(view.economy.capacities))
    if view.holds:
        return _confirm_prices(view, evidence_of(view.result, SupportingPrices))
    return _confirm_trade(view, evidence_of(view.result, Trade))


def _left_over(view: OutcomeView, good: str) -> Fraction:
    offered = view.offered(good)
    return offered - view.use[good] if view.most_use[good] < offered else Fraction(0)


def _require_support(
    view: OutcomeView, prices: Mapping[str, Fraction], left_over: Iterable[str], held: Mapping[str, list[Bundle]]
) -> None:
    """What is left over is free. A better bundle than one that is held costs at least 1 more, and an equal no less."""
    require(all(price >= 0 for price in prices.values()), "a supporting price is negative")
    whole, one = _integral(view, prices)
    for good in left_over:
        require(not whole[good], f"{good} has a price, but some of it is left over")
    # How much higher a bundle scores, and how much more it must then cost.
    rivals = [(1, one, "better"), (0, 0, "equally good")]
    for name, bundle in ((name, bundle) for name, bundles in held.items() for bundle in bundles):
        preferences, paid = view.holding(name).preferences, sum(whole[good] for good in bundle)
        for step, gap, kind in rivals[:1] if preferences.is_strict else rivals:
            least = least_cost(preferences, whole, preferences.score(bundle) + step, paid + gap)
            if least < paid + gap:
                costs = f"{show_number(Fraction(paid, one))}, and a {kind} bundle {show_number(Fraction(least, one))}"
                raise Rejected(f"the prices do not support {name}: {show_bundle(bundle)} costs {costs}")


def _confirm_prices(view: OutcomeView, certificate: SupportingPrices) -> str:
    prices, budgets = certificate.prices, certificate.budgets
    _require_support(view, prices, (good for good in prices if _left_over(view, good)), view.support)
    for name, holding in view.holdings.items():
        spending: dict[Fraction, Fraction] = defaultdict(Fraction)
        for bundle in view.support[name]:
            spending[sum((prices[good] for good in bundle if good in prices), Fraction(0))] += holding.lottery[bundle]
        total = sum(spending.values())
        derived = [(amount, amount, chance / total) for amount, chance in sorted(spending.items())]
        require(not total or list(budgets.of(name).pieces) == derived, f"the budget of {name} is not what she spends")
    return "the prices and budgets support it"


def _require_better(view: OutcomeView, changes: Iterable[tuple[str, Bundle, Bundle]]) -> None:
    """Nobody loses by giving up her first bundle for the second, and somebody gains."""
    somebody_gains = False
    for name, old, new in changes:
        score = view.holding(name).preferences.score
        kept = max(old, (), key=score)
        require(score(new) >= score(kept), f"{name} prefers {show_bundle(kept)} to {show_bundle(new)}")
        somebody_gains |= score(new) > score(old)
    require(somebody_gains, "nobody gains by the change")


def _confirm_trade(view: OutcomeView, trade: Trade) -> str:
    _require_better(view, ((move.agent, move.gives, move.gets) for move in trade.moves))
    after: dict[str, dict[Bundle, Fraction]] = {}
    extra: dict[str, Fraction] = defaultdict(Fraction)
    for move in trade.moves:
        name, _, members, lottery = view.holding(move.agent)
        gives, gets, share = move.gives, move.gets, move.probability
        require(name == move.agent and share > 0, f"the move of {name} is not a positive share of her own lottery")
        require(gives in view.support[name], f"{name} has no {show_bundle(gives)} to give up")
        changed = after.setdefault(name, defaultdict(Fraction, lottery))
        for bundle, sign in ((gives, -1), (gets, 1)):
            changed[bundle] += sign * share
            for good in bundle:
                extra[good] += sign * share * members
    for good, units in extra.items():
        spare = _left_over(view, good)
        require(units <= spare, f"the trade takes {show_number(units)} more of {good}; {show_number(spare)} is left")
    require(after.keys() == trade.lotteries.keys(), "the new lotteries are not those of the traders")
    for name, changed in after.items():
        before = view.holdings[name].lottery
        require(all(p >= min(0, before.get(b, 0)) for b, p in changed.items()), f"{name} gives up more than she has")
        derived = {bundle: chance for bundle, chance in changed.items() if chance}
        require(trade.lotteries[name] == derived, f"the new lottery of {name} is not the trade's")
    return "the trade is feasible, helps somebody and hurts nobody"


@outcome_rule(lotteries_compared=0, may_break_ties=True, observed=(Improvement, Overfull))
def recheck_ex_post_efficiency(view: OutcomeView) -> str:
    """No allocation can be improved with the goods in it or, by the definition "pareto", with all that exist."""
    pareto = present(view.scope.definition, "scope.definition") == "pareto"
    require(view.kappa == 0 or not pareto, "Pareto efficiency allows no excess over a capacity")
    spare = [capacity - view.use[good] for good, capacity in view.economy.capacities.items()]
    same_number(view.scope.unused, sum(units for units in spare if units > 0), "the unused units")
    match evidence := view.evidence:
        case Improvement(allocation=before, changes=changes):
            view.require_occurs(before)
            require(tally({**before, **changes}) <= _room(view, before), "the change needs more goods than there are")
            _require_better(view, ((name, before.get(name, ()), bundle) for name, bundle in changes.items()))
            return "the improvement is confirmed"
        case ExPostPrices(prices=prices):
            allocations = confirm_near_feasible(view, evidence.feasibility or Recomputation())
            require(view.complete or not pareto, "waste can only be ruled out where the allocations are listed")
            waste = (good for each in allocations if pareto for good in _room(view, each) - tally(each))
            _require_support(view, prices, waste, view.possible)
            return "one set of prices supports every allocation"
        case Proofs() | Implemented():
            allocations = confirm_near_feasible(view, Recomputation() if isinstance(evidence, Proofs) else evidence)
            proofs = present(evidence.proofs, "'proofs'")
            require(len(proofs) == len(allocations), f"{len(allocations)} allocations have {len(proofs)} proofs")
            for allocation, proof in zip(allocations, proofs, strict=True):
                _confirm_proof(view, allocation, proof)
            return "each allocation is Pareto efficient"
    return confirm_failure(view, lambda allocation: not _can_improve(view, allocation, _room(view, allocation)))


def _room(view: OutcomeView, allocation: Allocation) -> Counter[str]:
    return Counter(view.economy.capacities) if view.scope.definition == "pareto" else tally(allocation)


def _confirm_proof(view: OutcomeView, allocation: Allocation, proof: ParetoProof) -> None:
    """The settled agents hold their best bundles in turn. Prices support the rest, or else every change is tried."""
    room = _room(view, allocation)
    rest = {member.name: allocation.get(member.name, ()) for member in view.economy.members()}
    for name in proof.settled:
        preferences, bundle = view.holding(name).preferences, rest.pop(name)
        best = best_within(preferences, room, preferences.score(bundle)) <= preferences.score(bundle)
        require(preferences.is_strict and best, f"{name} does not hold her one best bundle among what is left")
        room.subtract(bundle)
    if proof.prices is None:
        require(not _can_improve(view, rest, room), "an allocation can be improved")
    else:
        _require_support(view, proof.prices, room - tally(rest), {name: [bundle] for name, bundle in rest.items()})


def _can_improve(view: OutcomeView, allocation: Allocation, room: Counter[str]) -> bool:
    """Whether the agents whom the allocation names can share the room so that one gains and none loses."""
    orders = [view.holding(name).preferences for name in allocation]
    before = [order.score(bundle) for order, bundle in zip(orders, allocation.values(), strict=True)]
    choices = [[b for b in within(o, room) if o.score(b) >= floor] for o, floor in zip(orders, before, strict=True)]
    return any([o.score(b) for o, b in zip(orders, each, strict=True)] != before for each in packings(choices, room))


def reaches(budget: Budget, amount: Fraction) -> Fraction:
    """The chance that the budget is at least the amount."""
    shares = (
        chance * (min(Fraction(1), max(Fraction(0), (high - amount) / (high - low))) if high > low else low >= amount)
        for low, high, chance in budget.pieces
    )
    return sum(shares, Fraction(0))


class _Equilibrium:
    """Derives each way in which markets do not clear, or an agent does not get the best that she affords."""

    def __init__(self, view: OutcomeView) -> None:
        prices, budgets = view.outcome.prices, view.outcome.budgets
        if prices is None or budgets is None:
            raise Rejected("the outcome has no prices and budgets")
        self.view, self.prices, self.budgets, self.tolerance = view, prices, budgets, view.outcome.tolerance
        self.whole, self.scale = _integral(view, {good: price for good, price in prices.items() if price > 0})
        if self.tolerance and prices:
            largest = max([Fraction(0), *prices.values(), *(budgets.of(name).high for name in view.holdings)])
            self.tolerance = view.cap(self.tolerance, largest / 20)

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
        return self.view.radius + self.view.cap(self.view.outcome.tolerance * pieces)

    def most_above(self, holding: Holding, bundle: Bundle) -> Fraction:
        return self.view.ceiling(holding.name, holding.preferences.score(bundle) + 1) + self.margin(holding)

    def least_from(self, holding: Holding, bundle: Bundle) -> Fraction:
        """The least chance of this bundle, a better one, or one that is as good and no cheaper."""
        place = {each: (holding.preferences.score(each), sum(self.whole[g] for g in each)) for each in holding.lottery}
        chances = (chance for each, chance in self.view.floors[holding.name].items() if place[each] >= place[bundle])
        return sum(chances, -self.margin(holding))

    def purchases(self) -> Iterator[tuple[Holding, Bundle, Budget]]:
        """Each acceptable bundle in each lottery, with its holder and her budget."""
        for name, holding in self.view.holdings.items():
            yield from ((holding, b, self.budgets.of(name)) for b in holding.lottery if holding.preferences.accepts(b))

    def faults(self) -> Iterator[Record]:
        """All but a bundle that is passed over, for which the kernel finds only the cost."""
        view = self.view
        yield from view.excesses({good: view.offered(good) for good in self.prices})
        for good, price in self.prices.items():
            if price + self.tolerance < 0:
                yield NegativePrice(good)
            if price > self.tolerance and view.most_use[good] < view.offered(good):
                yield Unsold(good, view.use[good])
        for holding, bundle, budget in self.purchases():
            if self.least_from(holding, bundle) > reaches(budget, self.cost(bundle, -1)):
                yield Unaffordable(holding.name, bundle)
        for number, draw in enumerate(view.outcome.draws):
            for name, amount in (draw.budgets or {}).items():
                holding, bundle = view.holding(name), draw.allocation.get(name, ())
                distance = min(max(low - amount, amount - high) for low, high, _ in self.budgets.of(name).pieces)
                impossible = distance > 2 * self.tolerance or self.cost(bundle, -1) > amount
                if impossible or self.better_for(holding, bundle, amount) is not None:
                    yield WrongBudget(number, name)

    def require_nothing_passed_over(self) -> None:
        for holding, bundle, budget in self.purchases():
            better = self.better_for(holding, bundle, budget.high)
            if better is not None and self.most_above(holding, bundle) < reaches(budget, better):
                affords = f"{holding.name} affords a bundle better than {show_bundle(bundle)}"
                raise Rejected(f"claimed no fault, derived that {affords} more often than she gets one")

    def confirm_passed_over(self, witness: PassedOver) -> str:
        holding, bundle, better = self.view.holding(witness.agent), witness.bundle, witness.better
        score = holding.preferences.score
        require(score(better) > score(bundle) >= 0, "she does not prefer the bundle that is said to be better")
        gets = self.most_above(holding, bundle)
        affords = reaches(self.budgets.of(holding.name), self.cost(better, 1))
        message = f"claimed that she passes it over, but she affords it with chance {show_number(affords)}"
        require(gets < affords, f"{message} and may do better with chance {show_number(gets)}")
        return "the witness is confirmed"


def _has_prices(view: OutcomeView) -> bool:
    return view.outcome.prices is not None and view.outcome.budgets is not None


@outcome_rule(applies=_has_prices, uses_reserve=True, observed=(NegativePrice, WrongBudget))
def recheck_equilibrium(view: OutcomeView) -> str:
    equilibrium = _Equilibrium(view)
    if isinstance(view.evidence, PassedOver):
        return equilibrium.confirm_passed_over(view.evidence)
    confirmed = compare(view, equilibrium.faults())
    if view.holds:
        equilibrium.require_nothing_passed_over()
    return confirmed
