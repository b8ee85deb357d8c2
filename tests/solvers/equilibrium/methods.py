"""One method of the solver alone."""

from ceri_verify.model.outcome import Outcome
from ceri_verify.solvers.equilibrium.clearing import Clearing
from ceri_verify.solvers.equilibrium.complete_path.search import pivoted_prices
from ceri_verify.solvers.equilibrium.fast_path import search as fast_path
from ceri_verify.solvers.equilibrium.grouping import market_of


def by_one_path(economy, budgets, path):
    """The outcome at the first exact candidate of one method, with no other to fall back on."""
    market, places = market_of(economy, budgets)
    candidates = pivoted_prices(market, 10**7) if path == "complete" else fast_path.continued_prices(market, 20_000)
    clearings = (Clearing(market, prices) for prices in candidates if min(prices.numerators.values()) >= 0)
    clearing = next(clearing for clearing in clearings if clearing.is_exact)
    lotteries = clearing.lotteries()
    return Outcome({name: lotteries[place] for name, place in places.items()}, clearing.prices.fractions(), budgets)
