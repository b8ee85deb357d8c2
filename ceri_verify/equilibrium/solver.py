"""The reference solver: a CERI that meets Definition 2 exactly, or a failure that says how far off it is."""

from collections.abc import Iterator

from ceri_verify.equilibrium.clock import clock_prices
from ceri_verify.equilibrium.demand import Prices
from ceri_verify.equilibrium.market import Clearing, Market, market_of
from ceri_verify.equilibrium.pivoting import pivoted_prices
from ceri_verify.model.budgets import Budgets
from ceri_verify.model.economy import Economy
from ceri_verify.model.errors import NotApplicable, Undecided
from ceri_verify.model.outcome import Outcome
from ceri_verify.model.preferences import Ranking

_LONG_PATH = 300_000_000


def solve_ceri(economy: Economy, budgets: Budgets) -> Outcome:
    """A CERI of an economy with strict preferences: lotteries, prices and the budgets.

    Among several equilibria, the choice depends only on the goods and the multiset of preferences and budgets.

    Raises:
        NoEquilibrium: The budgets have atoms, and admit no CERI.
        Undecided: The limit of work was reached.
    """
    if not economy.is_strict:
        raise NotApplicable("a CERI needs strict preferences; break the ties first, with Economy.tie_broken")
    market, places = market_of(economy, budgets)
    clearing = _clear(market)
    lotteries, prices = clearing.lotteries(), clearing.prices.fractions()
    return Outcome(
        {name: lotteries[place] for name, place in places.items()},
        prices={good: prices[good] for good in economy.capacities},
        budgets=budgets,
    )


def _clear(market: Market) -> Clearing:
    """The first candidate that passes the exact test. No method is trusted to be right."""
    clearing = None
    for prices in _candidates(market):
        clearing = Clearing(market, prices)
        if clearing.is_exact:
            return clearing
    residual = (clearing or Clearing(market, market.priced({}, 1))).residual()
    raise Undecided(f"the solver found no exact CERI within its limit of work; at its best prices {residual}")


def _candidates(market: Market) -> Iterator[Prices]:
    groups = market.groups
    if all(isinstance(group.preferences, Ranking) and group.preferences.max_size <= 1 for group in groups):
        yield clock_prices(market)
    elif any(curve.atoms() for curve in {group.curve for group in groups}):
        from ceri_verify.equilibrium.atoms import decided_prices

        yield decided_prices(market)
    else:
        yield from pivoted_prices(market, _LONG_PATH)
