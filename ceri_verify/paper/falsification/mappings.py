"""The mappings of Section 5.2: first the tests on generated economies, then the queries to Z3."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from fractions import Fraction
from functools import partial
from itertools import combinations, cycle, pairwise, product

from hypothesis import strategies as st

from ceri_verify.api import solve
from ceri_verify.evidence.results import Result
from ceri_verify.mechanisms.aceei.from_ceri import squared_bound, squared_error
from ceri_verify.mechanisms.supporting import bps_support, eating_support, sd_support
from ceri_verify.model.budgets import Budget, Budgets
from ceri_verify.model.bundles import Bundle, cost, show_bundle
from ceri_verify.model.economy import Economy
from ceri_verify.model.numbers import show_number, write_number
from ceri_verify.model.outcome import expected_use, sure_outcome
from ceri_verify.paper.falsification.base import OutsideClaim, broken_promise, fails, judged, refutation
from ceri_verify.paper.falsification.for_all import ForAll
from ceri_verify.paper.falsification.queries import ClaimEncoding, encoded, judged_model, unnamed_economy
from ceri_verify.paper.records import NeverBought, NotDictatorship, UnsoldGood
from ceri_verify.strategies.generation import Space
from ceri_verify.symbolic.core.bounds import Bounds, Size
from ceri_verify.symbolic.core.economies import SymbolicEconomy, units
from ceri_verify.symbolic.core.logic import Formula, Number, any_of, both, choose, either, negate, total
from ceri_verify.symbolic.core.preferences import Chances
from ceri_verify.symbolic.core.query import Model, Query
from ceri_verify.symbolic.encodings.budgets import GivenBudget
from ceri_verify.symbolic.encodings.dictatorships import serial_dictatorship
from ceri_verify.symbolic.encodings.eating import SimultaneousEating, any_speeds, eat, steady
from ceri_verify.symbolic.encodings.equilibria import Prices, clears, demand, demands
from ceri_verify.symbolic.encodings.properties import differ, supported_by
from ceri_verify.symbolic.searches.by_size import Problem, ReplayedModel

_UNIT = Space(("unit",), max_goods=4)
_BUNDLES = Space(("sets", "multi"), max_agents=3, max_bundle=3)
_PAIRS = Space(("multi",), max_agents=3, min_capacity=1, max_capacity=2)
# For each agent in turn, her relative speeds in equal parts of the time. She may be idle in some.
_SPEEDS = st.lists(st.lists(st.integers(0, 3), min_size=1, max_size=4).filter(any), min_size=1, max_size=4)
_MOST_PRICE_VECTORS = 20_000
_TWO_GOODS = Bounds(max_goods=2, domain="multi")


def _sd_as_printed(economy: Economy, _: None) -> Result | None:
    """Where the paper is silent the kindest price is taken: the last consumer's budget, or none if there is none."""
    outcome = sd_support(economy)
    assert outcome.prices is not None
    places = enumerate(economy.agents, 1)
    paid = {good: Fraction(1, k) for k, agent in places for bundle in outcome.lottery(agent.name) for good in bundle}
    outcome = replace(outcome, prices={**outcome.prices, **paid})
    if not fails(verdict := judged(economy, outcome, "equilibrium")):
        return None
    use = expected_use(economy, outcome)
    unsold = next((good for good in paid if use[good] < economy.capacities[good]), None)
    evidence = "The prices 1/k are not a CERI." if unsold is None else UnsoldGood(unsold)
    return refutation(economy, outcome, evidence, parts=[verdict])


def _sd_single_units(economy: Economy, _: None) -> Result | None:
    if set(economy.capacities.values()) != {1}:
        raise OutsideClaim
    return _sd_as_printed(economy, None)


def _sd_last_unit(economy: Economy, _: None) -> Result | None:
    return broken_promise(economy, sd_support(economy), "These prices are not a CERI.", "equilibrium")


def _eating(economy: Economy, speeds: Sequence[object]) -> Result | None:
    by_name = dict(zip((agent.name for agent in economy.agents), cycle(speeds), strict=False))
    return broken_promise(economy, eating_support(economy, speeds=by_name), "This is not a CERI.", "equilibrium")


def _one_unit_in_all(speeds: Sequence[Sequence[int]]) -> list[list[Fraction]]:
    return [[Fraction(speed * len(each), sum(each)) for speed in each] for each in speeds]


def _bps_as_printed(economy: Economy, _: None) -> Result | None:
    """Only real bundles and a strict order of the goods count, since the paper's rule leaves the rest open."""
    outcome = bps_support(economy, base=economy.delta)
    assert outcome.prices is not None
    prices, paid = outcome.prices, [price for price in outcome.prices.values() if price]
    if economy.delta == 1 or not all(economy.capacities.values()) or len(set(paid)) < len(paid):
        raise OutsideClaim
    for agent in economy.agents:
        for better, bundle in combinations(agent.preferences.listed().scores, 2):
            if bundle in outcome.lottery(agent.name) and cost(better, prices) <= cost(bundle, prices):
                parts = [judged(economy, outcome, "equilibrium")]
                return refutation(economy, outcome, NeverBought(agent.name, bundle, better), parts=parts)
    return broken_promise(economy, outcome, "The prices 1/K^r are not a CERI.", "equilibrium")


def _bps_larger_base(economy: Economy, _: None) -> Result | None:
    outcome = bps_support(economy, base=economy.delta + 1)
    return broken_promise(economy, outcome, "The prices 1/(K+1)^r are not a CERI.", "equilibrium")


def _markets(economy: Economy, amounts: Sequence[Fraction]) -> Iterator[tuple[Mapping[str, Fraction], list[Bundle]]]:
    """Demand at every price vector that differs from the others in who affords what, or in what is free."""
    levels = [Fraction(0), *amounts, Fraction(2)]
    if len(levels) ** len(economy.capacities) > _MOST_PRICE_VECTORS:
        raise OutsideClaim
    for vector in product(levels, repeat=len(economy.capacities)):
        prices = dict(zip(economy.goods, vector, strict=True))
        yield prices, [a.preferences.best_affordable(prices, b) for a, b in zip(economy.agents, amounts, strict=True)]


def _clearing_is_dictatorship(economy: Economy, _: None, *, exact: bool) -> Result | None:
    """The agents stand in the order of their budgets, the richest first."""
    names, bound = [agent.name for agent in economy.agents], 0 if exact else squared_bound(economy)
    amounts = [1 - Fraction(place, 100) for place in range(len(names))]
    dictated = [bundle for lottery in solve(economy, "sd").lotteries.values() for bundle in lottery]
    for prices, bundles in _markets(economy, amounts):
        if bundles != dictated and (error := squared_error(economy.capacities, prices, bundles)) <= bound:
            budgets = Budgets(agents={n: Budget.uniform(b, b) for n, b in zip(names, amounts, strict=True)})
            sure = sure_outcome(economy, dict(zip(names, bundles, strict=True)))
            outcome = replace(sure, prices=prices, budgets=budgets)
            return refutation(
                economy,
                outcome,
                NotDictatorship(),
                f"The squared clearing error is {error}, and its bound is {show_number(bound)}.",
                "In the order of the budgets, the dictatorship gives: "
                + ", ".join(f"{name} {show_bundle(bundle)}" for name, bundle in zip(names, dictated, strict=True)),
            )
    return None


def _aceei_is_rsd(economy: Economy, _: None) -> Result | None:
    """Both the built-in mechanisms agree, and in the listed order no other equilibrium could have been chosen."""
    outcome = solve(economy, "aceei")
    if outcome.samples:
        raise OutsideClaim
    if outcome.lotteries != solve(economy, "rsd").lotteries:
        return refutation(economy, outcome, "ACEEI does not give the lotteries of RSD.")
    return _clearing_is_dictatorship(economy, None, exact=True)


def _is_no_ceri(
    economy: SymbolicEconomy, lotteries: Sequence[Chances], demanded: Sequence[Chances], prices: Prices
) -> Formula:
    """What each query requires: the lotteries are not the demand at the prices that they get, or do not clear."""
    return either(negate(clears(economy, economy.use(lotteries), prices)), *map(differ, lotteries, demanded))


@encoded("unit-demand", bounds=Bounds(max_agents=4), unit_demand=True)
def sd_prices(query: Query, size: Size, drop: str | None) -> Problem:
    """A good costs the budget of whoever takes its last unit, nothing if some is left, and 2 if there never was any."""
    economy = unnamed_economy(query, size, fixed_agents=size.agents)
    outcome = serial_dictatorship(economy, range(size.agents))
    shares = [Fraction(1, place + 1) for place in range(size.agents)]
    prices = {}
    for good, capacity in economy.capacities.items():
        left, price = capacity, choose(capacity <= 0, 2)
        for share, held in zip(shares, outcome.lotteries, strict=True):
            price = choose(both(left > 0, left <= units(held, good)), share, price)
            left = left - units(held, good)
        prices[good] = query.named(f"price.{good}", price)
    priced = demands(economy, [GivenBudget(Budget.uniform(share, share)) for share in shares], prices)
    query.require(_is_no_ceri(economy, outcome.lotteries, priced.lotteries, prices))

    def confirm(model: Model) -> ReplayedModel:
        concrete = economy.read(model)
        mapped = replace(priced, lotteries=outcome.lotteries).read(model, economy) if drop else sd_support(concrete)
        return judged_model(concrete, mapped, [], ["equilibrium"])

    return Problem.about(economy, confirm)


def _speeds_in(found: ReplayedModel) -> list[object]:
    return list(found.parameters["speeds"].values())


@encoded("speeds-as-densities", covers={"speeds": "all speeds"}, choice=_speeds_in, unit_demand=True)
def eating_prices(query: Query, size: Size, drop: str | None) -> Problem:
    """On a clock that falls from 1, a good costs the time at which it runs out, and a speed is a budget's density."""
    economy = unnamed_economy(query, size)
    eating = eat(economy, [any_speeds] * size.agents)
    floors = [*(1 - end for end in eating.clock[1:]), 0]
    prices = {good: query.named(f"price.{good}", _time_left(eating, good)) for good in economy.capacities}
    demanded = []
    for agent, eaten in zip(economy.agents, eating.eaten, strict=True):
        # What she eats in a phase is the chance that her budget lies between the clock's readings at its two ends.
        steps = list(pairwise([*(eating.clock if drop else eaten), 1]))
        covered: Chances = {
            (good,): total(
                choose(floor >= price, end - start) for floor, (start, end) in zip(floors, steps, strict=True)
            )
            for good, price in prices.items()
        }
        demanded.append(demand(query, agent.name, agent.order, covered))
    query.require(_is_no_ceri(economy, eating.outcome.lotteries, demanded, prices))

    def confirm(model: Model) -> ReplayedModel:
        concrete = economy.read(model)
        speeds = {
            a.name: _speeds(model, eating.clock, eaten) for a, eaten in zip(economy.agents, eating.eaten, strict=True)
        }
        mapped = eating_support(concrete, speeds=speeds)
        mapped = replace(mapped, budgets=Budgets(Budget.uniform(0, 1))) if drop else mapped
        return judged_model(concrete, mapped, [], ["equilibrium"], speeds=speeds)

    return Problem.about(economy, confirm)


def _time_left(eating: SimultaneousEating, good: str) -> Number:
    """The time that is left when the good runs out, and 0 if it never does."""
    left: Number = 0
    for time, in_stock in reversed(list(zip(eating.clock, eating.in_stock, strict=True))):
        left = choose(in_stock[good], left, 1 - time)
    return left


def _speeds(model: Model, clock: Sequence[Number], eaten: Sequence[Number]) -> list[dict[str, str]]:
    amounts = {model.value(time): model.value(amount) for time, amount in zip(clock, eaten, strict=True)}
    return [
        {"until": write_number(end), "speed": write_number((after - before) / (end - start))}
        for (start, before), (end, after) in pairwise({**amounts, Fraction(1): Fraction(1)}.items())
    ]


def _unsupported_bps(query: Query, size: Size, drop: str | None, *, repaired: bool = False) -> Problem:
    """The r-th goods to run out cost 1 / base**r. The paper gives the mapping for bundles, so Δ is at least 2."""
    economy = unnamed_economy(query, size)
    query.require(size.delta > 1 or drop == "bundles" or (repaired and not drop))
    base = size.delta + (repaired and not drop)
    eating = eat(economy, [steady] * size.agents)
    query.require(negate(supported_by(economy, eating.outcome, _ranked_prices(economy, eating, base))))

    def confirm(model: Model) -> ReplayedModel:
        concrete = economy.read(model)
        return judged_model(concrete, bps_support(concrete, base=base), [], ["equilibrium"], base=base)

    return Problem.about(economy, confirm)


def _ranked_prices(economy: SymbolicEconomy, eating: SimultaneousEating, base: int) -> Mapping[str, Number]:
    """Goods that run out together share a rank. Those that have no capacity run out first."""
    some_missing = any_of(negate(in_stock) for in_stock in eating.in_stock[0].values())
    prices = {}
    for good in economy.capacities:
        price: Number = 0
        for phase, in_stock in reversed(list(enumerate(eating.in_stock))):
            ranked = choose(some_missing, Fraction(1, base ** (phase + 1)), Fraction(1, base**phase))
            price = choose(in_stock[good], price, ranked)
        prices[good] = economy.query.named(f"price.{good}", price)
    return prices


bps_prices = ClaimEncoding(_unsupported_bps, ("bundles",), {"base": "base Δ, for Δ of at least 2"}, bounds=_TWO_GOODS)
bps_prices_repaired = ClaimEncoding(
    partial(_unsupported_bps, repaired=True), ("larger-base",), {"base": "base Δ + 1"}, bounds=_TWO_GOODS
)

TESTS = {
    "sd-prices": ForAll(_sd_as_printed, _UNIT),
    "sd-prices-single-units": ForAll(_sd_single_units, replace(_UNIT, min_capacity=1, max_capacity=1)),
    "sd-prices-repaired": ForAll(_sd_last_unit, _UNIT, encoding=sd_prices),
    "eating-prices": ForAll(_eating, _UNIT, _SPEEDS.map(_one_unit_in_all), encoding=eating_prices),
    "bps-prices": ForAll(_bps_as_printed, _PAIRS, examples=1000, encoding=bps_prices),
    "bps-prices-repaired": ForAll(_bps_larger_base, _BUNDLES, examples=400, encoding=bps_prices_repaired),
    "aceei-is-rsd": ForAll(_aceei_is_rsd, replace(_UNIT, max_goods=3)),
    "aceei-is-rsd-approximate": ForAll(
        partial(_clearing_is_dictatorship, exact=False), replace(_UNIT, max_goods=3, min_capacity=1)
    ),
}
