"""Ex-post efficiency (Definition 6).

Each allocation is Pareto efficient at some capacities that are at most κ above the true ones. The definition lets
capacities fall without limit, so it asks only that an allocation be within κ, and that the goods in it cannot be shared
out better. The option `pareto` asks for Pareto efficiency at the true capacities instead.

>>> import ceri_verify as cv
>>> agents = [{"name": "ann", "ranking": ["a", "b"]}, {"name": "bob", "ranking": ["b", "a"]}]
>>> outcome = {"allocation": {"ann": "b", "bob": "a"}}
>>> cv.check({"goods": {"a": 1, "b": 1}, "agents": agents}, outcome, "ex-post-efficiency").results[0].summary
'A change leaves two agents better off and nobody worse off:'
"""

from collections.abc import Mapping, Sequence
from fractions import Fraction

from ceri_verify.checks.base import Property, definition_in, somebody_wants_something
from ceri_verify.checks.case import Case, scoped
from ceri_verify.checks.efficiency import gainers
from ceri_verify.checks.efficiency.pareto import examine
from ceri_verify.checks.efficiency.supporting_prices import Holder, TradeRates, prices_or_trade
from ceri_verify.checks.feasibility import near_feasibility
from ceri_verify.checks.feasibility.decomposition import decompose
from ceri_verify.evidence.records.base import Record
from ceri_verify.evidence.records.efficiency import ExPostPrices, Improvement, Proofs
from ceri_verify.evidence.records.extent import Extent
from ceri_verify.evidence.records.feasibility import Implemented, ParetoProof, RoundingBound
from ceri_verify.evidence.results import Result
from ceri_verify.kernel.efficiency import recheck_ex_post_efficiency
from ceri_verify.model.bundles import EMPTY
from ceri_verify.model.errors import Undecided
from ceri_verify.model.numbers import total_of
from ceri_verify.model.outcome import Allocation, units_used

# In so many bundles, over all allocations, a violation's extent is counted.
_MOST_MEASURED = 20_000


def check(case: Case) -> Result:
    kappa = 0 if case.criteria.pareto else case.kappa
    result = near_feasibility.first_overfull(case, kappa) or _find(case, kappa)
    unused = total_of([units - case.use[g] for g, units in case.economy.capacities.items() if case.use[g] < units])
    definition = "pareto" if case.criteria.pareto else "definition-6"
    return scoped(result, definition=definition, kappa=kappa, unused=unused)


def measure(case: Case, witness: Record) -> tuple[Record, Extent] | None:
    """Count those who could be helped in some allocation. With unit demand, the worst case has the largest gain."""
    if not isinstance(witness, Improvement):
        return near_feasibility.measure(case, witness)
    members, allocations = {each.name: each.preferences for each in case.economy.members()}, case.realisations
    gains = {
        n: gainers.gain_of(members[n], witness.allocation.get(n, EMPTY), new) for n, new in witness.changes.items()
    }
    names, largest = {name for name, gain in gains.items() if gain}, max(gains.values())
    most = max(1, _MOST_MEASURED // (len(members) * case.economy.delta**2))
    complete = case.lists_every_allocation and len(allocations) <= most
    for allocation in allocations[:most]:
        holders = [Holder(name, each, [allocation.get(name, EMPTY)]) for name, each in members.items()]
        used = units_used(allocation)
        spare = {good: units - used[good] for good, units in _at_hand(case, allocation).items()}
        market = holders, case.economy.goods, [good for good, units in spare.items() if not units]
        if case.economy.delta == 1:
            found = gainers.by_cycles(*market)
            names |= found.names
            if found.gain > largest:
                witness, largest = Improvement(allocation, {move.name: move.gets for move in found.worst}), found.gain
        else:
            names |= gainers.by_spare_units(holders, spare)
            if allocation == witness.allocation:
                names |= gainers.by_small_moves(case.economy, allocation, spare)
            complete = False
    return witness, case.extent("could-gain", names, at_least=not complete and len(names) < len(members))


def _find(case: Case, kappa: int) -> Result:
    if case.outcome.prices is not None and (supported := _by_prices(case, kappa)):
        return supported
    proofs = _prove(case, case.realisations)
    if isinstance(proofs, Improvement):
        return case.violated(proofs, seen=True)
    if case.lists_every_allocation:
        return case.holds(Proofs(proofs))
    if case.outcome.prices is None and (supported := _by_prices(case, kappa)):
        return supported
    return _by_implementation(case, kappa)


def _by_prices(case: Case, kappa: int) -> Result | None:
    """One set of prices that supports every bundle that can occur covers all allocations at once."""
    scarce = list(case.economy.goods)
    if case.criteria.pareto:
        if not case.lists_every_allocation:
            return None
        uses = list(map(units_used, case.realisations))
        scarce = [good for good in scarce if all(use[good] == case.economy.capacities[good] for use in uses)]
    holders = [Holder(holding.name, holding.preferences, bundles) for holding, bundles in case.possibilities]
    try:
        prices = prices_or_trade(holders, case.economy.goods, scarce, case.outcome.prices)
    except Undecided:
        return None
    if isinstance(prices, TradeRates):
        return None
    positive = {good: Fraction(price) for good, price in prices.items() if price}
    if case.lists_every_allocation:
        return case.holds(ExPostPrices(positive))
    if near_feasibility.rounding_suffices(case, kappa):
        return case.holds(ExPostPrices(positive, RoundingBound()))
    drawn = near_feasibility.find(case, kappa)
    return case.holds(ExPostPrices(positive, drawn.evidence)) if isinstance(drawn.evidence, Implemented) else drawn


def _at_hand(case: Case, allocation: Allocation) -> Mapping[str, int]:
    """The units that an improvement may use."""
    if case.criteria.pareto:
        return case.economy.capacities
    used = units_used(allocation)
    return {good: used[good] for good in case.economy.goods}


def _examine(case: Case, allocation: Allocation) -> Improvement | ParetoProof:
    return examine(case.economy.members(), allocation, _at_hand(case, allocation))


def _prove(case: Case, allocations: Sequence[Allocation]) -> tuple[ParetoProof, ...] | Improvement:
    """A proof for each allocation, or the first improvement, even if an earlier allocation stays undecided."""
    proofs, doubts = [], []
    for allocation in allocations:
        try:
            answer = _examine(case, allocation)
        except Undecided as error:
            doubts.append(error)
            if len(doubts) == 3:
                break
            continue
        if isinstance(answer, Improvement):
            return answer
        proofs.append(answer)
    if doubts:
        raise doubts[0]
    return tuple(proofs)


def _by_implementation(case: Case, kappa: int) -> Result:
    """Only lotteries are given, so they pass if any way to draw them does."""
    adjective = "Pareto efficient" if case.criteria.pareto else "ex-post efficient"

    def admits(allocation: Allocation) -> bool:
        valid = all(member.preferences.accepts(allocation.get(member.name, EMPTY)) for member in case.economy.members())
        return valid and not isinstance(_examine(case, allocation), Improvement)

    built = near_feasibility.build_implementation(case)
    if not (built and all(not near_feasibility.excess_in(case, each, kappa) and admits(each) for _, each in built)):
        found = decompose(case, kappa, adjective, admits)
        if not isinstance(found.evidence, Implemented):
            return found
        built = found.evidence.implementation
    proofs = _prove(case, [*case.realisations, *(allocation for _, allocation in built)])
    assert not isinstance(proofs, Improvement), "each of these allocations has passed already"
    return case.holds(Implemented(built, proofs))


EX_POST_EFFICIENCY = Property(
    name="ex-post-efficiency",
    definition=definition_in(__doc__),
    title="No useful swaps after the draw",
    question="Once an allocation is drawn, is it impossible to help somebody by swapping goods without hurting "
    "anybody?",
    for_assignment=("No useful swaps", "Is it impossible to help somebody by swapping goods without hurting anybody?"),
    check=check,
    measure=measure,
    rule=recheck_ex_post_efficiency,
    encoding="encodings.properties:EX_POST_INEFFICIENT",
    value_encoding="auditing.concolic.formulas:improvement_after_a_draw",
    sharpened_by_draws=False,
    ex_ante=False,
    fits_assignment=True,
    needs_frequencies=False,
    limits="each-allocation",
    depends_on_ties=True,
    promised_with_ties=False,
    can_fail=somebody_wants_something,
)
