"""Ordinal efficiency (Definition 5).

No feasible lotteries stochastically dominate these for every agent, and strictly for one. By Theorem 3, that is so
exactly if some prices and budgets make the lotteries an equilibrium.

>>> import ceri_verify as cv
>>> agents = [{"name": "ann", "ranking": ["a", "b"]}, {"name": "bob", "ranking": ["b", "a"]}]
>>> outcome = {"allocation": {"ann": "b", "bob": "a"}}
>>> cv.check({"goods": {"a": 1, "b": 1}, "agents": agents}, outcome, "ordinal-efficiency").results[0].summary
'A trade leaves two agents better off and nobody worse off:'
"""

from collections import defaultdict
from collections.abc import Mapping
from fractions import Fraction

from ceri_verify.checks.base import Property, definition_in, somebody_wants_something
from ceri_verify.checks.case import Case
from ceri_verify.checks.efficiency import gainers
from ceri_verify.checks.efficiency.supporting_prices import Holder, TradeRates, prices_or_trade
from ceri_verify.checks.feasibility.expected import overuse
from ceri_verify.evidence.records.base import Record
from ceri_verify.evidence.records.efficiency import Move, SupportingPrices, Trade
from ceri_verify.evidence.records.extent import Extent
from ceri_verify.evidence.results import Result
from ceri_verify.kernel.efficiency import recheck_ordinal_efficiency
from ceri_verify.model.budgets import Budget, Budgets
from ceri_verify.model.bundles import Bundle, cost
from ceri_verify.model.numbers import over_one_denominator
from ceri_verify.model.outcome import lottery_of


def check(case: Case) -> Result:
    """Only bundles that surely occur can be traded away, and only goods that surely are left over are free."""
    if overuse(case):
        subject = "assignments" if case.outcome.is_assignment else "lotteries"
        return case.not_applicable(f"Efficiency is defined for feasible {subject} only: see feasibility.")
    answer = prices_or_trade(*market_of(case), case.outcome.prices)
    result = (
        case.violated(_trade(case, answer)) if isinstance(answer, TradeRates) else case.holds(_support(case, answer))
    )
    return case.at_offered_capacities(result)


def market_of(case: Case) -> tuple[list[Holder], tuple[str, ...], list[str]]:
    """The holders, the goods, and those that are scarce."""
    scarce = [good for good, units in case.offered.items() if case.precision.most_use[good] >= units]
    holders = [Holder(holding.name, holding.preferences, bundles) for holding, bundles in case.supports]
    return holders, case.economy.goods, scarce


def measure(case: Case, witness: Record) -> tuple[Record, Extent]:
    """With unit demand, the worst case is a trade with the largest gain that any agent can make."""
    assert isinstance(witness, Trade)
    holders, goods, scarce = market_of(case)
    gains = [
        (gainers.gain_of(case.economy.named(move.agent, "trade").preferences, move.gives, move.gets), move.agent)
        for move in witness.moves
    ]
    if case.economy.delta == 1:
        found = gainers.by_cycles(holders, goods, scarce)
    else:
        # Any amount of a spare good is enough for a small trade of probabilities.
        spare = dict.fromkeys(goods, case.economy.delta) | dict.fromkeys(scarce, 0)
        known = {name for gain, name in gains if gain} | gainers.by_spare_units(holders, spare)
        # A wide tolerance can leave it in doubt what somebody holds.
        if case.outcome.is_assignment and sum(len(each.bundles) for each in holders) == case.economy.size:
            units = {good: max(0, int(offered - case.use[good])) for good, offered in case.offered.items()}
            known |= gainers.by_small_moves(case.economy, {name: bundles[0] for name, _, bundles in holders}, units)
        found = gainers.by_trades(holders, goods, scarce, known)
    if found.gain > max(gains)[0]:
        witness = _trade(case, TradeRates(dict.fromkeys(found.worst, Fraction(1)), ()))
    return witness, case.extent("could-gain", found.names, at_least=not found.complete)


def _support(case: Case, prices: Mapping[str, int]) -> SupportingPrices:
    """The Second Welfare Theorem: each agent's budget is the cost of the bundle that she is to get."""
    budgets = {}
    for holding, bundles in case.supports:
        weights, _ = over_one_denominator(holding.lottery[bundle] for bundle in bundles)
        total = sum(weights)
        atoms = [(Fraction(cost(b, prices)), Fraction(w, total)) for b, w in zip(bundles, weights, strict=True)]
        budgets[holding.name] = Budget.discrete(atoms or [(Fraction(0), Fraction(1))])
    return SupportingPrices({good: Fraction(price) for good, price in prices.items()}, Budgets(agents=budgets))


def _trade(case: Case, trade: TradeRates) -> Trade:
    members = {holding.name: holding.members for holding in case.holdings}
    scale = _largest_scale(case, trade, members)
    shares = {move: rate * scale / members[move.name] for move, rate in trade.rates.items()}
    lotteries = {move.name: list(case.outcome.lottery(move.name).items()) for move in shares}
    for move, share in shares.items():
        lotteries[move.name] += [(move.gives, -share), (move.gets, share)]
    moves = tuple(Move(move.name, move.gives, move.gets, share) for move, share in shares.items())
    return Trade(moves, {name: lottery_of(chances) for name, chances in lotteries.items()})


def _largest_scale(case: Case, trade: TradeRates, members: Mapping[str, int]) -> Fraction:
    """How far the trade can go before a bundle's chance or a good's spare units run out."""
    given: dict[tuple[str, Bundle], Fraction] = defaultdict(Fraction)
    taken: dict[str, Fraction] = defaultdict(Fraction)
    for move, rate in trade.rates.items():
        given[move.name, move.gives] += rate
        for good, units in move.change().items():
            taken[good] += rate * units
    return min(
        [members[name] * case.outcome.lottery(name)[bundle] / rate for (name, bundle), rate in given.items()]
        + [(case.offered[good] - case.use[good]) / units for good, units in taken.items() if units > 0]
    )


ORDINAL_EFFICIENCY = Property(
    name="ordinal-efficiency",
    definition=definition_in(__doc__),
    title="No better odds to be had",
    question="Is it impossible to improve somebody's chances without making somebody else's worse?",
    for_assignment=(
        "No better outcome to be had",
        "Is it impossible to help somebody without hurting anybody, even by a lottery?",
    ),
    check=check,
    measure=measure,
    rule=recheck_ordinal_efficiency,
    encoding="encodings.properties:inefficient",
    value_encoding="auditing.concolic.formulas:improving_trade",
    needs_frequencies=False,
    needs_feasibility=True,
    depends_on_ties=True,
    promised_with_ties=False,
    can_fail=somebody_wants_something,
)
