"""The reference solver: a CERI that meets its definition exactly, or a failure that says why there is none.

Each method is imported when its turn comes, so that a small market loads neither numpy nor Z3.
"""

from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import suppress
from math import inf
from typing import TypeVar

from ceri_verify.model.budgets import Budgets
from ceri_verify.model.economy import Economy
from ceri_verify.model.errors import NotApplicable, Undecided
from ceri_verify.model.outcome import Outcome
from ceri_verify.solvers.equilibrium.clearing import Clearing, Proposal, is_equilibrium
from ceri_verify.solvers.equilibrium.clock.strict import clock_prices
from ceri_verify.solvers.equilibrium.complete_path.search import pivoted_prices, pivoted_proposals
from ceri_verify.solvers.equilibrium.demand import ScaledPrices
from ceri_verify.solvers.equilibrium.grouping import market_of, tied_market_of
from ceri_verify.solvers.equilibrium.market import GroupedMarket
from ceri_verify.solvers.equilibrium.work_limit import WorkLimit

# Limits of work. They count operations, so that the answer never depends on a clock.
_SHORT_PATH, _SHORT_PATH_WITH_TIES, _SHORT_PATH_BUNDLES = 200_000, 2_000_000, 200
_LONG_PATH, _LONG_PATH_BUNDLES = 100_000_000, 20_000
_FAST_PATH, _FAST_PATH_IF_SMALL = 400_000, 20_000
_CLOCK_EDGES = 300_000_000
_OPERATIONS_TO_A_UNIT = 1000

_Found = TypeVar("_Found")


def solve_ceri(economy: Economy, budgets: Budgets, limit: WorkLimit | None = None) -> Outcome:
    """A CERI of an economy with strict preferences: lotteries, prices and the budgets.

    Among several equilibria, the choice depends only on the goods and the multiset of preferences and budgets.
    `limit` may end the search of a large market early, but never changes which equilibrium is found.

    Raises:
        NoEquilibrium: The budgets have atoms, and admit no CERI.
        Undecided: The limit of work was reached.
    """
    if not economy.is_strict:
        raise NotApplicable("a CERI needs strict preferences; break the ties first, with Economy.tie_broken")
    market, places = market_of(economy, budgets)
    limit = limit or WorkLimit()
    with limit.step:
        clearing = _cleared(market, limit)
    return _outcome(economy, budgets, places, Proposal(clearing.prices, clearing.lotteries()))


def solve_with_ties(economy: Economy, budgets: Budgets, limit: WorkLimit | None = None) -> Outcome:
    """As `solve_ceri`, for any preferences. Of equally good bundles, an agent buys only the cheapest."""
    market, places = tied_market_of(economy, budgets)
    limit = limit or WorkLimit()
    with limit.step:
        found = next((each for each in _proposals(market, limit) if is_equilibrium(market, each)), None)
    if found is None:
        raise Undecided("the solver found no exact CERI within its limit of work")
    best_first = [
        {bundle: lottery[bundle] for bundle in sorted(lottery, key=lambda b: (-group.preferences.score(b), b))}
        for group, lottery in zip(market.groups, found.lotteries, strict=True)
    ]
    return _outcome(economy, budgets, places, Proposal(found.prices, best_first))


def honours_ties(economy: Economy, outcome: Outcome) -> bool:
    """Whether an equilibrium that was found in another way passes the exact test, with the same lottery for twins."""
    assert outcome.prices is not None and outcome.budgets is not None
    market, places = tied_market_of(economy, outcome.budgets)
    lotteries = {place: outcome.lottery(name) for name, place in places.items()}
    proposal = Proposal(ScaledPrices.of(outcome.prices), [lotteries[place] for place in sorted(lotteries)])
    alike = all(outcome.lottery(name) == lotteries[place] for name, place in places.items())
    return alike and is_equilibrium(market, proposal)


def _outcome(economy: Economy, budgets: Budgets, places: Mapping[str, int], found: Proposal) -> Outcome:
    prices = found.prices.fractions()
    return Outcome(
        {name: found.lotteries[place] for name, place in places.items()},
        prices={good: prices[good] for good in economy.capacities},
        budgets=budgets,
    )


def _cleared(market: GroupedMarket, limit: WorkLimit) -> Clearing:
    """The first candidate that passes the exact test, or a failure that says how far off the nearest is."""
    nearest = None
    for prices in _candidates(market, limit):
        if min(prices.numerators.values(), default=0) >= 0:
            clearing = Clearing(market, prices)
            if clearing.is_exact:
                return clearing
            nearest = clearing if nearest is None or clearing.error < nearest.error else nearest
    residual = (nearest or Clearing(market, market.priced({}, 1))).residual()
    raise Undecided(f"the solver found no exact CERI within its limit of work; at its best prices {residual}")


def _candidates(market: GroupedMarket, limit: WorkLimit) -> Iterator[ScaledPrices]:
    """The prices that the methods offer for a market without ties."""
    if market.has_unit_demand:
        yield clock_prices(market)
    elif market.has_atoms:
        yield _decided(market).prices
    else:
        yield from _searched(market, limit, pivoted_prices, _SHORT_PATH, _fast_path)


def _proposals(market: GroupedMarket, limit: WorkLimit) -> Iterator[Proposal]:
    """What the methods offer for a market with ties. Grouping may have left none, and an atom may stop the clock."""
    if all(group.preferences.is_strict for group in market.groups):
        clearing = _cleared(market, limit)
        yield Proposal(clearing.prices, clearing.lotteries())
    if market.has_unit_demand:
        from ceri_verify.solvers.equilibrium.clock.tied import clock_proposals

        yield from clock_proposals(market, _CLOCK_EDGES)
    if market.has_atoms:
        yield _decided(market)
    elif not market.has_unit_demand:
        yield from _searched(market, limit, pivoted_proposals, _SHORT_PATH_WITH_TIES, _soft_path)


def _searched(
    market: GroupedMarket,
    limit: WorkLimit,
    complete_path: Callable[[GroupedMarket, int], Iterable[_Found]],
    short_work: int,
    float_path: Callable[[GroupedMarket, WorkLimit], Iterable[_Found]],
) -> Iterator[_Found]:
    """Small markets try the complete path first. It is also the last resort."""
    if market.lists_at_most(_SHORT_PATH_BUNDLES):
        limit.work = inf
        yield from complete_path(market, short_work)
    yield from float_path(market, limit)
    if market.lists_at_most(_LONG_PATH_BUNDLES):
        limit.require()
        yield from complete_path(market, int(min(_LONG_PATH, limit.work * _OPERATIONS_TO_A_UNIT)))


def _decided(market: GroupedMarket) -> Proposal:
    from ceri_verify.solvers.equilibrium.atoms import decided_equilibrium

    return decided_equilibrium(market)


def _fast_path(market: GroupedMarket, limit: WorkLimit) -> Iterator[ScaledPrices]:
    from ceri_verify.solvers.equilibrium.fast_path.search import continued_prices

    return continued_prices(
        market, _FAST_PATH_IF_SMALL if market.lists_at_most(_SHORT_PATH_BUNDLES) else _FAST_PATH, limit
    )


def _soft_path(market: GroupedMarket, limit: WorkLimit) -> Iterator[Proposal]:
    from ceri_verify.solvers.equilibrium.soft_path.search import cooled_proposals

    with suppress(Undecided):
        yield from cooled_proposals(market, limit)
